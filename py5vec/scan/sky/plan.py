"""The tiles, levels and steps that sweep a box of the sky soonest, for a wanted mean loss of 2F.

Many choices are tried in a model of the work. Each level's rows are counted from its metric in a
few typical tiles. Nothing here needs data, for a run's plan asks about every band.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np

from py5vec.demodulators import earth
from py5vec.errors import InputError
from py5vec.fivevectors.templates import analytic_templates, sidereal_basis
from py5vec.model.sky import OBLIQUITY, Position, triad
from py5vec.model.times import YEAR
from py5vec.scan.axes.sky import EARTHS_SPEED, SPEED_OF_ROTATION, Rectangle, SkyAxis, evenly
from py5vec.scan.box import Box
from py5vec.scan.scan import Scan
from py5vec.scan.segments import Grouping, Segments
from py5vec.scan.sky.grids import (
    GroupMetrics,
    SegmentMetrics,
    blocks_in,
    lengths_along,
    principal_axes,
)
from py5vec.scan.sky.tile import SPIN_DOWN_NAMES, SkyTile

PIECE = 4096  # frequencies that are summed at once
LEAST_SLICE = 2048  # frequencies from one transform, unless its edges need more
TOP_CHILDREN = 3  # with more, the bound that prunes the top level is too loose to pay
# A narrow bin keeps so many loud templates, which are so many radians apart in the sky.
MOST_IN_A_BIN, ELSEWHERE = 6, 0.3
MOST_COHERENT_COUNTS = 2e8  # that are held at once, in 400 MB
_MOST_GROUP_COUNTS = 1.2e8  # of a level's rows, for one piece
_MOST_POINTS = 1.2e7  # of a tile's top level, whose table then takes 150 MB
_MOST_ROWS = 4e5  # of the top level's children, so that 32 bits can count their frequencies

# Nanoseconds on the machine of docs/performance.md, as benchmarks/all_sky.py measures them.
_COHERENT_NS = 13.0  # for each frequency of a segment's row, in two detectors
_BEYOND_THE_CACHE = 0.15  # the power of a slice's length by which that grows
_SLICE_OVER_STRAY = 11  # a slice's usual width, over the Hz by which a track strays in a segment
_SLICES_LOST = 1.5  # from each row: half of its last, and the time to work out its phases
_SLICING_ROWS = 1.0  # rows that cost as much as cutting a segment into slices
_SEGMENT_NS = 0.8e6  # for each segment of a tile
_ADDITION_NS = 0.035  # for each frequency of a row that is added, or is stored
_TOP_NS = 14.0  # for each point of the top level, in each piece
_TABLE_NS = 12.0  # for each point that is rounded to a child's grid
_RUN_NS = 2e3  # more for each point of the top level, if the spin-down is held
_TILE_NS = 1e7

# The choices that are tried.
_OVERSAMPLINGS = np.array([2, 3, 4, 6, 9])  # whole, so that bunches of frequencies fit in bins
_STEPS = np.geomspace(0.08, 1.8, 48)  # radians rms
_SIDES = 0.4 / 1.4 ** np.arange(48)  # radians, of which a few are tried: from the first that is
_SIDES_TRIED, _WIDEST_SIDE = 12, 1.5e7  # below this many, over the wave's cycles in a segment
_SPIN_DOWN_WIDTHS = (0.25, 1, 2, 4, 8, 16, 64)  # in units of 1 / L², for segments of length L
_SECOND_WIDTHS = (1, 8, 64)  # in units of 1 / (L² × the span)
_SMALLER_TILES = (
    1,
    8,
    64,
)  # factors on all of those, which are tried until some tile fits in memory
_CHILDREN = ((), (3,), (4,), (6,), (8,), (3, 3), (4, 3), (4, 4), (5, 5))  # below the top's

_PATTERN_LOSS = 0.2  # times a tile's squared side: it has one antenna pattern throughout
# The best template is better than the nearest, whose variance of phase v is worked out. It keeps
# 1 / (1 + this × v) of a signal's 2F, as measured from 20 to 2000 Hz and for 1 to 240 segments.
_BEST_OVER_NEAREST = 0.78
_TYPICAL_PLACES = 4
_ACROSS_A_PATCH = 33  # places, by which its share of a rectangle is judged
_DETECTORS = ("H1", "L1")  # other networks need about the same steps
_ROUNDED_UP_BY = 1.03  # at most: the factor by which a box is widened, so that many share a plan
_BISECTIONS = 14


@dataclass(frozen=True)
class SkyPlan:
    """Each level has so many `groups` of segments, from the top's 1, and a step in radians rms. A
    tile has at most that `side`, and those `spin_down_widths`. One takes about so many `seconds`
    and has so many `points`, each at every frequency."""

    oversampling: int
    groups: tuple[int, ...]
    steps: tuple[float, ...]
    side: float
    spin_down_widths: tuple[float, float]
    seconds: float
    points: float

    def frequency_step(self, segments: Segments) -> float:
        return 1 / (self.oversampling * segments.length)

    def spin_down_ranges(self, box: Box) -> list[dict[str, tuple[float, float]]]:
        each = [
            evenly(box[name], np.ptp(box[name]) / width if width else 1)
            for name, width in zip(SPIN_DOWN_NAMES, self.spin_down_widths, strict=True)
        ]
        return [dict(zip(SPIN_DOWN_NAMES, ranges, strict=True)) for ranges in product(*each)]

    def tiles(self, sky: SkyAxis, box: Box) -> list[SkyTile]:
        return [
            SkyTile(box.with_ranges(alpha=part.alpha, delta=part.delta, **spin_downs))
            for part in sky.parts(Rectangle.of(box), self.side)
            for spin_downs in self.spin_down_ranges(box)
        ]

    def tiles_in_sky(self, sky: SkyAxis, rectangle: Rectangle) -> int:
        return (
            _tiles_in(rectangle, self.side)
            if sky.is_whole
            else _touching(sky, rectangle, self.side)
        )

    def tile_count(self, sky: SkyAxis, box: Box) -> int:
        return self.tiles_in_sky(sky, Rectangle.of(box)) * len(self.spin_down_ranges(box))


def plan_of(scan: Scan, box: Box) -> SkyPlan:
    assert scan.sky
    widths = (_rounded_up(np.ptp(box[name])) for name in ("frequency", *SPIN_DOWN_NAMES))
    frequency = _rounded_up(max(box["frequency"]))
    return _best_plan(scan.segments, scan.sky, scan.mismatch, frequency, *widths)


def sky_seconds(scan: Scan, box: Box) -> float:
    """About the time that a sweep takes on one core, once its band is in memory."""
    assert scan.sky
    plan = plan_of(scan, box)
    return plan.seconds * plan.tile_count(scan.sky, box)


def sky_templates(scan: Scan, box: Box) -> float:
    """About how many a sweep has."""
    assert scan.sky
    plan = plan_of(scan, box)
    frequencies = np.ptp(box["frequency"]) / plan.frequency_step(scan.segments)
    return float(frequencies * plan.points * plan.tile_count(scan.sky, box))


def _rounded_up(value: float) -> float:
    return _ROUNDED_UP_BY ** math.ceil(math.log(value, _ROUNDED_UP_BY)) if value else 0.0


@lru_cache(maxsize=4096)
def _tiles_in(rectangle: Rectangle, side: float) -> int:
    """As many as `Rectangle.cut` gives."""
    edges = np.linspace(*rectangle.delta, 1 + max(1, math.ceil(rectangle.height / side - 1e-9)))
    widths = np.ptp(rectangle.alpha) * np.cos(np.clip(0, edges[:-1], edges[1:]))
    return int(np.ceil(widths / side - 1e-9).sum())


@lru_cache(maxsize=4096)
def _touching(sky: SkyAxis, rectangle: Rectangle, side: float) -> int:
    """A tile touches the sky if its middle is within about half a side."""
    directions = rectangle.directions(_ACROSS_A_PATCH, _ACROSS_A_PATCH)
    areas = np.hypot(directions[:, 0], directions[:, 1])
    share = np.average(sky.holds(directions, side / 2), weights=areas)
    return max(1, round(_tiles_in(rectangle, side) * share))


@dataclass(frozen=True, eq=False)
class _TileShapes:
    """Those that are tried for a box at some `frequency` that is so many `hertz` wide. Each has a
    side, a row of `widths` in the two spin-downs, and the `count` of them that fills the box.
    Rounding a frequency to a whole Fourier bin would cost the `frequency_loss`. Within a segment a
    track may `stray` by so many Hz from its mean, in the band of the box's middle."""

    frequency: float
    hertz: float
    frequency_loss: float
    stray: float
    sides: np.ndarray
    widths: np.ndarray
    counts: np.ndarray

    @classmethod
    def tried(
        cls,
        segments: Segments,
        sky: SkyAxis,
        frequency: float,
        hertz: float,
        spins: np.ndarray,
        smaller: float,
    ) -> "_TileShapes":
        size, length = min(math.pi, max(sky.rectangle.height, sky.rectangle.width)), segments.length
        sides = _SIDES[_WIDEST_SIDE / (frequency * length) > _SIDES][:_SIDES_TRIED]
        sides = np.unique(size / np.ceil(smaller * size / sides))
        of_first = np.ceil(smaller * spins[0] * length**2 / np.array(_SPIN_DOWN_WIDTHS))
        of_second = np.ceil(
            smaller * spins[1] * length**2 * segments.span / np.array(_SECOND_WIDTHS)
        )
        every = product(sides, np.unique(of_first.clip(1)), np.unique(of_second.clip(1)))
        side, *parts = np.transpose(list(every))
        in_sky = np.array([_tiles_in(sky.rectangle, one) for one in side.tolist()])
        typical = _at_typical_places(segments, sky)
        of_hertz = np.mean([one.G[:, 0, 0].sum() / one.weights.sum() for one in typical])
        widths, counts = spins / np.transpose(parts), in_sky * np.prod(parts, axis=0)
        change_of_speed = SPEED_OF_ROTATION + EARTHS_SPEED * math.pi * length / YEAR
        stray = spins[0] * length / 4 + frequency * min(1, sky.radius) * change_of_speed
        return cls(frequency, hertz, float(of_hertz / length**2 / 12), stray, side, widths, counts)

    def grids(self, segments: Segments, sky: SkyAxis, groups: int) -> tuple[np.ndarray, np.ndarray]:
        """Of a level: the rows of each typical group, and its mean loss, for each shape and
        step."""
        outwards = self.sides**2 / 4  # from the middle of a square to its corners
        of_place = self.frequency * np.column_stack([outwards, self.sides, self.sides])
        halves = np.hstack([self.widths, of_place])[:, None] / 2
        G = _typical_metrics(segments, sky, groups) * halves[..., None] * halves[..., None, :]
        # The sky is a surface, so a tile has one dimension fewer than it has moves.
        axes = principal_axes(G)[0][..., -(2 + np.count_nonzero(self.widths[0])) :, :]
        # A tile is slanted: it has the volume of a box of those `sides`, and longer `lengths`.
        sides, lengths = (
            2 * np.linalg.norm(axes, axis=-1)[..., None],
            lengths_along(axes)[..., None],
        )
        counts = np.ceil(lengths / _STEPS)
        steps = _STEPS if groups == 1 else lengths / counts
        rows = np.minimum(np.prod(1 + sides / steps, axis=2), np.prod(counts, axis=2))
        return rows, np.sum(np.minimum(sides, steps) ** 2 / 12, axis=2).mean(axis=1)


