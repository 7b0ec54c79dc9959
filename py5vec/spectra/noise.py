"""The noise level across a band, beneath its lines and signals.

The p-value of a large search moves by a fifth for each per cent of error in this level. So the band
is cut into chunks, and the level is the mean of as many of them as the noise's shape allows.
"""

from dataclasses import dataclass

import numpy as np

from py5vec.fivevectors.weights import Weighted, weigh
from py5vec.model.series import CorrectedSeries

INDEPENDENT = 200  # frequencies in a chunk, whose mean is then good to 7%
_CLIP = 7.0  # times a chunk's median: Gaussian noise passes it in one bin of 128

# Chunks that stand out, as a line's or a signal's do.
_SIGMA_PER_MEDIAN_STEP = 1.05  # two Gaussian draws differ by a median of 0.954 σ
_NEIGHBOURS = 4  # chunks on each side, whose median a chunk is compared with
_STANDS_OUT = 4  # standard deviations, which noise passes in very few chunks of a band

# What a loud line leaks into other chunks.
_LOUD_CHUNK = 2  # times the median chunk. Noise never doubles a mean of INDEPENDENT frequencies
_LEAKAGE_REACH = 2000  # chunks, which bounds the cost. Gaps leak almost nothing further
_MOST_LEAKAGE = 0.5  # of a chunk's power: the leakage is an estimate, and must leave some noise

# The choice of a running mean.
_WIDTHS = (257, 65, 17, 5)  # chunks: each follows four times the detail, with twice the scatter
_CLEARLY_BETTER = 4  # the gain in ln likelihood for which a narrower one is taken
_OWN_WEIGHT = 1e-9  # a chunk with no quiet chunk near it falls back on its own power

# Noise that looks white.
_FLAT = 1e-6  # a level that varies by less is the mean of the whole band
_WHITE = 0.005  # how far the level may differ from the weights' own, in noise that looks white
_AGREES = 3  # standard errors, within which the two are taken to measure the same level

# A loud signal that is off the timing model.
_PIECE_SECONDS = 7200  # the antenna pattern changes little in this time
_LEAST_IN_PIECE = 16  # samples
_PIECE_PADDING = 4  # bins for each independent frequency, so that a peak loses 5% at most
_PEAK_SIGMAS = 8  # standard deviations of the mean over pieces, which noise does not reach
_BESIDE_PEAK = 5 * _PIECE_PADDING  # bins: five independent frequencies away, clear of the peak


@dataclass(frozen=True, eq=False)
class Levels:
    """The noise's mean `power` at the `bins` of a spectrum. It is 1 where the weights are right."""

    bins: np.ndarray
    power: np.ndarray


def levels(power: np.ndarray, window: np.ndarray, oversampling: float) -> Levels:
    """The noise level of the spectrum `power`, at the middle of each chunk.

    `window` is the power spectrum of the weights, which is the shape that the gaps give to a line.
    `oversampling` is the number of bins for each independent frequency.
    """
    count = int(len(power) / (INDEPENDENT * oversampling))
    if count < 2:  # too narrow a band to improve on the weights
        return Levels(bins=np.zeros(1), power=np.ones(1))
    size = len(power) // count
    chunks = power[: count * size].reshape(count, size)

    means = _clipped_means(chunks)
    scatter = _relative_scatter(means)
    quiet = _quiet_chunks(means, scatter)
    means = np.maximum(means - _leaked(chunks, means, window), means * (1 - _MOST_LEAKAGE))
    level = _best_running_mean(means, quiet, scatter)
    level = _combined_with_weights(level, error=scatter / np.sqrt(quiet.sum()))
    return Levels(bins=(np.arange(count) + 0.5) * size, power=level)


def _clipped_means(chunks: np.ndarray) -> np.ndarray:
    """Each chunk's mean, with its loudest bins clipped so that a narrow line adds little."""
    ceilings = _CLIP * np.median(chunks, axis=1, keepdims=True)
    kept = 1 - 2.0**-_CLIP  # the share of the mean of exponential noise that the clipping leaves
    return np.minimum(chunks, ceilings).mean(axis=1, dtype=float) / kept


def _relative_scatter(means: np.ndarray) -> float:
    """A chunk's fractional error, from the steps between neighbours, which a slope hardly moves."""
    steps = np.abs(np.diff(np.log(means)))
    return float(max(_SIGMA_PER_MEDIAN_STEP * np.median(steps), INDEPENDENT**-0.5))


def _quiet_chunks(means: np.ndarray, scatter: float) -> np.ndarray:
    """True for the chunks that do not stand out above their neighbours."""
    padded = np.pad(means, _NEIGHBOURS, mode="reflect")
    neighbours = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    return means < np.median(neighbours, axis=1) * (1 + _STANDS_OUT * scatter)


