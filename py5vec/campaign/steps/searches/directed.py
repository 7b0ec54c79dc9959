"""The directed search's steps. What the planner calls a `band` is here a batch of 1 Hz.

Its series would take terabytes, so each job heterodynes the cells that it needs and stores none.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import Planner, RawData, Search, Sources
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import raw, source_settings
from py5vec.campaign.steps.candidate_files import write_files
from py5vec.campaign.steps.pages import page_step, read_result, write_search_page
from py5vec.campaign.steps.reading import PRIOR_SETTINGS
from py5vec.campaign.steps.source_settings import as_varied, source_of
from py5vec.candidates.known_lines import known_lines
from py5vec.errors import InputError, warn
from py5vec.inference.priors import Prior
from py5vec.model import unreal
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.reporting.candidate_details import details_of
from py5vec.reporting.section import SURVIVORS
from py5vec.results.layout import Rows
from py5vec.searches.directed import division, stored
from py5vec.searches.directed.budget import choose_setups
from py5vec.searches.directed.candidate_count import seconds_below_the_threshold
from py5vec.searches.directed.cell import HARMONIC, Cell, Reader
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.setups import Setups, setup_of
from py5vec.searches.directed.source import Source
from py5vec.searches.directed.swept import FailedCell, SweptCell, sweep_or_fail
from py5vec.searches.directed.table import BANDS, OUTLIERS, PATHS, SETUP, TABLE
from py5vec.searches.directed.variants import extension_for, widths_of
from py5vec.searches.result import SEPARATOR
from py5vec.storage import Record

if TYPE_CHECKING:
    from py5vec.searches.directed.batch import FollowedBatch

log = logging.getLogger(__name__)

_BATCH = "sources/{source}/{band}"
_OF_A_SWEEP = ("setup", "signal")  # its settings, beside its cells and its data
_FURTHER_BLOCKS = ("variants", "published")  # of a source, which change none of its own results
_MEGABYTES = 2000
_SLOW_NODE = 3  # times the expected time, which a job asks for
_MINUTES_A_CELL = 2  # to follow up its outliers, if it is full of lines
_MINUTES_A_SEGMENT = 0.5
_MOST_LOUD_CELLS = 300  # of a batch's sky, for which time is asked. A line is loud in few places
_MINUTES_A_SIGNAL = 1.0  # that is injected anywhere in the sky
_HELD_A_BYTE = 2  # of memory, for each that a cell keeps on the disk
_IMPORTS = ["finufft", "h5py", "lalpulsar", "scipy.interpolate", "py5vec.loading"]


def _setup(job: Job) -> Setup:
    return stored.read_setup(job.target, job.settings["setup"])


def _setups(job: Job, source: Source) -> Setups:
    if "setups" not in job.settings:
        return {source.frequency: _setup(job)}
    pairs = job.settings["setups"]
    return {(low, high): stored.read_setup(job.target, record) for (low, high), record in pairs}


def _reader(job: Job, batches: Sequence[Sequence[float]] = ((0, 0),)) -> Reader:
    """Of a job's one batch, or of any of the `batches` whose files it has."""

    def read(model: Pulsar, half_width: float) -> Sequence[CorrectedSeries]:
        frequency = HARMONIC * model.value("F0")
        number = sum(low < frequency for low, _ in batches) - 1
        series = raw.reader(job, number)(model, half_width)
        if not job.settings["signal"]:
            return series
        from py5vec.simulation.sources import with_signal

        warn(unreal.INJECTED)
        setup, signal = _setup(job), job.settings["signal"]
        return [with_signal(one, model, setup, signal) for one in series]

    return read


def _provenance(job: Job) -> Record:
    """With the digest of its list of files. The list itself would dwarf each of many products."""
    return job.provenance | {"settings": job.settings}


