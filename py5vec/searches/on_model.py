"""The vetoes, for a steady candidate on the timing model itself."""

from collections.abc import Sequence

from py5vec.candidates.known_lines import Lines
from py5vec.candidates.vetoes import CHECKS, Verdicts, examine
from py5vec.errors import warn
from py5vec.fivevectors.vectors import FiveVector
from py5vec.fivevectors.weights import Weighted
from py5vec.searches import flags
from py5vec.searches.timing import TOLERANCE
from py5vec.spectra.track import Track
from py5vec.storage import Record


def veto_columns(
    groups: Sequence[Sequence[FiveVector]],
    weighted: Sequence[Weighted],
    lines: Lines,
    checks: Sequence[str] = CHECKS,
) -> Record:
    """Each group has the 5-vectors of one harmonic that is significant, and the columns have the
    worst verdict on any. A group gets none unless its `weighted` series are at hand."""
    worst: dict[str, bool | None] = {}
    for vectors in groups:
        series = [one for vector in vectors if (one := series_of(vector, weighted))]
        if len(series) < len(vectors):
            continue
        # A timing model that is not flagged may still lose this share of 2F.
        track = Track.of_series(series, vectors, mismatch=TOLERANCE**2)
        found = examine(track, lines).by_check
        for check in checks:
            if found[check] is not None:
                worst[check] = worst.get(check) or found[check]
    verdicts = Verdicts(worst, {})
    conditions = verdicts.flags_by_name()
    failed = [check for check, vetoes in worst.items() if vetoes]
    if failed == ["growth"] and worst.get("detectors") is False:
        conditions["vetoed"] = False  # no instrumental line is in several detectors at once
        warn(
            "The detectors agree on a signal that is not steady through the data, so its amplitude "
            "here is only a mean. Try the `transient` or the `narrowband` search."
        )
    return verdicts.columns() | {"flags": flags.raised(conditions)}


def series_of(vector: FiveVector, weighted: Sequence[Weighted]) -> Weighted | None:
    middle = (vector.start + vector.end) / 2
    for one in weighted:
        is_alike = (one.series.detector, one.series.harmonic) == (vector.detector, vector.harmonic)
        if is_alike and one.series.times[0] <= middle <= one.series.times[-1]:
            return one
    return None
