"""The targeted search's steps."""

import contextlib
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import Planner, Search
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import results
from py5vec.campaign.steps.pages import FOLDER, read_result, write_page
from py5vec.campaign.steps.reading import (
    POSTERIOR_SETTINGS,
    read_vectors,
    read_weighted,
    veto_options,
)
from py5vec.inference.priors import Prior
from py5vec.model.star import star_from
from py5vec.reporting import terminal
from py5vec.results.layout import Rows
from py5vec.searches.members import Member
from py5vec.searches.result import own_seed
from py5vec.searches.targeted.table import TABLE, sampled_sets
from py5vec.storage import Record

_SET = "pulsars/{pulsar}/{detectors}"
_FIGURES = ("spectrum", "coverage", "offsource", "statistics", "corner")


@step(
    outputs={
        "result": "results/pulsars/{pulsar}/result.json",
        "samples": f"results/{_SET}/quadrature_result.json",
    },
    settings=[*POSTERIOR_SETTINGS, "star"],
    optional=results.OPTIONAL,
    revision=6,
    unpacking=30,
    imports=[
        "erfa",
        "numpy.random",
        "scipy.linalg",
        "py5vec.inference.sample_file",
        "py5vec.searches.targeted.search",
    ],
    outdates=[
        f"results/pulsars/{{pulsar}}/*/{name}.json"
        for name in ("quadrature_result", "dynesty_result", "nested")
    ],
)
def infer(job: Job) -> None:
    from py5vec.inference.sample_file import write_samples
    from py5vec.searches.targeted.search import is_candidate, targeted_search

    given, inference = job.settings, job.settings["inference"]
    vectors, prior = read_vectors(job), Prior.from_settings(inference)
    series = read_weighted(job) if is_candidate(vectors) else []
    result = targeted_search(
        job.pulsar,
        [*vectors, *series],
        **veto_options(job),
        prior=prior,
        likelihood=inference["likelihood"],
        **given.get("sampler", {}),
        star=star_from(given["star"]),
        seed=given["seed"],
    )
    for name, path in zip(given["sets"], job.outputs["samples"], strict=True):
        found = result.posteriors.get(_with_data(name, result.row["detectors"]))
        write_samples(path, found, job.seed, job.provenance)
    injection = job.pulsar.injection
    if "inject" in given:
        from py5vec.simulation.configured import Injection

        added = Injection(**given["inject"])
        injection = added.signal if added.harmonic == given["harmonic"] else None
    member = None if prior.joint else Member.of(result).record()
    results.write_result(job, result, injection=injection and vars(injection), member=member)


@step(
    place=_SET,
    outputs={
        "result": f"results/{_SET}/nested.json",
        "nested": f"results/{_SET}/dynesty_result.json",
    },
    settings=[*POSTERIOR_SETTINGS, "inference.nlive"],
    revision=2,
    megabytes=800,
    minutes=30,
    imports=["py5vec.searches.targeted.nested", "py5vec.searches.targeted.search"],
)
def sample(job: Job) -> None:
    from py5vec.inference import sampling
    from py5vec.inference.posterior import posterior
    from py5vec.inference.sample_file import write_samples
    from py5vec.searches.targeted.nested import cross_check
    from py5vec.searches.targeted.search import network_of

    inference, name = job.settings["inference"], job.settings["detectors"]
    vectors, noise = read_vectors(job), inference["likelihood"]
    if not any(vector.detector in name for vector in vectors):
        write_samples(job.output("nested"), None, job.seed, job.provenance)
        return _write_columns(job, name, {})
    network = network_of(vectors, name, job.seed)
    prior = Prior.from_settings(inference).at_harmonic(vectors[0].harmonic)
    grid = posterior(network, prior=prior, likelihood=noise, nlive=inference["nlive"])
    checkpoints = job.output("result").with_name("checkpoints")
    result, columns = cross_check(
        grid, noise, nlive=inference["nlive"], seed=job.seed, checkpoints=checkpoints
    )
    result.meta_data["py5vec"] = storage.stamp("samples", {"provenance": job.provenance})
    sampling.save(result, job.output("nested"))
    logging.getLogger(__name__).info(f"{columns}; the quadrature's ln Bayes is {grid.ln_bayes}")
    with contextlib.suppress(OSError):
        checkpoints.rmdir()
    return _write_columns(job, network.name, columns)


def _write_columns(job: Job, detectors: str, columns: Record) -> None:
    record = {"detectors": detectors, "columns": columns, "provenance": job.provenance}
    storage.write_record(job.output("result"), "nested", record)


