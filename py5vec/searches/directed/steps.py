"""The levels of the sum, and the steps between templates that give a wanted mean loss of 2F.

An error δ in a parameter loses g δ² of a signal's 2F, where the metric g is the variance within a
segment of the phase that a unit of it adds. Rounding to a step s therefore loses g s² / 12 on
average. The losses of all the roundings add up, and each is given a share of the whole. The work
is least when a step's share is in proportion to the work that depends on that step.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from py5vec.searches.directed.grouping import Grouping
from py5vec.searches.directed.ranges import OrbitRanges

# Templates in each Fourier bin of a segment: those for which the transforms' lengths are whole.
_OVERSAMPLINGS = (1.5, 2.0, 2.25, 3.0, 4.0, 4.5, 6.0, 9.0, 12.0)
_TOP_CHILDREN = 3  # with more, the bound that prunes the top level is too loose to pay
_CHILDREN = (2, 3, 4)  # that are tried for the groups below it

# Nanoseconds for each frequency, as benchmarks/directed.py measures them. They set the lattice.
COHERENT_NS = 4.0  # of a coherent template
ADDITION_NS = 0.028  # of a row that is added; storing their sum takes as long again
TOP_NS = 0.018  # of a template of the top level, with its pruning

# The levels are planned for a young remnant's range of second spin-down, whatever a job's own is.
_USUAL_SECOND_RANGE = 1e-17  # Hz/s²
_LEAST_SECOND_SHARE = 0.05  # of the first spin-down's, so that a wider range is not far dearer
_PASSES = 8  # after which the shares have settled
# The best template is a little better than the nearest, for which the losses are worked out.
_BEST_OVER_NEAREST = 0.94

# Without levels the shares are fixed. A coherent template is dear, and so has a coarse step.
_FREQUENCY_SHARE = 0.55  # the most
_SEGMENT_SHARES = (1.0, 0.1)  # of the rest, in proportion, for each spin-down
_TOP_SHARES = (0.35, 0.35)
_ORBIT_SHARES = (0.3, 1.0, 1.0)  # for the period, asini and the node
_SEGMENT_PERIOD_SHARE = 0.05

_FOLLOWED_DRIFT = 0.25  # Fourier bins a segment: a step in spin-down that a best path makes up for


@dataclass(frozen=True)
class Level:
    """Groups of neighbouring segments, and the steps that a group needs: in the two spin-downs,
    and then in an orbit's period, asini and node.

    Group k has the segments from `firsts[k]` up to `firsts[k + 1]`. `with_data` of the groups are
    expected to hold data, and the others cost nothing.
    """

    firsts: tuple[int, ...]
    steps: tuple[float, ...]
    with_data: int

    @property
    def groups(self) -> int:
        return len(self.firsts) - 1


@dataclass(frozen=True)
class Steps:
    """The step in `frequency` is a segment's Fourier bin over `oversampling`. The first of the
    `levels` has all the segments in one group, and the last has each on its own."""

    oversampling: float
    frequency: float
    levels: tuple[Level, ...]


@dataclass(frozen=True)
class OrbitMetric:
    """g for asini and for the node. `free` says which of the three parameters are searched."""

    asini: float
    node: float
    period: float  # the shortest, in seconds
    free: tuple[bool, ...]

    @classmethod
    def of(cls, orbit: OrbitRanges, frequency: float, asini: float, length: float) -> "OrbitMetric":
        """Leaci and Prix's (2015), less what a short segment takes for a constant phase."""
        turn = math.pi * length / orbit.period[0]
        within_segment = 1 - (math.sin(turn) / turn) ** 2 if turn < math.pi else 1.0
        of_asini = 2 * math.pi**2 * frequency**2 * within_segment
        speed = asini * math.tau / orbit.period[0]
        # An eccentric orbit's mean square speed along the line of sight is at most this much more.
        eccentric = 2 / (1 + math.sqrt(1 - orbit.eccentricity**2))
        free = tuple(low < high for low, high in orbit.bounds)
        return cls(of_asini, of_asini * speed**2 * eccentric, orbit.period[0], free)


def _spin_metric(grouping: Grouping, length: float) -> tuple[float, float]:
    """g for the two spin-downs, in a group of segments whose mean frequency is right."""
    spread, curve = grouping.moments
    first = spread / 3 + 1 / 180
    second = curve / 3 + spread / 180 + 1 / 25200
    return math.pi**2 * first * length**4, math.pi**2 * second * length**6


def _frequency_loss(oversampling: float) -> float:
    """Of each rounding to a step of frequency."""
    return math.pi**2 / 36 / oversampling**2


def _step(loss: float, metric: float) -> float:
    return math.sqrt(12 * loss / metric)


