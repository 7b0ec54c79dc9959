"""From one pulsar's data to its row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.candidates.known_lines import Lines, known_lines
from py5vec.candidates.verdict import LINE
from py5vec.errors import InputError, collected_warnings, warn
from py5vec.fivevectors.offsource import TRIALS
from py5vec.fivevectors.vectors import FiveVector, project
from py5vec.fivevectors.weights import Weighted
from py5vec.inference.averaged import Averaged
from py5vec.inference.network import Network, coherent_groups
from py5vec.inference.posterior import posterior
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.inference.statistics import detection
from py5vec.loaders.given import GivenData
from py5vec.model.pulsar import GivenPulsar, Pulsar
from py5vec.model.star import Star
from py5vec.model.timing.correlations import Correlations
from py5vec.options import checks_options
from py5vec.searches import flags
from py5vec.searches.assessment.lines import LineChecks, detectors_disagree
from py5vec.searches.assessment.on_model import series_of, verdict_columns
from py5vec.searches.assessment.quality import Quality, depth
from py5vec.searches.assessment.star import star_columns
from py5vec.searches.assessment.timing import TOLERANCE
from py5vec.searches.data import ON_MODEL, as_given, require_exact, vectors_and_weights
from py5vec.searches.hardware import Templates, with_injections_named
from py5vec.searches.marginalised.directions import (
    WHAT_INSTEAD,
    Directions,
    Errors,
    Span,
    find_directions,
    find_errors,
    rough_span,
)
from py5vec.searches.marginalised.pools import Pools, minutes_of
from py5vec.searches.marginalised.regions import FARTHEST
from py5vec.searches.marginalised.table import TABLE
from py5vec.searches.result import Result, amended, own_seed
from py5vec.spectra.blocks import Blocks
from py5vec.storage import PathName, Record, as_path
from py5vec.textfile import read_text

_DRAWN = 81  # values of h0, from 0 to half as much again as the limit
MAX_WORK = 2e9  # templates times pools, which take some minutes
_FASTEST = 0.15  # radians in a minute, for one sigma. At four sigma a minute's mean then loses 3%


@dataclass(frozen=True, eq=False)
class MarginalisedResult(Result):
    """The network's row. `posterior` has h0's `cdf`."""

    posterior: Averaged

    SEARCH = "marginalised"

    @cached_property
    def h0_curve(self) -> Record:
        """The posterior's `cdf` at some values of `h0`, for its figure."""
        h0 = np.linspace(0, 1.5 * self.row["h0_ul95"], _DRAWN).tolist()
        return {"h0": h0, "cdf": list(map(self.posterior.cdf, h0))}

    def contents(self) -> Record:
        from py5vec.results.tabulated import TabulatedAmplitude

        posterior = TabulatedAmplitude.of(self.posterior, self.row["h0_ul95"])
        return {"posterior": posterior, "h0_curve": self.h0_curve}


@dataclass(frozen=True, eq=False)
class _Found:
    """`vectors` and `weighted` are the data with the best template's phase removed. `score` is its
    2F less its squared sigmas, and `work` is the templates times the pools."""

    columns: Record
    posterior: Averaged
    vectors: Sequence[FiveVector]
    weighted: Sequence[Weighted]
    score: float
    work: float = 0.0


@dataclass(frozen=True, eq=False)
class _Minutes:
    """Each coherent segment's `series`, its terms in each minute, and the `errors` there."""

    series: list[dict[FiveVector, Weighted]]
    spans: list[Span]
    blocks: list[Blocks]
    errors: Errors

    def without(self, phases: Sequence[np.ndarray]) -> tuple[list[FiveVector], list[Weighted]]:
        """The data, less a template whose phase in each segment's minutes is that."""
        vectors, corrected = [], []
        for series, span, radians in zip(self.series, self.spans, phases, strict=True):
            for vector, weighted in series.items():
                one, trials = _without_phase(weighted, span, radians), len(vector.offsource)
                corrected.append(one)
                vectors.append(project(one, span.model, "exact", trials, vector.segment))
        return vectors, corrected


