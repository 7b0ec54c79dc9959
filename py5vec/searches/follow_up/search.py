"""From one listed candidate and the data to its row, and to a survivor's posterior."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.candidates import solution
from py5vec.candidates.boxes import box_of
from py5vec.candidates.fit import CoherentFit, measured
from py5vec.candidates.followed import Followed, Inquiry
from py5vec.candidates.history import history_of
from py5vec.candidates.judge import judge
from py5vec.candidates.known_lines import Lines, known_lines
from py5vec.candidates.views import ladder_of
from py5vec.errors import InputError, collected_warnings, warn
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.loaders.given import GivenData
from py5vec.model.candidate import PARAMETERS, Candidate
from py5vec.model.detectors import network_name
from py5vec.model.series import CorrectedSeries
from py5vec.options import checks_options
from py5vec.scan.box import Box
from py5vec.searches.assessment.quality import Quality
from py5vec.searches.follow_up import rows
from py5vec.searches.follow_up.data import extent_of, runs_in, series_of
from py5vec.searches.follow_up.locating import Heterodyne, Summit, from_the_phase_of, summit_of
from py5vec.searches.follow_up.table import TABLE
from py5vec.searches.follow_up.widths import completed
from py5vec.searches.hardware import Templates, offsets_of, with_injections_named
from py5vec.searches.result import Result, amended, own_seed
from py5vec.spectra.noise import INDEPENDENT
from py5vec.storage import Record

_LOUD = 500  # 2F. A weaker signal cannot move the measured noise by a per cent
_DRIFTING = INDEPENDENT  # Fourier bins: those of one chunk, in which the noise is measured


@dataclass(frozen=True, eq=False)
class FollowUpResult(Result):
    """One row. `best` is the loudest template of the box, and `best.pulsar` its timing model.
    A survivor has `samples` of h0, cosi, psi and each parameter that was searched."""

    best: Candidate
    samples: Mapping[str, np.ndarray]
    followed: Followed = field(repr=False)
    box: Candidate = field(repr=False)

    SEARCH = "follow_up"

    @property
    def par(self) -> str:
        """A par file of the `best` template, with its errors. Where the row has none, they are the
        half-widths of the box."""
        errors = {name: self.row[f"{name}_std"] or self.box.error(name) for name in PARAMETERS}
        return solution.par_text(self.followed, self.best, {k: e for k, e in errors.items() if e})

    @cached_property
    def history(self) -> Record:
        """Its 2F and its spectrogram against time, in each detector."""
        return history_of(self.followed.track)

    @property
    def ladder(self) -> Record:
        """Its sum of 2F at each coherence time."""
        return ladder_of(self.followed)

    def contents(self) -> Record:
        return self.attributes("best", "par", "samples", "history", "ladder")


@checks_options
def follow_up(
    candidate: Candidate,
    data: GivenData,
    *,
    lines: Any = None,
    prior: GivenPrior = None,
    seed: int = 0,
) -> FollowUpResult:
    """Follow one candidate to full coherence, and give its row of `follow_up.csv`.

    Parameters
    ----------
    candidate : Candidate
        Its parameters, and the box round them.
    data : files by detector, series, TimeSeries or HeterodynedData
        One of them, a list, or a dictionary by detector.
        Heterodyned data must hold its box.
    lines : path, frequencies in Hz, or a dictionary of them by detector, optional
        Known instrumental lines, for the vetoes.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
    seed : int
        Of all random draws. The same seed gives the workflow's numbers.

    Returns
    -------
    FollowUpResult
    """
    if not isinstance(candidate, Candidate):
        raise InputError(
            f"candidate is a {type(candidate).__name__}. Give a py5vec.Candidate, such as one of "
            "read_candidates(path).candidates."
        )
    runs = runs_in(data, candidate)

    def heterodyne(piece: Candidate) -> list[CorrectedSeries]:
        return [series_of(piece, run) for run in runs]

    prior = Prior.of(prior).without_sampling("the follow-up")
    return follow_in(candidate, heterodyne, extent_of(runs), known_lines(lines), prior, seed)


def follow_in(
    candidate: Candidate,
    heterodyne: Heterodyne,
    extent: tuple[float, float],
    lines: Lines,
    prior: Prior,
    seed: int,
) -> FollowUpResult:
    """The data have that `extent` in GPS time."""
    candidate = completed(candidate, *extent)
    with collected_warnings() as said:
        origin, fit = _fit_of(summit_of(candidate, heterodyne, *extent))
        inquiry = Inquiry(
            lines,
            prior,
            own_seed(seed, candidate.name),
            ranges=_ranges(candidate, origin, fit),
            hertz=float(fit.box.half_widths[0])
            if candidate.search
            else candidate.error("frequency"),
            has_the_whole_sky=bool(candidate.search and candidate.search.varies_the_sky),
        )
        found = judge(fit, inquiry)
        band = found.model.band
        network = network_name(vector.detector for vector in band.vectors)
        of_data = Quality(band.pulsar, band.vectors).columns(network)
        if found.is_out_of_range:
            warn(f"{candidate.name}: the signal lies outside its box. Widen the box.")
    best, samples = solution.moved(origin, found.offsets), solution.samples_of(found, origin)
    row = amended(of_data, rows.candidate_row(found, best, prior))
    row |= {"name": candidate.name, "detectors": network, "p_value_corrected": found.p_value}
    row["prior"] = str(replace(prior, uniform_in=prior.amplitude_name("exact")))
    warnings = [*(text for vector in band.vectors for text in vector.warnings), *said]
    box = _upright(fit, best) if candidate.search else candidate
    result = FollowUpResult(TABLE.whole([row], warnings), best, samples, found, box)
    return with_injections_named(result, Templates(paths={None: offsets_of(found)}))


def _fit_of(summit: Summit) -> tuple[Candidate, CoherentFit]:
    """And the template from which its offsets are counted."""
    fit = measured(summit.peak)
    if _may_pass_for_noise(fit):
        origin = solution.moved(summit.origin, fit.model.by_name(fit.loudest.offsets))
        summit = from_the_phase_of(origin, summit)
        fit = measured(summit.peak)
    return summit.origin, fit


def _may_pass_for_noise(fit: CoherentFit) -> bool:
    """A loud signal that drifts through the band raises the noise that is measured along its way,
    and so lowers its own 2F. Heterodyned at its own parameters, it is too narrow for that."""
    low, high = fit.model.frequency_range(fit.loudest.offsets)
    return fit.loudest.power > _LOUD and (high - low) * fit.model.band.span > _DRIFTING


def _ranges(candidate: Candidate, origin: Candidate, fit: CoherentFit) -> Box:
    """Beyond which a signal is out of range. A box from the metric bounds only what it holds."""
    box = box_of(candidate, origin)
    if not candidate.search:
        return box
    unbounded = np.where(fit.box.is_free, np.inf, 0.0)
    return Box(box.terms, box.low - unbounded, box.high + unbounded, box.steps)


def _upright(fit: CoherentFit, best: Candidate) -> Candidate:
    """With the half-widths that hold a tilted box."""
    box, model = fit.box, fit.model
    middle, ends = model.by_name(box.middle), model.by_name(box.middle + box.axes.T)
    widths = {name: float(np.abs(ends[name] - middle[name]).sum()) for name in middle}
    return replace(best, errors={name.removesuffix("_offset"): one for name, one in widths.items()})
