"""A private copy of a pulsar's spectra, to which a signal is added and from which it goes again.

The searches over offsets can then look for it with their own code. Only the bins round the signal
are made, so a trial costs the same however wide the search is.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from py5vec.inference.priors import Prior
from py5vec.model.polarisation import Signal
from py5vec.simulation.efficiency.curve import FACTORS
from py5vec.simulation.waves import Wave
from py5vec.spectra.band import Band, Spectrum
from py5vec.spectra.prepare import transform

_MARGIN = 4e-3  # Hz on each side: all but 1% of the power that an hour's sharp edges spread out


def copy_of(band: Band) -> Band:
    spectra = tuple(replace(one, values=one.values.copy()) for one in band.spectra)
    return Band(band.reference, band.span, band.reach, spectra)


def draw_amplitudes(h0: float, prior: Prior, count: int, rng: np.random.Generator) -> np.ndarray:
    """A row for each signal, oriented as the prior says."""
    cosi, psi = prior.draw_orientation(rng, count)
    return Signal(h0, cosi, psi, rng.uniform(0, 2 * np.pi, count)).amplitudes


@dataclass(frozen=True, eq=False)
class _Addition:
    """`values` are what a signal adds to the `bins` of one spectrum."""

    spectrum: Spectrum
    bins: slice
    values: np.ndarray


class Trial:
    """One wave, whose offset stays between `low` and `high` Hz, for the `bands` of a copy."""

    def __init__(self, bands: Sequence[Band], wave: Wave, low: float, high: float) -> None:
        self._additions = [
            _addition(band, spectrum, wave, low, high)
            for band in bands
            for spectrum in band.spectra
        ]

    @contextmanager
    def added(self, factor: float) -> Iterator[None]:
        """While this lasts, the bands hold the wave at `factor` times its amplitude."""
        before = [one.spectrum.values[one.bins].copy() for one in self._additions]
        for one in self._additions:
            one.spectrum.values[one.bins] += factor * one.values
        yield
        for one, values in zip(self._additions, before, strict=True):
            one.spectrum.values[one.bins] = values

    def two_f_at_each_factor(self, two_f: Callable[[], np.ndarray]) -> list[np.ndarray]:
        """`two_f` computes it at some templates. It is quadratic in the amplitude, so three
        amplitudes give all the others."""
        noise = two_f()
        with self.added(1):
            plus = two_f()
        with self.added(-1):
            minus = two_f()
        cross, power = (plus - minus) / 2, (plus + minus) / 2 - noise
        return [noise + factor * cross + factor**2 * power for factor in FACTORS]


def _addition(band: Band, spectrum: Spectrum, wave: Wave, low: float, high: float) -> _Addition:
    """Σ w x exp(−2πj Δf u) of the wave alone, as the spectrum has it of the data."""
    centre = round((low + high) / 2 * band.period)
    half = int(((high - low) / 2 + band.margin + _MARGIN) * band.period)
    # The weights' samples are a minute apart. A wave in a wider band needs several in each.
    apart = float(np.median(np.diff(spectrum.u)))
    count = math.ceil(2 * half / band.period * apart)
    u = np.add.outer(spectrum.u, apart * ((np.arange(count) + 0.5) / count - 0.5)).ravel()
    strain = wave.strain(spectrum.vector.detector, band.pulsar, spectrum.times)
    phase = wave.phase_in(spectrum.vector.detector, band.pulsar, spectrum.times)
    radians = phase(band.reference + u) - 2 * np.pi * centre * u / band.period
    terms = np.repeat(spectrum.weights * strain / count, count) * np.exp(1j * radians)
    bins = centre + np.arange(-half, half + 1)
    values = transform(u / band.period, terms, half) * spectrum.scale(bins / band.period)
    places = spectrum.place_of(0) + bins
    held = (places >= 0) & (places < len(spectrum.values))
    return _Addition(spectrum, slice(places[held][0], places[held][-1] + 1), values[held])
