"""The rows that go to print."""

from collections import defaultdict
from collections.abc import Sequence

from py5vec.searches import flags
from py5vec.searches.result import network_rows
from py5vec.storage import Record


def rows_for_print(rows: Sequence[Record]) -> list[Record]:
    """The networks' rows. Each also has the flags of its single detectors' rows, which are not
    printed, so that a pulsar that the report and the population doubt does not look clean."""
    networks = {row["pulsar"]: row.get("detectors") for row in rows}
    singles = defaultdict(list)
    for row in rows:
        if row.get("detectors") != networks[row["pulsar"]]:
            singles[row["pulsar"]].append(row)
    return [_with_flags_of(row, singles[row["pulsar"]]) for row in network_rows(rows)]


def _with_flags_of(row: Record, others: Sequence[Record]) -> Record:
    rows = [row, *others]
    raised = flags.joined(*(one.get("flags") or "" for one in rows))
    reasons = {flag: reason for one in rows for flag, reason in flags.accepted(one).items()}
    return row | {"flags": raised, "accepted": flags.accepted_cell(raised.split(), reasons)}
