"""The narrowband search's steps."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import Planner, Search, Seen
from py5vec.campaign.jobs.step import Excerpt, step
from py5vec.campaign.steps import offsets, results
from py5vec.campaign.steps.pages import page_step, read_result, write_page
from py5vec.campaign.steps.reading import LIMIT_SETTINGS, limit_options
from py5vec.candidates.known_lines import known_lines
from py5vec.reporting.captions import Captioned
from py5vec.scan.grid import Grid, grid_of
from py5vec.searches.narrowband.orbits import OrbitGrid, orbit_grid, orbit_grids, orbit_ranges
from py5vec.searches.narrowband.sub_bands import SECONDS_A_TEMPLATE, count_templates
from py5vec.searches.narrowband.table import OUTLIERS, TABLE
from py5vec.spectra.band import Band, read_bands, write_bands
from py5vec.storage import Record

MAX_JOBS = 2000


def _searched(job: Job) -> tuple[list[Band], list[Grid], list[OrbitGrid | None]]:
    bands = offsets.read_spectra(job)
    grids = [grid_of(band, offsets.widths(job.settings)) for band in bands]
    return bands, grids, orbit_grids(bands, grids, job.settings.get("orbit"))


def _write_shares(whole: Path, path: Path, shares: Sequence[Record]) -> None:
    """The spectra, cut to the frequencies that some sweeps read. Each share is a job's settings."""
    from py5vec.searches.narrowband.sweep import frequencies_read

    cut = []
    for band in read_bands(whole):
        grid = grid_of(band, offsets.widths(shares[0]))
        ranges = [frequencies_read(band, grid, one["part"], one["parts"]) for one in shares]
        (orbits,) = orbit_grids([band], [grid], shares[0].get("orbit"))
        spread = orbits.spread if orbits else 0.0
        cut.append(band.cut(np.min(ranges) - spread, np.max(ranges) + spread))
    write_bands(path, cut, storage.read_header(whole)["provenance"])


def _own_share(job: Job) -> dict[str, Excerpt]:
    return dict.fromkeys(job.inputs["spectra"], Excerpt(_write_shares, [job.settings]))


@step(
    place="pulsars/{pulsar}/sweep/{part}",
    outputs={"peaks": "results/pulsars/{pulsar}/sweep/{part}.h5"},
    settings=offsets.SETTINGS,
    megabytes=700,
    unpacking=2,
    minutes=15,
    imports=["h5py", "lal", "pyfftw", "scipy.fft", "py5vec.searches.narrowband.sweep"],
    excerpts=_own_share,
)
def sweep(job: Job) -> None:
    from py5vec.searches.narrowband.sweep import sweep_orbits

    share = job.settings["part"], job.settings["parts"]
    peaks = [vars(sweep_orbits(*segment, *share)) for segment in zip(*_searched(job), strict=True)]
    storage.write_tree(job.output("peaks"), "peaks", peaks, job.provenance)


@step(
    outputs={
        "result": "results/pulsars/{pulsar}/narrowband.json",
        "details": "results/pulsars/{pulsar}/narrowband",
    },
    settings=[*offsets.SETTINGS, *LIMIT_SETTINGS],
    optional=results.OPTIONAL,
    revision=5,
    megabytes=900,
    unpacking=2,
    minutes=15,
    imports=["py5vec.searches.narrowband.search"],
)
def narrowband(job: Job) -> None:
    from py5vec.inference.sample_file import write_result
    from py5vec.reporting.table import write_columns
    from py5vec.searches.narrowband.search import summarise
    from py5vec.searches.narrowband.sweep import Peaks
    from py5vec.searches.narrowband.views import views

    folder, (bands, grids, orbits) = job.output("details"), _searched(job)
    peaks = [
        Peaks(*(np.concatenate([part[name] for part in parts]) for name in ("two_f", "steps")))
        for parts in zip(
            *(storage.read_tree(path, "peaks") for path in job.paths("peaks")), strict=True
        )
    ]
    lines = known_lines(job.settings["lines"])
    options = limit_options(job) | {"glitches": job.settings["glitches"]}
    result = summarise(job.pulsar, bands, grids, orbits, peaks, lines, **options)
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
    storage.write_tree(folder / "figures.h5", "figures", views(result), job.provenance)
    results.write_result(job, result, {OUTLIERS.name: result.outlier_rows})


@page_step("narrowband", ["band", "outliers"])
def narrowband_page(job: Job) -> None:
    from py5vec.reporting.offset_figures import plot_band, plot_outliers

    shown = storage.read_tree(job.paths("details")[0] / "figures.h5", "figures")
    band = Captioned(
        "band",
        "The band",
        "The loudest 2F and the 95% upper limit in each sub-band. The dashed line is the "
        "threshold, for a false-alarm chance of 1% in this pulsar's whole search.",
    )
    drawn = len(shown["outliers"])
    listed = len(read_result(job)["tables"][OUTLIERS.name])
    which = "each outlier" if drawn == listed else f"{drawn} of the {listed} outliers"
    outliers = Captioned(
        "outliers",
        "Outliers",
        f"For {which}, with any that survive first: 2F round it, its growth with the data, and "
        "the amplitude folded at the sidereal day, beside the best signal's.",
    )
    if not drawn:
        outliers = outliers.left_out("No template is above the threshold, so there are none.")
    figures = {band: lambda: plot_band(shown), outliers: lambda: plot_outliers(shown["outliers"])}
    write_page(job, [TABLE, OUTLIERS], figures)


def _work(segments: Sequence[Seen], settings: Record) -> tuple[int, float]:
    """The templates; and the work, in which resampling for an orbit counts as some more of them."""
    grids, given, orbits = offsets.grids(segments, settings), settings["narrowband"]["orbit"], []
    for seen, grid in zip(segments, grids, strict=True):
        middle = (seen.start + seen.end) / 2
        orbits.append(orbit_grid(seen.pulsar, settings["harmonic"], middle, seen.held, grid, given))
    counts = [one.size if one else 1 for one in orbits]
    templates = count_templates(grids, segments[0].pulsar.name, counts)
    resampling = sum(
        one.resampling_work(grid) for one, grid in zip(orbits, grids, strict=True) if one
    )
    return templates, templates + resampling


def _jobs(work: float, settings: Record) -> int:
    return min(MAX_JOBS, max(1, math.ceil(work / settings["narrowband"]["templates_per_job"])))


def _preview(segments: Sequence[Seen], settings: Record) -> str:
    templates, work = _work(segments, settings)
    seconds = 2 + work * SECONDS_A_TEMPLATE
    cost = f"{seconds:.0f} core-seconds" if seconds < 1000 else f"{seconds / 3600:.2g} core-hours"
    return f"narrowband: {templates:.3g} templates, in about {cost}."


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
    own = pulsar.lines() | {"glitches": data.glitches} | orbit
    result = pulsar.add_result(narrowband, [spectra, *swept], own, sizes=size)
    pulsar.add_page(narrowband_page, [result], {})


SEARCH = Search(TABLE.title, [TABLE, OUTLIERS], _plan, wants=offsets.wants, preview=_preview)
