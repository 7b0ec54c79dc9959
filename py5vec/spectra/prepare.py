"""From corrected series to their spectra in the time of emission.

Each series is read twice, so that only one need be in memory. The first pass weighs its minutes,
from which the band's span and width follow. The second transforms all its samples.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from py5vec.demodulators import emission, lowpass
from py5vec.demodulators.nodes import fit_panels
from py5vec.demodulators.registry import make_demodulator
from py5vec.errors import InputError, NoData
from py5vec.fivevectors.vectors import FiveVector, has_enough_data, project
from py5vec.inference.network import Network, coherent_groups
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.times import DAY
from py5vec.spectra import broadband, noise
from py5vec.spectra.band import PADDING, Band, Spectrum
from py5vec.spectra.loud_signal import LoudSignal, find_loud_signal

MINUTE = 60.0
OUTLIER = 25.0  # a single sample's power over the mean: Gaussian noise passes it once in 7e10
_MOST_OUTLIERS = 0.005  # the share of samples beyond which the noise is far from Gaussian
# Samples that stay loud for half an hour may be a signal. The shortest transient lasts twice that.
_LASTING_SECONDS, _LEAST_LASTING = 1800.0, 15  # and at least so many samples, for their median
_CLEARLY_LOUDER = 4.0  # times the mean. A wave must have over twice that power to make outliers
_MAX_BINS = 2**26  # a spectrum of this many takes a gigabyte while it is made

_MEANS_PASSBAND = 0.4  # of their sampling rate: the band on each side that plain means hold
_WINDOW_REACH = 0.3 / MINUTE  # Hz of the minutes' spectral window, short of their aliases
_DROOP_NODES = 33  # across a band, enough to follow the smooth droop of plain means
_TRANSFORM_ERROR = 1e-5  # relative, and far below the noise
_TRANSFORM_UPSAMPLING = 1.25  # finufft's smaller grid, which saves memory and time

Loader = Callable[[], CorrectedSeries]
Delay = Callable[[np.ndarray], np.ndarray]  # the time of emission less the GPS time


@dataclass(frozen=True, eq=False)
class _DemodulatedSeries:
    """A series without its gaps, and with the phase of `model` removed.

    `centre` is the offset in Hz of the frequency at which it was first heterodyned.
    """

    series: CorrectedSeries
    model: Pulsar
    centre: float = 0.0


Reader = Callable[[], _DemodulatedSeries]


@dataclass(frozen=True, eq=False)
class _WeightedMinutes:
    """A series' minutes and their weights. The series itself is `read` again when it is needed.

    It holds `reach` Hz on each side of the timing model. Its noise is measured without any `loud`
    signal.
    """

    read: Reader
    times: np.ndarray
    weights: np.ndarray
    vector: FiveVector
    reach: float
    loud: LoudSignal | None


def make_bands(
    pulsar: Pulsar, series: Iterable[tuple[int, Loader]], *, semicoherent: bool = False
) -> list[Band]:
    """A band for each coherent segment, in order of time.

    Each series comes with the number of its inter-glitch segment, and as a function that gives it,
    so that only one need be in memory. The weights of a `semicoherent` search are held to the noise
    of the whole band, as `broadband` explains.
    """
    parts: dict[FiveVector, _WeightedMinutes] = {}
    given = list(series)
    for segment, load in given:
        read: Reader = partial(_read, load, pulsar)
        if len(given) == 1:  # no other needs the memory, so it is read only once
            read = cache(read)
        if part := _weigh_minutes(read, segment, semicoherent):
            parts[part.vector] = part
    if not parts:
        raise NoData(f"{pulsar.name}: too little data to measure the noise. Add data.")
    groups = coherent_groups(Network(parts).vectors)
    bands = [_band([parts[vector] for vector in group], pulsar) for group in groups]
    return sorted(bands, key=lambda band: band.reference)


def held_width(series: CorrectedSeries) -> float:
    """The Hz on each side of its signal that a series holds."""
    return min(series.passband, lowpass.PASSBAND) / series.dt


def holds_plain_means(series: CorrectedSeries) -> bool:
    """As heterodyned files do, where py5vec's own heterodyne has a low-pass filter."""
    return series.noise_bandwidth == 1


def transform(turns: np.ndarray, values: np.ndarray, half: int) -> np.ndarray:
    """Σ values exp(−2πj k turns), for k from −half to half."""
    import finufft

    return finufft.nufft1d1(
        2 * np.pi * turns,
        np.ascontiguousarray(values),
        2 * half + 1,
        eps=_TRANSFORM_ERROR,
        isign=-1,
        nthreads=1,
        upsampfac=_TRANSFORM_UPSAMPLING,
    )


