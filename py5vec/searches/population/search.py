"""From the targeted results of many pulsars to the rows of population.csv."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model.names import second_names
from py5vec.searches import flags
from py5vec.searches.population import hierarchy
from py5vec.searches.population.ensemble import ensemble, equivalent_two_f
from py5vec.searches.population.members import Member
from py5vec.searches.population.table import PULSARS, TABLE
from py5vec.searches.result import Result, amended
from py5vec.storage import Record

# A pulsar's rows of upper_limits.csv, and its likelihood unless it failed.
Searched = tuple[Sequence[Record], Member | None]
_LOUD = 30.0  # 2F


@dataclass(frozen=True, eq=False)
class PopulationResult(Result):
    """A row for each distribution, and one of `posteriors`, which has `means` and their `density`
    per unit of their logarithm. `pulsars` are the rows of population_pulsars.csv."""

    pulsars: tuple[Record, ...]
    posteriors: Mapping[str, hierarchy.Hierarchy]


def population_search(
    results: Iterable[Any],
    *,
    distribution: str | Sequence[str] = hierarchy.DISTRIBUTIONS,
    exclude: Sequence[str] = (),
    mean_ellipticity: Sequence[float] = (1e-11, 1e-3),
    seed: int = 0,
) -> PopulationResult:
    """Combine results of `targeted_search`: the ensemble's p-value, and the mean ellipticity.

    Pulsars that are flagged, have no distance, or are named in `exclude` are left out and listed.
    `mean_ellipticity` is the range of its prior.
    """
    searched = [(result.rows, Member.of(result)) for result in results]
    names = [rows[-1]["pulsar"] for rows, _ in searched]
    exclude = [exclude] if isinstance(exclude, str) else exclude
    if unknown := sorted(set(exclude) - set(names)):
        raise InputError(f"exclude has {unknown[0]}, which is none of the pulsars. Correct it.")
    if len(set(names)) < len(names):
        raise InputError("A pulsar is given twice. Search all its data in one targeted_search.")
    distribution = [distribution] if isinstance(distribution, str) else distribution
    return combine(searched, distribution, exclude, mean_ellipticity, seed)


def _why_left_out(rows: Sequence[Record], exclude: Sequence[str]) -> str:
    row, raised = rows[-1], flags.joined(*(own.get("flags", "") for own in rows))
    reasons = {
        "excluded": row["pulsar"] in exclude,
        f"no result: {row.get('reason')}": row["status"] != "ok",
        f"flagged {raised}": raised,
        "no distance": not row.get("distance_kpc"),
        "not searched at twice its spin": not row.get("ellipticity_ul95"),
        "the published method, whose p-values are not exact": row.get("method") != "exact",
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def _reasons(searched: Sequence[Searched], exclude: Sequence[str]) -> dict[str, str]:
    """Why each pulsar is left out, if it is. A star under two names counts once."""
    identities = [member.identity for _, member in searched if member and member.identity]
    for second, first in second_names(identities).items():
        if second in exclude or first in exclude:
            exclude = [*exclude, first, second]
    reasons = {rows[-1]["pulsar"]: _why_left_out(rows, exclude) for rows, _ in searched}
    usable = [identity for identity in identities if not reasons[identity.names[0]]]
    for second, first in second_names(usable).items():
        reasons[second] = f"the same star as {first}"
    return reasons


def combine(
    searched: Sequence[Searched],
    distribution: Sequence[str],
    exclude: Sequence[str],
    mean_ellipticity: Sequence[float],
    seed: int,
) -> PopulationResult:
    names, used, left = hierarchy.check_options(distribution, mean_ellipticity), [], []
    reasons = _reasons(searched, exclude)
    for rows, member in searched:
        row = rows[-1]
        if (reason := reasons[row["pulsar"]]) or member is None:
            left.append({"pulsar": row["pulsar"], "left_out": reason})
        else:
            used.append(
                (equivalent_two_f(row["two_f"], row["p_value"], row["segments"]), row, member)
            )
    used.sort(key=lambda one: (-one[0], one[1]["pulsar"]))
    common: Record = {"pulsars": len(used), "left_out": len(left)}
    warnings = [f"{len(left)} left out: see {PULSARS.name}.csv."] * bool(left)
    if not used:
        common |= {
            "status": "skipped",
            "reason": "no pulsar has a distance and an unflagged result",
        }
        skipped = [common | {"distribution": name} for name in names]
        return PopulationResult(TABLE.whole(skipped, warnings), PULSARS.whole(left), {})
    found = ensemble(np.array([one[0] for one in used]), np.random.default_rng(seed))
    common |= {"p_value": found.p_value, "best_k": int(np.argmin(found.p_values)) + 1}
    scales = np.array([row["h0_ul95"] / row["ellipticity_ul95"] for _, row, _ in used])  # h0 per ε
    curves = [
        hierarchy.ratios_by_ellipticity(own[2], x) for own, x in zip(used, scales, strict=True)
    ]
    ratios, unit = np.array([curve for curve, _ in curves]), sum(unit for _, unit in curves)
    # Weak signals add as their fourth powers.
    knee = float(np.sum((scales / [row["h0_expected"] for _, row, _ in used]) ** 4) ** -0.25)
    # A loud pulsar's Λ without the distances that are three widths too near.
    plausible = {
        k: hierarchy.ratios_by_ellipticity(own, scales[k], max(1 - 3 * own.distance_error, 0.1))[0]
        for k, (two_f, _, own) in enumerate(used)
        if two_f > _LOUD
    }
    posteriors, rows = {}, []
    for name in names:
        posteriors[name] = own = hierarchy.Hierarchy.of(name, ratios, unit, knee, mean_ellipticity)
        masses = hierarchy.best_masses(name, own.quantile(0.5), ratios)
        outliers = [
            f"{used[k][1]['pulsar']} fits this distribution only at a far smaller distance. "
            "Name it in `exclude` if it is not one of the population."
            for k, curve in plausible.items()
            if masses @ curve < masses @ ratios[k] / 2
        ]
        row = amended(_columns(own), {"flags": flags.raised({"outlier": outliers})})
        rows += TABLE.whole([common | {"distribution": name} | row], [*warnings, *outliers])
    ranked = [
        {"pulsar": row["pulsar"], "k": k + 1, "two_f": two_f}
        | {"t_k": float(found.statistics[k]), "p_value_k": float(found.p_values[k])}
        for k, (two_f, row, _) in enumerate(used)
    ]
    return PopulationResult(tuple(rows), PULSARS.whole([*ranked, *left]), posteriors)


def _columns(posterior: hierarchy.Hierarchy) -> Record:
    levels = {"lo90": 0.05, "hi90": 0.95, "ul95": 0.95, "median": 0.5}
    row: Record = {f"mean_ellipticity_{key}": posterior.quantile(at) for key, at in levels.items()}
    low, high = posterior.means[[0, -1]]
    limited = posterior.quantile(0.99) > high / 2 or posterior.quantile(0.95) < 10 * low
    return row | {"ln_bayes": posterior.ln_bayes, "flags": flags.raised({"prior_limited": limited})}
