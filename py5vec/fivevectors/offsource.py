"""The data 5-vector at other frequencies, where it is noise alone."""

import numpy as np

from py5vec.model.series import CorrectedSeries
from py5vec.model.times import SIDEREAL_DAY

TRIALS = 10_000
_MAX_GRID = 2**22


def _grid(series: CorrectedSeries) -> tuple[np.ndarray, int, float]:
    """Each sample's place on an even grid, the grid's length, and its step in seconds.

    Moving a sample to the grid only turns its noise by a phase, which is the same for all five
    harmonics, so the statistics of the result are exactly those on source.
    """
    step = series.dt * np.ceil(series.t_obs / series.dt / _MAX_GRID)
    places = np.rint((series.times - series.times[0]) / step).astype(int)
    needed = int(places[-1]) + 1
    lengths = (f * 2 ** int(np.ceil(np.log2(max(1, needed / f)))) for f in (1, 3, 5, 9, 15, 25, 27))
    return places, min(lengths), float(step)


def transform(places: np.ndarray, length: int, values: np.ndarray) -> np.ndarray:
    """The FFT of `values` added into a grid at their `places`."""
    grid = np.bincount(places, values.real, length) + 1j * np.bincount(places, values.imag, length)
    return np.fft.fft(grid)


def offsets(t_eff: float, reach: float, trials: int) -> np.ndarray:
    """Up to `trials` offsets in Hz, nearest first, whose lines all lie within ±`reach`.

    No two share a line, nor any with the signal. They come in blocks five sidereal frequencies
    wide, whose first fifth holds offsets 1 / t_eff apart.
    """
    spacing = max(1 / SIDEREAL_DAY, 1 / t_eff)
    within = max(1, int(t_eff / SIDEREAL_DAY))
    blocks = min(int(reach / (5 * spacing) - 0.5), trials // (2 * within) + 1)
    centres = 5 * spacing * np.outer(np.arange(1, blocks + 1), [1, -1]).ravel()
    return np.add.outer(centres, (np.arange(within) - within // 2) * spacing / within).ravel()[
        :trials
    ]


def ensemble(
    series: CorrectedSeries, weighted: np.ndarray, basis: np.ndarray, trials: int
) -> np.ndarray:
    """z at each offset, a row per trial, from the weighted residual: one FFT per harmonic."""
    places, length, step = _grid(series)
    wanted = offsets(series.t_eff, series.passband / step, trials)
    bins = np.rint(wanted * length * step).astype(int)
    return np.column_stack(
        [transform(places, length, weighted * row.conj())[bins] for row in basis]
    )


def spectrum(series: CorrectedSeries, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in Hz, in order, and |Σ values exp(−2πjft)|² at each."""
    places, length, step = _grid(series)
    power = np.abs(transform(places, length, values)) ** 2
    return np.fft.fftshift(np.fft.fftfreq(length, step)), np.fft.fftshift(power)


def slow_power(times: np.ndarray, weights: np.ndarray, residual: np.ndarray) -> tuple[float, int]:
    """χ² of the residual's four-hour means, and its degrees of freedom. It measures the noise
    among the five lines, where the ensemble cannot look, and a line that wanders there."""
    cells = np.unique((times - times[0]) // (4 * 3600), return_inverse=True)[1]
    values = weights * residual
    power = np.bincount(cells, values.real) ** 2 + np.bincount(cells, values.imag) ** 2
    return float(2 * np.sum(power / np.bincount(cells, weights))), 2 * max(0, len(power) - 4)


def band_level(
    series: CorrectedSeries, weights: np.ndarray, residual: np.ndarray
) -> tuple[float, float]:
    """The mean noise power near 0 Hz over Σw, which predicts it, and its relative error.

    Near means the 3,000 nearest independent frequencies, within the inner part of the passband.
    """
    frequency, power = spectrum(series, weights * residual)
    effective = series.dt * weights.sum() ** 2 / (weights @ weights)
    inner = 2.5 / SIDEREAL_DAY + 1 / effective
    outer = min(series.passband / series.dt / 2, inner + 1500 / effective)
    power = power[(np.abs(frequency) > inner) & (np.abs(frequency) < outer)]
    if len(power) < 8:
        return 1.0, np.inf
    mean = np.mean(power[power <= 12 * np.median(power)])  # without lines
    return float(mean / weights.sum()), float((2 * (outer - inner) * effective) ** -0.5)
