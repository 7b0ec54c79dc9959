"""Whether a candidate is a hardware injection, or one's leakage into another template.

An injection's wave is known, so the signal-to-noise ratio (SNR) that it gives any template can be
computed. Only the gaps are not known, since a row does not list them. They scatter some of the
wave's power into other templates, and that is allowed for as a random term.
`benchmarks/hardware_leakage.py` tests the margins from both sides, with the gaps of real data.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from py5vec.demodulators import earth
from py5vec.fivevectors.templates import analytic_templates, sidereal_basis
from py5vec.model.hardware_injections import HardwareInjection, injections_of, runs_during
from py5vec.model.orbit import Orbit
from py5vec.model.pulsar import EARTH_SPEED, Pulsar
from py5vec.model.sky import Position
from py5vec.model.times import DAY, SIDEREAL_DAY
from py5vec.model.timing.retiming import orbit_of

# The overlap of two waves is the mean of exp(iΔφ), where Δφ is the difference of their phases.
_SAME_SIGNAL = 0.7  # an overlap that keeps half of the power
_SAME_TEMPLATE = 0.99  # one that no star has by chance, however loud it is
_LEAST_SPAN = 10 * DAY  # of longer data, which must lie in the run to tell two tracks apart
_SNR_MARGIN = 1.2  # for calibration. O1's injection 3 is 8% louder in the data than its true h0
_NOISE_SNR = 3  # the most that noise adds to a signal's
# The noise weight over its mean, with 0 in gaps, has this variance, and forgets its past in this
# time. In O1 the variance was 0.8 in H1 and 1.3 in L1, and a third of it was left after 6 hours.
_WEIGHT_VARIANCE, _WEIGHT_MEMORY = 1.0, DAY / 4
_GAP_SIGMAS = 1.5  # a search picks the template into which the gaps scatter the most
_PARTS = 5  # of the data. A crossing of two tracks falls in two at most, and so not in the median
_DECAY_TIMES = 3  # after which an exponential window has under 1% of its power left
_SINGULAR = 1e-3  # the share of the weight below which a stretch is blind to a polarisation
_SIDEBAND = 2 / SIDEREAL_DAY  # Hz: the outermost of a signal's five lines
# Seconds. In a step the Earth's rotation, or an injection's orbit, bends Δφ by a radian at most.
_STEP, _STEP_IN_ORBIT = 1800, 240


@dataclass(frozen=True)
class WaveTrack:
    """`spin` has the wave's frequency and its first two derivatives at `reference_gps`. A
    `glitch` is a GPS time, and the jumps in the frequency and the spin-down then."""

    spin: tuple[float, ...]
    reference_gps: float
    alpha: float
    delta: float
    orbit: Orbit | None = None
    glitch: tuple[float, float, float] | None = None

    @classmethod
    def of(cls, pulsar: Pulsar, gps: float, harmonic: float = 2) -> "WaveTrack":
        spin = tuple(harmonic * pulsar.frequency(gps, derivative=n) for n in range(3))
        orbit = orbit_of(pulsar) if pulsar.binary and pulsar.value("A1") else None
        return cls(spin, gps, pulsar.position.ra, pulsar.position.dec, orbit)

    def frequency(self, times: np.ndarray) -> np.ndarray:
        """At the barycentre, without any glitch."""
        since = times - self.reference_gps
        return np.asarray(self.spin[0] + self.spin[1] * since + self.spin[2] * since**2 / 2)

    def band(self, start: float, end: float) -> tuple[float, float]:
        """Bounds on its frequency at a detector, with its sidebands."""
        ends = self.frequency(np.array([start, end]))
        doppler = EARTH_SPEED + (self.orbit.speed if self.orbit else 0)
        return min(ends) * (1 - doppler) - _SIDEBAND, max(ends) * (1 + doppler) + _SIDEBAND

    def cycles(self, detector: str, times: np.ndarray) -> np.ndarray:
        east, north = self.alpha, self.delta
        direction = [np.cos(east) * np.cos(north), np.sin(east) * np.cos(north), np.sin(north)]
        since = times - self.reference_gps + earth.positions(detector, times) @ direction
        if self.orbit:
            since -= self.orbit.delay(since, self.reference_gps)
        terms = [f * since ** (n + 1) / math.factorial(n + 1) for n, f in enumerate(self.spin)]
        if self.glitch:
            gps, frequency, spin_down = self.glitch
            after = np.maximum(0, since + self.reference_gps - gps)
            terms.append(frequency * after + spin_down * after**2 / 2)
        return np.asarray(np.sum(terms, axis=0))

    def antenna_patterns(self, detector: str, times: np.ndarray) -> np.ndarray:
        """Rows a(t) and b(t)."""
        place = Position(self.alpha, self.delta, 0.0, 0.0, self.reference_gps)
        return np.asarray(2 * (analytic_templates(detector, place).T @ sidereal_basis(times)).real)


@dataclass(frozen=True)
class Sighting:
    """A candidate's `track` in a `detector`, in data that `span` two GPS times.

    `snr` is its own, or None if it is no candidate. `exposure` is the time of its data over their
    noise's power density, and they fill the share `duty` of their span.

    A transient has a `window`: its start, and its duration or, if it `decays`, its decay time.
    A `path` has, for each of its coherent stretches, the GPS middle and the Hz from the track.
    It `is_steady` if it was judged to be a signal that keeps its phase through all the data.
    """

    track: WaveTrack
    detector: str
    span: tuple[float, float]
    snr: float | None
    exposure: float
    duty: float
    window: tuple[float, float] | None = None
    decays: bool = False
    path: tuple[tuple[float, float], ...] = ()
    is_steady: bool = False

    @property
    def times(self) -> tuple[float, float]:
        """Between which it lasts."""
        if not self.window:
            return self.span
        start, duration = self.window
        end = start + duration * (_DECAY_TIMES if self.decays else 1)
        return max(start, self.span[0]), min(end, self.span[1])

    def envelope(self, times: np.ndarray) -> np.ndarray:
        if self.window and self.decays:
            return np.asarray(np.exp((self.window[0] - times) / self.window[1]))
        return np.ones(len(times))

    def stretches(self, times: np.ndarray) -> np.ndarray:
        """The number of the coherent stretch of each time. A glitch's jump in phase ends one."""
        if self.path:
            middles = np.array(self.path)[:, 0]
            return np.searchsorted((middles[1:] + middles[:-1]) / 2, times)
        return (times > (self.track.glitch[0] if self.track.glitch else np.inf)).astype(int)


