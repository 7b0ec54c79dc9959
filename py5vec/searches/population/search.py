"""From the targeted results of many pulsars to the rows of population.csv."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model import unreal
from py5vec.options import checks_options
from py5vec.results.layout import Rows
from py5vec.searches import flags
from py5vec.searches.members import Member
from py5vec.searches.population import hierarchy
from py5vec.searches.population.ellipticity import EllipticityCurve, ratios_by_ellipticity
from py5vec.searches.population.ensemble import Ensemble, ensemble
from py5vec.searches.population.selection import Searched, Selected, select
from py5vec.searches.population.table import PULSARS, TABLE
from py5vec.searches.result import Result
from py5vec.storage import Record

# A pulsar that does not fit the others' distribution.
_LOUD = 30.0  # the 2F from which one is tested. Noise passes it once in 200,000 pulsars
_PLAUSIBLE_SIGMAS = 3  # a distance that is more standard errors too small is implausible
_NEAREST_PLAUSIBLE = 0.1  # and so is one below this share of the stated one, whatever its error

_DEFAULT_MEANS = (1e-11, 1e-3)
# The factors within which an end of the mean's prior shapes the posterior.
_NEAR_TOP = 2  # of its 99% quantile
_NEAR_BOTTOM = 10  # of its upper limit, where the prior lacks a tenth of the mass below


@dataclass(frozen=True, eq=False)
class PopulationResult(Result):
    """A row for each distribution, and one of `posteriors`, which has `means` and their `density`
    per unit of their logarithm. `pulsars` are the rows of population_pulsars.csv."""

    pulsars: tuple[Record, ...]
    posteriors: Mapping[str, hierarchy.Hierarchy]

    SEARCH = "population"

    def contents(self) -> Record:
        from py5vec.results.tabulated import TabulatedPopulation

        posteriors = {
            name: TabulatedPopulation(one.ln_bayes, one.means, one.density)
            for name, one in self.posteriors.items()
        }
        return {"pulsars": self.pulsars, "posteriors": posteriors}


@checks_options
def population_search(
    results: Iterable[Any],
    *,
    distribution: str | Sequence[str] = hierarchy.DISTRIBUTIONS,
    exclude: str | Sequence[str] = (),
    mean_ellipticity: Sequence[float] = _DEFAULT_MEANS,
    seed: int = 0,
) -> PopulationResult:
    """Combine results of `targeted_search`: the ensemble's p-value, and the mean ellipticity.

    Pulsars that are flagged or have no distance are left out, and listed.

    Parameters
    ----------
    results : sequence of results of `targeted_search`
        One for each pulsar.
    distribution : str or sequence of str
        Of the ellipticities: "exponential", "half_gaussian" or "log_normal".
    exclude : sequence of str
        The names of pulsars to leave out.
    mean_ellipticity : (float, float)
        The range of the prior on the mean ellipticity, a pure number.
    seed : int
        Of all random draws. The same seed gives the workflow's numbers.

    Returns
    -------
    PopulationResult
    """
    results = list(results) if isinstance(results, Iterable) else [results]
    members = [_member(result) for result in results]
    searched = [(result.rows, member) for result, member in zip(results, members, strict=True)]
    names = [rows[-1]["pulsar"] for rows, _ in searched]
    if isinstance(exclude, str):
        exclude = [exclude]
    if unknown := sorted(set(exclude) - set(names)):
        raise InputError(f"exclude has {unknown[0]}, which is none of the pulsars. Correct it.")
    if len(set(names)) < len(names):
        raise InputError("A pulsar is given twice. Search all its data in one targeted_search.")
    if isinstance(distribution, str):
        distribution = [distribution]
    return combine(searched, distribution, exclude, mean_ellipticity, seed)


def _member(result: Any) -> Member:
    """The result may also be one that was saved, or a run's."""
    if getattr(result, "search", None) != "targeted":
        kind = type(result).__name__
        raise InputError(f"A population takes results of targeted_search, and not a {kind}.")
    if not (record := result.member):
        raise InputError(
            f"{result.row['pulsar']}: the population search cannot use a posterior that was "
            "sampled. Search each pulsar under independent priors, with phi0 uniform."
        )
    return Member.from_record(record)


