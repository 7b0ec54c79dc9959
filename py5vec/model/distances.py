"""Estimates of a star's distance: which is the best founded, and which of them disagree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from py5vec.model.pulsar import Pulsar

# Uncertainties, as fractions of the distance, for estimates that come with none.
UNSTATED_ERROR = 0.2  # the customary one of searches for known pulsars
DISPERSION_ERROR = 0.4  # the scatter of electron-density models about measured distances
BARE_PARALLAX_ERROR = 0.5  # it may be a fit to noise, so any other estimate is better founded

DISPERSION_CEILING = 25.0  # kpc: what the YMW16 model gives where it runs out of Galaxy
FARTHEST = 100.0  # kpc: no pulsar is known beyond the Magellanic Clouds, at 50 to 62
SIGNIFICANT = 3  # standard deviations: of a parallax from 0, or of two estimates from each other
_SECURE_PARALLAX = 0.2  # a timing fit's red noise can fake one of under five standard deviations
_HARMLESS_RATIO = 1.1  # the moment of inertia is far less certain than this


@dataclass(frozen=True)
class Distance:
    """`error` is a fraction of `kpc`. A parallax's is Gaussian in 1 / `kpc`.

    One that `only_checks` the others is never taken itself.
    """

    kpc: float
    error: float
    source: str
    is_parallax: bool = False
    only_checks: bool = False

    @classmethod
    def of_parallax(cls, mas: float, error: float | None, source: str) -> "Distance | None":
        """None for a parallax that is not significant, and so measures no distance."""
        if not mas > max(SIGNIFICANT * (error or 0), 1e-4):
            return None
        if not error:
            return cls(1 / mas, BARE_PARALLAX_ERROR, f"{source}, with no uncertainty")
        return cls(1 / mas, error / mas, source, is_parallax=True)

    def disagrees_with(self, other: "Distance") -> bool:
        near, far = sorted((self, other), key=lambda one: one.kpc)
        if far.kpc < _HARMLESS_RATIO * near.kpc:
            return False
        # They agree if some distance between them is within the errors of both.
        trials = [near.kpc * (far.kpc / near.kpc) ** (step / 100) for step in range(101)]
        misfit = min(math.hypot(near._deviation(kpc), far._deviation(kpc)) for kpc in trials)
        return misfit > SIGNIFICANT

    def _deviation(self, kpc: float) -> float:
        """How many standard deviations from this estimate a true distance of `kpc` would be."""
        difference = self.kpc / kpc - 1 if self.is_parallax else math.log(kpc / self.kpc)
        return difference / max(self.error, 1e-9)

    def __str__(self) -> str:
        return f"{self.kpc:.3g} ± {self.error * self.kpc:.2g} kpc ({self.source})"


def par_file_distances(pulsar: Pulsar) -> list[Distance]:
    found = []
    stated = pulsar.par.note("DIST")
    if 0 < stated < 1e4 and stated != DISPERSION_CEILING:  # the catalogue's own par files have it
        error = pulsar.par.errors.get("DIST", 0) / stated
        found.append(Distance(stated, min(error, 1) or UNSTATED_ERROR, "par file DIST"))
    error = pulsar.par.errors.get("PX", 0)
    if parallax := Distance.of_parallax(pulsar.value("PX"), error, "par file PX"):
        found.append(parallax)
    return found


def best_founded(estimates: Sequence[Distance]) -> Distance | None:
    """That of least relative error. A marginal parallax yields to any that it contradicts."""

    def is_suspect(one: Distance) -> bool:
        is_marginal = one.is_parallax and one.error > _SECURE_PARALLAX
        return is_marginal and any(map(one.disagrees_with, estimates))

    eligible = [one for one in estimates if not one.only_checks]
    return min(eligible, key=lambda one: (is_suspect(one), one.error), default=None)
