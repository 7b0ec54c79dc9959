"""The network's 2F in each stretch of the data, at each offset in frequency."""

import numpy as np
from scipy import fft

from py5vec.inference.two_f import two_f
from py5vec.searches.wandering.stretches import Stretches
from py5vec.spectra.band import Band, Slice
from py5vec.spectra.prepare import transform

_SLICE_BINS = 2**17  # of the spectra at a time, which bounds the memory
_LEAST_COLUMNS = 64  # in a slice, lest its margins be most of the work
# A stretch's sharp edges spread its spectrum, so a slice is given a margin on each side. Beyond
# 100 Fourier bins lies 0.1% of the power. Gaps of minutes spread it further, to about 2 mHz.
_MARGIN_BINS = 100
_LEAST_MARGIN = 2e-3


def two_f_map(stretches: Stretches, columns: np.ndarray) -> np.ndarray:
    """At consecutive `columns`. Rows without data are 0."""
    values = np.zeros((stretches.rows, len(columns)), np.float32)
    for band in stretches.bands:
        at_once = max(_LEAST_COLUMNS, int(_SLICE_BINS / band.period / stretches.step))
        bins = _bins_needed(band, stretches, min(len(columns), at_once))
        blocks = [spectrum.blocks_of_M(stretches.edges(band)) for spectrum in band.spectra]
        pieces = [piece for piece in stretches.pieces if piece.band is band]
        u = band.u(bins)
        for first in range(0, len(columns), at_once):
            part = slice(first, first + at_once)
            offsets = stretches.step * columns[part]
            middle = len(offsets) // 2
            terms = _terms_at(band, offsets[middle], bins)
            scales = np.array([spectrum.scale(offsets) for spectrum in band.spectra])
            for piece in pieces:
                during = slice(*np.searchsorted(u, piece.edges))
                turns = (u[during] - piece.edges.mean()) * stretches.step
                y = transform(turns, terms[:, during], middle)[:, : len(offsets)]
                M = np.transpose([one[:, piece.number] for one in blocks]) @ scales
                values[piece.row, part] += two_f(y, M)
    return values


def _bins_needed(band: Band, stretches: Stretches, columns: int) -> int:
    """The bins of the spectra that hold so many columns, and their margins."""
    margin = band.margin + max(_MARGIN_BINS / stretches.length, _LEAST_MARGIN)
    half_width = columns * stretches.step / 2 + margin
    return 2 * fft.next_fast_len(int(half_width * band.period) + 2)


def _terms_at(band: Band, offset: float, bins: int) -> np.ndarray:
    """The terms of the network's y at `band.u(bins)`, with `offset` moved to 0 Hz."""
    near = Slice(band, round(offset * band.period), bins)
    return near.streams * near.turn(2 * np.pi * offset * near.u)
