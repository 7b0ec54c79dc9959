"""The share of a signal's 2F that a sweep loses, because no template is exactly on it."""

import itertools
import math

import numpy as np

from py5vec.inference.two_f import as_matrices, as_rows, whitening
from py5vec.searches.directed.lattice import ASINI, FIRST, NODE, PERIOD, SECOND, Lattice
from py5vec.searches.directed.ranges import Ranges
from py5vec.searches.directed.tiling import Tiling
from py5vec.spectra.band import Band
from py5vec.spectra.terms import carried

# Steps on each side of the nearest template, among which the best one lies.
_REACH = {FIRST: 2, SECOND: 2, PERIOD: 1, ASINI: 0, NODE: 1}
_FREQUENCIES = np.arange(-2, 3)
_BLOCKS = (
    16  # in a segment or in a turn of an orbit, over each of which an error in phase is constant
)
_CIRCULAR = np.array([1, 1j])  # the amplitudes of + and ×
_MOST_SEGMENTS = 48  # whose mean loss stands for that of all
_AT_ONCE = 64  # signals, which bounds the memory


def draw_signals(ranges: Ranges, count: int, rng: np.random.Generator) -> np.ndarray:
    """Templates that are spread evenly over the ranges."""
    low, high = np.transpose(ranges.bounds)
    return rng.uniform(low, high, (count, len(low)))


def losses(
    tiling: Tiling,
    ranges: Ranges,
    signals: np.ndarray,
    weights: np.ndarray | None = None,
    band: Band | None = None,
) -> np.ndarray:
    """For each row of `signals`, at its best template.

    Without a `band`, data have no gaps, the antenna pattern is constant, and the segments count by
    their `weights`. With one, all three are its own, and the wave is circularly polarised. That
    matters for segments of under two days or so, in which 2F takes part of an error in phase for a
    change of polarisation, and so loses less.

    With `tiling.wander`, a signal is taken to be steady within each segment, and anywhere between
    two steps of frequency.
    """
    M = _blocks_of_M(tiling, ranges, weights, band)
    zones = tiling.zones(ranges)
    zone_of = np.zeros(len(signals), int)
    for number, zone in enumerate(zones[1:], 1):  # they rise in frequency, and then in asini
        assert zone.orbit
        zone_of[(signals[:, 0] >= zone.frequency[0]) & (signals[:, 4] >= zone.orbit.asini[0])] = (
            number
        )
    lost = np.empty(len(signals))
    for number in np.unique(zone_of):
        lattice, inside = Lattice(tiling, zones[number]), np.flatnonzero(zone_of == number)
        for some in np.array_split(inside, math.ceil(len(inside) / _AT_ONCE)):
            lost[some] = 1 - _best_kept(lattice, signals[some], M)
    return lost


def _blocks_of_M(
    tiling: Tiling, ranges: Ranges, weights: np.ndarray | None, band: Band | None
) -> np.ndarray:
    """A matrix for each block of each segment."""
    orbit = ranges.orbit
    turns = tiling.length / orbit.period[0] / (1 - orbit.eccentricity) if orbit else 0
    blocks = round(_BLOCKS * max(1, turns))
    if band is None:
        shares = np.ones(tiling.count) if weights is None else np.asarray(weights, float)
        return np.multiply.outer(np.outer(shares, np.ones(blocks)), np.eye(2))
    edges = np.linspace(tiling.start, tiling.end, blocks * tiling.count + 1) - band.reference
    return as_matrices(band.blocks_of_M(edges)).reshape(tiling.count, blocks, 2, 2)


