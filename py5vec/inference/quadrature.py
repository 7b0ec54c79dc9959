"""The posterior on a grid that it places itself: adaptive panels in (ι, ψ), and for each of
their nodes a line in h0, with φ0 marginalised analytically."""

import copy

import numpy as np

from py5vec.inference.density import Density
from py5vec.inference.halving_rule import HalvedLines
from py5vec.inference.likelihood import Likelihood
from py5vec.inference.line_rule import Lines
from py5vec.inference.panel_rule import PanelAxis, adapt
from py5vec.inference.priors import PSI_PERIOD, Prior
from py5vec.model.polarisation import Number, at_spin, wrap

_REACH = 7.5  # standard deviations
_NEGLIGIBLE = 1e-10
_SAMPLES_AT_ONCE = 1024  # so that their lines fit in the processor's cache
# Under a prior that is not uniform, the first cells in ln h0 end at these quantiles of the prior,
# and at these steps from where the likelihood falls away.
_PRIOR_LEVELS = np.array([0, 1e-9, 1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 0.999, 1 - 1e-6, 1])
_LN_STEPS = np.array([-14, -11, -9, -7, -5.5, -4, -3, -2, -1, 0.5, 1, 2, 3, 5])
_SIGMAS = np.array([-5, -3, -1.5, 0, 1, 2, 3.5, 5])  # and at these places across its peak
_ERROR_TIMES_CELLS = 0.32  # so that `cells` sets the tolerance of the halving: 0.01 for 32


