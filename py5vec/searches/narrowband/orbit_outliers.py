"""The outliers of a search over orbits. One signal shows in many wrong orbits, as sidebands."""

from dataclasses import dataclass, replace

import numpy as np

from py5vec.inference.priors import Prior
from py5vec.model.orbit import Orbit
from py5vec.searches.follow_up.judge import Followed, climbed, judged
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.searches.narrowband.outliers import Gathering, Outlier
from py5vec.searches.vetoes import examine
from py5vec.spectra.candidate import Candidate
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.posterior import offset_posterior
from py5vec.spectra.resampling import in_orbit
from py5vec.spectra.terms import SPIN_TERMS

_ROOM = 3e-3  # Hz round a peak, for the vetoes and for the follow-up's other places in the sky


@dataclass(frozen=True, eq=False, kw_only=True)
class InOrbit(Outlier):
    """Its candidate's band has its own `orbit`. It was `found` in the nearest of the `grid`'s."""

    orbit: Orbit
    found: Followed
    grid: OrbitGrid

    def posterior(
        self, prior: Prior | None = None, seed: int = 0
    ) -> tuple[dict[str, np.ndarray], float]:
        """With samples of the orbit too, whose prior is uniform over its ranges."""
        model, nearest = self.found.model, self.found.model.orbit
        assert nearest
        box = self.box.joined(self.grid.box(nearest, whole=True)).in_terms(model.terms)
        track = model.track(self.found.offsets)
        found = offset_posterior(self.found.near, track, box, prior or Prior(), seed)
        samples = dict(found.samples)
        for name, value in vars(nearest).items():
            if f"{name}_offset" in samples:
                samples[name] = samples.pop(f"{name}_offset") + value
        return samples, found.ln_bayes


@dataclass(frozen=True, eq=False)
class OrbitGathering(Gathering):
    """`nearest` has the number of each sub-band's loudest among the `orbits`."""

    orbits: OrbitGrid
    nearest: np.ndarray

    def at_orbit(self, offsets: np.ndarray, orbit: Orbit) -> Candidate:
        room = self.orbits.spread * 3 + self.grid.drift + _ROOM
        band = self.band.cut(offsets[0] - room, offsets[0] + room)
        return Candidate(in_orbit(band, orbit), offsets)

    def _within_range(self, peak: int) -> Outlier:
        nearest = self.orbits.orbits[self.nearest[peak]]
        start = self.at_orbit(self.offsets[peak], nearest)
        box = self._round_the_peak(start, self.grid.box).joined(
            self.orbits.box(nearest, whole=False)
        )
        found = climbed(PhaseModel(start.band, None, nearest, nearest), box)
        orbit = found.model.orbit_at(found.offsets)
        assert orbit
        candidate = self.at_orbit(found.offsets[: len(SPIN_TERMS)], orbit)
        lit = self._explained_by(candidate, self.two_f[peak], sidebands=2 * self.orbits.spread)
        verdicts = examine(candidate.track(), self.lines)
        return InOrbit(
            candidate,
            self.grid.box,
            peak,
            lit,
            verdicts,
            orbit=orbit,
            found=found,
            grid=self.orbits,
        )

    def _beyond_range(self, peak: int, found: list[Outlier]) -> Outlier | None:
        """Here the follow-up looks beyond the ranges."""
        return None

    def _followed_up(self, outlier: Outlier) -> Outlier:
        assert isinstance(outlier, InOrbit)
        followed = judged(outlier.found, self.lines, None, 0)
        return replace(outlier, followed=followed, out_of_range=followed.is_out_of_range)
