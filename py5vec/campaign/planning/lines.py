"""The configuration's lists of instrumental lines, each read once for all pulsars."""

from collections.abc import Sequence

import numpy as np

from py5vec.campaign.jobs.search import PlannedSegment, SeriesNeeded
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.recall import Memory
from py5vec.candidates.known_lines import (
    EDGES,
    TIMES,
    Lines,
    between,
    covered_share,
    during,
    known_lines,
    lines_of,
)
from py5vec.loaders.lists.line_list import ALWAYS
from py5vec.model import intervals
from py5vec.storage import Record

# A job is sent only the lines near its pulsar, so a change to the others redoes nothing.
_WIDEST_SEARCH = 5.0  # Hz on each side
_SLOWING = 0.02  # of the frequency: more than the Crab has lost in fifty years, or an orbit adds


class ListedLines:
    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._read: dict[str, tuple[Lines, list[str]]] = {}

    def of(self, settings: Record) -> tuple[Lines, list[str]]:
        """A pulsar's lines, and notes on any list that is out of reach."""
        given = settings["lines"]
        if not given:
            return {}, []
        name = f"lines {given}"
        if name not in self._read:
            stored, notes = self._memory.fetch(name, lambda: _as_lists(known_lines(given)))
            self._read[name] = known_lines(stored), notes
        return self._read[name]

    def near(self, entry: Entry) -> tuple[Record, list[str]]:
        """`of`, but only those that one of the pulsar's searches could meet."""
        lines, notes = self.of(entry.settings)
        waves = [run.settings["harmonic"] * run.pulsar.value("F0") for run in entry.runs]
        low = min(waves, default=0) * (1 - _SLOWING) - _WIDEST_SEARCH
        high = max(waves, default=0) * (1 + _SLOWING) + _WIDEST_SEARCH
        return _as_lists({name: between(own, low, high) for name, own in lines.items()}), notes


def _as_lists(lines: Lines) -> Record:
    """A line that is always present is stored without its times."""
    return {
        name: [
            line[EDGES] if tuple(line[TIMES]) == ALWAYS else line
            for line in bands[bands[:, 1] > 0].tolist()
        ]
        for name, bands in lines.items()
    }


def coverage(
    lines: Lines, segments: Sequence[PlannedSegment], want: SeriesNeeded, settings: Record
) -> str:
    """For `py5vec check`: how much the lines cover of the band that a search sees at a detector."""
    harmonic = want.harmonic or settings["harmonic"]
    edges = np.array([one.pulsar.band(one.start, one.end, harmonic=harmonic) for one in segments])
    low, high = edges.min() - want.half_width, edges.max() + want.half_width
    observed = intervals.merge(
        [span for one in segments for span in one.stretches or [(one.start, one.end)]]
    )
    parts = []
    for detector in settings["data"]:
        own = lines_of(lines, detector)
        if own is None:
            parts.append(f"{detector} has no list")
            continue
        inside = during(between(own, low, high), observed)
        count = "1 line covers" if len(inside) == 1 else f"{len(inside):,} lines cover"
        parts.append(f"in {detector} {count} {covered_share(inside, low, high):.1%}")
    return f"lines: of the band from {low:.4f} to {high:.4f} Hz, {'; '.join(parts)}."
