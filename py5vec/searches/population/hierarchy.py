"""The posterior of the mean ellipticity, with each pulsar's own and its distance marginalised."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.errors import InputError
from py5vec.searches.population.members import Member

DISTRIBUTIONS = ("exponential", "half_gaussian", "log_normal")
LOG_WIDTHS = (0.2, 2.0)  # of ln ε in a log-normal distribution, between which its prior is uniform
_STEP = 0.02
_LOGS = np.arange(math.log(1e-15), math.log(3.0), _STEP)  # ln ε, at the middles of its cells
_EDGES = _LOGS[:-1] + _STEP / 2


def check_options(names: Sequence[str], means: Sequence[float]) -> list[str]:
    """The distributions' names as the table spells them."""
    if not (len(means) == 2 and 1e-13 <= means[0] < means[1] <= 1e-2):
        raise InputError(
            f"population.mean_ellipticity is {list(means)}. Give the least and the greatest, "
            "between 1e-13 and 1e-2."
        )
    known = {name.replace("_", ""): name for name in DISTRIBUTIONS}
    found = {name: known.get(re.sub(r"[-_\s]", "", name.lower()), "") for name in names}
    for name in (name for name, spelt in found.items() if not spelt):
        raise InputError(
            f"population.distribution is {name!r}. It must be {' or '.join(DISTRIBUTIONS)}."
        )
    return list(dict.fromkeys(found.values()))


def ratios_by_ellipticity(
    member: Member, h0_per_ellipticity: float, least: float = 0
) -> tuple[np.ndarray, float]:
    """Λ in each cell of ε, averaged over a Gaussian in distance, and the logarithm of its unit.
    Distances below `least` times the stated one add nothing."""
    from scipy.interpolate import PchipInterpolator

    h0, logs = np.array(member.h0) / member.h0[-1], np.array(member.log_ratios)
    # A loud signal's peak is narrower than a cell.
    parts = int(np.clip(_STEP / (h0[-1] - h0[-2]), 1, 400))
    within = ((np.arange(parts) + 0.5) / parts - 0.5) * _STEP
    places = _LOGS + math.log(h0_per_ellipticity / member.h0[-1])
    first, last = np.searchsorted(places, [math.log(h0[1]) - 6, _STEP])
    squares = np.exp(2 * np.add.outer(places[first:last], within))
    fine = PchipInterpolator(h0**2, logs - logs.max())(np.minimum(squares, 1))
    ratios = np.zeros(len(_LOGS))
    ratios[:first], ratios[first:last] = (
        math.exp(-logs.max()),
        np.mean(np.exp(fine) * (squares <= 1), 1),
    )
    if (error := member.distance_error) > _STEP / 10:
        reach = min(200, math.ceil(-math.log(max(1 - 6 * error, 1e-9)) / _STEP))
        distances = np.exp(_STEP * np.arange(-reach, reach + 1))
        kernel = np.exp(-0.5 * ((distances - 1) / error) ** 2) * distances
        kernel *= (distances >= least) / kernel.sum()
        ratios = np.convolve(np.pad(ratios, reach, mode="edge"), kernel, "valid")
    return ratios, float(logs.max())


def _cell_masses(name: str, means: np.ndarray, width: float) -> np.ndarray:
    """For each ln of the mean, the share of pulsars in each cell. The first holds all below it."""
    from scipy.special import erfc

    logs = _EDGES - means[:, None]
    if name == "exponential":
        above = np.exp(-np.exp(logs))
    elif name == "half_gaussian":
        above = erfc(np.exp(logs) / math.sqrt(math.pi))
    else:
        above = erfc((logs / width + width / 2) / math.sqrt(2)) / 2
    masses = -np.diff(above, axis=1, prepend=1, append=0)
    return np.where(masses > 1e-150, masses, 0)  # subnormal products are very slow


def _widths(name: str) -> np.ndarray:
    widths = LOG_WIDTHS[0] + np.ptp(LOG_WIDTHS) * (np.arange(18) + 0.5) / 18
    return widths if name == "log_normal" else widths[:1]


def best_masses(name: str, mean: float, ratios: np.ndarray) -> np.ndarray:
    """The share of pulsars in each cell, at that mean and the width that fits it best."""
    each = np.vstack([_cell_masses(name, np.log([mean]), width) for width in _widths(name)])
    return np.asarray(each[np.argmax(np.log(each @ ratios.T + 1e-300).sum(axis=1))])


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """ln Λ is `log_ratios` at each of `means`.

    The prior is uniform in the mean below `knee`, the catalogue's sensitivity, so that a limit does
    not depend on its lower end. Above, it is uniform in the logarithm, so that intervals cover.
    """

    means: np.ndarray
    log_ratios: np.ndarray
    knee: float

    @classmethod
    def of(
        cls, name: str, ratios: np.ndarray, unit: float, knee: float, limits: Sequence[float]
    ) -> "Hierarchy":
        """`ratios` has a row from `ratios_by_ellipticity` for each pulsar, and `unit` their sum."""
        widths, ratios = _widths(name), np.where(ratios > 1e-150, ratios, 0)

        def evaluate(means: np.ndarray) -> np.ndarray:
            each = (_cell_masses(name, means, width) @ ratios.T for width in widths)
            logs = [np.log(values + 1e-300).sum(axis=1) for values in each]
            return np.logaddexp.reduce(logs) - math.log(len(widths)) + unit

        coarse = np.linspace(math.log(limits[0]), math.log(limits[1]), 80)
        logs = evaluate(coarse)
        density = cls(np.exp(coarse), logs, knee).density
        near = np.flatnonzero(density > 5e-5 * density.max())
        fine = np.linspace(coarse[max(0, near[0] - 1)], coarse[min(79, near[-1] + 1)], 150)[1:-1]
        means, order = np.unique(np.append(coarse, fine), return_index=True)
        return cls(np.exp(means), np.append(logs, evaluate(fine))[order], knee)

    @property
    def _weights(self) -> tuple[np.ndarray, float]:
        """The prior per unit of ln of the mean, times Λ over its greatest; and their integral."""
        prior, logs = self.means / np.hypot(self.means, self.knee), np.log(self.means)
        weights = (
            np.exp(self.log_ratios - self.log_ratios.max()) * prior / np.trapezoid(prior, logs)
        )
        return weights, float(np.trapezoid(weights, logs))

    @property
    def density(self) -> np.ndarray:
        """The posterior's, per unit of ln of the mean."""
        return np.divide(*self._weights)

    @property
    def ln_bayes(self) -> float:
        return float(self.log_ratios.max() + math.log(self._weights[1]))

    def quantile(self, level: float) -> float:
        density, logs = self.density, np.log(self.means)
        below = np.append(0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(logs)))
        return math.exp(np.interp(level, below, logs))
