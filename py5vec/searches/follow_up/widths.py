"""How much band a follow-up needs, and the pieces into which too wide a box is cut.

Planning asks too, so this imports nothing heavy.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from py5vec.candidates.room import wanted_shift
from py5vec.candidates.search_metric import SearchMetric, segments_between
from py5vec.errors import InputError
from py5vec.loading import with_margin
from py5vec.model.candidate import (
    ORBIT,
    PARAMETERS,
    SKY,
    SPIN,
    WIDEST_ANGLE,
    Candidate,
)
from py5vec.model.pulsar import EARTH_SPEED
from py5vec.spectra.terms import carried

_WIDEST = 0.05  # Hz on each side of one piece, which is far more than most searches leave in doubt
_MOST_PIECES = 256  # each of which is heterodyned on its own
_CORNERS = 2  # times as far as the metric's ellipsoid, to which the boxes round it reach
_NODE = "ascending_node_gps"


def half_width_for(candidate: Candidate, start: float, end: float) -> float:
    """The Hz to keep on each side of it, in data between two GPS times. It raises an `InputError`
    if its box is too large for those."""
    candidate = completed(candidate, start, end)
    _count_pieces(candidate, start, end)
    spread = _spread_of_errors(candidate, start, end)
    if candidate.search:
        spread += _CORNERS * _metric(candidate, start, end).spread(start, end)
    return with_margin(spread + wanted_shift(min(spread, _WIDEST)))


def completed(candidate: Candidate, start: float, end: float) -> Candidate:
    """With the half-widths that it lacks, in data between two GPS times."""
    if abs(candidate.value("delta")) + candidate.error("delta") > math.pi / 2:
        # Its box passes over a pole, beyond which α is quite different.
        candidate = replace(candidate, errors={**candidate.errors, "alpha": math.pi})
    return _with_its_orbits_errors(candidate, start, end)


def pieces_of(candidate: Candidate, start: float, end: float) -> Iterator[Candidate]:
    """Candidates whose boxes make up its own, and are each narrow enough for one heterodyne."""
    counts = _count_pieces(candidate, start, end)
    for place in product(*map(range, counts.values())):
        moves, errors = dict.fromkeys(PARAMETERS, 0.0), dict(candidate.errors)
        for (name, count), number in zip(counts.items(), place, strict=True):
            low, high = candidate.range_of(name)
            errors[name] = (high - low) / (2 * count)
            moves[name] = low + (2 * number + 1) * errors[name]
        if candidate.search:  # whose errors are for the middle of the data
            elapsed = candidate.reference_gps - (start + end) / 2
            spin = carried(np.array([moves[name] for name in SPIN]), elapsed)
            moves |= dict(zip(SPIN, spin.tolist(), strict=True))
        yield candidate.moved_by({name: move for name, move in moves.items() if move}, errors)


def not_within_louder_boxes(
    candidates: Sequence[Candidate], start: float, end: float
) -> list[Candidate]:
    """Of another search's templates, the loudest first. One signal makes many, along its tilt."""
    table = np.array([[one.value(name) for name in PARAMETERS] for one in candidates])
    frequencies, is_left = table[:, 0], np.ones(len(table), bool)
    kept = []
    for number, candidate in enumerate(candidates):
        if not is_left[number]:
            continue
        kept.append(candidate)
        is_left[number] = False
        if not candidate.search:  # a table's rows are all followed up
            continue
        doppler = 2 * EARTH_SPEED * frequencies[number]
        is_near = is_left & (np.abs(frequencies - frequencies[number]) < doppler + _WIDEST)
        if is_near.any():
            is_left[is_near] = ~_metric(candidate, start, end).holds(table[is_near])
    return kept


def _metric(candidate: Candidate, start: float, end: float) -> SearchMetric:
    assert candidate.search
    segments = segments_between(candidate.search, candidate.reference_gps, start, end)
    return SearchMetric(candidate, segments)


def _with_its_orbits_errors(candidate: Candidate, start: float, end: float) -> Candidate:
    """From its search's metric. They are least at a node amid the data, so the node moves there."""
    search, orbit = candidate.search, candidate.orbit
    if not (search and orbit and set(search.varied) & set(ORBIT)):
        return candidate
    middle = (start + end) / 2
    is_far = abs(orbit.ascending_node_gps - middle) > end - start + orbit.period
    if is_far and "period" in search.varied:
        values = {**candidate.values, _NODE: orbit.carried_to(middle).ascending_node_gps}
        search = replace(search, varied=tuple(dict.fromkeys([*search.varied, _NODE])), widest={})
        errors = {**candidate.errors, _NODE: _node_error(candidate, middle)}
        candidate = replace(candidate, values=values, errors=errors, search=search)
    metric = _metric(candidate, start, end)
    widths = dict(zip(metric.others, np.linalg.norm(metric.axes, axis=1).tolist(), strict=True))
    errors = {name: max(widths[name], candidate.error(name)) for name in ORBIT if name in widths}
    return replace(candidate, errors={**candidate.errors, **errors})


def _node_error(candidate: Candidate, gps: float) -> float:
    """At the node that is nearest to a time. Beyond half an orbit it would be another node."""
    orbit = candidate.orbit
    assert orbit
    seconds = candidate.orbital_phase_error(gps, gps) / orbit.angular_frequency
    return min(seconds, orbit.period / 2)


def _spread_of_errors(candidate: Candidate, start: float, end: float) -> float:
    """A tilted box's errors are for the middle of the data, and its sky hardly adds to them."""
    if not candidate.search:
        return candidate.spread(start, end)
    errors = {name: error for name, error in candidate.errors.items() if name not in SKY}
    return replace(candidate, reference_gps=(start + end) / 2, errors=errors).spread(start, end)


def _count_pieces(candidate: Candidate, start: float, end: float) -> dict[str, int]:
    """Along each parameter that is cut."""
    counts: dict[str, int] = {}

    def excess(counts: Mapping[str, int]) -> float:
        """The sum of the factors by which a piece is too wide. 0 if it is narrow enough."""
        errors = {name: error / counts.get(name, 1) for name, error in candidate.errors.items()}
        piece = replace(candidate, errors=errors)
        angles = [piece.orbital_phase_error(start, end), piece.error("periastron")]
        angles += [] if piece.search else [piece.error(name) for name in SKY]
        factors = [angle / WIDEST_ANGLE for angle in angles]
        factors.append(_spread_of_errors(piece, start, end) / _WIDEST)
        return sum(factor for factor in factors if factor > 1)

    while excess(counts):
        doublings = [counts | {name: 2 * counts.get(name, 1)} for name in candidate.errors]
        counts = min(doublings, key=excess)
        if math.prod(counts.values()) > _MOST_PIECES:
            raise InputError(
                f"its box is so wide in {' and '.join(counts)} that it would have to be cut into "
                f"over {_MOST_PIECES} pieces, which is the limit. Narrow it, check its "
                "reference_gps, or search it under `sources`."
            )
    return counts
