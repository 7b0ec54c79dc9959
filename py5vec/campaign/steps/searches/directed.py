"""The directed search's steps. A band of the planner is one of its blocks.

Its series would take terabytes, so each job heterodynes the cells that it needs and stores none.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import Planner, Search, Seen, Sources, Stretches
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import raw
from py5vec.campaign.steps.candidate_files import write_files
from py5vec.campaign.steps.pages import page_step, read_result, write_page
from py5vec.campaign.steps.reading import PRIOR_SETTINGS
from py5vec.candidates.known_lines import known_lines
from py5vec.errors import InputError, warn
from py5vec.inference.priors import Prior
from py5vec.model import intervals, unreal
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.target import FrequencyBand, Target
from py5vec.reporting.captions import Captioned
from py5vec.reporting.section import SURVIVORS
from py5vec.searches.directed import cells
from py5vec.searches.directed.cells import Cell, Setup
from py5vec.searches.directed.ranges import OrbitRanges, Ranges
from py5vec.searches.directed.source import Source
from py5vec.searches.directed.swept import Failure, Reader, Summary, Swept, sweep_or_fail
from py5vec.searches.directed.table import BANDS, OUTLIERS, PATHS, TABLE
from py5vec.searches.result import SEPARATOR
from py5vec.storage import Record

log = logging.getLogger(__name__)

_BLOCK = "sources/{source}/{band}"
_MEGABYTES = 2000
_SLOW_NODE = 3  # times the expected time, which a job asks for
_MINUTES_A_CELL = 2  # to follow up its outliers, if it is full of lines
_MINUTES_A_SEGMENT = 0.5
_IMPORTS = ["finufft", "h5py", "lalpulsar", "scipy.interpolate", "py5vec.loading"]


def _source(name: str, block: Record) -> Source:
    return Source(name=name, **{key: value for key, value in block.items() if key != "inject"})


def _setup(job: Job) -> Setup:
    record = _with_orbit(job.settings["setup"])
    record["stretches"] = tuple(map(tuple, record.get("stretches", ())))
    return Setup(job.target, **record)


def _setup_record(setup: Setup) -> Record:
    """The inverse of `_setup`. A sweep's fingerprint has `stretches` only if there are some."""
    record = asdict(setup)
    del record["target"]
    if not setup.stretches:
        del record["stretches"]
    return record


def _cell(setup: Setup, record: Record) -> Cell:
    return Cell(setup, Ranges(**_with_orbit(record)))


def _with_orbit(record: Record) -> Record:
    """Stored fields, of which `orbit` is made whole again."""
    orbit = record["orbit"] and OrbitRanges(**storage.frozen(record["orbit"]))
    return storage.frozen(record) | {"orbit": orbit}


def _reader(job: Job, blocks: Sequence[Sequence[float]] = ((0, 0),)) -> Reader:
    """Of a job's one block, or of any of the `blocks` whose files it has."""

    def read(model: Pulsar, half_width: float) -> Sequence[CorrectedSeries]:
        frequency = cells.HARMONIC * model.value("F0")
        number = sum(low < frequency for low, _ in blocks) - 1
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
    place=f"{_BLOCK}/{{part}}",
    outputs={"cells": f"results/{_BLOCK}/sweep/{{part}}.h5"},
    megabytes=_MEGABYTES,
    minutes=10,
    imports=[*_IMPORTS, "py5vec.searches.directed.sweep"],
    excerpts=raw.own_bands,
)
def directed_sweep(job: Job) -> None:
    setup, read, stored = _setup(job), _reader(job), list[Record]()
    for record in job.settings["cells"]:
        found = sweep_or_fail(_cell(setup, record), read)
        if isinstance(found, Failure):
            warn(found.reason)
            stored.append({"ranges": record, "failure": found.reason})
        else:
            peaks = {"two_f": found.two_f, "templates": found.templates}
            stored.append({"ranges": record, "summary": found.summary.record(), **peaks})
        log.info(f"{len(stored)} of {len(job.settings['cells'])} cells searched")
    storage.write_tree(job.output("cells"), "cells", stored, _provenance(job))


def _read_cells(job: Job) -> list[Swept | Failure]:
    """In the order of `cells_of`, whichever jobs had them."""
    stored = [one for path in job.paths("cells") for one in storage.read_tree(path, "cells")]
    setup, found = _setup(job), list[Swept | Failure]()
    for one in sorted(stored, key=lambda one: _cell(setup, one["ranges"]).ranges.bounds):
        cell = _cell(setup, one["ranges"])
        if "failure" in one:
            found.append(Failure(cell.ranges.frequency, one["failure"]))
        else:
            summary = Summary.from_record(one["summary"])
            found.append(Swept(cell, summary, one["two_f"], one["templates"]))
    return found