@lru_cache(maxsize=4096)
def matching_injection(seen: Sighting) -> HardwareInjection | None:
    strays = max((abs(hertz) for _, hertz in seen.path), default=0.0)
    for run, times in runs_during(seen.detector, *seen.span).items():
        low, high = seen.track.band(*times)
        for injection in injections_of(run).values():
            bottom, top = _true_track(injection).band(*times)
            if bottom > high + strays or top < low - strays:
                continue
            if _is_same_signal(seen, injection, times) or _is_leakage(seen, injection, times):
                return injection
    return None


@lru_cache
def _true_track(injection: HardwareInjection) -> WaveTrack:
    return WaveTrack.of(injection.pulsar, float(injection.pulsar.epoch("PEPOCH")))


def _is_same_signal(seen: Sighting, injection: HardwareInjection, run: tuple[float, float]) -> bool:
    """In a few days of data a star may share much of the track, but be too loud for it."""
    if np.ptp(run) < min(_LEAST_SPAN, np.ptp(seen.span) / 2):
        return False
    middles, turns = _phase_factors(seen, injection, run)
    whole_snr = np.linalg.norm(_whitened_wave(seen, injection, middles, np.ptp(run)))
    is_too_loud = (seen.snr or 0) > _SNR_MARGIN * whole_snr + _NOISE_SNR
    return bool(abs(turns.mean()) > (_SAME_TEMPLATE if is_too_loud else _SAME_SIGNAL))


