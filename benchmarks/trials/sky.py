"""Bands of Gaussian noise with stars anywhere in the sky, and their sums from the definition."""

from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np

from py5vec.demodulators import emission
from py5vec.fivevectors.templates import antenna_response
from py5vec.inference.two_f import two_f
from py5vec.model.candidate import Candidate
from py5vec.model.polarisation import Signal
from py5vec.model.series import CorrectedSeries
from py5vec.model.sky import unit_vectors
from py5vec.model.times import DAY
from py5vec.scan.axes.sky import SkyAxis
from py5vec.scan.axes.spin_downs import SPIN_DOWNS, SPIN_NAMES
from py5vec.scan.scan import Scan
from py5vec.scan.segments import Segments
from py5vec.scan.sky import coherent
from py5vec.scan.sky.plan import SkyPlan
from py5vec.scan.sky.robust import robust_two_f
from py5vec.spectra.prepare import make_bands

START = 1.3e9
WHOLE_SKY = SkyAxis()
_TILT = np.radians(23.44)  # of the ecliptic


def with_the_cap(two_f):
    """A context in which a sweep's statistic has that cap. Under a high one, a star may be loud
    enough for its loss to be measured."""
    return mock.patch.object(coherent, "cap_for", return_value=float(two_f))


def only_in(tiles):
    """A context in which a sweep has only those of its tiles."""
    return mock.patch.object(SkyPlan, "tiles", return_value=tiles)


def tile_of(star, tiles):
    def holds(box):
        return all(low <= star[name] <= high for name, (low, high) in box.ranges.items())

    return next(one for one in tiles if holds(one.box))


class SkyTrials:
    """So many `days` in some detectors, for a box of that `sky` and those `ranges`. The data are
    heterodyned in the middle of the box, and have a sample every `dt` seconds."""

    def __init__(self, days, sky=WHOLE_SKY, dt=15.0, detectors=("H1", "L1"), duty=1.0, **ranges):
        self.sky, self.dt = sky, dt
        self.reference = ranges.pop("reference", START + days * DAY / 2)
        rectangle = {"alpha": sky.rectangle.alpha, "delta": sky.rectangle.delta}
        self.axes = Scan(Segments(0, 1, 1), 0, (*SPIN_DOWNS, sky))
        self.box = self.axes.box(**rectangle | ranges)
        self.middle = self.box.by_name(self.box.middle)
        self.model = self.star(self.middle)
        even, rng = START + dt / 2 + np.arange(0, days * DAY, dt), np.random.default_rng(0)
        in_lock = round(4 * 3600 / dt)
        self.times = {
            name: even[np.repeat(rng.random(len(even) // in_lock + 1) < duty, in_lock)[: len(even)]]
            for name in detectors
        }

    def star(self, template):
        values = {name: float(value) for name, value in template.items()}
        values["alpha"] %= 2 * np.pi
        return Candidate("star", self.reference, values).pulsar

    def _cycles(self, template, detector):
        times = self.times[detector]
        delay = emission.delay(self.star(template), detector, times[0], times[-1])
        emitted = times - self.reference + delay(times)
        frequency, first, second = (template[name] for name in SPIN_NAMES)
        return emitted * (frequency + emitted * (first / 2 + emitted * second / 6))

    def _rows(self, template, detector):
        """Its two polarisations in the heterodyned data."""
        cycles = self._cycles(template, detector) - self._cycles(self.middle, detector)
        pattern = antenna_response(detector, self.star(template).position, self.times[detector])
        return pattern / 2 * np.exp(2j * np.pi * (cycles % 1))

    def series(self, seed, stars=(), h0=0.0, lines=()):
        """A star may have its own `signal`. Each of the `lines` is a detector, a frequency in it,
        and an amplitude."""
        rng, found = np.random.default_rng(seed), []
        for detector, times in self.times.items():
            data = 1e-24 * rng.standard_normal(2 * len(times)).view(complex)
            for star in stars:
                template = dict(star)
                signal = template.pop("signal", Signal(h0, 0.8, 0.4, 1.0))
                data += signal.amplitudes @ self._rows(template, detector)
            for _, frequency, amplitude in (one for one in lines if one[0] == detector):
                cycles = frequency * (times - START) - self._cycles(self.middle, detector)
                data += amplitude * np.exp(2j * np.pi * (cycles % 1))
            kind = {"dt": self.dt, "noise_bandwidth": 0.99, "par": self.model.text}
            given = {"detector": detector, "pulsar": "star", "times": times, "data": data}
            found.append(CorrectedSeries(**given, **kind))
        return found

    def band(self, series):
        loaders = [(0, partial(replace, one)) for one in series]
        return make_bands(self.model, loaders, semicoherent=True)[0]

    def scan(self, band, segments, mismatch=0.3):
        ends = band.reference - band.span / 2, band.reference + band.span / 2
        cut = Segments(*ends, band.span / segments)
        return Scan(cut, self.reference, (*SPIN_DOWNS, self.sky), mismatch, bin_size=32)

    def exact_sum(self, series, scan, template, cap=np.inf):
        """Of the robust 2F, on the template's own track and with the true noise level."""
        y, M = np.zeros((2, len(series), scan.segments.count), complex), []
        for number, one in enumerate(series):
            rows = self._rows(template, one.detector) / (np.sqrt(2) * 1e-24)
            segment = np.searchsorted(scan.segments.edges()[1:-1], one.times)
            summed = partial(np.bincount, segment, minlength=scan.segments.count)
            for row, terms in enumerate(rows.conj() * one.data / (np.sqrt(2) * 1e-24)):
                y[row, number] = summed(terms.real) + 1j * summed(terms.imag)
            M.append([summed((rows[i] * rows[j].conj()).real) for i, j in ((0, 0), (0, 1), (1, 1))])
        M = np.moveaxis(M, 0, 1)
        network = two_f(y.sum(axis=1), M.sum(axis=1))
        return float(np.sum(network if cap == np.inf else robust_two_f(network, two_f(y, M), cap)))


def from_the_ecliptic(longitude, latitude):
    """The right ascension and declination of a place, all in radians."""
    x, y, z = unit_vectors(np.array([longitude, latitude]))
    y, z = y * np.cos(_TILT) - z * np.sin(_TILT), y * np.sin(_TILT) + z * np.cos(_TILT)
    return float(np.arctan2(y, x) % (2 * np.pi)), float(np.arcsin(z))
