"""From one listed candidate and the data to its row, and to a survivor's posterior."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from py5vec.candidates import solution
from py5vec.candidates.fit import CoherentFit, Located, located, measured
from py5vec.candidates.followed import Followed, Inquiry
from py5vec.candidates.judge import judge
from py5vec.candidates.known_lines import Lines, known_lines
from py5vec.errors import InputError, collected_warnings, warn
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.loaders.given import GivenData
from py5vec.model.candidate import PARAMETERS, Candidate
from py5vec.model.detectors import network_name
from py5vec.model.series import CorrectedSeries
from py5vec.scan.box import Box
from py5vec.searches.follow_up import rows
from py5vec.searches.follow_up.data import band_of, runs_in, series_of
from py5vec.searches.follow_up.table import TABLE
from py5vec.searches.quality import Quality
from py5vec.searches.result import Result, amended, own_seed
from py5vec.spectra.noise import INDEPENDENT
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.terms import ALPHA, ORBIT_TERMS, SKY_TERMS, SPIN_TERMS

_LOUD = 500  # 2F. A weaker signal cannot move the measured noise by a per cent
_DRIFTING = INDEPENDENT  # Fourier bins: those of one chunk, in which the noise is measured
# The values that a box is cut to, so that it holds no template that cannot be.
_POSSIBLE = {"delta": (-math.pi / 2, math.pi / 2), "asini": (1e-9, 1e5), "eccentricity": (0, 0.95)}


@dataclass(frozen=True, eq=False)
class FollowUpResult(Result):
    """One row. `best` is the loudest template of the box, and `best.pulsar` its timing model.
    A survivor has `samples` of h0, cosi, psi and each parameter that was searched."""

    best: Candidate
    samples: Mapping[str, np.ndarray]
    followed: Followed = field(repr=False)
    box: Candidate = field(repr=False)

    @property
    def par(self) -> str:
        """A par file of the `best` template, with its errors. Where the row has none, they are the
        half-widths of the box."""
        errors = {name: self.row[f"{name}_std"] or self.box.error(name) for name in PARAMETERS}
        return solution.par_text(self.followed, self.best, {k: e for k, e in errors.items() if e})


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
    series = [series_of(candidate, run) for run in runs_in(data, candidate)]
    prior = Prior.of(prior).without_sampling("the follow-up")
    return follow_in(candidate, series, known_lines(lines), prior, seed)


def follow_in(
    candidate: Candidate, series: Sequence[CorrectedSeries], lines: Lines, prior: Prior, seed: int
) -> FollowUpResult:
    """`series` are the candidate's own."""
    with collected_warnings() as said:
        origin, fit = candidate, measured(_located_from(candidate, candidate, series))
        if _may_pass_for_noise(fit):
            origin = solution.moved(origin, fit.model.by_name(fit.loudest.offsets))
            origin = replace(origin, errors=candidate.errors)
            fit = measured(_located_from(origin, candidate, [series_of(origin, s) for s in series]))
        inquiry = Inquiry(
            lines,
            prior,
            own_seed(seed, candidate.name),
            ranges=fit.box,
            hertz=candidate.error("frequency"),
        )
        found = judge(fit, inquiry)
        band = found.model.band
        network = network_name(vector.detector for vector in band.vectors)
        of_data = Quality(band.pulsar, band.vectors).columns(network)
        if found.is_out_of_range:
            warn(f"{candidate.name}: the signal lies outside its box. Widen the box.")
        if abs(candidate.value("delta")) + candidate.error("delta") > math.pi / 2:
            warn(
                f"{candidate.name}: its box stops at the pole, and has only its own range of "
                "alpha. To search round the pole, list it at several values of alpha."
            )
    best, samples = solution.moved(origin, found.offsets), solution.samples_of(found, origin)
    row = amended(of_data, rows.candidate_row(found, best, prior))
    row |= {"name": candidate.name, "detectors": network, "p_value_corrected": found.p_value}
    row["prior"] = str(replace(prior, uniform_in=prior.amplitude_name("exact")))
    warnings = [*(text for vector in band.vectors for text in vector.warnings), *said]
    return FollowUpResult(TABLE.whole([row], warnings), best, samples, found, candidate)


def _located_from(
    origin: Candidate, candidate: Candidate, series: Sequence[CorrectedSeries]
) -> Located:
    """A candidate's box, in series from which the phase of `origin` is removed."""
    model = PhaseModel(band_of(origin, series), origin.reference_gps, origin.orbit, origin.orbit)
    return located(model, box_of(candidate, origin))


def _may_pass_for_noise(fit: CoherentFit) -> bool:
    """A loud signal that drifts through the band raises the noise that is measured along its way,
    and so lowers its own 2F. Heterodyned at its own parameters, it is too narrow for that."""
    low, high = fit.model.frequency_range(fit.loudest.offsets)
    return fit.loudest.power > _LOUD and (high - low) * fit.model.band.span > _DRIFTING


def box_of(candidate: Candidate, origin: Candidate) -> Box:
    """As offsets from the values of `origin`."""
    terms = (*SPIN_TERMS, *SKY_TERMS, *(ORBIT_TERMS if candidate.orbit else ()))
    middle, half_widths = np.zeros((2, len(terms)))
    for n, name in enumerate(PARAMETERS[: len(terms)]):
        least, most = _POSSIBLE.get(name, (-math.inf, math.inf))
        below = min(candidate.error(name), candidate.value(name) - least)
        above = min(candidate.error(name), most - candidate.value(name))
        middle[n] = candidate.value(name) - origin.value(name) + (above - below) / 2
        half_widths[n] = (above + below) / 2
    middle[terms.index(ALPHA)] = math.remainder(middle[terms.index(ALPHA)], math.tau)
    return Box.about(terms, middle, half_widths)
