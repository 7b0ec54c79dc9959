"""The grid of start times and durations, and the map of 2F over it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.errors import InputError
from py5vec.model.times import DAY
from py5vec.spectra.blocks import Blocks

SHAPES = ("rectangular", "exponential")
NO_RANGE = "the pulsar has no glitch, and transient.start gives no range of start times"
MAX_WINDOWS = 5e7
_BLOCK, _FEW_WINDOWS = 1800.0, 4e6
_TAIL = 10  # time constants of an exponential window that are summed
_RATIO = 1.03  # between its time constants, which costs under 0.01% of 2F


@dataclass(frozen=True)
class Windows:
    """Starts from `first` to `last`, in GPS seconds, and durations in seconds. `end` is that of
    the data. An exponential window's duration is its time constant."""

    first: float
    last: float
    shortest: float
    longest: float
    shape: str
    end: float = math.inf

    @cached_property
    def block(self) -> float:
        """Half an hour; less for short windows, and more where there would be very many."""
        block, area = min(_BLOCK, self.shortest / 4), (self.last - self.first) * self.longest
        while area / block**2 > _FEW_WINDOWS and 8 * block <= self.shortest:
            block *= 2
        if area / block**2 > MAX_WINDOWS:
            raise InputError(
                f"The transient search would have {area / block**2:.1e} windows, over the limit of "
                f"{MAX_WINDOWS:.0e}. Narrow transient.start, or raise the shortest duration."
            )
        return block

    @cached_property
    def starts(self) -> np.ndarray:
        return self.first + self.block * np.arange(
            int((self.last - self.first) / self.block + 1e-6) + 1
        )

    @cached_property
    def durations(self) -> np.ndarray:
        if self.shape == "exponential":
            count = math.ceil(math.log(self.longest / self.shortest, _RATIO)) + 1
            return np.geomspace(self.shortest, self.longest, count)
        # A window that reaches past the data from every start is the same as any longer one.
        longest = max(self.shortest, min(self.longest, self.end - self.first + self.block))
        return self.block * np.arange(
            round(self.shortest / self.block), round(longest / self.block) + 1
        )

    @cached_property
    def edges(self) -> np.ndarray:
        reach = self.last + self.longest * (_TAIL if self.shape == "exponential" else 1)
        count = max(
            len(self.starts), math.ceil((min(reach, self.end) - self.first) / self.block) + 1
        )
        return self.first + self.block * np.arange(count + 1)

    def amplitude(self, elapsed: np.ndarray, duration: float) -> np.ndarray:
        """g, at times since the window's start."""
        if self.shape == "exponential":
            return (elapsed >= 0) * np.exp(-np.maximum(elapsed, 0) / duration)
        return 1.0 * ((elapsed >= 0) & (elapsed < duration))

    def envelope(self, start: float, duration: float) -> np.ndarray:
        """One window's amplitude in each block."""
        return self.amplitude(self.edges[:-1] + self.block / 2 - start, duration)

    def terms(self, blocks: Blocks, start: float, duration: float) -> tuple[np.ndarray, np.ndarray]:
        """One window's y, and its M₊₊, M₊× and M××."""
        g = self.envelope(start, duration)
        return blocks.y @ g, blocks.M @ g**2

    def map(
        self, blocks: Blocks, durations: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """2F and the window's share of the weight, by start and duration: 0 without data."""
        from py5vec.searches.transient import kernels

        durations = self.durations if durations is None else durations
        unit = blocks.M[[0, 2]].sum() or 1.0  # so that the shares fit single precision
        y = (blocks.y.T / np.sqrt(unit)).copy().view(float)
        terms = np.column_stack([y, blocks.M.T / unit, blocks.seconds])
        two_f, trace = np.empty((2, len(self.starts), len(durations)), np.float32)
        if self.shape == "exponential":
            kernels.exponential(terms, np.exp(-self.block / durations), two_f, trace)
        else:
            kernels.rectangular(terms, round(durations[0] / self.block), two_f, trace)
        return two_f, trace

    def __str__(self) -> str:
        return (
            f"GPS {self.first:.0f} to {self.last:.0f}, or in the {self.longest / DAY:g} days after"
        )


def check_ranges(start: Sequence[float] | None, duration: Sequence[float], window: str) -> None:
    if window not in SHAPES:
        raise InputError(f"transient.window is {window!r}. Use {' or '.join(SHAPES)}.")
    if start is not None and not (len(start) == 2 and 40000 < start[0] <= start[1] < 1e5):
        raise InputError(f"transient.start is {list(start)}. Give two MJDs, the earlier first.")
    if not (len(duration) == 2 and 1 / 24 <= duration[0] <= duration[1] <= 1e4):
        raise InputError(
            f"transient.duration is {list(duration)}. Give the shortest and the longest in days, "
            "from 0.042 (an hour) to 10,000."
        )
