"""From a search's result to the rows of injections.csv, and its own rows with any flag."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from py5vec.errors import InputError, require_kind
from py5vec.results.layout import Rows
from py5vec.searches import flags
from py5vec.searches.result import SEPARATOR, Result, amended, own_seed
from py5vec.searches.saved import SavedResult
from py5vec.simulation.efficiency.curve import TABLE
from py5vec.storage import Record

# For each search, the module here whose `curves` tests its limits.
_SEARCHES = {
    "targeted": "on_model",
    "two_harmonics": "on_model",
    "polarisations": "on_model",
    "narrowband": "narrowband",
    "transient": "transient",
    "directed": "directed",
    "wandering": "wandering",
}
_OWN_STREAM = 24  # any number, so that these signals are not those that set the limit


@dataclass(frozen=True, eq=False)
class CheckedResult(Result):
    """The search's own `rows`, flagged `contradicted` where they are, and the `injections`."""

    injections: tuple[Record, ...]

    SEARCH = "check_limits"


def check_limits(result: Result, *, count: int = 100, seed: int = 0) -> CheckedResult:
    """Test a search's upper limits, by putting signals into its data.

    Parameters
    ----------
    result : Result
        As a search gave it. A saved result will not do, since it lacks the data.
    count : int
        How many signals to inject, at each of several amplitudes round each limit.
    seed : int
        Of all random draws.

    Returns
    -------
    Result
        It has the search's `rows`, flagged `contradicted` where they are, and the `injections`.
    """
    require_kind("result", result, Result, "the result of a search")
    if isinstance(result, SavedResult):
        raise InputError("check_limits needs the data, which a saved result lacks. Search again.")
    if getattr(result, "variant", ""):
        raise InputError("check_limits cannot take a source's variant. Give the source's result.")
    if result.search not in _SEARCHES:
        searches = ", ".join(_SEARCHES)
        raise InputError(f"injections can test only these searches: {searches}.")
    if not 10 <= count <= 10_000:
        raise InputError(f"count is {count}. Use 10 to 10,000 signals.")
    search, module = result.search, _SEARCHES[result.search]
    name = result.row.get("pulsar") or result.row["source"]
    rng = np.random.default_rng([own_seed(seed, name), _OWN_STREAM])
    rows, injections = list(result.rows), []
    for curve in import_module(f"{__package__}.{module}").curves(result, count, rng):
        row = rows[curve.part]
        verdict = curve.verdict(has_candidate=row["p_value"] < flags.CANDIDATE)
        about = {"search": search, "pulsar": name, "detectors": row["detectors"]}
        injections += [about | own | {"verdict": verdict} for own in curve.rows(row[curve.column])]
        if verdict.startswith("too"):
            rows[curve.part] = _contradicted(row, name, f"{curve.column} is {verdict}")
    return CheckedResult(Rows(rows, result.layout), Rows(injections, TABLE))


def _contradicted(row: Record, name: str, finding: str) -> Record:
    warning = f"{name}: injections into its data say that {finding}."
    said = SEPARATOR.join(filter(None, [row["warnings"], warning]))
    return amended(row, {"flags": "contradicted", "warnings": said})
