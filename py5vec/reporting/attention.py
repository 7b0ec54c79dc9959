"""What a reviewer must see first: candidates, flags and failures, each with its pulsars."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from py5vec.reporting.section import Section
from py5vec.searches import flags
from py5vec.storage import Record


@dataclass(frozen=True)
class Candidate:
    """`open_flags` and `accepted` are those of any of its pulsar's rows in that search."""

    label: str
    row: Record
    open_flags: list[str]
    accepted: list[str]


@dataclass
class Remark:
    """A flag, with the `text` of any reason to accept it; or the `text` of a failure.
    `searches` has the labels of those that it was made in, by pulsar."""

    flag: str
    text: str
    searches: dict[str, list[str]] = field(default_factory=dict)


class _Remarks:
    def __init__(self) -> None:
        self._found: dict[tuple[str, str], Remark] = {}

    def add(self, section: Section, row: Record, *, flag: str = "", text: str = "") -> None:
        remark = self._found.setdefault((flag, text), Remark(flag, text))
        labels = remark.searches.setdefault(row["pulsar"], [])
        if section.label not in labels:
            labels.append(section.label)

    def rarest_first(self) -> list[Remark]:
        return sorted(self._found.values(), key=lambda remark: len(remark.searches))


def open_flags(sections: Sequence[Section]) -> list[Remark]:
    remarks = _Remarks()
    for section in sections:
        for row in section.rows:
            for flag in flags.unreviewed(row):
                remarks.add(section, row, flag=flag)
    return remarks.rarest_first()


def accepted_flags(sections: Sequence[Section]) -> list[Remark]:
    remarks = _Remarks()
    for section in sections:
        for row in section.rows:
            for flag, reason in flags.accepted(row).items():
                remarks.add(section, row, flag=flag, text=reason)
    return remarks.rarest_first()


def failures(sections: Sequence[Section]) -> list[Remark]:
    remarks = _Remarks()
    for section in sections:
        for row in section.networks:
            if row["status"] == "failed":
                remarks.add(section, row, text=row["reason"])
    return remarks.rarest_first()


def candidates(sections: Sequence[Section]) -> list[Candidate]:
    """The loudest first."""
    found = []
    for section in sections:
        by_pulsar = defaultdict(list)
        for row in section.rows:
            by_pulsar[row["pulsar"]].append(row)
        for row in section.good:
            if row.get("p_value_corrected", 1) >= flags.CANDIDATE or row.get("died_of"):
                continue
            own = by_pulsar[row["pulsar"]]
            unreviewed = {flag for one in own for flag in flags.unreviewed(one)}
            accepted = {flag for one in own for flag in flags.accepted(one)}
            found.append(Candidate(section.label, row, sorted(unreviewed), sorted(accepted)))
    return sorted(found, key=lambda one: (one.row["p_value"], -one.row.get("two_f", 0)))


def by_pulsar(found: Sequence[Candidate]) -> dict[str, list[Candidate]]:
    grouped = defaultdict(list)
    for candidate in found:
        grouped[candidate.row["pulsar"]].append(candidate)
    return grouped


def of_population(rows: Sequence[Record]) -> list[str]:
    p_values = sorted({row["p_value"] for row in rows if row["status"] == "ok"})
    notes = []
    for p in p_values:
        if p < flags.CANDIDATE:
            chance = f"= {p:.2g}" if p else "< 1e-300"
            notes.append(f"together the pulsars have p {chance}")
    for row in rows:
        notes += [f"flagged {flag}: {flags.FLAGS[flag]}" for flag in flags.unreviewed(row)]
        notes += [f"{flag} is accepted: {reason}" for flag, reason in flags.accepted(row).items()]
    return list(dict.fromkeys(notes))