@lru_cache(maxsize=256)
def _typical_metrics(segments: Segments, sky: SkyAxis, groups: int) -> np.ndarray:
    """Of a few groups at a few places."""
    firsts, found = Grouping(segments, groups).firsts, []
    for of_segments in _at_typical_places(segments, sky):
        G = GroupMetrics.of(of_segments, firsts).G
        G = G[G.any(axis=(1, 2))]
        found.append(G[:: math.ceil(len(G) / TOP_CHILDREN)])
    return np.concatenate(found)


@lru_cache(maxsize=16)
def _at_typical_places(segments: Segments, sky: SkyAxis) -> list[SegmentMetrics]:
    """For unit moves, a wave of 1 Hz, and data that fill each segment that has any."""
    gps = segments.middles[:, None] + segments.block_middles(blocks_in(segments.length))
    positions = np.hstack([earth.positions(name, gps) for name in _DETECTORS])
    times = np.tile(gps - segments.middle, len(_DETECTORS))
    weights, basis, found = np.zeros(times.shape), sidereal_basis(gps.ravel()), []
    weights[segments.with_data] = 1
    for place in _typical_places(sky):
        of_place = np.moveaxis(positions @ triad(place.ra, place.dec).T, -1, 0)
        shapes = np.array([times, times**2 / 2, times**3 / 6, *of_place])
        each = [(analytic_templates(name, place).T @ basis).real for name in _DETECTORS]
        patterns = np.concatenate([one.reshape(2, *gps.shape) for one in each], axis=-1)
        found.append(SegmentMetrics.of(shapes, patterns, weights))
    return found


