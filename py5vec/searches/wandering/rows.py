"""What the search found, as the columns of its tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.candidates.verdict import LINE, NOISE, UNEXPLAINED, Verdict
from py5vec.candidates.vetoes import Checks
from py5vec.scan.noise.maxima import Maxima
from py5vec.searches import flags
from py5vec.searches.wandering.paths import FoundPath
from py5vec.searches.wandering.stretches import Stretches
from py5vec.storage import Record


@dataclass(frozen=True, eq=False)
class JudgedPath:
    """A significant path, and what the judge makes of it."""

    path: FoundPath
    verdict: Verdict
    checks: Checks
    conflicts_with_prior: bool

    @property
    def doubts(self) -> dict[str, bool]:
        """For each flag that only a survivor can have, whether to raise it."""
        if not self.verdict.is_signal:
            return {}
        return self.checks.doubts(self.path.p_value) | {"prior_conflict": self.conflicts_with_prior}


def path_columns(path: FoundPath, stretches: Stretches) -> Record:
    offsets = stretches.step * path.columns
    return {
        "statistic": float(path.two_f.sum()),
        "statistic_in_range": path.statistic_in_range,
        "p_value": path.p_value,
        "frequency_offset": float(offsets.mean()),
        "frequency_wander": float(np.ptp(offsets)),
    }


def candidate_columns(candidate: JudgedPath, stretches: Stretches) -> Record:
    path = candidate.path
    is_a_line = candidate.verdict.word == LINE
    conditions = {"out_of_range": path.out_of_range, "vetoed": is_a_line} | candidate.doubts
    conditions["unexplained"] = candidate.verdict.word == UNEXPLAINED
    return {
        **path_columns(path, stretches),
        **candidate.checks.columns(),
        **candidate.verdict.columns(),
        "survives": candidate.verdict.is_signal,
        "at_edge": path.at_edge,
        "too_fast": path.too_fast,
        "vetoed": is_a_line or candidate.checks.vetoed,
        "flags": flags.raised(conditions),
    }


def best_path_columns(
    best: FoundPath, candidates: Sequence[JudgedPath], stretches: Stretches
) -> Record:
    """Of the `best` path, which is the leader's if there are candidates; and the count of all. The
    limit does not hold for a wave that is out of range, so any such survivor flags the row."""
    survivors = [one for one in candidates if one.verdict.is_signal]
    if leader := next((one for one in candidates if one.path is best), None):
        columns = candidate_columns(leader, stretches)
    else:
        columns = path_columns(best, stretches) | {"verdict": NOISE}
    conditions = {
        "out_of_range": best.out_of_range or any(one.path.out_of_range for one in survivors),
        "vetoed": columns["verdict"] == LINE,
        **(survivors[0].doubts if survivors else {}),
    }
    counts = {"paths": len(candidates), "surviving": len(survivors)}
    unexplained = sum(one.verdict.word == UNEXPLAINED for one in candidates)
    counts["unexplained"] = conditions["unexplained"] = unexplained
    return columns | counts | {"flags": flags.raised(conditions)}


def semicoherent_columns(two_f: np.ndarray, noise: Maxima, stretches: Stretches) -> Record:
    """Of the greatest sum along one frequency."""
    sums = two_f.sum(axis=0, dtype=float)
    best = np.argmax(sums)
    return {
        "semicoherent_statistic": float(sums[best]),
        "semicoherent_p_value": noise.p_value(sums[best]),
        "semicoherent_frequency_offset": float(stretches.step * stretches.columns[best]),
    }


def by_stretch(path: FoundPath, stretches: Stretches) -> dict[str, np.ndarray]:
    offsets = stretches.step * path.columns
    return {"gps": stretches.times, "frequency_offset": offsets, "two_f": path.two_f}


def offsets_from_mean(path: FoundPath, stretches: Stretches) -> tuple[tuple[float, float], ...]:
    """Each stretch's GPS middle, and its Hz from the `frequency_offset` of the path's row."""
    offsets = stretches.step * (path.columns - path.columns.mean())
    return tuple(zip(stretches.times.tolist(), offsets.tolist(), strict=True))


def all_by_stretch(candidates: Sequence[JudgedPath], stretches: Stretches) -> dict[str, np.ndarray]:
    """One path after another, numbered from 1."""
    each = [by_stretch(one.path, stretches) for one in candidates]
    columns = {"path": np.repeat(np.arange(1, len(each) + 1), len(stretches.times))}
    for name in ("gps", "frequency_offset", "two_f"):
        columns[name] = np.ravel([one[name] for one in each])
    return columns
