"""The grid of a fully coherent search over offsets from a timing model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from py5vec.errors import InputError
from py5vec.loading import with_margin
from py5vec.model.pulsar import Pulsar
from py5vec.scan.box import Box
from py5vec.spectra.band import SIDEREAL_REACH, Band
from py5vec.spectra.terms import SPIN_TERMS

_LONGEST = 3e7  # seconds from the middle of the data to an end, as planning allows for
_AFFORDABLE_DRIFT = 2e-3  # Hz: what data that are heterodyned to a minute hold in any case


class BySpin(NamedTuple):
    """A number for each of the `SPIN_TERMS`."""

    frequency: Any
    spin_down: Any
    second_spin_down: Any


def half_widths(
    pulsar: Pulsar,
    harmonic: float,
    gps: float,
    *,
    delta: float = 1e-3,
    frequency: float | None = None,
    spin_down: float | None = None,
    second_spin_down: float = 0.0,
) -> BySpin:
    """Of the wave's offsets, in Hz, Hz/s and Hz/s², from those that a user gave. Where `frequency`
    or `spin_down` is None, it is `delta` times the timing model's at that time."""
    if frequency is None:
        frequency = delta * (harmonic * abs(pulsar.frequency(gps)))
    if spin_down is None:
        spin_down = delta * (harmonic * abs(pulsar.frequency(gps, derivative=1)))
    widths = BySpin(frequency, spin_down, second_spin_down)
    for name, value in {"delta": delta, **widths._asdict()}.items():
        if not 0 <= value < math.inf:
            raise InputError(f"{name} is {value}. Give a half-width, which is 0 or more.")
    return widths


def planned_reach(pulsar: Pulsar, harmonic: float, given: Mapping[str, Any]) -> float:
    """The half-width in Hz that the data should keep, before their times are known."""
    epoch = float(pulsar.epoch("PEPOCH"))
    frequency, spin_down, second = half_widths(pulsar, harmonic, epoch, **given)
    drift = spin_down * _LONGEST + second * _LONGEST**2 / 2
    # A range of spin-down that only short data could afford must not ask for a vast band.
    return with_margin(frequency + min(drift, max(frequency, _AFFORDABLE_DRIFT)))


@dataclass(frozen=True)
class Grid:
    """Templates in frequency and two spin-downs, at whole `steps` from no offset, and up to
    `counts` of them each way. They cover the half-`widths`, for data that `span` T seconds."""

    span: float
    widths: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "widths", BySpin(*self.widths))

    @property
    def step(self) -> BySpin:
        """1/2T, 1/T² and 10/T³, which together cost 4% of 2F on average."""
        return BySpin(0.5 / self.span, self.span**-2.0, 10 * self.span**-3.0)

    @property
    def steps(self) -> np.ndarray:
        return np.array(self.step)

    @property
    def counts(self) -> BySpin:
        """The last template need only be within half a step of the edge."""
        return BySpin(*(math.ceil(ratio - 0.5) for ratio in self.widths / self.steps))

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


def grid_of(band: Band, given: Mapping[str, Any]) -> Grid:
    """For the `half_widths` that are given, once the band is known to hold it."""
    grid = Grid(band.span, half_widths(band.pulsar, band.harmonic, band.reference, **given))
    require_width(grid, band.reach, band.pulsar.name)
    return grid


def require_width(grid: Grid, reach: float, name: str) -> None:
    margin = grid.drift + SIDEREAL_REACH
    if (width := grid.widths.frequency) + margin > reach:
        raise InputError(
            f"{name}: the data hold only {reach:.3g} Hz on each side of its signal, and the search "
            f"needs {width:.3g} Hz and a margin of {margin:.2g} Hz. Narrow it, or use "
            "data of a wider band, such as SFTs, SFDB or BSD files, or strain."
        )
