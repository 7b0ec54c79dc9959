"""The share of a signal that is taken by gates too short for the band to show one by one.

A gate of three or four resolutions is a dip in the power, and so is a chance fade of the noise. But
the times away from all dips are free of gates, and so have the level that all times would have had.
Leaving out the fades raises that level too. By how much is measured on a control: data with the
same spectrum and the same lines, whose other phases are drawn anew, which smears out any gate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from py5vec.loaders.gates.power_in_time import (
    GLITCH,
    SAMPLES_PER_RESOLUTION,
    Batch,
    PowerInTime,
    thinned,
)
from py5vec.model import intervals

# In the mean power of two samples, over the median power round them.
_DIP, _DEEP_DIP = 0.12, 0.015
_REACH = 2 * SAMPLES_PER_RESOLUTION  # samples on each side of a dip, which its gate may still dim
_LEVEL_SAMPLES = 256  # share a median, which so follows the slow changes of the noise
# A lull is mostly dips for this many samples, which is far longer than a blurred gate lasts.
_LULL_SAMPLES, _MOST_IN_LULLS = 32, 0.003
# Noise is so far above its median for 1.6% of the time, and for 3% if gates take an eighth of it.
_BURST, _MOST_IN_BURSTS = 6.0, 0.045
_LINE = 5.0  # times the median amplitude of a bin. Gaussian noise passes it once in 30 million
# Noise whose level jumps has more dips of every depth. Only gates make far more of them deep.
_DEEPER = 1.8
_DEEP_IN_NOISE, _FEW_DIPS = 0.03, 50  # the share of noise's dips that are deep, and a small count
_SUSPECT = 1.4  # times that share
_SIGNIFICANCE = 5.0  # standard deviations
_ADJUSTMENTS = 3  # of the control, after which it matches the data to about 1%
_LEAST_SCATTER = 1e-6  # of the amplitude, for data without noise
_MOSTLY_LINES = 0.5  # of the power, from which what gates spread of the lines may pass for noise


def may_have_blurred_gates(batches: Sequence[Batch], gates: np.ndarray, length: float) -> bool:
    """A quick test, by which most data have no more deep dips than plain noise has."""
    dips = _Dips.of(_relative_power(batches, gates, length)[0]) if batches else None
    return dips is not None and dips.deep > _SUSPECT * _DEEP_IN_NOISE * dips.number


def share_in_blurred_gates(batches: Sequence[Batch], gates: np.ndarray, length: float) -> float:
    """Of the time outside the GPS intervals `gates`. It is 0 unless the dips are surely gates."""
    power, line_share = _relative_power(batches, gates, length)
    if _is_unsteady(power) or not (data := _Dips.of(power)):
        return 0.0

    # Gates spread a loud line over the band. The control must not take all of that for noise.
    noise_factor = 1.0
    for _ in range(_ADJUSTMENTS if line_share > _MOSTLY_LINES else 1):
        controls = [_control(batch, noise_factor) for batch in batches]
        control_power, _ = _relative_power(controls, gates, length)
        if not (dips := _Dips.of(control_power)):
            return 0.0
        control = dips
        noise_factor = min(1.0, noise_factor * data.scatter / max(control.scatter, _LEAST_SCATTER))
    if not data.has_gates_beside(control):
        return 0.0

    # Gates lower the data's median, and with it the depth from which a fade counts as a dip.
    for _ in range(_ADJUSTMENTS):
        control_power *= data.away[1] / control.away[1]
        control = _Dips.of(control_power) or control
    of_amplitude, of_power = 1 - data.dimming / control.dimming
    # Blurring keeps the sum of a line's amplitude, and the sum of the noise's power.
    return max(0.0, float(line_share * of_amplitude + (1 - line_share) * of_power))


def _relative_power(
    batches: Sequence[Batch], gates: np.ndarray, length: float
) -> tuple[np.ndarray, float]:
    """The power over its local median, with NaN near the `gates`; and the share of it in lines."""
    parts, line_shares = [], []
    for batch in batches:
        seen = PowerInTime.of(batch)
        step = length / seen.power.shape[1]
        known = intervals.merge(gates + [-_REACH * step, _REACH * step])
        for start, row in zip(batch.starts, seen.power, strict=True) if len(known) else ():
            row[intervals.contains(known, start + step * np.arange(len(row)))] = np.nan
        parts.append(_over_local_median(seen.power.ravel()))
        line_shares.append(seen.line_share.mean())
    return np.minimum(np.concatenate(parts), GLITCH**2), float(np.mean(line_shares))


def _control(batch: Batch, noise_factor: float) -> Batch:
    sizes = np.abs(batch.spectra)
    is_line = sizes > _LINE * np.median(thinned(sizes), axis=1, keepdims=True)
    quarter_turns = noise_factor * np.array([1, 1j, -1, -1j], np.complex64)
    drawn = quarter_turns[np.random.default_rng(0).integers(4, size=sizes.shape, dtype=np.uint8)]
    drawn[is_line] = 1
    drawn *= batch.spectra
    return replace(batch, spectra=drawn)


@dataclass(frozen=True, eq=False)
class _Dips:
    """The `number` of samples in dips, and of those in `deep` ones. The arrays have the mean
    amplitude and power, over all samples and over those that are away from every dip."""

    number: int
    deep: int
    everywhere: np.ndarray
    away: np.ndarray

    @classmethod
    def of(cls, power: np.ndarray) -> "_Dips | None":
        """NaN marks the samples to pass over. None if no other is away from the dips."""
        from scipy.ndimage import maximum_filter1d

        paired = (power + np.roll(power, 1)) / 2
        is_dip, is_usable = paired < _DIP, np.isfinite(power)
        is_away = is_usable & ~maximum_filter1d(is_dip, 2 * _REACH)
        if not is_away.any():
            return None
        number, deep = int(is_dip.sum()), int((paired < _DEEP_DIP).sum())
        return cls(number, deep, _means(power[is_usable]), _means(power[is_away]))

    @property
    def dimming(self) -> np.ndarray:
        return self.everywhere / self.away

    @property
    def scatter(self) -> float:
        """The amplitude's standard deviation over its mean, away from the dips."""
        amplitude, power = self.away
        return math.sqrt(max(0.0, power / amplitude**2 - 1))

    def has_gates_beside(self, control: "_Dips") -> bool:
        # A steady line leaves the control no dips, and those of plain noise then stand in.
        deep_share = (control.deep + _DEEP_IN_NOISE * _FEW_DIPS) / (control.number + _FEW_DIPS)
        by_chance = deep_share * max(self.number, control.number, _FEW_DIPS)
        error = math.sqrt(2 * (self.deep + by_chance))  # a dip has about two samples
        return self.deep > max(_DEEPER * by_chance, by_chance + _SIGNIFICANCE * error)


