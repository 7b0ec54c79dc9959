"""The two-harmonic search's steps."""

from collections.abc import Mapping
from pathlib import Path

from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import Planner, Search, SeriesNeeded
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import results
from py5vec.campaign.steps.data import OPTIONAL_HINT
from py5vec.campaign.steps.pages import page_step, write_search_page
from py5vec.campaign.steps.reading import POSTERIOR_SETTINGS, read_on_model, veto_options
from py5vec.errors import InputError
from py5vec.inference.priors import Prior
from py5vec.model.star import star_from
from py5vec.results.layout import Rows
from py5vec.searches.data import require_exact
from py5vec.searches.two_harmonics.table import TABLE
from py5vec.storage import Record

_WANTS = [SeriesNeeded(harmonic, optional=True) for harmonic in (1, 2)]


@step(
    outputs={
        "result": "results/pulsars/{pulsar}/two_harmonics.json",
        "samples": "results/pulsars/{pulsar}/two_harmonics_result.json",
    },
    settings=[*POSTERIOR_SETTINGS, "star"],
    optional=results.OPTIONAL,
    revision=5,
    unpacking=30,
    imports=["numpy.random", "py5vec.searches.two_harmonics.search"],
)
def two_harmonics(job: Job) -> None:
    from py5vec.inference.sample_file import write_result
    from py5vec.searches.two_harmonics.search import two_harmonics_search

    inference = job.settings["inference"]
    options = {"prior": Prior.from_settings(inference), "likelihood": inference["likelihood"]}
    result = two_harmonics_search(
        job.pulsar,
        read_on_model(job),
        **options,
        **veto_options(job),
        star=star_from(job.settings["star"]),
        seed=job.settings["seed"],
    )
    samples, row = result.posterior.samples(seed=job.seed), result.row
    write_result(job.output("samples"), samples, row["detectors"], row["ln_bayes"], job.provenance)
    results.write_result(job, result)


@page_step("two_harmonics", ["corner"])
def two_harmonics_page(job: Job) -> None:
    write_search_page(job, SEARCH, [TABLE])


def _check(settings: Record) -> None:
    require_exact([settings["method"]], "two_harmonics")


def _contents(folder: Path, tables: Mapping[str, Rows]) -> Record:
    from py5vec.inference.sample_file import read_samples

    return {"samples": read_samples(folder / "two_harmonics_result.json")}


def _plan(pulsar: Planner) -> None:
    """A detector may lack either harmonic, but not both."""
    first, second = (pulsar.data(want) for want in _WANTS)
    present = {*first.detectors, *second.detectors}
    if (absent := sorted(set(pulsar.required) - present)) or not present:
        notes = [note for note in pulsar.notes if not absent or f" {absent[0]} " in note]
        raise InputError(f"There are no data at either harmonic. {' '.join(notes)} {OPTIONAL_HINT}")
    glitches = sorted({*first.glitches, *second.glitches})
    own = {"required": pulsar.required, "glitches": glitches} | pulsar.lines()
    needs = [*first.series, *second.series, *first.vectors, *second.vectors]
    result = pulsar.add_result(two_harmonics, needs, own, sizes=first.sizes + second.sizes)
    pulsar.add_page(two_harmonics_page, [result], {})


SEARCH = Search(TABLE.title, [TABLE], _plan, _check, lambda *_: _WANTS, contents=_contents)
