"""A band's spectra as they would be if its timing model had another orbit."""

from dataclasses import replace

import numpy as np

from py5vec.model.orbit import Orbit
from py5vec.model.timing.retiming import orbit_of, with_orbit
from py5vec.spectra.band import Band, Spectrum
from py5vec.spectra.prepare import transform

_TIMES = 512  # at which the noise along a track is looked at


def in_orbit(band: Band, orbit: Orbit) -> Band:
    """It is wrong at the spectra's ends, as far in as the two orbits' Doppler shifts differ."""
    own, par = orbit_of(band.pulsar), with_orbit(band.pulsar, orbit)
    spectra = []
    for spectrum in band.spectra:
        values = _resampled(band, spectrum, own, orbit)
        vector = replace(spectrum.vector, par=par)
        scales, zero = _scales(band, spectrum, own, orbit), spectrum.place_of(0)
        spectra.append(replace(spectrum, values=values, scales=scales, zero=zero, vector=vector))
    return Band(band.reference, band.span, band.reach, tuple(spectra))


def _emitted(band: Band, u: np.ndarray, own: Orbit, orbit: Orbit) -> np.ndarray:
    """When the waves that left the star at u in its `own` orbit would have left it in another."""
    at_barycentre = u + own.light_time(u, band.reference)
    return np.asarray(at_barycentre - orbit.delay(at_barycentre, band.reference))


def _scales(band: Band, spectrum: Spectrum, own: Orbit, orbit: Orbit) -> np.ndarray:
    """A steady frequency in the new orbit swings to and fro in the old spectrum, and meets the
    noise of all that it passes through."""
    rng = np.random.default_rng(0)  # at random, so that the times cannot keep pace with the orbit
    u = rng.choice(spectrum.u, _TIMES)
    stretch = _emitted(band, u + 0.5, own, orbit) - _emitted(band, u - 0.5, own, orbit) - 1
    shifts = band.harmonic * band.pulsar.frequency(band.reference) * stretch
    return np.asarray(spectrum.scale(spectrum.nodes[:, None] + shifts).mean(axis=1))


def _resampled(band: Band, spectrum: Spectrum, own: Orbit, orbit: Orbit) -> np.ndarray:
    """The spectrum is turned back into time, and transformed again at the new times of emission."""
    from scipy import fft

    held = len(spectrum.values)
    count = 2 * fft.next_fast_len(held // 2 + 1)
    x = fft.fftshift(fft.ifft(fft.ifftshift(np.pad(spectrum.values, (0, count - held)))))
    u = band.u(count)
    emitted = _emitted(band, u, own, orbit)

    # The model's own phase moves with the time, and so does that of the spectrum's middle bin.
    pulsar = band.pulsar
    spin, spin_down = (pulsar.frequency(band.reference, derivative=order) for order in (0, 1))
    middle = (count // 2 - spectrum.place_of(0)) / band.period
    frequency = band.harmonic * (spin + spin_down * u) + middle
    x = x * np.exp(-2j * np.pi * frequency * (emitted - u))
    return transform(emitted / band.period, x, count // 2)[:held].astype(np.complex64)
