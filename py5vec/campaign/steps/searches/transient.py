"""The transient search's steps."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.step import Search, Seen, Want, step
from py5vec.campaign.steps import offsets
from py5vec.campaign.steps.pages import page_step, write_page
from py5vec.campaign.steps.reading import (
    LIMIT_SETTINGS,
    limit_options,
    read_weighted,
    require_detectors,
)
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY
from py5vec.searches.transient.table import TABLE
from py5vec.searches.transient.windows import NO_RANGE, Windows, check_ranges
from py5vec.storage import Record

if TYPE_CHECKING:
    from py5vec.campaign.planning.pulsar_planner import PulsarPlanner

_TITLE = "Transient search"
_DRAWN = 300  # starts, and durations, of a map


@step(
    outputs={
        "result": "results/pulsars/{pulsar}/transient.json",
        "limits": "results/pulsars/{pulsar}/transient_limits.csv",
        "maps": "results/pulsars/{pulsar}/transient_maps.h5",
    },
    settings=["transient", *LIMIT_SETTINGS],
    megabytes=1200,
    unpacking=30,
    minutes=20,
    imports=["h5py", "py5vec.searches.transient.kernels", "py5vec.searches.transient.search"],
)
def transient(job: Job) -> None:
    from py5vec.reporting.table import write_columns
    from py5vec.searches.transient.search import TransientResult, transient_search

    given, options = job.settings, job.settings["transient"] | limit_options(job)
    options |= {"offsets": given["offsets"], "glitches": given["glitches"]}
    if job.paths("spectra"):
        result = transient_search(
            job.pulsar, offsets.read_spectra(job), lines=given["lines"], **options
        )
    elif job.paths("series"):
        data = read_weighted(job)
        require_detectors(job, job.paths("series"), {one.series.detector for one in data})
        result = transient_search(job.pulsar, data, **options)
    else:
        row = {"pulsar": job.pulsar.name, "detectors": given["detectors"], "reason": NO_RANGE}
        result = TransientResult(TABLE.rows([row | {"status": "skipped"}]), ())
    names, limits = (
        ("duration_days", "h0_ul95", "h0_glitch_energy"),
        [one["limits"] for one in result.maps],
    )
    columns = {"range": [number for number, own in enumerate(limits) for _ in own[names[0]]]}
    columns |= {name: [value for own in limits for value in own[name]] for name in names}
    write_columns(columns, job.output("limits"))
    storage.write_tree(
        job.output("maps"), "figures", list(map(_thinned, result.maps)), job.provenance
    )
    job.write_result(result.rows)


def _thinned(whole: Mapping[str, Any]) -> Record:
    """Few enough windows to draw, with the posterior of each parameter alone."""
    rows = np.arange(0, len(whole["starts"]), 1 + len(whole["starts"]) // _DRAWN)
    columns = np.unique(np.geomspace(1, len(whole["durations"]), _DRAWN).astype(int) - 1)
    kept = {name: whole[name] for name in ("starts", "durations", "limits")}
    marginals = {
        "start": whole["posterior"].sum(axis=1),
        "duration": whole["posterior"].sum(axis=0),
    }
    return (
        kept
        | marginals
        | {"rows": rows, "columns": columns, "two_f": whole["two_f"][np.ix_(rows, columns)]}
    )


@page_step("transient", ["windows"])
def transient_page(job: Job) -> None:
    from py5vec.reporting.offset_figures import plot_transients

    caption = (
        "For each range: 2F by start and duration, their posteriors, and the 95% limit for each "
        "duration, beside the h₀ that would carry off the glitch's energy."
    )
    figure = plot_transients(storage.read_tree(job.paths("maps")[0], "figures"))
    write_page(job, _TITLE, [TABLE], {"windows": (figure, caption)})


def _check(settings: Record) -> None:
    start, duration, window = (
        settings["transient"][key] for key in ("start", "duration", "window")
    )
    check_ranges(start, duration, window)
    first, last = np.multiply(start or (0, 2), DAY)
    Windows(first, last, duration[0] * DAY, duration[1] * DAY, window).block  # noqa: B018  may refuse


def _wants(pulsar: Pulsar, settings: Record) -> list[Want]:
    return offsets.wants(pulsar, settings) if settings["transient"]["offsets"] else [Want()]


def _preview(segments: Sequence[Seen], settings: Record) -> None:
    if settings["transient"]["offsets"]:
        offsets.grids(segments, settings)


def _plan(pulsar: "PulsarPlanner") -> None:
    given, (want,) = pulsar.settings["transient"], _wants(pulsar.pulsar, pulsar.settings)
    own: Record = {
        "offsets": False,
        "glitches": pulsar.glitches(want),
        "detectors": pulsar.sets[-1],
    }
    if not (own["glitches"] or pulsar.pulsar.glitches or given["start"]):
        result = pulsar.add_result(transient, [], own)
    elif given["offsets"]:
        offsets.grids(pulsar.seen(want) or [], pulsar.settings)
        spectra, data = offsets.add_spectra(pulsar)
        own |= {"offsets": offsets.widths(pulsar.settings)} | pulsar.lines()
        result = pulsar.add_result(transient, [spectra], own, sizes=[sum(data.sizes) // 10])
    else:
        data = pulsar.data()
        needs, own["required"] = [*data.series, *data.vectors], data.required
        result = pulsar.add_result(transient, needs, own, sizes=data.sizes)
    pulsar.add_page(transient_page, [result], {})


SEARCH = Search(_TITLE, [TABLE], _plan, _check, _wants, _preview)
