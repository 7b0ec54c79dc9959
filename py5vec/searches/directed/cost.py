"""How a sweep divides its templates into tiles, and the time that it takes."""

import math

from py5vec.searches.directed.extent import Extent
from py5vec.searches.directed.steps import ADDITION_NS, COHERENT_NS, TOP_NS, Steps

# A tile's templates share one resampling of each segment, so they must stay close to each other.
_MOST_DRIFT = 64  # Fourier bins: how far their frequencies may part within a segment
_MOST_SPREAD = 8192  # steps of frequency: and how far by the ends of the data
_MOST_IN_LEVELS = 2**19  # templates at each frequency, whose tables then take about 100 MB
_MOST_RUNNING = 512  # and where each has a running sum
_MOST_PERIODS, _MOST_NODES = 8, 32

# A tile's frequencies are swept a chunk at a time.
_MOST_COHERENT_COUNTS = 2**26  # that the levels read, which then take 128 MB
_MOST_RUNNING_COUNTS = 2**23  # 16 MB
_LONGEST_CHUNK = 2**18
# Neighbouring orbits' phases are worked out for a chunk's middle frequency. A chunk is at most this
# share of it wide, so that phases of 30 radians err by under 0.03.
_WIDEST_WITH_ORBIT = 2e-3

# Nanoseconds on the machine of docs/performance.md, beside those that set the lattice.
_CUT_NS = 110.0  # for each bin of the band that is cut into segments
_WEIGHING_NS = 2.0  # and for each second of its data
_RESAMPLING_NS = 170.0  # for each Fourier bin of a segment, in each tile
_RESAMPLING_START_NS = 8e5  # for each segment, tile and chunk
_PHASES_NS = 2e4  # and for each of its coherent templates
_TABLES_NS = 350.0  # for each point of a tile that is summed in levels
_RUNNING_NS = 0.2  # for each template and segment
_PATH_NS = 0.08  # more, for each step that a path may move
_BLOCK_WASTE = 1.25  # frequencies that are transformed, over those that are kept
_LAST_BLOCK = 1000  # frequencies by which a chunk is rounded up, on average


def tile_shape(extent: Extent, steps: Steps) -> list[int]:
    """The most steps that a tile has along each of `extent.axes`."""
    length = 1 / (steps.oversampling * steps.frequency)
    first_step, second_step = steps.levels[0].steps[:2]
    spread = _MOST_SPREAD * steps.frequency
    first_width = min(_MOST_DRIFT / length**2, spread / extent.farthest)
    second_width = first_width / (2 * extent.farthest)
    widest = [first_width / first_step, second_width / second_step]
    order = [0, 1]
    if extent.orbit:
        period = extent.orbit.origin[0]
        # A step in asini or the node moves the phase by about a radian, to and fro in each orbit.
        steps_apart = _MOST_DRIFT / max(1.0, length / period)
        widest += [min(_MOST_PERIODS, steps_apart), steps_apart, min(_MOST_NODES, steps_apart)]
        order = [2, 4, 3, 0, 1]  # periods first, for they share their coherent templates

    room = _MOST_IN_LEVELS if len(steps.levels) > 2 else _MOST_RUNNING
    shape = [1] * len(widest)
    for axis in order:
        count = len(extent.axes[axis])
        tiles = math.ceil(count / max(1, min(int(widest[axis]), room)))
        shape[axis] = math.ceil(count / tiles)
        room //= shape[axis]
    return shape


def widest_chunk(extent: Extent, steps: Steps, rows: float) -> float:
    """In frequencies, for a tile that has so many `rows`: coherent ones, or else running sums."""
    most = _MOST_COHERENT_COUNTS if len(steps.levels) > 2 else _MOST_RUNNING_COUNTS
    widest = min(most / rows, _LONGEST_CHUNK)
    if extent.orbit:
        return min(widest, _WIDEST_WITH_ORBIT * extent.frequencies.start)
    return widest


def seconds(extent: Extent, steps: Steps, reach: int, sidebands: float) -> float:
    """Of a zone, whose orbits spread a signal over so many Hz of `sidebands`."""
    shape = tile_shape(extent, steps)
    tiles = math.prod(math.ceil(len(axis) / n) for axis, n in zip(extent.axes, shape, strict=True))
    points = extent.size / len(extent.frequencies) / tiles
    length = 1 / (steps.oversampling * steps.frequency)
    segments = steps.levels[-1].with_data
    rows = _rows(extent, steps, shape)
    frequencies = len(extent.frequencies)

    if len(steps.levels) > 2:
        chunks = math.ceil(frequencies / widest_chunk(extent, steps, segments * rows[-1]))
        sums = frequencies * points * TOP_NS + points * _TABLES_NS
        for level, below, own in zip(steps.levels[1:], steps.levels[2:], rows[1:], strict=False):
            additions = level.with_data * (math.ceil(below.with_data / level.with_data) + 1)
            sums += frequencies * own * additions * ADDITION_NS
    else:
        chunks = math.ceil(frequencies / widest_chunk(extent, steps, points))
        sums = frequencies * points * segments * (_RUNNING_NS + reach * _PATH_NS)

    # A segment's rows are longer than the chunk, by the spread of the templates' tracks.
    first_step = steps.levels[0].steps[0]
    spread = (shape[0] - 1) * first_step * extent.farthest / 2 / steps.frequency
    width = frequencies + chunks * (spread + reach * segments + _LAST_BLOCK)
    drift = (len(extent.firsts) - 1) * first_step * length / 4
    bins = width / steps.oversampling + chunks * (drift + sidebands) * length
    coherent = rows[-1] * (width * _BLOCK_WASTE * COHERENT_NS + chunks * _PHASES_NS)
    resampling = bins * _RESAMPLING_NS + chunks * _RESAMPLING_START_NS
    return 1e-9 * tiles * (sums + segments * (coherent + resampling))


def _rows(extent: Extent, steps: Steps, shape: list[int]) -> list[float]:
    """About how many a tile needs of one group, in each level."""
    widths = [(size - 1) * step for size, step in zip(shape, steps.levels[0].steps, strict=True)]
    # Away from the reference time, the range of one parameter widens that of another.
    widths[0] += widths[1] * extent.farthest / 2
    if extent.orbit:
        span = steps.levels[-1].groups / (steps.oversampling * steps.frequency)
        widths[4] += widths[2] * (span / 4) / extent.orbit.origin[0]
    rows = [float(math.prod(shape))]
    for level in steps.levels[1:]:
        counts = [1 + width / step for width, step in zip(widths, level.steps, strict=True)]
        rows.append(min(rows[-1], math.prod(counts)))
    return rows


def seconds_to_cut(width: float, span: float) -> float:
    """A band of so many Hz and seconds."""
    return 1e-9 * span * (width * _CUT_NS + _WEIGHING_NS)
