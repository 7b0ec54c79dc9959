"""What a cell's data and templates keep of a signal, from which its upper limit is drawn."""

import math
from dataclasses import dataclass, field

import numpy as np

from py5vec.searches.directed.cells import Cell
from py5vec.spectra.band import Band, Spectrum

INTERVALS = 32  # of equal length, among which the weight of the data is shared
_QUANTILES = (np.arange(40) + 0.5) / 40  # at which a distribution is kept
_SIGNALS = 400  # drawn from the cell's ranges, which stand for all
_TIMES = 128  # at which the noise along a signal's track is looked at


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """`M` is summed over the segments, for the noise that a signal meets on average. `weights` are
    quantiles of the factor by which the noise along its own track changes that. `kept` are
    quantiles of the share of its 2F that its best template keeps. `shares` are those of the weight
    in each of the `INTERVALS`. A search of paths has `SimulatedPaths.gains`."""

    M: np.ndarray
    weights: np.ndarray
    kept: np.ndarray
    noise_asd: float
    shares: np.ndarray = field(default_factory=lambda: np.ones(1))
    gains: np.ndarray = field(default_factory=lambda: np.zeros((2, 1)))

    @classmethod
    def of(cls, cell: Cell, band: Band) -> "Sensitivity":
        from py5vec.searches.directed.loss import draw_signals, losses

        tiling, ranges = cell.tiling(band), cell.ranges
        signals = draw_signals(ranges, _SIGNALS, np.random.default_rng(0))
        kept = 1 - losses(tiling, ranges, signals, _weights(band, tiling.edges))

        scales = np.array([_scale_along(signals, cell, band, one) for one in band.spectra])
        of_signals = np.transpose([one.M for one in band.spectra]) @ scales
        M = of_signals.mean(axis=1)
        weights = (of_signals[0] + of_signals[2]) / (M[0] + M[2])

        # Σw = 2 T / S, so this is the harmonic mean of S over time, detectors and tracks.
        total_weight = [vector.total_weight for vector in band.vectors] @ scales.mean(axis=1)
        seconds = sum(vector.t_eff for vector in band.vectors)
        in_intervals = _weights(band, np.linspace(tiling.start, tiling.end, INTERVALS + 1))
        return cls(
            M=M,
            weights=np.quantile(weights, _QUANTILES),
            kept=np.quantile(kept, _QUANTILES),
            shares=in_intervals / in_intervals.sum(),
            noise_asd=math.sqrt(2 * seconds / total_weight),
        )

    @property
    def weight(self) -> float:
        """The trace of M, to which a signal's 2F is proportional."""
        return float(self.M[0] + self.M[2])


def _weights(band: Band, edges: np.ndarray) -> np.ndarray:
    """Of the data between some times of emission."""
    plus, _, cross = band.blocks_of_M(edges - band.reference)
    return np.asarray(plus + cross)


def _scale_along(signals: np.ndarray, cell: Cell, band: Band, spectrum: Spectrum) -> np.ndarray:
    """The mean factor by which the noise changes a spectrum's weights, along each signal's track.
    A spin-down or an orbit can take that far from its frequency at the reference time."""
    rng = np.random.default_rng(0)  # at random, so that the times cannot keep pace with an orbit
    u = rng.choice(spectrum.u, _TIMES, p=spectrum.weights / spectrum.weights.sum())
    spins = np.array([cell.offsets(signal, band) for signal in signals])
    offsets = spins @ np.array([np.ones(_TIMES), u, u**2 / 2])
    if orbit := cell.ranges.orbit:
        later = orbit.light_times(signals, u + 0.5, band.reference)
        earlier = orbit.light_times(signals, u - 0.5, band.reference)
        offsets -= signals[:, [0]] * (later - earlier)
    return np.asarray(spectrum.scale(offsets).mean(axis=1))
