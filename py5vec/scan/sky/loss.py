"""The share of a signal's 2F that a sweep of the sky keeps at its best template.

Each signal's phase and antenna patterns are exact. The templates' are as the sweep has them, after
every level's rounding.
"""

import itertools
import math

import numpy as np

from py5vec.inference.two_f import two_f
from py5vec.scan.axes.sky import SKY_NAMES, directions_of
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.scan.box import Box, Templates, as_array, how_many, pick
from py5vec.scan.loss import CIRCULAR
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.grids import lengths_along
from py5vec.scan.sky.lattice import TileLattice
from py5vec.scan.sky.plan import plan_of
from py5vec.scan.sums.resampling import turn
from py5vec.spectra.terms import phases

_MOST_SEGMENTS = 24  # whose mean loss stands for that of all
_NEAREST = 12  # points, among which a signal's best lies
_FREQUENCY_MOVES = np.array([-1, 0, 1])  # steps from the nearest
_TILES = 16  # which stand for all


def kept_in_box(data: SkyData, box: Box, count: int, rng: np.random.Generator) -> np.ndarray:
    """For about so many signals that are spread evenly through a box."""
    scan, sky = data.scan, data.scan.sky
    assert sky
    plan = plan_of(scan, box)
    tiles = plan.tiles(sky, box)
    areas = np.array([one.rectangle.area * sky.share_of(one.rectangle) for one in tiles])
    chosen = np.searchsorted(np.cumsum(areas) / areas.sum(), (np.arange(_TILES) + 0.5) / _TILES)
    found = []
    for number, times in zip(*np.unique(chosen, return_counts=True), strict=True):
        lattice = TileLattice(data, plan, tiles[number])
        signals = sky.draw(lattice.tile.box, math.ceil(times * count / _TILES), rng)
        found.append(kept_in_tile(data, lattice, signals))
    return np.concatenate(found)


def kept_in_tile(data: SkyData, lattice: TileLattice, signals: Templates) -> np.ndarray:
    """For each of the `signals`, which are circularly polarised."""
    segments = data.some_segments(_MOST_SEGMENTS)
    paths, weights = data.blocks[segments], data.block_weights[segments]

    tile = lattice.tile
    a, b = of_tile = data.patterns(tile.place)[:, segments]
    M = np.sum(weights * np.array([a * a, a * b, b * b]), axis=(2, 3))
    frequencies, moves = _stand_ins(lattice, segments, signals)
    emitted = paths.emitted(tile.direction)
    of_frequency, *of_moves = tile.shapes(emitted, paths.positions)
    of_middle = np.tensordot([0, *tile.middle[:2]], phases(emitted), 1) / math.tau

    kept = np.empty(how_many(signals))
    for number in range(len(kept)):
        signal = pick(signals, number)
        wave = np.tensordot(CIRCULAR, data.patterns(as_array(signal, SKY_NAMES))[:, segments], 1)
        true = np.tensordot(
            as_array(signal, SPIN_NAMES), phases(paths.emitted(directions_of(signal))), 1
        )
        cycles = of_middle + frequencies[number, :, :, None, None] * of_frequency
        cycles += np.einsum("nsm,msdt->nsdt", moves[number], of_moves)
        errors = turn(cycles - true / math.tau)
        neighbours = turn(np.multiply.outer(_FREQUENCY_MOVES * lattice.step, of_frequency))
        terms = (weights * wave * of_tile)[:, None] * neighbours
        y = np.einsum("pfsdt,nsdt->pnfs", terms, errors, optimize=True)
        kept[number] = two_f(y, M).sum(axis=-1).max() / (2 * np.sum(weights * np.abs(wave) ** 2))
    return kept


def _stand_ins(
    lattice: TileLattice, segments: np.ndarray, signals: Templates
) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies and moves of the coherent templates that stand for the top level's points
    round some signals. Their axes are the signal, the point and the segment."""
    # Of the top level, within each of the axes that have more than one point.
    exact = lattice.tile.moves_of(signals)
    is_wide = lengths_along(lattice.to_steps) > 1
    around = np.array(list(itertools.product(*([-1, 0, 1] if one else [0] for one in is_wide))))
    in_steps = exact @ lattice.to_steps.T
    points = np.rint(in_steps)[:, None] + around
    order = np.argsort(np.linalg.norm(points - in_steps[:, None], axis=-1))[:, :_NEAREST]
    points = np.take_along_axis(points, order[..., None], axis=1)
    # Where a neighbour is not among the lattice's points, the nearest takes its place.
    points = np.where(lattice.has(points)[..., None], points, points[:, :1])
    top = points @ lattice.to_moves.T
    steps = lattice.nearest_frequency(signals["frequency"][:, None], exact[:, None] - top)

    frequencies, moves = [], []
    for segment in segments:
        there, shifts = lattice.in_segment(top, segment)
        frequencies.append(steps + shifts - there @ lattice.levels[-1].shifts[segment])
        moves.append(there)
    return np.stack(frequencies, axis=-1) * lattice.step, np.stack(moves, axis=-2)
