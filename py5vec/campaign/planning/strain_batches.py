"""Planning the extraction of bands from strain.

Bands are extracted in batches. A band stays in the batch that first held it, and new bands form a
new batch, so adding a pulsar reads the strain once more but leaves the others' products alone.
A new band that lies within what is stored is taken from there.
"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs import attempts
from py5vec.campaign.jobs.disk_use import DiskUse
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.workplace import FILES_AT_ONCE
from py5vec.campaign.planning.graph import Graph, StoredProduct
from py5vec.campaign.planning.inputs import DetectorInput, Inputs, digest
from py5vec.campaign.planning.open_data import OpenCollection
from py5vec.campaign.steps.data import extract
from py5vec.loaders import formats
from py5vec.loaders.strain import strain_loader
from py5vec.loaders.strain.bandpass import PAD, Passband
from py5vec.loaders.strain.tiles import shared_tiles, tiles_of
from py5vec.model import intervals
from py5vec.storage import Record


def name_of(detector: str, options: Record, patterns: Sequence[str]) -> str:
    """Sources of one name read the same files in the same way, and so can share a batch."""
    return digest([detector, options, patterns])


def _name(source: DetectorInput) -> str:
    collection, options = source.collection, source.options
    if isinstance(collection, OpenCollection):  # whose ranges of time may share a batch
        options = options | {"segments": collection.listed}
    return name_of(source.request.detector, options, collection.patterns)


def band_of(source: DetectorInput) -> Passband:
    return strain_loader.band_for(source.request, source.collection.whole_span)


@dataclass(frozen=True)
class BandPlace:
    """The `batch` that serves a band, and the `band` to read there, which may be a wider one."""

    batch: str
    band: Passband


class SharedStrain:
    """The batches of the sources of one name. `earlier` has the last plan's."""

    def __init__(self, source: DetectorInput, earlier: Record, inputs: Inputs) -> None:
        self._source, self._inputs = source, inputs
        self.batches = {
            batch: [Passband(*pair) for pair in edges] for batch, edges in earlier.items()
        }
        self._members = {batch: set(bands) for batch, bands in self.batches.items()}
        self._tiles = cache(self._stored_tiles)
        self._extracts = cache(self._current_extracts)
        self.is_of_an_earlier_release = cache(self._predates_tiles)

    @cached_property
    def _files(self) -> dict[int, str]:
        """The digest of each stretch's list of files."""
        collection = self._source.collection
        found = strain_loader.stretches(collection.spans).items()
        return {index: self._inputs.files_of(collection, tuple(paths)) for index, paths in found}

    def stored_place(self, band: Passband) -> BandPlace | None:
        """In a batch that has been extracted from all of the strain."""
        places = self._places_of(band)
        return next((one for one in places if all(self._extracts(one.batch).values())), None)

    def place_all(self, bands: set[Passband]) -> dict[Passband, BandPlace]:
        """Those that no batch serves make a new one."""
        for batch in [batch for batch in self.batches if self._is_abandoned(batch, bands)]:
            del self.batches[batch], self._members[batch]
        places = {band: place for band in bands if (place := self._place(band))}
        if new := sorted(bands - places.keys(), key=astuple):
            batch = digest([_name(self._source), list(map(astuple, new))])[:10]
            self.batches[batch] = new
            places |= {band: BandPlace(batch, band) for band in new}
        return places

    def _is_abandoned(self, batch: str, wanted: set[Passband]) -> bool:
        """Whether none of it is stored, and it would be wasteful to extract it as it is. A batch
        that was deleted is kept while most of it is wanted, since what was made from it is current.
        """
        members = self._members[batch]
        if members <= wanted or self._source.collection.absence:
            return False
        if any(self._extracts(batch).values()):
            return False
        first_key = extract.key(self._wildcards(batch, min(self._files)))
        was_begun = layout.log_file(first_key).exists()
        return not was_begun or 2 * len(members & wanted) < len(members)

    def _place(self, band: Passband) -> BandPlace | None:
        if self._source.collection.absence:
            return self.stored_place(band)
        for place in self._places_of(band):
            # A batch that was deleted is not made again for a band that was never in it.
            if band in self._members[place.batch] or any(self._extracts(place.batch).values()):
                return place
        return None

    def _places_of(self, band: Passband) -> Iterable[BandPlace]:
        """The best first: the band itself, then its tiles, then the narrowest band round it."""
        yield from (BandPlace(batch, band) for batch, own in self._members.items() if band in own)
        for batch in self._members:
            if self._tiles(batch).issuperset(tiles_of(band)):
                yield BandPlace(batch, band)
        wider = [
            BandPlace(batch, other)
            for batch, own in self._members.items()
            for other in own
            if other.low <= band.low and band.high <= other.high
        ]
        yield from sorted(wider, key=lambda one: (one.band.high - one.band.low, one.band.low))

    def _stored_tiles(self, batch: str) -> set[int]:
        tiles = shared_tiles(self.batches[batch])
        return set() if tiles and self.is_of_an_earlier_release(batch) else tiles

    def _predates_tiles(self, batch: str) -> bool:
        """Whether a release that had neither tiles nor gating made any of its extracts."""
        if "gates" in self._source.options:
            return False
        stored = filter(None, self._extracts(batch).values())
        return any("gated" not in storage.read_header(one.path)["provenance"] for one in stored)

    def _current_extracts(self, batch: str) -> dict[int, StoredProduct | None]:
        """By stretch."""
        return {
            stretch: Graph().stored(extract, self._wildcards(batch, stretch), settings, ())
            for stretch, settings in self._settings(batch).items()
        }

    def _wildcards(self, batch: str, stretch: int) -> Record:
        return {"detector": self._source.request.detector, "batch": batch, "stretch": stretch}

    def _settings(self, batch: str) -> dict[int, Record]:
        """Of each stretch's job."""
        bands = self._inputs.share(list(map(astuple, self.batches[batch])))
        common = {"detector": self._source.request.detector, "bands": bands}
        return {
            index: common | self._options(index) | {"stretch": index, "files": files}
            for index, files in self._files.items()
        }

    def _options(self, stretch: int) -> Record:
        """A job has only its own part of a list of gates."""
        listed = self._source.request.gates
        if not isinstance(listed, np.ndarray):
            return self._source.options
        start, end = stretch * strain_loader.STRETCH, (stretch + 1) * strain_loader.STRETCH
        own = strain_loader.listed_near(listed, start - PAD, end + PAD)
        return self._source.options | {"gates": own.tolist()}

    def add_jobs(self, batch: str, graph: Graph) -> list[str]:
        """The keys of a batch's jobs, of which there is one for each stretch."""
        source = self._source
        if source.collection.absence:
            return [
                graph.keep_stored(extract, self._wildcards(batch, stretch), stored)
                for stretch, stored in self._extracts(batch).items()
                if stored
            ]
        size = strain_loader.ExtractSize.of(self.batches[batch])
        spans = intervals.merge(list(source.collection.spans.values()))
        keys = []
        for stretch, settings in self._settings(batch).items():
            written = size.bytes(stretch, spans, source.request.segments)
            resources = extract.resources(self._inputs.sizes(settings["files"]), written / 1e6)
            wildcards = self._wildcards(batch, stretch)
            disk = DiskUse(kept=written)
            keys.append(graph.add(extract, wildcards, settings, resources=resources, disk=disk))
        return keys

    def own_keys(self, source: DetectorInput, keys: list[str]) -> list[str]:
        """Those of a batch's jobs that one source reads."""
        return keys