def _with_data(planned: str, network: str) -> str:
    """A planned set of detectors, less any optional one whose files turned out to hold nothing."""
    return network if len(planned) > 2 else planned


@step(
    outputs={"page": f"{FOLDER}/targeted.html"}
    | {name: f"{FOLDER}/{name}.png" for name in _FIGURES},
    settings=["seed"],
    revision=4,
    megabytes=900,
    unpacking=30,
    imports=[
        *("corner", "matplotlib.backends.backend_agg", "scipy.ndimage"),
        *("py5vec.reporting.data_figures", "py5vec.results.figures.noise"),
        *("py5vec.reporting.pulsar_page", "py5vec.results.figures.posteriors"),
    ],
)
def page(job: Job) -> None:
    from py5vec.inference.network import Network
    from py5vec.inference.sample_file import read_samples
    from py5vec.model.polarisation import Signal
    from py5vec.reporting.data_figures import plot_coverage, plot_spectrum
    from py5vec.reporting.pulsar_page import targeted_parts
    from py5vec.results.figures.noise import plot_offsource, plot_statistics
    from py5vec.results.figures.posteriors import plot_corner

    result = read_result(job)
    rows = result["rows"]
    paths = {_with_data(p.parent.name, rows[-1]["detectors"]): p for p in job.paths("samples")}
    samples = {row["detectors"]: read_samples(paths[row["detectors"]]) for row in rows}
    injection = result["injection"] and Signal(**result["injection"])
    series = read_weighted(job)
    network = Network(read_vectors(job), seed=job.seed)
    draw = {
        "spectrum": lambda: plot_spectrum(series),
        "coverage": lambda: plot_coverage(series, glitches=job.settings["glitches"]),
        "offsource": lambda: plot_offsource(network),
        "statistics": lambda: plot_statistics(network),
        "corner": lambda: plot_corner(samples, injection=injection),
    }
    parts = targeted_parts(result)
    figures = {figure: draw[figure.name] for figure in parts["figures"]}
    write_page(job, [TABLE], figures, targeted=parts)


def _contents(folder: Path, tables: Mapping[str, Rows]) -> Record:
    from py5vec.fivevectors.vectors import FiveVector
    from py5vec.inference.network import Network
    from py5vec.inference.sample_file import read_samples

    stored, rows = storage.read_record(folder / "result.json", "result"), tables[TABLE.name]
    provenance = stored["provenance"]
    files = sorted(folder.glob("*/quadrature_result.json"))
    by_name = {storage.read_json(path).get("label"): path for path in files}
    contents = {
        "samples": {row["detectors"]: read_samples(by_name[row["detectors"]]) for row in rows},
        "injection": stored["injection"],
        "member": stored.get("member"),
    }
    run = folder.parents[2]
    paths = [run / path for path in provenance["inputs"] if path.endswith("five_vectors.h5")]
    if all(path.exists() for path in paths):  # they may have been deleted with the series
        vectors = [FiveVector.read(path) for path in paths if storage.read_header(path)["vector"]]
        seed = own_seed(provenance["settings"]["seed"], rows[-1]["pulsar"])
        contents["network"] = Network(vectors, seed=seed)
    return contents


def _plan(pulsar: Planner) -> None:
    data, sets = pulsar.data(), pulsar.sets
    own = {"sets": sets, "required": data.required, "glitches": data.glitches} | pulsar.lines()
    inference = pulsar.settings["inference"]
    is_sampled = Prior.from_settings(inference).joint is not None
    sampler = {"sampler": {"nlive": inference["nlive"]}} if is_sampled else {}
    minutes = is_sampled * sample.minutes * len(sets)
    needs = [*data.series, *data.vectors]
    inferred = pulsar.add_result(
        infer, needs, own | sampler, sizes=data.sizes, minutes=minutes, detectors=sets
    )
    for name in sampled_sets(sets, inference["nested"]):
        pulsar.add_result(sample, [inferred, *data.vectors], {"detectors": name}, detectors=name)
    pulsar.add_page(page, [inferred, *needs], {"glitches": data.glitches}, sizes=data.sizes)


def _recovery(rows: Sequence[Record], stored: Mapping[str, Record]) -> str:
    injections = {name: result["injection"] for name, result in stored.items()}
    return terminal.recovery(rows, {name: value for name, value in injections.items() if value})


SEARCH = Search(
    TABLE.title, [TABLE], _plan, each_detector=True, epilogue=_recovery, contents=_contents
)
