"""The wandering search's steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import PlannedSegment, Planner, Search
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import offsets, results
from py5vec.campaign.steps.pages import page_step, write_search_page
from py5vec.campaign.steps.reading import LIMIT_SETTINGS, limit_options
from py5vec.model.times import DAY
from py5vec.results.layout import Rows
from py5vec.searches.wandering.table import PATHS, TABLE
from py5vec.storage import Record

_MAPS_HELD = 4  # at once: the map, a copy with paths taken out, its scores, and a passing copy


@step(
    outputs={
        "result": "results/pulsars/{pulsar}/wandering.json",
        "path": "results/pulsars/{pulsar}/wandering_path.csv",
        "maps": "results/pulsars/{pulsar}/wandering_map.h5",
        "tracks": "results/pulsars/{pulsar}/wandering_tracks.csv",
        "limits": "results/pulsars/{pulsar}/wandering_limits.csv",
    },
    settings=["wandering", "narrowband.delta", "narrowband.frequency", *LIMIT_SETTINGS],
    optional=results.OPTIONAL,
    revision=6,
    megabytes=900,
    unpacking=4,
    minutes=15,
    imports=[
        "finufft",
        "h5py",
        "lal",
        "py5vec.searches.wandering.search",
        "py5vec.scan.paths.kernel",
    ],
)
def wandering(job: Job) -> None:
    from py5vec.reporting.table import write_columns
    from py5vec.searches.wandering.search import wandering_search

    options = job.settings["wandering"] | job.settings["narrowband"] | limit_options(job)
    result = wandering_search(
        job.pulsar,
        offsets.read_spectra(job),
        lines=job.settings["lines"],
        glitches=job.settings["glitches"],
        **options,
    )
    write_columns(result.path, job.output("path"))
    write_columns(result.tracks, job.output("tracks"))
    write_columns(result.limits, job.output("limits"))
    shown = result.attributes("path", "offsets", "two_f", "tracks", "limits")
    storage.write_tree(job.output("maps"), "figures", shown, job.provenance)
    results.write_result(job, result, {PATHS.name: result.path_rows})


@page_step("wandering", ["path", "limits"])
def wandering_page(job: Job) -> None:
    write_search_page(job, SEARCH, [TABLE, PATHS])


def _size(segments: Sequence[PlannedSegment], settings: Record) -> tuple[int, int]:
    from py5vec.searches.wandering.stretches import require_size

    no_spin_down = settings["narrowband"] | {"spin_down": 0, "second_spin_down": 0}
    steady = settings | {"narrowband": no_spin_down}
    width = max(grid.widths[0] for grid in offsets.grids(segments, steady))
    span = max(seen.end for seen in segments) - min(seen.start for seen in segments)
    length = settings["wandering"]["coherence_days"] * DAY
    return require_size(span, length, width, segments[0].pulsar.name)


def _preview(segments: Sequence[PlannedSegment], settings: Record) -> str:
    rows, half = _size(segments, settings)
    return f"wandering: {rows:,} stretches of {2 * half + 1:,} frequencies."


def _contents(folder: Path, tables: Mapping[str, Rows]) -> Record:
    shown = storage.read_tree(folder / "wandering_map.h5", "figures")
    return {"path_rows": tables[PATHS.name], **shown}


def _plan(pulsar: Planner) -> None:
    spectra, data = offsets.add_spectra(pulsar)
    megabytes = 0.0
    if segments := pulsar.seen(*offsets.wants(pulsar.pulsar, pulsar.settings)):
        rows, half = _size(segments, pulsar.settings)
        map_megabytes = 4e-6 * rows * 2 * half
        megabytes = _MAPS_HELD * map_megabytes / 3  # a job is given three times what it writes
    own = pulsar.lines() | {"glitches": data.glitches}
    result = pulsar.add_result(
        wandering, [spectra], own, sizes=[sum(data.sizes)], written_mb=megabytes
    )
    pulsar.add_page(wandering_page, [result], {})


SEARCH = Search(
    TABLE.title, [TABLE, PATHS], _plan, wants=offsets.wants, preview=_preview, contents=_contents
)
