"""The narrowband search's steps."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import PlannedSegment, Planner, Search
from py5vec.campaign.jobs.step import Excerpt, step
from py5vec.campaign.steps import offsets, results
from py5vec.campaign.steps.pages import page_step, write_search_page
from py5vec.campaign.steps.reading import LIMIT_SETTINGS, limit_options
from py5vec.candidates.known_lines import known_lines
from py5vec.reporting.candidate_details import candidate_details
from py5vec.results.layout import Rows
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.scan.box import as_array, from_array
from py5vec.searches.narrowband.orbits import orbit_grid, orbit_ranges
from py5vec.searches.narrowband.sub_bands import (
    SECONDS_A_TEMPLATE,
    SegmentScan,
    count_templates,
    segment_scans,
)
from py5vec.searches.narrowband.table import OUTLIERS, TABLE
from py5vec.spectra.band import Band, read_bands, write_bands
from py5vec.storage import Record

MAX_JOBS = 2000


def _scans(bands: Sequence[Band], settings: Record) -> list[SegmentScan]:
    return segment_scans(bands, offsets.widths(settings), settings.get("orbit"))


def _write_shares(whole: Path, path: Path, shares: Sequence[Record]) -> None:
    """The spectra, cut to the frequencies that some sweeps read. Each share is a job's settings."""
    from py5vec.searches.narrowband.sweep import frequencies_read

    cut = []
    for band, grid, orbits in _scans(read_bands(whole), shares[0]):
        ranges = [frequencies_read(band, grid, one["part"], one["parts"]) for one in shares]
        spread = orbits.spread if orbits else 0.0
        cut.append(band.cut(np.min(ranges) - spread, np.max(ranges) + spread))
    write_bands(path, cut, storage.read_header(whole)["provenance"])


def _its_share(job: Job) -> dict[str, Excerpt]:
    return dict.fromkeys(job.inputs["spectra"], Excerpt(_write_shares, [job.settings]))


@step(
    place="pulsars/{pulsar}/sweep/{part}",
    outputs={"peaks": "results/pulsars/{pulsar}/sweep/{part}.h5"},
    settings=offsets.SETTINGS,
    megabytes=700,
    unpacking=2,
    minutes=15,
    imports=["h5py", "lal", "pyfftw", "scipy.fft", "py5vec.searches.narrowband.sweep"],
    excerpts=_its_share,
)
def sweep(job: Job) -> None:
    from py5vec.searches.narrowband.sweep import sweep_orbits

    share = job.settings["part"], job.settings["parts"]
    found = [sweep_orbits(*one, *share) for one in _scans(offsets.read_spectra(job), job.settings)]
    peaks = [{"two_f": one.two_f, "steps": as_array(one.templates, one.templates)} for one in found]
    storage.write_tree(job.output("peaks"), "peaks", peaks, job.provenance)


@step(
    outputs={
        "result": "results/pulsars/{pulsar}/narrowband.json",
        "details": "results/pulsars/{pulsar}/narrowband",
    },
    settings=[*offsets.SETTINGS, *LIMIT_SETTINGS],
    optional=results.OPTIONAL,
    revision=6,
    megabytes=900,
    unpacking=2,
    minutes=15,
    imports=["py5vec.searches.narrowband.search"],
)
def narrowband(job: Job) -> None:
    from py5vec.inference.sample_file import write_result
    from py5vec.reporting.table import write_columns
    from py5vec.scan.sums.loudest import LoudestInBins
    from py5vec.searches.narrowband.search import summarise

    folder, scans = job.output("details"), _scans(offsets.read_spectra(job), job.settings)
    names = (*SPIN_NAMES, "orbit") if job.settings.get("orbit") else SPIN_NAMES
    peaks = []
    for parts in zip(*(storage.read_tree(one, "peaks") for one in job.paths("peaks")), strict=True):
        two_f, steps = (np.concatenate([one[key] for one in parts]) for key in ("two_f", "steps"))
        peaks.append(LoudestInBins(np.arange(len(two_f)), two_f, from_array(steps, names)))
    lines = known_lines(job.settings["lines"])
    options = limit_options(job) | {"glitches": job.settings["glitches"]}
    result = summarise(job.pulsar, scans, peaks, lines, **options)
    write_columns(result.sub_bands, folder / "sub_bands.csv")
    for row, outlier, samples in zip(
        result.outlier_rows, result.outliers, result.samples, strict=True
    ):
        name = f"outlier_{row['outlier']}"
        if outlier.verdict.may_be_a_star or not outlier.vetoed:
            storage.write_text(folder / f"{name}.par", outlier.par)
        if samples:
            write_result(
                folder / f"{name}_result.json", samples, name, row["ln_bayes"], job.provenance
            )
    shown = {"sub_bands": dict(result.sub_bands), "outliers": result.outlier_views}
    storage.write_tree(folder / "figures.h5", "figures", shown, job.provenance)
    results.write_result(job, result, {OUTLIERS.name: result.outlier_rows})


