"""A tile's sums over the segments, in levels, of which each narrow bin's loudest is kept.

It is the sum of `scan.sums.levels`, with far more points at the top. So those are pruned harder:
the top's three children keep only their greatest count in each long bunch of frequencies. The sum
of those bounds every sum in the bunch, and only a bunch whose bound is loud enough is worked out.
"""

import math
from typing import NamedTuple

import numpy as np

from py5vec.compiling import compiled
from py5vec.scan.sky.coherent import RobustTwoF
from py5vec.scan.sky.lattice import TileLattice
from py5vec.scan.sky.plan import MOST_COHERENT_COUNTS, PIECE, TOP_CHILDREN
from py5vec.scan.sky.tables import Links, links_of
from py5vec.scan.sums import lanes
from py5vec.scan.sums.lanes import FULL, LONG_BUNCH, WIDE
from py5vec.scan.sums.levels import add_rows

_HUGE = 2**32  # places in the rows of the top's children are counted in 32 bits


class LoudestInTile(NamedTuple):
    """Frequencies are steps from the start of the first narrow bin, which has `in_bin` of them.
    Those from `first` up to `end` are searched. A bin keeps a sum only if that exceeds its
    `counts`, and then has its `frequencies` and its `points`. `to_beat` repeats the counts for each
    bunch."""

    first: int
    end: int
    in_bin: int
    counts: np.ndarray
    frequencies: np.ndarray
    points: np.ndarray
    to_beat: np.ndarray

    @classmethod
    def above(cls, counts: np.ndarray, first: int, end: int, in_bin: int) -> "LoudestInTile":
        to_beat = np.full((len(counts) * in_bin + PIECE) // LONG_BUNCH, FULL, np.uint16)
        searched = np.arange(first // LONG_BUNCH, math.ceil(end / LONG_BUNCH))
        to_beat[searched] = counts[searched * LONG_BUNCH // in_bin]
        frequencies, points = np.full((2, len(counts)), -1)
        return cls(first, end, in_bin, counts.copy(), frequencies, points, to_beat)


@compiled
def _bound_rows(bounds: np.ndarray, below: np.ndarray, places: np.ndarray, width: int) -> None:
    """`add_rows`, keeping only the maximum over each bunch and the next. Those two hold any bunch
    of frequencies that begins in the first."""
    maxima = np.zeros(width // LONG_BUNCH + 1, np.uint16)
    for row in range(len(places)):
        for k in range(0, width, WIDE):
            total = lanes.load(below, places[row, 0] + k)
            for child in range(1, places.shape[1]):
                total = lanes.add(total, lanes.load(below, places[row, child] + k))
            lanes.store(maxima, k // LONG_BUNCH, lanes.long_bunch_maxima(total))
        own = bounds[row]
        for bunch in range(width // LONG_BUNCH):
            own[bunch] = max(maxima[bunch], maxima[bunch + 1])


@compiled
def _search_top(
    loudest: LoudestInTile,
    frequency: int,
    bounds: np.ndarray,
    top: np.ndarray,
    below: np.ndarray,
    places: np.ndarray,
) -> None:
    """Keep the loudest sums of a piece from a `frequency` on. `top` has a row for each of the top
    level's children: where each point's frequencies would begin, if its rows were stored."""
    flat, width = bounds.reshape(-1), bounds.shape[1] * LONG_BUNCH
    sums = np.empty(LONG_BUNCH, np.uint16)
    for point in range(top.shape[1]):
        bound = lanes.load(flat, top[0, point] // LONG_BUNCH)
        for group in range(1, TOP_CHILDREN):
            bound = lanes.add(bound, lanes.load(flat, top[group, point] // LONG_BUNCH))
        to_beat = lanes.load(loudest.to_beat, frequency // LONG_BUNCH)
        if not lanes.any_above(bound, to_beat):
            continue
        bunch = lanes.next_above(bound, to_beat, 0)
        while bunch < WIDE:
            total = lanes.load_long_bunch(below, 0)  # the row of zeros
            for group in range(TOP_CHILDREN):
                row, shift = divmod(top[group, point], width)
                for child in range(places.shape[1] if row else 0):
                    place = places[row - 1, child] + shift + bunch * LONG_BUNCH
                    total = lanes.add(total, lanes.load_long_bunch(below, place))
            start = frequency + bunch * LONG_BUNCH
            if lanes.greatest(total) > loudest.to_beat[start // LONG_BUNCH]:
                lanes.store(sums, 0, total)
                _keep_loudest(loudest, sums, start, point)
            bunch = lanes.next_above(bound, to_beat, bunch + 1)


@compiled
def _keep_loudest(loudest: LoudestInTile, sums: np.ndarray, start: int, point: int) -> None:
    bin_, bunches = start // loudest.in_bin, loudest.in_bin // LONG_BUNCH
    for k in range(max(start, loudest.first), min(start + LONG_BUNCH, loudest.end)):
        if sums[k - start] > loudest.counts[bin_]:
            loudest.counts[bin_] = sums[k - start]
            loudest.frequencies[bin_] = k
            loudest.points[bin_] = point
    for bunch in range(bin_ * bunches, (bin_ + 1) * bunches):
        loudest.to_beat[bunch] = max(loudest.to_beat[bunch], loudest.counts[bin_])


class TileSums:
    """Of any tile, over each segment that `has_data`. Its memory is used again for the next."""

    def __init__(self, coherent: RobustTwoF, has_data: np.ndarray) -> None:
        self._coherent, self._has_data = coherent, has_data
        self._memory: dict[int, np.ndarray] = {}

    def search(self, lattice: TileLattice, loudest: LoudestInTile, origin: int) -> None:
        """`origin` is the step of frequency from which the `loudest` counts."""
        self._coherent.move_to(lattice)
        links, start = links_of(lattice, self._has_data), loudest.first // LONG_BUNCH * LONG_BUNCH
        last, piece = len(links), min(PIECE, _whole(loudest.end - start))

        # A level's rows are longer than those above, by the spread of their shifts. The segments'
        # rows last for a chunk of many pieces, and the groups' for one piece.
        widths = [piece]
        for one in links:
            widths.append(_whole(widths[-1] + int(one.shifts.max())))
        spreads = _spreads(links[-1], widths[-2] - piece)
        in_chunk = _chunk_width(loudest.end - start, piece, links[-1].size, widths[last])
        widths[last] += in_chunk - piece
        stores, places = {}, {}
        for level in range(2, last + 1):
            one = links[level - 1]
            stores[level] = self._rows(level, one.size, widths[level])
            places[level - 1] = np.ascontiguousarray(
                (one.rows * np.int64(widths[level]) + one.shifts).T
            )
        bounds = self._rows(
            1, links[0].size + WIDE, widths[1] // LONG_BUNCH
        )  # with room to overrun
        top = _places_in_children(links[0], widths[1])

        for chunk in range(start, loudest.end, in_chunk):
            width = min(in_chunk, loudest.end - chunk)
            for rows, spread in zip(links[-1].groups, spreads, strict=True):
                own = stores[last][
                    rows.first : rows.first + len(rows.moves), : _whole(width + spread)
                ]
                self._coherent.fill(own, rows.group, rows.moves, origin + chunk + int(rows.lows[0]))
            for offset in range(0, width, piece):
                below = stores[last].reshape(-1)[offset:]
                for level in reversed(range(2, last)):
                    add_rows(stores[level][1:], below, places[level])
                    below = stores[level].reshape(-1)
                _bound_rows(bounds[1:], below, places[1], widths[1])
                _search_top(loudest, chunk + offset, bounds, top, below, places[1])

    def _rows(self, level: int, count: int, width: int) -> np.ndarray:
        """The first is zeros, and stands for a child that a group does not have."""
        if len(self._memory.get(level, ())) < count * width:
            self._memory.pop(level, None)  # before more is asked for
            self._memory[level] = np.zeros(count * width, np.uint16)
        rows = self._memory[level][: count * width].reshape(count, width)
        rows[0] = 0
        return rows


def _whole(frequencies: int) -> int:
    """Rounded up to what the kernels handle at once."""
    return WIDE * math.ceil(frequencies / WIDE)


def _spreads(links: Links, above: int) -> list[int]:
    """By how much each segment's rows must be longer than the top's."""
    longest = np.zeros(links.size, np.int32)
    np.maximum.at(longest, links.rows.ravel(), links.shifts.ravel())
    return (above + np.maximum.reduceat(longest, [one.first for one in links.groups])).tolist()


def _chunk_width(frequencies: int, piece: int, rows: int, least_width: int) -> int:
    """Whole pieces, in equal chunks that each fit in memory."""
    most = max(1, 1 + int(MOST_COHERENT_COUNTS / rows - least_width) // piece)
    pieces = math.ceil(frequencies / piece)
    return piece * math.ceil(pieces / math.ceil(pieces / most))


def _places_in_children(links: Links, width: int) -> np.ndarray:
    """In the memory of the links' own table, which is the largest that a tile has."""
    if links.size * width >= _HUGE:
        raise ArithmeticError(f"a tile has {links.size} rows, far more than were planned")
    places = links.rows.view(np.uint32)
    places *= np.uint32(width)
    places += links.shifts.view(np.uint32)
    return places