@checks_options
def marginalised_search(
    pulsar: GivenPulsar,
    data: GivenData,
    *,
    correlations: PathName | Correlations | None = None,
    prior: GivenPrior = None,
    trials: int = TRIALS,
    glitches: Sequence[float] | None = None,
    star: Star | None = None,
    lines: Any = None,
    seed: int = 0,
) -> MarginalisedResult:
    """The targeted search's limit and evidence, averaged over the par file's stated errors.

    Parameters
    ----------
    pulsar : Pulsar or path
        The timing model, or its par file.
    data : files by detector, series, TimeSeries or HeterodynedData
        One of them, a list, or a dictionary by detector.
    correlations : path, optional
        The timing fit's file of them. Without one the errors are taken as independent.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
    trials : int
        The most off-source draws to make.
    glitches : sequence of float, optional
        GPS seconds at which the phase may jump. By default, those of the par file.
    star : Star, optional
        The distance, and what else the par file does not tell.
    lines : path, frequencies in Hz, or a dictionary of them by detector, optional
        Known instrumental lines, for the vetoes.
    seed : int
        Of all random draws. The same seed gives the workflow's numbers.

    Returns
    -------
    MarginalisedResult
    """
    pulsar, data = as_given(pulsar, data, ON_MODEL)
    seed = own_seed(seed, pulsar.name)
    known = known_lines(lines)
    stated = Prior.of(prior).without_sampling("the marginalised search")
    if correlations is not None and not isinstance(correlations, Correlations):
        text = read_text(as_path(correlations), "file of correlations")
        correlations = Correlations.from_text(text, str(correlations))
    with collected_warnings() as said:
        if correlations:
            correlations = correlations.named_as_in(pulsar.par)
            for doubt in correlations.doubts(pulsar.par):
                warn(f"{pulsar.name}: {doubt}")
        vectors, weighted = vectors_and_weights(
            pulsar, data, method="exact", trials=trials, glitches=glitches
        )
        require_exact((vector.method for vector in vectors), "marginalised")
        harmonic = vectors[0].harmonic
        network, own_prior = Network(vectors, seed=seed), stated.at_harmonic(harmonic)
        spans = [_rough_span(pulsar, group) for group in coherent_groups(vectors)]
        rough = find_directions(spans, harmonic, pulsar, correlations)
        rough.require_affordable(pulsar.name)
        could_be_lost = FARTHEST * rough.total > TOLERANCE
        minutes = _minutes(pulsar, network, weighted, correlations) if could_be_lost else None
        if rough.templates > 1 and not minutes:
            raise InputError(f"{pulsar.name}: marginalising needs the series, not only 5-vectors.")
        directions = minutes.errors.directions() if minutes and rough.templates > 1 else rough
        if minutes and directions.templates > 1:
            _, found = own_prior.wide_enough(
                lambda own: _over_errors(pulsar, minutes, directions, own, seed),
                lambda found: _is_prior_limited(found.posterior),
            )
        else:
            found = _on_model(network, weighted, own_prior, directions)
        if minutes:
            found = _beyond_errors(pulsar, minutes, found, own_prior, known, seed) or found

        stated = replace(stated, amplitude_max=found.posterior.posteriors[0].prior.amplitude_max)
        quality = Quality(pulsar, vectors, glitches=glitches, marginalised=True)
        row: Record = {"pulsar": pulsar.name, "detectors": network.name, "segments": len(spans)}
        row |= {
            "prior": str(replace(stated, uniform_in=stated.amplitude_name("exact"))),
            "flags": "",
        }
        row |= {"correlations": correlations is not None} | found.columns
        row = amended(row, _posterior_columns(found.posterior))
        row = amended(row, quality.columns(network.name))
        if row["templates"] == 1:
            row = amended(row, _with_nothing_marginalised(row))
        row = amended(row, {"flags": _line_flags(found.vectors, network.name)})
        row = amended(row, verdict_columns(row["p_value"], [found.vectors], found.weighted, known))
        row = amended(row, star_columns(pulsar, quality.spin, row["h0_ul95"], harmonic, star))
        row |= depth(row)
        if row["timing_error_rad"] is None:
            warn(f"{pulsar.name}: its par file states no errors, so none are marginalised.")
    warnings = [*(text for vector in vectors for text in vector.warnings), *said]
    result = MarginalisedResult(TABLE.rows([row], warnings), found.posterior)
    return with_injections_named(result, Templates(pulsar, harmonic))


def _line_flags(vectors: Sequence[FiveVector], detectors: str) -> str:
    """Those that tell of an instrumental line at the best template."""
    of_each_detector = LineChecks(vectors).columns(detectors)["flags"]
    between_detectors = flags.raised({"incoherent": detectors_disagree(vectors)})
    return flags.joined(of_each_detector, between_detectors)


def _with_nothing_marginalised(row: Record) -> Record:
    """One template leaves the stated errors in the phase, where they add to the rest."""
    if row["timing_error_rad"] is None:
        return {}
    radians = float(np.hypot(row["marginalised_rad"], row["timing_error_rad"]))
    raised = flags.raised({"timing": radians > TOLERANCE})
    return {"marginalised_rad": 0.0, "timing_error_rad": radians, "flags": raised}


def _model(pulsar: Pulsar, group: Sequence[FiveVector]) -> Pulsar:
    """A group's par files give one phase. If the pulsar's own is among them, its errors count."""
    if any(vector.par in ("", pulsar.text) for vector in group):
        return pulsar
    return Pulsar.remembered(group[0].par)


def _rough_span(pulsar: Pulsar, group: Sequence[FiveVector]) -> Span:
    each = [
        rough_span(pulsar, one.times or np.linspace(one.start, one.end, 97), one.total_weight)
        for one in group
    ]
    times = np.concatenate([span.times for span in each])
    return Span(_model(pulsar, group), times, np.concatenate([span.weights for span in each]))


