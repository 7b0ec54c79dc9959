"""The range of offsets from the timing model, and the grid of templates that covers it."""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.errors import InputError
from py5vec.loading import with_margin
from py5vec.model.pulsar import Pulsar

_LONGEST = 3e7  # seconds from the middle of the data to an end, as planning allows for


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
        own = (harmonic * abs(pulsar.frequency(gps, derivative=order)) for order in (0, 1))
        given = (self.frequency, self.spin_down)
        first, second = (
            self.delta * o if g is None else g for o, g in zip(own, given, strict=True)
        )
        return first, second, self.second_spin_down

    def reach(self, pulsar: Pulsar, harmonic: float) -> float:
        """The half-width in Hz that the data should keep, before their times are known."""
        first, second, third = self.widths(pulsar, harmonic, float(pulsar.epoch("PEPOCH")))
        drift = second * _LONGEST + third * _LONGEST**2 / 2
        # A range of spin-down that only short data could afford must not ask for a vast band.
        return with_margin(first + min(drift, max(first, 2e-3)))


@dataclass(frozen=True)
class Grid:
    """Templates at whole `steps` from no offset, up to `counts` of them each way.

    For data that span T the steps are 1/2T, 1/T² and 10/T³, which cost 4% of 2F on average.
    """

    span: float
    widths: tuple[float, float, float]

    @property
    def steps(self) -> np.ndarray:
        return np.array([0.5 / self.span, self.span**-2.0, 10 * self.span**-3.0])

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(math.ceil(ratio - 0.5) for ratio in self.widths / self.steps)

    @property
    def size(self) -> int:
        return math.prod(2 * count + 1 for count in self.counts)

    @property
    def drift(self) -> float:
        """How far in Hz a template's frequency moves from its value in the middle."""
        _, second, third = np.minimum(
            (np.array(self.counts) + 1) * self.steps, 2 * np.array(self.widths)
        )
        return float(second * self.span / 2 + third * self.span**2 / 8)


def phase_terms(u: np.ndarray) -> np.ndarray:
    """The phase in radians, as rows, of a unit offset in frequency and in each spin-down."""
    return 2 * np.pi * np.array([u, u**2 / 2, u**3 / 6])
