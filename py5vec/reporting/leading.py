"""Which rows a reader must meet first: signals, and then unexplained candidates."""

from collections.abc import Sequence

from py5vec.candidates.verdict import SIGNAL, UNEXPLAINED, VERDICTS
from py5vec.searches import flags
from py5vec.storage import Record

_ORDINARY = len(VERDICTS)  # the rank of a row that does not lead


def leads(row: Record) -> bool:
    """A verdict is of one pulsar or candidate, and among hundreds of those noise makes a few faint
    signals. So a signal must be significant among them all. A source's p-value is only that of its
    sweep, and its signal has passed a follow-up since."""
    if row.get("verdict") == SIGNAL:
        is_of_a_source = "mean_two_f_grid" in row
        return is_of_a_source or row.get("p_value_corrected", 0) < flags.CANDIDATE
    return row.get("verdict") == UNEXPLAINED


def rank(row: Record) -> int:
    return VERDICTS.index(row["verdict"]) if leads(row) else _ORDINARY


def leading_first(rows: Sequence[Record]) -> list[Record]:
    """Otherwise in the same order. The rows of single detectors stay before their network's."""
    networks = {row.get("pulsar"): row.get("detectors") for row in rows}
    best = dict.fromkeys(networks, _ORDINARY)
    for row in rows:
        if row.get("detectors") == networks[row.get("pulsar")]:
            best[row.get("pulsar")] = min(best[row.get("pulsar")], rank(row))

    def place(row: Record) -> int:
        is_network = row.get("detectors") == networks[row.get("pulsar")]
        return rank(row) if is_network else best[row.get("pulsar")]

    return sorted(rows, key=place)
