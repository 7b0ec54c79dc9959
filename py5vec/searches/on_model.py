"""The vetoes, for a steady candidate on the timing model itself."""

from collections.abc import Sequence

from py5vec.fivevectors.vectors import FiveVector
from py5vec.fivevectors.weights import Weighted
from py5vec.searches import flags
from py5vec.searches.known_lines import Lines
from py5vec.searches.timing import TOLERANCE
from py5vec.searches.vetoes import examine
from py5vec.spectra.track import Track
from py5vec.storage import Record

# The rows of searches on the model have flags of their own for two of the checks.
_OWN_FLAGS = {"detectors": "incoherent", "five_lines": "poor_fit"}


def veto_columns(
    row: Record,
    vectors: Sequence[FiveVector],
    weighted: Sequence[Weighted],
    lines: Lines,
) -> Record:
    """Empty unless the network's `row` is significant, and the series are at hand."""
    if row["p_value"] >= flags.CANDIDATE or len(weighted) != len(vectors):
        return {}
    # A timing model that is not flagged may still lose this share of 2F.
    track = Track.of_series(_in_order_of(vectors, weighted), vectors, mismatch=TOLERANCE**2)
    verdicts = examine(track, lines)
    failed = [check for check, vetoes in verdicts.by_check.items() if vetoes]
    raised = flags.joined(*(_OWN_FLAGS.get(check, "vetoed") for check in failed))
    return verdicts.veto_columns() | {"flags": raised}


def _in_order_of(vectors: Sequence[FiveVector], weighted: Sequence[Weighted]) -> list[Weighted]:
    def series_of(vector: FiveVector) -> Weighted:
        kind = vector.detector, vector.harmonic
        own = (one for one in weighted if (one.series.detector, one.series.harmonic) == kind)
        return min(own, key=lambda one: abs(one.series.times[0] - vector.start))

    return list(map(series_of, vectors))
