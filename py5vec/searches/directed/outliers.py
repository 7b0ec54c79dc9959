"""A signal or a line among a directed search's peaks, and how those of many cells are joined."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from py5vec.candidates.judge import Followed
from py5vec.searches.directed.cells import Setup
from py5vec.searches.directed.leakage import leaked
from py5vec.searches.directed.swept import Swept
from py5vec.storage import Record

RUN_GAP = 2  # narrow bins below the threshold, over which a run of loud ones may pass
_COHERENT_DOF = 4
_ARRAYS = ("template", "lit", "shares", "path")


@dataclass(frozen=True, eq=False)
class Outlier:
    """`grid_two_f` is the sum of its loudest template over the `segments`, where a template has
    `in_noise` on average. `template` is where the follow-up ended, and `columns` are what else it
    found. Whether it `survives` is None if it could not be followed up.

    `lit` has a row for each narrow bin that the outlier explains: its lowest and highest frequency,
    and its sum of 2F. `shares` are those of its cell's `Sensitivity`. A wandering one's `path` has
    each segment's time, frequency and 2F.
    """

    grid_two_f: float
    segments: int
    in_noise: float
    template: np.ndarray
    lit: np.ndarray
    shares: np.ndarray
    survives: bool | None = None
    columns: Record = field(default_factory=dict)
    path: np.ndarray = field(default_factory=lambda: np.empty(0))
    follow_up: Followed | None = field(default=None, repr=False)

    @property
    def best_sum(self) -> float:
        """The sum that a template would have if it lost nothing, where a follow-up can tell."""
        if self.survives and "two_f" in self.columns:
            return float(self.in_noise + self.columns["two_f"] - _COHERENT_DOF)
        if self.survives and len(self.path):  # in the sweep, a loud signal passes partly for noise
            return max(self.grid_two_f, float(self.path[:, 2].sum()))
        return self.grid_two_f

    @property
    def on_its_track(self) -> np.ndarray:
        """A row as in `lit`, with its `best_sum`."""
        return np.array([self.template[0], self.template[0], self.best_sum])

    @property
    def has_died(self) -> bool:
        return self.survives is False

    @classmethod
    def from_record(cls, record: Record) -> "Outlier":
        arrays: Record = {key: np.array(record[key]) for key in _ARRAYS}
        return cls(**record | arrays)

    def record(self) -> Record:
        lists = {key: getattr(self, key).tolist() for key in _ARRAYS}
        return vars(self) | lists | {"follow_up": None}

    def taking_in(self, lit: np.ndarray) -> "Outlier":
        return replace(self, lit=np.vstack([self.lit, lit]))

    def explains(
        self, templates: np.ndarray, two_f: np.ndarray, setup: Setup, threshold: float
    ) -> np.ndarray:
        """Which peaks could be noise plus this outlier's sidebands."""

        def amplitude(value: np.ndarray | float) -> np.ndarray:
            return np.sqrt(np.maximum(np.subtract(value, self.in_noise), 0))

        share = leaked(self.template, templates, setup, self.shares)
        of_its_own = share * amplitude(self.grid_two_f)
        return amplitude(two_f) < amplitude(threshold) + of_its_own


def bins_of(swept: Swept, peaks: Any) -> np.ndarray:
    """As `Outlier.lit`."""
    width = swept.summary.bin_width
    lowest = np.floor(swept.templates[peaks, 0] / width) * width
    return np.column_stack([lowest, lowest + width, swept.two_f[peaks]])


def joined(outliers: Sequence[Outlier], setup: Setup, threshold: float) -> list[Outlier]:
    """Those of several cells, with each signal and each line only once. The loudest come first."""
    survivors = [one for one in outliers if one.survives]
    dead = [one for one in outliers if not one.survives]
    kept: list[Outlier] = []
    for outlier in (
        *sorted(survivors, key=lambda one: -one.best_sum),
        *sorted(dead, key=lambda one: -one.grid_two_f),
    ):
        owners = (n for n, one in enumerate(kept) if _is_part_of(outlier, one, setup, threshold))
        if (owner := next(owners, None)) is None:
            kept.append(outlier)
        else:
            loudest = max(kept[owner].grid_two_f, outlier.grid_two_f)
            kept[owner] = replace(kept[owner].taking_in(outlier.lit), grid_two_f=loudest)
    return sorted(kept, key=lambda one: -one.grid_two_f)


def _is_part_of(outlier: Outlier, other: Outlier, setup: Setup, threshold: float) -> bool:
    if not other.survives:
        return outlier.survives == other.survives and _is_beside(outlier.lit, other.lit)
    if outlier.grid_two_f > other.grid_two_f and not outlier.survives:
        return False
    two_f = np.array([outlier.grid_two_f])
    return bool(other.explains(outlier.template[None], two_f, setup, threshold)[0])


def _is_beside(lit: np.ndarray, other: np.ndarray) -> bool:
    """Whether an outlier's loudest bin is in a run with another's bins."""
    low, high, _ = lit[0]
    gap = (RUN_GAP + 0.5) * (high - low)
    return bool(np.any((other[:, 0] < high + gap) & (low - gap < other[:, 1])))
