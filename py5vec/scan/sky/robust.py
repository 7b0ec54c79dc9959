"""A segment's 2F, made robust to lines. Over the whole sky some template follows each line.

Up to a `cap`, far above any signal that is near the threshold, it is the network's 2F. If one
detector alone exceeds the cap, its excess is taken off, but no less is left than the quietest
detector has. So a line in one detector counts for little, and a signal, which all of them see,
keeps growing. This is the statistic of Keitel 2016 for a line in any one segment, with each sum of
likelihoods replaced by its greatest term. Beyond the cap it grows as a logarithm, so that no burst
outweighs the other segments, and no sum can overflow.
"""

import math

import numpy as np

from py5vec.compiling import compiled
from py5vec.scan.noise.clumps import NullDistribution

NODE = 64  # frequencies over which the noise level is taken as constant
SOFTNESS = 4.0  # the 2F beyond the cap at which the logarithm sets in
MOST_BEYOND_THE_CAP = 60.0  # which a 2F of ten million comes to
_RAREST = 1e-17  # chance of a template's sum at the threshold, in the widest search
# The cap is this many times the mean 2F at that threshold, and so much more. A signal there then
# passes it in about one segment in a thousand.
_OVER_THE_MEAN, _ROOM = 2.5, 12.0


def cap_for(weights: np.ndarray) -> float:
    """From those of the segments. If a few have most of the weight, they have most of a signal."""
    count = int(np.count_nonzero(weights))
    excess = NullDistribution(4 * count).value_at(_RAREST) - 4 * count
    return float(_ROOM + _OVER_THE_MEAN * (4 + excess * np.sum(weights**2) / weights.sum() ** 2))


def robust_two_f(network: np.ndarray, alone: np.ndarray, cap: float) -> np.ndarray:
    """The definition. `alone` has a row for each detector that has data."""
    excess = np.maximum(alone.max(axis=0) - cap, 0)
    two_f = np.where(excess > 0, np.maximum(network - excess, alone.min(axis=0)), network)
    return np.minimum(two_f, cap) + SOFTNESS * np.log1p(np.maximum(two_f - cap, 0) / SOFTNESS)


@compiled
def _whitened_power(
    two_f: np.ndarray, plus: np.ndarray, cross: np.ndarray, W: np.ndarray, which: int
) -> None:
    for node in range(len(two_f) // NODE):
        a, b, c, d = W[node, which, 0], W[node, which, 1], W[node, which, 2], W[node, which, 3]
        for k in range(np.uint64(node * NODE), np.uint64((node + 1) * NODE)):
            real, imaginary = k + k, k + k + np.uint64(1)  # unsigned, so that the loop vectorises
            p, q, r, s = plus[real], plus[imaginary], cross[real], cross[imaginary]
            e, f, g, h = a * p + b * r, a * q + b * s, c * p + d * r, c * q + d * s
            two_f[k] = e * e + f * f + g * g + h * h


@compiled
def _make_robust(two_f: np.ndarray, cap: float) -> None:
    """`two_f` has a row for each detector, and a last for the network, which is changed."""
    network = two_f[-1]
    for k in range(len(network)):
        loudest, quietest = 0.0, 1e30
        for detector in range(len(two_f) - 1):
            if two_f[detector, k] > 0:
                loudest = max(loudest, two_f[detector, k])
                quietest = min(quietest, two_f[detector, k])
        if loudest > cap:
            network[k] = max(network[k] - (loudest - cap), quietest)
        if network[k] > cap:
            beyond = SOFTNESS * math.log1p((network[k] - cap) / SOFTNESS)
            network[k] = cap + min(beyond, MOST_BEYOND_THE_CAP)


@compiled
def count_robustly(
    counts: np.ndarray, y: np.ndarray, edge: int, W: np.ndarray, cap: float, per_count: float
) -> None:
    """`robust_two_f` in 16 bits, for whole nodes of one slice, after an `edge` of its frequencies.

    `y` has the axes detector, polarisation and frequency, as pairs of reals. It is used up. For
    each node, and in that for each detector and then the network, `W` has the four numbers that
    whiten y, or zeros if there are no data.
    """
    detectors, count = len(y), len(counts)
    two_f = np.empty((detectors + 1, count), np.float32)
    plus, cross = y[0, 0, 2 * edge :], y[0, 1, 2 * edge :]
    for detector in range(detectors):
        own_plus, own_cross = y[detector, 0, 2 * edge :], y[detector, 1, 2 * edge :]
        _whitened_power(two_f[detector], own_plus, own_cross, W, detector)
        for k in range(2 * count if detector else 0):
            plus[k] += own_plus[k]
            cross[k] += own_cross[k]
    network = two_f[detectors]
    _whitened_power(network, plus, cross, W, detectors)

    every, beyond_the_cap, in_single = two_f.reshape(-1), np.int32(0), np.float32(cap)
    for k in range(len(every)):
        beyond_the_cap |= np.int32(every[k] > in_single)
    if beyond_the_cap:
        _make_robust(two_f, cap)
    scale = np.float32(1 / per_count)
    for k in range(count):
        counts[k] = np.int32(network[k] * scale + np.float32(0.5))
