"""What a cell's data and templates keep of a signal, from which its upper limit is drawn."""

import math
from dataclasses import dataclass, field

import numpy as np

from py5vec.inference.injections import INJECTIONS, Injections
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_matrices, trace_of
from py5vec.scan.box import Templates
from py5vec.scan.loss import losses
from py5vec.scan.paths.simulated import NO_GAINS, PathGains
from py5vec.searches.directed.cell import Cell
from py5vec.spectra.band import Band, Spectrum
from py5vec.spectra.terms import SPIN_TERMS, frequencies

_INTERVALS = 32  # of equal length, among which the weight of the data is shared
_QUANTILES = (np.arange(40) + 0.5) / 40  # at which a distribution is kept
_SIGNALS = 400  # drawn from the cell's box, which stand for all
_TIMES = 128  # at which the noise along a signal's track is looked at


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A signal of complex amplitudes A adds 2 Aᴴ M A to the sum of 2F, times two factors.

    `M` is summed over the segments, for the noise that a signal meets on average. `noise_factors`
    are quantiles of the factor by which the noise along its particular track changes that. `kept`
    are quantiles of the share that its best template keeps, which is 1 less the mismatch.

    `weight_in_time` has the share of the data's weight in each of some equal intervals.
    """

    M: np.ndarray
    noise_factors: np.ndarray
    kept: np.ndarray
    noise_asd: float
    weight_in_time: np.ndarray = field(default_factory=lambda: np.ones(1))
    path_gains: PathGains = NO_GAINS

    @classmethod
    def of(cls, cell: Cell, data: Band) -> "Sensitivity":
        scan, signals = cell.scan(data), cell.box.draw(_SIGNALS, np.random.default_rng(0))
        in_segments = scan.segments.weights(data)
        kept = 1 - losses(scan, cell.box, signals, in_segments)

        scales = np.array([_scale_along(signals, cell, data, one) for one in data.spectra])
        of_signals = np.transpose([one.M for one in data.spectra]) @ scales
        M = of_signals.mean(axis=1)

        # Σw = 2 T / S, so this is the harmonic mean of S over time, detectors and tracks.
        total_weight = [vector.total_weight for vector in data.vectors] @ scales.mean(axis=1)
        seconds = sum(vector.t_eff for vector in data.vectors)
        in_intervals = trace_of(data.blocks_of_M(data.even_edges(_INTERVALS)))
        return cls(
            M=M,
            noise_factors=np.quantile(trace_of(of_signals) / trace_of(M), _QUANTILES),
            kept=np.quantile(kept, _QUANTILES),
            noise_asd=math.sqrt(2 * seconds / total_weight),
            weight_in_time=in_intervals / in_intervals.sum(),
        )

    def upper_limit(self, to_exceed: float, dof: int, prior: Prior, seed: int) -> float:
        """The h0 at which 95% of signals have a sum of 2F above `to_exceed`.

        Each has an orientation from the prior, and a draw of the two factors. Its sum is drawn from
        the noncentral χ² that it would have in Gaussian noise, and is not searched for.
        """
        rng = np.random.default_rng(seed)  # the same in every band, so that only the data vary
        factors = rng.choice(self.kept, INJECTIONS) * rng.choice(self.noise_factors, INJECTIONS)
        injections = Injections.in_gaussian_noise(as_matrices(self.M), prior, rng, factors, dof)
        # A best path also gains from the noise, so the sum on a signal's true path may be lower.
        gain = np.interp(to_exceed, self.path_gains.best_sums, self.path_gains.gains)
        return injections.limit(to_exceed - float(gain))


def _scale_along(signals: Templates, cell: Cell, data: Band, spectrum: Spectrum) -> np.ndarray:
    """The mean factor by which the noise changes a spectrum's weights, along each signal's track.
    A spin-down or an orbit can take that far from its frequency at the reference time."""
    rng = np.random.default_rng(0)  # at random, so that the times cannot keep pace with an orbit
    u = rng.choice(spectrum.u, _TIMES, p=spectrum.weights / spectrum.weights.sum())
    of_spin = cell.offsets(signals, data) @ frequencies(u, SPIN_TERMS)
    doppler = signals["frequency"][:, None] * cell.setup.scan.receding(signals, u, data.reference)
    return np.asarray(spectrum.scale(of_spin - doppler).mean(axis=1))
