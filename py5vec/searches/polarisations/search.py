"""From one pulsar's data to its row, and a row for each model."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from py5vec.candidates.known_lines import known_lines
from py5vec.candidates.vetoes import CHECKS
from py5vec.errors import collected_warnings, warn
from py5vec.fivevectors.offsource import TRIALS
from py5vec.fivevectors.templates import mode_templates
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference import diagnostics
from py5vec.inference.network import Network, whitener
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.loaders.given import GivenData
from py5vec.model.pulsar import GivenPulsar, Pulsar
from py5vec.options import checks_options
from py5vec.searches import flags
from py5vec.searches.assessment.lines import LineChecks
from py5vec.searches.assessment.on_model import verdict_columns
from py5vec.searches.assessment.quality import Quality
from py5vec.searches.data import ON_MODEL, as_given, require_exact, vectors_and_weights
from py5vec.searches.hardware import Templates, with_injections_named
from py5vec.searches.polarisations.models import Model, fit_models, require_uniform
from py5vec.searches.polarisations.separability import separate
from py5vec.searches.polarisations.table import MODELS, TABLE
from py5vec.searches.result import Result, amended, own_seed
from py5vec.storage import Record


@dataclass(frozen=True, eq=False)
class PolarisationResult(Result):
    """The network's row. `models` are the seven rows of polarisation_models.csv.
    `check_limits` uses the `networks`, which are the data as each family sees them."""

    models: tuple[Record, ...]
    networks: Mapping[str, Network] = field(default_factory=dict, repr=False)

    SEARCH = "polarisations"

    def contents(self) -> Record:
        return self.attributes("models")


@checks_options
def polarisations_search(
    pulsar: GivenPulsar,
    data: GivenData,
    *,
    prior: GivenPrior = None,
    trials: int = TRIALS,
    glitches: Sequence[float] | None = None,
    lines: Any = None,
    seed: int = 0,
) -> PolarisationResult:
    """Search for tensor, vector and scalar waves, alone and mixed, at the data's harmonic.

    Parameters
    ----------
    pulsar : Pulsar or path
        The timing model, or its par file.
    data : files by detector, series, TimeSeries or HeterodynedData
        One of them, a list, or a dictionary by detector.
        5-vectors are taken too, but without their series a signal gets no vetoes.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
        It must be uniform in the amplitude, and only its end is used.
    trials : int
        The most off-source draws to make.
    glitches : sequence of float, optional
        GPS seconds at which the phase may jump. By default, those of the par file.
    lines : path, frequencies in Hz, or a dictionary of them by detector, optional
        Known instrumental lines, for the vetoes.
    seed : int
        Of all random draws. The same seed gives the workflow's numbers.

    Returns
    -------
    PolarisationResult
    """
    pulsar, data = as_given(pulsar, data, ON_MODEL)
    seed = own_seed(seed, pulsar.name)
    prior = Prior.of(prior)
    require_uniform(prior)
    known = known_lines(lines)
    with collected_warnings() as said:
        if prior.restricts_orientation:
            warn("The search for polarisations does not use the priors on iota and psi.")
        tensor, weighted = vectors_and_weights(
            pulsar, data, method="exact", trials=trials, glitches=glitches
        )
        vectors = [_with_all_modes(vector, pulsar) for vector in tensor]
        require_exact((vector.method for vector in vectors), "polarisations")
        whole = Network(vectors, seed=seed)
        prior, models = prior.wide_enough(
            lambda own: fit_models(vectors, own.amplitude_max, seed), _is_prior_limited
        )
        row: Record = {
            "pulsar": pulsar.name,
            "detectors": whole.name,
            "segments": len(whole.segments),
            "prior": f"each h uniform to {prior.amplitude_max:g}; isotropic",
            **_family_columns(models),
        }
        row = amended(row, Quality(pulsar, vectors, glitches=glitches).columns(whole.name))
        row = amended(row, {"flags": LineChecks(whole.vectors).columns(whole.name)["flags"]})
        separation = separate(pulsar, whole)
        conditions = {"degenerate": separation.is_degenerate, "incoherent": _is_incoherent(whole)}
        row["separability"] = separation.separability
        row = amended(row, {"flags": flags.raised(conditions)})
        if not separation.is_degenerate:
            row = amended(row, _best_model_columns(pulsar, whole, models))
        # The other checks fit tensor templates, which a wave of another kind would fail.
        checks = CHECKS if row.get("best_model") == "tensor" else ["known_line"]
        row = amended(row, verdict_columns(row["p_value"], [tensor], weighted, known, checks))
    warnings = [*(text for vector in vectors for text in vector.warnings), *said]
    model_rows = [_model_row(model, row) for model in models]
    networks = {model.name: model.network for model in models if len(model.families) == 1}
    rows = TABLE.rows([row], warnings)
    result = PolarisationResult(rows, MODELS.rows(model_rows, warnings), networks)
    return with_injections_named(result, Templates(pulsar, vectors[0].harmonic))


def _with_all_modes(vector: FiveVector, pulsar: Pulsar) -> FiveVector:
    position = (Pulsar.remembered(vector.par) if vector.par else pulsar).position
    return replace(vector, response=mode_templates(vector.detector, position))


def _is_incoherent(network: Network) -> bool:
    """Five modes fit any one detector's five lines, so a line shows only in the network's fit."""
    _, _, p_value = diagnostics.line_fit(network.vectors)
    return p_value is not None and p_value < diagnostics.FLAG_P_VALUE


def _best_model_columns(pulsar: Pulsar, network: Network, models: Sequence[Model]) -> Record:
    """The model of the greatest evidence, unless calibration could explain its further families.

    Errors in the detectors' calibration leave a share of a signal's power that its own family
    cannot fit. In a loud signal that share is itself loud, and another family takes it up.
    """
    greatest = max(models, key=lambda model: model.ln_bayes)
    if greatest.ln_bayes <= 0:
        return {"best_model": "noise"}
    allowance = diagnostics.calibration_allowance(_own_two_fs(network))
    as_good = [model for model in models if model.ln_bayes >= greatest.ln_bayes - allowance]
    simplest = min(as_good, key=lambda model: (len(model.families), -model.ln_bayes))
    in_doubt = simplest is not greatest
    if in_doubt:
        warn(
            f"{pulsar.name}: {greatest.name} has more evidence than {simplest.name}, but errors in "
            f"the detectors' calibration could explain that. So {simplest.name} is named."
        )
    return {"best_model": simplest.name, "flags": flags.raised({"calibration": in_doubt})}


def _own_two_fs(network: Network) -> list[float]:
    """Each detector's 2F for all five modes, which is all the power in its five lines."""
    two_fs: dict[str, float] = defaultdict(float)
    for vector in network.vectors:
        two_fs[vector.detector] += 2 * float(np.sum(np.abs(whitener(vector) @ vector.z) ** 2))
    return list(two_fs.values())