class Quadrature:
    """`rows` and `columns` index the nodes that matter; `masses` and `lines` belong to them.

    A `companion` is a second signal of the same ι and ψ, whose own amplitude is marginalised.
    """

    def __init__(
        self, likelihood: Likelihood, prior: Prior, refine: int, companion: Likelihood | None = None
    ) -> None:
        self.likelihood, self.prior = likelihood, prior.without_sampling("this search")
        self.signals = [likelihood, *filter(None, [companion])]
        self.iota, self.psi, rough = adapt(self._survey, *self._first_axes(), 6e-3 / refine**3)
        self.rows, self.columns = np.nonzero(rough > _NEGLIGIBLE)
        iota, psi = self.iota.nodes[self.rows], self.psi.nodes[self.columns]
        self.cosi = np.cos(iota)
        area = np.log(self.iota.weights[self.rows] * self.psi.weights[self.columns])
        self.cells = 32 * refine
        while True:
            self._lines = [self._along(one, self.cosi, psi, self.cells) for one in self.signals]
            logs = sum(own.log_integral for own in self._lines) + self._log_prior(iota, psi) + area
            masses = np.exp(logs - logs.max())
            self.masses = masses / masses.sum()
            roughness = max(self.masses @ own.roughness() for own in self._lines)
            if roughness < 2e-3 or self.cells >= 512:
                break
            self.cells *= 2
        self.lines, self.ln_bayes = self._lines[0], float(logs.max() + np.log(masses.sum()))

    def of_companion(self) -> "Quadrature":
        """The same nodes and masses, with the companion's amplitude in place of the first."""
        other = copy.copy(self)
        other.likelihood, other.lines = self.signals[1], self._lines[1]
        return other

    def log_ratios(self, h0: np.ndarray) -> np.ndarray:
        """ln Λ at each h0, with the orientation and the phases marginalised."""
        iota, psi = self.iota.nodes[:, None], self.psi.nodes[None, :]
        logs = np.log(np.outer(self.iota.weights, self.psi.weights))
        logs = logs + self.prior.log_iota(iota) + self.prior.log_psi(psi)
        logs -= np.logaddexp.reduce(logs.ravel())  # so that Λ(0) is 1 exactly
        unit, found = self.likelihood.unit(np.cos(iota), psi), []
        unit = [(power, np.abs(overlap)) for power, overlap in unit]
        for part in np.array_split(h0, 1 + h0.size * logs.size // 200_000):
            terms = self.likelihood.marginalised(part[:, None, None], unit) + logs
            peak = terms.max(axis=(1, 2))
            found.append(peak + np.log(np.exp(terms - peak[:, None, None]).sum(axis=(1, 2))))
        return np.concatenate(found)

    def _first_axes(self) -> tuple[PanelAxis, PanelAxis]:
        """Panels that already close in on the priors' modes and on the likelihood's peaks."""
        prior, peaks = self.prior, [signal.peak() for signal in self.signals]
        centre = prior.psi[0] if prior.psi else peaks[0][1]
        top = prior.amplitude_max
        if prior.amplitude_density:
            top = np.exp(prior.amplitude_density.edges[-1])
        edges = np.linspace(0, np.pi, 9)
        for signal in (one for one in self.signals if one.form is at_spin):
            # Seen along its axis, the star hides any C21. So the tail of C21 comes from there.
            weight = sum(np.trace(part.M).real for part in signal.network.segments)
            count = np.clip(np.log(top * weight**0.5) / np.log(4) - 1, 0, 9)
            near = edges[1] / 4.0 ** np.arange(1, count + 1)
            edges = np.sort(np.concatenate([edges, near, np.pi - near]))
        iota = PanelAxis(edges)
        psi = PanelAxis(centre + PSI_PERIOD * np.linspace(-0.5, 0.5, 5), periodic=True)
        for best_iota, best_psi, width in peaks:
            iota = iota.zoomed(best_iota, 2 * width)
            psi = psi.zoomed(centre + wrap(best_psi - centre, PSI_PERIOD), width)
        if prior.psi:
            psi = psi.zoomed(centre, 2 * prior.psi[1])
        if prior.iota:
            for mode in prior.iota_modes:
                iota = iota.zoomed(mode, 2 * prior.iota[1])
        if prior.iota_density:
            iota = _fitted_to(iota, prior.iota_density)
        if prior.psi_density:
            psi = _fitted_to(psi, prior.psi_density)
        return iota, psi

    def _log_prior(self, iota: np.ndarray, psi: np.ndarray) -> np.ndarray:
        if self.prior.amplitude_density:  # which is inside each line's integral
            return self.prior.log_iota(iota) + self.prior.log_psi(psi)
        h0_max = self.prior.h0_max(np.cos(iota), self.likelihood.network.method)
        volume = len(self.signals) * np.log(h0_max)
        return self.prior.log_iota(iota) + self.prior.log_psi(psi) - volume

    def _survey(self, iota: np.ndarray, psi: np.ndarray) -> np.ndarray:
        """The density in (ι, ψ), roughly: good enough to place the panels."""
        cosi, angle = (grid.ravel() for grid in np.meshgrid(np.cos(iota), psi, indexing="ij"))
        logs: Number = sum(
            self._along(one, cosi, angle, 6 if len(one.models) == 1 else 12, 3.5).log_integral
            for one in self.signals
        )
        return logs.reshape(len(iota), len(psi)) + self._log_prior(iota[:, None], psi[None, :])

    def _along(
        self,
        likelihood: Likelihood,
        cosi: np.ndarray,
        psi: np.ndarray,
        cells: int,
        reach: float = _REACH,
    ) -> Lines | HalvedLines:
        """The likelihood along h0 for each orientation, times the prior if that is not uniform."""
        models = likelihood.models
        unit = [
            (np.maximum(power, 1e-14 * np.trace(part.M).real), np.abs(overlap))
            for part, (power, overlap) in zip(
                likelihood.network.segments,
                likelihood.unit(cosi[:, None], psi[:, None]),
                strict=True,
            )
        ]
        peaks = [overlap / power for power, overlap in unit]
        centre, sigma = self._peak(likelihood, unit, peaks)
        if self.prior.amplitude_density:
            return self._times_prior(likelihood, unit, cosi, (centre, sigma), cells)
        top = self.prior.h0_max(cosi[:, None], likelihood.network.method)
        # A prior that ends below the peak leaves a steep slope against its end.
        excess = np.maximum(centre - top, 0) / sigma
        centre = np.minimum(centre, top)
        widths = max(model.reach(reach) for model in models)
        heavy = widths > reach
        scale = sigma if heavy else sigma / (1 + excess / 2)
        span = sigma * (np.hypot(widths * (1 + heavy * excess), excess) - excess)
        low, high = centre - span, centre + span
        if len(models) > 1:  # each segment's own φ0 fits some noise, which lifts the centre
            low = low - 1.5 * sigma * np.sqrt(len(models))
            if heavy:  # segments that disagree give a peak each
                low, high = np.minimum(low, np.min(peaks, 0) - span), high + np.ptp(peaks, axis=0)
        limits = np.maximum(low, 0), np.minimum(high, top)
        return Lines(lambda h0: likelihood.marginalised(h0, unit), centre, 2 * scale, limits, cells)

    def _times_prior(
        self,
        likelihood: Likelihood,
        unit: list[tuple[Number, Number]],
        cosi: np.ndarray,
        peak: tuple[Number, Number],
        cells: int,
    ) -> HalvedLines:
        """`peak` is the likelihood's best h0, and its width."""
        density = self.prior.amplitude_density
        assert density
        shift = np.log(self.prior.amplitude_over_h0(cosi[:, None], likelihood.network.method))
        ends = density.edges[0], density.edges[-1]

        def log_density(ln_h0: np.ndarray) -> np.ndarray:
            of_prior = density.log_density(np.clip(ln_h0 + shift, *ends))
            return of_prior + likelihood.marginalised(np.exp(ln_h0), unit)

        of_prior = density.quantile(_PRIOR_LEVELS) - shift
        of_prior[:, :1], of_prior[:, -1:] = ends[0] - shift, ends[1] - shift
        centre, sigma = peak
        across = np.log(np.maximum(centre + sigma * _SIGMAS, sigma / 2))
        of_data = np.hstack([np.log(centre + sigma) + _LN_STEPS, across])
        of_data = np.clip(of_data, of_prior[:, :1], of_prior[:, -1:])
        edges = np.sort(np.hstack([of_prior, of_data]))
        return HalvedLines(log_density, edges, _ERROR_TIMES_CELLS / cells)

    @staticmethod
    def _peak(
        likelihood: Likelihood, unit: list[tuple[Number, Number]], peaks: list[Number]
    ) -> tuple[Number, Number]:
        """The best h0 and its width, by reweighting the segments' own best values."""
        models, guesses = likelihood.models, peaks
        for _ in range(1 if len(peaks) == 1 else 3):
            precisions = [
                2 * power / model.variance(h0 * (2 * overlap - h0 * power))
                for model, (power, overlap), h0 in zip(models, unit, guesses, strict=True)
            ]
            centre = np.average(peaks, axis=0, weights=precisions)
            guesses = [centre] * len(peaks)
        return centre, np.sum(precisions, axis=0) ** -0.5

    def phase_lines(self, h0: np.ndarray, cosi: np.ndarray, psi: np.ndarray) -> Lines:
        """The likelihood along φ0, for a network of one segment."""
        (model,), h0 = self.likelihood.models, h0[:, None]
        ((power, overlap),) = self.likelihood.unit(cosi[:, None], psi[:, None])
        centre, swing = np.angle(overlap), 2 * h0 * np.abs(overlap)
        best = swing - h0**2 * power
        sigma = (swing / model.variance(best) + 0.1) ** -0.5
        span = np.minimum(np.pi, 1.6 * model.reach(5.0) * sigma)

        def log_density(phi0: np.ndarray) -> np.ndarray:
            return model.log_ratio(best - 2 * swing * np.sin((phi0 - centre) / 2) ** 2)

        return Lines(log_density, centre, 2 * sigma, (centre - span, centre + span), 24)

    def transform(self, cube: np.ndarray) -> dict[str, np.ndarray]:
        """Posterior samples from the rows of `cube`, which are uniform in five dimensions."""
        node = np.searchsorted(np.cumsum(self.masses), cube[:, 0]).clip(0, len(self.masses) - 1)
        angles = []
        for axis, index, jitter in (
            (self.iota, self.rows, cube[:, 1]),
            (self.psi, self.columns, cube[:, 2]),
        ):
            masses = np.bincount(index, self.masses, len(axis.nodes))
            points, levels = axis.distribution(masses)
            level = np.cumsum(masses)[index[node]] - jitter * masses[index[node]]
            angles.append(np.interp(level, levels, points))
        cosi, psi = np.cos(angles[0]), angles[1]
        h0, phi0 = np.empty((2, len(cube)))
        has_one_phase = len(self.likelihood.models) == 1
        for first in range(0, len(cube), _SAMPLES_AT_ONCE):
            some = slice(first, first + _SAMPLES_AT_ONCE)
            along_h0 = self._along(self.likelihood, cosi[some], psi[some], self.cells)
            h0[some] = along_h0.quantile(cube[some, 3])
            if has_one_phase:
                along_phase = self.phase_lines(h0[some], cosi[some], psi[some])
                phi0[some] = along_phase.quantile(cube[some, 4])
        samples = {"h0": h0, "cosi": cosi, "psi": psi}
        return samples | {"phi0": phi0} if has_one_phase else samples


def _fitted_to(axis: PanelAxis, density: Density) -> PanelAxis:
    """With panels that end where an angle's prior does, and close in on its mass."""

    def on_axis(angles: np.ndarray) -> np.ndarray:
        first = axis.edges[0]
        return first + (angles - first) % PSI_PERIOD if axis.periodic else angles

    for end in on_axis(density.edges[[0, -1]]):
        if np.abs(axis.edges - end).min() > 1e-9:
            axis = PanelAxis(np.sort(np.append(axis.edges, end)), axis.periodic)
    deciles = density.quantile(np.linspace(0.05, 0.95, 10))
    for point, spacing in zip(on_axis(deciles), np.gradient(deciles), strict=True):
        axis = axis.zoomed(point, 4 * spacing)
    return axis
