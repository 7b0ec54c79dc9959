"""The figures of the sources' upper limits, for the front page and for print."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState, rows_of
from py5vec.campaign.jobs.summary import Summary, SummaryJob, summary_step
from py5vec.loaders.lists.published_limits import read_published
from py5vec.model.names import file_name
from py5vec.searches.directed.table import BANDS
from py5vec.storage import Record

_SEARCH = "directed"
_REPORT = layout.REPORT.parent
_CAPTIONS = _REPORT / "source_figures.json"
_MARKS = "A disturbed band's limit holds only away from its lines."
# By each figure's name, the column that it draws and its caption.
_FIGURES = {
    "directed_limits": ("h0_ul95", f"Each band's 95% upper limit on h0. {_MARKS}"),
    "directed_ellipticities": ("ellipticity_ul95", "What those limits say of the ellipticity."),
    "directed_r_modes": ("r_mode_amplitude_ul95", "What they say of the amplitude of r-modes."),
}


def source_figures(job: Job, plan: Plan, everyone: Sequence[TargetState]) -> None:
    from py5vec.results.figures import style
    from py5vec.results.figures.source_limits import SourceLimits, plot_for_print

    analyses = [
        SourceLimits(rows_of(state)[0], rows_of(state, BANDS.name), state.variant)
        for state in everyone
        if state.search == _SEARCH and state.results
    ]
    captions = {}
    for one in job.settings["figures"]:
        column, caption = _FIGURES[one["kind"]]
        own = [analysis for analysis in analyses if analysis.row["source"] in one["sources"]]
        figure = plot_for_print(own, column, _published(one["sources"], job.settings["published"]))
        for name in one["files"]:
            style.save(figure, _REPORT / name, dpi=style.PRINT_DPI)
        if figure.axes:
            captions[one["kind"]] = caption
    storage.write_record(_CAPTIONS, "figures", {"figures": captions})


def _published(names: Sequence[str], by_source: Record) -> Record:
    """Among several sources, each label says whose limits those are."""
    if len(names) == 1:
        return dict(by_source[names[0]])
    return {f"{name}: {label}": one for name in names for label, one in by_source[name].items()}


def _figures(sources: Record) -> Iterator[Record]:
    """Of all the sources together, and of each alone if there are several."""
    for kind, (column, _) in _FIGURES.items():
        names = [name for name in sorted(sources) if _can_have(column, sources[name])]
        if names:
            yield {"kind": kind, "sources": names, "files": [f"{kind}.pdf", f"{kind}.png"]}
        for name in names if len(sources) > 1 else ():
            yield {"kind": kind, "sources": [name], "files": [f"{kind}_{file_name(name)}.pdf"]}


def _can_have(column: str, keys: Record) -> bool:
    blocks = (keys, *keys.get("variants", {}).values())
    return column.startswith("h0") or any("distance" in block for block in blocks)


def _jobs(plan: Plan) -> list[SummaryJob]:
    """The published limits are among its settings, so a change to their files redraws them."""
    if _SEARCH not in plan.searches:
        return []
    sources = plan.config["sources"]
    published = {
        name: {
            label: {key: values.tolist() for key, values in one.items()}
            for label, one in read_published(keys.get("published")).items()
        }
        for name, keys in sources.items()
    }
    settings: Record = {"figures": list(_figures(sources)), "published": published}
    images = [name for one in settings["figures"] for name in one["files"]]
    return [SummaryJob([_SEARCH], wildcards={"image": images}, settings=settings, variant=None)]


def _files() -> Iterator[Path]:
    yield _CAPTIONS
    for kind in _FIGURES:
        yield from (_REPORT / f"{kind}.pdf", _REPORT / f"{kind}.png")
        yield from _REPORT.glob(f"{kind}_*.pdf")


_OUTPUTS = {"captions": str(_CAPTIONS), "images": "results/report/{image}"}
SUMMARY = Summary(
    summary_step(source_figures, place="summary", outputs=_OUTPUTS, megabytes=600),
    source_figures,
    _jobs,
    files=lambda: list(_files()),
    read=lambda: {"figures": storage.read_record(_CAPTIONS, "figures")["figures"]},
)
