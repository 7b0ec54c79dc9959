"""How a batch was swept, and at what cost."""

from collections.abc import Sequence

from py5vec.model.times import DAY
from py5vec.searches.directed.candidate_count import seconds_below_the_threshold
from py5vec.searches.directed.swept import SweptCell
from py5vec.storage import Record


def coverage_of(swept: Sequence[SweptCell]) -> Record:
    """Its `setup` is what neighbours must have in common to share a row."""
    if not swept:
        return {}
    setup = swept[0].cell.setup
    seconds = sum(one.cell.seconds(len(one.summary.detectors)) for one in swept)
    seconds += sum(seconds_below_the_threshold(one.cell) for one in swept if one.summary.hierarchy)
    return {
        "setup": {
            "reference_gps": setup.reference_gps,
            "coherence_days": setup.segments.length / DAY,
            "mismatch": setup.mismatch,
            "wander": setup.wander,
        },
        "core_hours": seconds / 3600,
    }


def hull(ranges: Sequence[Sequence[float]]) -> list[float]:
    """The narrowest range that holds them all."""
    return [float(min(map(min, ranges))), float(max(map(max, ranges)))]
