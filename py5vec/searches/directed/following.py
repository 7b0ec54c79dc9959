"""One peak's follow-up: to full coherence, or along its best path if the spin wanders.

In its cell's spectra a signal drifts, and a loud one passes for noise. So the data are heterodyned
again at the peak itself. There it is a narrow line, which is measured rightly and quickly.
"""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates import sidebands, vetoes
from py5vec.candidates.judge import Death, Followed, follow, wider
from py5vec.candidates.known_lines import Lines
from py5vec.errors import InputError
from py5vec.inference.priors import Prior
from py5vec.searches import flags
from py5vec.searches.directed import uncertainty
from py5vec.searches.directed.cells import Cell
from py5vec.searches.directed.outliers import Outlier, bins_of
from py5vec.searches.directed.path import best_path
from py5vec.searches.directed.ranges import ORBIT_NAMES, SPIN_NAMES, carried
from py5vec.searches.directed.screening import worst_loss
from py5vec.searches.directed.swept import FAULTS, Reader, Swept, reason_for, spectra_of
from py5vec.searches.follow_up.rows import flag_conditions, verdict_columns
from py5vec.spectra.band import Band
from py5vec.spectra.candidate import Candidate
from py5vec.spectra.posterior import conflicts_with
from py5vec.spectra.terms import ORBIT_TERMS, SPIN_TERMS, Box
from py5vec.spectra.track import Track
from py5vec.storage import Record

_VERY_LOUD = 1e4  # a 2F from which even the grid's small error lets a signal distort the weights
# A signal keeps all of its sum above the noise when its own phase is removed, but for small changes
# in the weights. A line that an orbit sweeps across the band turns into bursts, and keeps little.
_LEAST_KEPT = 0.7
_ORBIT_TERMS = ORBIT_TERMS[: len(ORBIT_NAMES)]


@dataclass(frozen=True, eq=False)
class _AtTemplate:
    """A `band` from which the whole phase of a `template` is removed. `cell` is that template's."""

    template: np.ndarray
    cell: Cell
    band: Band

    @classmethod
    def read(cls, template: np.ndarray, swept: Cell, read: Reader) -> "_AtTemplate":
        cell = swept.at(template)
        return cls(template, cell, spectra_of(cell, read))

    def template_at(self, offsets: dict[str, np.ndarray]) -> np.ndarray:
        """From a follow-up's offsets, by the names of their terms, to the source's own epochs."""
        held = np.zeros(np.shape(offsets[SPIN_TERMS[0].name]))
        of_spin = np.stack([offsets.get(term.name, held) for term in SPIN_TERMS], axis=-1)
        spin = self.cell.template(of_spin, self.band)
        if not (orbit := self.cell.removed_orbit):
            return spin
        period, asini, node = (offsets.get(term.name, held) for term in _ORBIT_TERMS)
        turns = round((orbit.ascending_node_gps - self.template[-1]) / orbit.period)
        of_orbit = np.stack([period, asini, node - turns * period], axis=-1)
        return np.concatenate([spin, self.template[len(SPIN_NAMES) :] + of_orbit], axis=-1)

    def best_template(self, found: Followed) -> np.ndarray:
        names = [term.name for term in found.box.terms]
        return self.template_at(dict(zip(names, found.offsets, strict=True)))

    def track(self, path: np.ndarray) -> Track:
        """As the sweep sees it, with a phase and amplitudes of its own in each segment. The `path`
        is the Hz by which it is off the template in each."""
        band, tiling = self.band, self.cell.tiling(self.band)
        candidate = Candidate(band, self.cell.offsets(self.template, band))

        def phase(times: np.ndarray) -> np.ndarray:
            segment = np.searchsorted(tiling.edges[1:-1], times, side="right")
            of_path = 2 * np.pi * path[segment] * (times - tiling.middles[segment])
            return np.asarray(candidate.phase(times - band.reference) + of_path)

        mismatch = worst_loss(self.cell.setup)
        return Track.of_bands([band], phase, edges=tiling.edges, mismatch=mismatch)


