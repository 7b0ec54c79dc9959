"""The path of a wandering spin, of which a sweep keeps only the sum and the end."""

import math
from dataclasses import replace

import numpy as np

from py5vec.inference.two_f import two_f_of_whitened
from py5vec.scan.paths import viterbi
from py5vec.searches.directed.ranges import Ranges
from py5vec.searches.directed.segments import removed
from py5vec.searches.directed.spectra import SegmentSpectra
from py5vec.searches.directed.tiling import Tiling
from py5vec.spectra.band import PADDING, Band, taper
from py5vec.spectra.prepare import transform
from py5vec.spectra.terms import carried

_EDGE = 48  # Fourier bins on each side of those wanted, which the taper spoils


def best_path(
    band: Band, tiling: Tiling, ranges: Ranges, template: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """In each segment: the Hz from a peak's `template` to the best path that ends on it, and 2F."""
    around = replace(ranges, frequency=(template[0], template[0]))
    taken_out = removed(band, ranges.reference_gps).tolist()
    spectra = SegmentSpectra(band, tiling, tiling.frequencies_read(around, taken_out))
    return path_in(spectra, ranges, template)


def path_in(
    spectra: SegmentSpectra, ranges: Ranges, template: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`best_path`, in segments that are cut already."""
    tiling = spectra.tiling
    step, reach = tiling.steps(ranges).frequency, tiling.reach(ranges)
    outside = reach * (tiling.count - 1)
    spacing = 1 / (PADDING * tiling.length)
    half = math.ceil(outside * step / spacing) + _EDGE
    two_f = np.zeros((tiling.count, 2 * outside + 1))
    for segment, middle in enumerate(tiling.middles):
        lowest = carried(template, middle - ranges.reference_gps)
        lowest[0] -= half * spacing
        white = spectra.white(segment, lowest, ranges.orbit_of(template), 2 * half)
        series = np.fft.ifft(np.fft.ifftshift(white.astype(complex), axes=1)) * taper(2 * half)
        two_f[segment] = two_f_of_whitened(
            transform(spectra.times(2 * half) * step, series, outside)
        )

    path = viterbi.best_path_through(two_f, -1, np.arange(2 * outside + 1) == outside, reach)
    return (path - outside) * step, viterbi.along(two_f, path)
