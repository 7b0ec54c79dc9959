"""From one listed candidate and the data to its row, and to a survivor's posterior."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from py5vec.candidates import exports
from py5vec.candidates.judge import Followed, Located, judged, located, measured
from py5vec.candidates.known_lines import Lines, known_lines
from py5vec.errors import collected_warnings, warn
from py5vec.inference.priors import Prior
from py5vec.model.candidate import PARAMETERS, Candidate
from py5vec.model.detectors import network_name
from py5vec.model.retiming import fit_lines
from py5vec.model.series import BandSeries, CorrectedSeries
from py5vec.searches.follow_up import rows
from py5vec.searches.follow_up.data import Run, band_of, series_of
from py5vec.searches.follow_up.table import TABLE
from py5vec.searches.quality import Quality
from py5vec.searches.result import Result, amended, own_seed
from py5vec.spectra.noise import INDEPENDENT
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.posterior import phase_residual
from py5vec.spectra.terms import ALPHA, ORBIT_TERMS, SKY_TERMS, SPIN_TERMS, Box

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

    @property
    def par(self) -> str:
        """A par file of the `best` template, with its errors. Where the row has none, they are the
        half-widths of the box."""
        found, sigmas = self.followed, {}
        for name, half_width in zip(PARAMETERS, found.box.half_widths, strict=False):
            if half_width:
                sigmas[name] = self.row[f"{name}_std"] or half_width
        text = exports.par_text(self.best, sigmas)
        if found.is_ambiguous or not found.survives:  # its phase is unknown even amid its data
            return text
        residual = phase_residual(found.two_f, found.box, self.best.value("frequency"))
        return text + fit_lines(found.model.band.ends, residual)


def follow_up(
    candidate: Candidate,
    data: Iterable[BandSeries | CorrectedSeries],
    *,
    lines: Any = None,
    prior: Prior | None = None,
    seed: int = 0,
) -> FollowUpResult:
    """Follow one candidate to full coherence, and give its row of `follow_up.csv`.

    `data` are band series, or corrected series that hold its box. The options are those of
    `narrowband_search`.
    """
    series = [series_of(candidate, run) for run in _as_runs(data)]
    return follow_in(candidate, series, known_lines(lines), prior or Prior(), seed)


def _as_runs(data: Iterable[BandSeries | CorrectedSeries]) -> Sequence[Run]:
    corrected: list[Run] = []
    blocks: dict[str, list[BandSeries]] = {}
    for series in data:
        if isinstance(series, CorrectedSeries):
            corrected.append(series)
        else:
            blocks.setdefault(series.detector, []).append(series)
    return [*corrected, *blocks.values()]


def follow_in(
    candidate: Candidate, series: Sequence[CorrectedSeries], lines: Lines, prior: Prior, seed: int
) -> FollowUpResult:
    """`series` are the candidate's own."""
    with collected_warnings() as said:
        origin, peak = candidate, _located_from(candidate, candidate, series)
        if _may_pass_for_noise(peak):
            origin = replace(rows.best_fit(origin, peak.offsets), errors=candidate.errors)
            peak = _located_from(origin, candidate, [series_of(origin, one) for one in series])
        found = judged(measured(peak), lines, prior, own_seed(seed, candidate.name))
        band = found.model.band
        network = network_name(vector.detector for vector in band.vectors)
        of_data = Quality(band.pulsar, band.vectors).columns(network)
        if found.is_out_of_range:
            warn(f"{candidate.name}: a louder signal lies just outside its box. Widen the box.")
        if abs(candidate.value("delta")) + candidate.error("delta") > math.pi / 2:
            warn(
                f"{candidate.name}: its box stops at the pole, and has only its own range of "
                "alpha. To search round the pole, list it at several values of alpha."
            )
    best, samples = rows.best_fit(origin, found.offsets), rows.absolute_samples(origin, found)
    row = amended(of_data, rows.candidate_row(found, best, samples, prior))
    row |= {"name": candidate.name, "detectors": network, "p_value_corrected": found.p_value}
    row["prior"] = str(replace(prior, uniform_in="h0"))
    warnings = [*(text for vector in band.vectors for text in vector.warnings), *said]
    return FollowUpResult(TABLE.whole([row], warnings), best, samples, found)


def _located_from(
    origin: Candidate, candidate: Candidate, series: Sequence[CorrectedSeries]
) -> Located:
    """A candidate's box, in series from which the phase of `origin` is removed."""
    model = PhaseModel(band_of(origin, series), origin.reference_gps, origin.orbit, origin.orbit)
    return located(model, box_of(candidate, origin))


def _may_pass_for_noise(peak: Located) -> bool:
    """A loud signal that drifts through the band raises the noise that is measured along its way,
    and so lowers its own 2F. Heterodyned at its own parameters, it is too narrow for that."""
    low, high = peak.model.frequency_range(peak.offsets)
    return peak.two_f > _LOUD and (high - low) * peak.model.band.span > _DRIFTING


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