def _read(load: Loader, pulsar: Pulsar) -> _DemodulatedSeries:
    series = load()
    if series.gaps.any():
        series = series.select(~series.gaps)
    model = Pulsar.remembered(series.par) if series.par else pulsar
    if series.stored_par and len(series.times):
        return _heterodyne_again(series, model)
    return _DemodulatedSeries(series, model)


def stored_less_wanted(series: CorrectedSeries, model: Pulsar) -> tuple[np.ndarray, np.ndarray]:
    """The cycles and the Hz by which the model that a series' file stores is ahead of `model`."""
    times = series.times
    span = np.array([[times[0], times[-1] + 1]])
    stored_model = Pulsar.remembered(series.stored_par)
    stored = fit_panels(make_demodulator(stored_model, series.detector), series.harmonic, span, 1.0)
    wanted = fit_panels(make_demodulator(model, series.detector), series.harmonic, span, 1.0)
    cycles = stored.evaluate(times) - wanted.evaluate(times)
    offsets = stored.evaluate(times, derivative=1) - wanted.evaluate(times, derivative=1)
    return cycles, offsets


def _heterodyne_again(series: CorrectedSeries, model: Pulsar) -> _DemodulatedSeries:
    """Remove the phase of `model`, in place of that of the model that the data's file stores."""
    cycles, offsets = stored_less_wanted(series, model)
    data = series.data * np.exp(2j * np.pi * (cycles % 1))
    warnings = tuple(text for text in series.warnings if "model that differs" not in text)
    series = replace(series, data=data, stored_par="", warnings=warnings)
    return _DemodulatedSeries(series, model, centre=float(offsets[np.argmax(np.abs(offsets))]))


