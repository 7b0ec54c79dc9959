"""How far a signal may be from another search's template, by the metric of that search.

The mismatch is the variance of the phase within the search's own segments. The phase is linear in
the spin and in the unit vector n to the source, so it is exact however far apart two places are.
Planning asks too, so this needs only the times of the data.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from py5vec.demodulators import earth
from py5vec.model.candidate import (
    ORBIT,
    PARAMETERS,
    SKY,
    SPIN,
    WIDEST_ANGLE,
    Candidate,
    EarlierSearch,
)
from py5vec.model.sky import unit_vectors
from py5vec.spectra.terms import carried, phases

# Radians² of phase. A template that is further from a signal keeps under a tenth of its 2F.
_LEAST_MISMATCH = 3.0
_OVER_THE_GRIDS = 2  # times a grid's greatest mismatch, since noise may favour the next template
# A list may be of any detectors. The Earth's rotation moves this one less than most, and on its own
# it has no baseline. So its box holds that of any network.
_DETECTOR = "H1"
_SEGMENTS, _SAMPLES = 64, 1024  # at most, and in all, which give the metric to a few per cent
_SFT = 1800.0  # seconds, the usual unit in which a search has data or lacks them
_GOLDEN = (5**0.5 - 1) / 2  # its multiples are spread evenly, and keep pace with no orbit
_NUDGE = 1e-3  # of the widest move in an orbit, over which the phase is linear
_MOST_ECCENTRICITY = 0.1  # by which a template may be out
_OVER_THE_LEAST = 5  # times an orbit's least half-width. The data may not bound it, but a grid does


def _even_times(start: float, end: float) -> np.ndarray:
    return np.linspace(start, end, max(_SAMPLES, math.ceil(2 * (end - start) / _SFT)))


@dataclass(frozen=True, eq=False)
class SearchMetric:
    """Of the search that found a `candidate`. `segments` has a row of GPS times for each of them.

    The `others` are the terms of the spin and the orbit that are free. A move in the spin is at the
    `epoch`.
    """

    candidate: Candidate
    segments: np.ndarray

    @property
    def search(self) -> EarlierSearch:
        assert self.candidate.search
        return self.candidate.search

    @property
    def epoch(self) -> float:
        return float(self.segments.min() + self.segments.max()) / 2

    @property
    def radius(self) -> float:
        """The radians rms of phase by which a signal may differ from the template."""
        return math.sqrt(max(_LEAST_MISMATCH, _OVER_THE_GRIDS * self.search.mismatch))

    @cached_property
    def others(self) -> tuple[str, ...]:
        """A change of place can stand in for a spin-down that was held, so then that is free."""
        errors = self.candidate.errors
        free = {*self.search.varied, *(name for name in errors if errors[name])}
        if free & {*SKY, "second_spin_down"}:
            free.add("spin_down")
        if "spin_down" in free:
            free.add("frequency")
        of_orbit = (name for name in ORBIT if name in self.search.varied)
        return (*(name for name in SPIN if name in free), *of_orbit)

    @property
    def spins(self) -> int:
        """How many of the `others` are the spin's. They come first."""
        return len(set(self.others) & set(SPIN))

    @cached_property
    def direction(self) -> np.ndarray:
        return unit_vectors(np.array([self.candidate.value(name) for name in SKY]))

    def rows(self, times: np.ndarray) -> np.ndarray:
        """The radians at GPS `times` that a unit adds: of each of the `others`, and then of n."""
        position = earth.positions(_DETECTOR, times)
        u = times + position @ self.direction - self.epoch
        own = np.array([self.candidate.value(name) for name in SPIN])
        f, f1, f2 = carried(own, self.epoch - self.candidate.reference_gps)
        a_second = math.tau * (f + f1 * u + f2 * u**2 / 2)
        of_orbit = [-a_second * self._delay_by(name, u) for name in self.others[self.spins :]]
        of_direction = a_second * np.moveaxis(position, -1, 0)
        return np.array([*phases(u)[: self.spins], *of_orbit, *of_direction])

    def _delay_by(self, name: str, u: np.ndarray) -> np.ndarray:
        """The seconds by which a unit of an orbit's parameter delays the wave."""
        orbit = self.candidate.orbit
        assert orbit
        nudge = _NUDGE * self._widest(name)
        moved = replace(orbit, **{name: self.candidate.value(name) + nudge})
        return (moved.light_time(u, self.epoch) - orbit.light_time(u, self.epoch)) / nudge

    def _widest(self, name: str) -> float:
        """The half-width of one of the `others`, where the data do not bound it."""
        searched, least = self.search.widest.get(name, math.inf), self.candidate.error(name)
        if name in SPIN[:2]:  # a signal beyond their ranges can show within them, at another place
            return math.inf
        if name in SPIN:
            return searched if name in self.search.varied else least
        orbit = self.candidate.orbit
        assert orbit
        seconds = WIDEST_ANGLE / orbit.angular_frequency
        turns = np.abs(self.segments - orbit.ascending_node_gps).max() / orbit.period
        widest = (seconds / turns, orbit.asini / 2, seconds, _MOST_ECCENTRICITY, WIDEST_ANGLE)
        return float(min(widest[ORBIT.index(name)], searched, _OVER_THE_LEAST * least or math.inf))

    @cached_property
    def _root(self) -> np.ndarray:
        """The triangular R for which a move x has the mismatch |R x|²."""
        rows = self.rows(self.segments)
        rows = (rows - rows.mean(axis=-1, keepdims=True)).reshape(len(rows), -1)
        bounds = [self.radius / self._widest(name) for name in self.others] + [0.0] * 3
        with_bounds = np.vstack([rows.T / math.sqrt(self.segments.size), np.diag(bounds)])
        return np.asarray(np.linalg.qr(with_bounds, mode="r"))

    @property
    def of_sky(self) -> np.ndarray:
        """A, for which a move Δn has the mismatch |A Δn|² once the `others` make up for it."""
        return self._root[-3:, -3:]

    @cached_property
    def axes(self) -> np.ndarray:
        """At one place, the `others` may move by `axes` @ x, where |x| is under 1."""
        from scipy.linalg import solve_triangular

        identity = np.eye(len(self.others))
        return np.asarray(self.radius * solve_triangular(self._root[:-3, :-3], identity))

    @cached_property
    def tilt(self) -> np.ndarray:
        """The move in the `others` that best makes up for a move Δn is `tilt` @ Δn."""
        return np.asarray(-self.axes @ self._root[:-3, -3:] / self.radius)

    def spin_at(self, moves: np.ndarray, gps: float) -> np.ndarray:
        """From moves in the `others`, along a last axis, to those in all of `SPIN` at a time."""
        spin = np.zeros((*moves.shape[:-1], len(SPIN)))
        spin[..., : self.spins] = moves[..., : self.spins]
        return carried(spin, gps - self.epoch)

    def spread(self, start: float, end: float) -> float:
        """The most Hz by which such a signal strays from the template, between two GPS times."""
        times = start + (end - start) * np.append(np.arange(_SEGMENTS) * _GOLDEN % 1, 1)
        hertz = (self.rows(times + 0.5) - self.rows(times - 0.5)).T / math.tau
        of_others = np.linalg.norm(hertz[:, :-3] @ self.axes, axis=1)
        by_direction = hertz[:, -3:] + hertz[:, :-3] @ self.tilt
        least = sum(self.candidate.error(name) for name in SKY)
        of_sky = least * np.linalg.norm(by_direction, axis=1)
        if self.search.varies_the_sky:
            # No two places are more than 2 apart.
            inverse = np.linalg.inv(self.of_sky.T @ self.of_sky / self.radius**2 + np.eye(3) / 2**2)
            of_sky += np.sqrt(2 * np.sum(by_direction @ inverse * by_direction, axis=1))
        return float(np.max(of_others + of_sky))

    def holds(self, templates: np.ndarray) -> np.ndarray:
        """Whether each is within the `radius`. A row has the values of all the `PARAMETERS`."""
        names = PARAMETERS
        moves = templates - [self.candidate.value(name) for name in names]
        moves[:, : len(SPIN)] = carried(
            moves[:, : len(SPIN)], self.epoch - self.candidate.reference_gps
        )
        turned_by = unit_vectors(templates[:, [names.index(one) for one in SKY]]) - self.direction
        free = [names.index(name) for name in self.others]
        mismatch = np.sum((np.hstack([moves[:, free], turned_by]) @ self._root.T) ** 2, axis=1)
        searched = {*self.others, *(SKY if self.search.varies_the_sky else ())}
        held = [n for n, name in enumerate(names) if name not in searched]
        is_near = np.abs(moves[:, held]) <= [self.candidate.error(names[n]) for n in held]
        return np.asarray((mismatch < self.radius**2) & is_near.all(axis=1))


