"""The path of a wandering spin, of which a sweep keeps only the sum and the end."""

import math

import numpy as np

from py5vec.inference.two_f import two_f_of_whitened
from py5vec.scan.box import Box, Templates
from py5vec.scan.lattice import Lattice
from py5vec.scan.paths import viterbi
from py5vec.scan.sums.resampling import SegmentSpectra
from py5vec.spectra.band import PADDING, taper
from py5vec.spectra.prepare import transform

_TAPERED = 48  # Fourier bins on each side of those wanted, which the taper distorts


def recovered_path(
    spectra: SegmentSpectra, box: Box, template: Templates
) -> tuple[np.ndarray, np.ndarray]:
    """In each segment: the Hz from a `template` to the best path that ends on it, and its 2F."""
    scan, lattice = spectra.scan, Lattice(spectra.scan, box)
    step, farthest = lattice.steps.frequency, lattice.reach * (scan.segments.count - 1)
    spacing = 1 / (PADDING * scan.segments.length)
    half = math.ceil(farthest * step / spacing) + _TAPERED
    moves = np.arange(-farthest, farthest + 1)
    two_f = np.zeros((scan.segments.count, len(moves)))
    for segment in range(scan.segments.count):
        lowest = scan.in_segment(template, segment, -half * spacing)
        white = spectra.whitened(segment, lowest, 2 * half)
        series = np.fft.ifft(np.fft.ifftshift(white.astype(complex), axes=1)) * taper(2 * half)
        y = transform(spectra.times(2 * half) * step, series, farthest)
        two_f[segment] = two_f_of_whitened(y)
    path = viterbi.best_path_through(two_f, -1, moves == 0, lattice.reach)
    return moves[path] * step, viterbi.along(two_f, path)