def _minutes(series: CorrectedSeries) -> tuple[CorrectedSeries, np.ndarray]:
    """The means over about a minute each, and the mean that each sample is in."""
    per_minute = round(MINUTE / series.dt)
    if per_minute < 2:
        return series, np.arange(len(series.times))
    dt = per_minute * series.dt
    cells = (series.times // dt).astype(np.int64)
    minute = np.cumsum(np.diff(cells, prepend=cells[0]) > 0)
    sizes = np.bincount(minute)
    sums = np.bincount(minute, series.data.real) + 1j * np.bincount(minute, series.data.imag)
    start = series.times[0]
    means = replace(
        series,
        times=start + np.bincount(minute, series.times - start) / sizes,
        data=sums / sizes,
        gaps=sizes < per_minute / 2,
        dt=dt,
        passband=_MEANS_PASSBAND,
        noise_bandwidth=1.0,
    )
    return means, minute


def _weigh_minutes(read: Reader, segment: int, semicoherent: bool) -> _WeightedMinutes | None:
    """The first pass over a series. None means that it is too short to measure its noise."""
    samples = read()
    if not len(samples.series.times):
        return None
    minutes, _ = _minutes(samples.series)
    if not has_enough_data(minutes):
        return None
    loud = find_loud_signal(minutes)
    weighted = noise.weigh_beside_peak(loud.taken_from(minutes) if loud else minutes)
    reach = max(0.0, held_width(samples.series) - abs(samples.centre))
    if semicoherent:
        times = weighted.series.times
        only_noise = loud.taken_from(samples.series) if loud else samples.series
        weights, _ = _sample_weights(only_noise, times, weighted.weights)
        excess = broadband.excess_noise(only_noise, weights, reach, times)
        weighted = replace(weighted, weights=weighted.weights / excess)
    if loud:
        weighted = weighted.applied_to(minutes)
    vector = project(weighted, samples.model, "exact", 0, segment)
    return _WeightedMinutes(read, weighted.series.times, weighted.weights, vector, reach, loud)


def _band(parts: Sequence[_WeightedMinutes], pulsar: Pulsar) -> Band:
    """The spectra of one coherent segment, on one grid of frequencies and from one epoch."""
    model = Pulsar.remembered(parts[0].vector.par)
    delays = []
    emitted = []  # when each part's first and last minutes left the star
    for part in parts:
        ends = part.times[[0, -1]]
        delay = emission.delay(model, part.vector.detector, ends[0], ends[1])
        delays.append(delay)
        emitted.append(ends + delay(ends))
    reference = float(round((np.min(emitted) + np.max(emitted)) / 2))
    longest_sample = max(MINUTE, *(np.diff(part.times).min() for part in parts))
    span = float(np.ceil(np.ptp(emitted)) + 2 * longest_sample)
    reach = min(part.reach for part in parts)
    if 2 * reach * PADDING * span > _MAX_BINS:
        raise InputError(
            f"{pulsar.name}: {2 * reach:.3g} Hz over {span / DAY:.0f} days is over the limit of "
            f"{_MAX_BINS:,} frequencies. Narrow the search, or split it with glitches.epochs."
        )
    band = Band(reference, span, reach, ())
    spectra = [
        _spectrum(part, delay, band, model) for part, delay in zip(parts, delays, strict=True)
    ]
    return replace(band, spectra=tuple(spectra))


def _spectrum(part: _WeightedMinutes, delay: Delay, band: Band, pulsar: Pulsar) -> Spectrum:
    """The second pass over a series: Σ w x exp(−2πj Δf u), with the noise made white."""
    samples = part.read()
    series = samples.series
    only_noise = part.loud.taken_from(series) if part.loud else series
    weights, outliers = _sample_weights(only_noise, part.times, part.weights)

    sample_u = (series.times - band.reference) + delay(series.times)
    minute_u = (part.times - band.reference) + delay(part.times)
    half = int(band.reach * band.period)
    values = transform(sample_u / band.period, weights * series.data, half)
    of_noise = values
    if part.loud:
        of_noise = transform(sample_u / band.period, weights * only_noise.data, half)

    # The noise and the droop are smooth, so they are kept only at some offsets, the nodes.
    levels = _noise_levels(np.abs(of_noise) ** 2 / weights.sum(), part, minute_u, band)
    level_offsets = (levels.bins - half) / band.period
    nodes = np.union1d(level_offsets, np.linspace(-band.reach, band.reach, _DROOP_NODES))
    noise_power = np.interp(nodes, level_offsets, levels.power)
    gains = _droop(samples, nodes)
    values *= np.interp(np.arange(-half, half + 1) / band.period, nodes, gains / noise_power)
    return Spectrum(
        values=values.astype(np.complex64),
        nodes=nodes,
        scales=gains**2 / noise_power * weights.sum() / part.weights.sum(),
        times=part.times,
        u=minute_u,
        weights=part.weights,
        vector=_flag_outliers(part.vector, float(outliers.mean()), pulsar),
    )


def _sample_weights(
    series: CorrectedSeries, minute_times: np.ndarray, minute_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each minute's weight, shared among its samples; and which samples are outliers. Those have
    no weight, and nor has a minute that was left out."""
    minutes, minute = _minutes(series)
    of_minutes = np.zeros(len(minutes.times))
    of_minutes[np.searchsorted(minutes.times, minute_times)] = minute_weights
    weights = (of_minutes / np.bincount(minute))[minute]
    outliers = _outliers(series, weights)
    weights[outliers] = 0
    return weights, outliers


def _outliers(series: CorrectedSeries, weights: np.ndarray) -> np.ndarray:
    """True for single loud samples, which the mean of their minute can hide. They are judged
    against their neighbours where those are loud too, so that a loud wave is never cut."""
    power = weights * np.abs(series.data) ** 2
    mean_power = np.median(power[weights > 0]) / np.log(2)  # the power is exponential
    is_loud = power > OUTLIER * mean_power
    if not is_loud.any():
        return is_loud
    nearby = _lasting_power(power, max(_LEAST_LASTING, round(_LASTING_SECONDS / series.dt)))
    return power > OUTLIER * np.where(nearby > _CLEARLY_LOUDER * mean_power, nearby, mean_power)


def _lasting_power(power: np.ndarray, length: int) -> np.ndarray:
    """The mean power round each sample, from the medians of pieces of that `length`. It is the
    greatest of its own piece's and the two beside it, since a wave may begin or end within one."""
    from scipy.ndimage import maximum_filter1d

    pieces = np.pad(power, (0, -len(power) % length)).reshape(-1, length)
    means = np.median(pieces, axis=1) / np.log(2)
    return np.repeat(maximum_filter1d(means, 3), length)[: len(power)]


def _flag_outliers(vector: FiveVector, share: float, pulsar: Pulsar) -> FiveVector:
    """The 5-vector, with a flag and a warning if too large a `share` of samples was left out."""
    if share <= _MOST_OUTLIERS:
        return vector
    warning = (
        f"{pulsar.name} in {vector.detector}: {share:.1%} of the samples are left out as too "
        "loud. They come in brief bursts, so the noise is far from Gaussian."
    )
    return replace(
        vector, flags=(*vector.flags, "non_gaussian"), warnings=(*vector.warnings, warning)
    )


def _noise_levels(
    power: np.ndarray, part: _WeightedMinutes, minute_u: np.ndarray, band: Band
) -> noise.Levels:
    half = min(len(power) // 2, int(_WINDOW_REACH * band.period))
    window = np.abs(transform(minute_u / band.period, part.weights.astype(complex), half)) ** 2
    oversampling = band.period / (part.vector.t_weighted or part.vector.t_eff)
    return noise.levels(power, window, oversampling)


def _droop(samples: _DemodulatedSeries, offsets: np.ndarray) -> np.ndarray:
    """The share of a signal's amplitude that the samples keep, at each offset in Hz.

    Heterodyned files hold plain means, which weaken a signal that is off their own frequency.
    A low-pass filter is flat across the band that is used.
    """
    if holds_plain_means(samples.series):
        return np.sinc((offsets - samples.centre) * samples.series.dt)
    return np.ones(len(offsets))
