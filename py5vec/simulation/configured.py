"""The signal that a configuration's `inject` block describes."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from py5vec.errors import InputError
from py5vec.model.polarisation import Modes, Signal, TwoHarmonicSignal
from py5vec.model.times import DAY, seconds_from_mjd
from py5vec.searches.transient.windows import RECTANGULAR, TransientWindow
from py5vec.simulation.waves import OfTime, Wave, walking_phase
from py5vec.spectra.terms import phases

_WALK_DAYS = 4000  # on each side of the reference time: longer than any set of observing runs
_AMPLITUDES = ("h0", "c21", "c22", "h_vector", "h_scalar")


@dataclass(frozen=True, kw_only=True)
class Injection:
    """docs/simulation.md explains each key. `seed` is for the random walk of a wandering signal."""

    harmonic: float = 2.0
    h0: float = 0.0
    cosi: float | None = None
    psi: float | None = None
    phi0: float = 0.0
    c21: float = 0.0
    c22: float = 0.0
    phi21: float = 0.0
    phi22: float = 0.0
    h_vector: float = 0.0
    h_scalar: float = 0.0
    frequency_offset: float = 0.0
    spin_down_offset: float = 0.0
    second_spin_down_offset: float = 0.0
    reference_gps: float | None = None
    wander_days: float | None = None
    start: float | None = None
    duration: float | None = None
    window: str = RECTANGULAR
    seed: int = 0

    def __post_init__(self) -> None:
        if not any(getattr(self, name) for name in _AMPLITUDES):
            raise InputError(f"inject has no amplitude. Give one of {', '.join(_AMPLITUDES)}.")
        if (self.h0 or self.c21 or self.c22) and None in (self.cosi, self.psi):
            raise InputError("inject needs the star's orientation. Give `cosi` and `psi`.")
        if self.h0 and self.c22:
            raise InputError("inject has both h0 and c22, which is half of h0. Give one of them.")
        if (self.start is None) != (self.duration is None):
            raise InputError("inject needs both `start`, an MJD, and `duration`, in days.")
        drifts = self.spin_down_offset or self.second_spin_down_offset or self.wander_days
        if drifts and self.reference_gps is None:
            raise InputError(
                "inject has a frequency that changes. Give `reference_gps`, the time at which "
                "its offset is `frequency_offset`."
            )

    @property
    def signal(self) -> Signal | None:
        """The part that the targeted search describes, if there is one."""
        if self.c22:
            return Signal(2 * self.c22, self.cosi, self.psi, (self.phi22 + np.pi) % (2 * np.pi))
        return Signal(self.h0, self.cosi, self.psi, self.phi0) if self.h0 else None

    @property
    def transient(self) -> TransientWindow | None:
        if self.start is None or self.duration is None:
            return None
        start = float(seconds_from_mjd(Fraction(self.start)))
        return TransientWindow(start, self.duration * DAY, self.window)

    def wave(self, harmonic: float) -> Wave:
        """At any `harmonic`. The offsets, h0 and the other modes are those of its own."""
        envelope = self.transient.amplitude if self.transient else np.ones_like
        amplitudes = self._of_two_harmonics(harmonic)
        if harmonic == self.harmonic:
            amplitudes = amplitudes + self._of_modes()
        phase = self.phase
        if phase is None:
            return Wave(amplitudes, envelope)
        return Wave(amplitudes, envelope, lambda times: harmonic / self.harmonic * phase(times))

    def _of_two_harmonics(self, harmonic: float) -> np.ndarray:
        star = TwoHarmonicSignal(
            c21=self.c21,
            c22=self.c22,
            cosi=self.cosi or 0.0,
            psi=self.psi or 0.0,
            phi21=self.phi21,
            phi22=self.phi22,
        )
        return np.append(star.amplitudes_at(harmonic), np.zeros(3))

    def _of_modes(self) -> np.ndarray:
        turn = np.exp(1j * self.phi0)
        vector = turn * self.h_vector / math.sqrt(2)  # circular, so its two modes share the power
        others = Modes(x=vector, y=-1j * vector, scalar=turn * self.h_scalar)
        tensor = Signal(self.h0, self.cosi or 0.0, self.psi or 0.0, self.phi0)
        return others.amplitudes + np.append(tensor.amplitudes, np.zeros(3))

    @property
    def phase(self) -> OfTime | None:
        """As `Wave.phase`."""
        offsets = [self.frequency_offset, self.spin_down_offset, self.second_spin_down_offset]
        if not (any(offsets) or self.wander_days):
            return None
        reference = self.reference_gps or 0.0
        wander = self._wander(reference, self.wander_days) if self.wander_days else np.zeros_like
        return lambda times: offsets @ phases(times - reference) + wander(times)

    def _wander(self, reference: float, days: float) -> OfTime:
        """Steps of up to one Fourier bin, once in so many days, forwards and backwards in time."""
        count = math.ceil(_WALK_DAYS / days)
        steps = np.random.default_rng(self.seed).uniform(-1, 1, 2 * count) / (days * DAY)
        walk = np.cumsum(steps)
        edges = reference + days * DAY * np.arange(-count, count + 1)
        return walking_phase(edges, walk - walk[count])

    def offset_at(self, gps: float) -> float:
        """In Hz from the timing model."""
        reference = self.reference_gps or 0.0
        elapsed = gps - reference
        offset = self.frequency_offset + self.spin_down_offset * elapsed
        offset += self.second_spin_down_offset * elapsed**2 / 2
        if self.wander_days:
            before, after = self._wander(reference, self.wander_days)(gps + np.array([-0.5, 0.5]))
            offset += float(after - before) / (2 * np.pi)
        return offset