def combine(
    searched: Sequence[Searched],
    distribution: Sequence[str],
    exclude: Sequence[str],
    mean_ellipticity: Sequence[float],
    seed: int,
) -> PopulationResult:
    """`population_search`, from what the workflow stores of each pulsar."""
    names = hierarchy.check_options(distribution, mean_ellipticity)
    selection = select(searched, exclude)
    pulsars = selection.pulsars
    left_out = [{"pulsar": name, "left_out": why} for name, why in selection.left_out.items()]
    counts = {"pulsars": len(pulsars), "left_out": len(left_out)}
    warnings = unreal.statements(row for rows, _ in searched for row in rows)
    if left_out:
        warnings.append(f"{len(left_out)} left out: see {PULSARS.name}.csv.")
    if not pulsars:
        reason = "no pulsar has a distance and an unflagged result"
        skipped = [
            {"distribution": name, "status": "skipped", "reason": reason, **counts}
            for name in names
        ]
        return PopulationResult(TABLE.whole(skipped, warnings), PULSARS.whole(left_out), {})

    found = ensemble(np.array([pulsar.two_f for pulsar in pulsars]), np.random.default_rng(seed))
    curves = [ratios_by_ellipticity(one.member, one.h0_per_ellipticity) for one in pulsars]
    knee = _sensitivity(pulsars)
    posteriors = {}
    rows: list[Record] = []
    for name in names:
        posterior = hierarchy.Hierarchy.of(name, curves, knee, mean_ellipticity)
        if tuple(mean_ellipticity) == _DEFAULT_MEANS and _reaches_prior_ends(posterior):
            posterior = hierarchy.Hierarchy.of(name, curves, knee, hierarchy.MEANS_ALLOWED)
        masses = hierarchy.best_masses(name, posterior.quantile(0.5), curves)
        outliers = _outlier_warnings(pulsars, curves, masses)
        conditions = {"prior_limited": _reaches_prior_ends(posterior), "outlier": outliers}
        row = {
            "distribution": name,
            **counts,
            "p_value": found.p_value,
            "best_k": int(np.argmin(found.p_values)) + 1,
            "ln_bayes": posterior.ln_bayes,
            "mean_ellipticity_lo90": posterior.quantile(0.05),
            "mean_ellipticity_hi90": posterior.quantile(0.95),
            "mean_ellipticity_ul95": posterior.quantile(0.95),
            "mean_ellipticity_median": posterior.quantile(0.5),
            "flags": flags.raised(conditions),
        }
        rows += TABLE.whole([row], [*warnings, *outliers])
        posteriors[name] = posterior
    listed = PULSARS.whole([*_ranked_rows(pulsars, found), *left_out])
    return PopulationResult(Rows(rows, TABLE), listed, posteriors)


def _sensitivity(pulsars: Sequence[Selected]) -> float:
    """The ellipticity that the pulsars can show together. Weak signals add as fourth powers."""
    inverse_limits = np.array([one.h0_per_ellipticity / one.h0_expected for one in pulsars])
    return float(np.sum(inverse_limits**4) ** -0.25)


def _reaches_prior_ends(posterior: hierarchy.Hierarchy) -> bool:
    near_top = posterior.quantile(0.99) > posterior.means[-1] / _NEAR_TOP
    near_bottom = posterior.quantile(0.95) < posterior.means[0] * _NEAR_BOTTOM
    return bool(near_top or near_bottom)


def _outlier_warnings(
    pulsars: Sequence[Selected], curves: Sequence[EllipticityCurve], masses: np.ndarray
) -> list[str]:
    """One for each loud pulsar that owes most of its likelihood to implausibly small distances.

    `masses` are the fitted distribution's, in the cells of ellipticity.
    """
    warnings = []
    for pulsar, curve in zip(pulsars, curves, strict=True):
        if pulsar.two_f <= _LOUD:
            continue
        nearest = max(1 - _PLAUSIBLE_SIGMAS * pulsar.member.distance_error, _NEAREST_PLAUSIBLE)
        plausible = ratios_by_ellipticity(pulsar.member, pulsar.h0_per_ellipticity, nearest)
        if masses @ plausible.ratios < masses @ curve.ratios / 2:
            warnings.append(
                f"{pulsar.name} fits this distribution only at a far smaller distance. "
                "Name it in `exclude` if it is not one of the population."
            )
    return warnings


def _ranked_rows(pulsars: Sequence[Selected], found: Ensemble) -> list[Record]:
    return [
        {
            "pulsar": pulsar.name,
            "k": index + 1,
            "two_f": pulsar.two_f,
            "t_k": float(found.statistics[index]),
            "p_value_k": float(found.p_values[index]),
        }
        for index, pulsar in enumerate(pulsars)
    ]
