"""Priors on the amplitude and on the star's orientation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from py5vec.errors import InputError
from py5vec.model.polarisation import Number, amplitude_ratio, wrap

PSI_PERIOD = np.pi / 2
LEAST_SIGMA = 1e-7
# The default end of the prior on the amplitude, and those that take its place if a posterior
# reaches it. Data that need more than the last are likelier to be wrongly scaled than so noisy.
_DEFAULT_ENDS = (1e-21, 1e-20, 1e-19, 1e-18)

Inferred = TypeVar("Inferred")


@dataclass(frozen=True, kw_only=True)
class Prior:
    """Uniform in `uniform_in`, h0 or H0, from 0 to `amplitude_max`, and uniform in φ0.

    `psi` and `iota` are (mean, sigma) in radians; without them ψ and cos ι are uniform. The mean
    of ι may be a sequence, for modes of equal weight. `uniform_in=None` follows the method: h0
    for `exact` and H0 for `published`. The default `amplitude_max` is raised if a posterior
    reaches it.
    """

    amplitude_max: float = _DEFAULT_ENDS[0]
    uniform_in: str | None = None
    psi: tuple[float, float] | None = None
    iota: tuple[float | tuple[float, ...] | list[float], float] | None = None

    def __post_init__(self) -> None:
        if not 1e-40 <= self.amplitude_max <= 1:
            raise InputError(f"amplitude_max is {self.amplitude_max}. Use a strain such as 1e-21.")
        if self.uniform_in not in (None, "h0", "H0"):
            raise InputError(f"uniform_in is {self.uniform_in!r}. Use h0 or H0.")
        for name, gaussian in (("psi", self.psi), ("iota", self.iota)):
            if gaussian is not None and not LEAST_SIGMA <= gaussian[1] <= math.pi:
                raise InputError(
                    f"the prior on {name} has sigma {gaussian[1]}. "
                    f"Give it in radians, from {LEAST_SIGMA:g} to π."
                )
        if self.psi is not None and not abs(self.psi[0]) <= math.tau:
            raise InputError(f"the prior on psi has mean {self.psi[0]}. Give it in radians.")
        modes = self.iota_modes
        if self.iota is not None and not (modes and all(0 <= mode <= math.pi for mode in modes)):
            raise InputError(
                f"the prior on iota has mean {self.iota[0]}. Give it in radians, from 0 to π."
            )

    @classmethod
    def from_settings(cls, inference: Mapping[str, Any]) -> "Prior":
        """From the `inference` block of a configuration, with its defaults filled in."""
        angles = {key: (g["mean"], g["sigma"]) for key, g in inference["priors"].items() if g}
        return cls(
            amplitude_max=inference["amplitude_max"], uniform_in=inference["uniform_in"], **angles
        )

    def __str__(self) -> str:
        parts = [f"{self.uniform_in or 'amplitude'} uniform to {self.amplitude_max:g}"]
        modes = " or ".join(f"{mode:g}" for mode in self.iota_modes)
        parts.append(f"iota {modes} +- {self.iota[1]:g}" if self.iota else "cosi uniform")
        parts.append(f"psi {self.psi[0]:g} +- {self.psi[1]:g}" if self.psi else "psi uniform")
        return "; ".join(parts)

    def at_harmonic(self, harmonic: float) -> "Prior":
        """This prior on a star's orientation, as one on the ψ and ι of the signal's form.

        At the spin frequency, and from r-modes, the polarisation is turned by 45°. At the spin
        frequency its axes are also in the ratio cos ι, as they are at twice it for another ι.
        """
        if abs(harmonic - 2) < 0.1 or not (self.psi or self.iota):
            return self
        is_spin = abs(harmonic - 1) < 0.1
        if not (is_spin or 1.25 <= harmonic <= 1.7):
            raise InputError(
                f"no model ties the polarisation at harmonic {harmonic:g} to the star's "
                "orientation. Remove the priors on psi and iota."
            )
        psi, iota = self.psi and ((self.psi[0] + np.pi / 4) % np.pi, self.psi[1]), self.iota
        if iota and is_spin:
            edges = np.clip(np.add.outer(self.iota_modes, [-iota[1], 0, iota[1]]), 0, np.pi)
            low, middle, high = np.arccos(np.tan(np.pi / 4 - edges / 2).clip(-1, 1)).T
            iota = (tuple(middle.tolist()), float(np.max(high - low) / 2))
        return replace(self, psi=psi, iota=iota)

    @property
    def ends(self) -> tuple[float, ...]:
        """The values that `amplitude_max` may take, from the lowest."""
        return _DEFAULT_ENDS if self.amplitude_max == _DEFAULT_ENDS[0] else (self.amplitude_max,)

    def wide_enough(
        self, infer: Callable[["Prior"], Inferred], reaches_the_end: Callable[[Inferred], bool]
    ) -> tuple["Prior", Inferred]:
        """With the lowest of its `ends` that the posterior keeps clear of, or else the highest. And
        what is inferred under that. So the data set a limit, and the default prior does not."""
        for end in self.ends:
            prior = replace(self, amplitude_max=end)
            inferred = infer(prior)
            if end == self.ends[-1] or not reaches_the_end(inferred):
                break
        return prior, inferred

    def amplitude_name(self, method: str) -> str:
        return self.uniform_in or ("H0" if method == "published" else "h0")

    def h0_max(self, cosi: Number, method: str) -> Number:
        by_h0 = self.amplitude_name(method) == "h0"
        return self.amplitude_max / (np.ones_like(cosi) if by_h0 else amplitude_ratio(cosi))

    @property
    def iota_modes(self) -> list[float]:
        return np.ravel(self.iota[0]).tolist() if self.iota else []

    def log_iota(self, iota: np.ndarray) -> np.ndarray:
        """ln of the density in ι, normalised on [0, π]."""
        if self.iota is None:
            return np.log(np.sin(iota) / 2)
        sigma, modes = self.iota[1], self.iota_modes
        inside = sum(math.erf(d / sigma / 2**0.5) for m in modes for d in (m, math.pi - m)) / 2
        return _log_gaussians(np.subtract.outer(iota, modes), sigma) - math.log(inside)

    def log_psi(self, psi: np.ndarray) -> np.ndarray:
        """ln of the density in ψ, folded onto one period, since ψ + π/2 only turns φ0 by π."""
        if self.psi is None:
            return np.full(np.shape(psi), -math.log(PSI_PERIOD))
        mean, sigma = self.psi
        turns = math.ceil(6 * sigma / PSI_PERIOD)
        images = PSI_PERIOD * np.arange(-turns, turns + 1)
        return _log_gaussians(np.add.outer(wrap(psi - mean, PSI_PERIOD), images), sigma)

    def draw_orientation(self, rng: np.random.Generator, count: int) -> tuple[Number, Number]:
        """Draws of (cos ι, ψ)."""
        psi = rng.normal(*self.psi, count) if self.psi else rng.uniform(0, PSI_PERIOD, count)
        if self.iota is None:
            return rng.uniform(-1, 1, count), psi
        iota = np.full(count, -1.0)
        while (outside := (iota < 0) | (iota > np.pi)).any():
            iota[outside] = rng.normal(rng.choice(self.iota_modes, outside.sum()), self.iota[1])
        return np.cos(iota), psi


def _log_gaussians(offsets: np.ndarray, sigma: float) -> np.ndarray:
    total = np.logaddexp.reduce(-0.5 * (offsets / sigma) ** 2, axis=-1)
    return total - math.log(sigma * math.sqrt(math.tau))
