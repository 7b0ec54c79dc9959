"""What a cell's data and templates keep of a signal, from which its upper limit is drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from py5vec.inference.injections import CONFIDENCE, INJECTIONS, Injections
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_matrices, trace_of
from py5vec.scan.axes.sky import SKY_NAMES, Rectangle
from py5vec.scan.box import Templates, as_array
from py5vec.scan.loss import losses
from py5vec.scan.paths.simulated import NO_GAINS, PathGains
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.every_stage import DeepRoute
from py5vec.spectra.band import Band, Spectrum
from py5vec.spectra.terms import SPIN_TERMS, frequencies

if TYPE_CHECKING:
    from py5vec.scan.sky.data import SkyData

_INTERVALS = 32  # of equal length, among which the weight of the data is shared
_QUANTILES = (np.arange(40) + 0.5) / 40  # at which a distribution is kept
_SIGNALS = 400  # drawn from the cell's box, which stand for all
_PLACES, _POOLED_PLACES = 128, 4096  # the same for a cell of the sky, and for all of a band's
_OF_THE_BETTER = 0.5  # polarisation, by which places are ranked as their limits are
_TIMES = 128  # at which the noise along a signal's track is looked at


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A signal of complex amplitudes A adds 2 Aᴴ M A to the sum of 2F, times two factors.

    `M` is summed over the segments, for the noise that a signal meets on average. `noise_factors`
    are quantiles of the factor by which the noise along its particular track changes that. `kept`
    are quantiles of the share that its best template keeps, which is 1 less the mismatch.

    `weight_in_time` has the share of the data's weight in each of some equal intervals.

    A cell of the sky has `places`: rows of M for some signals that are spread evenly over it, each
    with the noise along its own track. They stand for an `area` in steradians, and for the range of
    spin-down that begins at `steepest`.
    """

    M: np.ndarray
    noise_factors: np.ndarray
    kept: np.ndarray
    noise_asd: float
    weight_in_time: np.ndarray = field(default_factory=lambda: np.ones(1))
    path_gains: PathGains = NO_GAINS
    places: np.ndarray = field(default_factory=lambda: np.empty(0))
    area: float = 0.0
    steepest: float = 0.0

    @classmethod
    def of(cls, cell: Cell, data: Band) -> "Sensitivity":
        scan, signals = cell.scan(data), cell.box.draw(_SIGNALS, np.random.default_rng(0))
        in_segments = scan.segments.weights(data)
        kept = 1 - losses(scan, cell.box, signals, in_segments)

        scales = np.array([_scale_along(signals, cell, data, one) for one in data.spectra])
        of_signals = np.transpose([one.M for one in data.spectra]) @ scales
        M = of_signals.mean(axis=1)

        return cls(
            M=M,
            noise_factors=np.quantile(trace_of(of_signals) / trace_of(M), _QUANTILES),
            kept=np.quantile(kept, _QUANTILES),
            **_of_the_data(data, scales),
        )

    @classmethod
    def over_the_sky(cls, cell: Cell, cut: "SkyData") -> "Sensitivity":
        from py5vec.scan.sky.loss import kept_in_box

        sky, data, rng = cell.setup.sky, cut.band, np.random.default_rng(0)
        assert sky
        signals = sky.draw(cell.box, _PLACES, rng)
        scales = np.array([_scale_along(signals, cell, data, one) for one in data.spectra])
        places = np.zeros((_PLACES, 3))
        for number, place in enumerate(as_array(signals, SKY_NAMES)):
            each = [M @ cut.has_data for _, M in cut.M(cut.responses(place))]
            places[number] = cut.unit * scales[:, number] @ each
        rectangle = Rectangle.of(cell.box)
        return cls(
            M=places.mean(axis=0),
            noise_factors=np.ones(1),
            kept=np.quantile(kept_in_box(cut, cell.box, _PLACES, rng), _QUANTILES),
            places=places,
            area=rectangle.area * sky.share_of(rectangle),
            steepest=min(cell.box["spin_down"]),
            **_of_the_data(data, scales),
        )

    @classmethod
    def pooled(cls, parts: Sequence["Sensitivity"]) -> "Sensitivity":
        """Of cells that make up the sky. Each has a share of the `places` as it has of the area."""
        areas = np.array([one.area for one in parts])
        counts = np.ceil(_POOLED_PLACES * areas / areas.sum()).astype(int).tolist()
        pairs = list(zip(parts, counts, strict=True))
        places = np.vstack([np.resize(one.places, (count, 3)) for one, count in pairs])
        kept = np.concatenate(
            [np.repeat(one.kept, math.ceil(count / _PLACES)) for one, count in pairs]
        )
        return replace(parts[0], places=places, kept=kept, area=float(areas.sum()))

    def at_the_worst_place(self) -> "Sensitivity":
        """The limit is set by linearly polarised waves, and most by those that are seen least."""
        least, most = np.linalg.eigvalsh(as_matrices(self.places.T)).T
        worst = np.argmin(least + _OF_THE_BETTER * most)
        return replace(self, places=self.places[worst, None])

    def upper_limit(
        self,
        to_exceed: float,
        dof: int,
        prior: Prior,
        seed: int,
        confidence: float = CONFIDENCE,
        deep: DeepRoute | None = None,
    ) -> float:
        """The h0 at which that share of signals have a sum of 2F above `to_exceed`, or else come
        by the `deep` route.

        Each has an orientation from the prior, and a draw of the two factors. Its sum is drawn from
        the noncentral χ² that it would have in Gaussian noise, and is not searched for.
        """
        rng = np.random.default_rng(seed)  # the same in every band, so that only the data vary
        kept, factors = (
            rng.choice(self.kept, INJECTIONS),
            rng.choice(self.noise_factors, INJECTIONS),
        )
        M = rng.choice(self.places, INJECTIONS).T if len(self.places) else self.M
        if deep:
            coherent = Injections.in_gaussian_noise(as_matrices(M), prior, rng, factors)
            return deep.limit(coherent, kept, to_exceed, rng, confidence)
        injections = Injections.in_gaussian_noise(as_matrices(M), prior, rng, kept * factors, dof)
        # A best path also gains from the noise, so the sum on a signal's true path may be lower.
        gain = np.interp(to_exceed, self.path_gains.best_sums, self.path_gains.gains)
        return injections.limit(to_exceed - float(gain), confidence)


