"""The range of offsets from the timing model, and the grid of templates that covers it."""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.errors import InputError
from py5vec.loading import with_margin
from py5vec.model.pulsar import Pulsar
from py5vec.spectra.terms import SPIN_TERMS, Box

_LONGEST = 3e7  # seconds from the middle of the data to an end, as planning allows for
_AFFORDABLE_DRIFT = 2e-3  # Hz: what data that are heterodyned to a minute hold in any case


@dataclass(frozen=True, kw_only=True)
class Offsets:
    """Half-widths of the gravitational wave's offsets, in Hz, Hz/s and Hz/s².

    Where `frequency` or `spin_down` is None, it is `delta` times the timing model's.
    """

    delta: float = 1e-3
    frequency: float | None = None
    spin_down: float | None = None
    second_spin_down: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not 0 <= value < math.inf:
                raise InputError(f"{name} is {value}. Give a half-width, which is 0 or more.")

    def widths(self, pulsar: Pulsar, harmonic: float, gps: float) -> tuple[float, float, float]:
        frequency, spin_down = self.frequency, self.spin_down
        if frequency is None:
            frequency = self.delta * (harmonic * abs(pulsar.frequency(gps)))
        if spin_down is None:
            spin_down = self.delta * (harmonic * abs(pulsar.frequency(gps, derivative=1)))
        return frequency, spin_down, self.second_spin_down

    def reach(self, pulsar: Pulsar, harmonic: float) -> float:
        """The half-width in Hz that the data should keep, before their times are known."""
        frequency, spin_down, second = self.widths(pulsar, harmonic, float(pulsar.epoch("PEPOCH")))
        drift = spin_down * _LONGEST + second * _LONGEST**2 / 2
        # A range of spin-down that only short data could afford must not ask for a vast band.
        return with_margin(frequency + min(drift, max(frequency, _AFFORDABLE_DRIFT)))


@dataclass(frozen=True)
class Grid:
    """Templates in frequency and two spin-downs, at whole `steps` from no offset, and up to
    `counts` of them each way. They cover the half-`widths`, for data that `span` T seconds."""

    span: float
    widths: tuple[float, float, float]

    @property
    def steps(self) -> np.ndarray:
        """1/2T, 1/T² and 10/T³, which together cost 4% of 2F on average."""
        return np.array([0.5 / self.span, self.span**-2.0, 10 * self.span**-3.0])

    @property
    def counts(self) -> tuple[int, ...]:
        """The last template need only be within half a step of the edge."""
        return tuple(math.ceil(ratio - 0.5) for ratio in self.widths / self.steps)

    @property
    def size(self) -> int:
        return math.prod(2 * count + 1 for count in self.counts)

    @property
    def box(self) -> Box:
        return Box(SPIN_TERMS, -np.array(self.widths), np.array(self.widths), self.steps)

    @property
    def drift(self) -> float:
        """How far in Hz a template's frequency moves from its value in the middle."""
        beyond_the_last = (np.array(self.counts) + 1) * self.steps
        _, spin_down, second = np.minimum(beyond_the_last, 2 * np.array(self.widths))
        return float(spin_down * self.span / 2 + second * self.span**2 / 8)