def _leaked(chunks: np.ndarray, means: np.ndarray, window: np.ndarray) -> np.ndarray:
    """The power that the gaps carry into each chunk from loud lines and signals in the others.

    Left in the level, it would make a loud signal lower its own 2F.
    """
    count, size = chunks.shape
    unclipped = chunks.mean(axis=1, dtype=float)
    is_loud = unclipped > _LOUD_CHUNK * np.median(means)
    line_power = np.where(is_loud, unclipped - means, 0)

    # The share of a line's power that lands 0, 1, 2, ... chunks away, on both sides together.
    bins_away = np.abs(np.arange(len(window)) - len(window) // 2)
    chunks_away = np.rint(bins_away / size).astype(int)
    shares = np.bincount(chunks_away, window)[: min(count, _LEAKAGE_REACH)] / window.sum()

    # Only the share that stays in the line's own chunk was measured, so the rest is scaled to it.
    one_side = shares[1:] / 2 / shares[0]
    spread = np.concatenate([one_side[::-1], [0], one_side])
    first = len(one_side)
    return np.convolve(line_power, spread)[first : first + count]


def _best_running_mean(means: np.ndarray, quiet: np.ndarray, scatter: float) -> np.ndarray:
    """The mean of all quiet chunks, unless a running mean is clearly better.

    Each is judged by how well it predicts every quiet chunk from the others, which is
    leave-one-out cross-validation.
    """
    whole_band = 2 * len(means) + 1
    widths = [whole_band, *(width for width in _WIDTHS if width < len(means))]
    quiet_means = means * quiet
    best = means
    least_misfit = np.inf
    for width in widths:
        sums = _running_sum(quiet_means, width)
        counts = _running_sum(quiet.astype(float), width)
        predicted = (sums - quiet_means + _OWN_WEIGHT * means) / (counts - quiet + _OWN_WEIGHT)
        # −ln likelihood, for means that follow a gamma distribution of this scatter.
        misfit = np.sum((np.log(predicted) + means / predicted)[quiet]) / scatter**2
        if misfit < least_misfit - _CLEARLY_BETTER:
            best = (sums + _OWN_WEIGHT * means) / (counts + _OWN_WEIGHT)
            least_misfit = misfit
    return best


def _running_sum(values: np.ndarray, width: int) -> np.ndarray:
    """Over the `width` values round each one, or as many of them as there are."""
    index = np.arange(len(values))
    first = np.maximum(index - width // 2, 0)
    end = np.minimum(index + width // 2 + 1, len(values))
    sums = np.append(0, np.cumsum(values))
    return sums[end] - sums[first]


def _combined_with_weights(level: np.ndarray, error: float) -> np.ndarray:
    """The weights predict a level of 1, which in a narrow band is more exact than the measured one.

    If the level is flat and the two agree, they are averaged by their inverse variances.
    """
    is_flat = np.ptp(level) < _FLAT
    agrees = abs(level[0] - 1) < _AGREES * np.hypot(error, _WHITE)
    if is_flat and agrees:
        return level + (1 - level) * error**2 / (error**2 + _WHITE**2)
    return level


def weigh_beside_peak(series: CorrectedSeries) -> Weighted:
    """`weigh`, without taking a loud signal for noise, though it is off the timing model.

    That would lower the weights most where the signal is strongest, and so its 2F. The loudest
    frequency is found in pieces of two hours, and its amplitude in each is replaced by that of
    another frequency.
    """
    weighted = weigh(series)
    length = int(max(_LEAST_IN_PIECE, _PIECE_SECONDS / series.dt))
    bins = _PIECE_PADDING * length
    piece, place = cut_into_pieces(weighted.series, length)

    table = np.zeros((piece[-1] + 1, length), complex)
    table[piece, place] = weighted.weights * weighted.residual
    piece_weights = np.bincount(piece, weighted.weights)[:, None]
    amplitudes = np.fft.fft(table, bins) / piece_weights
    power = np.mean(np.abs(amplitudes) ** 2 * piece_weights, axis=0)
    if power.max() < np.median(power) * (1 + _PEAK_SIGMAS / np.sqrt(len(table))):
        return weighted

    # The other frequency lies towards the middle of the band, away from the filter's edge.
    peak = int(np.argmax(power))
    is_positive_frequency = 0 < peak < bins / 2
    step = -_BESIDE_PEAK if is_positive_frequency else _BESIDE_PEAK
    change = amplitudes[:, (peak + step) % bins] - amplitudes[:, peak]
    wave = np.exp(2j * np.pi * peak * place / bins)
    return weighted.reweighed(weighted.residual + change[piece] * wave)


def cut_into_pieces(series: CorrectedSeries, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's piece of `length` steps, counting only those with data, and its place in it."""
    steps = np.rint((series.times - series.times[0]) / series.dt).astype(int)
    piece, place = np.divmod(steps, length)
    _, piece_with_data = np.unique(piece, return_inverse=True)
    return piece_with_data, place
