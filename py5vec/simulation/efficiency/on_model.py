"""The Bayesian limits of the searches on the timing model.

Each signal goes into the 5-vectors of another frequency of the pulsar's data. It is recovered if
its 2F is then above the 2F that was observed, and above the median of the noise.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.inference import frequentist
from py5vec.inference.network import Network
from py5vec.inference.priors import Prior
from py5vec.model.polarisation import HARMONIC_FORMS, Form, isotropic, polarisation
from py5vec.simulation.efficiency.curve import BAYESIAN, FACTORS, EfficiencyCurve


def curves(result: Any, count: int, rng: np.random.Generator) -> Iterator[EfficiencyCurve]:
    """Those of the network's row, which is the last."""
    for column, network, form, prior in _limits(result):
        if network.trials < frequentist.MIN_TRIALS:
            raise InputError(
                f"{result.row['pulsar']}: injections need {frequentist.MIN_TRIALS} off-source "
                f"frequencies, and there are {network.trials}. Raise `trials`, or add data."
            )
        modes = len(network.segments[0].y)
        unit = np.transpose(form(*prior.draw_orientation(rng, count)))
        if modes == 1:  # a scalar wave has no orientation
            unit = np.ones((count, 1))
        injections = frequentist.added_off_source(network, unit, rng)
        level = frequentist.level_to_exceed(network)
        recovered = [injections.two_f(factor * result.row[column]) > level for factor in FACTORS]
        yield EfficiencyCurve(len(result.rows) - 1, column, BAYESIAN, np.transpose(recovered))


def _limits(result: Any) -> Iterator[tuple[str, Network, Form, Prior]]:
    """Each limit's column, its data, the form of its signal, and its prior on the orientation."""
    if "h0_ul95" in result.row:
        posterior = result.posteriors[result.row["detectors"]]
        yield "h0_ul95", posterior.network, polarisation, posterior.prior
    elif "c22_ul95" in result.row:
        for n, network in result.posterior.networks.items():
            yield f"c2{n}_ul95", network, HARMONIC_FORMS[n], result.posterior.prior
    else:
        for family, network in result.networks.items():
            yield f"h_{family}_ul95", network, isotropic, Prior()
