"""How a job heterodynes its own raw data, for a search too wide to store its series."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.review import absence
from py5vec.campaign.jobs.step import Excerpt
from py5vec.campaign.steps.data import OPTIONAL_HINT, raw_files
from py5vec.errors import NoData, warn
from py5vec.fivevectors.vectors import has_enough_data
from py5vec.loaders.bursts import without_bursts
from py5vec.loaders.joining import end_to_end, narrowed
from py5vec.loaders.request import Request
from py5vec.model import intervals
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import BandSeries, CorrectedSeries
from py5vec.model.target import FrequencyBand
from py5vec.storage import Record

_OPTIONS = ("scale", "channel", "window", "stored_par")

Held = list[BandSeries] | CorrectedSeries


def reader(job: Job, band: int = 0) -> Callable[[Pulsar, float], Sequence[CorrectedSeries]]:
    """For the job's `band` of that number. It gives each observing run's series, with a model's
    phase removed and so many Hz kept on each side."""

    def read(model: Pulsar, half_width: float) -> list[CorrectedSeries]:
        found = []
        for run in _runs(job, band):
            with may_be_absent(run):
                found.append(_series(job, run, model, half_width))
        return found

    return read


def held_runs(job: Job, band: FrequencyBand) -> list[tuple[Record, Held]]:
    """For a job that heterodynes many times: each observing run, with its data in a band."""
    model, found = job.target.model_at(band.middle / 2), list[tuple[Record, Held]]()
    for run in _runs(job, 0):
        with may_be_absent(run):
            data = _data(job, run, request := _request(run, model, band.half_width))
            if isinstance(data, CorrectedSeries):
                found.append((run, data))
            else:
                blocks = [narrowed(block, band.low, band.high, request.segments) for block in data]
                found.append((run, end_to_end(list(filter(None, blocks)))))
    return found


@contextmanager
def may_be_absent(run: Record) -> Iterator[None]:
    """An optional run that has no data is left out, with a warning."""
    try:
        yield
    except NoData as fault:
        if not run["optional"]:
            raise NoData(f"{fault} {OPTIONAL_HINT}") from None
        warn(absence(run["detector"], str(fault)))


def _runs(job: Job, band: int) -> list[Record]:
    described = job.shared("runs")
    return [described["runs"][number] for number in described["of_bands"][band]]


def _request(run: Record, model: Pulsar, half_width: float) -> Request:
    from py5vec.loading import with_margin

    if "missing" in run:
        raise NoData(run["missing"])
    return Request(
        model,
        run["detector"],
        segments=intervals.merge(run["segments"]) if run["segments"] else intervals.EVERYTHING,
        half_width=with_margin(half_width),
        **{key: run[key] for key in _OPTIONS if key in run},
    )


def _data(job: Job, run: Record, request: Request) -> Iterable[BandSeries] | CorrectedSeries:
    """Band data come without their bursts, which could not be found once the band is narrowed."""
    data = _as_in_files(job, run, request)
    return data if isinstance(data, CorrectedSeries) else map(without_bursts, data)


def _as_in_files(job: Job, run: Record, request: Request) -> Iterable[BandSeries] | CorrectedSeries:
    from py5vec.loaders.strain.bandpass import Passband
    from py5vec.loaders.strain.strain_loader import Extract, as_series
    from py5vec.loading import read_request

    if "band" not in run:
        return read_request(raw_files(job)[slice(*run["files"])], request)
    band, paths = Passband(*run["band"]), job.paths("bands")[slice(*run["extracts"])]
    return as_series((Extract.read(path, band) for path in paths), band)


def _series(job: Job, run: Record, model: Pulsar, half_width: float) -> CorrectedSeries:
    from py5vec.loading import demodulate

    series = _data(job, run, request := _request(run, model, half_width))
    if not isinstance(series, CorrectedSeries):
        series = demodulate(series, request, run["demodulator"], run["sample_time"])
    if not has_enough_data(series):
        raise NoData(
            f"data.{run['detector']} has too little data for {model.name} to measure the noise. "
            "Add data, or check the segment list."
        )
    return series


def own_bands(job: Job) -> dict[str, Excerpt]:
    """The parts of the extracted strain that a job reads."""
    from py5vec.loaders.strain.bandpass import Passband
    from py5vec.loaders.strain.strain_loader import Extract

    runs = job.shared("runs")["runs"] if "runs" in job.settings else []
    bands = [Passband(*run["band"]) for run in runs if "band" in run]
    names = list(dict.fromkeys(name for band in bands for name in Extract.arrays_for(band)))
    return dict.fromkeys(job.inputs.get("bands", ()), Excerpt(storage.write_excerpt, names))
