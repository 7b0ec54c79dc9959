"""The polarisation search's steps."""

from collections.abc import Mapping
from pathlib import Path

from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import Planner, Search
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import results
from py5vec.campaign.steps.pages import page_step, write_search_page
from py5vec.campaign.steps.reading import PRIOR_KEYS, read_on_model, veto_options
from py5vec.inference.priors import Prior
from py5vec.results.layout import Rows
from py5vec.searches.data import require_exact
from py5vec.searches.polarisations.table import MODELS, TABLE
from py5vec.storage import Record


@step(
    outputs={"result": "results/pulsars/{pulsar}/polarisations.json"},
    settings=["seed", "inference.amplitude_max"],
    optional=results.OPTIONAL,
    revision=6,
    unpacking=30,
    imports=["lal", "numpy.random", "py5vec.searches.polarisations.search"],
)
def polarisations(job: Job) -> None:
    from py5vec.searches.polarisations.search import polarisations_search

    prior = Prior(amplitude_max=job.settings["inference"]["amplitude_max"])
    if "with_prior_file" in job.settings:
        prior = Prior.from_settings(job.settings["with_prior_file"])
    seed = job.settings["seed"]
    result = polarisations_search(
        job.pulsar, read_on_model(job), prior=prior, seed=seed, **veto_options(job)
    )
    results.write_result(job, result, {MODELS.name: result.models})


@page_step("polarisations", ["models"])
def polarisations_page(job: Job) -> None:
    write_search_page(job, SEARCH, [TABLE, MODELS])


def _check(settings: Record) -> None:
    require_exact([settings["method"]], "polarisations")
    if "stated" in settings["inference"]["priors"]:
        from py5vec.searches.polarisations.models import require_uniform

        require_uniform(Prior.from_settings(settings["inference"]))


def _contents(folder: Path, tables: Mapping[str, Rows]) -> Record:
    return {"models": tables[MODELS.name]}


def _plan(pulsar: Planner) -> None:
    data = pulsar.data()
    own = {"required": data.required, "glitches": data.glitches} | pulsar.lines()
    inference = pulsar.settings["inference"]
    if "stated" in inference["priors"]:
        own["with_prior_file"] = {key: inference[key] for key in PRIOR_KEYS}
    result = pulsar.add_result(polarisations, [*data.series, *data.vectors], own, sizes=data.sizes)
    pulsar.add_page(polarisations_page, [result], {})


SEARCH = Search(TABLE.title, [TABLE, MODELS], _plan, _check, contents=_contents)