@step(
    place=f"{_BATCH}/{{part}}",
    outputs={"cells": f"results/{_BATCH}/sweep/{{part}}.h5"},
    megabytes=_MEGABYTES,
    minutes=10,
    imports=[*_IMPORTS, "py5vec.scan.sums.sweep"],
    excerpts=raw.own_bands,
)
def directed_sweep(job: Job) -> None:
    setup, read, records = _setup(job), _reader(job), []
    for record in job.settings["cells"]:
        cell = stored.read_cell(setup, record)
        found = sweep_or_fail(cell, read)
        if isinstance(found, FailedCell):
            warn(found.reason)
        records.append(stored.sweep_record(cell, found))
        log.info(f"{len(records)} of {len(job.settings['cells'])} cells searched")
    storage.write_tree(job.output("cells"), "cells", records, _provenance(job))


def _read_cells(job: Job) -> list[SweptCell | FailedCell]:
    """In the order of `cells_of`, whichever jobs had them."""
    setup = _setup(job)
    records = [one for path in job.paths("cells") for one in storage.read_tree(path, "cells")]
    records.sort(key=lambda one: list(stored.read_cell(setup, one["ranges"]).box.ranges.values()))
    return [stored.read_sweep(setup, one) for one in records]


@step(
    place=_BATCH,
    outputs={"block": f"results/{_BATCH}/outliers.json"},
    settings=["seed", *PRIOR_SETTINGS],
    revision=4,
    megabytes=_MEGABYTES,
    minutes=10,
    imports=[*_IMPORTS, "py5vec.searches.directed.batch"],
    excerpts=raw.own_bands,
)
def directed_outliers(job: Job) -> None:
    from py5vec.searches.directed.batch import follow_batch
    from py5vec.searches.directed.outliers.following import FollowUp

    given = job.settings
    prior = Prior.from_settings(given["inference"])
    lines = known_lines(given["lines"])
    follow_up = FollowUp(_reader(job), tuple(given["widths"]), lines, prior, job.seed)
    batch = follow_batch(tuple(given["frequency"]), _read_cells(job), follow_up)
    record = {"block": stored.as_record(batch), "provenance": _provenance(job)}
    storage.write_record(job.output("block"), "outliers", record)


@step(
    place="sources/{source}",
    outputs={
        "result": "results/sources/{source}/directed.json",
        "details": f"results/sources/{{source}}/{SURVIVORS}",
    },
    settings=["seed", *PRIOR_SETTINGS],
    optional=["injections"],
    revision=4,
    megabytes=_MEGABYTES,
    minutes=60,
    imports=["py5vec.searches.directed.search"],
    excerpts=raw.own_bands,
)
def directed(job: Job) -> None:
    from py5vec.campaign.steps.results import write_result
    from py5vec.searches.directed.search import summarise

    given = job.settings
    batches = [_read_batch(job, path) for path in job.paths("block")]
    source = as_varied(source_of(job.target.name, given["source"]), given)
    result = summarise(
        source,
        _setups(job, source),
        batches,
        _reader(job, [batch.frequency for batch in batches]),
        prior=Prior.from_settings(given["inference"]),
        seed=given["seed"],
    )
    job.output("details").mkdir(parents=True, exist_ok=True)
    pairs = zip(result.outlier_rows, result.outliers, strict=True)
    outlier_rows = [_with_files(job, row, outlier.details) for row, outlier in pairs]
    tables = {BANDS.name: result.band_rows, OUTLIERS.name: outlier_rows}
    tables |= {PATHS.name: result.path_rows, SETUP.name: result.setup_rows}
    write_result(job, result, tables, own_warnings=list(tables))


def _read_batch(job: Job, path: Path) -> "FollowedBatch":
    from py5vec.searches.directed.batch import FollowedBatch

    record = storage.read_record(path, "outliers")
    if record["provenance"]["revision"] != directed_outliers.revision:
        raise InputError(
            f"{job.target.name}: an earlier release followed up its outliers, and its data are out "
            "of reach. Supply them again."
        )
    batch: FollowedBatch = stored.from_record(FollowedBatch, record["block"])
    return batch


def _with_files(job: Job, row: Record, details: Record | None) -> Record:
    """Only a signal or an unexplained candidate has `details`."""
    if not details:
        return row
    stem = job.output("details") / f"outlier_{row['outlier']}"
    warnings = list(filter(None, row["warnings"].split(SEPARATOR)))
    return write_files(stem, row, details, {"fingerprint": job.fingerprint, "warnings": warnings})


