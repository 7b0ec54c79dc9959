"""bilby priors that only a sampler can follow, and the parameters that follow from a draw."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from py5vec.model.polarisation import amplitude_ratio

# bilby keeps one random generator, and the likelihood that it is sampling, for the whole process.
# So threads take turns.
BILBY_LOCK = threading.RLock()


def in_both_forms(values: Mapping[str, Any]) -> dict[str, Any]:
    """With both of cosi and iota, and both of h0 and H0."""
    cosi = values["cosi"] if "cosi" in values else np.cos(values["iota"])
    h0 = values["h0"] if "h0" in values else values["H0"] / amplitude_ratio(cosi)
    derived = {"cosi": cosi, "iota": np.arccos(cosi), "h0": h0, "H0": h0 * amplitude_ratio(cosi)}
    return derived | dict(values)


@dataclass(frozen=True)
class Conversion:
    """What bilby tests a `Constraint` on: both forms, and whatever the user's own function adds."""

    own: Callable[[dict[str, Any]], dict[str, Any]] = dict

    def __call__(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return self.own(in_both_forms(values))


@dataclass(frozen=True, eq=False)
class Joint:
    """`priors` is a bilby `PriorDict` of every parameter. `reason` says why it must be sampled."""

    priors: Any
    text: str
    reason: str

    def draws(self, count: int, seed: int) -> dict[str, np.ndarray]:
        import bilby

        with BILBY_LOCK:
            bilby.core.utils.random.seed(seed)
            return in_both_forms(self.priors.sample(count))
