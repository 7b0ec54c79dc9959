"""A listed candidate's row."""

from py5vec.candidates import rows
from py5vec.candidates.followed import Followed
from py5vec.inference.priors import Prior
from py5vec.model.candidate import Candidate
from py5vec.model.times import DAY
from py5vec.searches import flags
from py5vec.storage import Record


def candidate_row(found: Followed, best: Candidate, prior: Prior) -> Record:
    row = rows.verdict_columns(found) | {**best.values, "reference_gps": best.reference_gps}
    row |= {
        "two_f": found.two_f,
        "p_value": found.p_value,
        "least_two_f": found.fit.least_two_f,
        "templates": found.fit.templates,
        "stages": len(found.fit.rungs),
        "first_coherence_days": found.model.band.span / found.fit.stages[0].segments / DAY,
    }
    if found.off_sky:
        row["background_two_f"] = float(found.off_sky.two_f.max())
        row["background_p_value"] = found.off_sky.p_value(found.two_f)
    row |= rows.error_columns(found)
    return row | {"flags": flags.raised(rows.flag_conditions(found, prior))}
