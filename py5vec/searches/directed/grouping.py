"""Segments in groups of neighbours, and how far from its group's middle the data lie.

An error in a spin-down costs the more, the farther they lie. Two runs at the ends of a year need
finer steps than data that fill it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Grouping:
    """`count` segments in nearly equal `groups`. Those numbered `with_data` are not empty."""

    count: int
    groups: int
    with_data: Sequence[int]

    @cached_property
    def firsts(self) -> tuple[int, ...]:
        """Group k has the segments from `firsts[k]` up to `firsts[k + 1]`."""
        return tuple(self.count * k // self.groups for k in range(self.groups + 1))

    @cached_property
    def groups_with_data(self) -> int:
        return len(set(self._group_of_each.tolist()))

    @cached_property
    def moments(self) -> tuple[float, float]:
        """In segments: the mean square of the data's time t from the middle of their group, and
        that of t²/2 less its mean over the whole group."""
        if len(self.with_data) == self.count:
            size = self.count / self.groups
            return (size**2 - 1) / 12, (size**2 - 1) * abs(size**2 - 4) / 720
        firsts = np.array(self.firsts)[self._group_of_each]
        sizes = np.diff(self.firsts)[self._group_of_each]
        times = np.array(self.with_data) - firsts - (sizes - 1) / 2
        curves = (times**2 - (sizes**2 - 1) / 12) / 2
        return float(np.mean(times**2)), float(np.mean(curves**2))

    @property
    def effective_size(self) -> float:
        """Of a group without gaps whose data lie as far from its middle."""
        if len(self.with_data) == self.count:
            return self.count / self.groups
        return math.sqrt(12 * self.moments[0] + 1)

    @cached_property
    def _group_of_each(self) -> np.ndarray:
        """Of the segments with data."""
        return np.searchsorted(self.firsts, self.with_data, side="right") - 1