def _typical_places(sky: SkyAxis) -> list[Position]:
    """Over much of the sky they are at even steps in the sine of the ecliptic latitude, to which
    the number of templates is nearly proportional."""
    if sky.radius < 1:
        return [Position(sky.alpha, sky.delta, 0.0, 0.0, 0.0)]
    sines = (np.arange(_TYPICAL_PLACES) + 0.5) / _TYPICAL_PLACES
    longitudes = 360 * np.arange(_TYPICAL_PLACES) / _TYPICAL_PLACES
    places = np.column_stack([longitudes, np.degrees(np.arcsin(sines))]).tolist()
    return [Position.from_frame(one, [0, 0], OBLIQUITY["IERS2010"], 0.0) for one in places]


@lru_cache(maxsize=4096)
def _best_plan(
    segments: Segments, sky: SkyAxis, mismatch: float, frequency: float, hertz: float, *spins: float
) -> SkyPlan:
    allowed = mismatch / (1 - mismatch) / _BEST_OVER_NEAREST
    trees = _trees(segments.count)
    for smaller in _SMALLER_TILES:
        shapes = _TileShapes.tried(segments, sky, frequency, hertz, np.array(spins), smaller)
        rows, losses = {}, {}
        for groups in {groups for tree in trees for groups in tree}:
            rows[groups], losses[groups] = shapes.grids(segments, sky, groups)
        plans = [_with_levels(segments, shapes, tree, rows, losses, allowed) for tree in trees]
        seconds, plan = min(plans, key=lambda seconds_and_plan: seconds_and_plan[0])
        if math.isfinite(seconds):
            # Widths that were rounded up still cut the box itself into as many parts.
            return replace(plan, side=plan.side * (1 + 1e-6))
    raise InputError(
        f"At {frequency:.0f} Hz no sweep of the sky that fits in memory has so many templates. "
        "Raise `mismatch`, or shorten `coherence_days`."
    )


