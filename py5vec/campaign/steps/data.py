"""The steps from data files to weights and 5-vectors, which all searches share."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.review import absence
from py5vec.campaign.jobs.step import Excerpt, step
from py5vec.errors import NoData, warn
from py5vec.fivevectors.vectors import has_enough_data, project
from py5vec.fivevectors.weights import weigh
from py5vec.loaders.request import Request
from py5vec.model import intervals
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries

log = logging.getLogger(__name__)

PART = "{target}/{detector}/{segment}"
OPTIONAL_HINT = "To go on without that detector where it has no data, give it `optional: true`."


def read_series(path: Path, pars: Iterable[str]) -> CorrectedSeries:
    """With whichever of `pars` gives its phase. A series whose data are out of reach is kept, while
    its par file's residuals, span and uncertainties may be edited."""
    series = CorrectedSeries.read(path)
    for text in pars if series.par else ():
        if Pulsar.remembered(text).timing_key == Pulsar.remembered(series.par).timing_key:
            return replace(series, par=text)
    return series


def raw_files(job: Job) -> list[Path]:
    names = [name for name, _, _ in job.shared("files")]
    if Path(layout.CARRIED).exists():
        names = [layout.CARRIED + n if Path(layout.CARRIED + n).exists() else n for n in names]
    return list(map(Path, names))


def _listed_segments(job: Job) -> np.ndarray:
    listed = job.settings["segments"]
    return intervals.merge(job.shared("segments")) if listed else intervals.EVERYTHING


def _request(job: Job) -> Request:
    given = job.settings
    segments = intervals.intersect(_listed_segments(job), np.array([given["span"]]))
    for path in job.paths("bands") if given.get("while_injecting") else ():
        off = storage.read_header(path)["provenance"].get("injections_off", [])
        segments = intervals.subtract(segments, intervals.merge(off))
    options = {key: given[key] for key in ("harmonic", "scale", "channel", "window", "not_before")}
    options["half_width"] = given.get("half_width", 0.0)
    options["names_harmonic"] = given.get("names_harmonic", True)
    options["stored_par"] = given.get("stored_par", "")
    return Request(job.pulsar, given["detector"], segments=segments, **options)


@step(
    place="strain/{detector}/{batch}/{stretch}",
    outputs={"bands": "results/strain/{detector}/{batch}/{stretch}.h5"},
    megabytes=900,
    unpacking=4,
    minutes=10,
    imports=[
        "h5py",
        "lalframe",
        "scipy.fft",
        "scipy.special",
        "py5vec.loaders.strain.strain_loader",
    ],
)
def extract(job: Job) -> None:
    from py5vec.loaders.strain import strain_loader
    from py5vec.loaders.strain.bandpass import Passband

    if "published" in job.settings:
        from py5vec.campaign.jobs.fetching import DayOfOpenData

        DayOfOpenData(job).extract()
        return
    gates = job.settings.get("gates", False)
    bands = strain_loader.extract(
        raw_files(job),
        job.settings["stretch"],
        [Passband(*edges) for edges in job.shared("bands")],
        job.settings["detector"],
        channel=job.settings["channel"],
        segments=_listed_segments(job),
        gates=gates if isinstance(gates, bool) else intervals.merge(gates),
    )
    about = {"injections_off": _masked_times(job), "gated": gates is not False}
    bands.write(job.output("bands"), job.provenance | about)


def _masked_times(job: Job) -> list[list[float]]:
    """Those at which the strain files say that the hardware injections were off."""
    from py5vec.loaders.strain.injection_mask import injections_off

    return list(injections_off(raw_files(job)).tolist())


@step(
    place=PART,
    outputs={"series": f"results/{PART}/loaded.h5"},
    settings=["harmonic"],
    revision=2,
    megabytes=300,
    unpacking=20,
    imports=["charset_normalizer", "h5py", "py5vec.loading"],
)
def load(job: Job) -> None:
    from py5vec.loading import load_request

    load_request(raw_files(job), _request(job)).write(
        job.output("series"), provenance=job.provenance
    )


def _without_data(job: Job, fault: NoData) -> CorrectedSeries:
    if not (job.origin or {}).get("optional"):
        raise NoData(f"{fault} {OPTIONAL_HINT}")
    detector, nothing = job.settings["detector"], np.empty(0)
    warn(absence(detector, str(fault)))
    return CorrectedSeries(
        detector=detector, pulsar=job.pulsar.name, times=nothing, data=nothing + 0j, dt=60.0
    )


def _own_band(job: Job) -> dict[str, Excerpt]:
    from py5vec.loaders.strain.bandpass import Passband
    from py5vec.loaders.strain.strain_loader import Extract

    if "band" not in job.settings:
        return {}
    excerpt = Excerpt(storage.write_excerpt, Extract.arrays_for(Passband(*job.settings["band"])))
    return dict.fromkeys(job.inputs["bands"], excerpt)


def _load_kernel_and_ephemeris(job: Job) -> None:
    from py5vec.demodulators import kernel, lal_ephemeris

    kernel.load()
    if job.pulsar.ephemeris in lal_ephemeris.NAMES:
        lal_ephemeris.load(job.pulsar.ephemeris)


@step(
    place=PART,
    outputs={"series": f"results/{PART}/heterodyned.h5"},
    settings=["harmonic", "demodulator", "sample_time"],
    megabytes=900,
    unpacking=4,
    minutes=10,
    imports=["h5py", "lalpulsar", "scipy.io", "py5vec.loading"],
    warm_up=_load_kernel_and_ephemeris,
    excerpts=_own_band,
)
def heterodyne(job: Job) -> None:
    from py5vec.loaders.strain.bandpass import Passband
    from py5vec.loaders.strain.strain_loader import Extract, as_series
    from py5vec.loading import demodulate, load_request

    options = _request(job), job.settings["demodulator"], job.settings["sample_time"]
    try:
        if "band" in job.settings:
            band = Passband(*job.settings["band"])
            extracts = (Extract.read(path, band) for path in job.paths("bands"))
            series = demodulate(as_series(extracts, band), *options)
        else:
            series = load_request(raw_files(job), *options)
    except NoData as fault:
        series = _without_data(job, fault)
    series.write(job.output("series"), provenance=job.provenance)


@step(
    place=PART,
    outputs={
        "vectors": f"results/{PART}/five_vectors.h5",
        "weights": f"results/{PART}/weights.h5",
    },
    settings=["method", "trials"],
    revision=3,
    megabytes=700,
    unpacking=30,
    imports=["h5py", "lal", "numpy.fft", "numpy.ma"],
)
def five_vectors(job: Job) -> None:
    (path,), given = job.paths("series"), job.settings
    job.inherit(path)
    series, outputs = (
        read_series(path, [job.pulsar.text]),
        (job.output("vectors"), job.output("weights")),
    )
    if not has_enough_data(series):
        log.info(f"{series.detector} has too little data in this segment ({series.t_eff:g} s)")
        empty = {"vector": None, "weights": None, "provenance": job.provenance}
        for output, kind in zip(outputs, ("5-vector", "weights"), strict=True):
            storage.write_arrays(output, kind, empty, {})
        return
    weighted = weigh(series, uniform=given["method"] == "published")
    vector = project(weighted, job.pulsar, given["method"], given["trials"], given["segment"])
    provenance = job.provenance
    # Figures and other searches follow the noise, whatever the method of the 5-vectors.
    exact = weigh(series) if given["method"] == "published" else weighted
    exact.write(outputs[1], provenance=provenance)
    vector.write(outputs[0], provenance=provenance)
