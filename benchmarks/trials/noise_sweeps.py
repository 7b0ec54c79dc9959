"""Sweeps of one cell, with white noise drawn straight into its spectra, which is quick."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.stats import chi2

import py5vec
from benchmarks.trials.ingredients import START
from benchmarks.trials.sweeps import phase_in_band
from py5vec.scan.box import pick
from py5vec.scan.lattice import Lattice, lattices_of, templates_in
from py5vec.scan.noise.clumps import NullDistribution, SearchNoise, measure
from py5vec.scan.paths.simulated import SimulatedPaths
from py5vec.scan.sums.sweep import sweep
from py5vec.searches.directed.data import as_reader
from py5vec.searches.directed.division import cells_of
from py5vec.searches.directed.setup import Setup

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
        self.band, self.box = cell.spectra(read), cell.box
        self.scan = cell.scan(self.band)
        self.lattice, self.templates = (
            Lattice(self.scan, self.box),
            templates_in(self.scan, self.box),
        )
        self.null = NullDistribution(4 * self.scan.segments.count)
        if source.wander:
            paths = SimulatedPaths(self.lattice, self.band)
            self.null = paths.null_distribution(over_spin_downs="spin_down" in self.box.free_names)
        self.bins = len(self.lattice.frequencies) / self.lattice.in_bin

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
        return sweep(replace(self.band, spectra=tuple(spectra)), self.scan, self.box)

    def _measured(self, maxima, copies=1):
        """The noise of so many `copies` of the cell, side by side."""
        bins, templates = copies * self.bins, copies * self.templates
        parameters = self.lattice.dimensions
        return SearchNoise([measure(maxima, bins, self.null, templates, parameters)])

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
        chance = chi2.sf(threshold, self.null.dof)
        sums = chi2.isf(chance * rng.uniform(size=loud), self.null.dof)
        share = np.mean([self._stays_loudest(two_f, rng) for two_f in sums])
        true = -math.expm1(-copies * self.templates * chance * share)
        return FALSE_ALARM, true, true * math.sqrt((1 - share) / (share * loud))

    def _stays_loudest(self, two_f, rng):
        """Whether a random template does, in noise in which its sum is `two_f`."""
        lattices = lattices_of(self.scan, self.box)
        lattice = lattices[
            rng.choice(len(lattices), p=[one.size / self.templates for one in lattices])
        ]
        frequency = rng.choice(lattice.frequencies, size=1)
        steps = {name: rng.choice(among) for name, among in lattice.extent.items()}
        point = lattice.points({name: range(step, step + 1) for name, step in steps.items()})

        # The part of the noise that the template fits is independent of the rest, so it is scaled.
        noise = self._noise(rng)
        fitted, drawn = self._fitted(noise, lattice, frequency, point)
        peaks = self._peaks(noise + (math.sqrt(two_f / drawn) - 1) * fitted)
        return peaks.loudest_template == pick(lattice.templates(frequency, point), 0)

    def _fitted(self, noise, lattice, frequency, point):
        """The wave that a template fits to the noise, segment by segment, and its sum of 2F."""
        in_segments = lattice.in_segments(point, np.ones(self.scan.segments.count, bool))
        edges = self.scan.segments.edges() - self.band.reference
        # A draw's transform begins at the lowest frequency of the band, and not at its middle.
        middle_of_band = self.band.spectra[0].place_of(0) / self.band.period
        wave, two_f = np.zeros_like(noise), 0.0
        for segment, (nearest, shifts) in in_segments.items():
            inside = (edges[segment] <= self.u) & (self.u < edges[segment + 1])
            template = pick(lattice.coherent(segment, frequency + shifts, nearest), 0)
            _, phase = phase_in_band(self.band, self.scan, segment, template, self.u[inside])
            turn = np.exp(2j * np.pi * (phase + middle_of_band * self.u[inside]))

            patterns, weights = self.patterns[..., inside], self.weights[:, inside]
            M = np.einsum("dan,dbn,dn->ab", patterns, patterns, weights)
            y = np.einsum("dan,dn->a", patterns, noise[:, inside] / turn)
            amplitudes = np.linalg.solve(M, y)
            wave[:, inside] = weights * (amplitudes @ patterns) * turn
            two_f += 2 * np.vdot(y, amplitudes).real
        return wave, two_f