def _of_the_data(data: Band, scales: np.ndarray) -> dict[str, Any]:
    """Its `noise_asd` and `weight_in_time`. `scales` are each spectrum's along some tracks."""
    # Σw = 2 T / S, so this is the harmonic mean of S over time, detectors and tracks.
    total_weight = [vector.total_weight for vector in data.vectors] @ scales.mean(axis=1)
    seconds = sum(vector.t_eff for vector in data.vectors)
    in_intervals = trace_of(data.blocks_of_M(data.even_edges(_INTERVALS)))
    return {
        "noise_asd": math.sqrt(2 * seconds / total_weight),
        "weight_in_time": in_intervals / in_intervals.sum(),
    }


def _scale_along(signals: Templates, cell: Cell, data: Band, spectrum: Spectrum) -> np.ndarray:
    """The mean factor by which the noise changes a spectrum's weights, along each signal's track.
    A spin-down or an orbit can take that far from its frequency at the reference time."""
    rng = np.random.default_rng(0)  # at random, so that the times cannot keep pace with an orbit
    u = rng.choice(spectrum.u, _TIMES, p=spectrum.weights / spectrum.weights.sum())
    of_spin = cell.offsets(signals, data) @ frequencies(u, SPIN_TERMS)
    receding = partial(cell.setup.scan.receding, emitted=u, gps=data.reference)
    # The band has lost the Doppler shift of the middle of its sky, but that of no orbit.
    removed = receding(cell.box.by_name(cell.box.middle)) if cell.setup.sky else 0.0
    doppler = signals["frequency"][:, None] * (receding(signals) - removed)
    return np.asarray(spectrum.scale(of_spin - doppler).mean(axis=1))
