"""A follow-up's columns: its verdict for any search's outlier, and a listed candidate's row."""

import math
from collections.abc import Mapping

import numpy as np

from py5vec.candidates.judge import Followed
from py5vec.inference.priors import Prior
from py5vec.model.candidate import PARAMETERS, Candidate
from py5vec.model.times import DAY
from py5vec.searches import flags
from py5vec.spectra.posterior import is_limited_by
from py5vec.storage import Record


def verdict_columns(found: Followed) -> Record:
    """Stages count from 1, at the shortest segments, and the last is coherent."""
    if found.death is None:
        return {"survives": True}
    segments = [rung.segments for rung in found.rungs]
    return {
        "survives": False,
        "died_at_stage": segments.index(found.death.segments) + 1,
        "died_at_days": found.model.band.span / found.death.segments / DAY,
        "died_of": found.death.cause,
        "why": found.death.reason,
    }


def flag_conditions(found: Followed, prior: Prior) -> dict[str, object]:
    """For each flag of a follow-up, whether to raise it."""
    conditions: dict[str, object] = {"out_of_range": found.is_out_of_range}
    if found.survives and found.verdicts:
        conditions["line_like"] = found.verdicts.is_line_like
    if found.posterior:
        conditions["ambiguous"] = found.is_ambiguous
        conditions["prior_limited"] = is_limited_by(prior, found.posterior.samples["h0"])
        conditions["prior_conflict"] = found.posterior.conflicts_with_prior
    return conditions


def best_fit(candidate: Candidate, offsets: np.ndarray) -> Candidate:
    """The template at those offsets from a candidate."""
    values = {
        name: candidate.value(name) + float(offset)
        for name, offset in zip(PARAMETERS, offsets, strict=False)
    }
    values["alpha"] %= math.tau
    if "periastron" in values:
        values["periastron"] = math.fmod(values["periastron"], math.tau)
    return Candidate(candidate.name, candidate.reference_gps, values)


def absolute_samples(candidate: Candidate, found: Followed) -> dict[str, np.ndarray]:
    """A survivor's posterior, in the candidate's own parameters in place of offsets from them."""
    samples = {}
    for key, values in found.posterior.samples.items() if found.posterior else ():
        name = key.removesuffix("_offset")
        samples[name] = values + candidate.value(name)
    return samples


def candidate_row(
    found: Followed, best: Candidate, samples: Mapping[str, np.ndarray], prior: Prior
) -> Record:
    row = verdict_columns(found) | {**best.values, "reference_gps": best.reference_gps}
    row |= {
        "two_f": found.two_f,
        "p_value": found.p_value,
        "least_two_f": found.least_two_f,
        "templates": found.templates,
        "stages": len(found.rungs),
        "first_coherence_days": found.model.band.span / found.stages[0].segments / DAY,
    }
    if found.verdicts:
        row |= found.verdicts.columns()
    if found.off_sky:
        row["background_two_f"] = float(found.off_sky.two_f.max())
        row["background_p_value"] = found.off_sky.p_value(found.two_f)
    if found.posterior:
        row["ln_bayes"] = found.posterior.ln_bayes
        row |= {f"{name}_mean": float(samples[name].mean()) for name in ("h0", "cosi")}
        for name in ("h0", "cosi") if found.is_ambiguous else samples:
            row[f"{name}_std"] = float(samples[name].std())
    return row | {"flags": flags.raised(flag_conditions(found, prior))}
