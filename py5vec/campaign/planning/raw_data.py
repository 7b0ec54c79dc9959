"""The description of some bands' files, for jobs that heterodyne their own data.

Thousands of jobs may read the same files, so the description is shared, and named by its digest.
It has the distinct observing `runs`, and `of_bands` has the numbers of each band's own.
"""

from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

from py5vec.campaign.jobs.search import RawData
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.inputs import Inputs, Missing, digest
from py5vec.campaign.planning.recall import Memory
from py5vec.campaign.planning.runs import ObservingRun
from py5vec.campaign.planning.strain_batches import StrainBatches
from py5vec.campaign.steps.data import OPTIONAL_HINT
from py5vec.errors import InputError, OutOfReach
from py5vec.storage import Record

UNCHECKED = "Its data are out of reach and were not checked: the stored sweeps are used."


def describe(
    bands: Sequence[Entry], inputs: Inputs, memory: Memory, strain: StrainBatches
) -> tuple[RawData, list[str]]:
    """With any note that the files are out of reach. The last description then stands, and so do
    the products that were made with it."""

    def fresh() -> Record:
        description = _Description(inputs, strain)
        of_bands = [list(map(description.number_of, _runs(band))) for band in bands]
        runs = {"runs": description.runs, "of_bands": of_bands}
        settings = {"files": description.file_list(), "runs": inputs.share(runs)}
        return {"settings": settings, "needs": description.needs}

    about = [bands[0].settings["data"], [band.met and astuple(band.met) for band in bands]]
    found, notes = memory.fetch(f"files of {bands[0].name} in {digest(about)}", fresh)
    if notes and found["needs"]:
        fresh()  # which says what is lacking: neither the strain nor its bands are there
    if notes:
        return RawData(**found), [UNCHECKED]
    said = [note for band in bands for run in _runs(band) for note in run.notes]
    return RawData(**found), list(dict.fromkeys(said))


def _runs(band: Entry) -> list[ObservingRun]:
    runs = band.wanted[band.default_want]
    if isinstance(runs, str):
        raise InputError(runs)
    return runs


class _Description:
    """A run names its files by their places in one list of all, and likewise its extracted strain
    by places among the jobs that are `needs`."""

    def __init__(self, inputs: Inputs, strain: StrainBatches) -> None:
        self._inputs, self._strain = inputs, strain
        self._lists: list[tuple[Path, ...]] = []
        self._files: dict[str, tuple[int, int]] = {}
        self._extracts: dict[str, tuple[int, int]] = {}
        self.runs: list[Record] = []
        self.needs: list[str] = []

    def number_of(self, run: ObservingRun) -> int:
        record = self._record(run)
        if record not in self.runs:
            self.runs.append(record)
        return self.runs.index(record)

    def file_list(self) -> str:
        return self._inputs.file_list(tuple(path for own in self._lists for path in own))

    def _record(self, run: ObservingRun) -> Record:
        source = run.source
        record: Record = {"detector": run.detector, "optional": run.optional}
        if isinstance(source, Missing):
            if source.origin and not run.optional:
                raise OutOfReach(f"{source.reason} {OPTIONAL_HINT}")
            return record | {"missing": source.reason}
        record |= {key: run.settings[key] for key in ("demodulator", "sample_time")}
        record |= source.options
        if source.options["segments"]:
            record["segments"] = self._inputs.shared[source.options["segments"]]
        if source in self._strain.bands:
            band, keys = self._strain.bands[source], self._strain.keys_for(source)
            return record | {"band": astuple(band), "extracts": self._among_needs(keys)}
        return record | {"files": self._among_files(source.paths)}

    def _among_files(self, paths: tuple[Path, ...]) -> tuple[int, int]:
        name = self._inputs.file_list(paths)
        if name not in self._files:
            first = sum(map(len, self._lists))
            self._files[name] = first, first + len(paths)
            self._lists.append(paths)
        return self._files[name]

    def _among_needs(self, keys: list[str]) -> tuple[int, int]:
        name = digest(keys)
        if name not in self._extracts:
            self._extracts[name] = len(self.needs), len(self.needs) + len(keys)
            self.needs += keys
        return self._extracts[name]
