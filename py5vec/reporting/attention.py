"""What a reviewer must see first: signals, other candidates, flags and failures."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from py5vec.candidates.verdict import LINE, NOISE, SIGNAL, UNEXPLAINED
from py5vec.reporting.leading import leads, rank
from py5vec.reporting.networks import rows_for_print
from py5vec.reporting.section import Section
from py5vec.searches import flags
from py5vec.storage import Record


@dataclass(frozen=True)
class CandidateNotice:
    """`open_flags` and `accepted` are its flags, and `page` is the address of any page."""

    label: str
    row: Record
    open_flags: list[str]
    accepted: list[str]
    page: str | None = None

    @property
    def frequency(self) -> float | None:
        return self.row.get("frequency", self.row.get("f_gw"))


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


def leading(sections: Sequence[Section]) -> list[CandidateNotice]:
    """The signals and then the unexplained candidates, each the loudest first. One has only its own
    flags, since a flag on one band or outlier says nothing of another."""
    found = []
    for section in sections:
        for row in _leading_rows(section):
            own_flags = flags.unreviewed(row), list(flags.accepted(row))
            found.append(CandidateNotice(section.label, row, *own_flags, section.page_of(row)))
    return sorted(found, key=lambda one: (rank(one.row), *_loudest_first(one)))


def _leading_rows(section: Section) -> list[Record]:
    """A search's own row repeats one of its outliers, if it has a table of those."""
    outliers = [row for _, rows in section.tables[1:] for row in rows if leads(row)]
    listed = {row["pulsar"] for row in outliers}
    others = [row for row in rows_for_print(section.rows) if row["pulsar"] not in listed]
    return [*outliers, *filter(leads, others)]


def hardware_injections(sections: Sequence[Section]) -> list[CandidateNotice]:
    """The loudest row of each target and search that is a given hardware injection."""
    found: dict[tuple[str, str, str], CandidateNotice] = {}
    for section in sections:
        outliers = [row for _, rows in section.tables[1:] for row in rows]
        rows = [*outliers, *rows_for_print(section.rows)]
        for row in sorted(rows, key=lambda row: -row.get("two_f", 0)):
            if name := row.get("hardware_injection"):
                notice = CandidateNotice(section.label, row, [], [], section.page_of(row))
                found.setdefault((name, row["pulsar"], section.label), notice)
    return [found[key] for key in sorted(found)]


def _loudest_first(one: CandidateNotice) -> tuple[float, float]:
    return one.row.get("p_value", 1), -one.row.get("two_f", 0)


def candidates(sections: Sequence[Section]) -> list[CandidateNotice]:
    """The other significant results, the loudest first: lines, and any that have no verdict. One
    has the flags of all its pulsar's rows in that search."""
    found = []
    for section in sections:
        by_pulsar = defaultdict(list)
        for row in section.rows:
            by_pulsar[row["pulsar"]].append(row)
        for row in section.good:
            if row.get("p_value_corrected", 1) >= flags.CANDIDATE or row.get("died_of"):
                continue
            if row.get("verdict") in (SIGNAL, UNEXPLAINED, NOISE) or row.get("hardware_injection"):
                continue
            own = by_pulsar[row["pulsar"]]
            unreviewed = {flag for one in own for flag in flags.unreviewed(one)}
            accepted = {flag for one in own for flag in flags.accepted(one)}
            if row.get("verdict") == LINE and not unreviewed:
                unreviewed = {LINE}
            found.append(CandidateNotice(section.label, row, sorted(unreviewed), sorted(accepted)))
    return sorted(found, key=_loudest_first)


def by_pulsar(found: Sequence[CandidateNotice]) -> dict[str, list[CandidateNotice]]:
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
