"""Stored products: written atomically, and stamped with a format version."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from py5vec import __version__
from py5vec.errors import InputError, reading, require_kind

FORMAT_VERSION = 2
PathName = str | os.PathLike[str]
Record = dict[str, Any]


def as_path(given: PathName) -> Path:
    """A path as a user types it, in which ~ is the home folder."""
    require_kind("The path", given, (str, os.PathLike), "one file's path, as a string or a Path")
    return Path(given).expanduser()


@contextmanager
def atomic(path: PathName, *, flush: bool = True) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` once it is whole and on the disk."""
    path = as_path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{os.urandom(4).hex()}-{path.name}")
    try:
        yield scratch
        if flush:
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(scratch)):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(path: PathName, content: bytes | memoryview) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: PathName, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def stamp(kind: str, record: Mapping[str, Any]) -> Record:
    return {"kind": kind, "format_version": FORMAT_VERSION, "py5vec_version": __version__, **record}


def frozen(record: Record) -> Record:
    """With tuples in place of JSON's lists, as a frozen dataclass holds them."""
    return {key: tuple(item) if isinstance(item, list) else item for key, item in record.items()}


def _checked(record: Record, kind: str, path: PathName) -> Record:
    if record.get("kind") != kind:
        raise InputError(f"{path}: not a py5vec {kind} file. Check the path.")
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: written by py5vec {record.get('py5vec_version', '')} in a newer format. "
            "Upgrade py5vec to read it."
        )
    return record


def write_record(path: PathName, kind: str, record: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(stamp(kind, record), indent=1))


def read_json(path: PathName) -> Record:
    with reading(path, "JSON"):
        return dict(json.loads(Path(path).read_bytes()))


def read_list(path: PathName) -> list[Any]:
    with reading(path, "JSON"):
        return list(json.loads(Path(path).read_bytes()))


def read_record(path: PathName, kind: str) -> Record:
    return _checked(read_json(path), kind, path)


def write_arrays(
    path: PathName, kind: str, record: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
) -> None:
    """Write an HDF5 file of `arrays`, with `record` as JSON in the dataset `py5vec`."""
    import io

    import h5py

    # Built in memory, because HDF5 can crash when a disk fills beneath it.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file["py5vec"] = json.dumps(stamp(kind, record))
        for name, array in arrays.items():
            file[name] = array
    write_bytes(path, image.getbuffer())


def read_arrays(
    path: PathName, kind: str, *, only: Sequence[str] | None = None
) -> tuple[Record, dict[str, np.ndarray]]:
    path = as_path(path)
    with reading(path, f"a py5vec {kind} file"), open_hdf5(path) as file:
        record = _checked(json.loads(file["py5vec"][()]) if "py5vec" in file else {}, kind, path)
        names = _arrays_in(file) if only is None else [name for name in only if name in file]
        return record, {name: file[name][()] for name in names}


def _arrays_in(file: Any) -> list[str]:
    """Their names, in groups of any depth."""
    import h5py

    names: list[str] = []
    file.visit(names.append)
    return [name for name in names if name != "py5vec" and isinstance(file[name], h5py.Dataset)]


def write_tree(path: PathName, kind: str, tree: Any, provenance: Record | None) -> None:
    """Dictionaries and lists that hold arrays, at any depth, as one HDF5 file."""
    arrays: dict[str, np.ndarray] = {}

    def named(array: Any) -> Any:
        if isinstance(array, np.generic):
            return array.item()
        arrays[name := f"array{len(arrays)}"] = array
        return {"array": name}

    text = json.dumps(tree, default=named)
    write_arrays(path, kind, {"tree": text, "provenance": provenance}, arrays)


def read_tree(path: PathName, kind: str) -> Any:
    record, arrays = read_arrays(path, kind)
    return json.loads(
        record["tree"], object_hook=lambda node: arrays.get(node.get("array", ""), node)
    )


def write_excerpt(source: PathName, path: PathName, only: Sequence[str]) -> None:
    """A copy of a product with only some of its arrays."""
    record, arrays = read_arrays(source, read_header(source)["kind"], only=only)
    write_arrays(path, record["kind"], record, arrays)


def read_header(path: PathName) -> Record:
    """The record of any product, whatever its kind, without its arrays."""
    if Path(path).suffix != ".h5":
        return read_json(path)
    with reading(path, "a py5vec file"), open_hdf5(path) as file:
        return dict(json.loads(file["py5vec"][()]))


def open_hdf5(path: PathName) -> Any:
    """Open for reading without HDF5's locks, which many cluster file systems refuse."""
    import h5py

    return h5py.File(path, "r", locking=False)