def _trees(count: int) -> list[tuple[int, ...]]:
    """The ways to group the segments, each as the number of groups in each level. With few
    segments a level may repeat the last."""
    children = min(count, TOP_CHILDREN)
    between = [children * np.cumprod(each, dtype=int) for each in _CHILDREN]
    return [(1, children, *one.tolist(), count) for one in between if np.all(2 * one <= count)]


def _with_levels(
    segments: Segments,
    shapes: _TileShapes,
    tree: tuple[int, ...],
    rows: dict[int, np.ndarray],
    losses: dict[int, np.ndarray],
    allowed: float,
) -> tuple[float, SkyPlan]:
    """The best plan that has those levels, and its time in all. The arrays' axes are the level, the
    oversampling, the tile's shape and the step."""
    work = np.array([_work(segments, shapes, tree, level, rows) for level in range(len(tree))])
    is_new = np.append(True, np.diff(tree[1:], prepend=0) > 0)  # or else it repeats a grid
    if not is_new[-1]:  # so its work goes with the step of the level above
        work[-2], work[-1] = work[-2] + work[-1], 0
    # No axis may take all that is allowed from a star that is midway between two of its points.
    work[..., allowed < (_STEPS / 2) ** 2] = np.inf
    loss = np.array([losses[groups] for groups in tree])[:, None] * is_new[:, None, None, None]
    loss = np.broadcast_to(loss, work.shape)
    left = allowed - is_new.sum() * shapes.frequency_loss / _OVERSAMPLINGS[:, None] ** 2
    left = left - _PATTERN_LOSS * shapes.sides**2

    # Loss is given a price in nanoseconds, at which each level takes its cheapest step. The price
    # is raised until the losses come within what is left.
    def at_price(log_price: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        steps = np.argmin(work + np.exp(log_price)[..., None] * loss, axis=-1, keepdims=True)
        return steps, np.take_along_axis(loss, steps, -1).sum(axis=(0, -1)) - left

    low, high = np.full(left.shape, 10.0), np.full(left.shape, 35.0)
    for _ in range(_BISECTIONS):
        _, excess = at_price((low + high) / 2)
        low, high = np.where(excess > 0, [(low + high) / 2, high], [low, (low + high) / 2])
    steps, excess = at_price(high)

    seconds = 1e-9 * (_TILE_NS + np.take_along_axis(work, steps, -1).sum(axis=(0, -1)))
    in_all = np.where(excess > 0, np.inf, seconds * shapes.counts)
    fineness, shape = np.unravel_index(np.argmin(in_all), in_all.shape)
    chosen = steps[:, fineness, shape, 0]
    first, second = shapes.widths[shape].tolist()
    return float(in_all[fineness, shape]), SkyPlan(
        oversampling=int(_OVERSAMPLINGS[fineness]),
        groups=tree,
        steps=tuple(_STEPS[np.where(is_new, chosen, np.roll(chosen, 1))].tolist()),
        side=float(shapes.sides[shape]),
        spin_down_widths=(first, second),
        seconds=float(seconds[fineness, shape]),
        points=float(rows[1][shape, :, chosen[0]].mean()),
    )


def _work(
    segments: Segments,
    shapes: _TileShapes,
    tree: tuple[int, ...],
    level: int,
    rows: dict[int, np.ndarray],
) -> np.ndarray:
    """The nanoseconds of one level of a tile, for each oversampling, shape and step. They are
    infinite where its rows would not fit in memory."""
    groups = Grouping(segments, tree[level]).groups_with_data
    usual, most = groups * rows[tree[level]].mean(axis=1), groups * rows[tree[level]].max(axis=1)
    in_a_hertz = segments.length * _OVERSAMPLINGS[:, None, None]
    frequencies = shapes.hertz * in_a_hertz

    if level == len(tree) - 1:
        # A segment's rows are longer than the top's, by the spread of the tile's tracks.
        first, second = shapes.widths.T
        drift = first * segments.span / 4 + second * segments.span**2 / 24
        spread = in_a_hertz * (drift + EARTHS_SPEED * shapes.frequency * shapes.sides)[:, None]
        in_chunk = MOST_COHERENT_COUNTS / usual - 2 * spread
        chunks = np.ceil(frequencies / np.maximum(in_chunk, PIECE))
        in_slice = np.maximum(LEAST_SLICE, _SLICE_OVER_STRAY * shapes.stray * in_a_hertz)
        width = frequencies + chunks * (spread + _SLICES_LOST * in_slice)
        each = _COHERENT_NS * (in_slice / LEAST_SLICE) ** _BEYOND_THE_CACHE
        work = (usual + groups * _SLICING_ROWS) * width * each + chunks * groups * _SEGMENT_NS
        return np.where(most * (PIECE + 2 * spread) < MOST_COHERENT_COUNTS, work, np.inf)

    children = math.ceil(tree[level + 1] / tree[level])
    if level == 0:
        work = usual * (np.ceil(frequencies / PIECE) * _TOP_NS + children * _TABLE_NS)
        work += usual * _RUN_NS * (shapes.widths[:, :1] == 0)
        return np.where(most < _MOST_POINTS, work, np.inf)
    work = usual * (frequencies * (children + 1) * _ADDITION_NS + children * _TABLE_NS)
    return np.where(most < (_MOST_ROWS if level == 1 else _MOST_GROUP_COUNTS / PIECE), work, np.inf)
