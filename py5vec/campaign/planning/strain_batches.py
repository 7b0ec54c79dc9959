"""Planning the extraction of bands from strain.

Bands are extracted in batches. A band stays in the batch that first held it, and new bands form a
new batch, so adding a pulsar reads the strain once more but leaves the others' products alone.
"""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.planning.graph import Graph
from py5vec.campaign.planning.inputs import DetectorInput, Inputs, digest
from py5vec.campaign.steps.data import extract
from py5vec.loaders import formats
from py5vec.loaders.strain import strain_loader
from py5vec.loaders.strain.bandpass import PAD, Passband
from py5vec.storage import Record


def _name(source: DetectorInput) -> str:
    """Sources of one name read the same files in the same way, and so can share a batch."""
    return digest([source.request.detector, source.options, source.collection.patterns])


class _SharedStrain:
    def __init__(
        self, source: DetectorInput, wanted: set[Passband], earlier: Record, inputs: Inputs
    ) -> None:
        self.source = source
        found = strain_loader.stretches(source.collection.spans)
        self.files = {index: inputs.file_list(tuple(paths)) for index, paths in found.items()}
        self.batches: dict[str, list[Passband]] = {}
        for batch, edges in earlier.items():
            if wanted.intersection(bands := [Passband(*pair) for pair in edges]):
                self.batches[batch], wanted = bands, wanted.difference(bands)
        if bands := sorted(wanted, key=astuple):
            self.batches[digest([_name(source), list(map(astuple, bands))])[:10]] = bands

    def _options(self, stretch: int) -> Record:
        """A job has only its own part of a list of gates."""
        listed = self.source.request.gates
        if not isinstance(listed, np.ndarray):
            return self.source.options
        start, end = stretch * strain_loader.STRETCH, (stretch + 1) * strain_loader.STRETCH
        own = strain_loader.listed_near(listed, start - PAD, end + PAD)
        return self.source.options | {"gates": own.tolist()}

    def add_jobs(self, inputs: Inputs, graph: Graph) -> dict[str, list[str]]:
        """The keys of each batch's jobs, of which there is one for each stretch."""
        detector, keys = self.source.request.detector, {}
        for batch, bands in self.batches.items():
            common = {"detector": detector, "bands": inputs.share(list(map(astuple, bands)))}
            written = 8e-6 * strain_loader.STRETCH * sum(band.rate for band in bands)
            keys[batch] = [
                graph.add(
                    extract,
                    {"detector": detector, "batch": batch, "stretch": index},
                    common | self._options(index) | {"stretch": index, "files": files},
                    resources=extract.resources(inputs.sizes(files), written),
                )
                for index, files in self.files.items()
            ]
        return keys


class StrainBatches:
    """`bands` has the band of each source that is strain."""

    def __init__(self, sources: Sequence[DetectorInput], inputs: Inputs, graph: Graph) -> None:
        self.bands = {
            source: strain_loader.band_for(source.request, source.collection.whole_span)
            for source in sources
            if source.collection.format is formats.STRAIN
        }
        members: dict[str, list[DetectorInput]] = {}
        for source in self.bands:
            members.setdefault(_name(source), []).append(source)
        self._earlier = Plan.earlier().batches
        self._groups = {
            name: _SharedStrain(
                own[0], {self.bands[s] for s in own}, self._earlier.get(name, {}), inputs
            )
            for name, own in members.items()
        }
        self._keys = {name: group.add_jobs(inputs, graph) for name, group in self._groups.items()}

    def record(self) -> Record:
        """What the next plan needs in order to keep these batches, and any out of reach now."""
        return self._earlier | {
            name: {batch: list(map(astuple, bands)) for batch, bands in group.batches.items()}
            for name, group in self._groups.items()
        }

    def keys_for(self, source: DetectorInput) -> list[str]:
        name, band = _name(source), self.bands[source]
        batches = self._groups[name].batches
        return self._keys[name][next(batch for batch, bands in batches.items() if band in bands)]
