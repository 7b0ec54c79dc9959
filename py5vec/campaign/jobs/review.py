"""What the workflow adds to a search's row: its warnings, its absent data, and accepted flags."""

from collections.abc import Iterable, Mapping

from py5vec.searches import flags
from py5vec.searches.result import SEPARATOR, amended
from py5vec.storage import Record

_ABSENCE = "Optional "


def absence(detector: str, reason: str) -> str:
    """A job says this among its warnings, and it becomes the `absent` cell of its rows."""
    return f"{_ABSENCE}{detector} data are absent, and are left out ({reason.partition('. ')[0]})."


def is_absence(text: str) -> bool:
    return text.startswith(_ABSENCE)


def reviewed(
    row: Record, said: Iterable[str], planned_flags: str, accept: Mapping[str, str]
) -> Record:
    """`said` are the warnings of its jobs, and the planner's notes. A row may have more."""
    own = row.get("warnings", "").split(SEPARATOR)
    texts = list(filter(None, dict.fromkeys([*own, *said])))
    row = amended(row, {"flags": planned_flags})
    return row | {
        "warnings": SEPARATOR.join(text for text in texts if not is_absence(text)),
        "absent": SEPARATOR.join(filter(is_absence, texts)),
        "accepted": flags.accepted_cell(row["flags"].split(), accept),
    }
