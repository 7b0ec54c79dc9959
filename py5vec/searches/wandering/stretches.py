"""How the data are cut into stretches: the rows and columns of the map of 2F."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.errors import InputError
from py5vec.model.times import DAY, SIDEREAL_DAY
from py5vec.spectra.band import SIDEREAL_REACH, Band
from py5vec.spectra.blocks import seconds_in
from py5vec.spectra.prepare import MINUTE

MAX_ENTRIES = 3e8  # of a map, which then takes 1.2 GB
MAX_STRETCHES = 20_000  # beyond which simulating the noise takes too long
LEAST_SECONDS = 1800.0  # of data in a stretch, for it to count
LONGEST_GAP = 100  # stretches without data, through which a path may go on moving
_OVERHANG = 0.01  # of a stretch: data that run on by less do not begin another


@dataclass(frozen=True, eq=False)
class PartOfStretch:
    """What one coherent segment has of one stretch. A stretch with a glitch in it has two.

    `number` counts all stretches, and `row` those of the map, in which long gaps are cut short.
    `edges` are the stretch's start and end, in the band's time u.
    """

    band: Band
    number: int
    row: int
    edges: np.ndarray

    def blocks_of_M(self, count: int) -> np.ndarray:
        """The network's M in `count` equal parts of the stretch.

        The weights are known minute by minute. Parts shorter than two minutes share their M evenly
        with their neighbours. Otherwise some would be empty, and simulated noise would repeat
        every 1/60 Hz.
        """
        part = np.ptp(self.edges) / count
        doublings = math.ceil(math.log2(max(1, 2 * MINUTE / part)))
        sharing = math.gcd(count, 2**doublings)
        edges = np.linspace(self.edges[0], self.edges[1], count // sharing + 1)
        return np.repeat(self.band.blocks_of_M(edges), sharing, axis=1) / sharing


class Stretches:
    """Rows that last `length` seconds, and columns that are half a Fourier bin apart.

    Column k is k × `step` Hz from the timing model. The search covers the columns from −`half` to
    `half`, which is `width` Hz on each side. Some of the map's `rows` are
    `data_rows`. `numbers` are their places among all stretches, and `times` their middles.
    """

    def __init__(self, bands: Sequence[Band], length: float, width: float) -> None:
        name = bands[0].pulsar.name
        self.bands = bands
        self.length = length
        self.step = 0.5 / length
        self.start = min(band.reference - band.span / 2 for band in bands)
        end = max(band.reference + band.span / 2 for band in bands)
        self._count, self.half = require_size(end - self.start, length, width, name)

        with_data = [self._numbers_with_data(band) for band in bands]
        numbers = np.unique(np.concatenate(with_data))
        if not len(numbers):
            raise InputError(f"{name}: no stretch has half an hour of data. Add data.")
        gaps = np.diff(numbers, prepend=numbers[0])
        self.data_rows = np.cumsum(np.minimum(gaps, LONGEST_GAP))
        self.rows = int(self.data_rows[-1]) + 1
        self.numbers = numbers
        self.times = self.start + (numbers + 0.5) * length

        row_of = dict(zip(numbers.tolist(), self.data_rows.tolist(), strict=True))
        self.pieces = []
        for band, its_numbers in zip(bands, with_data, strict=True):
            edges = self.edges(band)
            for number in its_numbers.tolist():
                self.pieces.append(
                    PartOfStretch(band, number, row_of[number], edges[number : number + 2])
                )

    @property
    def columns(self) -> np.ndarray:
        """Those that are searched."""
        return np.arange(-self.half, self.half + 1)

    @property
    def half_held(self) -> int:
        """The furthest column whose sidereal lines the data still hold."""
        reach = min(band.reach for band in self.bands)
        return max(self.half, int((reach - SIDEREAL_REACH) / self.step))

    @property
    def peak_width(self) -> int:
        """The columns on each side of a wave that its peak in 2F covers. The antenna pattern puts
        lesser peaks up to two cycles a day away, and each is a Fourier bin wide."""
        return math.ceil((2 / SIDEREAL_DAY + 1 / self.length) / self.step)

    def edges(self, band: Band) -> np.ndarray:
        """Of all stretches, in the band's time u."""
        return self.start - band.reference + self.length * np.arange(self._count + 1)

    def _numbers_with_data(self, band: Band) -> np.ndarray:
        edges = self.edges(band)
        seconds = np.sum([seconds_in(spectrum, edges) for spectrum in band.spectra], axis=0)
        return np.flatnonzero(seconds >= LEAST_SECONDS)


def require_size(span: float, length: float, width: float, name: str) -> tuple[int, int]:
    """The number of stretches, and of columns on each side."""
    if length > span:
        raise InputError(
            f"{name}: wandering.coherence_days is {length / DAY:g}, longer than the "
            f"{span / DAY:.3g} days that the data span. Shorten it."
        )
    rows = math.ceil(span / length - _OVERHANG)
    half = round(2 * width * length)
    if rows > MAX_STRETCHES or rows * 2 * half > MAX_ENTRIES:
        raise InputError(
            f"{name}: {rows:,} stretches of {2 * half + 1:,} frequencies are over the limits of "
            f"{MAX_STRETCHES:,} stretches and {MAX_ENTRIES:.0e} in all. Narrow the band."
        )
    return rows, half
