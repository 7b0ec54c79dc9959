"""From corrected series to their spectra in the time of emission."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from py5vec.demodulators import emission, lowpass
from py5vec.demodulators.nodes import fit_panels
from py5vec.demodulators.registry import make_demodulator
from py5vec.errors import InputError, NoData
from py5vec.fivevectors.vectors import FiveVector, has_enough_data, project
from py5vec.inference.network import Network, coherent_groups
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.times import SIDEREAL_DAY
from py5vec.spectra import noise
from py5vec.spectra.band import PADDING, Band, Spectrum
from py5vec.spectra.offsets import Grid, Offsets
from py5vec.storage import Record

MINUTE = 60.0
OUTLIER = 25.0  # a single sample's power over the mean
_MOST_OUTLIERS = 0.005
_MAX_BINS = 2**26
Loader = Callable[[], CorrectedSeries]


@dataclass(frozen=True, eq=False)
class _Part:
    """A series' minutes and their weights. The series itself is loaded again when it is needed."""

    load: Loader
    times: np.ndarray
    weights: np.ndarray
    vector: FiveVector
    reach: float


def held_width(series: CorrectedSeries) -> float:
    """The Hz on each side of its signal that a series holds."""
    return min(series.passband, lowpass.PASSBAND) / series.dt


def require_width(grid: Grid, reach: float, name: str) -> None:
    margin = grid.drift + 2.1 / SIDEREAL_DAY
    if grid.widths[0] + margin > reach:
        raise InputError(
            f"{name}: the data hold only {reach:.3g} Hz on each side of its signal, and the search "
            f"needs {grid.widths[0]:.3g} Hz and a margin of {margin:.2g} Hz. Narrow it, or use "
            "data of a wider band, such as SFTs, SFDB or BSD files, or strain."
        )


def _turn(series: CorrectedSeries, pulsar: Pulsar) -> tuple[CorrectedSeries, float]:
    """The series with the par file's phase removed in place of the stored model's, and the offset
    in Hz at which the stored model now lies."""
    if not series.stored_par:
        return series, 0.0
    span, cycles = np.array([[series.times[0], series.times[-1] + 1]]), []
    for model in (Pulsar.remembered(series.stored_par), pulsar):
        panels = fit_panels(make_demodulator(model, series.detector), series.harmonic, span, 1.0)
        cycles.append([panels.evaluate(series.times, derivative=order) for order in (0, 1)])
    phase, frequency = np.subtract(cycles[0], cycles[1])
    data = series.data * np.exp(2j * np.pi * (phase % 1))
    warnings = tuple(text for text in series.warnings if "model that differs" not in text)
    turned = replace(series, data=data, stored_par="", warnings=warnings)
    return turned, float(frequency[np.argmax(np.abs(frequency))])


