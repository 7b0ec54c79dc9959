"""Reading the files of a signal or an unexplained candidate, for its page and for `open_run`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.inference.sample_file import read_samples
from py5vec.reporting.section import SURVIVORS
from py5vec.storage import Record


def _if_present(path: Path, read: Callable[[Path], Any]) -> Any:
    """None if there is no such file."""
    return read(path) if path.exists() else None


def details_of(folder: Path, row: Record) -> Record | None:
    """Of a signal or an unexplained candidate, in the `folder` of its source or batch."""
    if not row.get("files"):
        return {} if row.get("survives") else None  # an earlier release gave a source's no files
    return candidate_details(folder / SURVIVORS / Path(row["files"]).name)


def candidate_details(stem: Path) -> Record:
    """From the files whose names start so. Each is None if the candidate has no such file."""
    return {
        "par": _if_present(Path(f"{stem}.par"), lambda path: path.read_text("utf-8")),
        "samples": _if_present(Path(f"{stem}_result.json"), read_samples),
        "history": _if_present(Path(f"{stem}_history.json"), storage.read_json),
        "ladder": _if_present(Path(f"{stem}_ladder.json"), storage.read_json),
    }
