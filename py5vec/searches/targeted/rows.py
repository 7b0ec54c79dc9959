"""One pulsar's rows of the table."""

from collections.abc import Sequence

from py5vec.inference import astrophysics, diagnostics, frequentist
from py5vec.inference.posterior import Posterior
from py5vec.inference.statistics import detection
from py5vec.model.detectors import own_two_f_column
from py5vec.model.polarisation import AVERAGED_FACTOR
from py5vec.model.pulsar import Pulsar
from py5vec.model.star import Star
from py5vec.searches import flags
from py5vec.searches.assessment.lines import LineChecks, detectors_disagree
from py5vec.searches.assessment.quality import Quality, depth
from py5vec.searches.assessment.star import star_columns
from py5vec.searches.result import amended
from py5vec.storage import Record


def _column(parameter: str) -> str:
    """Spreadsheets and databases ignore case, so H0 cannot stand beside h0."""
    return "big_h0" if parameter == "H0" else parameter


def pulsar_rows(
    pulsar: Pulsar,
    posteriors: Sequence[Posterior],
    *,
    star: Star | None = None,
    glitches: Sequence[float] | None = None,
) -> list[Record]:
    """`posteriors` are those of each detector and, last, of their network."""
    vectors = posteriors[-1].network.vectors
    quality, line_checks = Quality(pulsar, vectors, glitches=glitches), LineChecks(vectors)
    rows = []
    for result in posteriors:
        row = {"pulsar": pulsar.name} | _frequentist(result) | _bayesian(result)
        row |= quality.columns(result.network.name)
        row = amended(row, line_checks.columns(result.network.name))
        row |= depth(row)
        limit, harmonic = row["h0_ul95"], vectors[0].harmonic
        rows.append(amended(row, star_columns(pulsar, quality.spin, limit, harmonic, star)))
    *singles, network = rows
    incoherent = False
    if singles:
        alone = [row["ln_bayes"] for row in singles]
        network["ln_coherence"] = diagnostics.ln_coherence(network["ln_bayes"], alone)
        incoherent = _evidence_is_against_one_signal(network, singles)
        incoherent |= vectors[0].method == "exact" and detectors_disagree(vectors)
    network |= {own_two_f_column(row["detectors"]): row["two_f"] for row in singles or rows}
    for row, result in zip(rows, posteriors, strict=True):
        conditions = {
            "incoherent": incoherent,
            "prior_limited": result.reaches_amplitude_max,
            "prior_conflict": result.conflicts_with_prior,
        }
        row["flags"] = flags.joined(row["flags"], flags.raised(conditions))
    return rows


def _evidence_is_against_one_signal(network: Record, singles: Sequence[Record]) -> bool:
    """This serves any method and likelihood, but is lenient under a wide prior."""
    allowance = diagnostics.calibration_allowance([row["two_f"] for row in singles])
    return bool(network["ln_coherence"] + allowance < diagnostics.INCOHERENT_BELOW)


def _frequentist(result: Posterior) -> Record:
    network, found = result.network, detection(result.network)
    row = {
        "detectors": network.name,
        "method": network.method,
        "segments": len(network.segments),
        "two_f": found.two_f.value,
        "p_value": found.two_f.p_value,
        "p_value_empirical": found.two_f.p_value_empirical,
        "s_statistic": found.s.value,
        "p_value_s": found.s.p_value,
        "p_value_s_empirical": found.s.p_value_empirical,
        "offsource_trials": network.trials,
        "h0_expected": astrophysics.expected_limit(sum(v.total_weight for v in network.vectors)),
    }
    if network.trials >= frequentist.MIN_TRIALS:
        row["h0_ul95_frequentist"] = frequentist.frequentist_limit(network, prior=result.prior)
    for name, estimate in frequentist.estimate(network).items():
        row |= {f"mf_{_column(name)}": estimate.value, f"mf_{_column(name)}_err": estimate.error}
    return row


def _bayesian(result: Posterior) -> Record:
    row = {
        "ln_bayes": result.ln_bayes,
        "h0_ul95": result.upper_limit("h0"),
        "big_h0_ul95": result.upper_limit("H0"),
    }
    if not result.prior.restricts_iota:  # the factor is an average over all inclinations
        row["h0_ul95_averaged"] = AVERAGED_FACTOR * row["big_h0_ul95"]
    for name in result.parameters:
        values = (result.mean(name), result.std(name), *result.interval(name))
        for suffix, value in zip(("mean", "std", "lo90", "hi90"), values, strict=True):
            row[f"{_column(name)}_{suffix}"] = value
    return row
