"""How often clean data raise each flag."""

from collections import Counter

import numpy as np

from py5vec.fivevectors.templates import antenna_response
from py5vec.model.polarisation import Signal
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.times import DAY
from py5vec.searches.targeted.search import targeted_search

LOUDEST = 1000.0
_SIGMA = 1e-24


def flag_rates(
    *, injections: int, seed: int = 0, signals: bool = True, nlive: int | None = None
) -> dict[str, float]:
    """The share of searches that raise each flag in any row. With `nlive`, dynesty runs too.

    Each has its own sky position, two or three detectors, gaps, and 3 to 30 days of noise whose
    amplitude drifts by 30%. Signals have an SNR from 1 to `LOUDEST`, and each detector's
    calibration is wrong by 2% and 0.02 rad rms.
    """
    rng, counts = np.random.default_rng(seed), Counter[str]()
    for _ in range(injections):
        sky = f"ELONG {rng.uniform(0, 360)}\nELAT {np.degrees(np.arcsin(rng.uniform(-1, 1)))}"
        pulsar = Pulsar.from_text(f"PSRJ J\n{sky}\nF0 50\nPEPOCH 59290\nUNITS TDB")
        unit = Signal(1.0, rng.uniform(-1, 1), rng.uniform(0, np.pi), rng.uniform(0, 2 * np.pi))
        days, parts = 3 * 10 ** rng.random(), []
        for detector in ("H1", "L1", "V1")[: rng.integers(2, 4)]:
            times = 1.3e9 + np.arange(0, days * DAY, 60.0)
            times = times[np.repeat(rng.random(len(times) // 200 + 1) < 0.7, 200)[: len(times)]]
            sigma = _SIGMA * rng.uniform(1, 3) * (1 + 0.3 * np.sin(times / DAY * rng.uniform(1, 7)))
            shape = unit.amplitudes @ antenna_response(detector, pulsar.position, times) / 2
            parts.append((detector, times, sigma, shape))
        power = sum(2 * np.sum(np.abs(shape / sigma) ** 2) for _, _, sigma, shape in parts)
        h0, data = signals * LOUDEST ** rng.random() / np.sqrt(power), []
        for detector, times, sigma, shape in parts:
            noise = rng.standard_normal(2 * len(times)).view(complex) * sigma / np.sqrt(2)
            strain = (noise + h0 * shape) * np.exp(0.02 * rng.standard_normal(2).view(complex))
            data.append(
                CorrectedSeries(detector=detector, pulsar="J", times=times, data=strain, dt=60.0)
            )
        nested = "network" if nlive else "none"
        result = targeted_search(pulsar, data, nested=nested, nlive=nlive or 0)
        counts.update(result.flags)
        counts.update(["data left out"] * any("left out" in text for text in result.warnings))
    return {flag: count / injections for flag, count in counts.items()}