class SharedOpenData(SharedStrain):
    """For `sources` whose files are to be fetched. The batches span the ranges of them all."""

    def __init__(self, sources: Sequence[DetectorInput], earlier: Record, inputs: Inputs) -> None:
        super().__init__(sources[0], earlier, inputs)
        distinct = dict.fromkeys(source.collection for source in sources)
        collections = [one for one in distinct if isinstance(one, OpenCollection)]
        self._collection = next((one for one in collections if one.keep), collections[0])
        files = {Path(file.name): file for one in collections for file in one.published.values()}
        spans = {path: file.span for path, file in files.items()}
        self._spans = intervals.merge(list(spans.values()))
        self._published = {
            stretch: [files[path] for path in paths]
            for stretch, paths in strain_loader.stretches(spans).items()
        }
        self._attempts = attempts.read()
        self._stretches_of = cache(lambda collection: strain_loader.stretches(collection.spans))

    def _settings(self, batch: str) -> dict[int, Record]:
        """Neither the server's address nor the folder is among them."""
        bands = self._inputs.share(list(map(astuple, self.batches[batch])))
        found = {}
        for stretch, files in self._published.items():
            reach = strain_loader.STRETCH * np.array([[stretch, stretch + 1.0]]) + [-PAD, PAD]
            found[stretch] = {
                "detector": self._source.request.detector,
                "bands": bands,
                "stretch": stretch,
                "gates": self._options(stretch).get("gates", False),
                "published": [file.name for file in files],
                "fit_times": intervals.intersect(self._collection.fit_times, reach).tolist(),
                "attempt": self._attempts.get(extract.key(self._wildcards(batch, stretch)), 1),
            }
        return found

    def add_jobs(self, batch: str, graph: Graph) -> list[str]:
        collection, size = self._collection, strain_loader.ExtractSize.of(self.batches[batch])
        about = {"run": collection.run, "rate": collection.rate, "keep": collection.keep}
        about["server"] = self._inputs.archive.server
        keys = []
        for stretch, settings in self._settings(batch).items():
            files = self._published[stretch]
            sizes = {file.name: file.most_bytes(collection.rate) for file in files}
            written = size.bytes(stretch, self._spans, collection.fit_times)
            resources = extract.resources(list(sizes.values()), written / 1e6)
            # Its parts are as large as its product.
            resources["disk_mb"] += int((written + FILES_AT_ONCE * max(sizes.values())) / 1e6)
            origin = about | {"published": list(map(asdict, files))}
            wildcards = self._wildcards(batch, stretch)
            disk = DiskUse(kept=written)
            key = graph.add(
                extract, wildcards, settings, resources=resources, origin=origin, disk=disk
            )
            graph.jobs[key]["fetches"] = {"bytes": sizes, "keep": collection.keep}
            keys.append(key)
        return keys

    def own_keys(self, source: DetectorInput, keys: list[str]) -> list[str]:
        own = self._stretches_of(source.collection)
        return [key for key, stretch in zip(keys, self._published, strict=True) if stretch in own]


