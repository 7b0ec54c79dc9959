"""One peak's follow-up: to full coherence, or along its best path if the spin wanders."""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates import exports, history, rows, sidebands, solution, views, wander
from py5vec.candidates.fit import CoherentFit, climbed
from py5vec.candidates.followed import Followed, Inquiry
from py5vec.candidates.judge import judge
from py5vec.candidates.judge_of_tracks import JudgedTrack, judge_track
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import LINE, NOISE, UNEXPLAINED, WORTH_FREEDOMS, Verdict
from py5vec.errors import InputError
from py5vec.inference.priors import Prior
from py5vec.model.candidate import Candidate
from py5vec.model.times import DAY
from py5vec.scan.axes.orbit import ORBIT_NAMES
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.scan.box import Box, Templates, pick
from py5vec.scan.near.posterior import peak_covariance
from py5vec.scan.noise.clumps import SearchNoise
from py5vec.scan.noise.hierarchy import HierarchyNoise
from py5vec.scan.paths.recovered import recovered_path
from py5vec.scan.sums.resampling import SegmentSpectra, frequencies_needed
from py5vec.searches import flags
from py5vec.searches.directed.cell import Cell, Reader
from py5vec.searches.directed.outliers.at_template import AtTemplate
from py5vec.searches.directed.outliers.further_spins import louder_track
from py5vec.searches.directed.outliers.in_the_sky import climbed_in_the_sky
from py5vec.searches.directed.outliers.outlier import Outlier
from py5vec.searches.directed.survivor import Survivor
from py5vec.searches.directed.swept import FAULTS, PATH, SweptCell, reason_for
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.track import Track
from py5vec.storage import Record

_VERY_LOUD = 1e4  # a 2F from which even the grid's small error lets a signal distort the weights
# A batch is judged alone, so its freedoms pay for the templates of a wide search of so many.
_BATCHES_ASSUMED = 1000
# A signal keeps all of its sum above the noise when its phase is removed, but for small changes
# in the weights. A line that an orbit sweeps across the band turns into bursts, and keeps little.
_LEAST_KEPT = 0.7
# Times an outlier's power, which a star on another track must hold: a steady one, or any other.
_AS_MUCH, _CLEARLY_MORE = 0.95, 1.2


