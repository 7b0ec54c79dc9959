"""The quadrature's posterior again by nested sampling, as a cross-check."""

from typing import Any

from py5vec.inference import sampling
from py5vec.inference.posterior import Posterior
from py5vec.searches import flags
from py5vec.storage import PathName, Record


def cross_check(
    grid: Posterior, likelihood: str, *, nlive: int, seed: int, checkpoints: PathName | None = None
) -> tuple[Any, Record]:
    """bilby's result, and the columns that it adds to a row."""
    result = sampling.sample(
        sampling.likelihood_for(grid.network, grid.prior, likelihood),
        prior=grid.prior,
        nlive=nlive,
        seed=seed,
        checkpoints=checkpoints,
    )
    drawn = {name: result.posterior[name].to_numpy() for name in ("h0", "cosi", "psi")}
    result.posterior = result.posterior.assign(**grid.with_phases(drawn, seed))
    agrees = sampling.agrees(result, grid)
    return result, {
        "nested_ln_bayes": result.log_bayes_factor,
        "nested_ln_bayes_err": result.log_evidence_err,
        "nested_h0_ul95": sampling.weighted_quantile(result, "h0", 0.95),
        "nested_agrees": agrees,
        "flags": flags.raised({"nested_disagrees": not agrees}),
    }
