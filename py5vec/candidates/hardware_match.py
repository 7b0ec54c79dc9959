"""Whether a candidate is a hardware injection, or one's leakage into another template.

The overlap of two waves is the mean of exp(iΔφ) over the data, where Δφ is the difference of their
phases at the detector. A template gets that share of a wave's signal-to-noise ratio (SNR).
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from py5vec.demodulators import earth
from py5vec.model.hardware_injections import HardwareInjection, injections_of, runs_during
from py5vec.model.orbit import Orbit
from py5vec.model.pulsar import EARTH_SPEED, Pulsar
from py5vec.model.times import DAY, SIDEREAL_DAY

_SAME_SIGNAL = 0.7  # an overlap that keeps half of the power
_LEAST_SPAN = 10 * DAY  # of longer data, which must lie in the run to tell two tracks apart
_SNR_MARGIN = 1.5  # for the antenna pattern, which varies over the sky, and for calibration
_GAP_SIGMAS = 2  # of the overlap that gaps add. A day's weight is taken to be uncertain by 100%
_SIDEBANDS = np.arange(-2, 3) / SIDEREAL_DAY  # Hz: the five lines of a signal
# Steps in a day. In each the Earth's rotation, or an injection's orbit, bends Δφ by a radian.
_STEPS, _STEPS_IN_ORBIT = 48, 360


@dataclass(frozen=True)
class WaveTrack:
    """`spin` has the wave's frequency and its first two derivatives at `reference_gps`."""

    spin: tuple[float, ...]
    reference_gps: float
    alpha: float
    delta: float
    orbit: Orbit | None

    @classmethod
    def of(cls, pulsar: Pulsar, gps: float, harmonic: float = 2) -> "WaveTrack":
        spin = tuple(harmonic * pulsar.frequency(gps, derivative=n) for n in range(3))
        return cls(spin, gps, pulsar.position.ra, pulsar.position.dec, _orbit_of(pulsar))

    def band(self, start: float, end: float) -> tuple[float, float]:
        """Bounds on its frequency at a detector, with its sidebands."""
        ends = [self.spin[0] + self.spin[1] * (gps - self.reference_gps) for gps in (start, end)]
        doppler = EARTH_SPEED + (self.orbit.speed if self.orbit else 0)
        return min(ends) * (1 - doppler) + _SIDEBANDS[0], max(ends) * (1 + doppler) + _SIDEBANDS[-1]

    def cycles(self, detector: str, times: np.ndarray) -> np.ndarray:
        east, north = self.alpha, self.delta
        direction = [np.cos(east) * np.cos(north), np.sin(east) * np.cos(north), np.sin(north)]
        since = times - self.reference_gps + earth.positions(detector, times) @ direction
        if self.orbit:
            since -= self.orbit.delay(since, self.reference_gps)
        terms = [f * since ** (n + 1) / math.factorial(n + 1) for n, f in enumerate(self.spin)]
        return np.asarray(np.sum(terms, axis=0))


def _orbit_of(pulsar: Pulsar) -> Orbit | None:
    """As a round one, which the injections' orbits are."""
    if not pulsar.binary:
        return None
    period = 1 / pulsar.orbital_frequency
    if "TASC" in pulsar.terms:
        return Orbit(period, pulsar.value("A1"), float(pulsar.epoch("TASC")))
    node = float(pulsar.epoch("T0")) - period * pulsar.value("OM") / 360
    return Orbit(period, pulsar.value("A1"), node)


@dataclass(frozen=True)
class Sighting:
    """A candidate's `track` in a `detector`, in data that `span` two GPS times.

    `snr` is its own, or None if it is no candidate. `exposure` is the time of its data over their
    noise's power density, and `window` the times for which it lasts. It `is_rough` if its track
    holds the phase only for a day or so. A path's frequency covers `wander` Hz round its track.
    """

    track: WaveTrack
    detector: str
    span: tuple[float, float]
    window: tuple[float, float]
    snr: float | None
    exposure: float
    is_rough: bool = False
    wander: float | None = None