@dataclass(frozen=True)
class FollowUp:
    """How outliers are followed. `widths` are those of the source's whole ranges of spin-down."""

    read: Reader
    widths: tuple[float, float]
    lines: Lines
    prior: Prior
    seed: int

    def outlier(
        self,
        swept: SweptCell,
        peak: int,
        noise: SearchNoise,
        may_free: bool,
        is_beside_a_line: bool,
    ) -> Outlier:
        """`noise` is that of all that its batch searched."""
        unfollowed = _unfollowed(swept, pick(swept.templates, peak), swept.bins_of([peak]))
        chance = noise.p_value_of(unfollowed.sum_two_f, unfollowed.null)
        inquiry = self._inquiry(noise, chance, may_free)
        try:
            data = AtTemplate.read(unfollowed.template, swept.cell, self.read)
            if not swept.cell.setup.scan.has_paths:
                inquiry = replace(inquiry, chance=None) if is_beside_a_line else inquiry
                found = self._to_coherence(unfollowed, data, inquiry, swept.cell)
                return self._as_a_steady_star(found, unfollowed, inquiry, swept.cell)
            found = _along_its_path(unfollowed, data, inquiry, noise.threshold_for(unfollowed.null))
            if found.verdict != UNEXPLAINED or not may_free:
                return found
            freed = self._to_coherence(unfollowed, data, inquiry, swept.cell)
            return freed if freed.survives else found
        except FAULTS as fault:
            return _with_no_verdict(unfollowed, fault)

    def survivor(self, swept: SweptCell, found: Survivor, noise: HierarchyNoise) -> Outlier:
        """Of the quick ladder. It is followed from the top of that, as if its sweep had been
        coherent."""
        outlier = _unfollowed(swept, found.template, swept.bin_of(found))
        outlier = replace(outlier, coherent_two_f=found.two_f)
        inquiry = self._inquiry(noise, noise.coherent.p_value(found.two_f), may_free=True)
        setup = replace(swept.cell.setup, coherence_days=swept.cell.setup.segments.span / DAY)
        cell = replace(swept.cell, setup=setup)
        try:
            data = AtTemplate.read(found.template, cell, self.read)
            followed = self._to_coherence(outlier, data, inquiry, cell)
            return self._as_a_steady_star(followed, outlier, inquiry, swept.cell)
        except FAULTS as fault:
            return _with_no_verdict(outlier, fault)

    def _as_a_steady_star(
        self, found: Outlier, unfollowed: Outlier, inquiry: Inquiry, cell: Cell
    ) -> Outlier:
        """In place of one that is unexplained or needed much freedom, if a steady star with another
        spin-down holds as much power."""
        if not found.may_be_a_star or _is_steady(found) or cell.setup.orbit_axis:
            return found
        if not inquiry.may_free or not (track := louder_track(unfollowed, cell, self.read)):
            return found
        _, second = self.widths
        with contextlib.suppress(InputError):  # the data may not reach so far
            data = AtTemplate.read(track, cell, self.read)
            other = replace(self, widths=(math.inf, second))._to_coherence(
                unfollowed, data, inquiry, cell
            )
            needed = _AS_MUCH if _is_steady(other) else _CLEARLY_MORE
            if other.survives and other.power > needed * found.power:
                return other
        return found

    def _inquiry(self, noise: SearchNoise, chance: float, may_free: bool) -> Inquiry:
        trials = _BATCHES_ASSUMED * sum(one.templates for one in noise.sweeps)
        return Inquiry(self.lines, self.prior, self.seed, trials, chance, may_free=may_free)

    def _to_coherence(
        self, outlier: Outlier, data: AtTemplate, inquiry: Inquiry, cell: Cell
    ) -> Outlier:
        if cell.setup.sky:
            is_quiet = (inquiry.chance or 0) >= WORTH_FREEDOMS
            data, fit = climbed_in_the_sky(data, cell, self.read, is_quiet)
        elif (fit := self._climbed(data)).loudest.power > _VERY_LOUD:
            data = AtTemplate.read(_template_of(fit, data), data.cell, self.read)
            fit = self._climbed(data)
        found = judge(fit, inquiry)
        if found.survives and _may_be_elsewhere(found, data, cell):
            found = replace(found, is_ambiguous=True)

        best = data.candidate_at(found.offsets)
        samples = data.samples_of(found)
        columns = rows.verdict_columns(found) | dict(best.values) | {"two_f": found.two_f}
        columns |= _error_columns(found, samples, best)
        conditions = rows.flag_conditions(found, self.prior)
        columns["flags"] = flags.raised({"vetoed": not found.verdict.may_be_a_star} | conditions)
        columns["vetoed"] = found.verdict.word == LINE or bool(found.checks and found.checks.vetoed)
        outlier = replace(outlier, verdict=found.verdict.word, columns=columns, follow_up=found)
        if not found.verdict.may_be_a_star:
            return replace(outlier, template=_template_of(fit, data))

        errors = {name: error for name in best.values if (error := columns.get(f"{name}_std"))}
        details = _details_of(best, solution.par_text(found, best, errors), samples, found.track)
        # A star in another place is seen from the source's where the first fit found it.
        is_elsewhere = ("place" in found.verdict.freed and not cell.setup.sky) or not found.survives
        if path := found.path and found.path.found:
            rows_of_path = _path_through(best, path.middles, path.hertz, path.two_f)
            outlier = replace(outlier, path=rows_of_path)
        return replace(
            outlier,
            template=_template_of(fit, data) if is_elsewhere else data.template_at(found.offsets),
            power=found.power,
            reach=found.reach,
            details=details | {"ladder": views.ladder_of(found)},
        )

    def _climbed(self, data: AtTemplate) -> CoherentFit:
        orbit = data.cell.removed_orbit
        return climbed(PhaseModel(data.band, None, orbit, orbit), data.box(self.widths))


def _is_steady(outlier: Outlier) -> bool:
    """A signal whose fit is sure, and needed no more than a wider range of its spin."""
    freed = set(outlier.columns.get("freed", "").split()) - {"second_spin_down", "calibration"}
    return bool(outlier.survives) and not freed and "ambiguous" not in outlier.columns["flags"]


def _unfollowed(swept: SweptCell, template: Templates, bins: np.ndarray) -> Outlier:
    return Outlier(
        sum_two_f=float(bins["sum_two_f"][0]),
        segments=swept.summary.segments,
        null=swept.summary.null,
        template=template,
        bins=bins,
        weight_in_time=swept.summary.sensitivity.weight_in_time,
    )


def _with_no_verdict(outlier: Outlier, fault: Exception) -> Outlier:
    why = f"It could not be followed up: {reason_for(fault)}"
    return replace(outlier, columns={"why": why, "flags": "incomplete"})


def _template_of(fit: CoherentFit, data: AtTemplate) -> Templates:
    return data.template_at(fit.model.by_name(fit.loudest.offsets))


def _may_be_elsewhere(found: Followed, data: AtTemplate, cell: Cell) -> bool:
    """Whether a signal's true values may be far beyond its errors. In the sky, a path can make up
    for a wrong place. And if a line led the ladder, the places round the line were all it tried."""
    if cell.setup.sky:
        return bool(found.path) or "line" in found.verdict.freed
    return not found.path and _fills_its_box(found.fit, data)


