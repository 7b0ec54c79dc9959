"""The keys that go with `open_data` in a detector's block."""

from datetime import datetime
from typing import Any

from py5vec.errors import InputError
from py5vec.model.times import gps_from_date, require_gps
from py5vec.storage import Record
from py5vec.textfile import NUMBER

OWN = {"start", "end", "keep"}
_YEARS = range(1995, 2039)  # beyond which LAL counts no leap seconds


def tidy(run: Record, where: str) -> None:
    """Make `start` and `end` GPS times."""
    for key in ("start", "end"):
        if run.get(key) is not None:
            run[key] = _gps_time(run[key], f"{where}.{key}")


def check(run: Record, where: str) -> None:
    given = {key for key, value in run.items() if value is not None}
    if "open_data" not in given:
        if strays := sorted(given & OWN):
            raise InputError(f"{where}.{strays[0]} applies only to `open_data`. Remove it.")
        return
    if strays := sorted(given & {"channel", "scale", "window"}):
        raise InputError(f"{where}.{strays[0]} does not apply to open data. Remove it.")
    if given >= {"start", "end"} and run["end"] <= run["start"]:
        raise InputError(
            f"{where}: `end`, GPS {run['end']}, is not after `start`, GPS {run['start']}. "
            "A date stands for the midnight, in UTC, that begins it."
        )


def _gps_time(given: Any, name: str) -> int:
    text = str(given).strip()
    if NUMBER.fullmatch(text):
        require_gps(time := float(text.lower().replace("d", "e")), name)
        return round(time)
    try:
        date = datetime.fromisoformat(text.upper().removesuffix("UTC").strip())
    except ValueError:
        date = datetime.min
    if date.year not in _YEARS:
        raise InputError(
            f"{name} is {text[:60]!r}. Give a GPS time, or a date such as 2023-06-01 or "
            "2023-06-01 12:00."
        )
    return gps_from_date(date)
