"""The outliers of a search over orbits. One signal shows in many wrong orbits, as sidebands."""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.candidates.fit import CoherentFit, climbed
from py5vec.candidates.followed import Followed, Inquiry
from py5vec.inference.priors import GivenPrior
from py5vec.model.orbit import Orbit
from py5vec.scan.box import Box
from py5vec.scan.near.candidate import Candidate
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.searches.narrowband.outliers import Outlier
from py5vec.searches.narrowband.peaks import SubBandPeaks
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.resampling import in_orbit

_ROOM = 3e-3  # Hz round a peak, for the vetoes and for the follow-up's other places in the sky


@dataclass(frozen=True, eq=False, kw_only=True)
class InOrbit(Outlier):
    """Its candidate's band has its own orbit. It was found round the `nearest` of a `grid`."""

    nearest: Orbit
    grid: OrbitGrid

    def posterior(
        self, prior: GivenPrior = None, seed: int = 0
    ) -> tuple[dict[str, np.ndarray], float]:
        """With samples of the orbit too. They are drawn near the peak, and ln Bayes is for a prior
        that is uniform over all the ranges."""
        samples, ln_bayes = self._posterior_of_its_fit(prior, seed)
        near = self.followed.model.orbit
        assert near
        if "ascending_node_gps_offset" in samples:  # back to the epoch of the ranges
            turns = round((near.ascending_node_gps - self.nearest.ascending_node_gps) / near.period)
            later = turns * samples.get("period_offset", 0)
            samples["ascending_node_gps_offset"] = samples["ascending_node_gps_offset"] - later
        for name, value in vars(self.nearest).items():
            if f"{name}_offset" in samples:
                samples[name] = samples.pop(f"{name}_offset") + value
        return samples, ln_bayes + math.log(self.grid.share_near(self.nearest))


@dataclass(eq=False)
class OrbitPeaks(SubBandPeaks):
    """`nearest` has the number of each sub-band's loudest among the `orbits`."""

    orbits: OrbitGrid
    nearest: np.ndarray

    def at_orbit(self, offsets: np.ndarray, orbit: Orbit) -> Candidate:
        room = self.orbits.spread * 3 + self.grid.drift + _ROOM
        band = self.band.cut(offsets[0] - room, offsets[0] + room)
        return Candidate(in_orbit(band, orbit), offsets)

    def _orbit_of(self, peak: int) -> Orbit:
        return self.orbits.orbits[self.nearest[peak]]

    def _template(self, peak: int) -> Candidate:
        return self.at_orbit(self.offsets[peak], self._orbit_of(peak))

    def _ranges(self, peak: int) -> Box:
        return self.grid.box.joined(self.orbits.ranges_from(self._orbit_of(peak)))

    def _climbed(self, peak: int) -> CoherentFit:
        near = self._orbit_of(peak).carried_to(self.band.reference)
        band = self.at_orbit(self.offsets[peak], near).band
        box = self._round_the_peak(peak).joined(self.orbits.box(self._orbit_of(peak)))
        return climbed(PhaseModel(band, None, near, near), box)

    def _outlier(self, peak: int, spin: np.ndarray, found: Followed, inquiry: Inquiry) -> InOrbit:
        orbit = found.model.orbit_at(found.fit.offsets)
        assert orbit
        own = self.at_orbit(spin, orbit), self._box_holding(spin), peak, found, inquiry
        return InOrbit(*own, np.zeros(0, bool), nearest=self._orbit_of(peak), grid=self.orbits)

    def _reach_of(self, found: Outlier) -> float:
        return found.followed.reach + 2 * self.orbits.spread
