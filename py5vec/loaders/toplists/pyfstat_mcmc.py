"""The samples of PyFstat's MCMC searches, and their .par files. Each gives one candidate."""

import math

import numpy as np

from py5vec.errors import InputError
from py5vec.loaders.toplists.pyfstat_header import PyFstatHeader
from py5vec.loaders.toplists.toplist import NAMES, NODE, Toplist

_NORMAL_PRIOR = 3  # standard deviations on each side
_MOST_DECADES = 300  # that a float holds
# A box is so many times as wide as the samples, and more if they are few: ten times, for two.
_WIDER, _FOR_FEW = 2, 16


def wrote(header: PyFstatHeader) -> bool:
    return "theta_prior" in header.arguments


def read(text: str, header: PyFstatHeader) -> Toplist:
    toplist, priors = header.toplist(text), header.arguments["theta_prior"]
    if not isinstance(priors, dict):
        raise InputError(f"{header.path}: has no `theta_prior`. Give the file as PyFstat wrote it.")
    for given, prior in priors.items():
        if not (name := NAMES.get(str(given).lower())):
            continue
        if isinstance(prior, dict):
            toplist.vary(name, width=_width_of(prior))
        elif isinstance(prior, int | float):
            toplist.hold(name, prior)

    samples = toplist.parameters()
    count = len(samples["frequency"])
    for name in samples:
        if farthest := _farthest_from_the_best(samples, name):
            of_prior = toplist.widest.get(name, math.inf) / 2
            toplist.vary(name)
            toplist.least[name] = max(
                farthest, min(of_prior, (_WIDER + _FOR_FEW / count) * farthest)
            )
    toplist.columns = {name: values[:1] for name, values in toplist.columns.items()}
    return toplist


def _width_of(prior: dict[str, float]) -> float:
    """0 if it is of a kind that has no plain width."""
    numbers = {key: value for key, value in prior.items() if isinstance(value, int | float)}
    if prior.get("type") == "unif":
        return numbers.get("upper", 0.0) - numbers.get("lower", 0.0)
    if prior.get("type") == "log10unif":
        low, high = (
            min(numbers.get(f"log10{end}", 0.0), _MOST_DECADES) for end in ("lower", "upper")
        )
        return float(10.0**high - 10.0**low)
    if prior.get("type") in ("norm", "halfnorm", "neghalfnorm"):
        return 2 * _NORMAL_PRIOR * numbers.get("scale", 0.0)
    return 0.0


def _farthest_from_the_best(samples: dict[str, np.ndarray], name: str) -> float:
    """Angles that differ by whole turns are the same, and so are nodes whole orbits apart."""
    moves = samples[name] - samples[name][0]
    if name in ("alpha", "periastron", NODE):
        turn = samples["period"] if name == NODE else math.tau
        moves = moves - turn * np.round(moves / turn)
    return float(np.abs(moves).max())
