"""The figures of all the targeted search's upper limits, for the front page and for print."""

from collections.abc import Sequence
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState
from py5vec.campaign.jobs.summary import Summary, SummaryJob, summary_step
from py5vec.campaign.steps.summaries.tables import tables_of
from py5vec.model import unreal
from py5vec.reporting.networks import rows_for_print
from py5vec.storage import Record

_NAMES = ("limits", "ellipticities", "spin_down_ratios")
_ENDINGS = ("png", "pdf")
_IMAGES = [f"{name}.{ending}" for name in _NAMES for ending in _ENDINGS]
_CAPTIONS = layout.REPORT.with_name("figures.json")


def figures(job: Job, plan: Plan, everyone: Sequence[TargetState]) -> None:
    from py5vec.reporting import limit_figures
    from py5vec.results.figures import style

    rows = _rows(plan, everyone)
    main = [row for row in rows if not row["variant"]]
    for name in _NAMES:
        figure = style.marked(limit_figures.FIGURES[name].draw(rows), main)
        for ending in _ENDINGS:
            style.save(figure, layout.REPORT.with_name(f"{name}.{ending}"), dpi=style.PRINT_DPI)
    storage.write_record(_CAPTIONS, "figures", {"figures": limit_figures.captions(rows)})


def _rows(plan: Plan, everyone: Sequence[TargetState]) -> list[Record]:
    """The networks' rows, of the main analysis and of each variant."""
    rows = []
    for variant in ("", *plan.variants):
        _, own = tables_of("targeted", everyone, variant)[0]
        good = [row for row in rows_for_print(own) if row["status"] == "ok"]
        legend = variant and variant + unreal.caution(own)
        rows += [row | {"variant": legend} for row in good]
    return rows


def _jobs(plan: Plan) -> list[SummaryJob]:
    if "targeted" not in plan.all_searches:
        return []
    return [SummaryJob(["targeted"], wildcards={"image": _IMAGES}, variant=None)]


def _files() -> list[Path]:
    return [_CAPTIONS, *map(layout.REPORT.with_name, _IMAGES)]


def _read() -> Record:
    """The caption of each figure that has something to show, by the figure's name."""
    return {"figures": storage.read_record(_CAPTIONS, "figures")["figures"]}


_OUTPUTS = {"captions": str(_CAPTIONS), "images": "results/report/{image}"}
SUMMARY = Summary(
    summary_step(figures, place="summary", outputs=_OUTPUTS, megabytes=600),
    figures,
    _jobs,
    files=_files,
    read=_read,
)
