"""The deepest set-ups that a source's `core_hours` can buy.

1. The frequencies are cut into a few ranges, for a set-up costs far more at the higher ones.
2. Each range tries some points on a grid of coherence times and mismatches, and at each point
   several numbers of candidates. A `Choice` is one such trial, with its cost and its depth.
3. `_share_out` spends the budget where an hour adds most to the mean depth over all frequencies.
4. The neighbours of the points that it took are tried too, until it takes no new one.

Costs come from the sweeps' models, and nothing is timed or drawn. So every machine chooses alike.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise, product

import numpy as np

from py5vec.errors import InputError
from py5vec.model.times import DAY
from py5vec.scan.box import Range
from py5vec.scan.noise.clumps import NullDistribution
from py5vec.searches.directed.expected import Recovery, expected_threshold
from py5vec.searches.directed.search_cost import cost_of_all, estimate_cost
from py5vec.searches.directed.setup import MAX_SEGMENTS, Setup
from py5vec.searches.directed.setups import Setups
from py5vec.searches.directed.source import SHORTEST_COHERENCE, Source

# Hz. From one to the next a set-up's cost grows two or three times, which is worth 5% in depth.
_EDGES = (10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 700, 1000, 1500, 2000, 3000)
_MISMATCHES = (0.4, 0.3, 0.23, 0.17, 0.12, 0.08, 0.05, 0.03)  # each costs about twice the last
_COARSEST = 0  # the number of that mismatch
_FIRST_MISMATCH = 0.23  # of the first guess: one that budgets often choose
_FEWER_SEGMENTS = 1.25  # from one coherence time to the next, which also costs about twice as much
_STRIDE = 2  # coherence times, by which the first guess advances
_FOR_CANDIDATES = (0, 1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)  # times the sweep's cost
_PROBE = 1e4  # candidates a hertz, from which the cost of one is found
_COSINES = (np.arange(40) + 0.5) / 40  # of the inclination
_POWERS = 1 + 6 * _COSINES**2 + _COSINES**4  # of signals of one h0, but for a common factor
_LOWER_AIM = 0.99  # so that the choice soon changes
_DIGITS = 4  # to which depths and costs are compared, so that no rounding error decides

FindStretches = Callable[[], np.ndarray]
_Point = tuple[int, int]  # the numbers of a coherence time and of a mismatch


def choose_setups(
    source: Source, start: float, end: float, find_stretches: FindStretches, detectors: int
) -> Setups:
    """Without a budget there is one, which is as the source has it. See `Setup.of` for the rest."""
    if source.core_hours is None:
        return {source.frequency: Setup.of(source, start, end, find_stretches)}
    ranges = spend(source, start, end, find_stretches, detectors)
    return {one.frequency: choice.setup for one, choice in ranges.items()}


@dataclass(frozen=True)
class Choice:
    """For one range. `depth` is right but for a factor, which is the same for all of them."""

    point: _Point
    setup: Setup
    core_hours: float
    depth: float


@dataclass(eq=False)
class RangeTrials:
    """Of a `source` that is narrowed to one range, among so many `ranges`. `make_setup` gives its
    set-up for any of the `days` and `mismatches`. Each point that was `tried` has some choices, or
    none if it is beyond a limit, and the last such `fault` is kept."""

    source: Source
    ranges: int
    detectors: int
    make_setup: Callable[[Source], Setup]
    days: Sequence[float]
    mismatches: Sequence[float]
    tried: dict[_Point, list[Choice]] = field(default_factory=dict)
    fault: InputError | None = None

    @property
    def frequency(self) -> Range:
        return self.source.frequency

    @property
    def hertz(self) -> float:
        return max(self.frequency) - min(self.frequency)

    def at(self, point: _Point) -> list[Choice]:
        """From the cheapest."""
        if point not in self.tried:
            self.tried[point] = []
            try:
                self.tried[point] = self._choices_at(point)
            except InputError as fault:
                self.fault = fault
        return self.tried[point]

    def neighbours(self, point: _Point) -> list[_Point]:
        """All but those that are dearer or cheaper in both ways at once."""
        time, mismatch = point
        return [
            (time + longer, mismatch + finer)
            for longer, finer in product((-1, 0, 1), repeat=2)
            if longer != finer
            and 0 <= time + longer < len(self.days)
            and 0 <= mismatch + finer < len(self.mismatches)
        ]

    def worth_having(self) -> list[Choice]:
        """Those that are deeper than any cheaper one, from the cheapest."""
        every = (choice for choices in self.tried.values() for choice in choices)
        kept: list[Choice] = []
        for choice in sorted(every, key=lambda one: (one.core_hours, -one.depth, one.point)):
            if not kept or choice.depth > kept[-1].depth:
                kept.append(choice)
        return kept

    def _choices_at(self, point: _Point) -> list[Choice]:
        time, fineness = point
        days, mismatch = self.days[time], self.mismatches[fineness]
        setup = self.make_setup(replace(self.source, coherence_days=days, mismatch=mismatch))
        given = self.source.candidates_per_hz
        probed = replace(setup, candidates_per_hz=_PROBE if given is None else given)
        cost = estimate_cost(self.source, probed, self.detectors, samples=1)
        sweep_hours = cost.core_hours - cost.candidate_hours
        hours_each = cost.candidate_hours / cost.candidates if cost.candidates else 0.0

        per_hertz = {given or 0.0}
        if given is None and cost.candidates:
            counts = (share * sweep_hours / hours_each for share in _FOR_CANDIDATES)
            per_hertz = {_rounded(min(one, cost.most_candidates) / self.hertz, 2) for one in counts}
        null = NullDistribution(4 * len(setup.segments.with_data))
        recovery = Recovery(setup, cost, expected_threshold(null, self.ranges * cost.trials))
        choices = []
        for density in sorted(per_hertz):
            count = cost.candidates if given else density * self.hertz
            hours = _rounded(sweep_hours + count * hours_each, _DIGITS)
            depth = _rounded(1 / recovery.limit(_POWERS, count), _DIGITS)
            choices.append(Choice(point, replace(setup, candidates_per_hz=density), hours, depth))
        return choices


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


@lru_cache(maxsize=64)  # for the survey, the plan and `check` all ask
def spend(
    source: Source, start: float, end: float, find_stretches: FindStretches, detectors: int
) -> dict[RangeTrials, Choice]:
    """Each range's trials, and what was chosen of them."""
    assert source.core_hours
    ranges = _trials_of(source, start, end, find_stretches, detectors)
    _first_guesses(ranges, source.core_hours)
    aim = source.core_hours
    while True:
        chosen = _best_for(ranges, aim)
        setups = {one.frequency: choice.setup for one, choice in chosen.items()}
        hours = cost_of_all(source, setups, detectors).core_hours
        if hours <= source.core_hours:
            return chosen
        if all(choice is one.worth_having()[0] for one, choice in chosen.items()):
            raise InputError(
                f"sources.{source.name}.core_hours is {source.core_hours:g}, and the cheapest "
                f"search would take {hours:.2g}. Raise it, narrow the ranges, or leave out any "
                "`coherence_days`, `mismatch` and `candidates_per_hz`."
            )
        # A trial's cost is judged by one band, and this closer look found it to be higher.
        aim *= _LOWER_AIM * source.core_hours / hours


