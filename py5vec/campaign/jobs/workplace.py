"""The folder in which a job that fetches open data has its unfinished work.

It holds the parts of the job's stretch that are done, and the job's *claim*: the names of the files
that it still needs. A fetched file is deleted as soon as no job claims it. So a file that two days
or two batches of bands share is fetched once, and a killed job goes on where it stopped.
"""

import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.loaders.open_data.published import PARTIAL

FILES_AT_ONCE = 2  # on the disk for one job: the one that it is cutting, and the one before
_WORK = layout.OPEN_DATA / "work"
_CLAIM = "claim.json"


@dataclass(frozen=True)
class Workplace:
    detector: str
    batch: str
    stretch: int

    @classmethod
    def of(cls, key: str) -> "Workplace":
        """A job's key is strain/DETECTOR/BATCH/STRETCH/extract."""
        _, detector, batch, stretch, _ = key.split("/")
        return cls(detector, batch, int(stretch))

    @classmethod
    def existing(cls) -> Iterator["Workplace"]:
        for folder in _WORK.glob("*/[0-9]*/*/"):
            yield cls(folder.parts[-3], folder.name, int(folder.parts[-2]))

    @property
    def folder(self) -> Path:
        return _WORK / self.detector / str(self.stretch) / self.batch

    def claim(self, names: Iterable[str]) -> None:
        """In place of its last claim."""
        storage.write_record(self.folder / _CLAIM, "claim", {"files": sorted(names)})

    def release(self, names: Iterable[str]) -> None:
        """Delete those of its own files that no job claims. Only neighbouring days can."""
        days = [_WORK / self.detector / str(self.stretch + step) for step in (-1, 0, 1)]
        claimed = _claimed(path for day in days for path in day.glob(f"*/{_CLAIM}"))
        for name in set(names) - claimed:
            for ending in ("", PARTIAL):
                (layout.FETCHED / f"{name}{ending}").unlink(missing_ok=True)

    def remove(self) -> None:
        shutil.rmtree(self.folder)
        if not any(self.folder.parent.iterdir()):
            self.folder.parent.rmdir()


def delete_unclaimed_files() -> None:
    claimed = _claimed(_WORK.glob(f"*/*/*/{_CLAIM}"))
    for path in layout.FETCHED.glob("*"):
        if path.name.removesuffix(PARTIAL) not in claimed:
            path.unlink()


def _claimed(claims: Iterable[Path]) -> set[str]:
    return {name for path in claims for name in storage.read_record(path, "claim")["files"]}
