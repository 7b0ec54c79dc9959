"""The upper limit against frequency, from injections of signals that walk at random.

Each sub-band has a threshold: its loudest path, or the median of the whole search's in noise if
that is greater. Its limit is the h0 at which 95% of signals there would have exceeded it.
"""

import math
from collections.abc import Sequence

import numpy as np

from py5vec.inference.injections import upper_limit
from py5vec.inference.priors import Prior
from py5vec.model.polarisation import Signal
from py5vec.model.times import DAY
from py5vec.scan.paths.viterbi import REACH, best_sum
from py5vec.searches.wandering.paths import FoundPath
from py5vec.searches.wandering.simulation import SimulatedMaps
from py5vec.searches.wandering.stretches import Stretches

_MOST_SUB_BANDS = 200  # as many as a figure shows
_LEAST_COLUMNS = 32  # in a sub-band: wider than a wave's peak, for stretches of a few days
_STRAY_SIGMAS = 3  # a signal's walk seldom strays further than this from where it starts
_PARTS_A_DAY = 32  # of a simulated stretch, which is enough to follow the antenna pattern
_LEAST_PARTS = 64
_PARTS_INJECTED = 5e6  # in all injections together, which takes about a second
_FEWEST_INJECTIONS, _MOST_INJECTIONS = 200, 600  # the limit is then good to about 5%
# Each injection is searched at a ladder of strengths, given as its noiseless sum of 2F over a
# threshold. The ladder's ends are where nearly none and where all exceed that threshold.
_WEAKEST, _STRONGEST = 0.15, 3.0
_RUNG = 1.5  # from one strength to the next. Between them the best sum is nearly linear


def upper_limits(
    stretches: Stretches,
    two_f: np.ndarray,
    paths: Sequence[FoundPath],
    noise_median: float,
    prior: Prior,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """For each sub-band: its edges in Hz from the timing model, its threshold and its limit."""
    count = int(np.clip(len(stretches.columns) // _LEAST_COLUMNS, 1, _MOST_SUB_BANDS))
    sub_bands = np.array_split(stretches.columns, count)
    loudest = [_loudest_sum(stretches, two_f, paths, columns) for columns in sub_bands]
    thresholds = np.maximum(loudest, noise_median)
    distinct, which = np.unique(thresholds, return_inverse=True)
    needed = _amplitudes_needed(stretches, distinct, prior, rng)
    limits = np.array([_limit(amplitudes) for amplitudes in needed.T])
    noisier = [_noise_amplitude(stretches, columns) for columns in sub_bands]
    return {
        "f_low": stretches.step * np.array([columns[0] - 0.5 for columns in sub_bands]),
        "f_high": stretches.step * np.array([columns[-1] + 0.5 for columns in sub_bands]),
        "frequency_offset": stretches.step * np.array([columns.mean() for columns in sub_bands]),
        "threshold": thresholds,
        "h0_ul95": limits[which] * noisier,
    }


def _limit(needed: np.ndarray) -> float:
    """From the h0 that each injection needs to be recovered."""
    return upper_limit(lambda h0: needed <= h0, too_loud=float(needed.max()))


def _loudest_sum(
    stretches: Stretches, two_f: np.ndarray, paths: Sequence[FoundPath], columns: np.ndarray
) -> float:
    """Of the paths that stay as near these columns as a signal that starts in them would, and of
    any path that the search found and that goes through them."""
    step_sigma = REACH / math.sqrt(3)  # of steps that are uniform within ±REACH
    stray = math.ceil(_STRAY_SIGMAS * step_sigma * math.sqrt(stretches.rows))
    first = max(0, stretches.half + columns[0] - stray)
    end = stretches.half + columns[-1] + stray + 1
    sums = [best_sum(two_f[:, first:end])]
    for path in paths:
        if path.columns.min() <= columns[-1] and path.columns.max() >= columns[0]:
            # One that is too fast is louder than the search could see.
            sums.append(float(path.two_f.sum()) if path.too_fast else path.statistic_in_range)
    return max(sums)


def _noise_amplitude(stretches: Stretches, columns: np.ndarray) -> float:
    """At the noisiest of these columns, over that at the timing model's frequency, which the
    injections have. It includes the droop of the heterodyne's filter."""
    offsets = stretches.step * columns
    at_model = sum(band.weight(0.0) for band in stretches.bands)
    here = sum(band.weight(offsets) for band in stretches.bands)
    return math.sqrt(at_model / np.min(here))


def _amplitudes_needed(
    stretches: Stretches, thresholds: np.ndarray, prior: Prior, rng: np.random.Generator
) -> np.ndarray:
    """For each injection, and each threshold, the h0 at which its best path reaches it."""
    parts = max(_LEAST_PARTS, _PARTS_A_DAY * math.ceil(stretches.length / DAY))
    maps = SimulatedMaps(stretches, parts)
    width = min(maps.columns, len(stretches.columns))
    affordable = _PARTS_INJECTED / (parts * stretches.rows)
    count = int(np.clip(affordable, _FEWEST_INJECTIONS, _MOST_INJECTIONS))
    strengths = _ladder(thresholds)
    needed = []
    for amplitudes in Signal(1.0, *prior.draw_orientation(rng, count), 0.0).amplitudes:
        h0_of_unit_power = 1 / math.sqrt(maps.power(amplitudes))
        walk = _random_walk(stretches.rows, width, rng)
        signal = maps.signal(h0_of_unit_power * amplitudes, walk)
        sums = _best_sums(maps, signal, maps.noise(rng), strengths, width)
        strength = np.interp(thresholds, np.maximum.accumulate(sums), strengths)
        needed.append(h0_of_unit_power * np.sqrt(strength))
    return np.array(needed)


def _ladder(thresholds: np.ndarray) -> np.ndarray:
    weakest = _WEAKEST * thresholds.min()
    strongest = _STRONGEST * thresholds.max()
    rungs = math.ceil(math.log(strongest / weakest, _RUNG)) + 1
    return np.append(0, np.geomspace(weakest, strongest, rungs))


def _random_walk(rows: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """A frequency in each row, in columns. It is reflected at 0 and at `width` − 1."""
    free = np.cumsum(rng.uniform(-REACH, REACH, rows)) + rng.uniform(0, width)
    last = width - 1
    return np.abs(free % (2 * last) - last) if last else np.zeros(rows)


def _best_sums(
    maps: SimulatedMaps, signal: np.ndarray, noise: np.ndarray, strengths: np.ndarray, width: int
) -> list[float]:
    """The best path's sum, with the signal's power multiplied by each of `strengths`. 2F is
    quadratic in the signal's amplitude, so three maps serve them all."""
    of_noise = maps.product(noise, noise)[:, :width]
    cross = 2 * maps.product(noise, signal)[:, :width]
    of_signal = maps.product(signal, signal)[:, :width]
    return [
        best_sum(of_noise + math.sqrt(strength) * cross + strength * of_signal)
        for strength in strengths.tolist()
    ]
