"""Trials of the wandering search: p-values in noise, and signals at its limits."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.model.series import CorrectedSeries
from py5vec.model.times import DAY
from py5vec.scan.paths.viterbi import best_sum
from py5vec.searches.data import as_bands
from py5vec.searches.wandering.maps import two_f_map
from py5vec.searches.wandering.stretches import Stretches

STRETCH = 2 * DAY  # the search's default


def walk(trials: Trials, length: float, width: float, centre: float = 0.0) -> Iterator[np.ndarray]:
    """Each detector's envelope, for a frequency that steps by up to a bin in each stretch. It
    stays within `width` Hz of `centre`."""
    steps = trials.rng.uniform(-1, 1, int(trials.span / length) + 3) / length
    first = trials.rng.uniform(-0.8, 0.8) * width
    frequency = centre + np.clip(first + np.cumsum(steps), -width, width)
    start = min(u[0] for u in trials.u.values())
    turns = trials.rng.random(len(steps))
    for u in trials.u.values():
        index = ((u - start) // length).astype(int)
        droop = np.sinc(60 * frequency[index])
        yield droop * np.exp(2j * np.pi * (frequency[index] * u + turns[index]))


def sweep(trials: Trials, frequency: Callable[[np.ndarray], np.ndarray]) -> Iterator[np.ndarray]:
    """Each detector's envelope, for an offset in Hz that is a function of the time of emission.
    The phase is its integral, and so never jumps."""
    times = np.arange(-DAY, trials.span + DAY, 60.0)
    cycles = 60 * np.cumsum(frequency(times - 30))
    for u in trials.u.values():
        yield np.sinc(60 * frequency(u)) * np.exp(2j * np.pi * np.interp(u, times, cycles))


def with_tone(series: CorrectedSeries, amplitude: float, offset: float) -> CorrectedSeries:
    """A disturbance of constant amplitude, which stays `offset` Hz from the timing model."""
    tone = amplitude * np.exp(2j * np.pi * offset * (series.times - 1.3e9))
    return replace(series, data=series.data + tone)


def map_of(data: Sequence[CorrectedSeries], length: float, width: float) -> np.ndarray:
    """The search's map of 2F alone, without the simulations that take most of its time."""
    stretches = Stretches(as_bands(PULSAR, data, None), length, width)
    return two_f_map(stretches, stretches.columns)


def loudest_sum(data: Sequence[CorrectedSeries], length: float, width: float) -> float:
    return best_sum(map_of(data, length, width))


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
    names = ("p_value", "semicoherent_p_value", "recovered", "vetoed", "flagged")
    found: dict[str, list[float]] = {name: [] for name in names}
    for trial in range(count):
        noise = wandering_search(PULSAR, trials.noise(), frequency=frequency, seed=trial).row
        data = trials.with_signal(noise["h0_ul95"], walk(trials, STRETCH, frequency))
        signal = wandering_search(PULSAR, data, frequency=frequency, seed=trial).row
        found["p_value"].append(noise["p_value"])
        found["semicoherent_p_value"].append(noise["semicoherent_p_value"])
        found["recovered"].append(signal["p_value"] < min(noise["p_value"], 0.5))
        found["vetoed"].append("vetoed" in signal["flags"])
        found["flagged"].append(bool(signal["flags"]))
    return found


def wide_wandering_p_values(
    count: int, *, seed: int, spans: Sequence[tuple[float, float]], days: float, width: float
) -> list[float]:
    """In one detector's noise at 10 s, with a timing model for each of `spans`. The noise's
    distribution is simulated once, which is what takes the time."""
    from py5vec.searches.wandering.significance import noise_maxima

    rng = np.random.default_rng(seed)
    sums = []
    for _ in range(count):
        data = []
        for number, (first, last) in enumerate(spans):
            times = 1.3e9 + np.arange(first * DAY, last * DAY, 10.0)
            noise = 1e-24 * rng.standard_normal(2 * len(times)).view(complex)
            par = PULSAR.text
            if number:
                par += f"\nF1 -{number}e-18"
            data.append(
                CorrectedSeries(
                    detector="H1", pulsar="J", times=times, data=noise, dt=10.0, par=par
                )
            )
        sums.append(loudest_sum(data, days * DAY, width))
    stretches = Stretches(as_bands(PULSAR, data, None), days * DAY, width)
    return list(map(noise_maxima(stretches, rng)[0].p_value, sums))
