"""Sweeps of one cell, with white noise drawn straight into its spectra, which is quick."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.stats import chi2

import py5vec
from benchmarks.trials.ingredients import START
from py5vec.searches.directed.cells import Setup, cells_of
from py5vec.searches.directed.data import as_reader
from py5vec.searches.directed.lattice import Lattice
from py5vec.searches.directed.noise import Law, SearchNoise, measure
from py5vec.searches.directed.segments import cycles, removed
from py5vec.searches.directed.sweep import sweep
from py5vec.searches.directed.swept import simulated_paths, spectra_of

DAY = 86400
FALSE_ALARM = 0.01
WHOLE_SEARCH = 3e6  # narrow bins, as in Cas A's from 20 to 976 Hz


class Sweeps:
    """A draw of the noise is w x, with a row for each detector, at the times `u`."""

    def __init__(self, source, days):
        series = [
            py5vec.simulate_band(name, START, days * DAY, (99.95, 100.15), asd=1e-23)
            for name in ("H1", "L1")
        ]
        read, _, stretches = as_reader(series, source)
        span = stretches[0, 0], stretches[-1, 1]
        (cell,) = cells_of(source, Setup.of(source, *span), source.frequency)
        self.band, self.ranges = spectra_of(cell, read), cell.ranges
        self.tiling = cell.tiling(self.band)
        self.law = Law(4 * self.tiling.count)
        self.templates = self.tiling.templates(self.ranges)
        if source.wander:
            paths = simulated_paths(self.band, self.tiling, self.ranges)
            self.law = paths.law(over_spin_downs=self.ranges.order > 0)
        steps = self.tiling.extent(self.ranges).frequencies
        self.bins = len(steps) / self.tiling.in_bin(self.ranges)

        count = fft.next_fast_len(len(self.band.spectra[0].values))
        self.u = np.fft.fftfreq(count) * self.band.period
        weights, patterns = [], []
        for one in self.band.spectra:
            own = np.interp(self.u, one.u, one.weights, left=0, right=0)
            weights.append(own * one.weights.sum() / own.sum())
            patterns.append([np.interp(self.u, one.u, row) for row in one.pattern])
        self.weights, self.patterns = np.array(weights), np.array(patterns)

    def _noise(self, rng):
        white = rng.standard_normal((len(self.weights), 2 * len(self.u))).view(complex)
        return white * np.sqrt(self.weights / 2)

    def _peaks(self, noise):
        spectra = []
        for spectrum, own in zip(self.band.spectra, noise, strict=True):
            values = fft.fft(own)[: len(spectrum.values)].astype(np.complex64)
            spectra.append(replace(spectrum, values=values, scales=np.ones_like(spectrum.scales)))
        return sweep(replace(self.band, spectra=tuple(spectra)), self.tiling, self.ranges)

    def _measured(self, maxima, copies=1):
        """The noise of so many `copies` of the cell, side by side."""
        bins, templates = copies * self.bins, copies * self.templates
        parameters = self.tiling.parameters(self.ranges)
        return SearchNoise([measure(maxima, bins, self.law, templates, parameters)])

    def p_values(self, count, rng):
        each = [self._peaks(self._noise(rng)).two_f for _ in range(count)]
        return [self._measured(maxima).p_value(maxima.max()) for maxima in each]

    def far_tail(self, quiet, loud, rng):
        """For the threshold of a search of `WHOLE_SEARCH` bins like these: its stated false-alarm
        probability, its true one, and the standard error of that. It is for straight sums.

        No number of plain trials would reach that threshold. But each clump above it has one
        loudest template. So the clumps are N Q(x), times the chance that a template above x is the
        loudest of its sweep. That is counted in `loud` sweeps, in each of which one template is
        made to be above x. The threshold itself comes from `quiet` ones.
        """
        copies = WHOLE_SEARCH / self.bins
        maxima = [self._peaks(self._noise(rng)).two_f[1:-1] for _ in range(quiet)]
        threshold = self._measured(np.concatenate(maxima), copies).threshold(FALSE_ALARM)
        chance = chi2.sf(threshold, self.law.dof)
        sums = chi2.isf(chance * rng.uniform(size=loud), self.law.dof)
        share = np.mean([self._stays_loudest(two_f, rng) for two_f in sums])
        true = -math.expm1(-copies * self.templates * chance * share)
        return FALSE_ALARM, true, true * math.sqrt((1 - share) / (share * loud))

    def _stays_loudest(self, two_f, rng):
        """Whether a random template does, in noise in which its sum is `two_f`."""
        zones = self.tiling.zones(self.ranges)
        sizes = np.array([self.tiling.templates(zone) for zone in zones])
        lattice = Lattice(self.tiling, zones[rng.choice(len(zones), p=sizes / sizes.sum())])
        frequency = rng.choice(lattice.extent.frequencies, size=1)
        steps = [rng.choice(axis) for axis in lattice.extent.axes]
        point = lattice.points(*(range(step, step + 1) for step in steps))

        # The part of the noise that the template fits is independent of the rest, so it is scaled.
        noise = self._noise(rng)
        fitted, drawn = self._fitted(noise, lattice, frequency, point)
        peaks = self._peaks(noise + (math.sqrt(two_f / drawn) - 1) * fitted)
        (template,) = lattice.templates(frequency, point)
        return np.array_equal(peaks.templates[peaks.two_f.argmax()], template)

    def _fitted(self, noise, lattice, frequency, point):
        """The wave that a template fits to the noise, segment by segment, and its sum of 2F."""
        nearest, shifts = lattice.in_segments(point)
        edges = self.tiling.edges - self.band.reference
        # A draw's transform begins at the lowest frequency of the band, and not at its middle.
        middle_of_band = self.band.spectra[0].place_of(0) / self.band.period
        wave, two_f = np.zeros_like(noise), 0.0
        for segment, middle in enumerate(self.tiling.middles):
            inside = (edges[segment] <= self.u) & (self.u < edges[segment + 1])
            arrived = self.u[inside] + (self.band.reference - middle)
            (template,) = lattice.coherent(segment, frequency + shifts[segment], nearest[segment])
            orbit = lattice.ranges.orbit_of(template)
            delay = orbit.delay(arrived, middle) if orbit else 0.0
            phase = cycles(template, removed(self.band, middle), arrived - delay, delay)
            turn = np.exp(2j * np.pi * (phase + middle_of_band * self.u[inside]))

            patterns, weights = self.patterns[..., inside], self.weights[:, inside]
            M = np.einsum("dan,dbn,dn->ab", patterns, patterns, weights)
            y = np.einsum("dan,dn->a", patterns, noise[:, inside] / turn)
            amplitudes = np.linalg.solve(M, y)
            wave[:, inside] = weights * (amplitudes @ patterns) * turn
            two_f += 2 * np.vdot(y, amplitudes).real
        return wave, two_f
