"""Storing a search's result, with what `inject` and `injections` add to it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from py5vec.campaign.jobs.job import Job
from py5vec.errors import InputError, warn
from py5vec.searches.result import Result, network_rows
from py5vec.storage import Record

# Settings of every search's step. The harmonic says whether `inject`'s signal is in its data.
OPTIONAL = ("inject", "injections", "harmonic")


def write_result(
    job: Job, result: Result, tables: Mapping[str, Iterable[Record]] | None = None, **more: Any
) -> None:
    """`tables` are the search's others, beside that of the result's rows."""
    rows, tables = result.rows, dict(tables or {})
    if "inject" in job.settings:
        tables["injected"] = _beside_recovered(job, result)
    if "injections" in job.settings:
        from py5vec.simulation.efficiency.checking import check_limits

        count = job.settings["injections"]["count"]
        try:
            checked = check_limits(result, count=count, seed=job.settings["seed"])
        except InputError as fault:
            warn(f"Its limit was not tested: {fault}")
        else:
            rows, tables["injections"] = checked.rows, checked.injections
    job.write_result(rows, tables=tables, **more)


def _beside_recovered(job: Job, result: Result) -> list[Record]:
    from py5vec.reporting.recovery import beside_recovered
    from py5vec.simulation.configured import Injection

    injection = Injection(**job.settings["inject"])
    searches_both_harmonics = "harmonics" in result.row
    if job.settings["harmonic"] != injection.harmonic and not searches_both_harmonics:
        return []  # the signal is at another frequency than this search's
    found = []
    for part, row in enumerate(network_rows(result.rows)):
        if row["status"] == "ok":
            whole = _with_loudest_outlier(row, getattr(result, "outlier_rows", ()))
            pairs = beside_recovered(injection, whole, _times_of_offset(row, result))
            found += [pair | {"part": part} for pair in pairs]
    return found


def _with_loudest_outlier(row: Record, outliers: Sequence[Record]) -> Record:
    """A narrowband signal's amplitude and errors are in the row of its outlier."""
    own = [one for one in outliers if one["segment"] == row["segment"]]
    return own[0] | row if own else row


def _times_of_offset(row: Record, result: Result) -> Sequence[float]:
    """Those for which a row's offset in frequency is given: its reference, or all of its path."""
    if row.get("reference_gps"):
        return [row["reference_gps"]]
    return list(getattr(result, "path", {}).get("gps", ()))
