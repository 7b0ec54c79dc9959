"""Strain with a detector's steep noise and loud glitches, and the pulsars that are sought in it."""

import h5py
import numpy as np
from scipy import fft

import py5vec
from benchmarks.trials import gates as with_signal
from benchmarks.trials.ingredients import START, pulsar
from py5vec.loaders.request import Request
from py5vec.loaders.strain import strain_loader

ASD = 1e-23
GLITCH_RATES = ((6, 300), (6, 10_000), (30, 3_000))  # in an hour, and the loudest one's SNR


def asd_at(frequency):
    """Flat above 40 Hz, and ten thousand times as loud below 8.6 Hz."""
    return ASD * (40 / np.clip(frequency, 8.6, 40)) ** 6


def steep_noise(seconds, rate, seed=0):
    spectrum = fft.rfft(np.random.default_rng(seed).standard_normal(seconds * rate))
    spectrum *= asd_at(fft.rfftfreq(seconds * rate, 1 / rate)) * np.sqrt(rate / 2)
    return fft.irfft(spectrum)


def glitches(seconds, rate, per_hour, loudest, seed=1):
    """Sine-Gaussians at random times, at 40 to 80 Hz, with a Q from 3 to 12.

    Their signal-to-noise ratios are uniform in the logarithm, from 10 up."""
    rng, strain = np.random.default_rng(seed), np.zeros(seconds * rate)
    times = np.sort(rng.uniform(2, seconds - 2, round(per_hour * seconds / 3600)))
    for time in times:
        snr = np.exp(rng.uniform(np.log(10), np.log(loudest)))
        add_glitch(strain, rate, time, snr, rng.uniform(40, 80), rng.uniform(3, 12))
    return strain


def add_glitch(strain, rate, time, snr, frequency=60.0, quality=5.0):
    near = np.arange(round((time - 1) * rate), round((time + 1) * rate))
    phase = 2 * np.pi * frequency * (near / rate - time)
    shape = np.sin(phase) * np.exp(-((phase / quality) ** 2))
    strain[near] += shape * snr * asd_at(frequency) / np.sqrt(2 * np.sum(shape**2) / rate)


def saved(path, strain, rate, start=START):
    """As GWpy saves a time series."""
    with h5py.File(path, "w") as file:
        file["strain"] = strain
        file["strain"].attrs.update(x0=start, dx=1 / rate, name="H1:TEST-STRAIN")
    return path


def heterodyned(paths, pulsars, gates=True):
    """As the workflow does it: every band from one reading, then each pulsar's heterodyne."""
    spans = strain_loader.spans_of(paths)
    whole = strain_loader.whole_span(spans)
    bands = [strain_loader.band_for(Request(star, "H1"), whole) for star in pulsars]
    extracts = [
        strain_loader.extract(files, index, bands, "H1", gates=gates)
        for index, files in strain_loader.stretches(spans).items()
    ]
    return [
        py5vec.heterodyne([e.series(band) for e in extracts], py5vec.make_demodulator(star, "H1"))
        for star, band in zip(pulsars, bands, strict=True)
    ]


def rows_among_the_glitches(path, count, gates=True):
    """The targeted search's rows for so many pulsars, from 45 to 75 Hz."""
    pulsars = [pulsar(f0=float(frequency) / 2) for frequency in np.linspace(45, 75, count)]
    return [
        py5vec.targeted_search(star, series, trials=0).row
        for star, series in zip(pulsars, heterodyned([path], pulsars, gates), strict=True)
    ]


def mean_ratio(rows, quiet_rows, column):
    return np.mean([row[column] for row in rows]) / np.mean([row[column] for row in quiet_rows])


def amplitude_among(folder, seconds, per_hour, loudest, gates=True):
    """That of Makefakedata's signal in glitchy noise, over that of the signal alone."""
    rate, star = with_signal.RATE, with_signal.STAR
    signal = 4 * with_signal.signal(seconds)
    # The glitches are made at twice the rate, and those above half of this one are aliased.
    glitchy = steep_noise(seconds, rate) + glitches(seconds, 2 * rate, per_hour, loudest)[::2]
    alone = py5vec.load(saved(folder / "alone.h5", signal, rate), star, "H1", gates=False)
    among = py5vec.load(saved(folder / "among.h5", signal + glitchy, rate), star, "H1", gates=gates)
    expected = alone.data[np.isin(alone.times, among.times)]
    return abs(np.vdot(expected, among.data) / np.vdot(expected, expected))


def noise_beside(path, frequency, offsets, gates=True):
    """The noise's amplitude over `ASD`, in a tenth of a hertz from each offset above a line."""
    from scipy.signal import welch

    band = (frequency - 1, frequency + max(offsets) + 1)
    (series,) = py5vec.read_strain([path], "H1", band, gates=gates)
    # The line must not leak in this measurement, so the gaps are left as they are.
    samples = series.data[round(60 / series.dt) : -round(60 / series.dt)] / ASD
    options = {"nperseg": round(256 / series.dt), "return_onesided": False, "detrend": False}
    at, power = welch(samples, 1 / series.dt, ("kaiser", 20), **options)
    above = series.frequency + at % (1 / series.dt) - frequency
    return [np.sqrt(2 * power[(above > low) & (above < low + 0.1)].mean()) for low in offsets]