@page_step("directed", ["limits", "reach", "sky", "paths"], of_sources=True, has_survivors=True)
def directed_page(job: Job) -> None:
    from py5vec.reporting.candidate_page import write_candidate

    job.output("survivors").mkdir(parents=True, exist_ok=True)
    back = {f"All of {job.target.name}": f"../{job.output('page').name}"}
    for outlier in read_result(job)["tables"][OUTLIERS.name]:
        if "files" in outlier:
            name = f"{job.target.name}, outlier {outlier['outlier']}"
            write_candidate(job.output("page"), OUTLIERS, outlier, name=name, back=back)
    write_search_page(job, SEARCH, [TABLE, OUTLIERS])


def _contents(folder: Path, tables: Mapping[str, Rows]) -> Record:
    return {
        "band_rows": tables[BANDS.name],
        "outlier_rows": tables[OUTLIERS.name],
        "path_rows": tables[PATHS.name],
        "setup_rows": tables[SETUP.name],
        "outlier_details": tuple(details_of(folder, row) for row in tables[OUTLIERS.name]),
    }


@dataclass(frozen=True)
class _PlannedBatch:
    """Its own `cells`, and the keys of their `sweeps` and of its `follow_up`. That job has the
    `settings`, and also reads the sweeps of the variants that it `uses`."""

    cells: list[Cell]
    sweeps: list[str]
    follow_up: str
    settings: Record
    uses: tuple[str, ...] = ()


def _plan(planner: Planner) -> None:
    if "variant" in planner.settings:
        _plan_variant(planner)
        return
    keys = planner.settings["sources"][planner.name]
    source = source_of(planner.name, keys)
    setups = choose_setups(source, *planner.span, planner.stretches, len(planner.settings["data"]))
    signal = keys.get("inject")
    if planner.settings["inject"] and not signal:
        planner.notes.append(f"{source.name}: `inject` is for the pulsars, and was not added here.")

    batches = planner.bands
    planned = [_plan_batch(batch, source, setups, signal) for batch in batches]
    followed = [one.follow_up for one in planned]
    settings = {key: planned[0].settings[key] for key in _OF_A_SWEEP}
    settings["source"] = {key: keys[key] for key in keys if key not in _FURTHER_BLOCKS}
    if len(setups) > 1:
        settings["setups"] = [(ends, stored.setup_record(one)) for ends, one in setups.items()]
    planner.planned.update(batches=planned, settings=settings, notes=planner.notes)
    if planner.settings["injections"]:  # which go into the data of whichever band is the worst
        data = planner.raw_data(batches)
        followed, settings = followed + data.needs, settings | data.settings
    _plan_result(planner, planned, followed, settings)


def _plan_result(
    planner: Planner, batches: Sequence[_PlannedBatch], needs: Sequence[str], settings: Record
) -> None:
    """And its page. The `batches` are the source's own, whose cells in the sky may be very many."""
    of_sky = [cell for batch in batches for cell in batch.cells if cell.setup.sky]
    asked: Record = {"megabytes": sum(cell.stored_bytes for cell in of_sky) / 1e6}
    if of_sky and planner.settings["injections"]:
        asked["minutes"] = _MINUTES_A_SIGNAL * planner.settings["injections"]["count"]
    planner.add_page(directed_page, [planner.add_result(directed, needs, settings, **asked)], {})


def _plan_batch(
    planner: Planner, source: Source, setups: Setups, signal: Record | None
) -> _PlannedBatch:
    frequency, data = (planner.band.low, planner.band.high), planner.raw_data([planner])
    setup = setup_of(setups, frequency)
    common = {"setup": stored.setup_record(setup), "signal": signal}
    cells = division.cells_of(source, setup, frequency)
    sweeps = _plan_sweeps(planner, cells, common, data, source.job_hours)
    settings = common | data.settings | planner.lines()
    settings |= {"frequency": frequency, "widths": source.widths(frequency)}
    follow_up = _plan_follow_up(planner, cells, [*sweeps, *data.needs], settings)
    return _PlannedBatch(cells, sweeps, follow_up, settings)


