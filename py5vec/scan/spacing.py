"""The levels of the sum, and the steps between templates that give a wanted mean loss of 2F.

Each level rounds a template to its grid. The losses of all the roundings add up, and each is
given a share of the whole. The work is least when a step's share is in proportion to the work that
depends on that step.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, product

import numpy as np

from py5vec.scan.axes.axis import Axis, Spacing
from py5vec.scan.box import Templates
from py5vec.scan.segments import Grouping, Segments

# Templates in each Fourier bin of a segment: those for which the transforms' lengths are whole.
_OVERSAMPLINGS = (1.5, 2.0, 2.25, 3.0, 4.0, 4.5, 6.0, 9.0, 12.0)
_TOP_CHILDREN = 3  # with more, the bound that prunes the top level is too loose to pay
_CHILDREN = (2, 3, 4)  # that are tried for the groups below it

# Nanoseconds for each frequency, as benchmarks/directed.py measures them. They set the lattice.
COHERENT_NS = 4.0  # of a coherent template
ADDITION_NS = 0.028  # of a row that is added; storing their sum takes as long again
TOP_NS = 0.018  # of a template of the top level, with its pruning

_LEAST_DEPENDENCE = 0.05  # of the work on a step, lest a range wider than usual be far dearer
_PASSES = 8  # after which the shares have settled
# The best template is a little better than the nearest, for which the losses are worked out.
_BEST_OVER_NEAREST = 0.94
_FREQUENCY_SHARE = 0.55  # the most, in a sum without levels


@dataclass(frozen=True, eq=False)
class Level:
    """Groups of neighbouring segments, and the `steps` that one group needs along the axes."""

    grouping: Grouping
    steps: Templates


@dataclass(frozen=True, eq=False)
class Steps:
    """The step in `frequency` is a segment's Fourier bin over `oversampling`. The first of the
    `levels` is the top, with all the segments in one group. The last has each alone."""

    oversampling: float
    levels: tuple[Level, ...]

    @property
    def frequency(self) -> float:
        return 1 / (self.oversampling * self.levels[0].grouping.segments.length)

    @property
    def is_in_levels(self) -> bool:
        """Whether any lie between the top and the segments."""
        return len(self.levels) > 2


@lru_cache(maxsize=4096)
def choose_steps(
    segments: Segments,
    axes: tuple[Axis, ...],
    mismatch: float,
    wander: bool,
    free: frozenset[str],
    finest: tuple[tuple[str, float], ...],
) -> Steps:
    """For a box in which some parameters are `free`, and which has those `Axis.finest` values."""

    def spacings(groups: int) -> tuple[Grouping, dict[str, Spacing]]:
        grouping = Grouping(segments, groups)
        each = (axis.spacings(grouping, dict(finest), wander) for axis in axes)
        return grouping, {name: one for of_axis in each for name, one in of_axis.items()}

    # A phase of variance v keeps about exp(−v) of 2F.
    allowed, count = -math.log(1 - mismatch) / _BEST_OVER_NEAREST, segments.count
    rounded = {name for axis in axes for name in axis.rounded(free, is_top=True)}
    if count <= _TOP_CHILDREN or wander or not rounded or not all(one.suits_levels for one in axes):
        tree = [spacings(1), spacings(count)]  # with one segment these are one level
        return _without_levels(tree, _total_share(tree[:count], axes, free), allowed, wander)
    trees = [list(map(spacings, sizes)) for sizes in _trees(count)]
    tried = [
        _in_levels(tree, rounded, allowed, oversampling)
        for tree in trees
        for oversampling in _OVERSAMPLINGS
        if (len(tree) - 1) * _frequency_loss(oversampling) < allowed
    ]
    _, steps = min(tried, key=lambda work_and_steps: work_and_steps[0])
    return steps


def _frequency_loss(oversampling: float) -> float:
    """Of each rounding to a step of frequency."""
    return math.pi**2 / 36 / oversampling**2


def _trees(count: int) -> list[tuple[int, ...]]:
    """The ways to group the segments, each as the number of groups in each level."""
    trees: list[tuple[int, ...]] = [(1, _TOP_CHILDREN, count)]
    for children in _CHILDREN:
        sizes = [1, _TOP_CHILDREN]
        while 2 * sizes[-1] * children <= count:
            sizes.append(sizes[-1] * children)
            trees.append((*sizes, count))
    return trees


Tree = Sequence[tuple[Grouping, dict[str, Spacing]]]  # with a pair for each level, from the top


def _in_levels(
    tree: Tree, rounded: set[str], allowed: float, oversampling: float
) -> tuple[float, Steps]:
    """The least work that a tree can take at one step of frequency, and the steps for it. Its
    arrays have a row for each level, and a column for each parameter that is `rounded`."""
    _, at_top = tree[0]
    names = [name for name in at_top if name in rounded]
    metrics = np.array([[spacings[name].metric for name in names] for _, spacings in tree])
    widths = np.array([at_top[name].usual_width for name in names])
    is_wide = np.isinf(widths)  # so that its number of points goes as 1 / its step

    groups = [grouping.groups_with_data for grouping, _ in tree]
    additions = [count * (math.ceil(below / count) + 1) for count, below in pairwise(groups[1:])]
    nanoseconds = [TOP_NS, *(ADDITION_NS * each for each in additions), COHERENT_NS * groups[-1]]
    left = allowed - (len(tree) - 1) * _frequency_loss(oversampling)

    shares = np.ones(metrics.shape)
    for _ in range(_PASSES):
        steps = np.sqrt(12 * left * shares / shares.sum() / metrics)
        points = 1 + widths / steps
        work = np.multiply(nanoseconds, oversampling) * points[:, ~is_wide].prod(axis=1)
        work /= steps[:, is_wide].prod(axis=1)
        wanted = work[:, None] * np.maximum(1 - 1 / points, _LEAST_DEPENDENCE)
        shares = np.sqrt(shares * wanted)  # half the way, for a larger share lessens its work

    levels = []
    for (grouping, spacings), chosen in zip(tree, steps.tolist(), strict=True):
        of_held = {name: one.step(left) for name, one in spacings.items()}  # for which any will do
        levels.append(Level(grouping, of_held | dict(zip(names, chosen, strict=True))))
    return float(work.sum()), Steps(oversampling, tuple(levels))


def _total_share(tree: Tree, axes: tuple[Axis, ...], free: frozenset[str]) -> float:
    """Of all the roundings. Their order fixes its last digit, which matters as cost.py says."""
    total = 0.0
    for suits_levels, (grouping, spacings) in product((True, False), tree):
        alike = [axis for axis in axes if axis.suits_levels == suits_levels]
        rounded = {name for axis in alike for name in axis.rounded(free, grouping.groups == 1)}
        total += sum(one.share for name, one in spacings.items() if name in rounded)
    return total


def _without_levels(tree: Tree, total: float, allowed: float, wander: bool) -> Steps:
    """The top level's children are the segments themselves, and the shares are fixed."""
    most = allowed * _FREQUENCY_SHARE if total else allowed
    # A path moves by whole steps, and must be able to move by a whole Fourier bin.
    choices = [one for one in _OVERSAMPLINGS if one.is_integer() or not wander]
    oversampling = next(one for one in choices if _frequency_loss(one) < most)
    unit = (allowed - _frequency_loss(oversampling)) / (total or 1)
    levels = [
        Level(grouping, {name: one.step(unit * one.share) for name, one in spacings.items()})
        for grouping, spacings in tree
    ]
    return Steps(oversampling, tuple(levels))
