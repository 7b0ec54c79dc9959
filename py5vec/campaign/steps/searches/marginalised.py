"""The marginalised search's steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import PlannedSegment, Planner, Search
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import results
from py5vec.campaign.steps.pages import page_step, write_search_page
from py5vec.campaign.steps.reading import LIMIT_SETTINGS, limit_options, read_on_model, veto_options
from py5vec.errors import InputError
from py5vec.model.timing.correlations import Correlations
from py5vec.results.layout import Rows
from py5vec.searches.data import require_exact
from py5vec.searches.marginalised.table import TABLE
from py5vec.storage import Record
from py5vec.textfile import read_text

_TIMES = 200  # in a segment, at which `check` takes the errors


@step(
    outputs={"result": "results/pulsars/{pulsar}/marginalised.json"},
    revision=5,
    settings=LIMIT_SETTINGS,
    optional=results.OPTIONAL,
    megabytes=1500,
    unpacking=30,
    minutes=20,
    imports=["lal", "py5vec.searches.marginalised.search"],
)
def marginalised(job: Job) -> None:
    from py5vec.searches.marginalised.search import marginalised_search

    given = job.settings["correlations"]
    result = marginalised_search(
        job.pulsar,
        read_on_model(job),
        correlations=given and Correlations.from_text(**given),
        **limit_options(job),
        **veto_options(job),
    )
    results.write_result(job, result, **result.h0_curve)


@page_step("marginalised", ["posterior"])
def marginalised_page(job: Job) -> None:
    write_search_page(job, SEARCH, [TABLE])


def _check(settings: Record) -> None:
    require_exact([settings["method"]], "marginalised")
    if settings["inference"]["likelihood"] != "gaussian":
        raise InputError("marginalised has only the Gaussian likelihood. Put others in a variant.")


def _correlations(settings: Record, name: str) -> tuple[Record | None, list[str]]:
    """A pulsar's file, and any note. A pattern for all pulsars need not have a file for each."""
    pattern = settings["marginalised"]["correlations"]
    if pattern is None:
        return None, []
    path = Path(pattern.replace("{pulsar}", name)).expanduser()
    if "{pulsar}" in pattern and not path.exists():
        return None, [f"{path}: no such file, so the timing errors are taken as independent."]
    found = {"text": read_text(path, "file of correlations"), "source": str(path)}
    Correlations.from_text(**found)
    return found, []


def _preview(segments: Sequence[PlannedSegment], settings: Record) -> str:
    from py5vec.searches.marginalised.directions import find_directions, rough_span

    pulsar = segments[0].pulsar
    given, notes = _correlations(settings, pulsar.name)
    # Random times cannot keep pace with an orbit, as even ones may.
    shares = np.random.default_rng(0).random(_TIMES)
    spans = [
        rough_span(one.pulsar, one.start + shares * (one.end - one.start), one.end - one.start)
        for one in segments
    ]
    correlations = Correlations.from_text(**given).named_as_in(pulsar.par) if given else None
    if correlations:
        notes += [f"But {doubt}" for doubt in correlations.doubts(pulsar.par)]
    directions = find_directions(spans, settings["harmonic"], pulsar, correlations)
    directions.require_affordable(pulsar.name)
    cost = f"about {directions.templates:,} templates"
    if directions.templates == 1:
        cost = "one template holds the phase"
    return " ".join([f"marginalised: errors of {directions.total:.2g} rad; {cost}.", *notes])


def _contents(folder: Path, tables: Mapping[str, Rows]) -> Record:
    stored = storage.read_record(folder / "marginalised.json", "result")
    return {"h0_curve": {name: stored[name] for name in ("h0", "cdf")}}


def _plan(pulsar: Planner) -> None:
    given, notes = _correlations(pulsar.settings, pulsar.pulsar.name)
    pulsar.notes += notes
    data = pulsar.data()
    own = {"required": data.required, "glitches": data.glitches, "correlations": given}
    needs = [*data.series, *data.vectors]
    result = pulsar.add_result(marginalised, needs, own | pulsar.lines(), sizes=data.sizes)
    pulsar.add_page(marginalised_page, [result], {})


SEARCH = Search(TABLE.title, [TABLE], _plan, _check, preview=_preview, contents=_contents)
