"""What a search's step reads: the data steps' products, and the settings that searches share."""

from collections.abc import Sequence
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.review import absence
from py5vec.campaign.steps.data import OPTIONAL_HINT, read_series
from py5vec.errors import InputError, warn
from py5vec.fivevectors.vectors import FiveVector
from py5vec.fivevectors.weights import MIN_SAMPLES, Weighted
from py5vec.inference.priors import Prior
from py5vec.model.star import star_from
from py5vec.storage import Record

PRIOR_KEYS = ("uniform_in", "amplitude_max", "priors")
PRIOR_SETTINGS = [f"inference.{key}" for key in PRIOR_KEYS]
POSTERIOR_SETTINGS = ["seed", "inference.likelihood", *PRIOR_SETTINGS]
LIMIT_SETTINGS = ["seed", "star", *PRIOR_SETTINGS]


def read_vectors(job: Job) -> list[FiveVector]:
    """A job's 5-vectors. Its setting `required` lists any detectors that must have some."""
    paths = job.paths("vectors")
    vectors = [FiveVector.read(path) for path in paths if job.inherit(path)["vector"]]
    require_detectors(job, paths, {vector.detector for vector in vectors})
    return vectors


def require_detectors(job: Job, paths: Sequence[Path], present: set[str]) -> None:
    """Of the detectors that `paths` were planned for, only optional ones may have no data."""
    for name in sorted({path.parts[-3] for path in paths} - present):
        if name in job.settings.get("required", ()) or not present:
            raise InputError(
                f"{layout.CONFIG}: data.{name} has too little data for {job.pulsar.name} to "
                f"measure the noise, which takes {MIN_SAMPLES} heterodyned samples in one segment. "
                f"Add data, or check the segment list. {OPTIONAL_HINT}"
            )
        if not any(warning.startswith(f"Optional {name}") for warning in job.warnings):
            warn(absence(name, "too few samples to measure the noise"))


def read_weighted(job: Job) -> list[Weighted]:
    """A job's series with their weights, less those that hold too little data."""
    found = []
    for series, weights in zip(job.paths("series"), job.paths("weights"), strict=True):
        if (record := job.inherit(weights))["weights"]:
            par = record["provenance"]["settings"]["par"]["text"]
            found.append(Weighted.read(weights, read_series(series, [par])))
    return found


def read_on_model(job: Job) -> list[FiveVector | Weighted]:
    """The 5-vectors of a search on the timing model, and their series for the vetoes."""
    return [*read_vectors(job), *read_weighted(job)]


def veto_options(job: Job) -> Record:
    return {"lines": job.settings["lines"], "glitches": job.settings["glitches"]}


def limit_options(job: Job) -> Record:
    """`LIMIT_SETTINGS`, as the options that every search's function takes."""
    given = job.settings
    prior = Prior.from_settings(given["inference"])
    return {"prior": prior, "star": star_from(given["star"]), "seed": given["seed"]}
