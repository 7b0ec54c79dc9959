"""Bands with signals of known spin, for the directed sweep."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.inference.two_f import two_f
from py5vec.model.polarisation import Signal
from py5vec.searches.data import as_bands
from py5vec.searches.directed.lattice import Lattice
from py5vec.searches.directed.peaks import Peaks, merge
from py5vec.searches.directed.segments import cycles, measured, projected, removed
from py5vec.searches.directed.tiling import Tiling
from py5vec.spectra.prepare import transform

STEADY = 100.0  # Hz, of the wave that is removed from the data


class Data(Trials):
    def __init__(self, seed, days, times=None):
        super().__init__(seed, days, times)
        self.seed = seed + 1

    def tiling(self, segments, **options):
        start, end = self.start - 600, self.start + self.span + 600
        return Tiling(start, end, (end - start) / segments, **options)

    def band(self, signals=(), reference=0.0, h0=1e-25, louder=(1, 1), orbit=None, extra=None):
        """`signals` are templates at the `reference` time, and may have `extra` cycles at each time
        from it. Each detector's noise is so many times `louder` than usual."""
        self.rng = np.random.default_rng(self.seed)  # so that no test depends on those before it
        series = []
        for one, scale in zip(self.noise(), louder, strict=True):
            data, u = scale * one.data, self.u[one.detector] + (self.start - reference)
            for frequency, first, second in signals:
                emitted = u if orbit is None else u - orbit.delay(u, reference)
                offset = (frequency - STEADY) * emitted + STEADY * (emitted - u)
                cycles = offset + first * emitted**2 / 2 + second * emitted**3 / 6
                if extra:
                    cycles += extra(emitted)
                wave = Signal(h0, 0.8, 0.4, 1.0).amplitudes @ self._responses[one.detector]
                data = data + wave * np.exp(2j * np.pi * cycles)
            series.append(replace(one, data=data, noise_bandwidth=0.99))
        return as_bands(PULSAR, series, None)[0]


def plain_sums(band, tiling, zone):
    """Every template's sum, with a row for each point and a column for each frequency; the lattice;
    and the points. It takes one direct Fourier sum for each coherent template."""
    lattice = Lattice(tiling, zone)
    frequencies, points = lattice.extent.frequencies, lattice.points(*lattice.extent.axes)
    nearest, shifts = lattice.in_segments(points)
    step, reach = lattice.steps.frequency, tiling.reach(zone)
    outside = reach * tiling.count
    width = len(frequencies) + 2 * outside
    piece = band.slice(*tiling.frequencies_read(zone, removed(band, zone.reference_gps)))
    streams, edges = piece.streams, tiling.edges - band.reference
    blocks = [one.blocks_of_M(edges) for one in band.spectra]
    projections = measured(band, tiling, range(tiling.count))
    sums = np.zeros((len(points), width), np.float32)
    for segment, middle in enumerate(tiling.middles):
        inside = (edges[segment] <= piece.u) & (piece.u < edges[segment + 1])
        arrived = piece.u[inside] + (band.reference - middle)
        half = (width + np.ptp(shifts[segment])) // 2 + 1
        centre = frequencies[0] - outside + shifts[segment].min() + half
        sums = maximum_filter1d(sums, 2 * reach + 1, axis=1)
        for point in np.unique(nearest[segment], axis=0):
            (template,) = lattice.coherent(segment, np.array([centre]), point[None])
            orbit, taken_out = zone.orbit_of(template), removed(band, middle)
            delay = orbit.delay(arrived, middle) if orbit else 0.0
            phase = cycles(template, taken_out, arrived - delay, delay) - piece.frequency * arrived
            turned = streams[:, inside] * np.exp(-2j * np.pi * phase)
            y = transform((arrived - delay) * step, turned, half)
            offsets = template[0] - taken_out[0] + step * np.arange(-half, half + 1)
            parts = zip(band.spectra, blocks, strict=True)
            M = sum(np.outer(own[:, segment], one.scale(offsets)) for one, own in parts)
            row = two_f(y, projected(M, projections[segment]))
            for user in np.flatnonzero((nearest[segment] == point).all(axis=1)):
                sums[user] += row[shifts[segment, user] - shifts[segment].min() :][:width]
    return sums[:, outside : width - outside], lattice, points


def plain_sweep(band, tiling, ranges):
    found = []
    for zone in tiling.zones(ranges):
        sums, lattice, points = plain_sums(band, tiling, zone)
        steps = np.array(lattice.extent.frequencies)
        templates = lattice.templates(steps, points[sums.argmax(axis=0)])
        found.append(Peaks(steps // tiling.in_bin(zone), sums.max(axis=0), templates))
    return merge(found)
