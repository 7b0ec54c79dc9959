"""A signal or a line among a directed search's peaks, and how those of many cells are joined."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from py5vec.candidates.followed import Followed
from py5vec.candidates.gathering import RUN_GAP
from py5vec.candidates.verdict import SIGNAL, UNEXPLAINED, VERDICTS
from py5vec.searches.directed.cells import Setup
from py5vec.searches.directed.leakage import leaked
from py5vec.searches.directed.noise import Law, SearchNoise
from py5vec.searches.directed.swept import Swept
from py5vec.storage import Record

_ARRAYS = ("template", "bins", "shares", "path")
_SIGMAS = 4  # within which two signals' spins are the same


@dataclass(frozen=True, eq=False)
class Outlier:
    """`grid_two_f` is the sum of its loudest template over the `segments`, where a sum has that
    `law` in noise. `template` is the one of the source's own kind that fits it best.
    `columns` are what the follow-up found. Its `verdict` is None if it could not be followed up.

    `bins` has a row for each narrow bin that the outlier explains: its lowest and highest
    frequency, and its sum of 2F. `shares` are those of its cell's `Sensitivity`. Its `power` is the
    most excess of 2F that any fit found, and it strays by up to `reach` Hz from its template. A
    wandering one's `path` has each segment's time, frequency and 2F. One that may be a star has the
    `details` from which its own files and page are made.
    """

    grid_two_f: float
    segments: int
    law: Law
    template: np.ndarray
    bins: np.ndarray
    shares: np.ndarray
    verdict: str | None = None
    power: float = 0.0
    reach: float = 0.0
    columns: Record = field(default_factory=dict)
    path: np.ndarray = field(default_factory=lambda: np.empty(0))
    details: Record | None = field(default=None, repr=False)
    follow_up: Followed | None = field(default=None, repr=False)

    @property
    def in_noise(self) -> float:
        """A template's mean sum."""
        return self.law.mean

    @property
    def loudness(self) -> tuple[float, float]:
        return self.law.loudness(self.grid_two_f)

    @property
    def survives(self) -> bool | None:
        return None if self.verdict is None else self.verdict == SIGNAL

    @property
    def may_be_a_star(self) -> bool:
        return self.verdict in (SIGNAL, UNEXPLAINED)

    @property
    def best_sum(self) -> float:
        """The sum that a template would have if it lost nothing. In the sweep, a loud signal passes
        partly for noise."""
        return max(self.grid_two_f, self.in_noise + self.power)

    @property
    def frequency(self) -> float:
        """Its own, which differs from its template's if it is in another place."""
        return float(self.columns.get("frequency", self.template[0]))

    @classmethod
    def from_record(cls, record: Record) -> "Outlier":
        arrays: Record = {key: np.array(record[key]) for key in _ARRAYS}
        arrays["law"] = Law(**record["law"])
        return cls(**record | arrays)

    def record(self) -> Record:
        lists = {key: getattr(self, key).tolist() for key in _ARRAYS}
        return vars(self) | lists | {"law": asdict(self.law), "follow_up": None}

    def taking_in(self, bins: np.ndarray) -> "Outlier":
        return replace(self, bins=np.vstack([self.bins, bins]))

    def explains(
        self, templates: np.ndarray, two_f: np.ndarray, law: Law, setup: Setup, threshold: float
    ) -> np.ndarray:
        """Which peaks could be noise plus this outlier's sidebands. The `law` and the `threshold`
        are those of the peaks' own cell."""

        def amplitude(value: np.ndarray | float, own: Law) -> np.ndarray:
            return np.sqrt(np.maximum(np.subtract(value, own.mean), 0))

        share = leaked(self.template, templates, setup, self.shares, self.reach)
        of_its_own = share * amplitude(
            self.best_sum if self.survives else self.grid_two_f, self.law
        )
        return amplitude(two_f, law) < amplitude(threshold, law) + of_its_own


def bins_of(swept: Swept, peaks: Any) -> np.ndarray:
    """As `Outlier.bins`."""
    width = swept.summary.bin_width
    lowest = np.floor(swept.templates[peaks, 0] / width) * width
    return np.column_stack([lowest, lowest + width, swept.two_f[peaks]])


def leading_first(outliers: Sequence[Outlier]) -> list[Outlier]:
    """The signals, then the unexplained, and then the rest, each from the loudest."""

    def rank(one: Outlier) -> tuple[int, tuple[float, float]]:
        if one.may_be_a_star:
            return -VERDICTS.index(one.verdict), one.law.loudness(one.best_sum)
        return -len(VERDICTS), one.loudness

    return sorted(outliers, key=rank, reverse=True)


def joined(outliers: Sequence[Outlier], setup: Setup, noise: SearchNoise) -> list[Outlier]:
    """Those of several cells, with each signal and each line only once. The loudest come first."""
    kept: list[Outlier] = []
    for outlier in leading_first(outliers):
        threshold = noise.threshold_under(outlier.law)
        owners = (n for n, one in enumerate(kept) if _is_part_of(outlier, one, setup, threshold))
        if (owner := next(owners, None)) is None:
            kept.append(outlier)
        else:
            louder = max(kept[owner], outlier, key=lambda one: one.loudness)
            kept[owner] = replace(
                kept[owner].taking_in(outlier.bins),
                grid_two_f=louder.grid_two_f,
                segments=louder.segments,
                law=louder.law,
            )
    return sorted(kept, key=lambda one: one.loudness, reverse=True)


def _is_part_of(outlier: Outlier, other: Outlier, setup: Setup, threshold: float) -> bool:
    is_alike = outlier.verdict == other.verdict and not outlier.survives
    if is_alike and _is_beside(outlier.bins, other.bins):
        return True
    if not other.may_be_a_star:
        return False
    if outlier.survives and _has_the_same_spin(outlier.columns, other.columns):
        return True
    if outlier.loudness > other.loudness and not outlier.may_be_a_star:
        return False
    two_f = np.array([outlier.grid_two_f])
    return bool(other.explains(outlier.template[None], two_f, outlier.law, setup, threshold)[0])


def _has_the_same_spin(first: Record, second: Record) -> bool:
    """As when a star is followed up from each side of its glitch."""
    for name in ("frequency", "spin_down"):
        errors = [row.get(f"{name}_std") or 0.0 for row in (first, second)]
        if abs(first[name] - second[name]) > _SIGMAS * sum(errors):
            return False
    return True


def _is_beside(bins: np.ndarray, other: np.ndarray) -> bool:
    """Whether an outlier's loudest bin is in a run with another's bins."""
    low, high, _ = bins[0]
    gap = (RUN_GAP + 0.5) * (high - low)
    return bool(np.any((other[:, 0] < high + gap) & (low - gap < other[:, 1])))
