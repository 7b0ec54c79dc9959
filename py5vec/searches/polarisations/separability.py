"""Whether the data can tell the families of polarisations apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.errors import warn
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.network import Network, coherent_groups
from py5vec.model.pulsar import Pulsar
from py5vec.searches.polarisations.table import FAMILIES

SEPARABLE = 0.1  # the least share of a mode's power that the other families cannot mimic
WITNESSED = 0.1  # the least share of the weight with which other detectors can expose a line
POLE = math.radians(85)  # beyond this declination each family has only one or two sidereal lines
_ROUNDING = 1e-12  # of M's trace: an eigenvalue is not known below that


@dataclass(frozen=True)
class Separation:
    """`separability` is the least share of any family's power that the others cannot fit."""

    separability: float
    is_degenerate: bool


def separate(pulsar: Pulsar, network: Network) -> Separation:
    """Warns of each reason why no model can be preferred. `network` has all five modes."""
    separability = _separability(network)
    reasons = []
    if _weight_beside_best_detector(network.vectors) < WITNESSED:
        reasons.append(
            "one detector holds nearly all the weight, and cannot tell a mixture of them from a "
            "disturbance"
        )
    if abs(pulsar.position.dec) > POLE:
        reasons.append("at the pole each looks like another at a nearby frequency")
    if separability < SEPARABLE:
        reasons.append(f"one's response is {1 - separability:.1%} that of the others")
    for reason in reasons:
        warn(f"{pulsar.name}: the polarisations are not separable, since {reason}.")
    return Separation(separability, is_degenerate=bool(reasons))


def _weight_beside_best_detector(vectors: Sequence[FiveVector]) -> float:
    """The share of the weight that lies outside the best detector of each coherent segment."""
    in_best = 0.0
    for group in coherent_groups(vectors):
        detectors = {vector.detector for vector in group}
        in_best += max(sum(v.total_weight for v in group if v.detector == d) for d in detectors)
    return 1 - in_best / sum(vector.total_weight for vector in vectors)


def _separability(network: Network) -> float:
    """Each segment has its own amplitudes, so a family's share is a weighted mean over them."""
    weights = [np.trace(segment.M).real for segment in network.segments]
    by_family = []
    for modes in FAMILIES.values():
        shares = [_own_share(segment.M, modes) for segment in network.segments]
        by_family.append(float(np.average(shares, weights=weights)))
    return min(by_family)


def _own_share(M: np.ndarray, own: list[int]) -> float:
    """Of the family's signal that is most like the others': the power that they leave unfitted.

    That is sin² of the least angle between the two spaces of signals.
    """
    others = [mode for mode in range(len(M)) if mode not in own]
    cosines = _orthonormal(M, own).conj().T @ M[np.ix_(own, others)] @ _orthonormal(M, others)
    greatest_cosine = float(np.linalg.norm(cosines, 2))
    return max(0.0, 1 - greatest_cosine**2)


def _orthonormal(M: np.ndarray, modes: list[int]) -> np.ndarray:
    """Columns that combine these modes into orthogonal signals of unit power."""
    powers, axes = np.linalg.eigh(M[np.ix_(modes, modes)])
    return axes / np.sqrt(np.maximum(powers, _ROUNDING * np.trace(M).real))
