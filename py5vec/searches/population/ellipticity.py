"""One pulsar's likelihood ratio Λ against its ellipticity ε, with its distance marginalised."""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.searches.members import Member

# All pulsars share one grid of cells in ln ε, from far below any limit to beyond any star.
STEP = 0.02  # so that a cell is 2% wide, which is finer than any distance is known
LN_ELLIPTICITIES = np.arange(math.log(1e-15), math.log(3.0), STEP)  # the cells' middles

_MOST_POINTS = 400  # in a cell, which resolve the peak of a signal whose SNR is 20,000
_SILENT = 6  # in ln h0 below the first stored h0 above zero, where Λ is 1 to rounding
_LEAST_DISTANCE_ERROR = STEP / 10  # a smaller one moves nothing into another cell
_DISTANCE_SIGMAS = 6  # the Gaussian in distance is followed so far
_MOST_DISTANCE_CELLS = 200  # or to a factor of 55, where that would reach a distance of zero


@dataclass(frozen=True, eq=False)
class EllipticityCurve:
    """Λ in each cell of ε is `ratios` × exp(`ln_unit`). The unit keeps a loud pulsar's finite."""

    ratios: np.ndarray
    ln_unit: float


def ratios_by_ellipticity(
    member: Member, h0_per_ellipticity: float, least: float = 0
) -> EllipticityCurve:
    """Λ in each cell of ε, averaged over a Gaussian in distance.

    Distances below `least` times the stated one add nothing.
    """
    curve = _at_stated_distance(member, h0_per_ellipticity)
    if member.distance_error <= _LEAST_DISTANCE_ERROR:
        return curve
    return EllipticityCurve(
        _over_distances(curve.ratios, member.distance_error, least), curve.ln_unit
    )


def _at_stated_distance(member: Member, h0_per_ellipticity: float) -> EllipticityCurve:
    """The mean of Λ in each cell. Here h0 is in units of the greatest that is stored."""
    from scipy.interpolate import PchipInterpolator

    h0 = np.array(member.h0) / member.h0[-1]
    ln_unit = float(max(member.log_ratios))
    ln_ratio_at = PchipInterpolator(h0**2, np.array(member.log_ratios) - ln_unit)

    # The stored curve covers the cells from `first` to `end`. Below, Λ is 1, and above it is 0.
    ln_h0 = LN_ELLIPTICITIES + math.log(h0_per_ellipticity / member.h0[-1])
    first, end = np.searchsorted(ln_h0, [math.log(h0[1]) - _SILENT, STEP])

    # A loud signal's peak is narrower than a cell, so each is sampled as finely as the curve is.
    points = int(np.clip(STEP / (h0[-1] - h0[-2]), 1, _MOST_POINTS))
    within_cell = ((np.arange(points) + 0.5) / points - 0.5) * STEP
    h0_squared = np.exp(2 * np.add.outer(ln_h0[first:end], within_cell))
    sampled = np.where(h0_squared <= 1, np.exp(ln_ratio_at(np.minimum(h0_squared, 1))), 0)

    ratios = np.zeros(len(LN_ELLIPTICITIES))
    ratios[:first] = math.exp(-ln_unit)
    ratios[first:end] = sampled.mean(axis=1)
    return EllipticityCurve(ratios, ln_unit)


def _over_distances(ratios: np.ndarray, error: float, least: float) -> np.ndarray:
    """h0 goes as ε over the distance, so the mean over distances is a convolution in ln ε."""
    nearest = 1 - _DISTANCE_SIGMAS * error
    reach = _MOST_DISTANCE_CELLS
    if nearest > 0:
        reach = min(reach, math.ceil(-math.log(nearest) / STEP))
    distances = np.exp(STEP * np.arange(-reach, reach + 1))  # over the stated one
    masses = np.exp(-0.5 * ((distances - 1) / error) ** 2) * distances
    masses /= masses.sum()
    masses[distances < least] = 0
    return np.convolve(np.pad(ratios, reach, mode="edge"), masses, "valid")