def _best_kept(lattice: Lattice, signals: np.ndarray, M: np.ndarray) -> np.ndarray:
    points, frequencies = _near(lattice, signals)
    whole = np.einsum("sbii->s", M)  # each segment's 2F on the signal, in the units of `_kept`
    segments = np.flatnonzero(whole)
    segments = segments[:: math.ceil(len(segments) / _MOST_SEGMENTS)]
    kept = np.zeros(1)
    nearest, shifts = lattice.in_segments(points.reshape(-1, points.shape[-1]), segments)
    for segment, own, shift in zip(segments, nearest, shifts, strict=True):
        used = lattice.coherent(segment, frequencies.ravel() + shift, own)
        used = used.reshape(*frequencies.shape, -1)
        kept = kept + _kept(lattice, segment, signals, used, M[segment])
    return np.max(kept, axis=(1, 2)) / whole[segments].sum()


def _kept(
    lattice: Lattice, segment: int, signals: np.ndarray, used: np.ndarray, M: np.ndarray
) -> np.ndarray:
    """yᴴ M⁻¹ y in one segment: for each signal, each coherent template `used` near it, and each of
    `_FREQUENCIES`. y is the sum over blocks of M × the amplitudes × exp(j × the error in phase)."""
    tiling, orbit = lattice.tiling, lattice.ranges.orbit
    middle = tiling.middles[segment]
    times = ((np.arange(len(M)) + 0.5) / len(M) - 0.5) * tiling.length
    true = carried(signals, middle - lattice.ranges.reference_gps)[:, None]
    errors = (used - true)[..., :3]
    offsets = _FREQUENCIES * lattice.steps.frequency
    if tiling.wander:
        errors[..., 0], offsets = 0.0, offsets / len(offsets)
    cycles = errors @ np.array([times, times**2 / 2, times**3 / 6])
    if orbit:
        delays = orbit.light_times(used, times, middle) - orbit.light_times(true, times, middle)
        cycles -= true[..., :1] * delays

    terms = whitening(as_rows(M.sum(axis=0))) @ (M @ _CIRCULAR).T
    turns, shifts = np.exp(2j * np.pi * cycles), np.exp(2j * np.pi * np.outer(times, offsets))
    kept = np.sum([np.abs(turns @ (row[:, None] * shifts)) ** 2 for row in terms], axis=0)
    return kept.mean(axis=-1, keepdims=True) if tiling.wander else kept


def _near(lattice: Lattice, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points round each signal, and at each the step of frequency that follows it best."""
    tiling, ranges, extent = lattice.tiling, lattice.ranges, lattice.extent
    steps = lattice.steps.levels[0].steps
    reaches = [min(_REACH[axis], len(own) - 1) for axis, own in enumerate(extent.axes)]
    moves = np.array(list(itertools.product(*(range(-reach, reach + 1) for reach in reaches))))
    points = np.zeros((len(signals), *moves.shape), np.int64)

    def place(axis: int, value: np.ndarray, moved: np.ndarray | int = 0) -> np.ndarray:
        """Take the steps round a value, among those that are searched, and return their errors."""
        searched = extent.axes[axis]
        near = np.rint(value / steps[axis]) + moves[:, axis]
        points[..., axis] = np.clip(near, searched[0] + moved, searched[-1] + moved)
        return value - points[..., axis] * steps[axis]

    frequency, first, second, *of_orbit = signals.T[:, :, None]
    to_middle = tiling.middle - ranges.reference_gps
    second_error = place(SECOND, second - ranges.origin[1])
    first_error = place(FIRST, first - ranges.origin[0] + second_error * to_middle)
    if orbit := extent.orbit:
        period, asini, node = of_orbit
        place(PERIOD, period - orbit.origin[0])
        place(ASINI, asini - orbit.origin[1])
        carried_node = node + orbit.turns * period - orbit.origin[2]
        moved = orbit.node_offset(points[..., PERIOD])
        whole_turns = np.rint((carried_node - moved * steps[NODE]) / period)  # which change nothing
        place(NODE, carried_node - whole_turns * period, moved)

    mean_square = (tiling.end - tiling.start) ** 2 / 12
    drift = first_error * to_middle + second_error * (mean_square - to_middle**2) / 2
    return points, np.rint((frequency + drift) / lattice.steps.frequency).astype(np.int64)
