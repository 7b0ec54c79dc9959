"""The page of a batch of candidates, and one for each of its survivors."""

import os
from collections.abc import Sequence
from pathlib import Path

from py5vec import storage
from py5vec.candidates import vetoes
from py5vec.inference.sample_file import read_samples
from py5vec.model import unreal
from py5vec.model.candidate import PARAMETERS, UNITS
from py5vec.reporting.captions import Captioned
from py5vec.reporting.follow_up_figures import plot_ladder, plot_marginals
from py5vec.reporting.html import render
from py5vec.reporting.pulsar_page import remarks_on
from py5vec.reporting.section import Section, survivors_page
from py5vec.reporting.style import marked, save
from py5vec.searches.follow_up.table import TABLE
from py5vec.storage import Record

_LADDER = Captioned(
    "ladder",
    "The ladder",
    "A signal keeps its excess of 2F as the segments lengthen, until there is only one. The "
    "crosses are where the same ladder ends at other places in the sky.",
)
_POSTERIOR = Captioned(
    "posterior",
    "Posterior",
    "Of the amplitude, the inclination and each parameter that was searched. Offsets are from the "
    "loudest template, which the table above gives.",
)


def write_batch(page: Path, rows: Sequence[Record], fingerprint: str) -> None:
    """The batch's own page is written last, since it marks the rest."""
    pages = {}
    for row in rows:
        if "files" in row:
            _write_survivor(own := survivors_page(page, row), row)
            pages[row["name"]] = os.path.relpath(own, page.parent)
    context = {"table": TABLE, "rows": rows, "pages": pages, "unreal": unreal.label(rows)}
    render("batch.html", page, fingerprint=fingerprint, **context)


def _write_survivor(page: Path, row: Record) -> None:
    folder, stem = page.parent, page.stem
    ladder = storage.read_record(f"{row['files']}_ladder.json", "ladder")
    save(marked(plot_ladder(ladder), [row]), folder / f"{stem}_ladder.png")
    marginals = plot_marginals(read_samples(f"{row['files']}_result.json"), row)
    save(marked(marginals, [row]), folder / f"{stem}_posterior.png")
    section = Section(TABLE.name, "Follow-up", [(TABLE, [row])], {})
    render(
        "survivor.html",
        page,
        row=row,
        stem=stem,
        files=os.path.relpath(row["files"], folder),
        units={name: UNITS[name] for name in PARAMETERS if name in row},
        vetoes=vetoes.HEADINGS,
        figures=[_LADDER, _POSTERIOR],
        remarks=remarks_on([section]),
        unreal=unreal.label([row]),
    )
