"""Which rows a reader must meet first: signals, and then unexplained candidates."""

from collections.abc import Sequence

from py5vec.candidates.verdict import SIGNAL, UNEXPLAINED, VERDICTS
from py5vec.searches import flags
from py5vec.storage import Record

_ORDINARY = len(VERDICTS)  # the rank of a row that does not lead


def leads(row: Record) -> bool:
    """A verdict is of one pulsar or candidate, and among hundreds of those noise makes a few faint
    signals. So a signal must be significant among them all. A source's p-value is only that of its
    sweep, and its signal has passed a follow-up since. The paper's table has only verdicts that
    lead in their own search, which its p-value may not be of."""
    if row.get("hardware_injection"):
        return False
    if row.get("verdict") == SIGNAL:
        is_judged_already = "mean_two_f_grid" in row or "flagged_in" in row
        return is_judged_already or row.get("p_value_corrected", 0) < flags.CANDIDATE
    return row.get("verdict") == UNEXPLAINED


def is_detection(row: Record) -> bool:
    return leads(row) and row["verdict"] == SIGNAL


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