@step(
    place=_BLOCK,
    outputs={"block": f"results/{_BLOCK}/outliers.json"},
    settings=["seed", *PRIOR_SETTINGS],
    revision=3,
    megabytes=_MEGABYTES,
    minutes=10,
    imports=[*_IMPORTS, "py5vec.searches.directed.block"],
    excerpts=raw.own_bands,
)
def directed_outliers(job: Job) -> None:
    from py5vec.searches.directed.block import follow_block
    from py5vec.searches.directed.following import FollowUp

    given = job.settings
    prior = Prior.from_settings(given["inference"])
    follow_up = FollowUp(tuple(given["widths"]), known_lines(given["lines"]), prior, job.seed)
    block = follow_block(tuple(given["frequency"]), _read_cells(job), _reader(job), follow_up)
    record = {"block": block.record(), "provenance": _provenance(job)}
    storage.write_record(job.output("block"), "outliers", record)


@step(
    place="sources/{source}",
    outputs={
        "result": "results/sources/{source}/directed.json",
        "details": f"results/sources/{{source}}/{SURVIVORS}",
    },
    settings=["seed", *PRIOR_SETTINGS],
    optional=["injections"],
    revision=3,
    megabytes=_MEGABYTES,
    minutes=60,
    imports=["py5vec.searches.directed.search"],
    excerpts=raw.own_bands,
)
def directed(job: Job) -> None:
    from py5vec.campaign.steps.results import write_result
    from py5vec.searches.directed.block import Block
    from py5vec.searches.directed.search import summarise

    given, paths = job.settings, job.paths("block")
    stored = [storage.read_record(path, "outliers") for path in paths]
    if any(one["provenance"]["revision"] != directed_outliers.revision for one in stored):
        raise InputError(
            f"{job.target.name}: an earlier release followed up its outliers, and its data are out "
            "of reach. Supply them again."
        )
    blocks = [Block.from_record(one["block"]) for one in stored]
    result = summarise(
        _source(job.target.name, given["source"]),
        _setup(job),
        blocks,
        _reader(job, [block.frequency for block in blocks]),
        prior=Prior.from_settings(given["inference"]),
        seed=given["seed"],
    )
    job.output("details").mkdir(parents=True, exist_ok=True)
    pairs = zip(result.outlier_rows, result.outliers, strict=True)
    outlier_rows = [_with_files(job, row, outlier.details) for row, outlier in pairs]
    tables = {BANDS.name: result.band_rows, OUTLIERS.name: outlier_rows}
    write_result(job, result, tables | {PATHS.name: result.path_rows})


def _with_files(job: Job, row: Record, details: Record | None) -> Record:
    """Only a signal or an unexplained candidate has `details`."""
    if not details:
        return row
    stem = job.output("details") / f"outlier_{row['outlier']}"
    warnings = list(filter(None, row["warnings"].split(SEPARATOR)))
    return write_files(stem, row, details, {"fingerprint": job.fingerprint, "warnings": warnings})


@page_step("directed", ["limits", "paths"], of_sources=True, has_survivors=True)
def directed_page(job: Job) -> None:
    from py5vec.reporting.candidate_page import write_candidate
    from py5vec.reporting.source_figures import plot_paths, plot_source

    result = read_result(job)
    row, tables = result["rows"][0], result["tables"]
    job.output("survivors").mkdir(parents=True, exist_ok=True)
    back = {f"All of {job.target.name}": f"../{job.output('page').name}"}
    for outlier in tables[OUTLIERS.name]:
        if "files" in outlier:
            name = f"{job.target.name}, outlier {outlier['outlier']}"
            write_candidate(job.output("page"), OUTLIERS, outlier, name=name, back=back)
    limits = Captioned(
        "limits",
        "Against frequency",
        "Each band's loudest template and its 95% upper limits. The thresholds give a false-alarm "
        "chance of 1% in this source's whole search. A disturbed band's limit holds only away "
        "from its lines.",
    )
    paths = Captioned("paths", "Best paths", "The frequency of each survivor, in each segment.")
    if not tables[PATHS.name]:
        reason = "No outlier survives." if row["wander"] else "Paths are searched with `wander`."
        paths = paths.left_out(reason)
    figures = {
        limits: lambda: plot_source(row, tables[BANDS.name], tables[OUTLIERS.name]),
        paths: lambda: plot_paths(tables[PATHS.name]),
    }
    write_page(job, [TABLE, OUTLIERS], figures)


def _read(blocks: Mapping[str, Record]) -> dict[Target, list[FrequencyBand]]:
    sources = [_source(name, block) for name, block in blocks.items()]
    return {
        one.target: [FrequencyBand(*ends) for ends in cells.cut(one.frequency, cells.BLOCK_WIDTH)]
        for one in sources
    }


