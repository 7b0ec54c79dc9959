"""How a sweep divides its templates into tiles, and the time that it takes.

A search is cut into jobs by these times. So if they change, even in the last digit, finished sweeps
may be planned differently and redone. tests/workflow/test_upgrades.py holds them to the release's.
"""

import itertools
import math
from collections.abc import Iterator
from itertools import pairwise

from py5vec.scan.box import Box, Templates
from py5vec.scan.lattice import Lattice, lattices_of
from py5vec.scan.scan import Scan
from py5vec.scan.spacing import ADDITION_NS, COHERENT_NS, TOP_NS

_MOST_IN_LEVELS = 2**19  # points in a tile, whose tables then take about 100 MB
_MOST_RUNNING = 512  # and where each has a running sum

# A tile's frequencies are swept a chunk at a time.
_MOST_COHERENT_COUNTS = 2**26  # that the levels read, which then take 128 MB
_MOST_RUNNING_COUNTS = 2**23  # 16 MB
_LONGEST_CHUNK = 2**18
# Delays are turned into phases at a chunk's middle frequency. A chunk is at most this share of that
# wide, so that phases of 30 radians err by under 0.03.
_WIDEST_WITH_DELAY = 2e-3

# Nanoseconds on the machine of docs/performance.md, beside those that set the lattice.
_CUT_NS = 110.0  # for each bin of the band that is cut into segments
_WEIGHING_NS = 2.0  # and for each second of its data
_RESAMPLING_NS = 170.0  # for each Fourier bin of a segment, in each tile
_RESAMPLING_START_NS = 8e5  # for each segment, tile and chunk
_PHASES_NS = 2e4  # and for each of its coherent templates
_TABLES_NS = 350.0  # for each point of a tile that is summed in levels
_RUNNING_NS = 0.2  # for each template and segment
_PATH_NS = 0.08  # more, for each step that a path may move
_SLICE_WASTE = 1.25  # frequencies that are transformed, over those that are kept
_LAST_SLICE = 1000  # frequencies by which a chunk is rounded up, on average


def tile_shape(lattice: Lattice) -> dict[str, int]:
    """The most steps that a tile has in each parameter. An axis that does not suit levels needs
    the most coherent templates, so it has the first call on a tile's room."""
    room = _MOST_IN_LEVELS if lattice.steps.is_in_levels else _MOST_RUNNING
    shape = dict.fromkeys(lattice.extent, 1)
    for axis in sorted(lattice.scan.axes, key=lambda axis: axis.suits_levels):
        for name, most in axis.tile_steps(lattice.zone).items():
            count = len(lattice.extent[name])
            tiles_along = math.ceil(count / max(1, min(int(most), room)))
            shape[name] = math.ceil(count / tiles_along)
            room //= shape[name]
    return shape


def tiles(lattice: Lattice) -> Iterator[Templates]:
    """All the top level's points, a tile of neighbours at a time."""
    shape = tile_shape(lattice)
    cuts = [
        [steps[first : first + shape[name]] for first in range(0, len(steps), shape[name])]
        for name, steps in lattice.extent.items()
    ]
    for tile in itertools.product(*cuts):
        yield lattice.points(dict(zip(shape, tile, strict=True)))


def tiles_in(lattice: Lattice, shape: dict[str, int]) -> int:
    """Of its `tile_shape`."""
    return math.prod(math.ceil(len(lattice.extent[name]) / shape[name]) for name in shape)


def widest_chunk(lattice: Lattice, rows: float) -> float:
    """In frequencies, for a tile that has so many `rows`: coherent ones, or else running sums."""
    most = _MOST_COHERENT_COUNTS if lattice.steps.is_in_levels else _MOST_RUNNING_COUNTS
    widest = min(most / rows, _LONGEST_CHUNK)
    if lattice.scan.delaying_axes:
        return min(widest, _WIDEST_WITH_DELAY * lattice.frequencies.start)
    return widest


def sweep_seconds(scan: Scan, box: Box) -> float:
    """About the time that a sweep takes on one core, once its band is in memory."""
    lattices, sweeping = lattices_of(scan, box), 0.0
    whole = lattices[0] if len(lattices) == 1 else Lattice(scan, box)
    low, high = whole.frequencies_read(box.by_name(box.middle))
    for lattice in lattices:
        sweeping += _seconds_in_zone(lattice)
    return sweeping + 1e-9 * scan.segments.span * ((high - low) * _CUT_NS + _WEIGHING_NS)


def _seconds_in_zone(lattice: Lattice) -> float:
    steps, zone, shape = lattice.steps, lattice.zone, tile_shape(lattice)
    tile_count = tiles_in(lattice, shape)
    frequencies, segments = len(lattice.frequencies), len(zone.segments.with_data)
    points = lattice.size / frequencies / tile_count
    tile_widths = {name: (count - 1) * zone.steps[name] for name, count in shape.items()}
    rows = _rows(lattice, math.prod(shape.values()), tile_widths)

    if steps.is_in_levels:
        chunks = math.ceil(frequencies / widest_chunk(lattice, segments * rows[-1]))
        sums = frequencies * points * TOP_NS + points * _TABLES_NS
        groups = [level.grouping.groups_with_data for level in steps.levels]
        for (count, below), in_group in zip(pairwise(groups[1:]), rows[1:-1], strict=True):
            additions = count * (math.ceil(below / count) + 1)
            sums += frequencies * in_group * additions * ADDITION_NS
    else:
        chunks = math.ceil(frequencies / widest_chunk(lattice, points))
        sums = frequencies * points * segments * (_RUNNING_NS + lattice.reach * _PATH_NS)

    # A segment's rows are longer than the chunk, and its resampled band is wider than those.
    widths = {name: (len(one) - 1) * zone.steps[name] for name, one in lattice.extent.items()}
    margins = [axis.margins(tile_widths, widths, zone) for axis in lattice.scan.axes]
    of_rows, of_band = map(sum, zip(*margins, strict=True))
    in_chunk = of_rows / steps.frequency + lattice.reach * segments + _LAST_SLICE
    width, length = frequencies + chunks * in_chunk, 1 / zone.fourier_bin
    bins = width / steps.oversampling + chunks * of_band * length
    coherent = rows[-1] * (width * _SLICE_WASTE * COHERENT_NS + chunks * _PHASES_NS)
    resampling = bins * _RESAMPLING_NS + chunks * _RESAMPLING_START_NS
    return float(1e-9 * tile_count * (sums + segments * (coherent + resampling)))


def _rows(lattice: Lattice, points: int, widths: Templates) -> list[float]:
    """About how many a group needs in each level, for a tile of those `points` and `widths`."""
    widths = widths | {"frequency": 0.0}
    for axis in lattice.scan.axes:
        widths |= axis.widened(widths, lattice.zone)
    rows = [float(points)]
    for level in lattice.steps.levels[1:]:
        counts = [1 + widths[name] / step for name, step in level.steps.items()]
        rows.append(min(rows[-1], math.prod(counts)))
    return rows