def _fills_its_box(fit: CoherentFit, data: AtTemplate) -> bool:
    """Whether only the follow-up's box bounds its frequency, and so its errors. In a small part
    of an orbit, another orbit and frequency make nearly the same wave."""
    orbits = data.cell.setup.orbit_ranges
    if not orbits:
        return False
    box, whole = fit.box, orbits.by_name(orbits.half_widths) | {"frequency": data.band.reach}
    half_widths = np.maximum(box.half_widths, [whole.get(name, 0) for name in box.ranges])
    opened = Box.about(box.terms, fit.offsets, half_widths * box.is_free)
    sigmas = np.sqrt(np.diag(peak_covariance(fit.near, opened))) * opened.steps[opened.is_free]
    is_cut = 2 * box.half_widths[box.is_free] < half_widths[box.is_free]
    return bool(np.any(is_cut & (sigmas > box.half_widths[box.is_free] / 2)))


def _along_its_path(
    outlier: Outlier, data: AtTemplate, inquiry: Inquiry, threshold: float
) -> Outlier:
    """A wandering wave keeps no phase between segments, so there is no ladder to climb."""
    scan = data.cell.scan(data.band)
    spin = {name: outlier.template[name] for name in scan.names}
    spectra = SegmentSpectra(data.band, scan, frequencies_needed(data.band, scan, data.cell.box))
    hertz, two_f = recovered_path(spectra, data.cell.box, spin)
    best, track = data.candidate_at({}), data.track(hertz)
    columns: Record = dict(best.values) | {"two_f": float(two_f.sum()), "flags": ""}
    assert inquiry.chance is not None
    if inquiry.chance >= WORTH_FREEDOMS:
        return replace(outlier, verdict=NOISE, columns=columns | Verdict(NOISE).columns())

    judged, test = judge_track(track, inquiry.lines, inquiry.chance, threshold), "vetoes"
    if two_f.sum() - outlier.null.mean < _LEAST_KEPT * (outlier.sum_two_f - outlier.null.mean):
        judged, test = _having_faded(judged, outlier, float(two_f.sum()), threshold), "growth"
    verdict, checks = judged.verdict, judged.checks
    columns |= verdict.columns() | checks.columns()
    columns |= {"vetoed": checks.vetoed or verdict.word == LINE}
    conditions: dict[str, object] = {"vetoed": not verdict.may_be_a_star}
    conditions["unexplained"] = verdict.word == UNEXPLAINED
    samples: dict[str, np.ndarray] = {}
    if verdict.is_signal:
        found, orbit = wander.amplitudes_along(track, inquiry.prior, inquiry.seed), best.orbit
        samples = found.samples
        columns |= {"h0_mean": float(samples["h0"].mean()), "h0_std": float(samples["h0"].std())}
        conditions |= checks.doubts(inquiry.chance) | {"prior_conflict": found.conflicts_with_prior}
        is_sideband = orbit and sidebands.is_orbital(track, orbit.period, scan.segments.length)
        conditions["out_of_range"] = is_sideband
    else:
        columns["died_of"] = test
    columns["flags"] = flags.raised(conditions)
    outlier = replace(outlier, verdict=verdict.word, columns=columns)
    if not verdict.may_be_a_star:
        return outlier
    return replace(
        outlier,
        power=float(two_f.sum()) - outlier.null.mean,
        path=_path_through(best, scan.segments.middles, hertz, two_f),
        details=_details_of(best, exports.par_text(best, {}), samples, track),
    )


def _having_faded(
    judged: JudgedTrack, outlier: Outlier, again: float, threshold: float
) -> JudgedTrack:
    """Whose sum of 2F is far lower when it is measured `again`."""
    if judged.verdict.word == LINE:
        return judged
    why = f"its sum of 2F falls from {outlier.sum_two_f:.0f} to {again:.0f} at its own template"
    return replace(judged, verdict=Verdict(UNEXPLAINED if again > threshold else NOISE, why))


def _error_columns(found: Followed, samples: dict[str, np.ndarray], best: Candidate) -> Record:
    """The errors of the spin and the node depend on their epoch, so they are taken from samples.
    A path has none. Its errors are of a straight line, and are for the epoch of its fit."""
    row = rows.error_columns(found)
    for name in (*SPIN_NAMES, *ORBIT_NAMES):
        if f"{name}_std" in row and name in samples:
            row[f"{name}_std"] = float(np.sqrt(np.mean((samples[name] - best.value(name)) ** 2)))
    if found.path and "frequency_std" in row:
        elapsed = best.reference_gps - found.model.reference
        row["frequency_std"] = math.hypot(row["frequency_std"], row["spin_down_std"] * elapsed)
    return row


def _path_through(
    straight: Candidate, times: np.ndarray, hertz: np.ndarray, two_f: np.ndarray
) -> np.ndarray:
    """A `PATH` that is so many `hertz` from a straight track at those times."""
    frequency, first, second = (straight.value(name) for name in SPIN_NAMES)
    elapsed = times - straight.reference_gps
    on_track = frequency + first * elapsed + second * elapsed**2 / 2
    return np.array(list(zip(times, on_track + hertz, two_f, strict=True)), PATH)[two_f > 0]


def _details_of(best: Candidate, par: str, samples: dict[str, np.ndarray], track: Track) -> Record:
    return {
        "best": best.record(),
        "par": par,
        "samples": {name: values.tolist() for name, values in samples.items()},
        "history": history.history_of(track),
    }
