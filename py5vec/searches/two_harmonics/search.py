"""From one pulsar's data at both harmonics to its row."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from py5vec.errors import InputError, collected_warnings, warn
from py5vec.fivevectors.offsource import TRIALS
from py5vec.fivevectors.vectors import FiveVector, has_enough_data
from py5vec.inference import diagnostics
from py5vec.inference.network import Network
from py5vec.inference.priors import Prior
from py5vec.inference.statistics import Statistic, detection
from py5vec.model.detectors import is_calibrated, network_name
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.searches import flags
from py5vec.searches.data import as_vectors, require_exact
from py5vec.searches.lines import LineChecks
from py5vec.searches.quality import Quality
from py5vec.searches.result import Result, amended, own_seed
from py5vec.searches.spin import model_of
from py5vec.searches.two_harmonics.posterior import TwoHarmonicPosterior
from py5vec.searches.two_harmonics.table import TABLE
from py5vec.storage import Record

_LOUD = 25.0  # 2F, above which a harmonic says something of the orientation


@dataclass(frozen=True, eq=False)
class TwoHarmonicResult(Result):
    """The network's row, and its `posterior`."""

    posterior: TwoHarmonicPosterior

    def bilby_likelihood(self) -> Any:
        from py5vec.searches.two_harmonics.bilby_likelihood import TwoHarmonicLikelihood

        return TwoHarmonicLikelihood(self.posterior.likelihoods)


def two_harmonics_search(
    pulsar: Pulsar,
    data: Iterable[CorrectedSeries | FiveVector],
    *,
    prior: Prior | None = None,
    likelihood: str = "gaussian",
    trials: int = TRIALS,
    glitches: Sequence[float] | None = None,
    seed: int = 0,
) -> TwoHarmonicResult:
    """The posterior of C21, C22, ι and ψ, from data that were loaded with `harmonic` 1 and 2.

    Each amplitude is uniform up to the prior's `amplitude_max`. The other options are those of
    `targeted_search`.
    """
    seed, prior = own_seed(seed, pulsar.name), prior or Prior()
    with collected_warnings() as said:
        groups = _usable(pulsar, list(data), trials, glitches)
        networks = {n: Network(vectors, seed=seed) for n, vectors in groups.items()}
        result = TwoHarmonicPosterior(networks, prior, likelihood)
        row = {"pulsar": pulsar.name, "likelihood": likelihood, "flags": ""} | _statistics(networks)
        row["prior"] = str(replace(prior, uniform_in=None))
        row = amended(row, _bayesian(result, row, likelihood))
        for network in networks.values():  # the data's columns are those of the higher harmonic
            checks = LineChecks(network.vectors).columns(network.name)
            row = amended(row, Quality(pulsar, network.vectors).columns(network.name))
            row = amended(row, {"flags": checks["flags"]})
        row["f_spin"] = row["f_gw"] / max(networks)
    carried = (text for vectors in groups.values() for v in vectors for text in v.warnings)
    return TwoHarmonicResult(TABLE.rows([row], [*carried, *said]), result)


def _usable(
    pulsar: Pulsar, data: Sequence[Any], trials: int, glitches: Sequence[float] | None
) -> dict[int, list[FiveVector]]:
    """Each harmonic's 5-vectors, less those of a detector that is not calibrated there."""
    if others := {item.harmonic for item in data} - {1, 2}:
        raise InputError(f"{pulsar.name}: data of harmonic {others.pop():g}. Pass only 1 and 2.")
    groups: dict[int, list[FiveVector]] = {1: [], 2: []}
    for n in groups:
        own = [
            x for x in data if x.harmonic == n and (isinstance(x, FiveVector) or has_enough_data(x))
        ]
        if own:
            groups[n] = as_vectors(pulsar, own, method="exact", trials=trials, glitches=glitches)
            require_exact((vector.method for vector in groups[n]), "two_harmonics")
    if not any(groups.values()):
        raise InputError(f"{pulsar.name}: there are no data at either harmonic. Add some.")
    if any(np.array_equal(a.z, b.z) for a, b in product(*groups.values())):
        raise InputError(
            f"{pulsar.name}: both harmonics are given the same data. Give each its own."
        )

    kept = {
        n: [
            v
            for v in vectors
            if is_calibrated(v.detector, n * model_of(v, pulsar).frequency(v.start))
        ]
        for n, vectors in groups.items()
    }
    if not any(kept.values()):  # which `Quality` will flag
        return {2: groups[2]} if groups[2] else {1: groups[1]}
    for n, vectors in groups.items():
        if left := {v.detector for v in vectors} - {v.detector for v in kept[n]}:
            warn(
                f"{pulsar.name}: harmonic {n} is outside the calibrated band of "
                f"{' and '.join(sorted(left))}, whose data there are left out."
            )
        elif vectors and (
            lacking := {v.detector for v in groups[3 - n]} - {v.detector for v in vectors}
        ):
            warn(
                f"{pulsar.name}: harmonic {n} is searched without {' and '.join(sorted(lacking))}."
            )
        if not kept[n]:
            warn(f"{pulsar.name}: harmonic {n} has no usable data, so C2{n} is not given.")
    return {n: vectors for n, vectors in kept.items() if vectors}


def _statistics(networks: dict[int, Network]) -> Record:
    found = {n: detection(network).two_f for n, network in networks.items()}
    scales = np.concatenate([one.scales for one in found.values()])
    total = Statistic(sum(one.value for one in found.values()), np.empty(0), scales)
    incoherent = False
    for n, network in networks.items():
        singles = [
            detection(Network(v for v in network.vectors if v.detector == name)).two_f.value
            for name in sorted({vector.detector for vector in network.vectors})
        ]
        agreement = diagnostics.agreement(found[n].value, singles, len(network.segments))
        incoherent |= agreement < diagnostics.FLAG_P_VALUE
    return {f"two_f_{n}": one.value for n, one in found.items()} | {
        "detectors": network_name(v.detector for one in networks.values() for v in one.vectors),
        "harmonics": " ".join(map(str, networks)),
        "segments": max(len(network.segments) for network in networks.values()),
        "two_f": total.value,
        "p_value": total.p_value,
        "flags": flags.raised({"one_harmonic": len(networks) < 2, "incoherent": incoherent}),
    }


def _bayesian(result: TwoHarmonicPosterior, statistics: Record, noise: str) -> Record:
    def alone(n: int) -> float:
        return TwoHarmonicPosterior({n: result.networks[n]}, result.prior, noise).ln_bayes

    row: Record = {"ln_bayes": result.ln_bayes}
    for name in result.parameters:
        row |= {f"{name}_mean": result.mean(name), f"{name}_std": result.std(name)}
    row |= {f"c2{n}_ul95": result.upper_limit(f"c2{n}") for n in result.networks}
    conditions = {
        "prior_limited": any(view.reaches_amplitude_max for view in result.views),
        "prior_conflict": result.views[0].conflicts_with_prior,
    }
    if len(result.networks) == 2:
        row["ln_bayes_harmonic_2"] = second = alone(2)
        row["ln_bayes_against_harmonic_2"] = result.ln_bayes - second
        if min(two_fs := [statistics["two_f_1"], statistics["two_f_2"]]) > _LOUD:
            allowed = 7 + diagnostics.calibration_allowance(two_fs)
            conditions["harmonics_disagree"] = result.ln_bayes < alone(1) + second - allowed
    return row | {"flags": flags.raised(conditions)}
