"""A result's file: named numbers, text and arrays, in HDF5. docs/result-files.md gives its form.

A file names no class. Each kind of value in `_TYPES` has a name and fields of its own, so the
classes may be renamed or rearranged without any change to what is stored.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np

from py5vec import storage
from py5vec.errors import InputError, reading
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.network import Network
from py5vec.model.candidate import Candidate
from py5vec.results.column import Column
from py5vec.results.layout import Layout, Rows
from py5vec.results.tabulated import TabulatedAmplitude, TabulatedPopulation, TabulatedPosterior
from py5vec.storage import PathName, Record

_KIND = "saved result"
_TYPE, _ARRAY = "$type", "$array"


@dataclass(frozen=True)
class _Type:
    """Instances of `kind` are stored as their `fields`. `make` takes those by name."""

    kind: type
    fields: Callable[[Any], Record]
    make: Callable[..., Any]


def _attributes(names: str) -> Callable[[Any], Record]:
    return lambda value: {name: getattr(value, name) for name in names.split()}


def _layout_fields(layout: Layout) -> Record:
    return {
        "name": layout.name,
        "title": layout.title,
        "columns": list((layout.columns | layout.shown).values()),
        "shown": list(layout.shown),
        "printed": list(layout.printed),
    }


def _layout(
    name: str, title: str, columns: list[Column], shown: list[str], printed: list[str]
) -> Layout:
    names = [column.name for column in columns]
    return Layout(name, names, shown, printed=printed, own=columns, title=title)


_OF_A_VECTOR = """
detector segment method z covariance response offsource start end t_eff outliers harmonic t_removed
t_weighted times slow_power par stored_par model warnings flags gated_fraction
"""
_TYPES = {
    "rows": _Type(Rows, lambda rows: {"layout": rows.layout, "rows": list(rows)}, Rows),
    "layout": _Type(Layout, _layout_fields, _layout),
    "column": _Type(Column, _attributes("name form meaning unit label"), Column),
    "candidate": _Type(Candidate, _attributes("name reference_gps values errors"), Candidate),
    "five_vector": _Type(
        FiveVector, _attributes(_OF_A_VECTOR), lambda **own: FiveVector(**storage.frozen(own))
    ),
    "network": _Type(Network, _attributes("vectors seed"), Network),
    "posterior": _Type(
        TabulatedPosterior, _attributes("ln_bayes marginals draws network"), TabulatedPosterior
    ),
    "amplitude_posterior": _Type(
        TabulatedAmplitude,
        _attributes("ln_bayes h0_mean h0_std h0_ul95 values levels"),
        TabulatedAmplitude,
    ),
    "population_posterior": _Type(
        TabulatedPopulation, _attributes("ln_bayes means density"), TabulatedPopulation
    ),
}


class Packed:
    """A result's `contents` as a `tree` that JSON can hold, and the `arrays` that it names."""

    def __init__(self, contents: Mapping[str, Any]) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self._places: dict[int, str] = {}  # so that an array is stored once
        self.tree = self._packed(contents, "contents")

    def is_same_as(self, other: "Packed") -> bool:
        """Here NaN equals NaN."""
        return json.dumps(self.tree) == json.dumps(other.tree) and all(
            np.array_equal(array, other.arrays[place], equal_nan=array.dtype.kind in "fc")
            for place, array in self.arrays.items()
        )

    def _packed(self, value: Any, place: str) -> Any:
        for name, known in _TYPES.items():
            if isinstance(value, known.kind):
                return {_TYPE: name} | self._packed(known.fields(value), place)
        if isinstance(value, Mapping):
            return {
                str(key): self._packed(item, f"{place}/{quote(str(key), safe='')}")
                for key, item in value.items()
            }
        if isinstance(value, list | tuple):
            return [self._packed(item, f"{place}/{n}") for n, item in enumerate(value)]
        if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
            first_place = self._places.setdefault(id(value), place)
            self.arrays[first_place] = value
            return {_ARRAY: first_place}
        plain = value.item() if isinstance(value, np.generic) else value
        if plain is None or isinstance(plain, str | int | float):
            return plain
        raise InputError(
            f"{place} is a {type(value).__name__}, which cannot be saved. Let the result's "
            "`contents` give only numbers, text, arrays, lists, dictionaries and rows."
        )


def write_contents(path: PathName, search: str, contents: Mapping[str, Any]) -> None:
    packed = Packed(contents)
    storage.write_arrays(path, _KIND, {"search": search, "contents": packed.tree}, packed.arrays)


def read_contents(path: PathName) -> tuple[str, Record]:
    """The name of the search, and the contents."""
    record, arrays = storage.read_arrays(path, _KIND)

    def unpacked(node: Any) -> Any:
        if isinstance(node, list):
            return [unpacked(item) for item in node]
        if not isinstance(node, dict):
            return node
        if _ARRAY in node:
            return arrays[node[_ARRAY]]
        fields = {key: unpacked(item) for key, item in node.items() if key != _TYPE}
        if _TYPE not in node:
            return fields
        if node[_TYPE] not in _TYPES:
            raise InputError(
                f"{path}: holds a value of the unknown type {node[_TYPE]!r}. It was written by "
                f"py5vec {record['py5vec_version']}: upgrade to that."
            )
        return _TYPES[node[_TYPE]].make(**fields)

    with reading(path, f"a py5vec {_KIND} file"):
        contents = unpacked(record["contents"])
        return record["search"], storage.frozen({"rows": contents["rows"]} | contents)