@lru_cache(maxsize=4096)
def choose_steps(
    count: int,
    with_data: Sequence[int],
    length: float,
    mismatch: float,
    order: int,
    wander: bool,
    orbit: OrbitMetric | None,
) -> Steps:
    """For `count` segments of a `length`, of which those numbered `with_data` are not empty, and a
    search of spin-downs up to some `order`."""
    # A phase of variance v keeps about exp(−v) of 2F.
    allowed = -math.log(1 - mismatch) / _BEST_OVER_NEAREST
    if count <= _TOP_CHILDREN or order == 0 or wander or orbit:
        return _without_levels(Grouping(count, 1, with_data), length, allowed, order, wander, orbit)
    trees = [[Grouping(count, size, with_data) for size in sizes] for sizes in _trees(count)]
    tried = [
        _in_levels(tree, length, allowed, order, oversampling)
        for tree in trees
        for oversampling in _OVERSAMPLINGS
        if (len(tree) - 1) * _frequency_loss(oversampling) < allowed
    ]
    return min(tried, key=lambda pair: pair[0])[1]


def _trees(count: int) -> list[tuple[int, ...]]:
    """The ways to group the segments, each as the number of groups in each level."""
    trees: list[tuple[int, ...]] = [(1, _TOP_CHILDREN, count)]
    for children in _CHILDREN:
        sizes = [1, _TOP_CHILDREN]
        while 2 * sizes[-1] * children <= count:
            sizes.append(sizes[-1] * children)
            trees.append((*sizes, count))
    return trees


def _in_levels(
    tree: Sequence[Grouping], length: float, allowed: float, order: int, oversampling: float
) -> tuple[float, Steps]:
    """The least work that a tree can take at one step of frequency, and the steps for it."""
    metrics = np.array([_spin_metric(grouping, length) for grouping in tree])
    counts = [grouping.groups_with_data for grouping in tree]
    additions = [count * (math.ceil(below / count) + 1) for count, below in pairwise(counts[1:])]
    coherent = COHERENT_NS * counts[-1]
    prices = np.array([TOP_NS, *(ADDITION_NS * each for each in additions), coherent])
    second_range = _USUAL_SECOND_RANGE if order == 2 else 0.0
    left = allowed - (len(tree) - 1) * _frequency_loss(oversampling)

    shares = np.ones((len(tree), 2))  # a row for each level, and a column for each spin-down
    for _ in range(_PASSES):
        steps = np.sqrt(12 * left * shares / shares[:, :order].sum() / metrics)
        seconds = 1 + second_range / steps[:, 1]
        work = prices * oversampling * seconds / steps[:, 0]
        wanted = np.column_stack([work, work * np.maximum(1 - 1 / seconds, _LEAST_SECOND_SHARE)])
        shares = np.sqrt(shares * wanted)  # half the way, for a larger share lessens its own work
    levels = [
        Level(grouping.firsts, tuple(own), grouping.groups_with_data)
        for grouping, own in zip(tree, steps.tolist(), strict=True)
    ]
    return float(work.sum()), Steps(oversampling, 1 / (oversampling * length), tuple(levels))


def _without_levels(
    top: Grouping,
    length: float,
    allowed: float,
    order: int,
    wander: bool,
    orbit: OrbitMetric | None,
) -> Steps:
    """The top level's children are the segments themselves."""
    count = top.count
    if count == 1:  # the two levels are the same, so nothing is rounded twice
        spin_shares = [(1.0, 1.0)] * 2
        total = float(order)
    else:
        spin_shares = [_TOP_SHARES, _SEGMENT_SHARES]
        total = sum(sum(shares[:order]) for shares in spin_shares)
    if orbit:
        total += sum(share for share, free in zip(_ORBIT_SHARES, orbit.free, strict=True) if free)
        if orbit.free[0] and count > 1:  # each segment rounds its own node
            total += _ORBIT_SHARES[2]
    most = allowed * _FREQUENCY_SHARE if total else allowed
    # A path moves by whole steps, and must be able to move by a whole Fourier bin.
    choices = [one for one in _OVERSAMPLINGS if one.is_integer() or not wander]
    oversampling = next(one for one in choices if _frequency_loss(one) < most)
    unit = (allowed - _frequency_loss(oversampling)) / (total or 1)

    levels = []
    for grouping, shares in zip((top, replace(top, groups=count)), spin_shares, strict=True):
        segments = count // grouping.groups
        metrics = _spin_metric(grouping, length)
        steps = [_step(unit * share, g) for share, g in zip(shares, metrics, strict=True)]
        if wander and segments > 1:
            steps[0] = max(steps[0], _FOLLOWED_DRIFT / length**2)
            steps[1] = max(steps[1], _FOLLOWED_DRIFT / length**3 / count)
        if orbit:
            # An error in the period is one in the node, which grows with every turn.
            of_period = orbit.node * (grouping.effective_size * length / orbit.period) ** 2 / 12
            period_share = _ORBIT_SHARES[0] if segments == count else _SEGMENT_PERIOD_SHARE
            steps.append(_step(unit * period_share, of_period))
            steps.append(_step(unit * _ORBIT_SHARES[1], orbit.asini))
            steps.append(min(_step(unit * _ORBIT_SHARES[2], orbit.node), orbit.period / 4))
        levels.append(Level(grouping.firsts, tuple(steps), grouping.groups_with_data))
    return Steps(oversampling, 1 / (oversampling * length), tuple(levels))
