"""A pulsar's own page, which gathers its searches and variants. It draws nothing."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState, finished, rows_of
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import registry
from py5vec.campaign.steps.pages import FOLDER
from py5vec.model.star import star_from
from py5vec.reporting.section import Section


@step(
    outputs={"page": f"{FOLDER}/index.html"},
    revision=3,
    megabytes=300,
    minutes=1,
    imports=["py5vec.reporting.pulsar_page"],
)
def pulsar_page(job: Job) -> None:
    """Its settings hold the pulsar's own part of the plan, so that no other's change redoes it."""
    own = Plan({}, job.settings["analyses"], job.settings["jobs"], {})
    states = finished(own, own.all_searches, None)
    storage.write_text(job.output("page"), _text(job, states, job.fingerprint))


def keys(plan: Plan) -> dict[str, str]:
    """Of each pulsar's job, by the pulsar's name."""
    return {
        pulsar["name"]: pulsar_page.key({"pulsar": folder})
        for folder, pulsar in plan.pulsars.items()
    }


def mend(plan: Plan, everyone: Sequence[TargetState]) -> None:
    """Snakemake runs no job that needs a failed one, so the page of a pulsar with a failure is
    written here. Any other that would show an earlier result goes."""
    by_name = defaultdict(list)
    for state in everyone:
        if state.place.startswith("pulsars/"):
            by_name[state.name].append(state)
    for name, key in keys(plan).items():
        own, (path,) = by_name[name], plan.outputs(key)
        if any(state.status == "failed" for state in own):
            _update(path, _text(Job.read(layout.job_file(key)), own, fingerprint=None))
        elif not plan.current(key) or not all(state.results for state in own):
            path.unlink(missing_ok=True)


def _update(path: Path, text: str) -> None:
    if not path.exists() or path.read_bytes() != text.encode(errors="backslashreplace"):
        storage.write_text(path, text)


def _text(job: Job, states: Sequence[TargetState], fingerprint: str | None) -> str:
    from py5vec.reporting.pulsar_page import pulsar_page_text, star_of_par_file, star_of_searches

    sections = [_section(state, job.output("page").parent) for state in states]
    star = star_of_searches(sections)
    if not star and job.settings["par"]:
        star = star_of_par_file(job.pulsar, star_from(job.settings["star"]))
    targeted = None
    for state in states:
        if state.search == "targeted" and not state.variant and state.page:
            targeted = state.results[0]
    return pulsar_page_text(
        job.settings["name"], sections, star=star, targeted=targeted, fingerprint=fingerprint
    )


def _section(state: TargetState, folder: Path) -> Section:
    search = registry.searches()[state.search]
    pages = {state.name: os.path.relpath(state.page, folder)} if state.page else {}
    tables = [(search.tables[0], rows_of(state))]
    return Section(state.search, search.title, tables, pages, variant=state.variant)
