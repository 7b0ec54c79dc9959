"""The share of a signal's 2F that a sweep loses, because no template is exactly on it."""

import itertools
import math

import numpy as np

from py5vec.inference.two_f import as_matrices, as_rows, whitening
from py5vec.scan.box import Box, Templates, from_array, how_many, pick
from py5vec.scan.lattice import Lattice, lattices_of
from py5vec.scan.scan import Scan
from py5vec.spectra.band import Band

_FREQUENCY_MOVES = np.arange(-2, 3)  # steps from the nearest, among which the best template lies
_BLOCKS = 16  # in a segment or a turn of an orbit, over each of which an error in phase is constant
CIRCULAR = np.array([1, 1j])  # the amplitudes of + and ×
_MOST_SEGMENTS = 48  # whose mean loss stands for that of all
_AT_ONCE = 64  # signals, which bounds the memory


def losses(
    scan: Scan,
    box: Box,
    signals: Templates,
    weights: np.ndarray | None = None,
    band: Band | None = None,
) -> np.ndarray:
    """For each of the `signals`, at its best template.

    Without a `band`, data have no gaps, the antenna pattern is constant, and the segments count by
    their `weights`. With one, all three are the band's, and the wave is circularly polarised. That
    matters for segments of under two days or so, in which 2F takes part of an error in phase for a
    change of polarisation, and so loses less.

    With `scan.wander`, a signal is taken to be steady within each segment, and anywhere between
    two steps of frequency.
    """
    segments, blocks = scan.segments, round(_BLOCKS * max(1, scan.turns(box.by_name(box.low))))
    if band is None:
        shares = np.ones(segments.count) if weights is None else np.asarray(weights, float)
        M = np.multiply.outer(np.outer(shares, np.ones(blocks)), np.eye(2))
    else:
        M = as_matrices(segments.M(band, blocks))

    lattices = lattices_of(scan, box)
    zone_of = np.zeros(how_many(signals), int)
    for number, lattice in enumerate(lattices):  # the last that begins below a signal holds it
        is_above = [signals[name] >= low for name, (low, _) in lattice.box.ranges.items()]
        zone_of[np.all(is_above, axis=0)] = number
    lost = np.empty(len(zone_of))
    for number in np.unique(zone_of):
        inside = np.flatnonzero(zone_of == number)
        for some in np.array_split(inside, math.ceil(len(inside) / _AT_ONCE)):
            lost[some] = 1 - _best_kept(lattices[number], pick(signals, some[:, None]), M)
    return lost


def _best_kept(lattice: Lattice, signals: Templates, M: np.ndarray) -> np.ndarray:
    """`signals` are in a column. `M` has a matrix for each block of each segment."""
    whole = np.einsum("sbii->s", M)  # each segment's 2F on the signal, in the units of `_kept`
    with_data = np.flatnonzero(whole)
    is_sampled = np.zeros(len(whole), bool)
    is_sampled[with_data[:: math.ceil(len(with_data) / _MOST_SEGMENTS)]] = True

    frequencies, points = _templates_round(lattice, signals)
    kept = np.zeros(1)
    for segment, (nearest, shifts) in lattice.in_segments(points, is_sampled).items():
        used = lattice.coherent(segment, frequencies + shifts, nearest)
        kept = kept + _kept(lattice, segment, signals, used, M[segment])
    return np.max(kept, axis=(1, 2)) / whole[is_sampled].sum()


def _kept(
    lattice: Lattice, segment: int, signals: Templates, used: Templates, M: np.ndarray
) -> np.ndarray:
    """yᴴ M⁻¹ y in one segment: for each signal, each coherent template `used` near it, and each of
    `_FREQUENCY_MOVES`. y is the sum over blocks of M × amplitudes × exp(j × the error in phase)."""
    scan = lattice.scan
    middle, times = scan.segments.middles[segment], scan.segments.block_middles(len(M))
    true = scan.in_segment(signals, segment)
    moves = _FREQUENCY_MOVES * lattice.steps.frequency
    if scan.wander:  # a path follows the frequency, to within a step
        used = used | {"frequency": np.broadcast_to(true["frequency"], used["frequency"].shape)}
        moves /= len(moves)
    errors = np.exp(2j * np.pi * scan.cycles_ahead(used, true, times, middle))
    of_moves = np.exp(2j * np.pi * np.outer(times, moves))

    terms = whitening(as_rows(M.sum(axis=0))) @ (M @ CIRCULAR).T
    kept = np.sum([np.abs(errors @ (row[:, None] * of_moves)) ** 2 for row in terms], axis=0)
    return kept.mean(axis=-1, keepdims=True) if scan.wander else kept


def _templates_round(lattice: Lattice, signals: Templates) -> tuple[np.ndarray, Templates]:
    """A row of points round each signal, and at each the step of frequency that follows it best."""
    scan, zone, extent = lattice.scan, lattice.zone, lattice.extent
    neighbours = [count for axis in scan.axes for count in axis.neighbours]
    counts = np.minimum(neighbours, [len(steps) - 1 for steps in extent.values()])
    every_move = itertools.product(*(range(-count, count + 1) for count in counts))
    moves = from_array(list(every_move), extent)

    # Each axis makes up for what the errors of those after it come to in the middle of the data.
    to_middle = scan.segments.middle - scan.reference_gps
    errors: Templates = dict.fromkeys(scan.names, 0.0)
    points: Templates = {}
    for axis in reversed(scan.axes):
        carried = scan.carried(errors, to_middle)
        wanted = {name: signals[name] + carried[name] for name in axis.names}
        points |= axis.nearest(wanted, moves, zone, extent)
        for name in axis.names:
            errors[name] = signals[name] - zone.origin[name] - points[name] * zone.steps[name]

    # The mean of a cubic over the data is that of its values at these two times.
    times = to_middle + np.array([-1, 1]) * scan.segments.span / math.sqrt(12)
    drift = sum(scan.carried(errors, time)["frequency"] for time in times) / len(times)
    frequencies = np.rint((signals["frequency"] + drift) / lattice.steps.frequency)
    return np.broadcast_to(frequencies, (len(frequencies), how_many(moves))), points
