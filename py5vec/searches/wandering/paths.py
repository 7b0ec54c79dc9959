"""The distinct paths in a map of 2F, loudest first."""

from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates.wander import MISMATCH
from py5vec.errors import warn
from py5vec.scan.noise.maxima import Maxima
from py5vec.scan.paths.viterbi import along, best_path
from py5vec.searches.flags import CANDIDATE
from py5vec.searches.wandering.follow import Strip, beyond_the_band, beyond_the_speed_limit
from py5vec.searches.wandering.leakage import Leakage
from py5vec.searches.wandering.maps import two_f_map
from py5vec.searches.wandering.stretches import Stretches
from py5vec.spectra.track import Track

MAX_PATHS = 30  # each costs another pass through the whole map
_FOLLOWED_HZ = 2e-3  # on each side of a path: gaps of minutes spread a wave's leakage so far
_FOLLOWED_COLUMNS = 1024  # the least, for short stretches, whose edges spread it further
_STRIP_ENTRIES = 2e7  # the most in a strip, which bounds the time and memory that a path takes
_MISMATCH_IF_TOO_FAST = 1.0  # such a wave crosses several bins in a stretch, and the path has one


@dataclass(frozen=True, eq=False)
class FoundPath:
    """`columns` and `two_f` are those of each stretch with data, once the path has been followed
    out of the range. `p_value` is of `statistic_in_range`, the sum of 2F that the search found."""

    columns: np.ndarray
    two_f: np.ndarray
    statistic_in_range: float
    p_value: float
    at_edge: bool = False
    too_fast: bool = False

    @property
    def significant(self) -> bool:
        return self.p_value < CANDIDATE

    @property
    def out_of_range(self) -> bool:
        return self.at_edge or self.too_fast


class WideMap:
    """The map of the band that is searched, and of its flanks once a path needs them."""

    def __init__(self, stretches: Stretches, searched: np.ndarray) -> None:
        self._stretches = stretches
        self.two_f = searched.copy()
        self.half = stretches.half
        wanted = max(_FOLLOWED_HZ / stretches.step, _FOLLOWED_COLUMNS)
        self._flank = int(min(wanted, _STRIP_ENTRIES / (2 * stretches.rows)))

    @property
    def searched(self) -> np.ndarray:
        return self.between(-self._stretches.half, self._stretches.half)

    def between(self, first: int, last: int) -> np.ndarray:
        return self.two_f[:, self.half + first : self.half + last + 1]

    def add_flanks(self) -> None:
        half = min(self._stretches.half + self._flank, self._stretches.half_held)
        if half > self.half:
            below = two_f_map(self._stretches, np.arange(-half, -self.half))
            above = two_f_map(self._stretches, np.arange(self.half + 1, half + 1))
            self.two_f = np.hstack([below, self.two_f, above])
            self.half = half

    def strip_round(self, columns: np.ndarray, noise_level: float) -> Strip:
        first = max(-self.half, columns.min() - self._flank)
        last = min(self.half, columns.max() + self._flank)
        held = np.arange(first, last + 1)
        return Strip(self._stretches, held, self.between(first, last), noise_level)


def distinct_paths(stretches: Stretches, two_f: np.ndarray, noise: Maxima) -> list[FoundPath]:
    """Every significant path, or the best path alone if none is. Each is taken out of the map
    before the next is looked for. `noise` is the distribution of the best path's sum."""
    wide = WideMap(stretches, two_f)
    noise_level = noise.median / len(stretches.data_rows)
    leakage = Leakage(stretches)
    paths: list[FoundPath] = []
    while True:
        best = best_path(wide.searched)
        values = along(wide.searched, best)[stretches.data_rows]
        columns = stretches.columns[best]
        statistic = float(values.sum())
        found = FoundPath(columns[stretches.data_rows], values, statistic, noise.p_value(statistic))
        if not found.significant:
            return paths or [found]
        if len(paths) == MAX_PATHS:
            warn(
                f"{stretches.bands[0].pulsar.name}: more than {MAX_PATHS} paths are significant, "
                "and only the loudest are listed. Narrow the band to see the others."
            )
            return paths
        wide.add_flanks()
        strip = wide.strip_round(columns, noise_level)
        followed, columns = _follow(strip, found, columns, leakage)
        paths.append(followed)
        leakage.take_out(wide.two_f, columns + wide.half)


def _follow(
    strip: Strip, found: FoundPath, columns: np.ndarray, leakage: Leakage
) -> tuple[FoundPath, np.ndarray]:
    """The path as it is followed, and its columns in every row, with data or without."""
    stretches = strip.stretches
    path = beyond_the_band(strip, columns - strip.columns[0], leakage)
    faster = beyond_the_speed_limit(strip, path)
    if faster is not None:
        path = faster
    columns = strip.columns[path]
    # Near the end of the data's band, a path may be a lesser peak of a wave that is beyond it.
    edge = min(stretches.half, stretches.half_held - stretches.peak_width)
    followed = replace(
        found,
        columns=columns[stretches.data_rows],
        two_f=along(strip.two_f, path)[stretches.data_rows],
        at_edge=bool(np.abs(columns[stretches.data_rows]).max() >= edge),
        too_fast=faster is not None,
    )
    return followed, columns


def track_of(path: FoundPath, stretches: Stretches) -> Track:
    """As the vetoes see it: a phase against time, which is coherent within each stretch."""
    offsets = stretches.step * path.columns
    starts = stretches.times - stretches.length / 2
    # Consecutive stretches share an edge, and a gap between two is an interval without data.
    edges = stretches.start + stretches.length * np.union1d(
        stretches.numbers, stretches.numbers + 1
    )

    def phase(times: np.ndarray) -> np.ndarray:
        stretch = np.searchsorted(starts[1:], times, side="right")
        return 2 * np.pi * offsets[stretch] * (times - stretches.times[stretch])

    mismatch = _MISMATCH_IF_TOO_FAST if path.too_fast else MISMATCH
    return Track.of_bands(stretches.bands, phase, edges=edges, mismatch=mismatch)
