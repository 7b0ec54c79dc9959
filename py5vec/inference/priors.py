"""Priors on the amplitude and on the star's orientation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from py5vec.errors import InputError, require_kind, warn
from py5vec.inference.density import Density
from py5vec.inference.joint_prior import Joint
from py5vec.model.polarisation import Number, amplitude_ratio, wrap

PSI_PERIOD = np.pi / 2
LEAST_SIGMA = 1e-7
# The default end of the prior on the amplitude, and those that take its place if a posterior
# reaches it. Data that need more than the last are likelier to be wrongly scaled than so noisy.
_DEFAULT_ENDS = (1e-21, 1e-20, 1e-19, 1e-18)
AMPLITUDE_MAX = _DEFAULT_ENDS[0]
# An end of the prior sets the limit if over 0.1% of the posterior is within 5% of it.
_NEAR_THE_END, _CLEAR_OF_THE_END = 0.05, 0.001

Inferred = TypeVar("Inferred")


@dataclass(frozen=True, kw_only=True, repr=False)
class Prior:
    """The prior on a signal's amplitude and orientation. It is uniform in φ0.

    Wherever a `Prior` is taken, so are bilby's priors: see `Prior.of`, which fills in the
    attributes below.

    Parameters
    ----------
    amplitude_max : float
        The amplitude is uniform from 0 to this strain. The default is raised if a posterior
        reaches it.
    uniform_in : {"h0", "H0"}, optional
        Which amplitude that is. By default it is h0, or H0 for the method `published`.
    psi : (float, float), optional
        The mean and sigma of a Gaussian prior on ψ, in radians. By default ψ is uniform.
    iota : (float or sequence of float, float), optional
        The same for ι. Several means are modes of equal weight. By default cos ι is uniform.

    Attributes
    ----------
    amplitude_density, psi_density, iota_density : Density or None
        Priors of any other shape, which take the place of those above.
    joint : Joint or None
        Priors that depend on each other, which must be sampled.
    keeps_its_end : bool
        Whether `amplitude_max` is never raised, even if it is the default.
    """

    amplitude_max: float = AMPLITUDE_MAX
    uniform_in: str | None = None
    psi: tuple[float, float] | None = None
    iota: tuple[float | tuple[float, ...] | list[float], float] | None = None
    amplitude_density: Density | None = None
    psi_density: Density | None = None
    iota_density: Density | None = None
    joint: Joint | None = None
    keeps_its_end: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        require_kind("amplitude_max", self.amplitude_max, Real, "a strain such as 1e-21")
        if not 1e-40 <= self.amplitude_max <= 1:
            raise InputError(f"amplitude_max is {self.amplitude_max}. Use a strain such as 1e-21.")
        if self.uniform_in not in (None, "h0", "H0"):
            raise InputError(f"uniform_in is {self.uniform_in!r}. Use h0 or H0.")
        for name, gaussian in (("psi", self.psi), ("iota", self.iota)):
            if gaussian is not None:
                wanted = f"(mean, sigma) in radians. To fix it, use prior={{{name!r}: value}}"
                require_kind(name, gaussian, (tuple, list, np.ndarray), wanted)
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
    def of(cls, given: "GivenPrior") -> "Prior":
        """The prior that a user gives, in any form.

        Parameters
        ----------
        given : Prior, dict, bilby.core.prior.PriorDict, path or None
            bilby's priors, or a file of them, are on `h0` or `H0` (strain), `cosi` or `iota`,
            `psi` and `phi0` (radians). A number fixes a parameter. One that is left out has its
            default prior.
        """
        if given is None or isinstance(given, Prior):
            return given or cls()
        if isinstance(given, str | PathLike):
            from py5vec.inference.prior_file import read_statements

            statements = read_statements(Path(given))
            try:
                return cls.of(statements)
            except InputError as fault:
                raise InputError(f"{given}: {fault}") from None
        if not isinstance(given, Mapping):
            raise InputError(
                f"prior is a {type(given).__name__}. Give a py5vec.Prior, bilby's priors by name "
                "as in {'h0': bilby.prior.LogUniform(1e-28, 1e-22)}, or the path of a file of them."
            )
        from py5vec.inference.from_bilby import fields_of

        return cls(**fields_of(given, AMPLITUDE_MAX))

    @classmethod
    def from_settings(cls, inference: Mapping[str, Any]) -> "Prior":
        """From the `inference` block of a configuration, with its defaults filled in. Its `priors`
        have the statements of any prior file, as `stated`."""
        priors = inference["priors"]
        angles = {key: (g["mean"], g["sigma"]) for key in ("psi", "iota") if (g := priors[key])}
        fields: dict[str, Any] = {key: inference[key] for key in ("amplitude_max", "uniform_in")}
        fields |= angles
        if "stated" not in priors:
            return cls(**fields)
        stated, of_file = _of_statements(tuple(priors["stated"].items()), fields["amplitude_max"])
        named = {"iota" if name == "cosi" else name for name in stated}
        for key in angles:
            if key in named or "joint" in of_file:
                raise InputError(f"inference.priors.{key} cannot stand beside it. Move it there.")
        if "joint" in of_file and fields["uniform_in"] == "H0" and not {"h0", "H0"} & named:
            raise InputError("inference.uniform_in cannot stand beside it. Give H0 a prior there.")
        return cls(**fields | of_file)

    def __str__(self) -> str:
        if self.joint:
            return self.joint.text
        amplitude = f"{self.uniform_in or 'amplitude'} uniform to {self.amplitude_max:g}"
        modes = " or ".join(f"{mode:g}" for mode in self.iota_modes)
        iota = f"iota {modes} +- {self.iota[1]:g}" if self.iota else "cosi uniform"
        psi = f"psi {self.psi[0]:g} +- {self.psi[1]:g}" if self.psi else "psi uniform"
        parts = self.amplitude_density or amplitude, self.iota_density or iota
        return "; ".join(map(str, [*parts, self.psi_density or psi]))

    def __repr__(self) -> str:
        return f"<Prior: {self}>"

    def without_sampling(self, search: str) -> "Prior":
        """This prior, for a search that has no sampler."""
        if self.joint:
            raise InputError(
                f"{search} cannot use this prior: {self.joint.reason}, which needs a sampler. "
                "Only the targeted search has one. Give independent priors on the amplitude, "
                "the inclination and psi."
            )
        return self

    def warn_of_frequentist_limits(self) -> None:
        """For a search whose limits come from injections."""
        if self.amplitude_density:
            warn(
                "This search's upper limits come from injections, so they do not depend on the "
                f"prior {self.amplitude_density}."
            )

    def without_big_h0(self, search: str) -> "Prior":
        """This prior, for a search whose signals have no H0. A setting of `uniform_in` is meant
        for the other searches, but a bilby prior on H0 would be misread."""
        is_from_bilby = self.amplitude_density or self.keeps_its_end
        if is_from_bilby and self.amplitude_name("exact") == "H0":
            raise InputError(f"{search} has no H0. Give the prior as that of h0.")
        return self.without_sampling(search)

    @property
    def restricts_iota(self) -> bool:
        return bool(self.iota or self.iota_density or self.joint)

    @property
    def restricts_orientation(self) -> bool:
        return bool(self.restricts_iota or self.psi or self.psi_density)

    def isotropic(self) -> "Prior":
        return replace(self, iota=None, psi=None, iota_density=None, psi_density=None)

    def sets_the_limit(self, cdf: Callable[[float], float]) -> bool:
        """Whether a posterior of the amplitude, of which this is the `cdf`, reaches an end."""
        if not self.amplitude_density:
            return self.ends_set_the_limit(cdf, 0, (1 - _NEAR_THE_END) * self.amplitude_max)
        lowest, near_top = np.exp(self.amplitude_density.quantile(np.array([0, 1 - _NEAR_THE_END])))
        return self.ends_set_the_limit(cdf, lowest, near_top)

    @staticmethod
    def ends_set_the_limit(cdf: Callable[[float], float], lowest: float, near_top: float) -> bool:
        """`near_top` has 5% of the prior above it. In noise every posterior reaches the lower end,
        so that counts only if the limit is less than twice as high."""
        if cdf(near_top) < 1 - _CLEAR_OF_THE_END:
            return True
        if not lowest:
            return False
        return cdf((1 + _NEAR_THE_END) * lowest) > _CLEAR_OF_THE_END and cdf(2 * lowest) > 0.95

    def at_harmonic(self, harmonic: float) -> "Prior":
        """This prior on a star's orientation, as one on the ψ and ι of the signal's form.

        At the spin frequency, and from r-modes, the polarisation is turned by 45°. At the spin
        frequency its axes are also in the ratio cos ι, as they are at twice it for another ι.
        """
        if abs(harmonic - 2) < 0.1 or not self.restricts_orientation:
            return self
        self.without_sampling(f"a search at harmonic {harmonic:g}")
        is_spin = abs(harmonic - 1) < 0.1
        if not (is_spin or 1.25 <= harmonic <= 1.7):
            raise InputError(
                f"no model ties the polarisation at harmonic {harmonic:g} to the star's "
                "orientation. Remove the priors on psi and iota."
            )
        psi, iota = self.psi and ((self.psi[0] + np.pi / 4) % np.pi, self.psi[1]), self.iota
        if iota and is_spin:
            edges = np.clip(np.add.outer(self.iota_modes, [-iota[1], 0, iota[1]]), 0, np.pi)
            low, middle, high = _iota_at_spin(edges).T
            iota = (tuple(middle.tolist()), float(np.max(high - low) / 2))
        psi_density = self.psi_density and self.psi_density.mapped(lambda psi: psi + np.pi / 4)
        iota_density = self.iota_density
        if iota_density and is_spin:
            iota_density = iota_density.mapped(_iota_at_spin)
        return replace(self, psi=psi, iota=iota, psi_density=psi_density, iota_density=iota_density)

    @property
    def ends(self) -> tuple[float, ...]:
        """The values that `amplitude_max` may take, from the lowest."""
        is_given = (
            self.keeps_its_end or self.amplitude_density or self.amplitude_max != AMPLITUDE_MAX
        )
        return (self.amplitude_max,) if is_given else _DEFAULT_ENDS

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
        if self.amplitude_density:
            return self.amplitude_density.name
        return self.uniform_in or ("H0" if method == "published" else "h0")

    def amplitude_over_h0(self, cosi: Number, method: str) -> Number:
        """For the amplitude that the prior is on."""
        return np.ones_like(cosi) if self.amplitude_name(method) == "h0" else amplitude_ratio(cosi)

    def h0_max(self, cosi: Number, method: str) -> Number:
        """Of a uniform prior."""
        return self.amplitude_max / self.amplitude_over_h0(cosi, method)

    @property
    def iota_modes(self) -> list[float]:
        return np.ravel(self.iota[0]).tolist() if self.iota else []

    def log_iota(self, iota: np.ndarray) -> np.ndarray:
        """ln of the density in ι, normalised on [0, π]."""
        if self.iota_density:
            return self.iota_density.log_density(iota)
        if self.iota is None:
            return np.log(np.sin(iota) / 2)
        sigma, modes = self.iota[1], self.iota_modes
        inside = sum(math.erf(d / sigma / 2**0.5) for m in modes for d in (m, math.pi - m)) / 2
        return _log_gaussians(np.subtract.outer(iota, modes), sigma) - math.log(inside)

    def log_psi(self, psi: np.ndarray) -> np.ndarray:
        """ln of the density in ψ, folded onto one period, since ψ + π/2 only turns φ0 by π."""
        if self.psi_density:
            low, high = self.psi_density.edges[[0, -1]]
            images = np.add.outer(
                low + (psi - low) % PSI_PERIOD, np.arange(0, high - low, PSI_PERIOD)
            )
            return np.logaddexp.reduce(self.psi_density.log_density(images), axis=-1)
        if self.psi is None:
            return np.full(np.shape(psi), -math.log(PSI_PERIOD))
        mean, sigma = self.psi
        turns = math.ceil(6 * sigma / PSI_PERIOD)
        images = PSI_PERIOD * np.arange(-turns, turns + 1)
        return _log_gaussians(np.add.outer(wrap(psi - mean, PSI_PERIOD), images), sigma)

    def draw_orientation(self, rng: np.random.Generator, count: int) -> tuple[Number, Number]:
        """Draws of (cos ι, ψ)."""
        if self.joint:
            drawn = self.joint.draws(count, seed=int(rng.integers(2**32)))
            return drawn["cosi"], drawn["psi"]
        if self.psi_density:
            psi = self.psi_density.quantile(rng.random(count))
        else:
            psi = rng.normal(*self.psi, count) if self.psi else rng.uniform(0, PSI_PERIOD, count)
        if self.iota_density:
            return np.cos(self.iota_density.quantile(rng.random(count))), psi
        if self.iota is None:
            return rng.uniform(-1, 1, count), psi
        iota = np.full(count, -1.0)
        while (outside := (iota < 0) | (iota > np.pi)).any():
            iota[outside] = rng.normal(rng.choice(self.iota_modes, outside.sum()), self.iota[1])
        return np.cos(iota), psi


GivenPrior = Prior | Mapping[str, Any] | str | PathLike[str] | None


@lru_cache(maxsize=64)
def _of_statements(
    statements: tuple[tuple[str, str], ...], amplitude_max: float
) -> tuple[list[str], dict[str, Any]]:
    """The parameters that a file names, and its fields. Planning asks once for each pulsar."""
    from py5vec.inference.from_bilby import checked, fields_of

    priors = checked(dict(statements))
    return list(priors), fields_of(priors, amplitude_max)


def _iota_at_spin(iota: np.ndarray) -> np.ndarray:
    return np.arccos(np.tan(np.pi / 4 - iota / 2).clip(-1, 1))


def _log_gaussians(offsets: np.ndarray, sigma: float) -> np.ndarray:
    total = np.logaddexp.reduce(-0.5 * (offsets / sigma) ** 2, axis=-1)
    return total - math.log(sigma * math.sqrt(math.tau))
