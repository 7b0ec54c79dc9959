"""Trials of the wandering search: p-values in noise, and signals at its limits."""

from collections.abc import Iterator, Sequence

import numpy as np

from py5vec.model.series import CorrectedSeries
from py5vec.model.times import DAY
from tests.trials.offsets import PULSAR, Trials


def walk(trials: Trials, length: float, width: float) -> Iterator[np.ndarray]:
    """Each detector's envelope, for a frequency that steps by up to a bin in each stretch."""
    steps = trials.rng.uniform(-1, 1, int(trials.span / length) + 3) / length
    frequency = np.clip(trials.rng.uniform(-0.8, 0.8) * width + np.cumsum(steps), -width, width)
    start, turns = min(u[0] for u in trials.u.values()), trials.rng.random(len(steps))
    for u in trials.u.values():
        index = ((u - start) // length).astype(int)
        yield np.sinc(60 * frequency[index]) * np.exp(
            2j * np.pi * (frequency[index] * u + turns[index])
        )


def wandering_trials(
    count: int,
    *,
    seed: int,
    frequency: float,
    days: float = 0,
    times: Sequence[np.ndarray] | None = None,
) -> dict[str, list[float]]:
    """Each trial searches noise, and then a wandering signal at that noise's limit."""
    from py5vec.searches.wandering.search import wandering_search

    trials = Trials(seed, days, times)
    found: dict[str, list[float]] = {
        name: [] for name in ("p_value", "semicoherent_p_value", "recovered", "vetoed")
    }
    for trial in range(count):
        noise = wandering_search(PULSAR, trials.noise(), frequency=frequency, seed=trial).row
        data = trials.with_signal(noise["h0_ul95"], walk(trials, 2 * DAY, frequency))
        signal = wandering_search(PULSAR, data, frequency=frequency, seed=trial).row
        for name in ("p_value", "semicoherent_p_value"):
            found[name].append(noise[name])
        found["recovered"].append(signal["p_value"] < min(noise["p_value"], 0.5))
        found["vetoed"].append("vetoed" in signal["flags"])
    return found


def wide_wandering_p_values(
    count: int, *, seed: int, spans: Sequence[tuple[float, float]], days: float, width: float
) -> list[float]:
    """In one detector's noise at 10 s, with a timing model for each of `spans`. The noise's
    distribution is simulated once, which is what takes the time."""
    from py5vec.searches.data import as_bands
    from py5vec.searches.wandering.simulation import noise_maxima
    from py5vec.searches.wandering.stretches import Stretches
    from py5vec.searches.wandering.viterbi import best_sum

    rng, sums = np.random.default_rng(seed), []
    for _ in range(count):
        data = []
        for number, (first, last) in enumerate(spans):
            times = 1.3e9 + np.arange(first * DAY, last * DAY, 10.0)
            noise = 1e-24 * rng.standard_normal(2 * len(times)).view(complex)
            par = PULSAR.text + f"\nF1 -{number}e-18" * bool(number)
            data.append(
                CorrectedSeries(
                    detector="H1", pulsar="J", times=times, data=noise, dt=10.0, par=par
                )
            )
        stretches = Stretches(as_bands(PULSAR, data, None), days * DAY, width)
        sums.append(best_sum(stretches.maps()[0]))
    return list(map(noise_maxima(stretches, rng)[0].p_value, sums))