def _shared(sources: Sequence[DetectorInput], earlier: Record, inputs: Inputs) -> SharedStrain:
    if isinstance(sources[0].collection, OpenCollection):
        return SharedOpenData(sources, earlier, inputs)
    return SharedStrain(sources[0], earlier, inputs)


class StrainBatches:
    """`bands` has the band that each source of strain reads."""

    def __init__(self, sources: Sequence[DetectorInput], inputs: Inputs, graph: Graph) -> None:
        members: dict[str, dict[DetectorInput, Passband]] = {}
        for source in sources:
            if source.collection.format is formats.STRAIN:
                members.setdefault(_name(source), {})[source] = band_of(source)
        self.bands: dict[DetectorInput, Passband] = {}
        self._keys: dict[DetectorInput, list[str]] = {}
        self._record = Plan.earlier().batches
        for name, wanted in members.items():
            group = _shared(list(wanted), self._record.get(name, {}), inputs)
            places = group.place_all(set(wanted.values()))
            used = {place.batch for place in places.values()}
            keys = {batch: group.add_jobs(batch, graph) for batch in group.batches if batch in used}
            for source, band in wanted.items():
                self.bands[source] = places[band].band
                self._keys[source] = group.own_keys(source, keys[places[band].batch])
            self._record[name] = {
                batch: list(map(astuple, bands)) for batch, bands in group.batches.items()
            }

    def record(self) -> Record:
        """What the next plan needs in order to keep these batches, and any that are unused now."""
        return self._record

    def keys_for(self, source: DetectorInput) -> list[str]:
        return self._keys[source]
