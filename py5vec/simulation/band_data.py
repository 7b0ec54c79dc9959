"""Gaussian noise in a band, and signals added to any series."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import TypeVar, cast

import numpy as np

from py5vec.demodulators import earth
from py5vec.demodulators.nodes import fit_panels
from py5vec.demodulators.registry import make_demodulator
from py5vec.errors import InputError, require_kind, warn
from py5vec.fivevectors.templates import antenna_response
from py5vec.loading import one_series
from py5vec.model import intervals
from py5vec.model.polarisation import Modes, Signal, TwoHarmonicSignal
from py5vec.model.pulsar import GivenPulsar, Pulsar
from py5vec.model.series import BandSeries, CorrectedSeries, Ephemeris

Series = TypeVar("Series", BandSeries, CorrectedSeries)
_CHUNK = 2**20


def simulate_band(
    detector: str,
    start: int,
    duration: float,
    band: tuple[float, float],
    *,
    asd: float,
    seed: int = 0,
    segments: np.ndarray = intervals.EVERYTHING,
) -> BandSeries:
    """Simulate one detector's white Gaussian noise in a narrow band.

    Parameters
    ----------
    detector : str
        Such as "H1".
    start : int
        In GPS seconds.
    duration : float
        In seconds.
    band : (float, float)
        Its lowest and highest frequency, in Hz.
    asd : float
        The noise's one-sided amplitude spectral density, per √Hz.
    seed : int
        Of the noise. Give each detector its own.
    segments : array of shape (n, 2)
        The [start, end) GPS times that have data, in seconds. By default there are no gaps.

    Returns
    -------
    BandlimitedComplexDataTimeseries
    """
    require_kind("asd", asd, Real, "one number, in strain per √Hz")
    if np.shape(band) != (2,) or not band[0] < band[1]:
        raise InputError(f"band is {band}. Give its low and high edges in Hz, as in (100, 101).")
    if not asd > 0:
        raise InputError("asd must be positive, since samples of exactly zero count as gaps.")
    width = band[1] - band[0]
    count = round(duration * width)
    data = np.random.default_rng(seed).standard_normal(2 * count).view(complex)
    data *= asd * np.sqrt(width) / 2
    rows = start + np.linspace(0, duration, int(duration // 1800) + 2)
    motion = earth.state(detector, rows, start)
    return BandSeries(
        detector=detector,
        data=data,
        start=float(start),
        dt=1 / width,
        frequency=band[0],
        band=band,
        gaps=~intervals.contains(intervals.merge(segments), start + np.arange(count) / width),
        ephemeris=Ephemeris(rows, motion.position, motion.velocity),
        source="simulated data",
    )


def heterodyned_signal(
    amplitudes: np.ndarray, detector: str, pulsar: Pulsar, times: np.ndarray
) -> np.ndarray:
    """x = ½ Σ λ F: each mode's complex amplitude λ, times LAL's response F at the GPS `times`.

    Every signal that the package simulates is made here.
    """
    response = antenna_response(detector, pulsar.position, times, len(amplitudes))
    return amplitudes @ response / 2


def inject(
    series: Series,
    pulsar: GivenPulsar,
    signal: Signal | TwoHarmonicSignal | Modes | None = None,
    *,
    harmonic: float = 2.0,
    demodulator: str = "auto",
    envelope: Callable[[np.ndarray], np.ndarray] = np.ones_like,
) -> Series:
    """A copy with a signal added outside the gaps: `signal`, or the one in the par file.

    The amplitude follows LAL's antenna response. In band data the phase follows `demodulator`,
    and the signal is present while its frequency is in the band.

    Parameters
    ----------
    series : series, files, TimeSeries or HeterodynedData
        One detector's data. Any but band data give a corrected series.
    pulsar : Pulsar or path
        The timing model, or its par file.
    signal : Signal, TwoHarmonicSignal or Modes, optional
        By default, the par file's.
    harmonic : float
        The wave's frequency over the spin's, in band data. A corrected series has its own.
    demodulator : str
        What computes the phase in band data.
    envelope : callable
        A function of GPS seconds that multiplies the signal, as for a transient.
    """
    pulsar = Pulsar.of(pulsar)
    if not isinstance(series, BandSeries):
        series = cast(Series, one_series(series, pulsar))
    signal = signal or pulsar.injection
    if signal is None:
        raise InputError(f"{pulsar.source}: no H0 to inject. Add it, or pass a Signal.")
    kinds = (Signal, TwoHarmonicSignal, Modes)
    require_kind("signal", signal, kinds, "a py5vec.Signal, TwoHarmonicSignal or Modes")
    if not isinstance(signal, Modes) and abs(signal.cosi) > 1:
        raise InputError(f"cosi is {signal.cosi}. Give the inclination's cosine, from −1 to 1.")
    times = series.times
    harmonic = series.harmonic if isinstance(series, CorrectedSeries) else harmonic
    amplitudes = (
        signal.amplitudes_at(harmonic)
        if isinstance(signal, TwoHarmonicSignal)
        else signal.amplitudes
    )

    def strain(when: np.ndarray) -> np.ndarray:
        return envelope(when) * heterodyned_signal(amplitudes, series.detector, pulsar, when)

    if isinstance(series, CorrectedSeries):
        return replace(series, data=series.data + strain(times) * ~series.gaps)
    model = make_demodulator(pulsar, series.detector, demodulator)
    model.prepare(series)
    panels = fit_panels(model, harmonic, np.array([[times[0], times[-1] + series.dt]]), 1.0)
    data, added = series.strain, False
    for first in range(0, len(times), _CHUNK):
        part = slice(first, first + _CHUNK)
        when, frequency = times[part], panels.evaluate(times[part], derivative=1)
        cycles = panels.evaluate(when) - series.frequency * (when - series.start)
        present = (frequency >= series.band[0]) & (frequency < series.band[1]) & ~series.gaps[part]
        data[part] += present * strain(when) * np.exp(2j * np.pi * (cycles % 1))
        added |= bool(present.any())
    if not added:
        warn(f"{pulsar.name}: harmonic {harmonic:g} is not in the band, so nothing is added.")
    return replace(series, data=data, scale=1.0)
