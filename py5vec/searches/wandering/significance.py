"""The search's two statistics in Gaussian noise, from which their p-values come.

A strip of the band is searched many times, and the band is taken as so many independent strips.
Simulating a map costs far more than searching it. Stretches are independent, so one simulated map
gives many draws, each with every row shifted at random.
"""

import math

import numpy as np

from py5vec.progress import with_bar
from py5vec.scan.noise.maxima import Maxima
from py5vec.scan.paths.viterbi import best_sum
from py5vec.searches.wandering.simulation import SimulatedMaps
from py5vec.searches.wandering.stretches import Stretches

_PARTS_IN_A_MAP = 2e6  # of all its stretches together, which bounds the memory
_FEWEST_PARTS, _MOST_PARTS = 2**7, 2**11  # in a stretch. Powers of two are quick to transform
_ENTRIES_SEARCHED = 2e8  # in all draws together, which takes about a second
_FEWEST_DRAWS, _MOST_DRAWS = 400, 3000  # a p-value of 0.05 is then good to 22% and to 8%
_REUSE = 16  # times that an entry of noise is drawn on, each time beside other rows' entries
_FEWEST_MAPS = 4  # so that no one map's loudest entries decide the tail
# The best path in noise strays by about rows^⅔ columns. In a strip that is not several times
# wider it would find less.
_STRAYS_IN_A_STRIP = 5


def noise_maxima(stretches: Stretches, rng: np.random.Generator) -> tuple[Maxima, Maxima]:
    """The distributions of the best path's sum, and of the best sum along one frequency."""
    affordable = 2 ** int(math.log2(_PARTS_IN_A_MAP / stretches.rows))
    maps = SimulatedMaps(stretches, int(np.clip(affordable, _FEWEST_PARTS, _MOST_PARTS)))
    searched = len(stretches.columns)
    least_width = round(_STRAYS_IN_A_STRIP * stretches.rows ** (2 / 3))
    width = min(searched, max(maps.parts, least_width))
    draws = int(np.clip(_ENTRIES_SEARCHED / (width * stretches.rows), _FEWEST_DRAWS, _MOST_DRAWS))
    draws_per_map = min(draws // _FEWEST_MAPS, max(1, _REUSE * maps.columns // width))

    path_sums = np.zeros(draws)
    straight_sums = np.zeros(draws)
    for draw in with_bar(range(draws), "Simulating noise"):
        if draw % draws_per_map == 0:
            windows = _windows_of_noise(maps, min(width, maps.parts), rng)
        strip = _shifted_rows(windows, width, rng)
        path_sums[draw] = best_sum(strip)
        straight_sums[draw] = strip.sum(axis=0).max()
    strips = searched / width
    return Maxima(path_sums, strips), Maxima(straight_sums, strips)


def _windows_of_noise(maps: SimulatedMaps, length: int, rng: np.random.Generator) -> np.ndarray:
    """From a new map: for each row and each first column, the `length` values from there on.
    A simulated map is periodic in frequency, so they wrap round."""
    noise = maps.noise(rng)
    twice = np.tile(maps.product(noise, noise), 2)
    windows = np.lib.stride_tricks.sliding_window_view(twice, length, axis=1)
    return windows[:, : maps.columns]


def _shifted_rows(windows: np.ndarray, width: int, rng: np.random.Generator) -> np.ndarray:
    """A strip of `width` columns, each of whose rows is made of that row's windows at random."""
    rows, choices, length = windows.shape
    chosen = rng.integers(choices, size=(rows, math.ceil(width / length)))
    joined = windows[np.arange(rows)[:, None], chosen].reshape(rows, -1)
    return joined[:, :width]
