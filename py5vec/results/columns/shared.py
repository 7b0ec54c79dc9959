"""All the shared columns, by topic and by name."""

from dataclasses import replace

from py5vec.results.column import Column
from py5vec.results.columns import (
    detection,
    estimates,
    limits,
    offsets,
    row,
    star,
    templates,
    verdicts,
)

TOPICS = {
    "The row and its data": row.COLUMNS,
    "Detection": (*detection.COLUMNS, detection.OWN_TWO_F),
    "Verdicts": verdicts.COLUMNS,
    "Upper limits": limits.COLUMNS,
    "The star": star.COLUMNS,
    "Parameter estimates": estimates.COLUMNS,
    "Offsets from a timing model": offsets.COLUMNS,
    "A template and its errors": templates.COLUMNS,
}
SHARED = {column.name: column for columns in TOPICS.values() for column in columns}


def meaning_here(name: str, meaning: str) -> Column:
    """A shared column, for a table in which it has a narrower meaning."""
    return replace(SHARED[name], meaning=meaning)
