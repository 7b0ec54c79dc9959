"""The page of a signal or of an unexplained candidate, whether from a source or from a list."""

import os
from pathlib import Path

from py5vec.candidates import vetoes
from py5vec.candidates.verdict import GLITCH_COLUMNS
from py5vec.model import unreal
from py5vec.model.candidate import PARAMETERS
from py5vec.reporting.candidate_details import candidate_details
from py5vec.reporting.html import render
from py5vec.reporting.pulsar_page import remarks_on
from py5vec.reporting.section import Section, survivors_page
from py5vec.results.figures.catalogue import figures_of
from py5vec.results.figures.style import marked, save
from py5vec.searches.result import Table
from py5vec.searches.saved import candidate_result
from py5vec.storage import Record


def write_candidate(beside: Path, table: Table, row: Record, *, name: str, back: Record) -> None:
    """`beside` is the page of its source or batch. `back` has the address of each page that it
    links back to, by that link's text."""
    page, details = survivors_page(beside, row), candidate_details(Path(row["files"]))
    figures = figures_of(candidate_result(table, row, details))
    for figure, draw in figures.items():
        save(marked(draw(), [row]), page.with_name(f"{page.stem}_{figure.name}.png"))
    render(
        "survivor.html",
        page,
        row=row,
        name=name,
        back=back,
        stem=page.stem,
        files=os.path.relpath(row["files"], page.parent),
        has_posterior=bool(details["samples"]),
        table=table,
        parameters=(*PARAMETERS, *GLITCH_COLUMNS),
        vetoes=vetoes.COLUMNS,
        figures=list(figures),
        remarks=remarks_on([Section(table.name, name, [(table, [row])], {})]),
        unreal=unreal.label([row]),
    )