@dataclass(frozen=True)
class FollowUp:
    """How outliers are followed. `widths` are those of the source's whole ranges of spin-down."""

    widths: tuple[float, float]
    lines: Lines
    prior: Prior
    seed: int

    def outlier(self, swept: Swept, peak: int, read: Reader, threshold: float) -> Outlier:
        unfollowed = Outlier(
            grid_two_f=float(swept.two_f[peak]),
            segments=swept.summary.segments,
            in_noise=swept.summary.noise.law.mean,
            template=swept.templates[peak],
            lit=bins_of(swept, [peak]),
            shares=swept.summary.sensitivity.shares,
        )
        how = self._along_its_path if swept.cell.setup.wanders else self._to_coherence
        try:
            return how(unfollowed, swept.cell, read, threshold)
        except FAULTS as fault:
            why = f"It could not be followed up: {reason_for(fault)}"
            return replace(unfollowed, columns={"why": why, "flags": "incomplete"})

    def _along_its_path(
        self, outlier: Outlier, swept: Cell, read: Reader, threshold: float
    ) -> Outlier:
        """A wandering wave keeps no phase between segments, so there is no ladder to climb."""
        data = _AtTemplate.read(outlier.template, swept, read)
        tiling, spin = data.cell.tiling(data.band), outlier.template[: len(SPIN_NAMES)]
        offsets, two_f = best_path(data.band, tiling, data.cell.ranges, spin)
        track, orbit = data.track(offsets), data.cell.removed_orbit
        verdicts = vetoes.examine(track, self.lines)
        death = _death_of_path(outlier, float(two_f.sum()), verdicts)
        # A path can follow a line's drift, and then has nearly all of its power. So a line that
        # fits better at all counts as better, with no allowance for the mismatch.
        death = death or _death_by_line(replace(track, mismatch=0.0), threshold)
        is_sideband = (
            not death and orbit and sidebands.is_orbital(track, orbit.period, tiling.length)
        )
        columns = verdicts.columns() | {"vetoed": verdicts.vetoed} | death
        conditions = {
            "vetoed": death,
            "out_of_range": is_sideband,
            "line_like": not death and verdicts.is_line_like,
            "prior_conflict": not death and conflicts_with(self.prior, track),
        }
        columns["flags"] = flags.raised(conditions)
        elapsed = tiling.middles - swept.setup.reference_gps
        frequencies = offsets + [carried(spin, seconds)[0] for seconds in elapsed]
        path = np.column_stack([tiling.middles, frequencies, two_f])[two_f > 0]
        return replace(outlier, survives=not death, columns=columns, path=path)

    def _to_coherence(
        self, outlier: Outlier, swept: Cell, read: Reader, threshold: float
    ) -> Outlier:
        data = _AtTemplate.read(outlier.template, swept, read)
        found = self._follow(data)
        if found.two_f > _VERY_LOUD:
            data = _AtTemplate.read(data.best_template(found), swept, read)
            found = self._follow(data)
        # One that died before the vetoes is put to them as the sweep saw it.
        straight = np.zeros(data.cell.tiling(data.band).count)
        verdicts = found.verdicts or vetoes.examine(data.track(straight), self.lines)
        if found.survives and (death := _death_by_line(data.track(straight), threshold)):
            first = found.stages[0].segments
            found = replace(found, death=Death(first, "vetoes", death["why"]), posterior=None)
        return replace(
            outlier,
            template=data.best_template(found),
            survives=found.survives,
            columns=self._columns(found, data) | verdicts.columns() | {"vetoed": verdicts.vetoed},
            follow_up=found,
        )

    def _follow(self, data: _AtTemplate) -> Followed:
        def within(box: Box) -> Followed:
            orbit = data.cell.removed_orbit
            found = follow(
                data.band, box, lines=self.lines, prior=self.prior, seed=self.seed, orbit=orbit
            )
            return found.searched_within(np.inf)  # the sweep covered its sidebands too

        box = self._box(data)
        found = within(box)
        if found.is_out_of_range:
            with contextlib.suppress(InputError):  # the first keeps its flag
                return within(wider(box))
        return found

    def _box(self, data: _AtTemplate) -> Box:
        """No wider than the source's ranges need, so that a value that is held stays held."""
        cell, band, template = data.cell, data.band, data.template
        setup, tiling = cell.setup, cell.tiling(band)
        first, second = self.widths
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

    def _columns(self, found: Followed, data: _AtTemplate) -> Record:
        row = verdict_columns(found) | {"two_f": found.two_f}
        conditions = {"vetoed": not found.survives} | flag_conditions(found, self.prior)
        if found.posterior:
            samples = found.posterior.samples
            row |= {"h0_mean": float(samples["h0"].mean()), "h0_std": float(samples["h0"].std())}
            if not found.is_ambiguous:
                templates = data.template_at(samples)
                errors = np.std(templates - templates[0], axis=0).tolist()
                names = (f"{name}_std" for name in (*SPIN_NAMES, *ORBIT_NAMES))
                row |= dict(zip(names, errors, strict=False))
        return row | {"flags": flags.raised(conditions)}


def _death_of_path(outlier: Outlier, measured_again: float, verdicts: vetoes.Verdicts) -> Record:
    """Its columns `died_of` and `why`, or none if it survives."""
    in_sweep = outlier.grid_two_f
    if measured_again - outlier.in_noise < _LEAST_KEPT * (in_sweep - outlier.in_noise):
        why = f"its sum of 2F falls from {in_sweep:.0f} to {measured_again:.0f} at its own template"
        return {"died_of": "growth", "why": why}
    if verdicts.vetoed:
        return {"died_of": "vetoes", "why": verdicts.reason}
    return {}


def _death_by_line(track: Track, threshold: float) -> Record:
    """A line lifts thousands of templates a little, and noise lifts some of those the rest of the
    way. So a peak must still be an outlier once any line along its track is taken out."""
    cleaned = vetoes.without_certain_lines(track)
    if not cleaned or (left := cleaned.fit().total.value) >= threshold:
        return {}
    why = f"without an instrumental line its sum of 2F is {left:.0f}, which is below the threshold"
    return {"died_of": "vetoes", "why": why}