def _means(power: np.ndarray) -> np.ndarray:
    return np.array([np.sqrt(power).mean(dtype=float), power.mean(dtype=float)])


def _over_local_median(power: np.ndarray) -> np.ndarray:
    rows = power[: len(power) // _LEVEL_SAMPLES * _LEVEL_SAMPLES].reshape(-1, _LEVEL_SAMPLES)
    usable = np.isfinite(rows).sum(axis=1, keepdims=True)
    medians = np.take_along_axis(np.sort(rows, axis=1), usable // 2, axis=1)  # NaN is sorted last
    is_measured = (usable > _LEVEL_SAMPLES // 4) & (medians > 0)
    return (rows / np.where(is_measured, medians, np.nan)).ravel()


def _is_unsteady(power: np.ndarray) -> bool:
    """Whether it has bursts or lulls that gates cannot explain. Its dips then say nothing."""
    usable = np.count_nonzero(np.isfinite(power))
    parts = power.reshape(-1, _LULL_SAMPLES)
    lulls = np.count_nonzero(np.count_nonzero(parts < _DIP, axis=1) > _LULL_SAMPLES / 2)
    has_lulls = lulls * _LULL_SAMPLES > _MOST_IN_LULLS * usable
    return bool(has_lulls or np.count_nonzero(power > _BURST) > _MOST_IN_BURSTS * usable)
