"""The number of independent clumps in a sweep of the sky, from its own noise.

It is measured as for any sweep, with one more step. A change of place can make up for a change of
frequency, so in short data one clump may be the loudest of several narrow bins. It counts once.
"""

from dataclasses import replace

import numpy as np

from py5vec.scan.axes.sky import SKY_NAMES, directions_of
from py5vec.scan.box import Box, Templates, pick
from py5vec.scan.noise.clumps import SweepNoise, measure
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.sweep import SweptSky

# The parameters that a place counts for, in the law by which clumps shrink. Tracks from other
# places share segments, and so their noise. It is fitted to searches of 6 to 120 segments.
_OF_A_PLACE = 0.5
_SAME_CLUMP = 1.0  # radians² between two templates' phases, within which they share their noise
_SEGMENTS = 12  # that stand for all
_MOST_COMPARED = 400  # peaks, of neighbouring bins


def measure_sky(swept: SweptSky, data: SkyData, box: Box) -> SweepNoise:
    scan, peaks = data.scan, swept.peaks
    low, high = (int(end // scan.bin_width) for end in box["frequency"])
    bins, firsts = np.unique(peaks.bins, return_index=True)
    is_inside = (low <= bins) & (bins <= high)
    maxima = np.zeros(high - low + 1)
    maxima[bins[is_inside] - low] = peaks.two_f[firsts[is_inside]]

    # The templates reach beyond the box, but those are the neighbouring boxes' clumps once more.
    width = float(np.ptp(box["frequency"])) / scan.bin_width
    templates = width * swept.points * scan.bin_size * swept.oversampling
    parameters = len(set(box.free_names) - set(SKY_NAMES)) + _OF_A_PLACE
    noise = measure(maxima, width, swept.null, templates, parameters)
    if noise.is_unmeasured:
        return noise
    loud = peaks.at(firsts[is_inside & (peaks.two_f[firsts] > noise.median)][:_MOST_COMPARED])
    is_same = _mismatches(loud.templates, data) < _SAME_CLUMP
    has_a_louder = np.any(is_same & (loud.two_f > loud.two_f[:, None]), axis=1)
    return replace(noise, clumps=noise.clumps * (1 - float(has_a_louder.mean())))


def _mismatches(templates: Templates, data: SkyData) -> np.ndarray:
    """Between each pair: the variance of their difference in phase, within the segments."""
    paths, model = data.blocks[data.some_segments(_SEGMENTS)], data.scan.model_of(data.band)
    each = (
        paths.cycles_in_band(pick(templates, k), one, model)
        for k, one in enumerate(directions_of(templates))
    )
    radians = 2 * np.pi * np.array(list(each))
    radians = (radians - radians.mean(axis=(2, 3), keepdims=True)).reshape(len(radians), -1)
    products = radians @ radians.T / radians.shape[1]
    return np.asarray(np.diag(products) + np.diag(products)[:, None] - 2 * products)
