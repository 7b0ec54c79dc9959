"""What the search found, as the columns of its tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.candidates.verdict import LINE, NOISE, UNEXPLAINED, Verdict, place_of_the_leader
from py5vec.candidates.vetoes import Checks
from py5vec.scan.noise.maxima import Maxima
from py5vec.searches import flags
from py5vec.searches.wandering.limits import Limits
from py5vec.searches.wandering.paths import Path
from py5vec.searches.wandering.stretches import Stretches
from py5vec.storage import Record


@dataclass(frozen=True, eq=False)
class Candidate:
    """A significant path, and what the judge makes of it."""

    path: Path
    verdict: Verdict
    checks: Checks
    conflicts_with_prior: bool

    @property
    def doubts(self) -> dict[str, bool]:
        """For each flag that only a survivor can have, whether to raise it."""
        if not self.verdict.is_signal:
            return {}
        return self.checks.doubts(self.path.p_value) | {"prior_conflict": self.conflicts_with_prior}


def path_columns(path: Path, stretches: Stretches) -> Record:
    offsets = stretches.step * path.columns
    return {
        "statistic": float(path.two_f.sum()),
        "statistic_in_range": path.statistic_in_range,
        "p_value": path.p_value,
        "frequency_offset": float(offsets.mean()),
        "frequency_wander": float(np.ptp(offsets)),
    }


def candidate_columns(candidate: Candidate, stretches: Stretches) -> Record:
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


def leader_of(candidates: Sequence[Candidate]) -> Candidate:
    return candidates[place_of_the_leader([one.verdict for one in candidates])]


def best_path_columns(best: Path, candidates: Sequence[Candidate], stretches: Stretches) -> Record:
    """The `best` path's own, which is the leader's if there are candidates, and the count of all.
    The limit does not hold for a wave that is out of range, so any surviving path that is flags
    the row."""
    survivors = [one for one in candidates if one.verdict.is_signal]
    if candidates:
        columns = candidate_columns(leader_of(candidates), stretches)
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
        "semicoherent_frequency_offset": float(stretches.offsets[best]),
    }


def limit_columns(limits: Limits) -> Record:
    """The row's limit is that of the worst sub-band, and so holds for the whole band."""
    return {
        "h0_ul95": float(limits.h0_ul95.max()),
        "h0_ul95_median": float(np.median(limits.h0_ul95)),
    }


def by_stretch(path: Path, stretches: Stretches) -> dict[str, np.ndarray]:
    offsets = stretches.step * path.columns
    return {"gps": stretches.times, "frequency_offset": offsets, "two_f": path.two_f}


def all_by_stretch(candidates: Sequence[Candidate], stretches: Stretches) -> dict[str, np.ndarray]:
    """One path after another, numbered from 1."""
    each = [by_stretch(one.path, stretches) for one in candidates]
    columns = {"path": np.repeat(np.arange(1, len(each) + 1), len(stretches.times))}
    for name in ("gps", "frequency_offset", "two_f"):
        columns[name] = np.ravel([own[name] for own in each])
    return columns


def by_sub_band(limits: Limits, frequency: float) -> dict[str, np.ndarray]:
    """`frequency` is the timing model's, in Hz."""
    return {
        "f_low": frequency + limits.offset_low,
        "f_high": frequency + limits.offset_high,
        "frequency_offset": (limits.offset_low + limits.offset_high) / 2,
        "threshold": limits.threshold,
        "h0_ul95": limits.h0_ul95,
    }
