"""A loud signal at or near 0 Hz, fitted so that the noise can be measured without it.

Left in, it would be taken for noise twice: by the weights, and by the level of the spectrum, into
which every gap spreads it. Its 2F could then come out a thousand times too low.

Such a signal changes slowly, with the antenna pattern and with any small error of the template. So
in each piece of two hours it is a polynomial in time. The polynomial also takes up the slowest
noise, and simulated noise of the same level is put in its place.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

from py5vec.fivevectors.weights import OUTLIER
from py5vec.model.series import CorrectedSeries

# Whether there is one. A signal within 0.1 mHz of 0 Hz keeps its phase over all of these times.
_LAGS = (420, 660, 900)  # seconds, unevenly spaced so that no other frequency does
_LEAST_LIKENESS = 0.12  # from a signal with a fifth of the noise's power, which moves 2F by 1%
_SIGMAS = 6  # standard errors of a likeness, which noise does not reach

_PIECE_SECONDS = 7200
_LEAST_LENGTH = 48  # samples of a piece, so that the fit leaves most of the noise
_DEGREE = 7  # follows a signal 0.1 mHz from 0 Hz to a thousandth of its amplitude
_FITS = 3  # each without the outliers of the one before
_FIT_TOLERANCE = 1e-10  # weaker combinations of the polynomials are lost in rounding
_FITTED_BINS = 6  # Fourier bins of a piece on each side of 0 Hz, from which the fit takes noise
_LEAST_SAMPLES = 20  # in a piece whose noise is measured. The fit leaves too little of fewer
_NOISE_FREE = 1e-6  # of the data's power: less noise than this means a simulation without any


@dataclass(frozen=True, eq=False)
class LoudSignal:
    """A row of Legendre `coefficients` for each piece of so many `seconds`, from GPS `start`."""

    start: float
    seconds: float
    coefficients: np.ndarray

    def taken_from(self, series: CorrectedSeries) -> CorrectedSeries:
        """The series that was fitted, or the same data more finely sampled, as noise alone."""
        pieces, within = np.divmod((series.times - self.start) / self.seconds, 1)
        pieces = pieces.astype(int).clip(0, len(self.coefficients) - 1)
        data = series.data.astype(complex)
        for order, of_pieces in enumerate(self.coefficients.T):
            data -= of_pieces[pieces] * legendre.Legendre.basis(order)(2 * within - 1)
        return replace(series, data=data)


def find_loud_signal(minutes: CorrectedSeries) -> LoudSignal | None:
    """In a series with a sample every minute or so. None if no signal is loud enough to matter."""
    minutes = minutes.select(~minutes.gaps)
    if not all(_keeps_its_phase(minutes, lag) for lag in _LAGS):
        return None

    length = max(_LEAST_LENGTH, round(_PIECE_SECONDS / minutes.dt))
    seconds = length * minutes.dt
    start = minutes.times[0] // minutes.dt * minutes.dt  # so that no minute lies in two pieces
    pieces = _Pieces.of(minutes, start, length)

    is_kept = pieces.has_data
    for _ in range(_FITS):
        coefficients = pieces.fit(pieces.data, is_kept)
        residual = pieces.data - pieces.values(coefficients)
        is_fitted, is_kept = is_kept, _without_outliers(residual, pieces.has_data)

    levels = _noise_levels(residual, is_fitted & is_kept, minutes.passband)
    if np.median(levels) < _NOISE_FREE * np.median(np.abs(minutes.data) ** 2):
        return None
    rng = np.random.default_rng(list(minutes.detector.encode()))  # the same in every run
    unit_noise = rng.standard_normal((len(levels), 2 * length)).view(complex) / np.sqrt(2)
    slow_noise = pieces.fit(np.sqrt(levels)[:, None] * unit_noise, is_fitted)

    every_piece = np.zeros((pieces.numbers[-1] + 1, _DEGREE + 1), complex)
    every_piece[pieces.numbers] = coefficients - slow_noise
    return LoudSignal(start, seconds, every_piece)


def _keeps_its_phase(series: CorrectedSeries, lag: float) -> bool:
    """Whether samples so many seconds apart are alike. Only phases count, so bursts do not."""
    steps = max(2, round(lag / series.dt))  # a low-pass filter makes neighbours alike
    is_pair = series.times[steps:] - series.times[:-steps] < (2 * steps) * series.dt
    turns = (series.data[steps:] / series.data[:-steps])[is_pair]
    if not len(turns):
        return False
    likeness = np.mean(turns.real / np.abs(turns))  # the mean cosine of the change of phase
    return bool(likeness > max(_LEAST_LIKENESS, _SIGMAS / np.sqrt(2 * len(turns))))


@dataclass(frozen=True, eq=False)
class _Pieces:
    """A row for each piece that has data, and a column for each place of a sample in it.

    `numbers` count every piece. `polynomials` has the value of each order at each sample.
    """

    numbers: np.ndarray
    data: np.ndarray
    has_data: np.ndarray
    polynomials: np.ndarray

    @classmethod
    def of(cls, series: CorrectedSeries, start: float, length: int) -> "_Pieces":
        piece, within = np.divmod((series.times - start) / (length * series.dt), 1)
        numbers, row = np.unique(piece.astype(int), return_inverse=True)
        # A sample that lies on the edge of its place must not be rounded into the one before.
        column = np.minimum((within * length + 1e-6).astype(int), length - 1)
        data = np.zeros((len(numbers), length), complex)
        data[row, column] = series.data
        polynomials = np.zeros((len(numbers), length, _DEGREE + 1))
        polynomials[row, column] = legendre.legvander(2 * within - 1, _DEGREE)
        return cls(numbers, data, data != 0, polynomials)

    def fit(self, values: np.ndarray, is_used: np.ndarray) -> np.ndarray:
        """Each piece's coefficients, by least squares."""
        inverse = np.linalg.pinv(self.polynomials * is_used[..., None], rtol=_FIT_TOLERANCE)
        return np.einsum("pos,ps->po", inverse, values * is_used)

    def values(self, coefficients: np.ndarray) -> np.ndarray:
        return np.einsum("pso,po->ps", self.polynomials, coefficients)


def _without_outliers(residual: np.ndarray, has_data: np.ndarray) -> np.ndarray:
    """True for the samples that are not far louder than the rest of their piece."""
    power = np.where(has_data, np.abs(residual) ** 2, np.nan)
    mean = np.nanmedian(power, axis=1, keepdims=True) / np.log(2)  # the power is exponential
    is_too_short_to_tell = has_data.sum(axis=1, keepdims=True) < _LEAST_SAMPLES
    return has_data & ((power <= OUTLIER * mean) | is_too_short_to_tell)


def _noise_levels(residual: np.ndarray, is_used: np.ndarray, passband: float) -> np.ndarray:
    """For each piece, the variance of white noise that is as loud as the noise beside the signal.

    It is a median over frequency, which a line does not move. All are 0 if none can be measured.
    """
    counts = is_used.sum(axis=1)
    is_measured = counts >= _LEAST_SAMPLES
    length = residual.shape[1]
    bins = np.abs(np.fft.fftfreq(length, 1 / length))
    is_beside = (bins > _FITTED_BINS) & (bins <= passband * length)
    if not (is_measured.any() and is_beside.any()):
        return np.zeros(len(counts))
    power = np.abs(np.fft.fft(residual * is_used)[:, is_beside]) ** 2
    levels = np.median(power, axis=1) / np.log(2) / np.maximum(counts, 1)
    return np.where(is_measured, levels, np.median(levels[is_measured]))
