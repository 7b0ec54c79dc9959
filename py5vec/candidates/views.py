"""What a survivor's page draws of its ladder."""

from py5vec.candidates.followed import Followed
from py5vec.model.times import DAY
from py5vec.storage import Record


def ladder_of(found: Followed) -> Record:
    """Each rung's coherence time and sum of 2F, whether it was searched, and the other places."""
    rungs, searched = found.fit.rungs, {stage.segments for stage in found.fit.stages}
    return {
        "coherence_days": [found.model.band.span / rung.segments / DAY for rung in rungs],
        "two_f": [rung.two_f.value for rung in rungs],
        "degrees_of_freedom": [rung.two_f.dof for rung in rungs],
        "is_searched": [rung.segments in searched for rung in rungs],
        "off_sky_two_f": found.off_sky.two_f.tolist() if found.off_sky else [],
    }
