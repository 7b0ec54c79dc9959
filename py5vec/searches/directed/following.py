"""One peak's follow-up: to full coherence, or along its best path if the spin wanders."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from py5vec.candidates import exports, rows, sidebands, solution, views, wander
from py5vec.candidates.fit import CoherentFit, climbed
from py5vec.candidates.followed import Followed, Inquiry
from py5vec.candidates.judge import judge
from py5vec.candidates.judge_of_tracks import JudgedTrack, judge_track
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import LINE, NOISE, UNEXPLAINED, WORTH_FREEDOMS, Verdict
from py5vec.inference.priors import Prior
from py5vec.model.candidate import Candidate
from py5vec.searches import flags
from py5vec.searches.directed.at_template import AtTemplate
from py5vec.searches.directed.cells import Cell
from py5vec.searches.directed.noise import FALSE_ALARM, SearchNoise
from py5vec.searches.directed.outliers import Outlier, bins_of
from py5vec.searches.directed.path import best_path
from py5vec.searches.directed.ranges import ORBIT_NAMES, SPIN_NAMES
from py5vec.searches.directed.swept import FAULTS, Reader, Swept, reason_for
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.posterior import peak_covariance
from py5vec.spectra.terms import FREQUENCY, Box, carried
from py5vec.spectra.track import Track
from py5vec.storage import Record

_VERY_LOUD = 1e4  # a 2F from which even the grid's small error lets a signal distort the weights
_BLOCKS = 1000  # of a wide search. A block is judged alone, so its freedoms pay for so many
# A signal keeps all of its sum above the noise when its own phase is removed, but for small changes
# in the weights. A line that an orbit sweeps across the band turns into bursts, and keeps little.
_LEAST_KEPT = 0.7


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
        unfollowed = Outlier(
            grid_two_f=float(swept.two_f[peak]),
            segments=swept.summary.segments,
            in_noise=swept.summary.noise.law.mean,
            template=swept.templates[peak],
            bins=bins_of(swept, [peak]),
            shares=swept.summary.sensitivity.shares,
        )
        trials = _BLOCKS * sum(cell.templates for cell in noise.cells)
        chance = noise.p_value(unfollowed.grid_two_f)
        inquiry = Inquiry(self.lines, self.prior, self.seed, trials, chance, may_free=may_free)
        try:
            data = AtTemplate.read(unfollowed.template, swept.cell, read)
            if not swept.cell.setup.wanders:
                inquiry = replace(inquiry, chance=None) if is_beside_a_line else inquiry
                return self._to_coherence(unfollowed, data, swept.cell, read, inquiry)
            found = _along_its_path(unfollowed, data, inquiry, noise.threshold(FALSE_ALARM))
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
        samples = _samples_of(found, data)
        columns = rows.verdict_columns(found) | dict(best.values) | {"two_f": found.two_f}
        columns |= _error_columns(found, samples, dict(best.values))
        conditions = {"vetoed": not found.verdict.may_be_a_star} | rows.flag_conditions(
            found, self.prior
        )
        columns["flags"] = flags.raised(conditions)
        columns["vetoed"] = found.verdict.word == LINE or bool(found.checks and found.checks.vetoed)
        outlier = replace(outlier, verdict=found.verdict.word, columns=columns, follow_up=found)
        if not found.verdict.may_be_a_star:
            return replace(outlier, template=_template_of(fit, data))

        errors = {name: error for name in best.values if (error := columns.get(f"{name}_std"))}
        details = _details(best, solution.par_text(found, best, errors), samples, found.track)
        # A star in another place is seen from the source's where the first fit found it.
        is_elsewhere = "place" in found.verdict.freed or not found.survives
        return replace(
            outlier,
            template=_template_of(fit, data) if is_elsewhere else data.template_at(found.offsets),
            power=found.power,
            reach=found.reach,
            path=_path_of(found, best),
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


def _samples_of(found: Followed, data: AtTemplate) -> dict[str, np.ndarray]:
    """A signal's posterior, at the source's own epochs."""
    if not found.posterior:
        return {}
    drawn = found.posterior.samples
    samples = {name: values for name, values in drawn.items() if not name.endswith("_offset")}
    offsets = {name: np.full(len(drawn["h0"]), value) for name, value in found.offsets.items()}
    star = data.star_at(offsets | drawn)
    return samples | {name: values for name, values in star.items() if np.ptp(values)}


def _error_columns(found: Followed, samples: dict[str, np.ndarray], best: Record) -> Record:
    """The errors of the spin and the node depend on their epoch, so they are taken from samples."""
    row = {name.replace("_offset", ""): one for name, one in rows.error_columns(found).items()}
    if found.posterior:
        row["ln_bayes"] = found.posterior.ln_bayes
    for name in (*SPIN_NAMES, *ORBIT_NAMES):
        if f"{name}_std" in row and name in samples:
            row[f"{name}_std"] = float(np.sqrt(np.mean((samples[name] - best[name]) ** 2)))
    return row


def _path_of(found: Followed, straight: Candidate) -> np.ndarray:
    if not found.path:
        return np.empty(0)
    path, spin = found.path.found, np.array([straight.value(name) for name in SPIN_NAMES])
    return _path_rows(path.middles, spin, straight.reference_gps, found.path.hertz, path.two_f)


def _path_rows(
    times: np.ndarray, spin: np.ndarray, epoch: float, hertz: np.ndarray, two_f: np.ndarray
) -> np.ndarray:
    """As `Outlier.path`, for one that is so many `hertz` from a straight track."""
    frequencies = hertz + [carried(spin, seconds)[0] for seconds in times - epoch]
    return np.column_stack([times, frequencies, two_f])[two_f > 0]


def _details(best: Candidate, par: str, samples: dict[str, np.ndarray], track: Track) -> Record:
    return {
        "best": asdict(best),
        "par": par,
        "samples": {name: values.tolist() for name, values in samples.items()},
        "history": views.history_of(track),
    }


def _along_its_path(
    outlier: Outlier, data: AtTemplate, inquiry: Inquiry, threshold: float
) -> Outlier:
    """A wandering wave keeps no phase between segments, so there is no ladder to climb."""
    tiling, spin = data.cell.tiling(data.band), outlier.template[: len(SPIN_NAMES)]
    hertz, two_f = best_path(data.band, tiling, data.cell.ranges, spin)
    best, track = data.candidate_at({}), data.track(hertz)
    columns: Record = dict(best.values) | {"two_f": float(two_f.sum()), "flags": ""}
    assert inquiry.chance is not None
    if inquiry.chance >= WORTH_FREEDOMS:
        return replace(outlier, verdict=NOISE, columns=columns | Verdict(NOISE).columns())

    judged, test = judge_track(track, inquiry.lines, inquiry.chance, threshold), "vetoes"
    if two_f.sum() - outlier.in_noise < _LEAST_KEPT * (outlier.grid_two_f - outlier.in_noise):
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
        conditions["out_of_range"] = orbit and sidebands.is_orbital(
            track, orbit.period, tiling.length
        )
    else:
        columns["died_of"] = test
    columns["flags"] = flags.raised(conditions)
    outlier = replace(outlier, verdict=verdict.word, columns=columns)
    if not verdict.may_be_a_star:
        return outlier
    return replace(
        outlier,
        power=float(two_f.sum()) - outlier.in_noise,
        path=_path_rows(tiling.middles, spin, best.reference_gps, hertz, two_f),
        details=_details(best, exports.par_text(best, {}), samples, track),
    )


def _having_faded(
    judged: JudgedTrack, outlier: Outlier, again: float, threshold: float
) -> JudgedTrack:
    """Whose sum of 2F is far lower when it is measured `again`."""
    if judged.verdict.word == LINE:
        return judged
    why = f"its sum of 2F falls from {outlier.grid_two_f:.0f} to {again:.0f} at its own template"
    return replace(judged, verdict=Verdict(UNEXPLAINED if again > threshold else NOISE, why))
