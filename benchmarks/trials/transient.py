"""Trials of the transient search: p-values in noise, and signals at its limits."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.inference.priors import Prior
from py5vec.model.times import DAY, mjd_from_seconds

JUDGEMENTS = {"incoherent", "poor_fit", "vetoed", "out_of_range", "excess_noise"}


def envelopes(
    trials: Trials,
    start: float,
    duration: float,
    window: str = "rectangular",
    frequency: float = 0.0,
    spin_down: float = 0.0,
) -> Iterator[np.ndarray]:
    """Each detector's, for a transient that is off the timing model by so much in the middle of
    the data. Times are in seconds."""
    for detector, times in trials.times.items():
        elapsed = (times - start) / duration
        if window == "exponential":
            amplitude = (elapsed >= 0) * np.exp(-np.abs(elapsed))
        else:
            amplitude = (elapsed >= 0) * (elapsed < 1)
        u = trials.u[detector] - trials.span / 2
        cycles = frequency * u + spin_down * u**2 / 2
        yield amplitude * np.sinc(60 * frequency) * np.exp(2j * np.pi * cycles)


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
    rng = trials.rng
    first = trials.start + trials.span / 4
    longest = trials.span / 3
    prior = Prior(amplitude_max=6e-23 / np.sqrt(sum(map(len, trials.times.values())) / 10))
    options: dict[str, Any] = {"window": window, "duration": (0.5, longest / DAY), "prior": prior}
    options["start"] = mjd_from_seconds(first) + np.array([0, 1])
    found: dict[str, list[float]] = {"p_value": [], "covered": [], "flagged": []}
    while len(found["covered"]) < count:
        start = first + rng.uniform(0, DAY)
        own = list(envelopes(trials, start, rng.uniform(DAY / 2, longest), window))
        if 60 * sum(np.sum(np.abs(one) ** 2) for one in own) < 1800:
            continue
        h0 = rng.uniform(0, prior.amplitude_max)
        options["seed"] = len(found["covered"])
        noise = transient_search(PULSAR, trials.noise(), **options)
        signal = transient_search(PULSAR, trials.with_signal(h0, iter(own)), **options)
        found["p_value"].append(noise.row["p_value"])
        found["covered"].append(h0 < signal.row["h0_ul95"])
        found["flagged"].append(bool(JUDGEMENTS & set(signal.flags)))
    return found