def _is_leakage(seen: Sighting, injection: HardwareInjection, run: tuple[float, float]) -> bool:
    times = max(run[0], seen.times[0]), min(run[1], seen.times[1])
    if seen.snr is None or times[1] <= times[0]:
        return False
    leakage = _most_leakage(seen, injection, times)
    if seen.is_steady:  # so it is not the leakage of the few days in which the two tracks cross
        parts = pairwise(np.linspace(*times, _PARTS + 1).tolist())
        typical = float(np.median([_most_leakage(seen, injection, part) for part in parts]))
        leakage = min(leakage, math.sqrt(_PARTS) * typical)
    return seen.snr <= _SNR_MARGIN * leakage


def _most_leakage(
    seen: Sighting, injection: HardwareInjection, times: tuple[float, float]
) -> float:
    """The most SNR that the injection gives the candidate's template, between two GPS times.

    It is as if this detector had all the data. A network's is no more than its loudest such one.
    """
    middles, turns = _phase_factors(seen, injection, times)
    wave = _whitened_wave(seen, injection, middles, np.ptp(times))
    patterns = seen.track.antenna_patterns(seen.detector, middles) * seen.envelope(middles)
    stretches = seen.stretches(middles)
    numbers, power, from_gaps = np.unique(stretches), 0.0, 0.0
    for number in numbers:
        own = stretches == number
        terms = _orthonormal(patterns[:, own]) * wave[own] * turns[own]
        power += np.sum(np.abs(terms.sum(axis=1)) ** 2)
        from_gaps += _scattered_power(terms, np.ptp(times) / len(middles))
    leakage = math.sqrt(power + from_gaps) + _GAP_SIGMAS * math.sqrt(from_gaps / len(numbers))

    # No template gets more than the whole wave. A window may have more than its share of the data.
    fullest = min(1 / seen.duty, np.ptp(seen.span) / np.ptp(times))
    return min(leakage, float(np.linalg.norm(wave)) * math.sqrt(fullest))


def _phase_factors(
    seen: Sighting, injection: HardwareInjection, times: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The middles of even steps of time, and the mean of exp(iΔφ) in each."""
    true = _true_track(injection)
    step = _STEP_IN_ORBIT if true.orbit or seen.track.orbit else _STEP
    edges = np.linspace(*times, math.ceil(np.ptp(times) / step) + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    change = np.diff(true.cycles(seen.detector, edges) - seen.track.cycles(seen.detector, edges))
    if seen.path:
        change -= np.array(seen.path)[seen.stretches(middles), 1] * np.diff(edges)
    return middles, np.exp(2j * np.pi * (np.cumsum(change) - change / 2)) * np.sinc(change)


def _whitened_wave(
    seen: Sighting, injection: HardwareInjection, middles: np.ndarray, seconds: float
) -> np.ndarray:
    """Its complex amplitude in steps that fill so many `seconds`. The norm of those is its SNR."""
    signal = injection.pulsar.injection
    assert signal
    patterns = _true_track(injection).antenna_patterns(seen.detector, middles)
    exposure_of_a_step = seen.exposure * seconds / np.ptp(seen.span) / len(middles)
    return np.asarray(signal.amplitudes @ patterns * math.sqrt(exposure_of_a_step))


def _orthonormal(patterns: np.ndarray) -> np.ndarray:
    """Rows that span the same waves. A signal's 2F is the power of its projections on them."""
    _, sizes, rows = np.linalg.svd(patterns, full_matrices=False)
    return np.asarray(rows[sizes**2 > _SINGULAR * sizes[0] ** 2])


def _scattered_power(terms: np.ndarray, step: float) -> float:
    """The variance of the rows' sums, when each step of so many seconds has a random weight."""
    count = terms.shape[1]
    spectrum = np.abs(np.fft.fft(terms, 2 * count)) ** 2
    correlation = np.fft.ifft(spectrum.sum(axis=0))[:count].real
    of_weights = _WEIGHT_VARIANCE * np.exp(-np.arange(count) * step / _WEIGHT_MEMORY)
    return max(0.0, float(2 * correlation @ of_weights - correlation[0] * of_weights[0]))
