"""A followed candidate's columns and flags, which are the same in the table of any search."""

from py5vec.candidates.followed import Followed
from py5vec.candidates.verdict import UNEXPLAINED
from py5vec.inference.priors import Prior
from py5vec.model.detectors import own_two_f_column
from py5vec.model.times import DAY
from py5vec.scan.near.posterior import is_limited_by
from py5vec.storage import Record


def verdict_columns(found: Followed) -> Record:
    """Stages count from 1, at the shortest segments, and the last is coherent."""
    row = found.verdict.columns() | {"survives": found.survives}
    row |= found.checks.columns() if found.checks else {}
    if not (found.path and found.checks):  # whose checks have each detector's sum along the path
        row |= {own_two_f_column(name): value for name, value in found.fit.each_detector.items()}
    if "glitch" in found.verdict.freed:
        row["glitch_gps"] = round(found.model.band.reference + found.model.glitch)
        row |= {name: found.offsets[name] for name in ("glitch_frequency", "glitch_spin_down")}
    if found.failure and not found.survives:
        segments = [rung.segments for rung in found.fit.rungs]
        row["died_at_stage"] = segments.index(found.failure.segments) + 1
        row["died_at_days"] = found.model.band.span / found.failure.segments / DAY
        row["died_of"] = found.failure.test
    return row


def flag_conditions(found: Followed, prior: Prior) -> dict[str, object]:
    """For each flag of a follow-up, whether to raise it."""
    conditions: dict[str, object] = {"out_of_range": found.is_out_of_range}
    if found.verdict.word == UNEXPLAINED and found.checks:
        conditions["unexplained"] = True
        conditions["incoherent"] = found.checks.by_check["detectors"]
    if found.survives and found.checks:
        conditions |= found.checks.doubts(found.chance)
        conditions["calibration"] = "calibration" in found.verdict.freed
    if found.posterior:
        conditions["ambiguous"] = found.is_ambiguous
        conditions["prior_limited"] = is_limited_by(prior, found.posterior.samples["h0"])
        conditions["prior_conflict"] = found.posterior.conflicts_with_prior
    return conditions


def error_columns(found: Followed) -> Record:
    """With ln Bayes. Where other values fit as well, only the amplitudes have any."""
    if not found.posterior:
        return {}
    names = ("h0", "cosi") if found.is_ambiguous else found.errors
    row = {f"{name}_mean": float(found.posterior.samples[name].mean()) for name in ("h0", "cosi")}
    row |= {f"{name.removesuffix('_offset')}_std": found.errors[name] for name in names}
    return row | {"ln_bayes": found.posterior.ln_bayes}
