"""The page of a signal or of an unexplained candidate, whether from a source or from a list."""

import os
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from py5vec import storage
from py5vec.candidates import vetoes
from py5vec.candidates.verdict import GLITCH_COLUMNS
from py5vec.inference.sample_file import read_samples
from py5vec.model import unreal
from py5vec.model.candidate import PARAMETERS
from py5vec.reporting.captions import Captioned
from py5vec.reporting.follow_up_figures import plot_ladder, plot_marginals
from py5vec.reporting.history_figures import plot_growth, plot_spectrograms
from py5vec.reporting.html import render
from py5vec.reporting.pulsar_page import remarks_on
from py5vec.reporting.section import Section, survivors_page
from py5vec.reporting.style import marked, save
from py5vec.searches.result import Table
from py5vec.storage import Record

_GROWTH = Captioned(
    "growth",
    "2F against time",
    "Each detector's 2F, from the start of the data up to each time. A steady signal follows the "
    "dashed line, which allows for gaps and noise. A line often grows in one detector alone, or in "
    "a step. A star that leaves the track turns downwards in all detectors at once.",
)
_SPECTROGRAM = Captioned(
    "spectrogram",
    "Spectrogram",
    "The power round the track, in each detector. A signal stays on the track. An instrumental "
    "line that is steady at the detector would follow the dotted curve. Gaps are white.",
)
_LADDER = Captioned(
    "ladder",
    "The ladder",
    "A signal keeps its excess of 2F as the segments lengthen, until there is only one. Any "
    "crosses are where the same ladder ends at other places in the sky.",
)
_POSTERIOR = Captioned(
    "posterior",
    "Posterior",
    "Of the amplitude, the inclination and each parameter that was searched. Offsets are from the "
    "loudest template, which the table above gives.",
)


def write_candidate(beside: Path, table: Table, row: Record, *, name: str, back: Record) -> None:
    """`beside` is the page of its source or batch. `back` has the address of each page that it
    links back to, by that link's text."""
    page, figures = survivors_page(beside, row), _figures(row)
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
        has_posterior=_POSTERIOR in figures,
        table=table,
        parameters=(*PARAMETERS, *GLITCH_COLUMNS),
        vetoes=vetoes.COLUMNS,
        figures=list(figures),
        remarks=remarks_on([Section(table.name, name, [(table, [row])], {})]),
        unreal=unreal.label([row]),
    )


def _figures(row: Record) -> dict[Captioned, Callable[[], Figure]]:
    """A path has no ladder, and an unexplained candidate has no posterior."""
    history, ladder, samples = (
        Path(f"{row['files']}_{part}.json") for part in ("history", "ladder", "result")
    )
    figures: dict[Captioned, Callable[[], Figure]] = {}
    if history.exists():
        figures[_GROWTH] = lambda: plot_growth(storage.read_record(history, "history"))
        figures[_SPECTROGRAM] = lambda: plot_spectrograms(storage.read_record(history, "history"))
    if ladder.exists():
        figures[_LADDER] = lambda: plot_ladder(storage.read_record(ladder, "ladder"))
    if samples.exists():
        figures[_POSTERIOR] = lambda: plot_marginals(read_samples(samples), row)
    return figures
