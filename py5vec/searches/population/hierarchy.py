"""The posterior of the mean ellipticity, with each pulsar's own ellipticity marginalised."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.errors import InputError
from py5vec.results.tabulated import quantile_in_log
from py5vec.searches.population.ellipticity import LN_ELLIPTICITIES, STEP, EllipticityCurve

DISTRIBUTIONS = ("exponential", "half_gaussian", "log_normal")
LOG_WIDTHS = (0.2, 2.0)  # of ln ε in a log-normal distribution, between which its prior is uniform
_WIDTH_POINTS = 18  # which are 0.1 apart
MEANS_ALLOWED = (1e-13, 1e-2)  # a hundred times inside the ends of the grid of ellipticities
_EDGES = LN_ELLIPTICITIES[:-1] + STEP / 2

# The mean's whole range is scanned coarsely, and then finely where the posterior lies.
_COARSE_POINTS = 80
_FINE_POINTS = 150
_NEGLIGIBLE_DENSITY = 5e-5  # of the greatest: 4.5 σ out, for a Gaussian

_NEGLIGIBLE = 1e-150  # is set to zero, since products of smaller numbers are subnormal and slow
_TINY = 1e-300  # keeps the logarithm of zero finite


def check_options(names: Sequence[str], means: Sequence[float]) -> list[str]:
    """The distributions' names as the table spells them."""
    least, greatest = MEANS_ALLOWED
    if not (len(means) == 2 and least <= means[0] < means[1] <= greatest):
        raise InputError(
            f"population.mean_ellipticity is {list(means)}. Give the least and the greatest, "
            "between 1e-13 and 1e-2."
        )
    return list(dict.fromkeys(_table_spelling(name) for name in names))


def _table_spelling(name: str) -> str:
    letters = re.sub(r"[-_\s]", "", name.lower())
    for known in DISTRIBUTIONS:
        if letters == known.replace("_", ""):
            return known
    raise InputError(
        f"population.distribution is {name!r}. It must be {' or '.join(DISTRIBUTIONS)}."
    )


def _cell_masses(name: str, ln_means: np.ndarray, width: float) -> np.ndarray:
    """For each mean, the share of pulsars in each cell of ε. The first holds all below it."""
    from scipy.special import erfc

    ln_over_mean = _EDGES - ln_means[:, None]
    if name == "exponential":
        above = np.exp(-np.exp(ln_over_mean))
    elif name == "half_gaussian":
        above = erfc(np.exp(ln_over_mean) / math.sqrt(math.pi))
    else:
        above = erfc((ln_over_mean / width + width / 2) / math.sqrt(2)) / 2
    masses = -np.diff(above, axis=1, prepend=1, append=0)
    return np.where(masses > _NEGLIGIBLE, masses, 0)


def _widths(name: str) -> np.ndarray:
    """Those to average over. Only the log-normal distribution has one: the others ignore theirs."""
    if name != "log_normal":
        return np.ones(1)
    return LOG_WIDTHS[0] + np.ptp(LOG_WIDTHS) * (np.arange(_WIDTH_POINTS) + 0.5) / _WIDTH_POINTS


def _ln_product(masses: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """For each row of `masses`: ln of the product over pulsars of each one's mean Λ."""
    return np.log(masses @ ratios.T + _TINY).sum(axis=1)


def best_masses(name: str, mean: float, curves: Sequence[EllipticityCurve]) -> np.ndarray:
    """The share of pulsars in each cell, at that mean and the width that fits it best."""
    by_width = np.vstack([_cell_masses(name, np.log([mean]), width) for width in _widths(name)])
    fits = _ln_product(by_width, np.array([curve.ratios for curve in curves]))
    return np.asarray(by_width[np.argmax(fits)])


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
        cls, name: str, curves: Sequence[EllipticityCurve], knee: float, limits: Sequence[float]
    ) -> "Hierarchy":
        """For the distribution `name`, whose mean lies between `limits`. A curve is a pulsar's."""
        widths = _widths(name)
        ln_unit = sum(curve.ln_unit for curve in curves)
        ratios = np.array([curve.ratios for curve in curves])
        ratios[ratios <= _NEGLIGIBLE] = 0

        def ln_ratios_at(ln_means: np.ndarray) -> np.ndarray:
            by_width = [_ln_product(_cell_masses(name, ln_means, w), ratios) for w in widths]
            return np.logaddexp.reduce(by_width) - math.log(len(widths)) + ln_unit

        coarse = np.linspace(math.log(limits[0]), math.log(limits[1]), _COARSE_POINTS)
        coarse_ratios = ln_ratios_at(coarse)
        fine = _fine_points(coarse, cls(np.exp(coarse), coarse_ratios, knee).density)
        ln_means, order = np.unique(np.append(coarse, fine), return_index=True)
        log_ratios = np.append(coarse_ratios, ln_ratios_at(fine))[order]
        return cls(np.exp(ln_means), log_ratios, knee)

    @property
    def _integrand(self) -> np.ndarray:
        """The prior per unit of ln of the mean, times Λ over its greatest."""
        prior = self.means / np.hypot(self.means, self.knee)
        return np.exp(self.log_ratios - self.log_ratios.max()) * prior / self._integral(prior)

    def _integral(self, values: np.ndarray) -> float:
        return float(np.trapezoid(values, np.log(self.means)))

    @property
    def density(self) -> np.ndarray:
        """The posterior's, per unit of ln of the mean."""
        return self._integrand / self._integral(self._integrand)

    @property
    def ln_bayes(self) -> float:
        return float(self.log_ratios.max() + math.log(self._integral(self._integrand)))

    def quantile(self, level: float) -> float:
        return quantile_in_log(self.means, self.density, level)


def _fine_points(coarse: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Even points between the two coarse ones that enclose the posterior."""
    inside = np.flatnonzero(density > _NEGLIGIBLE_DENSITY * density.max())
    low = coarse[max(inside[0] - 1, 0)]
    high = coarse[min(inside[-1] + 1, len(coarse) - 1)]
    return np.linspace(low, high, _FINE_POINTS)[1:-1]
