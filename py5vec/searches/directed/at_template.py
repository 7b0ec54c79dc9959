"""A source's data, heterodyned again at one template.

In its cell's spectra a signal drifts, and a loud one passes for noise. At its own template it is a
narrow line, which is measured rightly and quickly.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from py5vec.candidates.solution import with_angles_in_range
from py5vec.model.candidate import Candidate
from py5vec.scan.box import Box
from py5vec.searches.directed import uncertainty
from py5vec.searches.directed.cells import Cell
from py5vec.searches.directed.ranges import ORBIT_NAMES, SPIN_NAMES
from py5vec.searches.directed.screening import worst_loss
from py5vec.searches.directed.swept import Reader, spectra_of
from py5vec.spectra.band import Band
from py5vec.spectra.terms import ORBIT_TERMS, SPIN_TERMS, phases
from py5vec.spectra.track import Track, phase_of_path

_ORBIT_TERMS = ORBIT_TERMS[: len(ORBIT_NAMES)]


@dataclass(frozen=True, eq=False)
class AtTemplate:
    """A `band` from which the whole phase of a `template` is removed. `cell` is that template's."""

    template: np.ndarray
    cell: Cell
    band: Band

    @classmethod
    def read(cls, template: np.ndarray, swept: Cell, read: Reader) -> "AtTemplate":
        cell = swept.at(template)
        return cls(template, cell, spectra_of(cell, read))

    def template_at(self, offsets: Mapping[str, Any]) -> np.ndarray:
        """From a follow-up's offsets, by the names of their terms, to the source's own epochs."""
        held = np.zeros(np.shape(offsets.get(SPIN_TERMS[0].name, 0)))
        of_spin = np.stack([offsets.get(term.name, held) for term in SPIN_TERMS], axis=-1)
        spin = self.cell.template(of_spin, self.band)
        if not (orbit := self.cell.removed_orbit):
            return spin
        period, asini, node = (offsets.get(term.name, held) for term in _ORBIT_TERMS)
        turns = round((orbit.ascending_node_gps - self.template[-1]) / orbit.period)
        of_orbit = np.stack([period, asini, node - turns * period], axis=-1)
        return np.concatenate([spin, self.template[len(SPIN_NAMES) :] + of_orbit], axis=-1)

    def star_at(self, offsets: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The same by name, with the place and the shape of any orbit too."""
        names = (*SPIN_NAMES, *ORBIT_NAMES)
        star = dict(zip(names, np.transpose(self.template_at(offsets)), strict=False))
        place = self.cell.model.position
        held = {"alpha": place.ra, "delta": place.dec}
        if orbit := self.cell.removed_orbit:
            held |= {"eccentricity": orbit.eccentricity, "periastron": orbit.periastron}
        return star | {name: held[name] + offsets.get(f"{name}_offset", 0.0) for name in held}

    def candidate_at(self, offsets: Mapping[str, float]) -> Candidate:
        values = {name: float(value) for name, value in self.star_at(offsets).items()}
        return with_angles_in_range(self.cell.model.name, self.cell.setup.reference_gps, values)

    def track(self, path: np.ndarray) -> Track:
        """As the sweep sees it, with a phase and amplitudes of its own in each segment. The `path`
        is the Hz by which it is off the template in each."""
        band, tiling = self.band, self.cell.tiling(self.band)
        offsets = self.cell.offsets(self.template, band)

        def phase(times: np.ndarray) -> np.ndarray:
            of_path = phase_of_path(times, tiling.edges, path)
            return np.asarray(offsets @ phases(times - band.reference) + of_path)

        mismatch = worst_loss(self.cell.setup)
        return Track.of_bands([band], phase, edges=tiling.edges, mismatch=mismatch)

    def box(self, widths: tuple[float, float]) -> Box:
        """No wider than the source's ranges need, so that a value that is held stays held.
        `widths` are those of its whole ranges of spin-down."""
        cell, band, template = self.cell, self.band, self.template
        setup, tiling = cell.setup, cell.tiling(band)
        first, second = widths
        elapsed = abs(band.reference - setup.reference_gps)
        widest = [np.inf, first + second * elapsed, second]
        half_widths = np.minimum(uncertainty.of_spin(tiling), widest)
        box = Box.about(SPIN_TERMS, cell.offsets(template, band), half_widths)
        if not (setup.orbit and cell.removed_orbit):
            return box
        own = setup.orbit.at(*template[len(SPIN_NAMES) :])
        ends = uncertainty.orbits_round(setup.tiling, setup.orbit, template[0], own)
        middle = ends.mean(axis=1) - [getattr(cell.removed_orbit, name) for name in ORBIT_NAMES]
        return box.joined(Box.about(_ORBIT_TERMS, middle, np.ptp(ends, axis=1) / 2))
