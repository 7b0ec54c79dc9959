"""What a source's variant must sweep beyond the cells that there are already.

A variant is searched with all of its source's cells, so its p-value counts them all and its limits
hold in them all. Where its spin-downs reach further, it borrows the cells of earlier variants, and
has its own for whatever is still left. So nothing is swept twice.
"""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from py5vec.errors import InputError
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.scan.box import Range
from py5vec.searches.directed import division
from py5vec.searches.directed.candidate_count import seconds_below_the_threshold, with_their_shares
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.coverage import hull
from py5vec.searches.directed.search_cost import require_affordable
from py5vec.searches.directed.setups import Setups, setup_of
from py5vec.searches.directed.source import Source

_SAMPLED_BANDS = 6  # from which the cost of a variant is estimated


@dataclass(frozen=True)
class SpinRanges:
    """A cell's, without its orbits or its places, which no variant changes."""

    frequency: Range
    spin_down: Range
    second_spin_down: Range

    def overlaps(self, other: "SpinRanges") -> bool:
        """By more than an edge."""
        pairs = ((getattr(self, name), getattr(other, name)) for name in SPIN_NAMES)
        return all(_left_of(own, [others]) != [own] for own, others in pairs)


@dataclass(frozen=True)
class Extension:
    """Of one batch: a variant's `own` cells, and the variants whose cells are `borrowed`."""

    own: list[Cell]
    borrowed: list[str]

    def used_by(self, name: str) -> tuple[str, ...]:
        """The variants whose cells it has beside the source's, if that is its own name."""
        return (*self.borrowed, name) if self.own else tuple(self.borrowed)


def extension_for(
    variant: Source, of_source: Sequence[Cell], of_variants: Mapping[str, Sequence[Cell]]
) -> Extension:
    """From one batch's cells: the source's, and each earlier variant's own."""
    setup, swept, borrowed = of_source[0].setup, _spin_ranges(of_source), []
    bands = sorted({one.frequency for one in swept})
    for name, cells in of_variants.items():
        theirs = _spin_ranges(cells)
        if any(gap.overlaps(one) for gap in _gaps(variant, bands, swept) for one in theirs):
            swept |= theirs
            borrowed.append(name)
    own: list[Cell] = []
    for band in bands:
        parts = [_narrowed(variant, gap) for gap in _gaps(variant, [band], swept)]
        if cells := [cell for part in parts for cell in division.cells_of(part, setup, band)]:
            own += with_their_shares(cells)
    return Extension(own, borrowed)


def widths_of(cells: Sequence[Cell]) -> tuple[float, float]:
    """Of their whole ranges of the two spin-downs."""
    first, second = (hull([cell.box[name] for cell in cells]) for name in SPIN_NAMES[1:])
    return max(first) - min(first), max(second) - min(second)


def _spin_ranges(cells: Iterable[Cell]) -> set[SpinRanges]:
    return {SpinRanges(*(cell.box[name] for name in SPIN_NAMES)) for cell in cells}


def _gaps(variant: Source, bands: Sequence[Range], swept: set[SpinRanges]) -> Iterator[SpinRanges]:
    """The parts of its ranges that those leave out. The second spin-downs that it needs depend on
    the first, so they are compared slab by slab."""
    for frequency in bands:
        here = [one for one in swept if not _left_of(one.frequency, [frequency])]
        low, high = variant.spin_downs(frequency)
        inner = {edge for one in here for edge in one.spin_down if low < edge < high}
        for slab in pairwise([low, *sorted(inner), high]):
            covering = [one for one in here if not _left_of(slab, [one.spin_down])]
            needed = variant.second_spin_downs(frequency, slab)
            for second in _left_of(needed, [one.second_spin_down for one in covering]):
                yield SpinRanges(frequency, slab, second)


def _left_of(whole: Range, parts: Iterable[Range]) -> list[Range]:
    """A range without some parts. One that is a single value is either left whole or taken."""
    left = [whole]
    for start, end in parts:
        if min(whole) == max(whole):
            left = [] if start <= min(whole) <= end else left
        elif start < end:
            below = [(low, min(high, start)) for low, high in left if low < start]
            left = below + [(max(low, end), high) for low, high in left if high > end]
    return left


def _narrowed(variant: Source, gap: SpinRanges) -> Source:
    """To a gap. If that has all of a slab's second spin-downs, they still narrow with each cut."""
    if gap.second_spin_down == variant.second_spin_downs(gap.frequency, gap.spin_down):
        return replace(variant, spin_down=gap.spin_down)
    return replace(
        variant, spin_down=gap.spin_down, second_spin_down=gap.second_spin_down, braking_index=None
    )


def further_core_hours(source: Source, setups: Setups, detectors: int) -> dict[str, float]:
    """Of the sweeps that each variant adds to those before it. It is judged by some bands.
    One that is beyond the limits of a search is left out, and is refused when it is planned."""
    hours = {}
    for name in source.variants or ():
        with contextlib.suppress(InputError):
            require_affordable(source.variant(name), setups, detectors)
            hours[name] = 0.0
    if not hours:
        return {}
    bands = division.cut(source.frequency, division.BAND_WIDTH)
    count = min(len(bands), _SAMPLED_BANDS)
    sampled = [bands[int((number + 0.5) * len(bands) / count)] for number in range(count)]
    scale = (max(source.frequency) - min(source.frequency)) / sum(
        high - low for low, high in sampled
    )
    for band in sampled:
        of_source = division.cells_of(source, setup_of(setups, band), band)
        of_variants: dict[str, list[Cell]] = {}
        for name in hours:
            own = extension_for(source.variant(name), of_source, of_variants).own
            of_variants[name] = own
            seconds = (cell.seconds(detectors) + seconds_below_the_threshold(cell) for cell in own)
            hours[name] += scale * sum(seconds) / 3600
    return hours
