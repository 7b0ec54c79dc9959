"""A source's variants in one process, batch by batch."""

from collections.abc import Sequence
from dataclasses import replace

from py5vec.searches.directed.batch import FollowedBatch, follow_batch
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.outliers.following import FollowUp
from py5vec.searches.directed.source import Source
from py5vec.searches.directed.swept import FailedCell, SweptCell, sweep_or_fail
from py5vec.searches.directed.variants import extension_for, widths_of

_Swept = Sequence[SweptCell | FailedCell]


class VariantBatches:
    """By each variant's name, its `sources` and its `batches` so far."""

    def __init__(self, source: Source) -> None:
        self.sources = {name: source.variant(name) for name in source.variants or ()}
        self.batches: dict[str, list[FollowedBatch]] = {name: [] for name in self.sources}

    def add(
        self, cells: Sequence[Cell], swept: _Swept, follow_up: FollowUp, followed: FollowedBatch
    ) -> None:
        """Give each its next batch, from that of the source itself."""
        own_cells: dict[str, list[Cell]] = {}
        own_swept: dict[str, _Swept] = {}
        by_used: dict[tuple[str, ...], FollowedBatch] = {(): followed}
        for name, variant in self.sources.items():
            extension = extension_for(variant, cells, own_cells)
            if extension.own:
                own_cells[name] = extension.own
                own_swept[name] = [sweep_or_fail(cell, follow_up.read) for cell in extension.own]
            if (used := extension.used_by(name)) not in by_used:
                all_cells = [*cells, *(cell for one in used for cell in own_cells[one])]
                all_swept = [*swept, *(found for one in used for found in own_swept[one])]
                wider = replace(follow_up, widths=widths_of(all_cells))
                by_used[used] = follow_batch(followed.frequency, all_swept, wider)
            self.batches[name].append(by_used[used])