def _is_prior_limited(models: Sequence[Model]) -> bool:
    return any(model.prior_limited for model in models)


def _family_columns(models: Sequence[Model]) -> Record:
    """Each family's figures by itself, and the statistic of all five modes together."""
    all_modes = max(models, key=lambda model: len(model.families))
    columns: Record = {
        "two_f": all_modes.two_f.value,
        "p_value": all_modes.two_f.p_value,
        "flags": flags.raised({"prior_limited": _is_prior_limited(models)}),
    }
    for model in models:
        if len(model.families) == 1:
            columns[f"ln_bayes_{model.name}"] = model.ln_bayes
            columns[f"two_f_{model.name}"] = model.two_f.value
            columns[f"p_value_{model.name}"] = model.two_f.p_value
            columns[f"h_{model.name}_ul95"] = model.upper_limits[model.name]
    return columns


def _model_row(model: Model, pulsar_row: Record) -> Record:
    row = {
        "pulsar": pulsar_row["pulsar"],
        "detectors": pulsar_row["detectors"],
        "flags": pulsar_row["flags"],
        "model": model.name,
        "two_f": model.two_f.value,
        "dof": 2 * len(model.two_f.scales),
        "p_value": model.two_f.p_value,
        "p_value_empirical": model.two_f.p_value_empirical,
        "ln_bayes": model.ln_bayes,
    }
    for family, limit in model.upper_limits.items():
        row[f"h_{family}_ul95"] = limit
    return row
