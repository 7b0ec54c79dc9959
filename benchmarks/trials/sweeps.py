"""Bands with signals of known spin, and the sweep's sums straight from their definition."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d

from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.inference.two_f import two_f
from py5vec.model.polarisation import Signal
from py5vec.scan.axes.spin_downs import SPIN_DOWNS, SPIN_NAMES
from py5vec.scan.box import as_array, from_array, how_many, pick
from py5vec.scan.lattice import lattices_of
from py5vec.scan.scan import Scan
from py5vec.scan.segments import Segments, projected
from py5vec.scan.sums.loudest import LoudestInBins, merge
from py5vec.scan.sums.resampling import frequencies_needed
from py5vec.searches.data import as_bands
from py5vec.spectra.prepare import transform

STEADY = 100.0  # Hz, of the wave that is removed from the data


class Data(Trials):
    def __init__(self, seed, days, times=None):
        super().__init__(seed, days, times)
        self.seed = seed + 1

    def scan(self, segments, away=0, further=(), **options):
        """Its reference time is so many segments `away` from the middle. It has the spin-downs, and
        any `further` axes."""
        start, end = self.start - 600, self.start + self.span + 600
        whole = Segments(start, end, (end - start) / segments)
        return Scan(whole, whole.middle + away * whole.length, (*SPIN_DOWNS, *further), **options)

    def band(self, signals=(), reference=0.0, h0=1e-25, louder=(1, 1), orbit=None, extra=None):
        """`signals` are templates at the `reference` time, and may have `extra` cycles at each time
        from it. Each detector's noise is so many times `louder` than usual."""
        self.rng = np.random.default_rng(self.seed)  # so that no test depends on those before it
        series = []
        for one, scale in zip(self.noise(), louder, strict=True):
            data, u = scale * one.data, self.u[one.detector] + (self.start - reference)
            for signal in signals:
                frequency, first, second = (signal[name] for name in SPIN_NAMES)
                emitted = u if orbit is None else u - orbit.delay(u, reference)
                offset = (frequency - STEADY) * emitted + STEADY * (emitted - u)
                cycles = offset + first * emitted**2 / 2 + second * emitted**3 / 6
                if extra:
                    cycles += extra(emitted)
                wave = Signal(h0, 0.8, 0.4, 1.0).amplitudes @ self._responses[one.detector]
                data = data + wave * np.exp(2j * np.pi * cycles)
            series.append(replace(one, data=data, noise_bandwidth=0.99))
        return as_bands(PULSAR, series, None)[0]


def small_box(scan, first=3, second=0.3, **changes):
    """The spin-downs' widths are in units of a segment's length."""
    length = scan.segments.length
    spins = {"spin_down": (-first / length**2, 0), "second_spin_down": (0, second / length**3)}
    return scan.box(**{"frequency": (100.0005, 100.002)} | spins | changes)


def each(templates):
    return [pick(templates, number) for number in range(how_many(templates))]


def phase_in_band(band, scan, segment, template, u):
    """For a coherent template and times u of a band: the times of emission, and its cycles."""
    middle = scan.segments.middles[segment]
    arrived, model = u + (band.reference - middle), scan.in_segment(scan.model_of(band), segment)
    emitted = scan.emitted(template, arrived, middle)
    return emitted, scan.cycles_in_band(template, model, emitted, arrived)


def exact_sum(band, scan, template):
    """Of 2F over the segments, on the template's own track and not on any lattice."""
    total, edges = 0.0, scan.segments.edges() - band.reference
    projections = scan.segments.measured(band)
    for segment in np.flatnonzero(scan.segments.degrees_of_freedom(band)).tolist():
        start, end = edges[segment : segment + 2]
        phase = partial(phase_in_band, band, scan, segment, scan.in_segment(template, segment))

        def track(u, phase=phase):
            return phase(u + 0.5)[1] - phase(u - 0.5)[1]

        # The room is so wide that the segment's edges fall between fine samples.
        reached, room = track(np.linspace(start, end, 1025)), 256 / scan.segments.length
        piece = band.slice(reached.min() - room, reached.max() + room)
        inside = (start <= piece.u) & (piece.u < end)
        y = piece.streams[:, inside] @ piece.turn(2 * np.pi * phase(piece.u)[1])[inside]
        M = np.zeros(3)
        for spectrum in band.spectra:
            inside = (start <= spectrum.u) & (spectrum.u < end)
            a, b = spectrum.pattern[:, inside]
            weights = spectrum.weights[inside] * spectrum.scale(track(spectrum.u[inside]))
            M += np.array([a * a, a * b, b * b]) @ weights
        total += two_f(y, projected(M, projections[segment]))
    return float(total)


def plain_sums(band, lattice):
    """Every template's sum, with a row for each point and a column for each frequency; and the
    points. It takes one direct Fourier sum for each coherent template."""
    scan, step, points = lattice.scan, lattice.steps.frequency, lattice.points(lattice.extent)
    outside = lattice.reach * scan.segments.count
    width = len(lattice.frequencies) + 2 * outside
    piece = band.slice(*frequencies_needed(band, scan, lattice.box))
    streams, edges = piece.streams, scan.segments.edges() - band.reference
    blocks = [one.blocks_of_M(edges) for one in band.spectra]
    projections, every = scan.segments.measured(band), np.ones(scan.segments.count, bool)
    sums = np.zeros((how_many(points), width), np.float32)
    for segment, (nearest, shifts) in lattice.in_segments(points, every).items():
        inside = (edges[segment] <= piece.u) & (piece.u < edges[segment + 1])
        half = (width + np.ptp(shifts)) // 2 + 1
        centre = lattice.frequencies[0] - outside + shifts.min() + half
        model = scan.in_segment(scan.model_of(band), segment)
        sums = maximum_filter1d(sums, 2 * lattice.reach + 1, axis=1)
        rows = as_array(nearest, nearest)
        for point in np.unique(rows, axis=0):
            template = lattice.coherent(segment, centre, from_array(point, nearest))
            emitted, cycles = phase_in_band(band, scan, segment, template, piece.u[inside])
            turn = np.exp(-2j * np.pi * (cycles - piece.frequency * piece.u[inside]))
            y = transform(emitted * step, streams[:, inside] * turn, half)
            offsets = template["frequency"] - model["frequency"] + step * np.arange(-half, half + 1)
            parts = zip(band.spectra, blocks, strict=True)
            M = sum(np.outer(of_one[:, segment], one.scale(offsets)) for one, of_one in parts)
            row = two_f(y, projected(M, projections[segment]))
            for user in np.flatnonzero((rows == point).all(axis=1)):
                sums[user] += row[shifts[user] - shifts.min() :][:width]
    return sums[:, outside : width - outside], points


def plain_sweep(band, scan, box):
    found = []
    for lattice in lattices_of(scan, box):
        sums, points = plain_sums(band, lattice)
        steps = np.array(lattice.frequencies)
        templates = lattice.templates(steps, pick(points, sums.argmax(axis=0)))
        found.append(LoudestInBins(steps // lattice.in_bin, sums.max(axis=0), templates))
    return merge(found)
