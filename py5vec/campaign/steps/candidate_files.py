"""The files of a signal or of an unexplained candidate, whether from a source or from a list."""

import math
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.candidates import exports
from py5vec.model.candidate import Candidate
from py5vec.storage import Record


def write_files(stem: Path, row: Record, details: Record, provenance: Record) -> Record:
    """The row, with the `stem` of its files.

    `details` has the `best` template, its `par` file and its `history`. It may have a `ladder`,
    and a signal's has `samples`.
    """
    from py5vec.inference.sample_file import write_result

    best, freed = Candidate(**details["best"]), (row.get("freed") or "").split()
    two_f = row.get("two_f") if details.get("ladder") else None  # a path has no coherent 2F
    storage.write_text(f"{stem}.par", details["par"])
    storage.write_text(f"{stem}.lal", exports.lal_text(best, two_f, freed))
    storage.write_text(f"{stem}.pyfstat", exports.pyfstat_text(best, two_f, freed))
    for view in ("ladder", "history"):
        if details.get(view):
            storage.write_record(f"{stem}_{view}.json", view, details[view])
    if details["samples"]:
        samples = {name: np.asarray(values) for name, values in details["samples"].items()}
        ln_bayes = math.nan if row.get("ln_bayes") is None else row["ln_bayes"]
        write_result(f"{stem}_result.json", samples, stem.name, ln_bayes, provenance)
    return row | {"files": str(stem)}