@page_step("narrowband", ["band", "outliers"])
def narrowband_page(job: Job) -> None:
    write_search_page(job, SEARCH, [TABLE, OUTLIERS])


def _work(segments: Sequence[PlannedSegment], settings: Record) -> tuple[int, float]:
    """The templates; and the work, in which resampling for an orbit counts as some more of them."""
    grids, given, orbits = offsets.grids(segments, settings), settings["narrowband"]["orbit"], []
    for seen, grid in zip(segments, grids, strict=True):
        middle = (seen.start + seen.end) / 2
        orbits.append(orbit_grid(seen.pulsar, settings["harmonic"], middle, seen.held, grid, given))
    templates = count_templates(grids, orbits, segments[0].pulsar.name)
    resampling = sum(
        one.resampling_work(grid) for one, grid in zip(orbits, grids, strict=True) if one
    )
    return templates, templates + resampling


def _jobs(work: float, settings: Record) -> int:
    return min(MAX_JOBS, max(1, math.ceil(work / settings["narrowband"]["templates_per_job"])))


def _preview(segments: Sequence[PlannedSegment], settings: Record) -> str:
    templates, work = _work(segments, settings)
    seconds = 2 + work * SECONDS_A_TEMPLATE
    cost = f"{seconds:.0f} core-seconds" if seconds < 1000 else f"{seconds / 3600:.2g} core-hours"
    return f"narrowband: {templates:.3g} templates, in about {cost}."


def _contents(folder: Path, tables: Mapping[str, Rows]) -> Record:
    shown = storage.read_tree(folder / "narrowband/figures.h5", "figures")
    rows = tables[OUTLIERS.name]
    details = [candidate_details(folder / f"narrowband/outlier_{row['outlier']}") for row in rows]
    return {
        "outlier_rows": rows,
        "samples": tuple(one["samples"] or {} for one in details),
        "sub_bands": shown["sub_bands"],
        "outlier_views": shown["outliers"],
        "pars": tuple(one["par"] for one in details),
    }


def _plan(pulsar: Planner) -> None:
    settings, (spectra, data) = pulsar.settings, offsets.add_spectra(pulsar)
    if segments := pulsar.seen(*offsets.wants(pulsar.pulsar, settings)):
        parts = _jobs(_work(segments, settings)[1], settings)
    else:
        parts = max(1, pulsar.count_earlier(sweep))
    size, orbit = [sum(data.sizes)], {}
    if given := settings["narrowband"]["orbit"]:
        orbit_ranges(pulsar.pulsar, given)  # which raises any fault now
        orbit = {"orbit": given}
    swept = [
        pulsar.add(sweep, [spectra], {"part": part, "parts": parts} | orbit, sizes=size, part=part)
        for part in range(parts)
    ]
    given = pulsar.lines() | {"glitches": data.glitches} | orbit
    result = pulsar.add_result(narrowband, [spectra, *swept], given, sizes=size)
    pulsar.add_page(narrowband_page, [result], {})


SEARCH = Search(
    TABLE.title, [TABLE, OUTLIERS], _plan, wants=offsets.wants, preview=_preview, contents=_contents
)
