"""Planning the extraction of bands from strain.

Bands are extracted in batches. A band stays in the batch that first held it, and new bands form a
new batch, so adding a pulsar reads the strain once more but leaves the others' products alone.
"""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from functools import cached_property

from py5vec.campaign import resources
from py5vec.campaign.inputs import Inputs, Source, digest
from py5vec.loaders import strain_loader
from py5vec.loaders.bandpass import Band
from py5vec.storage import Record


@dataclass
class StrainGroup:
    """The bands that are wanted from one set of strain files, with one set of options."""

    source: Source
    inputs: Inputs
    wanted: set[Band] = field(default_factory=set)
    batches: dict[str, list[Band]] = field(default_factory=dict)

    def want(self, source: Source) -> Band:
        self.wanted.add(
            band := strain_loader.band_for(source.request, source.collection.whole_span)
        )
        return band

    @cached_property
    def stretches(self) -> dict[int, str]:
        found = strain_loader.stretches(self.source.collection.spans)
        return {index: self.inputs.file_list(tuple(paths)) for index, paths in found.items()}

    def assign(self, name: str, earlier: Mapping[str, list[list[float]]]) -> None:
        left = set(self.wanted)
        for batch, edges in earlier.items():
            bands = [Band(*pair) for pair in edges]
            if left.intersection(bands):
                self.batches[batch] = bands
                left.difference_update(bands)
        if left:
            bands = sorted(left, key=astuple)
            self.batches[digest([name, list(map(astuple, bands))])[:10]] = bands

    def keys(self, batch: str) -> list[str]:
        detector = self.source.request.detector
        return [f"strain/{detector}/{batch}/{index}/extract" for index in self.stretches]

    def keys_for(self, band: Band) -> list[str]:
        return self.keys(next(batch for batch, bands in self.batches.items() if band in bands))

    def jobs(self) -> list[tuple[str, Record, dict[str, int]]]:
        """(key, settings, resources) for each batch and stretch."""
        jobs = []
        for batch, bands in self.batches.items():
            shared = self.inputs.share(list(map(astuple, bands)))
            written = 8e-6 * strain_loader.STRETCH * sum(band.rate for band in bands)
            for key, (index, files) in zip(self.keys(batch), self.stretches.items(), strict=True):
                settings = {"detector": self.source.request.detector, "stretch": index}
                settings |= self.source.options | {"files": files, "bands": shared}
                asked = resources.estimate("extract", self.inputs.sizes(files), written_mb=written)
                jobs.append((key, settings, asked))
        return jobs
