"""A user's bilby priors, sorted into what the quadrature can integrate and what must be sampled."""

import copy
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from bilby.core import prior as bilby_prior
from scipy.special import ndtr

from py5vec.errors import InputError
from py5vec.inference.density import Density
from py5vec.inference.joint_prior import Conversion, Joint
from py5vec.inference.prior_file import built

# The values that each parameter may take. No strain outside these has any meaning, and ψ and φ0
# may be given over a few turns.
_RANGES = {
    "h0": (1e-40, 1.0),
    "H0": (1e-40, 1.0),
    "cosi": (-1.0, 1.0),
    "iota": (0.0, math.pi),
    "psi": (-2 * math.tau, 2 * math.tau),
    "phi0": (-2 * math.tau, 2 * math.tau),
}
_SAME_PARAMETER = (("h0", "H0"), ("cosi", "iota"))
_ROUNDED = 2e-3  # the share of a prior that may be amiss, as where π/2 is typed as 1.57
_FIXED_SIGMA = 1e-5  # radians, which it would take an SNR of 100,000 to resolve
_CELLS = 2000  # of a table, evenly spaced. As many more follow the prior's own quantiles
_EVEN_LEVELS = (np.arange(_CELLS) + 0.5) / _CELLS
_LEVELS_WITH_TAILS = ndtr(np.linspace(-7, 7, _CELLS))
_FAR_TAILS = np.linspace(-40, 40, 801)  # standard deviations, where a loud signal may pull it
_LN_NOTHING = -1e12  # for a density of zero inside a table, since that is interpolated


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Copies of the priors, by py5vec's names. A number is a fixed value, and text is as in a
    file."""
    priors = {}
    for key, value in given.items():
        prior = built(key, value) if isinstance(value, str) else value
        if isinstance(prior, Real):
            prior = bilby_prior.DeltaFunction(float(prior))
        if not isinstance(prior, bilby_prior.Prior):
            raise InputError(
                f"the prior on {key} is a {type(value).__name__}. Give a bilby prior, such as "
                "bilby.prior.LogUniform(1e-28, 1e-22), or a number to fix it."
            )
        name = key if _is_constraint(prior) else _own_name(key)
        if name in priors:
            raise InputError(f"the prior on {name} is given twice. Remove one.")
        priors[name] = prior
    for pair in _SAME_PARAMETER:
        if all(name in priors and not _is_constraint(priors[name]) for name in pair):
            raise InputError(f"The priors need exactly one of: {', '.join(sorted(pair))}.")
    return copy.deepcopy(priors)


def _own_name(key: Any) -> str:
    name = key if key in _RANGES else str(key).lower().replace("cosiota", "cosi")
    if name not in _RANGES:
        raise InputError(
            f"there is a prior on {key}, which is not a parameter. Give priors on h0 or H0, "
            "cosi or iota, psi and phi0."
        )
    return name


def _is_constraint(prior: Any) -> bool:
    return isinstance(prior, bilby_prior.Constraint)


def _is_dependent(prior: Any) -> bool:
    is_joint = isinstance(prior, bilby_prior.JointPrior)
    return is_joint or _is_constraint(prior) or hasattr(prior, "condition_func")


def fields_of(given: Mapping[str, Any], amplitude_max: float) -> dict[str, Any]:
    """The arguments of the `Prior` that says the same. `amplitude_max` is for a missing h0."""
    priors, reasons = checked(given), []
    fields: dict[str, Any] = {}
    own: dict[str, Any] | None
    for name, prior in priors.items():
        if _is_dependent(prior):
            reasons.append(f"the prior on {name} ties parameters together")
            continue
        _require_within_range(name, prior)
        if name == "phi0":
            own = {} if _phase_is_free(prior, priors.get("psi")) else None
        else:
            own = _in_closed_form(name, prior)
            own = _as_table(name, prior) if own is None else own
        if own is None:
            lack = "uniform over 2π" if name == "phi0" else "a smooth density"
            reasons.append(f"the prior on {name} is not {lack}")
        fields |= own or {}
    if not reasons:
        return fields
    whole = completed(given, amplitude_max, with_phase=False)
    text = "; ".join(f"{name} {_text(prior)}" for name, prior in whole.items())
    return {"joint": Joint(whole, text, reasons[0])}


def completed(given: Mapping[str, Any], amplitude_max: float, *, with_phase: bool) -> Any:
    """A `PriorDict` in which a parameter that has no prior has the default one."""
    priors = checked(given)
    defaults = {
        ("h0", "H0"): (0, amplitude_max),
        ("cosi", "iota"): (-1, 1),
        ("psi",): (0, math.pi / 2),
    } | ({("phi0",): (0, math.tau)} if with_phase else {})
    for names, limits in defaults.items():
        if all(name not in priors or _is_constraint(priors[name]) for name in names):
            if names[0] in priors:
                raise InputError(f"{names[0]} has a constraint and no prior. Give it a prior.")
            priors[names[0]] = bilby_prior.Uniform(*limits, names[0])
    is_conditional = any(hasattr(prior, "condition_func") for prior in priors.values())
    whole = (bilby_prior.ConditionalPriorDict if is_conditional else bilby_prior.PriorDict)(priors)
    if constrained := [name for name, prior in priors.items() if _is_constraint(prior)]:
        own = getattr(given, "conversion_function", dict)
        whole.conversion_function = own if isinstance(own, Conversion) else Conversion(own)
        known = whole.conversion_function(whole.sample_subset(list(whole), 2))
        if unknown := [name for name in constrained if name not in known]:
            raise InputError(
                f"there is a constraint on {unknown[0]}, which nothing computes. "
                "Give a PriorDict whose conversion_function adds it."
            )
    return whole


def _text(prior: Any) -> str:
    """Its class and its numbers, as in LogUniform(minimum=1e-28, maximum=1e-22)."""
    arguments = {} if _is_dependent(prior) else prior.get_instantiation_dict()
    arguments = arguments or {"minimum": prior.minimum, "maximum": prior.maximum}
    numbers = [f"{key}={value:g}" for key, value in arguments.items() if isinstance(value, Real)]
    return f"{type(prior).__name__}({', '.join(numbers)})"


def _require_within_range(name: str, prior: Any) -> None:
    low, high = _RANGES[name]
    with np.errstate(all="ignore"):
        values = np.asarray(prior.rescale(_EVEN_LEVELS), float)
    if not np.mean((low <= values) & (values <= high)) >= 1 - _ROUNDED:
        unit = "Give angles in radians" if name in ("iota", "psi", "phi0") else "Correct it"
        raise InputError(
            f"the prior on {name}, {_text(prior)}, reaches outside {low:g} to {high:g}. "
            f"{unit}, or end it with a minimum and a maximum, as in TruncatedGaussian."
        )


def is_uniform_over(prior: Any, period: float) -> bool:
    """Over any whole number of periods."""
    if type(prior) is not bilby_prior.Uniform:
        return False
    periods = (prior.maximum - prior.minimum) / period
    return bool(abs(periods - round(periods)) < _ROUNDED * periods)


def _phase_is_free(phi0: Any, psi: Any) -> bool:
    """Half a turn of φ0 is enough where ψ covers π, since ψ + π/2 turns φ0 by π."""
    if is_uniform_over(phi0, math.tau):
        return True
    if is_uniform_over(phi0, math.pi) and not is_uniform_over(psi, math.pi):
        raise InputError(
            "the prior on phi0 covers half a turn, as cwinpy's does for the star's rotation. Here "
            "phi0 is the wave's phase, so it would rule out half of all signals. Leave it out, or "
            "let it cover 2π."
        )
    return is_uniform_over(phi0, math.pi)


def _in_closed_form(name: str, prior: Any) -> dict[str, Any] | None:
    """The fields of a prior that `Prior` has a formula for."""
    kind = type(prior)
    if name in ("h0", "H0"):
        is_flat = kind is bilby_prior.Uniform and prior.minimum == 0
        flat = {"uniform_in": name, "amplitude_max": float(prior.maximum), "keeps_its_end": True}
        return flat if is_flat else None
    if kind is bilby_prior.DeltaFunction:  # as a Gaussian that no data could resolve
        angle = math.acos(prior.peak) if name == "cosi" else float(prior.peak)
        return {"psi" if name == "psi" else "iota": (angle, _FIXED_SIGMA)}
    if name != "cosi" and kind in (bilby_prior.Gaussian, bilby_prior.Normal):
        return {name: (float(prior.mu), float(prior.sigma))}
    if name == "psi":
        return {} if is_uniform_over(prior, math.pi / 2) else None
    is_isotropic = kind is (bilby_prior.Uniform if name == "cosi" else bilby_prior.Sine)
    is_whole = np.abs(np.subtract([prior.minimum, prior.maximum], _RANGES[name])).max() < _ROUNDED
    return {} if is_isotropic and is_whole else None


def _as_table(name: str, prior: Any) -> dict[str, Density] | None:
    """None if a table does not give back the prior's own quantiles, as for a fixed value."""
    is_amplitude = name in ("h0", "H0")
    to_axis: Any = np.log if is_amplitude else np.asarray
    low, high = np.clip([prior.minimum, prior.maximum], *_RANGES[name])
    with np.errstate(all="ignore"):
        below, median, above = prior.rescale(ndtr(np.array([-1.0, 0.0, 1.0])))
        far_tails = median + (above - below) / 2 * _FAR_TAILS
        quantiles = np.clip(np.append(prior.rescale(_LEVELS_WITH_TAILS), far_tails), low, high)
        edges = np.append(np.linspace(to_axis(low), to_axis(high), _CELLS), to_axis(quantiles))
        edges = np.unique(edges[np.isfinite(edges)].round(11))  # so that no cell is all rounding
        middles = (edges[:-1] + edges[1:]) / 2
        logs = prior.ln_prob(np.exp(middles)) + middles if is_amplitude else prior.ln_prob(middles)
    allowed = np.flatnonzero(np.isfinite(logs))
    if len(allowed) < 2:
        return None
    first, end = allowed[0], allowed[-1] + 1
    logs = (np.where(np.isfinite(logs), logs, _LN_NOTHING) + np.log(np.diff(edges)))[first:end]
    table = Density(name, _text(prior), edges[first : end + 1], logs - np.logaddexp.reduce(logs))
    levels = table.cdf(to_axis(np.clip(prior.rescale(_EVEN_LEVELS), low, high)))
    if not np.max(np.abs(levels - _EVEN_LEVELS)) < 2 * _ROUNDED:
        return None
    if is_amplitude:
        return {"amplitude_density": table}
    if name == "psi":
        return {"psi_density": table}
    return {"iota_density": table.mapped(np.arccos) if name == "cosi" else table}
