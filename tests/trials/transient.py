"""Trials of the transient search: p-values in noise, and signals at its limits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from py5vec.inference.priors import Prior
from py5vec.model.times import DAY, mjd_from_seconds
from py5vec.searches.transient.windows import Windows
from tests.trials.offsets import PULSAR, Trials


def transient_trials(
    count: int,
    *,
    seed: int,
    window: str,
    days: float = 0,
    times: Sequence[np.ndarray] | None = None,
) -> dict[str, list[float]]:
    """Each trial searches noise, and then a signal drawn from the prior."""
    from py5vec.searches.transient.search import transient_search

    trials = Trials(seed, days, times)
    first, longest, rng = trials.start + trials.span / 4, trials.span / 3, trials.rng
    prior = Prior(amplitude_max=6e-23 / np.sqrt(sum(map(len, trials.times.values())) / 10))
    options: dict[str, Any] = {"window": window, "duration": (0.5, longest / DAY), "prior": prior}
    options["start"] = mjd_from_seconds(first) + np.array([0, 1])
    found: dict[str, list[float]] = {"p_value": [], "covered": [], "flagged": []}
    while len(found["covered"]) < count:
        start, lasts = first + rng.uniform(0, DAY), rng.uniform(DAY / 2, longest)
        shape = Windows(start, start, lasts, lasts, window)
        envelopes = [shape.amplitude(own - start, lasts) for own in trials.times.values()]
        if 60 * sum(np.sum(own**2) for own in envelopes) < 1800:
            continue
        h0, options["seed"] = rng.uniform(0, prior.amplitude_max), len(found["covered"])
        noise, signal = (
            transient_search(PULSAR, data, **options).row
            for data in (trials.noise(), trials.with_signal(h0, iter(envelopes)))
        )
        found["p_value"].append(noise["p_value"])
        found["covered"].append(h0 < signal["h0_ul95"])
        found["flagged"].append(bool({"incoherent", "poor_fit"} & set(signal["flags"].split())))
    return found
