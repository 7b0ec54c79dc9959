"""The wandering limit. A signal walks at random, and is recovered if the best path near it has a
greater sum of 2F than the threshold of the sub-band in which it starts."""

from collections.abc import Iterator

import numpy as np

from py5vec.progress import with_bar
from py5vec.scan.paths.viterbi import REACH, best_sum
from py5vec.searches.wandering.maps import two_f_map
from py5vec.searches.wandering.search import WanderingResult
from py5vec.searches.wandering.stretches import Stretches
from py5vec.simulation.efficiency.curve import FREQUENTIST, NEAR_THE_WORST, EfficiencyCurve
from py5vec.simulation.efficiency.testbed import Trial, copy_of, draw_amplitudes
from py5vec.simulation.waves import Wave, walking_phase

_NEAR = 4 * REACH  # columns on each side of the walk, beyond which a path has none of its power


def curves(
    result: WanderingResult, count: int, rng: np.random.Generator
) -> Iterator[EfficiencyCurve]:
    searched, limits = result.stretches, result.limits
    assert searched
    bands = [copy_of(band) for band in searched.bands]
    stretches = Stretches(bands, searched.length, searched.half * searched.step)
    worst = np.flatnonzero(limits["h0_ul95"] >= NEAR_THE_WORST * limits["h0_ul95"].max())
    half_widths = (limits["f_high"] - limits["f_low"]) / 2
    recovered = []
    for amplitudes in with_bar(
        draw_amplitudes(result.row["h0_ul95"], result.prior, count, rng), "Injections"
    ):
        sub_band = rng.choice(worst)
        start = limits["frequency_offset"][sub_band] + half_widths[sub_band] * rng.uniform(-1, 1)
        sums = _best_sums(stretches, amplitudes, _walk(stretches, start, rng))
        recovered.append(sums > limits["threshold"][sub_band])
    yield EfficiencyCurve(0, "h0_ul95", FREQUENTIST, np.array(recovered))


def _walk(stretches: Stretches, start: float, rng: np.random.Generator) -> np.ndarray:
    """The column in each row. It begins at `start` Hz, and is reflected at the ends of the band."""
    steps = np.append(0, rng.uniform(-REACH, REACH, stretches.rows - 1))
    free = start / stretches.step + np.cumsum(steps)
    half = stretches.half
    if half == 0:
        return np.zeros(stretches.rows)
    return np.abs((free - half) % (4 * half) - 2 * half) - half


def _best_sums(stretches: Stretches, amplitudes: np.ndarray, walk: np.ndarray) -> np.ndarray:
    """The best path's, at each of the amplitudes."""
    numbers = np.arange(stretches.numbers[-1] + 2)
    edges = stretches.start + stretches.length * numbers
    offsets = stretches.step * np.interp(numbers[:-1], stretches.numbers, walk[stretches.data_rows])
    wave = Wave(amplitudes, phase=walking_phase(edges, offsets))
    trial = Trial(stretches.bands, wave, offsets.min(), offsets.max())
    all_columns = stretches.columns
    columns = all_columns[(all_columns > walk.min() - _NEAR) & (all_columns < walk.max() + _NEAR)]
    maps = trial.two_f_at_each_factor(lambda: two_f_map(stretches, columns))
    return np.array([best_sum(two_f) for two_f in maps])
