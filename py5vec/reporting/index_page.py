"""The report's front page."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from py5vec.model import unreal
from py5vec.reporting import attention
from py5vec.reporting.html import render
from py5vec.reporting.section import Section, main_rows, page_name
from py5vec.reporting.warning_groups import grouped
from py5vec.searches import flags
from py5vec.searches.result import Table
from py5vec.storage import Record


def write_index(
    path: Path,
    sections: Sequence[Section],
    paper: tuple[Table, Sequence[Record]],
    *,
    pages: Mapping[str, str],
    figures: Mapping[str, str],
    populations: Mapping[str, Record],
    injections: Sequence[str] = (),
    has_strain: bool = False,
) -> None:
    """`paper` has a row for each pulsar, and `pages` the address of each one's own page.
    `figures` has the captions of those for print, and `populations` each variant's population.
    `injections` are the names of the pages of those. A run that `has_strain` shows its gates."""
    table, rows = paper
    found = attention.candidates(sections)
    together = {
        page_name("population", variant): attention.of_population(population["rows"])
        for variant, population in populations.items()
    }
    of_pulsars = [section for section in sections if not section.is_of_sources]
    render(
        "index.html",
        path,
        sections=sections,
        table=_with_further_limits(table, of_pulsars),
        rows=rows,
        pages=pages,
        figures=figures,
        has_strain=has_strain,
        analysed=len({row["pulsar"] for section in of_pulsars for row in section.good}),
        has_only_pulsars=bool(rows) and len(of_pulsars) == len(sections),
        threshold=flags.CANDIDATE,
        leading=[_with_page(one, pages) for one in attention.leading(sections)],
        hardware=[_with_page(one, pages) for one in attention.hardware_injections(sections)],
        candidates=attention.by_pulsar([one for one in found if not one.open_flags]),
        doubtful=attention.by_pulsar([one for one in found if one.open_flags]),
        flagged=attention.open_flags(sections),
        accepted=attention.accepted_flags(sections),
        failed=attention.failures(sections),
        warned=grouped(row for section in sections for row in section.rows_among_others),
        together=together,
        injections=injections,
        unreal=unreal.label(main_rows(sections)),
    )


def _with_page(
    one: attention.CandidateNotice, pages: Mapping[str, str]
) -> attention.CandidateNotice:
    """One that has no page of its own links to its pulsar's, as every other name does."""
    return one if "files" in one.row else replace(one, page=pages.get(one.row["pulsar"]))


def _with_further_limits(paper: Table, sections: Sequence[Section]) -> Table:
    """Beside the targeted search's columns, the upper limits of each other search and variant."""
    shown = dict(paper.shown)
    for section in sections:
        for name, own_name in section.table.headline.items():
            key = f"{section.variant}_{name}" if section.variant else name
            is_limit = own_name.endswith("_ul95") and own_name in section.table.shown
            if is_limit and key not in shown:
                column = section.table.shown[own_name]
                label = f"{column.label}, {_short_label(section)}"
                shown[key] = replace(column, name=key, label=label)
    return Table(paper.name, paper.columns, list(shown), own=shown.values())


def _short_label(section: Section) -> str:
    """The targeted search goes without saying."""
    if section.name == "targeted" and section.variant:
        return section.variant + section.caution
    return section.label.replace("_", " ")
