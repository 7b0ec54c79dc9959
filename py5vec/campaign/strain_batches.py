"""Planning the extraction of bands from strain.

Bands are extracted in batches. A band stays in the batch that first held it, and new bands form a
new batch, so adding a pulsar reads the strain once more but leaves the others' products alone.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import astuple

from py5vec.campaign import resources
from py5vec.campaign.inputs import Inputs, Source, digest
from py5vec.campaign.plan import Plan
from py5vec.errors import InputError
from py5vec.loaders import formats, strain_loader
from py5vec.loaders.bandpass import Band
from py5vec.storage import Record


def _name(source: Source) -> str:
    """Sources of one name read the same files in the same way, and so can share a batch."""
    return digest([source.request.detector, source.options, source.collection.patterns])


class _Group:
    def __init__(self, source: Source, wanted: set[Band], earlier: Record, inputs: Inputs) -> None:
        self.source = source
        found = strain_loader.stretches(source.collection.spans)
        self.files = {index: inputs.file_list(tuple(paths)) for index, paths in found.items()}
        self.batches: dict[str, list[Band]] = {}
        for batch, edges in earlier.items():
            if wanted.intersection(bands := [Band(*pair) for pair in edges]):
                self.batches[batch], wanted = bands, wanted.difference(bands)
        if bands := sorted(wanted, key=astuple):
            self.batches[digest([_name(source), list(map(astuple, bands))])[:10]] = bands

    def keys(self, batch: str) -> list[str]:
        detector = self.source.request.detector
        return [f"strain/{detector}/{batch}/{index}/extract" for index in self.files]


class StrainBatches:
    """`bands` has the band of each source that is strain."""

    def __init__(self, sources: Sequence[Source], inputs: Inputs) -> None:
        self._inputs = inputs
        self.bands = {
            source: strain_loader.band_for(source.request, source.collection.whole_span)
            for source in sources
            if source.collection.format is formats.STRAIN
        }
        members: dict[str, list[Source]] = {}
        for source in self.bands:
            members.setdefault(_name(source), []).append(source)
        earlier: Record = {}
        with contextlib.suppress(InputError):
            earlier = Plan.read().batches if members else {}
        self._groups = {
            name: _Group(own[0], {self.bands[s] for s in own}, earlier.get(name, {}), inputs)
            for name, own in members.items()
        }

    def record(self) -> Record:
        """What the next plan needs in order to keep these batches."""
        return {
            name: {batch: list(map(astuple, bands)) for batch, bands in group.batches.items()}
            for name, group in self._groups.items()
        }

    def keys_for(self, source: Source) -> list[str]:
        group, band = self._groups[_name(source)], self.bands[source]
        return group.keys(next(batch for batch, bands in group.batches.items() if band in bands))

    def jobs(self) -> Iterator[tuple[str, Record, dict[str, int]]]:
        """(key, settings, resources) for each batch and stretch."""
        for group in self._groups.values():
            common = {"detector": group.source.request.detector} | group.source.options
            for batch, bands in group.batches.items():
                shared = self._inputs.share(list(map(astuple, bands)))
                written = 8e-6 * strain_loader.STRETCH * sum(band.rate for band in bands)
                for key, (index, files) in zip(group.keys(batch), group.files.items(), strict=True):
                    asked = resources.estimate(
                        "extract", self._inputs.sizes(files), written_mb=written
                    )
                    yield key, common | {"stretch": index, "files": files, "bands": shared}, asked
