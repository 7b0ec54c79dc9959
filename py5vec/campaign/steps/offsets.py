"""The step that the searches over offsets share. Their band is the `narrowband` block's."""

import contextlib
from collections.abc import Sequence
from functools import partial

from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import Data, PlannedSegment, Planner, SeriesNeeded
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps.data import read_series
from py5vec.campaign.steps.reading import require_detectors
from py5vec.errors import InputError
from py5vec.model.pulsar import Pulsar
from py5vec.scan.grid import Grid, half_widths, planned_reach, require_width
from py5vec.spectra.band import Band, read_bands, write_bands
from py5vec.spectra.prepare import make_bands
from py5vec.storage import Record

_KEYS = ("delta", "frequency", "spin_down", "second_spin_down")
SETTINGS = [f"narrowband.{key}" for key in _KEYS]


def widths(settings: Record) -> Record:
    return {key: settings["narrowband"][key] for key in _KEYS}


def wants(pulsar: Pulsar, settings: Record) -> list[SeriesNeeded]:
    reach = planned_reach(pulsar, settings["harmonic"], widths(settings))
    if given := settings["narrowband"]["orbit"]:
        from py5vec.searches.narrowband.orbits import room_for_orbits

        with contextlib.suppress(InputError):  # which the narrowband search will report as its own
            reach += room_for_orbits(pulsar, settings["harmonic"], given)
    return [SeriesNeeded(half_width=reach)]


def grids(segments: Sequence[PlannedSegment], settings: Record) -> list[Grid]:
    """Those that the segments will have, if they hold them."""
    found = []
    for seen in segments:
        middle = (seen.start + seen.end) / 2
        searched = half_widths(seen.pulsar, settings["harmonic"], middle, **widths(settings))
        found.append(Grid(seen.end - seen.start, searched))
        require_width(found[-1], seen.held, seen.pulsar.name)
    return found


@step(
    place="{target}",
    outputs={"spectra": "results/{target}/spectra.h5"},
    megabytes=700,
    unpacking=8,
    minutes=10,
    imports=["finufft", "h5py", "lalpulsar", "scipy.interpolate"],
)
def spectra(job: Job) -> None:
    parts, retyped = [], job.settings["retyped"]
    for path in job.paths("series"):
        job.inherit(path)
        parts.append((int(path.parent.name.partition("-")[0]), partial(read_series, path, retyped)))
    bands = make_bands(job.pulsar, parts)
    present = {spectrum.vector.detector for band in bands for spectrum in band.spectra}
    require_detectors(job, job.paths("series"), present)
    write_bands(job.output("spectra"), bands, job.provenance)


def add_spectra(planner: Planner, want: SeriesNeeded | None = None) -> tuple[str, Data]:
    """The key of the job that makes them, by default for the band of `narrowband`."""
    data = planner.data(want or wants(planner.pulsar, planner.settings)[0], vectors=False)
    settings = {"required": data.required, "retyped": data.retyped}
    return planner.add(spectra, data.series, settings, sizes=data.sizes), data


def read_spectra(job: Job) -> list[Band]:
    job.inherit(path := job.paths("spectra")[0])
    return read_bands(path)
