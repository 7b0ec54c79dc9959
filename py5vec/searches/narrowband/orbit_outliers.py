"""The outliers of a search over orbits. One signal shows in many wrong orbits, as sidebands."""

import math
from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates.judge import Followed, climbed, judged
from py5vec.candidates.vetoes import examine
from py5vec.errors import InputError
from py5vec.inference.priors import Prior
from py5vec.model.orbit import Orbit
from py5vec.searches.directed.ranges import ORBIT_NAMES
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.searches.narrowband.outliers import FOLLOWED, Gathering, Outlier
from py5vec.spectra.candidate import Candidate
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.posterior import offset_posterior
from py5vec.spectra.resampling import in_orbit
from py5vec.spectra.terms import ORBIT_TERMS, SPIN_TERMS, Box

_ROOM = 3e-3  # Hz round a peak, for the vetoes and for the follow-up's other places in the sky
# A vetoed peak is followed out of the ranges by so many times its orbit's uncertainty. That is some
# eight radians of the wave's phase, which spread a signal over as many sidebands on each side.
_BEYOND, _SIDEBANDS = 4, 8


@dataclass(frozen=True, eq=False, kw_only=True)
class InOrbit(Outlier):
    """Its candidate's band has its own orbit. It was `found` round the `nearest` of a `grid`."""

    nearest: Orbit
    found: Followed
    grid: OrbitGrid

    def posterior(
        self, prior: Prior | None = None, seed: int = 0
    ) -> tuple[dict[str, np.ndarray], float]:
        """With samples of the orbit too. They are drawn near the peak, and ln Bayes is for a prior
        that is uniform over all the ranges."""
        model, near, searched = self.found.model, self.found.model.orbit, self.found.box
        assert near
        of_orbit = [searched.terms.index(term) for term in ORBIT_TERMS]
        round_it = Box.about(ORBIT_TERMS, searched.middle[of_orbit], searched.half_widths[of_orbit])
        box = self.box.joined(round_it).in_terms(model.terms)
        track = model.track(self.found.offsets)
        found = offset_posterior(self.found.near, track, box, prior or Prior(), seed)

        samples = dict(found.samples)
        if "ascending_node_gps_offset" in samples:  # back to the epoch of the ranges
            turns = round((near.ascending_node_gps - self.nearest.ascending_node_gps) / near.period)
            later = turns * samples.get("period_offset", 0)
            samples["ascending_node_gps_offset"] = samples["ascending_node_gps_offset"] - later
        for name, value in vars(self.nearest).items():
            if f"{name}_offset" in samples:
                samples[name] = samples.pop(f"{name}_offset") + value
        return samples, found.ln_bayes + math.log(self.grid.share_near(self.nearest))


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
        near = nearest.carried_to(self.band.reference)
        start = self.at_orbit(self.offsets[peak], near)
        box = self._round_the_peak(start, self.grid.box).joined(self.orbits.box(nearest))
        inside = self._outlier(peak, climbed(PhaseModel(start.band, None, near, near), box))
        is_among_the_loudest = np.sum(self.two_f > self.two_f[peak]) < FOLLOWED
        if inside.vetoed and is_among_the_loudest:
            return self._signal_outside(inside) or inside
        return inside

    def _signal_outside(self, inside: InOrbit) -> InOrbit | None:
        """A signal just outside the ranges leaves a sideband inside them, which looks unsteady."""
        box, model = inside.found.box, inside.found.model
        names = [term.name.removesuffix("_offset") for term in box.terms]
        reach = dict(
            zip(ORBIT_NAMES, _BEYOND * self.orbits.uncertainty(inside.nearest), strict=True)
        )
        reach["frequency"] = _SIDEBANDS / inside.nearest.period
        further = box.is_free * np.array([reach.get(name, 0.0) for name in names])
        try:
            found = climbed(model, Box.about(box.terms, box.middle, box.half_widths + further))
        except InputError:  # the data do not hold so wide a box
            return None
        outside = self._outlier(inside.peak, found)
        if outside.vetoed or not found.survives or found.two_f < inside.found.two_f:
            return None
        return replace(outside, out_of_range=True)

    def _outlier(self, peak: int, found: Followed) -> InOrbit:
        orbit = found.model.orbit_at(found.offsets)
        assert orbit
        candidate = self.at_orbit(found.offsets[: len(SPIN_TERMS)], orbit)
        lit = self._explained_by(candidate, self.two_f[peak], sidebands=2 * self.orbits.spread)
        verdicts = examine(candidate.track(), self.lines)
        nearest = self.orbits.orbits[self.nearest[peak]]
        return InOrbit(
            candidate,
            self.grid.box,
            peak,
            lit,
            verdicts,
            nearest=nearest,
            found=found,
            grid=self.orbits,
        )

    def _beyond_range(self, peak: int, found: list[Outlier]) -> Outlier | None:
        """Here `_within_range` and the follow-up look beyond the ranges."""
        return None

    def _followed_up(self, outlier: Outlier) -> Outlier:
        assert isinstance(outlier, InOrbit)
        followed = judged(outlier.found, self.lines, None, 0)
        is_outside = outlier.out_of_range or followed.is_out_of_range
        return replace(outlier, followed=followed, out_of_range=is_outside)
