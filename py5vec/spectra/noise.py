"""The noise level across a band, beneath its lines and signals."""

import numpy as np

from py5vec.fivevectors.weights import Weighted, weigh
from py5vec.model.series import CorrectedSeries

INDEPENDENT = 200  # frequencies in a chunk
_WINDOWS = (257, 65, 17, 5)  # chunks
_WHITE = 0.005  # how far the level may differ from the weights' own, in noise that looks white
_CLIP = 7.0  # times the median


def levels(
    power: np.ndarray, window: np.ndarray, oversampling: float
) -> tuple[np.ndarray, np.ndarray]:
    """Places in `power`, and its mean round each. `oversampling` is the bins per independent one.

    The p-value of a large search moves by a fifth for each per cent of error in this level. So the
    whole band is averaged, unless a running mean predicts each chunk from the others clearly
    better. Chunks that stand out, as a line's or a signal's do, are left out of both. What they
    leak into the others through the gaps is taken off, by the weights' own power spectrum `window`.
    """
    count = int(len(power) / (INDEPENDENT * oversampling))
    if count < 2:
        return np.zeros(1), np.ones(1)
    size = len(power) // count
    chunks = power[: count * size].reshape(count, size)
    clipped = np.minimum(chunks, _CLIP * np.median(chunks, axis=1, keepdims=True))
    means = clipped.mean(axis=1, dtype=float) / (1 - 2.0**-_CLIP)
    scatter = max(1.05 * np.median(np.abs(np.diff(np.log(means)))), INDEPENDENT**-0.5)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(means, 4, mode="reflect"), 9)
    good = means < np.median(around, axis=1) * (1 + 4 * scatter)
    means = np.maximum(means - _leaked(chunks, means, window), means / 2)
    best, least = means, np.inf
    for width in (2 * count + 1, *(width for width in _WINDOWS if width < count)):
        sums, counts = (_running_sum(values, width) for values in (means * good, 1.0 * good))
        others = (sums - means * good + 1e-9 * means) / (counts - good + 1e-9)
        misfit = np.sum((np.log(others) + means / others)[good]) / scatter**2
        if misfit < least - 4:
            best, least = (sums + 1e-9 * means) / (counts + 1e-9), misfit
    error = scatter / np.sqrt(good.sum())  # the weights, which predict 1, may be the more exact
    if np.ptp(best) < 1e-6 and abs(best[0] - 1) < 3 * np.hypot(error, _WHITE):
        best += (1 - best) * error**2 / (error**2 + _WHITE**2)
    return (np.arange(count) + 0.5) * size, best


def _leaked(chunks: np.ndarray, means: np.ndarray, window: np.ndarray) -> np.ndarray:
    count, size = chunks.shape
    whole = chunks.mean(axis=1, dtype=float)
    excess = np.where(whole > 2 * np.median(means), whole - means, 0)
    distances = np.rint(np.abs(np.arange(len(window)) - len(window) // 2) / size).astype(int)
    shares = np.bincount(distances, window)[: min(count, 2000)] / window.sum()
    shares = np.concatenate([shares[:0:-1] / 2, [0], shares[1:] / 2]) / shares[0]
    return np.convolve(excess, shares)[len(shares) // 2 :][:count]


def _running_sum(values: np.ndarray, window: int) -> np.ndarray:
    index, sums = np.arange(len(values)), np.append(0, np.cumsum(values))
    return (
        sums[np.minimum(index + window // 2 + 1, len(values))]
        - sums[np.maximum(index - window // 2, 0)]
    )


def weigh_beside_peak(series: CorrectedSeries) -> Weighted:
    """`weigh`, without taking a loud signal for noise, though it is off the timing model.

    That would lower the weights most where the signal is strongest, and so its 2F. The loudest
    frequency is found in pieces of two hours, and its amplitude in each is replaced by that of
    another frequency.
    """
    first = weigh(series)
    own, length = first.series, int(max(16, 7200 / series.dt))
    pieces, places = np.divmod(np.rint((own.times - own.times[0]) / own.dt).astype(int), length)
    pieces = np.unique(pieces, return_inverse=True)[1]
    table = np.zeros((pieces[-1] + 1, length), complex)
    table[pieces, places] = first.weights * first.residual
    totals = np.bincount(pieces, first.weights)
    amplitudes = np.fft.fft(table, 4 * length) / totals[:, None]
    power = np.mean(np.abs(amplitudes) ** 2 * totals[:, None], axis=0)
    if power.max() < np.median(power) * (1 + 8 / np.sqrt(len(totals))):
        return first
    peak = int(np.argmax(power))
    other = (peak + (-20 if 0 < peak < 2 * length else 20)) % (4 * length)
    change = (amplitudes[:, other] - amplitudes[:, peak])[pieces]
    return first.reweighed(first.residual + change * np.exp(0.5j * np.pi * peak * places / length))
