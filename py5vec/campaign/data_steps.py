"""The jobs from data files to 5-vectors. Each imports what it alone needs."""

import logging
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.campaign.job import Job
from py5vec.model import intervals

log = logging.getLogger(__name__)


def _files(job: Job) -> list[Path]:
    return [Path(name) for name, _, _ in job.shared("files")]


def _listed_segments(job: Job) -> np.ndarray:
    return (
        intervals.merge(job.shared("segments"))
        if job.settings["segments"]
        else intervals.EVERYTHING
    )


def _segments(job: Job) -> np.ndarray:
    return intervals.intersect(_listed_segments(job), np.array([job.settings["span"]]))


def extract(job: Job) -> None:
    from py5vec.loaders import strain_loader
    from py5vec.loaders.bandpass import Band

    strain_loader.extract(
        _files(job),
        job.settings["stretch"],
        [Band(*edges) for edges in job.shared("bands")],
        job.settings["detector"],
        channel=job.settings["channel"],
        segments=_listed_segments(job),
    ).write(job.output, job.provenance)


def load(job: Job) -> None:
    from py5vec.demodulators.load import load_request
    from py5vec.loaders.request import Request

    given = job.settings
    options = {
        name: given[name] for name in ("harmonic", "scale", "channel", "window", "not_before")
    }
    request = Request(job.pulsar, given["detector"], segments=_segments(job), **options)
    band_options = {name: given[name] for name in ("demodulator", "sample_time") if name in given}
    load_request(_files(job), request, **band_options).write(job.output, provenance=job.provenance)


def heterodyne(job: Job) -> None:
    if "band" not in job.settings:
        return load(job)
    from py5vec.demodulators.heterodyne import heterodyne
    from py5vec.demodulators.registry import make_demodulator
    from py5vec.loaders.bandpass import Band
    from py5vec.loaders.strain_loader import Extract, as_series

    given, band = job.settings, Band(*job.settings["band"])
    series = heterodyne(
        as_series((Extract.read(path, band) for path in job.inputs("extract")), band),
        make_demodulator(job.pulsar, given["detector"], given["demodulator"]),
        harmonic=given["harmonic"],
        segments=_segments(job),
        sample_time=given["sample_time"],
    )
    return series.write(job.output, provenance=job.provenance)


def inherit_warnings(job: Job, path: Path, kind: str) -> storage.Record:
    record, _ = storage.read_arrays(path, kind, only=[])
    job.warnings += record["provenance"]["warnings"]
    return record


def five_vectors(job: Job) -> None:
    from py5vec.fivevectors.vectors import five_vector, has_enough_data
    from py5vec.model.series import CorrectedSeries

    (path,) = job.inputs("load", "heterodyne")
    inherit_warnings(job, path, "series")
    series = CorrectedSeries.read(path)
    if has_enough_data(series):
        options = {name: job.settings[name] for name in ("method", "trials", "segment")}
        five_vector(series, job.pulsar, **options).write(job.output, provenance=job.provenance)
    else:
        log.info(f"{series.detector} has too little data in this segment ({series.t_eff:g} s)")
        storage.write_arrays(
            job.output, "5-vector", {"vector": None, "provenance": job.provenance}, {}
        )
