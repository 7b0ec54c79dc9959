"""A transient's window in time, the grid of windows that is searched, and the map of 2F over it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.errors import InputError
from py5vec.inference.two_f import as_matrices, inverse
from py5vec.model.times import DAY
from py5vec.spectra.blocks import Blocks

RECTANGULAR = "rectangular"
EXPONENTIAL = "exponential"
SHAPES = (RECTANGULAR, EXPONENTIAL)
NO_RANGE = "the pulsar has no glitch, and transient.start gives no range of start times"

SHORTEST = 3600.0  # seconds. A shorter window holds too few samples to trust their noise
LONGEST = 1e4 * DAY  # longer than detectors have existed
MAX_WINDOWS = 5e7  # their maps fill the memory that a job asks for
_MJDS = (40_000, 100_000)  # 1968 to 2132. A start outside these is a GPS time or a slip

_BLOCK = 1800.0  # seconds, over which the antenna pattern changes little
_BLOCKS_IN_SHORTEST = 4  # at least, so that a window's edges are resolved
_QUICK_WINDOWS = 4e6  # so many take about 10 ms, and noise is searched hundreds of times
_TAIL = 10  # time constants of an exponential window that are summed. exp(−20) of its power is left
_RATIO = 1.03  # between its time constants, which costs under 0.01% of 2F
_ROUNDING = 1e-6  # of a block, so that a range of whole blocks keeps its last start


@dataclass(frozen=True)
class TransientWindow:
    """One transient's span, in seconds. An exponential window's duration is its time constant."""

    start: float
    duration: float
    shape: str

    def amplitude(self, times: np.ndarray) -> np.ndarray:
        """g(t), by which h0 is multiplied."""
        elapsed = times - self.start
        begun = elapsed >= 0
        if self.shape == EXPONENTIAL:
            return np.where(begun, np.exp(-np.abs(elapsed) / self.duration), 0.0)
        return np.where(begun & (elapsed < self.duration), 1.0, 0.0)

    def end(self, time_constants: float) -> float:
        """An exponential window has no end of its own, and is cut after `time_constants`."""
        if self.shape == EXPONENTIAL:
            return self.start + time_constants * self.duration
        return self.start + self.duration


@dataclass(frozen=True)
class Windows:
    """Starts from `first` to `last`, in GPS seconds, and durations from `shortest` to `longest`,
    in seconds. `end` is that of the data."""

    first: float
    last: float
    shortest: float
    longest: float
    shape: str
    end: float = math.inf

    @cached_property
    def block(self) -> float:
        """The step in time: half an hour; less for short windows, more for very many windows."""
        longest_block = self.shortest / _BLOCKS_IN_SHORTEST
        area = (self.last - self.first) * self.longest
        block = min(_BLOCK, longest_block)
        while area / block**2 > _QUICK_WINDOWS and 2 * block <= longest_block:
            block *= 2
        if area / block**2 > MAX_WINDOWS:
            raise InputError(
                f"The transient search would have {area / block**2:.1e} windows, over the limit of "
                f"{MAX_WINDOWS:.0e}. Narrow transient.start, or raise the shortest duration."
            )
        return block

    @cached_property
    def starts(self) -> np.ndarray:
        steps = int((self.last - self.first) / self.block + _ROUNDING)
        return self.first + self.block * np.arange(steps + 1)

    @cached_property
    def durations(self) -> np.ndarray:
        if self.shape == EXPONENTIAL:
            steps = math.ceil(math.log(self.longest / self.shortest, _RATIO))
            return np.geomspace(self.shortest, self.longest, steps + 1)
        # A window that reaches past the data from every start is the same as any longer one.
        past_the_data = self.end - self.first + self.block
        longest = max(self.shortest, min(self.longest, past_the_data))
        fewest_blocks = round(self.shortest / self.block)
        most_blocks = round(longest / self.block)
        return self.block * np.arange(fewest_blocks, most_blocks + 1)

    @cached_property
    def edges(self) -> np.ndarray:
        """Those of the blocks, from the first start to the end of the last window or the data."""
        last_window = TransientWindow(self.last, self.longest, self.shape)
        end = min(last_window.end(_TAIL), self.end)
        count = max(len(self.starts), math.ceil((end - self.first) / self.block) + 1)
        return self.first + self.block * np.arange(count + 1)

    @cached_property
    def middles(self) -> np.ndarray:
        return self.edges[:-1] + self.block / 2

    def at(self, row: int, column: int) -> TransientWindow:
        """The window at that place in a map."""
        return TransientWindow(float(self.starts[row]), float(self.durations[column]), self.shape)

    def nearest(self, window: TransientWindow) -> TransientWindow:
        """The window within these ranges that is most like any other."""
        start = min(max(window.start, self.first), self.last)
        duration = window.duration
        if self.shape == RECTANGULAR:
            duration -= start - window.start  # so that it ends when the other does
        return TransientWindow(start, min(max(duration, self.shortest), self.longest), self.shape)

    def amplitude(self, elapsed: np.ndarray, duration: float) -> np.ndarray:
        """g for this shape, at times since a window's start."""
        return TransientWindow(0.0, duration, self.shape).amplitude(elapsed)

    def envelope(self, window: TransientWindow) -> np.ndarray:
        """One window's amplitude in each block."""
        return window.amplitude(self.middles)

    def terms(self, blocks: Blocks, window: TransientWindow) -> tuple[np.ndarray, np.ndarray]:
        """One window's y, and its M₊₊, M₊× and M××."""
        g = self.envelope(window)
        return blocks.y @ g, blocks.M @ g**2

    def map(
        self, models: Sequence[Blocks], durations: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """2F and the window's share of the weight, by start and duration: 0 without data.
        `models` are the blocks of each timing model."""
        from py5vec.searches.transient import kernels

        if durations is None:
            durations = self.durations
        first, *further = with_data(models) or models[:1]
        blocks = Blocks.total([first, *further])
        # In units of the whole weight, so that the shares fit single precision.
        unit = blocks.M[0].sum() + blocks.M[2].sum() or 1.0

        def columns_of_y(model: Blocks) -> np.ndarray:
            plus, cross = model.y / np.sqrt(unit)
            return np.column_stack([plus.real, plus.imag, cross.real, cross.imag])

        terms = np.column_stack(
            [columns_of_y(first), blocks.M.T / unit, blocks.seconds, *map(columns_of_y, further)]
        )
        two_f = np.empty((len(self.starts), len(durations)), np.float32)
        weight = np.empty_like(two_f)
        if self.shape == EXPONENTIAL:
            kernels.exponential(terms, np.exp(-self.block / durations), two_f, weight)
        else:
            kernels.rectangular(terms, round(durations[0] / self.block), two_f, weight)
        return two_f, weight

    def __str__(self) -> str:
        return (
            f"GPS {self.first:.0f} to {self.last:.0f}, or in the {self.longest / DAY:g} days after"
        )


def with_data(models: Sequence[Blocks]) -> list[Blocks]:
    return [one for one in models if one.seconds.any()]


def best_turns(models: Sequence[Blocks], g: np.ndarray) -> list[complex]:
    """A wave keeps its amplitude and orientation from one timing model to the next, but not its
    phase. So each model's y is turned by the factor that best lines it up with those before it.
    `g` is the window's amplitude in each block."""
    inverse_of_M = inverse(as_matrices(Blocks.total(models).M @ g**2))
    turns, so_far = [], np.zeros(2, complex)
    for one in models:
        y = one.y @ g
        turn = complex(np.exp(1j * np.angle(y.conj() @ inverse_of_M @ so_far)))
        turns.append(turn)
        so_far += turn * y
    return turns


def in_phase(models: Sequence[Blocks], g: np.ndarray) -> Blocks:
    """The blocks of all the timing models together, after their `best_turns`."""
    pairs = zip(models, best_turns(models, g), strict=True)
    return Blocks.total([replace(one, y=turn * one.y) for one, turn in pairs])


@dataclass(frozen=True, eq=False)
class WindowMap:
    """`Windows.map`, with the windows and each timing model's blocks of data."""

    windows: Windows
    models: Sequence[Blocks]
    two_f: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, windows: Windows, models: Sequence[Blocks]) -> "WindowMap":
        return cls(windows, models, *windows.map(models))

    @cached_property
    def blocks(self) -> Blocks:
        """Of all the data, with the phases that suit the loudest window."""
        return in_phase(self.models, self.windows.envelope(self.loudest))

    @cached_property
    def has_data(self) -> np.ndarray:
        return self.weight > 0

    @cached_property
    def peak(self) -> float:
        """The greatest 2F."""
        return float(self.two_f.max())

    @cached_property
    def loudest(self) -> TransientWindow:
        row, column = np.unravel_index(np.argmax(self.two_f), self.two_f.shape)
        return self.windows.at(int(row), int(column))


def check_ranges(start: Sequence[float] | None, duration: Sequence[float], window: str) -> None:
    """`start` is in MJDs, and `duration` in days."""
    if window not in SHAPES:
        raise InputError(f"transient.window is {window!r}. Use {' or '.join(SHAPES)}.")
    if start is not None and not (len(start) == 2 and _MJDS[0] < start[0] <= start[1] < _MJDS[1]):
        raise InputError(f"transient.start is {list(start)}. Give two MJDs, the earlier first.")
    if not (len(duration) == 2 and SHORTEST / DAY <= duration[0] <= duration[1] <= LONGEST / DAY):
        raise InputError(
            f"transient.duration is {list(duration)}. Give the shortest and the longest in days, "
            "from 0.042 (an hour) to 10,000."
        )
