"""A band's spectra without a line or a signal that has been fitted along a track."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from py5vec.spectra.band import Band, Spectrum
from py5vec.spectra.prepare import transform
from py5vec.spectra.track import Track, TrackInRun

_LEAKAGE = 2e-3  # Hz beyond a track's own band, into which gaps carry what is taken out


def without(
    band: Band,
    track: Track,
    fitted: Mapping[TrackInRun, np.ndarray],
    frequencies: tuple[float, float],
) -> Band:
    """The `track` has a run for each of the band's spectra, and lies between those `frequencies`.
    Some runs have a `fitted` part of w x, at the times of their weights."""
    spectra = [
        _less(band, spectrum, run, fitted[run], frequencies) if run in fitted else spectrum
        for spectrum, run in zip(band.spectra, track.runs, strict=True)
    ]
    return replace(band, spectra=tuple(spectra))


def fitted_wave(track: Track, amplitudes: np.ndarray) -> dict[TrackInRun, np.ndarray]:
    """Each run's part of w x, for a signal on the track with those amplitudes of + and ×."""
    return {
        run: run.weights.values * (run.vector.response @ amplitudes @ run.weights.basis)
        for run in track.runs
    }


def _less(
    band: Band,
    spectrum: Spectrum,
    run: TrackInRun,
    fitted: np.ndarray,
    frequencies: tuple[float, float],
) -> Spectrum:
    low, high = frequencies
    centre = round((low + high) / 2 * band.period)
    half = int(((high - low) / 2 + run.half_width + _LEAKAGE) * band.period)
    turns = spectrum.u / band.period
    on_the_model = fitted * np.exp(1j * (run.weights.phase - 2 * np.pi * centre * turns))
    places = spectrum.place_of(centre) + np.arange(-half, half + 1)
    is_held = (places >= 0) & (places < len(spectrum.values))
    values = spectrum.values.copy()
    values[places[is_held]] -= transform(turns, on_the_model, half)[is_held]
    return replace(spectrum, values=values)
