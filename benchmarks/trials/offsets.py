"""Trials of the searches that allow offsets: p-values in noise, and signals at their limits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from py5vec.demodulators import emission
from py5vec.demodulators.registry import make_demodulator
from py5vec.fivevectors.templates import antenna_response
from py5vec.model.polarisation import Signal
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.times import DAY

PULSAR = Pulsar.from_text("PSRJ J\nRAJ 05:34:32\nDECJ +22:00:52\nF0 50\nPEPOCH 59290\nUNITS TDB")


class Trials:
    """Gaussian noise at the given `times` of each detector, or by default with gaps at random."""

    def __init__(self, seed: int, days: float, times: Sequence[np.ndarray] | None = None) -> None:
        self.rng, even = np.random.default_rng(seed), 1.3e9 + np.arange(0, days * DAY, 60.0)
        locks = (np.repeat(self.rng.random(len(even) // 200 + 1) < 0.6, 200) for _ in "HL")
        self.times = dict(
            zip(("H1", "L1"), times or [even[lock[: len(even)]] for lock in locks], strict=True)
        )
        self.start = min(own[0] for own in self.times.values())
        self.span = max(own[-1] for own in self.times.values()) - self.start
        self._responses = {
            d: antenna_response(d, PULSAR.position, t) / 2 for d, t in self.times.items()
        }
        self.u = {
            d: t - self.start + emission.delay(PULSAR, d, t[0], t[-1])(t)
            for d, t in self.times.items()
        }

    def noise(self) -> list[CorrectedSeries]:
        return [
            CorrectedSeries(
                detector=detector,
                pulsar="J",
                times=times,
                data=1e-24 * self.rng.standard_normal(2 * len(times)).view(complex),
                dt=60.0,
            )
            for detector, times in self.times.items()
        ]

    def with_signal(self, h0: float, envelopes: Iterator[np.ndarray]) -> list[CorrectedSeries]:
        """New noise, with a signal of any orientation times each detector's envelope."""
        angles = self.rng.uniform([-1, 0, 0], [1, np.pi, 2 * np.pi])
        amplitudes = Signal(h0, *angles).amplitudes
        return [
            replace(one, data=one.data + envelope * (amplitudes @ self._responses[one.detector]))
            for one, envelope in zip(self.noise(), envelopes, strict=True)
        ]

    def with_line(self) -> tuple[CorrectedSeries, float]:
        """New noise in H1 alone, with a line that is steady in the detector; and its frequency."""
        h1 = self.noise()[0]
        phase = make_demodulator(PULSAR, "H1").phase(h1.times, harmonic=2)
        frequency = np.polyfit(h1.times - self.start, phase, 1)[0] + 2e-4
        line = 1e-24 * np.exp(2j * np.pi * ((frequency * (h1.times - self.start) - phase) % 1))
        return replace(h1, data=h1.data + line), frequency


def narrowband_trials(
    count: int,
    *,
    seed: int,
    frequency: float,
    spin_downs: int,
    days: float = 0,
    times: Sequence[np.ndarray] | None = None,
) -> dict[str, list[float]]:
    """Each trial searches noise, and then a signal at that noise's limit for its sub-band."""
    from py5vec.searches.narrowband.search import narrowband_search

    trials = Trials(seed, days, times)
    spin_down, rng = spin_downs / trials.span**2, trials.rng
    found: dict[str, list[float]] = {"p_value": [], "recovered": [], "vetoed": []}
    for trial in range(count):
        options = {"frequency": frequency, "spin_down": spin_down, "seed": trial}
        result = narrowband_search(PULSAR, trials.noise(), **options)
        bands = result.sub_bands
        index = rng.integers(len(bands["two_f"]))
        f = rng.uniform(bands["f_low"][index], bands["f_high"][index]) - 100
        drift, middle = (
            rng.uniform(-spin_down, spin_down),
            result.row["reference_gps"] - trials.start,
        )
        turns = (
            np.sinc(60 * f) * np.exp(2j * np.pi * (u - middle) * (f + drift * (u - middle) / 2))
            for u in trials.u.values()
        )
        data = trials.with_signal(bands["h0_ul95"][index], turns)
        second = narrowband_search(PULSAR, data, **options).row
        found["p_value"].append(result.row["p_value"])
        found["recovered"].append(
            second["two_f_grid"] > max(bands["two_f_grid"][index], result.row["threshold"])
        )
        found["vetoed"].append("vetoed" in second["flags"])
    return found
