"""Saying each warning once, with the pulsars that it concerns."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from py5vec.searches.result import SEPARATOR
from py5vec.storage import Record

_PUNCTUATION = "().,:;"
_PARTICULAR = re.compile(r"\d|/|\w\.\w")  # a word with a number, a path or a file's name
_JOINERS = ("and", "to", "or", "with", "±")  # within a list of particulars, of whatever length
_MOST_VALUES = 3  # of one particular that are spelt out, as the detectors are in H1/L1/V1
_DETECTOR = re.compile(r"[A-Z]\d|CE")


@dataclass(frozen=True)
class WarningGroup:
    """One warning. Where the pulsars' names, paths or numbers differ, `text` has the first's."""

    text: str
    pulsars: list[str]


@dataclass(frozen=True)
class _Split:
    """A warning's `particulars`, and the `wording` before, between and after them."""

    wording: tuple[str, ...]
    particulars: tuple[str, ...]


def warnings_of(row: Record) -> list[str]:
    """Without the pulsar's name in front."""
    texts = (row.get("warnings") or "").split(SEPARATOR)
    return [text.removeprefix(f"{row['pulsar']}: ") for text in texts if text]


def grouped(rows: Iterable[Record]) -> list[WarningGroup]:
    """Those of the fewest pulsars come first, since the commonest would bury them."""
    rows = list(rows)
    names = {row["pulsar"] for row in rows}
    said = dict.fromkeys((row["pulsar"], text) for row in rows for text in warnings_of(row))
    alike: dict[tuple[str, ...], list[tuple[str, _Split]]] = defaultdict(list)
    for pulsar, text in said:
        split = _split(text, names)
        alike[split.wording].append((pulsar, split))
    groups = []
    for members in alike.values():
        pulsars = sorted({pulsar for pulsar, _ in members})
        groups.append(WarningGroup(_common_text(members), pulsars))
    return sorted(groups, key=lambda group: len(group.pulsars))


def _split(text: str, names: Collection[str]) -> _Split:
    wording: list[str] = []
    particulars: list[str] = []
    position = 0
    for word in re.finditer(r"\S+", text):
        bare = word[0].strip(_PUNCTUATION)
        if bare not in names and not _PARTICULAR.search(bare):
            continue
        start = text.index(bare, word.start())
        between = text[position:start]
        if particulars and between.strip(", ") in ("", *_JOINERS):
            particulars[-1] += between + bare
        else:
            wording.append(between)
            particulars.append(bare)
        position = start + len(bare)
    return _Split((*wording, text[position:]), tuple(particulars))


def _common_text(members: Sequence[tuple[str, _Split]]) -> str:
    """The first pulsar's own sentence. Where only the detectors differ, it names them all."""
    name, first = min(members, key=lambda member: member[0])
    varied = [
        sorted({split.particulars[place] for _, split in members})
        for place in range(len(first.particulars))
    ]
    if all(len(values) == 1 or _are_detectors(values) for values in varied):
        return _joined(first.wording, ["/".join(values) for values in varied])
    text = _joined(first.wording, first.particulars)
    if all(pulsar == name for pulsar, _ in members):
        return f"{text} (The tables have {len(members) - 1} more like this.)"
    return f"{text} (That is for {name}. The tables have the others' own details.)"


def _are_detectors(values: Sequence[str]) -> bool:
    return len(values) <= _MOST_VALUES and all(map(_DETECTOR.fullmatch, values))


def _joined(wording: Sequence[str], particulars: Sequence[str]) -> str:
    pairs = zip(wording, [*particulars, ""], strict=True)
    return "".join(words + particular for words, particular in pairs)
