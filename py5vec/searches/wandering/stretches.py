"""2F in each stretch of the data, at each offset in frequency."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from py5vec.errors import InputError
from py5vec.model.times import DAY
from py5vec.spectra.band import Band
from py5vec.spectra.blocks import seconds_in, two_f
from py5vec.spectra.prepare import MINUTE, transform

MAX_CELLS, MAX_STRETCHES = 3e8, 20_000
LEAST_SECONDS = 1800.0  # of data in a stretch
LONGEST_GAP = 100  # stretches without data, through which a path may go on moving
_SLICE = 2**17  # bins of the spectra at a time


@dataclass(frozen=True, eq=False)
class Piece:
    """What one coherent segment has of a stretch, which lies between `edges` in its u.

    `number` counts all stretches, and `row` those of the map. `detectors` is how many have data.
    """

    band: Band
    number: int
    row: int
    detectors: int
    edges: np.ndarray

    def cells(self, count: int) -> np.ndarray:
        """The network's M in `count` equal parts of the stretch. The weights are known minute by
        minute, and are spread over finer parts, or simulated noise would repeat every 1/60 Hz."""
        finer = math.gcd(
            count, 2 ** math.ceil(math.log2(max(1, 2 * MINUTE * count / np.ptp(self.edges))))
        )
        edges = np.linspace(self.edges[0], self.edges[1], count // finer + 1)
        return np.repeat(self.band.cells(edges, 0.0), finer, axis=1) / finer


class Stretches:
    """Rows that last `length` seconds, and columns out to `width` Hz, half a Fourier bin apart.

    The stretches that have data are `numbers`, and their rows are `filled`.
    """

    def __init__(self, bands: Sequence[Band], length: float, width: float) -> None:
        self.bands, self.length, self.step = bands, length, 0.5 / length
        self.start = min(band.reference - band.span / 2 for band in bands)
        span = max(band.reference + band.span / 2 for band in bands) - self.start
        self._count, self.half = require_size(span, length, width, bands[0].pulsar.name)
        if not (pieces := list(self._pieces())):
            raise InputError(
                f"{bands[0].pulsar.name}: no stretch has half an hour of data. Add data."
            )
        self.numbers = np.unique([piece.number for piece in pieces])
        self.filled = np.cumsum(np.diff(self.numbers, prepend=self.numbers[0]).clip(0, LONGEST_GAP))
        rows = dict(zip(self.numbers.tolist(), self.filled.tolist(), strict=True))
        self.pieces = [replace(piece, row=rows[piece.number]) for piece in pieces]
        self.rows = int(self.filled[-1]) + 1

    @property
    def offsets(self) -> np.ndarray:
        return self.step * np.arange(-self.half, self.half + 1)

    def _pieces(self) -> Iterator[Piece]:
        for band in self.bands:
            edges = self._edges(band)
            each = [(one.vector.detector, seconds_in(one, edges)) for one in band.spectra]
            for n in np.flatnonzero(sum(seconds for _, seconds in each) >= LEAST_SECONDS).tolist():
                present = {name for name, seconds in each if seconds[n]}
                yield Piece(band, n, 0, len(present), edges[n : n + 2])

    def _edges(self, band: Band) -> np.ndarray:
        return self.start - band.reference + self.length * np.arange(self._count + 1)

    def maps(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The network's 2F, and each detector's own."""
        names = sorted({s.vector.detector for band in self.bands for s in band.spectra})
        network, *singles = np.zeros((len(names) + 1, self.rows, 2 * self.half + 1), np.float32)
        maps = dict(zip(names, singles, strict=True))
        for band in self.bands:
            pieces = [piece for piece in self.pieces if piece.band is band]
            cells = [spectrum.cells(self._edges(band)) for spectrum in band.spectra]
            for columns, u, streams in self._slices(band):
                scales = [spectrum.scale(self.offsets[columns]) for spectrum in band.spectra]
                for piece in pieces:
                    own = slice(*np.searchsorted(u, piece.edges))
                    turns, half = (u[own] - piece.edges.mean()) * self.step, len(scales[0]) // 2
                    ys = transform(turns, streams[:, own], half).reshape(len(cells), 2, -1)[
                        ..., : len(scales[0])
                    ]
                    Ms = np.array(
                        [
                            np.outer(M[:, piece.number], s)
                            for M, s in zip(cells, scales, strict=True)
                        ]
                    )
                    network[piece.row, columns] += two_f(ys.sum(axis=0), Ms.sum(axis=0))
                    for name, single in maps.items():
                        mine = [s.vector.detector == name for s in band.spectra]
                        if Ms[mine].any():
                            single[piece.row, columns] += two_f(
                                ys[mine].sum(axis=0), Ms[mine].sum(axis=0)
                            )
        return network, maps

    def _slices(self, band: Band) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Some columns, and the terms of each detector's y with their middle one moved to 0 Hz."""
        margin = band.margin + max(100 / self.length, 2e-3)  # a stretch has sharp edges
        total, most = 2 * self.half + 1, max(64, int(_SLICE / band.period / self.step))
        count = 2 * fft.next_fast_len(
            int((min(total, most) * self.step / 2 + margin) * band.period) + 2
        )
        u = band.u(count)
        for first in range(0, total, most):
            columns = slice(first, min(total, first + most))
            middle = self.offsets[first + (columns.stop - first) // 2]
            centre = round(middle * band.period)
            turn = np.exp(-2j * np.pi * (middle - centre / band.period) * u)
            yield columns, u, np.vstack(band.terms(centre, count)) * turn


def require_size(span: float, length: float, width: float, name: str) -> tuple[int, int]:
    """The number of stretches, and of columns on each side."""
    if length > span:
        raise InputError(
            f"{name}: wandering.coherence_days is {length / DAY:g}, longer than the "
            f"{span / DAY:.3g} days that the data span. Shorten it."
        )
    rows, half = math.ceil(span / length - 0.01), round(2 * width * length)
    if rows > MAX_STRETCHES or rows * 2 * half > MAX_CELLS:
        raise InputError(
            f"{name}: {rows:,} stretches of {2 * half + 1:,} frequencies are over the limits of "
            f"{MAX_STRETCHES:,} stretches and {MAX_CELLS:.0e} in all. Narrow the band."
        )
    return rows, half
