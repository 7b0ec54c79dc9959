"""A source's data, heterodyned again at one template.

In its cell's spectra a signal drifts, and a loud one passes for noise. At its template it is a
narrow line, which is measured rightly and quickly.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from py5vec.candidates.followed import Followed
from py5vec.model.candidate import SKY, Candidate, within_range
from py5vec.scan.axes.orbit import NODE, ORBIT_NAMES, offsets_from
from py5vec.scan.axes.spin_downs import SPIN_NAMES, spin_uncertainty
from py5vec.scan.box import Box, Templates, as_array
from py5vec.searches.directed.cell import Cell, Reader
from py5vec.spectra.band import Band
from py5vec.spectra.terms import FREQUENCY, SPIN_TERMS, phases
from py5vec.spectra.track import Track, phase_of_path


@dataclass(frozen=True, eq=False)
class AtTemplate:
    """A `band` from which the whole phase of a `template` is removed. `cell` is that template's."""

    template: Templates
    cell: Cell
    band: Band

    @classmethod
    def read(cls, template: Templates, near: Cell, read: Reader) -> "AtTemplate":
        cell = near.at(template)
        return cls(template, cell, cell.spectra(read))

    def template_at(self, offsets: Mapping[str, Any]) -> Templates:
        """From a follow-up's offsets, by the names of their terms, to the source's epochs."""
        held = np.zeros(np.shape(offsets.get(FREQUENCY.name, 0)))
        terms = self.cell.setup.scan.terms
        moves = {term.parameter: offsets.get(term.name, held) for term in terms}
        template = self.cell.template(as_array(moves, SPIN_NAMES), self.band)
        if "alpha" in self.template:
            place = {
                name: self.template[name] + offsets.get(f"{name}_offset", held) for name in SKY
            }
            return template | place
        if not (orbit := self.cell.removed_orbit):
            return template
        turns = round((orbit.ascending_node_gps - self.template[NODE]) / orbit.period)
        moves[NODE] = moves[NODE] - turns * moves["period"]
        return template | {name: self.template[name] + moves[name] for name in ORBIT_NAMES}

    def star_at(self, offsets: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The same, with the place and the shape of any orbit too."""
        star, place = self.template_at(offsets), self.cell.model.position
        held = {"alpha": place.ra, "delta": place.dec}
        if orbit := self.cell.removed_orbit:
            held |= {"eccentricity": orbit.eccentricity, "periastron": orbit.periastron}
        return star | {name: held[name] + offsets.get(f"{name}_offset", 0.0) for name in held}

    def candidate_at(self, offsets: Mapping[str, float]) -> Candidate:
        values = {name: float(value) for name, value in self.star_at(offsets).items()}
        return Candidate(self.cell.model.name, self.cell.setup.reference_gps, within_range(values))

    def track(self, path: np.ndarray) -> Track:
        """As the sweep sees it, with a new phase and new amplitudes in each segment. The `path`
        is the Hz by which it is off the template in each."""
        band, edges = self.band, self.cell.scan(self.band).segments.edges()
        offsets = self.cell.offsets(self.template, band)

        def phase(times: np.ndarray) -> np.ndarray:
            of_path = phase_of_path(times, edges, path)
            return np.asarray(offsets @ phases(times - band.reference) + of_path)

        mismatch = self.cell.setup.worst_loss
        return Track.of_bands([band], phase, edges=edges, mismatch=mismatch)

    def box(self, widths: tuple[float, float]) -> Box:
        """No wider than the source's ranges need, so that a value that is held stays held.
        `widths` are those of its whole ranges of spin-down."""
        cell, band, setup = self.cell, self.band, self.cell.setup
        first, second = widths
        widest = [np.inf, first + second * abs(band.reference - setup.reference_gps), second]
        errors = as_array(spin_uncertainty(cell.scan(band).segments), SPIN_NAMES)
        box = Box.about(SPIN_TERMS, cell.offsets(self.template, band), np.minimum(errors, widest))
        if not (setup.orbit_axis and setup.orbit_ranges and cell.removed_orbit):
            return box
        orbits = setup.orbit_axis.box_round(self.template, setup.orbit_ranges, setup.segments)
        return box.joined(offsets_from(cell.removed_orbit, orbits))

    def samples_of(self, found: Followed) -> dict[str, np.ndarray]:
        """A signal's posterior, at the source's epochs."""
        if not found.posterior:
            return {}
        drawn = found.posterior.samples
        samples = {name: values for name, values in drawn.items() if not name.endswith("_offset")}
        offsets = {name: np.full(len(drawn["h0"]), value) for name, value in found.offsets.items()}
        star = self.star_at(offsets | drawn)
        return samples | {name: values for name, values in star.items() if np.ptp(values)}
