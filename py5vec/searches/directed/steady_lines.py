"""Steady instrumental lines, taken out of the data before the sky is swept.

Over the sky, tracks from every frequency within the Doppler shift of a line rest on it for a week
or two. If several detectors have the line, no statistic of one segment can tell those from stars,
and they crowd the stars out of their narrow bins.

A line is taken out only if it is unlike a star in two ways. It must stay in one Fourier bin of a
day, at the detector, on most days of several weeks. And it must lack the sidebands that the Earth's
rotation gives a star.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from py5vec.candidates.detector_frame import model_phase
from py5vec.errors import warn
from py5vec.model.series import CorrectedSeries
from py5vec.model.times import DAY
from py5vec.spectra.prepare import held_width

_LEAST_DAYS = 25  # that have data. In fewer, many stars' frequencies hardly change
_LEAST_SHARE = 0.25  # of a day, which must have data if it is to count
_PADDING = 2  # frequencies to a Fourier bin
_SIGMAS = 7  # of the number of days on which a frequency is loud, which noise does not reach
_APART = 24  # Fourier bins, within which a lower peak is a side lobe of a higher one
_MOST_LINES = 24  # of one detector in a cell
_BLOCK = 1800.0  # seconds, so short that a block holds all of a star's sidebands
_BESIDE = 2 / _BLOCK  # Hz from a line, where the noise is measured
_OVER_THE_NOISE = 2.5  # a line's mean power in a day, at least
_PURE = 0.85  # of the power round a line, which it must hold itself. A star's loudest has less


def without_steady_lines(series: CorrectedSeries) -> CorrectedSeries:
    """A line's amplitude is fitted day by day, so a star that crosses it loses little."""
    if series.t_eff < _LEAST_DAYS * _LEAST_SHARE * DAY or np.ptp(series.times) < _LEAST_DAYS * DAY:
        return series
    seen, taken = _AtTheDetector.of(series), []
    for frequency in seen.steady_frequencies():
        if (line := seen.pure_line_near(frequency)) is not None:
            seen = replace(seen, data=seen.data - line)
            taken.append(frequency)
    if not taken:
        return series
    listed = ", ".join(f"{one:.4f}" for one in sorted(taken))
    warn(f"{series.detector} has steady lines at {listed} Hz, which were taken out for the sweep.")
    data = series.data.copy()
    data[~series.gaps] = seen.data
    return replace(series, data=data)


@dataclass(frozen=True, eq=False)
class _AtTheDetector:
    """A series' samples, at so many `seconds` from its first. They have lost so many `cycles`, and
    hold `reach` Hz on each side of the frequency of those, `hertz`."""

    data: np.ndarray
    seconds: np.ndarray
    cycles: np.ndarray
    hertz: np.ndarray
    dt: float
    reach: float

    @classmethod
    def of(cls, series: CorrectedSeries) -> "_AtTheDetector":
        times, par = series.times[~series.gaps], series.stored_par or series.par
        phase = model_phase(par, series.detector, series.harmonic, times[0], times[-1])
        removed = phase.evaluate(times), phase.evaluate(times, derivative=1)
        data = series.data[~series.gaps].astype(complex)
        return cls(data, times - times[0], *removed, series.dt, held_width(series))

    def steady_frequencies(self) -> list[float]:
        """That stand out on most days, from the loudest."""
        from scipy.ndimage import maximum_filter1d

        size = round(_PADDING * DAY / self.dt)
        step = 1 / (size * self.dt)
        edges = np.searchsorted(self.seconds, np.arange(0, self.seconds[-1] + DAY, DAY))
        days = [slice(*ends) for ends in pairwise(edges)]
        days = [day for day in days if (day.stop - day.start) * self.dt > _LEAST_SHARE * DAY]
        if len(days) < _LEAST_DAYS:
            return []
        half = math.floor(self.reach / step)
        middles = [round(self.hertz[day].mean() / step) for day in days]
        # A day counts for each frequency that has over twice the median power in it.
        loud_days = np.zeros(np.ptp(middles) + 2 * half + 1)
        counts, power = np.zeros_like(loud_days), np.zeros_like(loud_days)
        for day, middle in zip(days, middles, strict=True):
            own = self._power_in(day, middle * step, size)[np.arange(-half, half + 1)]
            own /= np.median(own)
            place = slice(middle - min(middles), middle - min(middles) + len(own))
            loud_days[place] += own > 2
            counts[place] += 1
            power[place] += own
        chance = 1 / 4  # that noise does so, for its power is exponential
        by_noise = counts * chance + _SIGMAS * np.sqrt(counts * chance * (1 - chance))
        power *= (loud_days > np.maximum(by_noise, counts / 2)) & (counts >= _LEAST_DAYS)
        peaks = np.flatnonzero(
            (power > 0) & (power == maximum_filter1d(power, 2 * _APART * _PADDING))
        )
        loudest = peaks[np.argsort(-power[peaks])][:_MOST_LINES]
        return list(((min(middles) - half + loudest) * step).tolist())

    def _power_in(self, day: slice, frequency: float, size: int) -> np.ndarray:
        """At the steps of a transform of that `size`, counted from a frequency at the detector."""
        seconds, samples = self.seconds[day], np.zeros(size, complex)
        places = np.rint((seconds - seconds[0]) / self.dt).astype(int)
        samples[places] = self.data[day] * _turn(self.cycles[day] - frequency * seconds)
        return np.abs(np.fft.fft(samples)) ** 2

    def pure_line_near(self, frequency: float) -> np.ndarray | None:
        """Its part of the samples. None if it has sidebands, or wanders."""
        from scipy.optimize import minimize_scalar

        is_held = np.abs(self.hertz - frequency) < self.reach
        unit = is_held * _turn(frequency * self.seconds - self.cycles)
        block = (self.seconds // _BLOCK).astype(int)
        counts, sums = np.bincount(block, is_held), _sums(block, self.data * unit.conj())
        middles = np.bincount(block, is_held * self.seconds) / counts.clip(1)
        day = (np.arange(len(counts)) * _BLOCK // DAY).astype(int)
        in_days = np.bincount(day, counts).clip(1)

        def amplitudes(offset: float) -> np.ndarray:
            return np.asarray(_sums(day, sums * _turn(-offset * middles)) / in_days)

        def power(offset: float) -> float:
            return float(in_days @ np.abs(amplitudes(offset)) ** 2)

        widest = 1 / _PADDING  # in Fourier bins
        best = minimize_scalar(lambda bins: -power(bins / DAY) / power(0), bounds=(-widest, widest))
        offset = best.x / DAY
        line = amplitudes(offset)[day[block]] * unit * _turn(offset * self.seconds)

        def left_in_blocks(hertz_away: float) -> float:
            left = (self.data - line) * (unit * _turn(hertz_away * self.seconds)).conj()
            return float(np.sum(np.abs(_sums(block, left)) ** 2 / counts.clip(1)))

        by_noise = min(left_in_blocks(-_BESIDE), left_in_blocks(_BESIDE))
        if power(offset) < _OVER_THE_NOISE * by_noise * _BLOCK / DAY:
            return None  # it was a side lobe of one that is now gone
        sidebands = left_in_blocks(0) - by_noise
        return line if power(offset) > _PURE * (power(offset) + sidebands) else None


def _turn(cycles: np.ndarray) -> np.ndarray:
    return np.asarray(np.exp(2j * np.pi * (cycles % 1)))


def _sums(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.asarray(np.bincount(groups, values.real) + 1j * np.bincount(groups, values.imag))
