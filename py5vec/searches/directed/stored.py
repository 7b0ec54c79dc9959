"""A directed search's settings and findings, as the records that its jobs store.

A sweep can take hours, so every release reads and writes the same keys, and plans it with the same
settings.
"""

from dataclasses import asdict, is_dataclass
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from py5vec.model.target import Target
from py5vec.scan.axes.orbit import ORBIT_NAMES, OrbitAxis
from py5vec.scan.axes.sky import SKY_NAMES, SkyAxis
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.scan.box import Box, Range, as_array, from_array
from py5vec.scan.noise.hierarchy import CellHierarchy
from py5vec.scan.paths.simulated import PathGains
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.survivor import Survivor
from py5vec.searches.directed.swept import (
    LOUD_BINS,
    PATH,
    CellSummary,
    FailedCell,
    SweptCell,
)
from py5vec.storage import Record

# The fields that are stored under another key.
_KEYS = {
    "null": "law",
    "median": "level",
    "sweep_noise": "noise",
    "is_unmeasured": "is_bound",
    "is_non_gaussian": "is_disturbed",
    "sum_two_f": "grid_two_f",
    "noise_factors": "weights",
    "weight_in_time": "shares",
    "path_gains": "gains",
    "noisy_intervals": "swamped",
}
_FIELDS = {key: name for name, key in _KEYS.items()}
# The fields whose values have names, which are stored as bare rows in this order. A template that
# has a place keeps its names.
_ROWS = {"template": (*SPIN_NAMES, *ORBIT_NAMES), "cancelled": ("frequency", "excess")}
_NAMED_COLUMNS = {"path": PATH} | dict.fromkeys(("bins", "beside_lines", "unexamined"), LOUD_BINS)
_OF_A_SETUP = ("start", "end", "reference_gps", "coherence_days", "mismatch", "wander")


def as_record(value: Any) -> Any:
    """Of a cell's summary or of a batch, or of any of their fields."""
    if is_dataclass(value):
        fields = {name: one for name, one in vars(value).items() if name != "follow_up"}
        rows = (name for name in _ROWS if name in fields and "alpha" not in fields[name])
        fields |= {name: list(fields[name].values()) for name in rows}
        return {_KEYS.get(name, name): as_record(one) for name, one in fields.items()}
    if isinstance(value, list | tuple):
        return list(map(as_record, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def from_record(kind: Any, record: Any, name: str = "") -> Any:
    """The inverse of `as_record`, for a value of that type, which may be the field of a `name`."""
    if kind == CellHierarchy | None:
        return record and from_record(CellHierarchy, record)
    if is_dataclass(kind) and isinstance(kind, type):
        fields = {_FIELDS.get(key, key): value for key, value in record.items()}
        kinds = get_type_hints(kind)
        return kind(**{key: from_record(kinds[key], value, key) for key, value in fields.items()})
    if get_origin(kind) is list:
        return [from_record(get_args(kind)[0], one) for one in record]
    if name in _ROWS and isinstance(record, list):
        return dict(zip(_ROWS[name], record, strict=False))
    if name in _NAMED_COLUMNS:
        return np.array(list(map(tuple, record)), _NAMED_COLUMNS[name])
    if kind == Range:
        return tuple(record)
    if kind is PathGains:
        return PathGains(*np.array(record))
    return np.array(record) if kind is np.ndarray else record


def setup_record(setup: Setup) -> Record:
    record = {name: getattr(setup, name) for name in _OF_A_SETUP}
    record["orbit"] = _orbit_record(setup.orbit_axis, setup.orbit_ranges)
    record |= {"sky": asdict(setup.sky)} if setup.sky else {}
    return record | ({"stretches": setup.stretches} if setup.stretches else {})


def read_setup(target: Target, record: Record) -> Setup:
    fields = {name: record[name] for name in _OF_A_SETUP}
    if orbit := record["orbit"]:
        fields["orbit_axis"] = OrbitAxis(orbit["eccentricity"], orbit["periastron"])
        fields["orbit_ranges"] = Box.of(OrbitAxis.terms, {key: orbit[key] for key in ORBIT_NAMES})
    if "sky" in record:
        fields["sky"] = SkyAxis(**record["sky"])
    return Setup(target, stretches=tuple(map(tuple, record.get("stretches", ()))), **fields)


def cell_record(cell: Cell) -> Record:
    spin, setup = {name: cell.box[name] for name in SPIN_NAMES}, cell.setup
    orbit = _orbit_record(setup.orbit_axis, cell.box)
    further: Record = {name: cell.box[name] for name in SKY_NAMES} if setup.sky else {}
    further |= {} if cell.candidates is None else {"candidates": cell.candidates}
    return spin | further | {"reference_gps": setup.reference_gps, "orbit": orbit}


def read_cell(setup: Setup, record: Record) -> Cell:
    ranges = record | (record["orbit"] or {})
    box = setup.scan.box(**{name: ranges[name] for name in setup.scan.names})
    return Cell(setup, box, candidates=record.get("candidates"))


def _orbit_record(axis: OrbitAxis | None, box: Box | None) -> Record | None:
    return {name: box[name] for name in ORBIT_NAMES} | asdict(axis) if axis and box else None


def sweep_record(cell: Cell, found: SweptCell | FailedCell) -> Record:
    record = {"ranges": cell_record(cell)}
    if isinstance(found, FailedCell):
        return record | {"failure": found.reason}
    peaks = {
        "two_f": found.sum_two_f,
        "templates": as_array(found.templates, cell.setup.scan.names),
    }
    peaks |= {"survivors": as_record(found.survivors)} if found.survivors else {}
    return record | {"summary": as_record(found.summary)} | peaks


def read_sweep(setup: Setup, record: Record) -> SweptCell | FailedCell:
    cell = read_cell(setup, record["ranges"])
    if "failure" in record:
        return FailedCell(cell.box["frequency"], record["failure"])
    templates = from_array(record["templates"], setup.scan.names)
    survivors = from_record(list[Survivor], record.get("survivors", []))
    summary = from_record(CellSummary, record["summary"])
    return SweptCell(cell, summary, record["two_f"], templates, survivors)
