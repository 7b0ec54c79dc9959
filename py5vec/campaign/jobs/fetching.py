"""How the step `extract` works on open data: fetch a file, cut its bands, and delete it."""

import hashlib
import json
import logging
from dataclasses import astuple
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.workplace import Workplace
from py5vec.loaders.open_data import archive
from py5vec.loaders.open_data.download import Unavailable, fetch
from py5vec.loaders.open_data.published import PublishedFile
from py5vec.loaders.strain import strain_loader
from py5vec.loaders.strain.bandpass import Passband
from py5vec.loaders.strain.injection_mask import injections_off
from py5vec.loaders.strain.stretch_parts import StretchPart, joined, parts_of, read_part
from py5vec.model import intervals

log = logging.getLogger(__name__)


def folder_of(job: Job) -> Path:
    """Where its files are put."""
    assert job.origin
    return Path(job.origin["keep"] or layout.FETCHED)


class DayOfOpenData:
    """Each part of the job's stretch is stored as soon as it is cut. One that lacks a file is cut
    again by a later attempt, so the job keeps its claim on the files on either side."""

    def __init__(self, job: Job) -> None:
        assert job.origin
        archive.use_server(job.origin["server"])
        self._job, self._settings, self._work = job, job.settings, Workplace.of(job.key)
        self._files = {one["name"]: PublishedFile(**one) for one in job.origin["published"]}
        self._bands = [Passband(*edges) for edges in job.shared("bands")]
        self._at_hand: dict[str, Path] = {}
        self._unfetched: dict[str, str] = {}

    def extract(self) -> None:
        spans = {name: file.span for name, file in self._files.items()}
        parts = parts_of(self._settings["stretch"], spans)
        unfinished = [part for part in parts if not self._is_finished(part)]
        self._claim_for(unfinished)
        for part in list(unfinished):
            self._fetch_for(part)
            self._cut(part)
            if self._unfetched.keys().isdisjoint(part.files):
                unfinished.remove(part)
                self._claim_for(unfinished)
        self._write_product(parts)
        if not unfinished:
            self._work.remove()

    def _stored(self, part: StretchPart) -> Path:
        """Named by all that it depends on."""
        own = [self._settings[key] for key in ("bands", "gates", "fit_times")]
        text = json.dumps([own, astuple(part), self._job.revision])
        return self._work.folder / f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.h5"

    def _is_finished(self, part: StretchPart) -> bool:
        path = self._stored(part)
        return path.exists() and "unfetched" not in storage.read_header(path)["bands"]

    def _claim_for(self, unfinished: list[StretchPart]) -> None:
        self._work.claim({name for part in unfinished for name in part.files})
        self._work.release(self._files)

    def _fetch_for(self, part: StretchPart) -> None:
        for name in part.files:
            if name in self._at_hand or name in self._unfetched:
                continue
            try:
                file, detector = self._files[name], self._settings["detector"]
                self._at_hand[name] = fetch(file, folder_of(self._job), detector)
            except Unavailable as cause:
                log.warning(f"{name} could not be fetched, as {cause}.")
                self._unfetched[name] = str(cause)

    def _cut(self, part: StretchPart) -> None:
        paths = [self._at_hand[name] for name in part.files if name in self._at_hand]
        detector, gates = self._settings["detector"], self._settings["gates"]
        cut = strain_loader.Extract(detector, part.files[0])
        if paths:
            cut = strain_loader.extract(
                paths,
                self._settings["stretch"],
                self._bands,
                detector,
                segments=intervals.merge(self._settings["fit_times"]),
                gates=gates if isinstance(gates, bool) else intervals.merge(gates),
                part=(part.start, part.end),
            )
        cut.unfetched = {name: why for name, why in self._unfetched.items() if name in part.files}
        cut.write(self._stored(part), {"injections_off": injections_off(paths).tolist()})

    def _write_product(self, parts: list[StretchPart]) -> None:
        paths = list(map(self._stored, parts))
        whole = joined(
            (read_part(path, self._bands) for path in paths),
            self._settings["detector"],
            next(iter(self._files)),
            self._settings["stretch"],
        )
        headers = map(storage.read_header, paths)
        off = intervals.merge(
            [row for one in headers for row in one["provenance"]["injections_off"]]
        )
        about = {"injections_off": off.tolist(), "gated": self._settings["gates"] is not False}
        whole.write(self._job.output("bands"), self._job.provenance | about)
