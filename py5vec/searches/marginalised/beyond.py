"""Whether the data hold a signal that the timing model's stated errors rule out.

Timing errors are often understated, and a limit that trusts them would lie under such a signal.
So a far wider region is searched. Its loudest peak counts if noise would rarely make it anywhere
in the region, and if no template within the stated errors fits nearly as well.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import chdtrc, chdtri

from py5vec.inference.two_f import degrees_of_freedom, two_f_of_whitened, whitened
from py5vec.searches.marginalised.directions import Errors
from py5vec.searches.marginalised.regions import Terms, in_pools, loudest_templates, regions
from py5vec.spectra.blocks import Blocks

FALSE_ALARM = 1e-3  # of the flag: in noise, and for a signal that obeys the stated errors
_LEAST_WORK = 2e7  # templates times pools, which take under a second
_CLIMBS = 4  # from the loudest templates of a region, since the grid may miss the top of a peak


@dataclass(frozen=True, eq=False)
class Beyond:
    """A peak at those `errors`, in sigmas. Its `p_value` counts all the `peaks` that were searched.
    It is about `sigmas` from the timing model, in all errors together."""

    errors: np.ndarray
    p_value: float
    peaks: float
    sigmas: float


def look_beyond(
    minutes: Sequence[Blocks], errors: Errors, stated_score: float, stated_work: float
) -> Beyond | None:
    """`minutes` has each segment's terms. `stated_score` is the greatest 2F less squared sigmas
    that the ordinary templates found. This search may take as long as they did, by their work."""
    totals = [one.M.sum(axis=1) for one in minutes]
    segments = [
        Terms(whitened(one.y, M), rows)
        for one, M, rows in zip(minutes, totals, errors.rows, strict=True)
    ]
    searched = regions(segments, errors.covariance, _LEAST_WORK + stated_work)
    if not searched:
        return None
    climbed = []
    for region in searched:
        pools = [in_pools(one, region) for one in segments]
        for start in loudest_templates(pools, region, _CLIMBS):
            climbed.append((*_climb(pools, errors.covariance, start, region.sigmas), region))
    _, start, region = max(climbed, key=lambda peak: peak[0])
    _, peak = _climb(segments, errors.covariance, start, region.sigmas)

    two_f, _ = _two_f_and_slope(segments, peak)
    peaks = sum(one.peaks(two_f) for one in searched)
    dof = sum(int(degrees_of_freedom(M)) for M in totals)
    p_value = peaks * float(chdtrc(dof, two_f))
    if p_value > FALSE_ALARM:
        return None

    # A signal that obeys the stated errors loses to them a χ², with a degree for each direction.
    score_nearby, _ = _climb(segments, errors.covariance, peak, np.ones(len(peak)))
    lost = two_f - max(stated_score, score_nearby)
    if lost < chdtri(_measured(errors.covariance, two_f), FALSE_ALARM):
        return None
    return Beyond(peak, p_value, peaks, _sigmas_from_model(peak, errors.covariance, two_f))


def _measured(covariance: np.ndarray, two_f: float) -> float:
    """How many directions a signal of that 2F measures better than the timing model does."""
    information = two_f * np.linalg.eigvalsh(covariance).clip(0)
    return max(1.0, float(np.sum(information / (1 + information))))


def _sigmas_from_model(errors: np.ndarray, covariance: np.ndarray, two_f: float) -> float:
    """Each direction's offset counts against its stated error and its measured one together."""
    variances, axes = np.linalg.eigh(covariance)
    information = two_f * variances.clip(0)
    return float(np.sqrt((errors @ axes) ** 2 @ (information / (1 + information))))


def _two_f_and_slope(segments: Sequence[Terms], errors: np.ndarray) -> tuple[float, np.ndarray]:
    two_f, slope = 0.0, np.zeros(len(errors))
    for one in segments:
        turned = one.y * np.exp(-1j * (errors @ one.rows))
        y = turned.sum(axis=1)
        two_f += float(two_f_of_whitened(y))
        slope += 4 * one.rows @ (y.conj() @ turned).imag
    return two_f, slope


def _climb(
    segments: Sequence[Terms], covariance: np.ndarray, start: np.ndarray, sigmas: np.ndarray
) -> tuple[float, np.ndarray]:
    """The nearest top of 2F − Σ (errors / `sigmas`)², and the errors there."""
    at_start, _ = _two_f_and_slope(segments, start)
    # The peak is about one step wide along each of these axes, which makes the climb short.
    curvatures, axes = np.linalg.eigh(at_start * covariance * np.outer(sigmas, sigmas))
    axes = sigmas[:, None] * axes / np.sqrt(1 + curvatures.clip(0))

    def cost(steps: np.ndarray) -> tuple[float, np.ndarray]:
        errors = start + axes @ steps
        two_f, slope = _two_f_and_slope(segments, errors)
        return np.sum((errors / sigmas) ** 2) - two_f, (2 * errors / sigmas**2 - slope) @ axes

    found = minimize(cost, np.zeros(len(start)), jac=True, options={"gtol": 0.1})
    return -float(found.fun), start + axes @ found.x