def _minutes(series: CorrectedSeries) -> tuple[CorrectedSeries, np.ndarray]:
    """The means over about a minute each, and the mean that each sample is in."""
    if (count := round(MINUTE / series.dt)) < 2:
        return series, np.arange(len(series.times))
    cells = (series.times // (count * series.dt)).astype(np.int64)
    index = np.cumsum(np.diff(cells, prepend=cells[0]) > 0)
    sizes = np.bincount(index)
    means = (
        np.bincount(index, series.data.real) + 1j * np.bincount(index, series.data.imag)
    ) / sizes
    times = series.times[0] + np.bincount(index, series.times - series.times[0]) / sizes
    coarse = {"times": times, "data": means, "gaps": 2 * sizes < count, "dt": count * series.dt}
    return replace(series, **coarse, passband=0.4, noise_bandwidth=1.0), index


def _good(load: Loader, pulsar: Pulsar) -> tuple[CorrectedSeries, Pulsar, float]:
    series = load()
    series = series.select(~series.gaps) if series.gaps.any() else series
    model = Pulsar.remembered(series.par) if series.par else pulsar
    series, centre = _turn(series, model) if len(series.times) else (series, 0.0)
    return series, model, centre


def _part(load: Loader, segment: int, pulsar: Pulsar) -> _Part | None:
    series, model, centre = _good(load, pulsar)
    if not len(series.times) or not has_enough_data(coarse := _minutes(series)[0]):
        return None
    weighted = noise.weigh_beside_peak(coarse)
    vector = project(weighted, model, "exact", 0, segment)
    reach = max(0.0, held_width(series) - abs(centre))
    return _Part(load, weighted.series.times, weighted.weights, vector, reach)


def transform(turns: np.ndarray, values: np.ndarray, half: int) -> np.ndarray:
    """Σ values exp(−2πj k turns), for k from −half to half."""
    import finufft

    options: Record = {"eps": 1e-5, "isign": -1, "nthreads": 1, "upsampfac": 1.25}
    return finufft.nufft1d1(
        2 * np.pi * turns, np.ascontiguousarray(values), 2 * half + 1, **options
    )


def _spectrum(
    part: _Part, u: Callable[[np.ndarray], np.ndarray], band: Band, pulsar: Pulsar
) -> Spectrum:
    series, _, centre = _good(part.load, pulsar)
    coarse, index = _minutes(series)
    weights = np.zeros(len(coarse.times))
    weights[np.searchsorted(coarse.times, part.times)] = part.weights
    weights = (weights / np.bincount(index))[index]
    power = weights * np.abs(series.data) ** 2
    loud, vector = power > OUTLIER / np.log(2) * np.median(power[weights > 0]), part.vector
    if (share := loud.mean()) > _MOST_OUTLIERS:
        said = (
            f"{pulsar.name} in {series.detector}: {share:.1%} of the samples are left out as too "
            "loud. If a signal made them so, its amplitude comes out too low."
        )
        vector = replace(
            vector, flags=(*vector.flags, "non_gaussian"), warnings=(*vector.warnings, said)
        )
    weights[loud] = 0
    half = int(band.reach * band.period)
    values = transform(u(series.times) / band.period, weights * series.data, half)
    near = min(half, int(0.3 / MINUTE * band.period))
    window = np.abs(transform(u(part.times) / band.period, part.weights + 0j, near)) ** 2
    oversampling = band.period / (part.vector.t_weighted or part.vector.t_eff)
    places, levels = noise.levels(np.abs(values) ** 2 / weights.sum(), window, oversampling)
    frequency = np.arange(-half, half + 1) / band.period
    nodes = np.union1d((places - half) / band.period, np.linspace(-band.reach, band.reach, 33))
    levels = np.interp(nodes, (places - half) / band.period, levels)
    # Heterodyned files hold plain means, which weaken a signal that is off their own frequency.
    gains = np.sinc((nodes - centre) * series.dt * (series.noise_bandwidth == 1))
    values *= np.interp(frequency, nodes, gains / levels)
    scales = gains**2 / levels * weights.sum() / part.weights.sum()
    return Spectrum(
        values.astype(np.complex64),
        nodes,
        scales,
        part.times,
        u(part.times),
        part.weights,
        vector,
    )


def _band(parts: Sequence[_Part], pulsar: Pulsar) -> Band:
    model = Pulsar.remembered(parts[0].vector.par)
    delays = [emission.delay(model, p.vector.detector, p.times[0], p.times[-1]) for p in parts]
    ends = [
        p.times[[0, -1]] + delay(p.times[[0, -1]]) for p, delay in zip(parts, delays, strict=True)
    ]
    reference = float(round((np.min(ends) + np.max(ends)) / 2))
    span = float(np.ceil(np.ptp(ends)) + 2 * max(MINUTE, *(np.diff(p.times).min() for p in parts)))
    reach = min(part.reach for part in parts)
    if 2 * reach * PADDING * span > _MAX_BINS:
        raise InputError(
            f"{pulsar.name}: {2 * reach:.3g} Hz over {span / 86400:.0f} days is over the limit of "
            f"{_MAX_BINS:,} frequencies. Narrow the search, or split it with glitches.epochs."
        )
    band = Band(reference, span, reach, ())
    spectra = [
        _spectrum(part, partial(_since, delay, reference), band, model)
        for part, delay in zip(parts, delays, strict=True)
    ]
    return replace(band, spectra=tuple(spectra))


def _since(
    delay: Callable[[np.ndarray], np.ndarray], reference: float, times: np.ndarray
) -> np.ndarray:
    return (times - reference) + delay(times)


def make_bands(pulsar: Pulsar, series: Iterable[tuple[int, Loader]]) -> list[Band]:
    """A band for each coherent segment, in order of time.

    Each series comes with the number of its inter-glitch segment, and as a function that gives it,
    so that only one need be in memory.
    """
    found = (_part(load, segment, pulsar) for segment, load in series)
    parts = {part.vector: part for part in found if part}
    if not parts:
        raise NoData(f"{pulsar.name}: too little data to measure the noise. Add data.")
    groups = coherent_groups(Network(parts).vectors)
    bands = [_band([parts[vector] for vector in group], pulsar) for group in groups]
    return sorted(bands, key=lambda band: band.reference)


def grid_of(band: Band, offsets: Offsets) -> Grid:
    """The templates of a search, once the band is known to hold them."""
    grid = Grid(band.span, offsets.widths(band.pulsar, band.harmonic, band.reference))
    require_width(grid, band.reach, band.pulsar.name)
    return grid
