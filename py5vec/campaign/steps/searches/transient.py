"""The transient search's steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import PlannedSegment, Planner, Search, SeriesNeeded
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import offsets, results
from py5vec.campaign.steps.pages import page_step, write_search_page
from py5vec.campaign.steps.reading import (
    LIMIT_SETTINGS,
    limit_options,
    read_weighted,
    require_detectors,
)
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY
from py5vec.results.layout import Rows
from py5vec.searches.transient.table import TABLE
from py5vec.searches.transient.windows import NO_RANGE, Windows, check_ranges
from py5vec.storage import Record

if TYPE_CHECKING:
    from py5vec.searches.transient.search import TransientResult

_LIMIT_COLUMNS = ("duration_days", "h0_ul95", "h0_glitch_energy")


@step(
    outputs={
        "result": "results/pulsars/{pulsar}/transient.json",
        "limits": "results/pulsars/{pulsar}/transient_limits.csv",
        "maps": "results/pulsars/{pulsar}/transient_maps.h5",
    },
    settings=["transient", *LIMIT_SETTINGS],
    optional=results.OPTIONAL,
    revision=5,
    megabytes=1200,
    unpacking=30,
    minutes=20,
    imports=["h5py", "py5vec.searches.transient.kernels", "py5vec.searches.transient.search"],
)
def transient(job: Job) -> None:
    from py5vec.reporting.table import write_columns

    result = _search(job)
    write_columns(_limit_columns(result.maps), job.output("limits"))
    storage.write_tree(job.output("maps"), "figures", result.thinned_maps, job.provenance)
    results.write_result(job, result)


def _search(job: Job) -> "TransientResult":
    from py5vec.searches.transient.search import TransientResult, transient_search

    data: Sequence[Any]
    if job.paths("spectra"):
        data = offsets.read_spectra(job)
    elif job.paths("series"):
        data = read_weighted(job)
        require_detectors(job, job.paths("series"), {one.series.detector for one in data})
    else:
        row = {
            "pulsar": job.pulsar.name,
            "detectors": job.settings["detectors"],
            "status": "skipped",
            "reason": NO_RANGE,
        }
        return TransientResult(TABLE.rows([row]), ())
    options = job.settings["transient"] | limit_options(job)
    for name in ("offsets", "glitches", "lines"):
        options[name] = job.settings[name]
    return transient_search(job.pulsar, data, **options)


def _limit_columns(maps: Sequence[Mapping[str, Any]]) -> Record:
    """The limits against duration, of one range after another."""
    columns: Record = {name: [] for name in ("range", *_LIMIT_COLUMNS)}
    for number, whole in enumerate(maps):
        limits = whole["limits"]
        columns["range"] += [number] * len(limits["duration_days"])
        for name in _LIMIT_COLUMNS:
            columns[name] += list(limits[name])
    return columns


@page_step("transient", ["windows"])
def transient_page(job: Job) -> None:
    write_search_page(job, SEARCH, [TABLE])


def _check(settings: Record) -> None:
    given = settings["transient"]
    check_ranges(given["start"], given["duration"], given["window"])
    first, last = np.multiply(given["start"] or (-1, 1), DAY)  # by default, round a glitch
    shortest, longest = np.multiply(given["duration"], DAY)
    Windows(first, last, shortest, longest, given["window"]).block  # noqa: B018  refuses too many


def _wants(pulsar: Pulsar, settings: Record) -> list[SeriesNeeded]:
    return offsets.wants(pulsar, settings) if settings["transient"]["offsets"] else [SeriesNeeded()]


def _preview(segments: Sequence[PlannedSegment], settings: Record) -> None:
    if settings["transient"]["offsets"]:
        offsets.grids(segments, settings)


def _contents(folder: Path, tables: Mapping[str, Rows]) -> Record:
    return {"thinned_maps": storage.read_tree(folder / "transient_maps.h5", "figures")}


def _plan(pulsar: Planner) -> None:
    given = pulsar.settings["transient"]
    (want,) = _wants(pulsar.pulsar, pulsar.settings)
    own: Record = {
        "offsets": False,
        "glitches": pulsar.glitches(want),
        "detectors": pulsar.sets[-1],
    }
    if not (own["glitches"] or pulsar.pulsar.glitches or given["start"]):
        result = pulsar.add_result(transient, [], own)
    elif given["offsets"]:
        offsets.grids(pulsar.seen(want) or [], pulsar.settings)
        spectra, data = offsets.add_spectra(pulsar)
        own |= {"offsets": offsets.widths(pulsar.settings)} | pulsar.lines()
        result = pulsar.add_result(transient, [spectra], own, sizes=[sum(data.sizes) // 10])
    else:
        data = pulsar.data()
        own |= {"required": data.required} | pulsar.lines()
        needs = [*data.series, *data.vectors]
        result = pulsar.add_result(transient, needs, own, sizes=data.sizes)
    pulsar.add_page(transient_page, [result], {})


SEARCH = Search(TABLE.title, [TABLE], _plan, _check, _wants, _preview, contents=_contents)