def _plan_sweeps(
    planner: Planner, cells: Sequence[Cell], common: Record, data: RawData, job_hours: float
) -> list[str]:
    detectors, sweeps = len(planner.settings["data"]), []
    for part, share in enumerate(division.in_jobs(cells, detectors, job_hours)):
        settings = common | data.settings | {"cells": [stored.cell_record(cell) for cell in share]}
        seconds = sum(cell.seconds(detectors) + seconds_below_the_threshold(cell) for cell in share)
        minutes = _SLOW_NODE * seconds / 60
        asked: Record = {"minutes": minutes, "megabytes": _further_megabytes(share)}
        asked["kept_bytes"] = sum(cell.stored_bytes for cell in share)
        sweeps.append(planner.add(directed_sweep, data.needs, settings, part=part, **asked))
    return sweeps


def _plan_follow_up(
    planner: Planner, cells: Sequence[Cell], needs: Sequence[str], settings: Record
) -> str:
    # Its quick tests take the longer, the more segments there are.
    setup = cells[0].setup
    loud_cells = min(len(cells), _MOST_LOUD_CELLS) if setup.sky else len(cells)
    minutes = _MINUTES_A_CELL * loud_cells + _MINUTES_A_SEGMENT * len(setup.segments.with_data)
    asked = {"minutes": minutes, "megabytes": _further_megabytes(cells)}
    if setup.sky:
        asked["megabytes"] += _HELD_A_BYTE * sum(cell.stored_bytes for cell in cells) / 1e6
    return planner.add(directed_outliers, needs, settings, **asked)


def _plan_variant(planner: Planner) -> None:
    """It has the set-up of its source, and as many of the jobs before it as serve."""
    before, name = planner.planned_before, planner.settings["variant"]
    if "" not in before:
        raise InputError(f"{planner.name}: its variants need the source itself, which has failed.")
    planner.notes += before[""]["notes"]
    keys = planner.settings["sources"][planner.name]
    variant, planned = source_of(planner.name, keys).variant(name), []
    for number, batch in enumerate(planner.bands):
        earlier = {other: notes["batches"][number] for other, notes in before.items()}
        planned.append(_extend_batch(batch, variant, earlier))
    planner.planned.update(batches=planned)
    settings = before[""]["settings"] | {"variant": name}
    settings["source"] = settings["source"] | {"variants": {name: keys["variants"][name]}}
    followed = [one.follow_up for one in planned]
    _plan_result(planner, before[""]["batches"], followed, settings)


def _extend_batch(
    planner: Planner, variant: Source, earlier: Mapping[str, _PlannedBatch]
) -> _PlannedBatch:
    """`earlier` are by variant, and the source's own is under ""."""
    of_source, of_variants = earlier[""], {name: earlier[name].cells for name in earlier if name}
    extension = extension_for(variant, of_source.cells, of_variants)
    uses = extension.used_by(planner.settings["variant"])
    if alike := [one for one in earlier.values() if one.uses == uses]:
        return replace(alike[0], cells=[], sweeps=[])
    data, common = (
        planner.raw_data([planner]),
        {key: of_source.settings[key] for key in _OF_A_SWEEP},
    )
    own_sweeps = _plan_sweeps(planner, extension.own, common, data, variant.job_hours)
    used = [earlier[name] for name in ("", *extension.borrowed)]
    cells = [*(cell for one in used for cell in one.cells), *extension.own]
    needs = [*(key for one in used for key in one.sweeps), *own_sweeps, *data.needs]
    settings = of_source.settings | data.settings | {"widths": widths_of(cells)}
    follow_up = _plan_follow_up(planner, cells, needs, settings)
    return _PlannedBatch(extension.own, own_sweeps, follow_up, settings, uses)


def _further_megabytes(cells: Sequence[Cell]) -> float:
    return _MEGABYTES * max(0.0, max(cell.memory for cell in cells) - 1)


SEARCH = Search(
    TABLE.title,
    [TABLE, BANDS, OUTLIERS, PATHS, SETUP],
    _plan,
    check=source_settings.check_sources,
    preview=source_settings.preview,
    sources=Sources(
        "sources",
        source_settings.read_targets,
        source_settings.frequencies_met,
        source_settings.variants_of,
        source_settings.total,
    ),
    contents=_contents,
)
