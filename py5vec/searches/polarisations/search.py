"""From one pulsar's data to its row, and a row for each model."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from py5vec.errors import collected_warnings, warn
from py5vec.fivevectors.offsource import TRIALS
from py5vec.fivevectors.templates import mode_templates
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference import diagnostics
from py5vec.inference.likelihood import Likelihood
from py5vec.inference.network import Network, coherent_groups
from py5vec.inference.posterior import Posterior
from py5vec.inference.priors import Prior
from py5vec.inference.quadrature import Quadrature
from py5vec.inference.statistics import detection
from py5vec.model.polarisation import isotropic
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.searches import flags
from py5vec.searches.data import as_vectors, require_exact
from py5vec.searches.lines import LineChecks
from py5vec.searches.polarisations.mixture import Mixture
from py5vec.searches.polarisations.table import FAMILIES, MODELS, TABLE
from py5vec.searches.quality import Quality
from py5vec.searches.result import Result, amended, own_seed
from py5vec.storage import Record

SEPARABLE = 0.1  # the least share of a mode's power that the other families cannot mimic
WITNESSED = 0.1  # the least share of the weight with which other detectors can expose a line
POLE = math.radians(85)


@dataclass(frozen=True, eq=False)
class PolarisationResult(Result):
    """The network's row. `models` are the seven rows of polarisation_models.csv."""

    models: tuple[Record, ...]


def polarisations_search(
    pulsar: Pulsar,
    data: Iterable[CorrectedSeries | FiveVector],
    *,
    prior: Prior | None = None,
    trials: int = TRIALS,
    glitches: Sequence[float] | None = None,
    seed: int = 0,
) -> PolarisationResult:
    """Search for tensor, vector and scalar waves, alone and mixed, at the data's harmonic.

    Of the prior only `amplitude_max` is used. The other options are those of `targeted_search`.
    """
    seed, most = own_seed(seed, pulsar.name), (prior or Prior()).amplitude_max
    with collected_warnings() as said:
        vectors = [
            _with_all_modes(vector, pulsar)
            for vector in as_vectors(pulsar, data, method="exact", trials=trials, glitches=glitches)
        ]
        require_exact((vector.method for vector in vectors), "polarisations")
        whole = Network(vectors, seed=seed)
        common: Record = {"pulsar": pulsar.name, "detectors": whole.name}
        chosen = (names for count in (1, 2, 3) for names in combinations(FAMILIES, count))
        models = [common | _model(vectors, names, most, seed) for names in chosen]
        row = common | {key: models[-1][key] for key in ("two_f", "p_value")}
        for name, model in zip(FAMILIES, models, strict=False):
            row |= {f"{key}_{name}": model[key] for key in ("ln_bayes", "two_f", "p_value")}
            row[f"h_{name}_ul95"] = model[f"h_{name}_ul95"]
        row["flags"] = flags.joined(*(model["flags"] for model in models))
        row = amended(row, Quality(pulsar, vectors).columns(whole.name))
        row = amended(row, _checks(pulsar, whole))
        row |= {"segments": len(whole.segments), "prior": f"each h uniform to {most:g}; isotropic"}
        if "degenerate" not in row["flags"]:
            best = max(models, key=lambda model: model["ln_bayes"])
            row["best_model"] = best["model"] if best["ln_bayes"] > 0 else "noise"
    warnings = [*(text for vector in vectors for text in vector.warnings), *said]
    models = [model | {"flags": row["flags"]} for model in models]
    return PolarisationResult(TABLE.rows([row], warnings), MODELS.rows(models, warnings))


def _with_all_modes(vector: FiveVector, pulsar: Pulsar) -> FiveVector:
    position = (Pulsar.remembered(vector.par) if vector.par else pulsar).position
    return replace(vector, response=mode_templates(vector.detector, position))


def _model(vectors: Sequence[FiveVector], names: Sequence[str], most: float, seed: int) -> Record:
    def network_of(columns: np.ndarray) -> Network:
        return Network([replace(v, response=v.response @ columns) for v in vectors], seed=seed)

    columns = np.eye(5)[:, [column for name in names for column in FAMILIES[name]]]
    network, sizes = network_of(columns), [len(FAMILIES[name]) for name in names]
    found, mixture = detection(network).two_f, Mixture(network.segments, sizes, most)
    if len(names) > 1:
        limits = mixture.upper_limits(np.random.default_rng(seed))
        limited = max(limits) > 0.6 * most
    else:
        # The quadrature takes two modes, so the scalar one is given a second that is never seen.
        form = isotropic if sizes == [2] else lambda cosi, psi: (np.ones_like(cosi + psi), 0 * psi)
        pair = network if sizes == [2] else network_of(columns * [1, 0])
        result = Posterior(Quadrature(Likelihood(pair, form=form), Prior(amplitude_max=most), 1))
        limits, limited = [result.upper_limit()], result.reaches_amplitude_max
    return {f"h_{name}_ul95": limit for name, limit in zip(names, limits, strict=True)} | {
        "model": "+".join(names),
        "two_f": found.value,
        "dof": 2 * len(found.scales),
        "p_value": found.p_value,
        "p_value_empirical": found.p_value_empirical,
        "ln_bayes": mixture.ln_bayes,
        "flags": flags.raised({"prior_limited": limited}),
    }


def _checks(pulsar: Pulsar, network: Network) -> Record:
    """Five modes fit any one detector's five lines, so a line shows only in the network's fit."""
    shares = [[_own_share(part.M, own) for own in FAMILIES.values()] for part in network.segments]
    weights = [np.trace(part.M).real for part in network.segments]  # each has its own amplitudes
    separability = float(np.average(shares, axis=0, weights=weights).min())
    reasons = {
        "one detector holds nearly all the weight, and cannot tell a mixture of them from a "
        "disturbance": _witnessed(network.vectors) < WITNESSED,
        "at the pole each looks like another at a nearby frequency": abs(pulsar.position.dec)
        > POLE,
        f"one's response is {1 - separability:.1%} that of the others": separability < SEPARABLE,
    }
    for reason in (text for text, holds in reasons.items() if holds):
        warn(f"{pulsar.name}: the polarisations are not separable, since {reason}.")
    fit = diagnostics.line_fit(network.vectors)[2]
    conditions = {
        "degenerate": any(reasons.values()),
        "incoherent": fit is not None and fit < diagnostics.FLAG_P_VALUE,
    }
    own = LineChecks(network.vectors).columns(network.name)["flags"]
    return {"separability": separability, "flags": flags.joined(own, flags.raised(conditions))}


def _witnessed(vectors: Sequence[FiveVector]) -> float:
    """The share of the weight that lies outside the best detector of each coherent segment."""
    best = sum(
        max(sum(v.total_weight for v in group if v.detector == one.detector) for one in group)
        for group in coherent_groups(vectors)
    )
    return 1 - best / sum(vector.total_weight for vector in vectors)


def _own_share(M: np.ndarray, own: list[int]) -> float:
    """Of the family's signal that is most like the others': the power that they leave unfitted."""

    def whitener(columns: list[int]) -> np.ndarray:
        values, axes = np.linalg.eigh(M[np.ix_(columns, columns)])
        return axes / np.sqrt(np.maximum(values, 1e-12 * np.trace(M).real))

    others = sorted(set(range(5)) - set(own))
    cosines = whitener(own).conj().T @ M[np.ix_(own, others)] @ whitener(others)
    return max(0.0, 1 - float(np.linalg.norm(cosines, 2)) ** 2)