@lru_cache(maxsize=8)  # since all the templates of a list have the same
def segments_between(
    search: EarlierSearch, reference_gps: float, start: float, end: float
) -> np.ndarray:
    """As `segments_of`, in data whose gaps are not known."""
    return segments_of(search, reference_gps, _even_times(start, end))


def segments_of(search: EarlierSearch, reference_gps: float, times: np.ndarray) -> np.ndarray:
    """Some of its segments, in data at those sorted GPS `times`, as rows of such times."""
    if search.start and search.end:
        times = times[(search.start <= times) & (times <= search.end)]
        is_of_other_data = len(times) < 2 or (
            search.coherence and np.ptp(times) < (search.end - search.start) / 2
        )
        times = _even_times(search.start, search.end) if is_of_other_data else times
    span = times[-1] - times[0] + 1
    if search.coherence or search.segments == 1:
        coherence = search.coherence or span
    else:  # a search may leave the gaps out of its segments
        coherence = min(span, _SFT * len(np.unique(times // _SFT))) / (search.segments or 1)

    _, firsts, sizes = np.unique(
        (times - times[0]) // coherence, return_index=True, return_counts=True
    )
    is_used = sizes > sizes.max() / 4
    firsts, sizes = firsts[is_used], sizes[is_used]
    if search.coherence and search.segments and not search.start:
        # The data may be longer than the search's, whose reference time is usually within its own.
        distances = np.abs(times[firsts + sizes // 2] - reference_gps)
        nearest = np.sort(np.argsort(distances)[: search.segments])
        firsts, sizes = firsts[nearest], sizes[nearest]
    chosen = np.unique(np.linspace(0, len(firsts) - 1, _SEGMENTS).round().astype(int))
    count = _SAMPLES // len(chosen)
    shares = (np.arange(count) + np.arange(count) * _GOLDEN % 1) / count
    return np.asarray(times[firsts[chosen, None] + (sizes[chosen, None] * shares).astype(int)])
