"""The verdict on a steady candidate on the timing model itself."""

from collections.abc import Sequence

from py5vec.candidates.judge_of_tracks import judge_track
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import LINE, NOISE, SIGNAL, VERDICTS, Verdict
from py5vec.candidates.vetoes import CHECKS, Checks
from py5vec.errors import warn
from py5vec.fivevectors.vectors import FiveVector
from py5vec.fivevectors.weights import Weighted
from py5vec.searches import flags
from py5vec.searches.assessment.timing import TOLERANCE
from py5vec.spectra.track import Track
from py5vec.storage import Record


def verdict_columns(
    p_value: float,
    groups: Sequence[Sequence[FiveVector]],
    weighted: Sequence[Weighted],
    lines: Lines,
    checks: Sequence[str] = CHECKS,
) -> Record:
    """Of a result with that `p_value`. Each group has the 5-vectors of one harmonic that is
    significant. The columns have the worst outcome of each of the `checks` on any, and the verdict
    that most needs a reader. A group gets none unless its `weighted` series are at hand."""
    from scipy.special import chdtri

    if p_value >= flags.CANDIDATE:
        return {"verdict": NOISE}
    worst: dict[str, bool | None] = {}
    verdicts, conditions = list[Verdict](), dict[str, bool]()
    for vectors in groups:
        series = [one for vector in vectors if (one := series_of(vector, weighted))]
        if len(series) < len(vectors):
            continue
        # A timing model that is not flagged may still lose this share of 2F.
        track = Track.of_series(series, vectors, mismatch=TOLERANCE**2)
        judged = judge_track(track, lines, p_value, chdtri(track.fit().total.dof, flags.CANDIDATE))
        found = {check: judged.checks.by_check[check] for check in checks}
        for check, vetoes in found.items():
            if vetoes is not None:
                worst[check] = worst.get(check) or vetoes
        fails_another_model = judged.verdict.word != LINE and not any(found.values())
        verdicts.append(Verdict(SIGNAL) if fails_another_model else judged.verdict)
        if verdicts[-1].is_signal:
            doubts = judged.checks.doubts()
            conditions |= {flag: True for flag, holds in doubts.items() if holds}
    if not verdicts:
        return {}

    verdict = min(verdicts, key=lambda one: VERDICTS.index(one.word))
    outcomes = Checks(worst, {})
    conditions |= outcomes.flags_by_name()
    conditions["vetoed"] |= verdict.word == LINE and not outcomes.vetoed
    failed = [check for check, vetoes in worst.items() if vetoes]
    if failed == ["growth"] and worst.get("detectors") is False:
        conditions["vetoed"] = False  # no instrumental line is in several detectors at once
        warn(
            "The detectors agree on a signal that is not steady through the data, so its amplitude "
            "here is only a mean. Try the `transient` or the `narrowband` search."
        )
    return outcomes.columns() | verdict.columns() | {"flags": flags.raised(conditions)}


def series_of(vector: FiveVector, weighted: Sequence[Weighted]) -> Weighted | None:
    middle = (vector.start + vector.end) / 2
    for one in weighted:
        is_alike = (one.series.detector, one.series.harmonic) == (vector.detector, vector.harmonic)
        if is_alike and one.series.times[0] <= middle <= one.series.times[-1]:
            return one
    return None
