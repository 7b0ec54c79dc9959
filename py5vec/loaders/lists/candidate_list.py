"""A list of candidates to follow up: a table of our own columns, or another search's output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from py5vec.errors import InputError, require_kind
from py5vec.loaders.toplists import (
    compute_fstatistic,
    gct,
    pyfstat_grid,
    pyfstat_header,
    pyfstat_mcmc,
    weave,
)
from py5vec.loaders.toplists.toplist import NAMES, Toplist
from py5vec.model.candidate import PARAMETERS, REQUIRED, Candidate
from py5vec.model.timing.par_values import is_missing
from py5vec.storage import PathName, as_path
from py5vec.textfile import MEGABYTE, read_bytes, read_text
from py5vec.texttable import Numbers, Row, read_table

MOST_CANDIDATES = 100_000
_LONGEST_NAME = 64
_ERRORS = tuple(f"{name}_error" for name in PARAMETERS)
_OPTIONAL = (*(name for name in PARAMETERS if name not in REQUIRED), *_ERRORS)


@dataclass
class CandidateList:
    """`faults` has, by name, what is wrong with each row that gives no candidate. `notes` say what
    was chosen for another search's output, and what a table may have been meant to say."""

    candidates: list[Candidate] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        counts = f"<{len(self.candidates):,} in .candidates, {len(self.faults):,} in .faults>"
        return "\n".join([counts, *self.notes])


def read_candidates(
    path: PathName,
    *,
    errors: Mapping[str, float] | None = None,
    reference_gps: float | None = None,
    loudest: int = 1000,
) -> CandidateList:
    """Read a table of candidates, one of LAL's lists of loudest templates, or PyFstat's output.

    Parameters
    ----------
    path : str or path
        The file.
    errors : dict, optional
        Half-widths by parameter, in the units of `Candidate`. They serve where the file has none.
    reference_gps : float, optional
        The reference time in GPS seconds, where the file has none.
    loudest : int
        How many distinct templates to take, of another search's.

    Returns
    -------
    CandidateList
        It has the `candidates`, the `faults` of rows that gave none, and `notes` on what was
        chosen.
    """
    require_kind("errors", errors or {}, Mapping, 'half-widths by name, as {"frequency": 1e-5}')
    if loudest < 1:
        raise InputError(f"loudest is {loudest}. Give the number of candidates to take.")
    path, errors = as_path(path), dict(errors or {})
    if unknown := errors.keys() - set(PARAMETERS):
        raise InputError(f"errors: {min(unknown)} is no parameter. Use {', '.join(PARAMETERS)}.")
    if weave.wrote(read_bytes(path, 80)):
        toplist: Toplist | None = weave.read(path)
    else:
        text = read_text(path, "list of candidates", limit=200 * MEGABYTE)
        toplist = _of_a_program(text, path)
    if toplist is None:
        return _own_table(text, path, errors, reference_gps)
    candidates, note = toplist.candidates(errors, reference_gps, min(loudest, MOST_CANDIDATES))
    return CandidateList(candidates, notes=[note])


def _of_a_program(text: str, path: Path) -> Toplist | None:
    """None if neither LAL nor PyFstat wrote it."""
    if pyfstat_header.wrote(text):
        header = pyfstat_header.PyFstatHeader.of(text, path)
        return (pyfstat_mcmc if pyfstat_mcmc.wrote(header) else pyfstat_grid).read(text, header)
    if gct.wrote(text):
        return gct.read(text, path)
    if compute_fstatistic.wrote(text):
        return compute_fstatistic.read(text, path)
    return None


def _own_table(
    text: str, path: Path, errors: Mapping[str, float], reference_gps: float | None
) -> CandidateList:
    defaults = {f"{name}_error": error for name, error in errors.items()}
    if reference_gps is not None:
        defaults["reference_gps"] = reference_gps
    required = [name for name in ("name", *REQUIRED) if name not in defaults]
    optional = [name for name in (*_OPTIONAL, "reference_gps") if name not in required]
    rows = read_table(text, path, required, optional, by_row=True, suspect=_is_suspect)
    if not rows:
        raise InputError(f"{path}: holds no candidates. Add a row for each.")
    if len(rows) > MOST_CANDIDATES:
        raise InputError(f"{path}: over {MOST_CANDIDATES:,} candidates. Split the list.")
    numbers = Numbers(cell for row in rows for key, cell in row.cells.items() if key != "name")
    found, taken = CandidateList(), set[str]()
    for row in rows:
        name, unnamed = " ".join(row.cells["name"].split()), row.where.rpartition(", ")[2]
        if not name or len(name) > _LONGEST_NAME:
            found.faults[unnamed] = f"{row.where}: give it a name of up to {_LONGEST_NAME} letters."
        elif name.casefold() in taken:
            found.faults[f"{name}, {unnamed}"] = (
                f"{row.where}: {name} is listed already. Rename it."
            )
        else:
            taken.add(name.casefold())
            try:
                found.candidates.append(_candidate(name, row, numbers, defaults))
            except InputError as fault:
                found.faults[name] = str(fault)
    found.notes += _doubts(rows, found.candidates, path)
    return found


def _doubts(rows: Sequence[Row], candidates: Sequence[Candidate], path: Path) -> list[str]:
    """A half-width or a parameter under another name would be held, and a signal lost."""
    notes = []
    if unread := dict.fromkeys(name for row in rows for name in row.unread):
        notes.append(
            f"{path}: these columns are not read: {', '.join(unread)}. If one is a parameter or a "
            "half-width, name it as py5vec does, such as second_spin_down or frequency_error."
        )
    if candidates and not any(any(one.errors.values()) for one in candidates):
        notes.append(
            f"{path}: gives no half-width, so only each candidate's own template is tried. To "
            "search round it, add a column such as frequency_error."
        )
    return notes


def _is_suspect(column: str) -> bool:
    """Whether a column that is not ours seems to hold a parameter, which must not be lost."""
    is_an_error = column.endswith(("_error", "_err", "_errors", "_width"))
    return is_an_error or column in NAMES or column in ("ra", "dec", "tasc", "tref")


def _candidate(name: str, row: Row, numbers: Numbers, defaults: Mapping[str, float]) -> Candidate:
    if row.fault:
        raise InputError(row.fault)
    given = dict(defaults)
    for column, cell in row.cells.items():
        # NaN is what a failed calculation leaves, and no sign that a parameter is to be held.
        is_empty = not cell or (
            is_missing(cell) and cell.lower().lstrip("+-") not in ("nan", "inf")
        )
        if column != "name" and not is_empty:
            given[column] = numbers.read(cell, row.where)
    values = {key: given[key] for key in PARAMETERS if key in given}
    errors = {key: given[f"{key}_error"] for key in PARAMETERS if f"{key}_error" in given}
    try:
        if "reference_gps" not in given:
            raise InputError("it has no reference_gps. Give one.")
        return Candidate(name, given["reference_gps"], values, errors)
    except InputError as fault:
        raise InputError(f"{row.where}: {fault}") from None
