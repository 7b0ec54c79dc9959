"""One peak's follow-up: to full coherence, or along its best path if the spin wanders."""

from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates import rows, solution, views
from py5vec.candidates.fit import CoherentFit, climbed
from py5vec.candidates.followed import Inquiry
from py5vec.candidates.judge import judge
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import LINE, UNEXPLAINED
from py5vec.inference.priors import Prior
from py5vec.scan.box import Box
from py5vec.scan.near.posterior import peak_covariance
from py5vec.searches import flags
from py5vec.searches.directed.at_template import AtTemplate
from py5vec.searches.directed.cells import Cell
from py5vec.searches.directed.findings import details_of, error_columns, path_of, samples_of
from py5vec.searches.directed.following_a_path import along_its_path
from py5vec.searches.directed.noise import SearchNoise
from py5vec.searches.directed.outliers import Outlier, bins_of
from py5vec.searches.directed.ranges import ORBIT_NAMES
from py5vec.searches.directed.swept import FAULTS, Reader, Swept, reason_for
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.terms import FREQUENCY

_VERY_LOUD = 1e4  # a 2F from which even the grid's small error lets a signal distort the weights
_BLOCKS = 1000  # of a wide search. A block is judged alone, so its freedoms pay for so many


@dataclass(frozen=True)
class FollowUp:
    """How outliers are followed. `widths` are those of the source's whole ranges of spin-down."""

    widths: tuple[float, float]
    lines: Lines
    prior: Prior
    seed: int

    def outlier(
        self,
        swept: Swept,
        peak: int,
        read: Reader,
        noise: SearchNoise,
        may_free: bool,
        is_beside_a_line: bool,
    ) -> Outlier:
        """`noise` is that of all that its block searched."""
        law = swept.summary.noise.law
        unfollowed = Outlier(
            grid_two_f=float(swept.two_f[peak]),
            segments=swept.summary.segments,
            law=law,
            template=swept.templates[peak],
            bins=bins_of(swept, [peak]),
            shares=swept.summary.sensitivity.shares,
        )
        trials = _BLOCKS * sum(cell.templates for cell in noise.cells)
        chance = noise.p_value_under(law, unfollowed.grid_two_f)
        inquiry = Inquiry(self.lines, self.prior, self.seed, trials, chance, may_free=may_free)
        try:
            data = AtTemplate.read(unfollowed.template, swept.cell, read)
            if not swept.cell.setup.wanders:
                inquiry = replace(inquiry, chance=None) if is_beside_a_line else inquiry
                return self._to_coherence(unfollowed, data, swept.cell, read, inquiry)
            found = along_its_path(unfollowed, data, inquiry, noise.threshold_under(law))
            if found.verdict != UNEXPLAINED or not may_free:
                return found
            freed = self._to_coherence(unfollowed, data, swept.cell, read, inquiry)
            return freed if freed.survives else found
        except FAULTS as fault:
            why = f"It could not be followed up: {reason_for(fault)}"
            return replace(unfollowed, columns={"why": why, "flags": "incomplete"})

    def _to_coherence(
        self, outlier: Outlier, data: AtTemplate, swept: Cell, read: Reader, inquiry: Inquiry
    ) -> Outlier:
        fit = self._climbed(data)
        if fit.loudest.power > _VERY_LOUD:
            data = AtTemplate.read(_template_of(fit, data), swept, read)
            fit = self._climbed(data)
        found = judge(fit, inquiry)
        if found.survives and not found.path and _fills_its_box(found.fit, data):
            found = replace(found, is_ambiguous=True)

        best = data.candidate_at(found.offsets)
        samples = samples_of(found, data)
        columns = rows.verdict_columns(found) | dict(best.values) | {"two_f": found.two_f}
        columns |= error_columns(found, samples, best)
        conditions = rows.flag_conditions(found, self.prior)
        columns["flags"] = flags.raised({"vetoed": not found.verdict.may_be_a_star} | conditions)
        columns["vetoed"] = found.verdict.word == LINE or bool(found.checks and found.checks.vetoed)
        outlier = replace(outlier, verdict=found.verdict.word, columns=columns, follow_up=found)
        if not found.verdict.may_be_a_star:
            return replace(outlier, template=_template_of(fit, data))

        errors = {name: error for name in best.values if (error := columns.get(f"{name}_std"))}
        details = details_of(best, solution.par_text(found, best, errors), samples, found.track)
        # A star in another place is seen from the source's where the first fit found it.
        is_elsewhere = "place" in found.verdict.freed or not found.survives
        return replace(
            outlier,
            template=_template_of(fit, data) if is_elsewhere else data.template_at(found.offsets),
            power=found.power,
            reach=found.reach,
            path=path_of(found, best),
            details=details | {"ladder": views.ladder_of(found)},
        )

    def _climbed(self, data: AtTemplate) -> CoherentFit:
        orbit = data.cell.removed_orbit
        return climbed(PhaseModel(data.band, None, orbit, orbit), data.box(self.widths))


def _template_of(fit: CoherentFit, data: AtTemplate) -> np.ndarray:
    return data.template_at(fit.model.by_name(fit.loudest.offsets))


def _fills_its_box(fit: CoherentFit, data: AtTemplate) -> bool:
    """Whether only the follow-up's own box bounds its frequency, and so its errors. In a small part
    of an orbit, another orbit and frequency make nearly the same wave."""
    orbits = data.cell.setup.orbit
    if not orbits:
        return False
    whole = {
        f"{name}_offset": np.ptp(ends) / 2
        for name, ends in zip(ORBIT_NAMES, orbits.bounds, strict=True)
    }
    whole[FREQUENCY.name] = data.band.reach
    box = fit.box
    half_widths = np.maximum(box.half_widths, [whole.get(term.name, 0) for term in box.terms])
    opened = Box.about(box.terms, fit.offsets, half_widths * box.is_free)
    sigmas = np.sqrt(np.diag(peak_covariance(fit.near, opened))) * opened.steps[opened.is_free]
    is_cut = 2 * box.half_widths[box.is_free] < half_widths[box.is_free]
    return bool(np.any(is_cut & (sigmas > box.half_widths[box.is_free] / 2)))