@lru_cache(maxsize=4096)
def matching_injection(seen: Sighting) -> HardwareInjection | None:
    for run, times in runs_during(seen.detector, *seen.span).items():
        low, high = seen.track.band(*times)
        for injection in injections_of(run).values():
            true = WaveTrack.of(injection.pulsar, times[0])
            bottom, top = true.band(*times)
            if bottom > high or top < low:
                continue
            if _is_same_signal(seen, true, times) or _is_leakage(seen, injection, true, times):
                return injection
    return None


def _is_same_signal(seen: Sighting, true: WaveTrack, times: tuple[float, float]) -> bool:
    if np.ptp(times) < min(_LEAST_SPAN, np.ptp(seen.span) / 2):
        return False
    by_day = _overlaps(seen, true, times)[_SIDEBANDS == 0]
    return bool(abs(by_day.mean()) > _SAME_SIGNAL)


def _is_leakage(
    seen: Sighting, injection: HardwareInjection, true: WaveTrack, times: tuple[float, float]
) -> bool:
    """Whether the injection gives that track as much SNR as the candidate has."""
    times = max(times[0], seen.window[0]), min(times[1], seen.window[1])
    if seen.snr is None or times[1] <= times[0]:
        return False
    by_day = _overlaps(seen, true, times)
    if seen.wander is not None and _follows(seen, true, times):
        overlap = 1.0
    elif seen.is_rough:
        overlap = np.abs(by_day).max(axis=0).mean()
    else:
        from_gaps = _GAP_SIGMAS * np.linalg.norm(by_day, axis=1) / by_day.shape[1]
        overlap = min(1.0, np.max(np.abs(by_day.mean(axis=1)) + from_gaps))
    signal = injection.pulsar.injection
    assert signal
    plus, cross = (1 + signal.cosi**2) / 2, signal.cosi
    # The square of either antenna pattern has the mean 1/5.
    snr_in_span = signal.h0 * math.sqrt((plus**2 + cross**2) / 5 * seen.exposure)
    share = np.ptp(times) / math.sqrt(np.ptp(seen.span) * np.ptp(seen.window))
    return bool(seen.snr <= _SNR_MARGIN * snr_in_span * share * overlap)


def _follows(seen: Sighting, true: WaveTrack, times: tuple[float, float]) -> bool:
    """Whether the injection's offset from the track has the mean and the range of a path's."""
    edges = np.linspace(*times, math.ceil(np.ptp(times) / DAY) + 1)
    offsets = np.diff(_cycles_apart(seen, true, edges)) / np.diff(edges)
    wander = seen.wander or 0.0
    tolerance = _SIDEBANDS[-1] + wander / 10  # a path may stray at its ends, and in gaps
    return bool(abs(offsets.mean()) < tolerance and abs(np.ptp(offsets) - wander) < 2 * tolerance)


def _cycles_apart(seen: Sighting, true: WaveTrack, times: np.ndarray) -> np.ndarray:
    return np.asarray(true.cycles(seen.detector, times) - seen.track.cycles(seen.detector, times))


def _overlaps(seen: Sighting, true: WaveTrack, times: tuple[float, float]) -> np.ndarray:
    """A row for each sideband, and a column for each day."""
    days = math.ceil(np.ptp(times) / DAY)
    steps = _STEPS_IN_ORBIT if true.orbit or seen.track.orbit else _STEPS
    edges = np.linspace(*times, days * steps + 1)
    cycles = _cycles_apart(seen, true, edges) + np.outer(_SIDEBANDS, edges - edges[0])
    change = np.diff(cycles)
    by_step = np.exp(2j * np.pi * (cycles[:, :-1] + change / 2)) * np.sinc(change)
    return np.asarray(by_step.reshape(len(_SIDEBANDS), days, steps).mean(axis=2))
