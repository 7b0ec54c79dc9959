"""What a user passes as data in Python, sorted by detector and by kind.

GWpy's and cwinpy's objects write themselves to a temporary file, which is then read and checked as
any other is. Neither library is imported here.
"""

import re
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.loaders import formats
from py5vec.model.detectors import detector_in_name, require_detector, site
from py5vec.model.series import BandSeries, CorrectedSeries

GivenData = Any  # any of `TAKEN`
TAKEN = (
    'Give files by detector, as in {"H1": "H1/*.sft"}, py5vec\'s series, GWpy\'s TimeSeries of '
    "strain, or cwinpy's HeterodynedData: one of them, a list, or a dictionary by detector."
)
_CHANNEL = re.compile(r"([A-Z]\d)(:|$)")


class Spooled:
    """A temporary file, which is removed when nothing refers to this any more."""

    def __init__(self, name: str) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="py5vec-"), name)
        weakref.finalize(self, shutil.rmtree, self.path.parent, ignore_errors=True)

    def __str__(self) -> str:
        return str(self.path)


@dataclass
class SortedData:
    """`ready` need no loading. `files` and `band_series` are by detector."""

    ready: list[Any] = field(default_factory=list)
    files: dict[str, list[Any]] = field(default_factory=dict)
    band_series: dict[str, list[BandSeries]] = field(default_factory=dict)


def sorted_out(data: GivenData, ready: tuple[type, ...], detector: str | None = None) -> SortedData:
    """`ready` are the kinds that the caller takes as they are. All must be of any `detector`."""
    found = SortedData()
    for named, item in _items(data, detector):
        own = _detector_of(item)
        if named and own:
            require_detector(own, named, f"the {type(item).__name__} given for {named}")
        name = named or own
        if isinstance(item, ready):
            found.ready.append(item)
        elif isinstance(item, BandSeries):
            found.band_series.setdefault(item.detector, []).append(item)
        elif isinstance(item, str | PathLike):
            found.files.setdefault(name or _detector_in_names(item), []).append(item)
        elif not (isinstance(item, CorrectedSeries) or _is_gwpy_series(item)):
            raise InputError(f"A {type(item).__name__} cannot be used as data here. {TAKEN}")
        elif not name:
            raise InputError(
                f"The {type(item).__name__} does not name its detector. Give it in a dictionary, "
                'as in {"H1": data}.'
            )
        else:
            found.files.setdefault(name, []).append(_spooled(item, name))
    if not (found.ready or found.files or found.band_series):
        raise InputError(f"No files or series were given: a search needs data. {TAKEN}")
    for name in found.files:
        site(name)
    return found


def _items(data: Any, detector: str | None) -> Iterator[tuple[str | None, Any]]:
    """Each single thing, with the detector that it was listed under."""
    if isinstance(data, Mapping):
        for key, own in data.items():
            named = str(key).partition(":")[0]  # a TimeSeriesDict is by channel
            if detector and not _CHANNEL.match(named):
                raise InputError(f"The data of {detector} have a key, {key!r}. {TAKEN}")
            require_detector(named, detector, f"the entry {key}")
            yield from _items(own, named)
    elif isinstance(data, Iterable) and not isinstance(data, str | bytes | np.ndarray):
        for own in data:
            yield from _items(own, detector)
    else:
        yield detector, data


def _is_a(item: Any, library: str, name: str) -> bool:
    classes = type(item).__mro__
    return any(c.__name__ == name and c.__module__.startswith(f"{library}.") for c in classes)


def _is_gwpy_series(item: Any) -> bool:
    return _is_a(item, "gwpy", "TimeSeries") or _is_a(item, "cwinpy", "HeterodynedData")


def _detector_of(item: Any) -> str | None:
    if _is_a(item, "gwpy", "TimeSeries"):
        matches = (_CHANNEL.match(str(label)) for label in (item.channel, item.name))
        return next((match[1] for match in matches if match), None)
    own = getattr(getattr(item, "series", item), "detector", None)
    return own if isinstance(own, str) else None


def _detector_in_names(pattern: str | PathLike[str]) -> str:
    """The loaders check it against what the files themselves record."""
    names = {detector_in_name(str(path)) for path in formats.matching(str(pattern))}
    if len(names) != 1 or None in names:
        cause = "do not name one detector" if names else "match no file"
        raise InputError(f"{pattern}: these data {cause}. {TAKEN}")
    return str(names.pop())


def _spooled(item: Any, detector: str) -> Spooled:
    file = Spooled(f"the {type(item).__name__} of {detector}.h5")
    if isinstance(item, CorrectedSeries):
        item.write(file.path)
    elif _is_a(item, "cwinpy", "HeterodynedData"):
        item.write(str(file), format="hdf5")
    else:
        _require_strain(item, detector)
        item.write(str(file), format="hdf5", path=detector, compression=None)
    return file


def _require_strain(series: Any, detector: str) -> None:
    what = f"The TimeSeries of {detector}"
    if series.dtype.kind != "f" or not len(series):
        raise InputError(
            f"{what} does not hold real strain. Give heterodyned data as cwinpy's HeterodynedData."
        )
    if not series.xspan[0] > 0:
        raise InputError(f"{what} has no GPS start. Give it its `t0`.")