def _check(settings: Record) -> None:
    _read(settings["sources"])
    for name, block in settings["sources"].items():
        if "orbit" in block.get("inject", {}) and "orbit" not in block:
            raise InputError(f"sources.{name}.inject has an orbit. Give the source one too.")
        if "inject" in block and "orbit" in block and "orbit" not in block["inject"]:
            raise InputError(f"sources.{name}.inject needs an `orbit`, since the source has one.")
    if settings["inject"] and not settings.get("pulsars"):
        raise InputError(
            "inject is an offset from a timing model, and a source has none. Put it in the "
            "source's own block, with its `frequency`."
        )


def _frequencies_met(
    settings: Record,
    name: str,
    bands: Sequence[FrequencyBand],
    span: tuple[float, float],
    stretches: Stretches,
) -> list[FrequencyBand]:
    source = _source(name, settings["sources"][name])
    setup = Setup.of(source, *span, stretches)
    cells.require_affordable(source, setup, len(settings["data"]))
    met = (cells.frequencies_met(source, setup, (band.low, band.high)) for band in bands)
    return [FrequencyBand(*ends) for ends in met]


def _preview(segments: Sequence[Seen], settings: Record) -> str:
    from py5vec.reporting.source_costs import cost_text
    from py5vec.searches.directed.forecast import forecast, with_other_coherence

    seen = segments[0]
    source = _source(seen.pulsar.name, settings["sources"][seen.pulsar.name])
    if (width := source.frequency[1] - source.frequency[0]) > 2 * seen.held:
        raise InputError(
            f"its heterodyned data hold only {2 * seen.held:.3g} Hz, and the search is {width:.3g} "
            "Hz wide. Narrow it, or use SFTs, SFDB or BSD files, or strain."
        )
    span = min(one.start for one in segments), max(one.end for one in segments)
    stretches = [stretch for one in segments for stretch in one.stretches]
    setup = Setup.of(source, *span, lambda: intervals.merge(stretches))
    given: Any = source, setup, seen.seconds, Prior.from_settings(settings["inference"])
    return cost_text(source, forecast(*given), with_other_coherence(*given))


def _plan(planner: Planner) -> None:
    block = planner.settings["sources"][planner.name]
    source = _source(planner.name, block)
    setup = Setup.of(source, *planner.span, planner.stretches)
    common = {"setup": _setup_record(setup), "signal": block.get("inject")}
    if planner.settings["inject"] and not common["signal"]:
        planner.notes.append(f"{source.name}: `inject` is for the pulsars, and was not added here.")

    bands = planner.bands
    followed = [_plan_block(band, source, setup, common) for band in bands]
    own = common | {"source": block}
    if planner.settings["injections"]:  # which go into the data of whichever band is the worst
        data = planner.raw_data(bands)
        followed, own = followed + data.needs, own | data.settings
    planner.add_page(directed_page, [planner.add_result(directed, followed, own)], {})


def _plan_block(planner: Planner, source: Source, setup: Setup, common: Record) -> str:
    """The key of the job that follows up its outliers."""
    frequency, data = (planner.band.low, planner.band.high), planner.raw_data([planner])
    detectors, own_cells = len(planner.settings["data"]), cells.cells_of(source, setup, frequency)
    swept = []
    for part, share in enumerate(cells.in_jobs(own_cells, detectors, source.job_hours)):
        own = common | data.settings | {"cells": [asdict(cell.ranges) for cell in share]}
        minutes = _SLOW_NODE * sum(cell.seconds(detectors) for cell in share) / 60
        asked: Record = {"minutes": minutes, "megabytes": _further_megabytes(share)}
        swept.append(planner.add(directed_sweep, data.needs, own, part=part, **asked))
    own = common | data.settings | planner.lines()
    own |= {"frequency": frequency, "widths": source.widths(frequency)}
    # Its quick tests take the longer, the more segments there are.
    minutes = _MINUTES_A_CELL * len(own_cells) + _MINUTES_A_SEGMENT * len(setup.tiling.with_data)
    asked = {"minutes": minutes, "megabytes": _further_megabytes(own_cells)}
    return planner.add(directed_outliers, [*swept, *data.needs], own, **asked)


def _further_megabytes(own: Sequence[Cell]) -> float:
    return _MEGABYTES * max(0.0, max(cell.memory for cell in own) - 1)


SEARCH = Search(
    TABLE.title,
    [TABLE, BANDS, OUTLIERS, PATHS],
    _plan,
    check=_check,
    preview=_preview,
    sources=Sources("sources", _read, _frequencies_met),
)