def _best_for(ranges: Sequence[RangeTrials], core_hours: float) -> dict[RangeTrials, Choice]:
    while True:
        chosen = _share_out(ranges, core_hours)
        near = [(one, point) for one in ranges for point in one.neighbours(chosen[one].point)]
        if all(point in one.tried for one, point in near):
            return chosen
        for one, point in near:
            one.at(point)


def _trials_of(
    source: Source, start: float, end: float, find_stretches: FindStretches, detectors: int
) -> list[RangeTrials]:
    """With nothing yet tried. A key that the source gives has only that value."""
    low, high = source.frequency
    ends = list(pairwise([low, *(float(edge) for edge in _EDGES if low < edge < high), high]))
    days = [source.coherence_days] if source.coherence_days else _coherence_days(end - start)
    mismatches = [source.mismatch] if source.mismatch else _MISMATCHES

    def make_setup(changed: Source) -> Setup:
        return Setup.of(changed, start, end, find_stretches)

    narrowed = (replace(source, frequency=one, variants=None) for one in ends)
    return [
        RangeTrials(one, len(ends), detectors, make_setup, days, mismatches) for one in narrowed
    ]


def _coherence_days(span: float) -> list[float]:
    """From the shortest. Each makes a whole number of segments."""
    most = max(1, math.floor(span / DAY / SHORTEST_COHERENCE))
    powers = range(math.ceil(math.log(most, _FEWER_SEGMENTS)) + 1)
    counts = {min(most, round(_FEWER_SEGMENTS**power)) for power in powers}
    counts.add(min(most, MAX_SEGMENTS))
    return [max(SHORTEST_COHERENCE, span / DAY / count) for count in sorted(counts, reverse=True)]


def _first_guesses(ranges: Sequence[RangeTrials], core_hours: float) -> None:
    """Lengthen each range's segments until it has spent its share of the hours. The highest range
    is the dearest, so each lower one goes on from there."""
    first, hertz = ranges[0], sum(one.hertz for one in ranges)
    mismatch = first.mismatches.index(_FIRST_MISMATCH) if len(first.mismatches) > 1 else 0
    span_days = max(first.days)
    time = next(k for k, days in enumerate(first.days) if span_days / days < MAX_SEGMENTS + 0.5)
    for one in reversed(ranges):
        for longer in range(time, len(one.days), _STRIDE):
            choices = one.at((longer, mismatch))
            if not choices or choices[0].core_hours > core_hours * one.hertz / hertz:
                break
            time = longer
        else:  # one segment is unlike its neighbours, for it has no candidates
            one.at((len(one.days) - 1, len(one.mismatches) - 1))
        if not one.worth_having():  # all were beyond a limit, which a coarser grid may not be
            for any_time in range(len(one.days)):
                if one.at((any_time, _COARSEST)):
                    break
        if not one.worth_having():
            assert one.fault
            raise one.fault


def _share_out(ranges: Sequence[RangeTrials], core_hours: float) -> dict[RangeTrials, Choice]:
    """Each range starts with its cheapest choice, even if those are too dear."""
    choices = {one: one.worth_having() for one in ranges}
    chosen = {one: choices[one][0] for one in ranges}

    def gain_an_hour(change: tuple[RangeTrials, Choice]) -> float:
        one, new = change
        more_depth = new.depth - chosen[one].depth
        return one.hertz * more_depth / (new.core_hours - chosen[one].core_hours)

    while True:
        left = core_hours - sum(choice.core_hours for choice in chosen.values())
        changes = [
            (one, new)
            for one in ranges
            for new in choices[one]
            if 0 < new.core_hours - chosen[one].core_hours <= left
        ]
        if not changes:
            return chosen
        one, new = max(changes, key=gain_an_hour)
        chosen[one] = new