def _on_model(
    network: Network, weighted: Sequence[Weighted], prior: Prior, directions: Directions
) -> _Found:
    """One template holds the phase, so this is the targeted search."""
    statistic, exact = detection(network).two_f, posterior(network, prior=prior)
    columns = {"two_f": statistic.value, "p_value": statistic.p_value, "templates": 1}
    columns |= {"directions": 0, "marginalised_rad": directions.total}
    averaged = Averaged([exact], np.array([exact.ln_bayes]))
    return _Found(columns, averaged, network.vectors, weighted, statistic.value)


def _minutes(
    pulsar: Pulsar,
    network: Network,
    weighted: Sequence[Weighted],
    correlations: Correlations | None,
) -> _Minutes | None:
    """None unless each 5-vector's series is at hand."""
    series = {vector: one for vector in network.vectors if (one := series_of(vector, weighted))}
    if len(series) < len(network.vectors):
        return None
    groups = [{v: series[v] for v in group} for group in coherent_groups(network.vectors)]
    each = [minutes_of(_model(pulsar, list(group)), list(group.values())) for group in groups]
    spans = [span for span, _ in each]
    errors = find_errors(spans, network.vectors[0].harmonic, pulsar, correlations)
    return _Minutes(groups, spans, [blocks for _, blocks in each], errors)


def _over_errors(
    pulsar: Pulsar, minutes: _Minutes, directions: Directions, prior: Prior, seed: int
) -> _Found:
    from py5vec.searches.marginalised.templates import search_templates

    directions.require_affordable(pulsar.name)
    pools = [Pools.of(*pair) for pair in zip(minutes.blocks, directions.rows, strict=True)]
    work = directions.templates * sum(one.rows.shape[1] for one in pools)
    _require_resolved(pulsar, directions, work)

    rng = np.random.default_rng(seed)
    searched = search_templates(pools, directions.radians, directions.templates, prior, rng)
    columns = {
        "two_f": searched.two_f,
        "p_value": searched.p_value,
        "templates": directions.templates,
        "directions": len(directions.radians),
        "marginalised_rad": directions.total,
    }
    vectors, corrected = minutes.without([searched.errors @ rows for rows in directions.rows])
    score = searched.two_f - float(np.sum(searched.errors**2))
    return _Found(columns, searched.posterior, vectors, corrected, score, work)


def _beyond_errors(
    pulsar: Pulsar, minutes: _Minutes, stated: _Found, prior: Prior, lines: Lines, seed: int
) -> _Found | None:
    """A peak that the stated errors rule out, unless it is an instrumental line. The posterior is
    that of its own template, so that the limit lies above it."""
    from py5vec.searches.marginalised.beyond import look_beyond

    peak = look_beyond(minutes.blocks, minutes.errors, stated.score, stated.work)
    if peak is None:
        return None
    vectors, corrected = minutes.without([peak.errors @ rows for rows in minutes.errors.rows])
    where = f"{peak.sigmas:.0f} or more standard deviations from the timing model"
    if verdict_columns(peak.p_value, [vectors], corrected, lines).get("verdict") == LINE:
        warn(f"{pulsar.name}: an instrumental line lies {where}. The limit takes no account of it.")
        return None
    warn(
        f"{pulsar.name}: a candidate lies {where}, and this row is of that candidate. The par "
        "file's errors may be understated. Widen them, or use the `narrowband` search."
    )
    network = Network(vectors, seed=seed)
    exact = posterior(network, prior=prior)
    # The signal might as well have been at any other peak, so this one has its share of the prior.
    averaged = Averaged([exact], np.array([exact.ln_bayes - np.log(peak.peaks)]))
    columns: Record = {"two_f": detection(network).two_f.value, "p_value": peak.p_value}
    columns = stated.columns | columns | {"flags": "out_of_range"}
    return replace(stated, columns=columns, posterior=averaged, vectors=vectors, weighted=corrected)


def _require_resolved(pulsar: Pulsar, directions: Directions, work: float) -> None:
    steps = np.concatenate([np.linalg.norm(np.diff(rows), axis=0) for rows in directions.rows])
    if work > MAX_WORK or np.median(steps) > _FASTEST:
        raise InputError(
            f"{pulsar.name}: the timing errors of {directions.total:.2g} rad need "
            f"{directions.templates:.2g} templates, whose phases change too fast to sum. "
            f"{WHAT_INSTEAD}"
        )


def _without_phase(weighted: Weighted, span: Span, radians: np.ndarray) -> Weighted:
    series = weighted.series
    turned = series.data * np.exp(-1j * np.interp(series.times, span.times, radians))
    return replace(weighted, series=replace(series, data=turned)).reweighed(turned)


def _is_prior_limited(averaged: Averaged) -> bool:
    return any(one.reaches_amplitude_max for one in averaged.posteriors)


def _posterior_columns(averaged: Averaged) -> Record:
    is_limited = _is_prior_limited(averaged)
    conflicts = averaged.posteriors[int(np.argmax(averaged.ln_weights))].conflicts_with_prior
    return {
        "ln_bayes": averaged.ln_bayes,
        "h0_mean": averaged.h0_mean,
        "h0_std": averaged.h0_std,
        "h0_ul95": averaged.upper_limit(),
        "flags": flags.raised({"prior_limited": is_limited, "prior_conflict": conflicts}),
    }
