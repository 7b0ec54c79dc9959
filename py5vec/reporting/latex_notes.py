"""A LaTeX table's footnotes."""

import string
from collections.abc import Sequence

from py5vec.candidates.verdict import UNEXPLAINED
from py5vec.model import unreal
from py5vec.reporting.latex_text import escape
from py5vec.reporting.leading import leads
from py5vec.searches import flags
from py5vec.searches.result import SEPARATOR
from py5vec.storage import Record

_MARKS_TOGETHER = 4  # after this many a line may break


class Footnotes:
    """Marked a to z, then aa, ab and so on, in the order in which they are first used."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def marks(self, texts: Sequence[str]) -> str:
        if not texts:
            return ""
        numbers = {self._numbers.setdefault(text, len(self._numbers)) for text in texts}
        letters = [_letters(number) for number in sorted(numbers)]
        starts = range(0, len(letters), _MARKS_TOGETHER)
        groups = [",".join(letters[start : start + _MARKS_TOGETHER]) for start in starts]
        return "$^{" + r",}$\allowbreak$^{".join(groups) + "}$"

    def paragraphs(self) -> list[str]:
        return [
            rf"\noindent$^{{{_letters(number)}}}$ {escape(text)}\par"
            for text, number in self._numbers.items()
        ]


def _letters(number: int) -> str:
    rounds, letter = divmod(number, len(string.ascii_lowercase))
    before = _letters(rounds - 1) if rounds else ""
    return before + string.ascii_lowercase[letter]


def notes_of(row: Record, table_name: str, variant: str = "") -> list[str]:
    """What is to be said of a row. With a `variant`, only what is true of that."""
    notes = [_verdict_note(row["verdict"])] if leads(row) else []
    if variant:
        notes = _variant_notes(row, variant)
    for flag in (row.get("flags") or "").split():
        places = _places(row, flag)
        if not variant or any(place.endswith(f" of {variant}") for place in places):
            notes.append(_flag_note(flag, places, flags.accepted(row).get(flag)))
    if variant:
        return notes
    if injection := row.get("hardware_injection"):
        notes.append(f"Has the hardware injection {injection}, which is no discovery.")
    if row["status"] != "ok":
        notes.append(f"A search has the status {row['status']}: see {table_name}.csv.")
    if row.get("warnings"):
        notes.append(f"Has warnings: see {table_name}.csv.")
    return notes


def _variant_notes(row: Record, variant: str) -> list[str]:
    notes = [unreal.INJECTED] if row.get(f"{variant}_is_injected") else []
    if verdict := row.get(f"{variant}_verdict"):
        notes.append(_verdict_note(verdict))
    return notes


def _verdict_note(verdict: str) -> str:
    if verdict == UNEXPLAINED:
        return "An unexplained candidate: too loud for noise, and neither a signal nor a line."
    return "A signal: too loud for noise, and it behaves as a star does."


def _places(row: Record, flag: str) -> list[str]:
    """In the paper's table: the searches that raised the flag, such as "targeted of restricted"."""
    places = []
    for entry in (row.get("flagged_in") or "").split(SEPARATOR):
        place, _, raised = entry.partition(": ")
        if flag in raised.split():
            places.append(place)
    return places


def _flag_note(flag: str, places: Sequence[str], reason: str | None) -> str:
    where = f" ({', '.join(places)})" if places else ""
    note = f"Flagged {flag}{where}: {flags.FLAGS.get(flag, 'see the table')}."
    return note if reason is None else f"{note} Reviewed and accepted: {reason}"
