"""The search of one range of windows, over offsets in frequency and spin-down."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from py5vec.errors import InputError
from py5vec.model.times import SIDEREAL_DAY
from py5vec.scan.grid import Grid, grid_of
from py5vec.scan.noise.maxima import Maxima
from py5vec.searches.transient import bursts
from py5vec.searches.transient.at_offsets import AtOffsets, as_gps, as_u
from py5vec.searches.transient.scan import WindowScan, kept_shares
from py5vec.searches.transient.sources import FittedWindows, OverOffsets, SearchedWindows
from py5vec.searches.transient.windows import Windows
from py5vec.spectra.band import Band, Slice
from py5vec.spectra.simulated import GaussianNoise

MAX_TEMPLATES = 3e10  # about ten minutes
_MAX_SAMPLES = 2**21  # of the band, which fill the memory that a job asks for
_LIGHT_TIME = 1200.0  # seconds, more than a time of emission can differ from that of arrival
_EDGE_BINS = 16  # of the shortest window, beyond the range, so that its edges stay sharp
_NODES = 257  # frequencies at which the weight is taken, besides the spectra's own
_PLACES = 500  # between the templates, at which the loss of 2F is found

# Noise is searched in a narrow band, which still holds a signal's whole peak.
_NOISE_SIDEREAL_LINES = 2.5  # on each side
_NOISE_BINS = 2  # of the shortest window, on each side
_NOISE_SPIN_DOWNS = 8  # steps of the longest window, on each side
_NOISE_EDGE_BINS = 12  # as `_EDGE_BINS`; fewer will do, since the noise is drawn without blur
_NOISE_PADDING = 1.3  # of its band, so that the two ends do not wrap into each other
_WORK = 3e8  # templates to simulate, which take some seconds
_OVERHEAD = 3e5  # of one search, as so many templates
_FEWEST_DRAWS, _MOST_DRAWS = 200, 1000  # which fix a p-value of 0.1 to 20% and to 10%
_TAIL_POWER = 3.0  # of `Maxima`: one for 2F, and two for the windows and offsets between templates


def search_off_model(
    bands: Sequence[Band], offsets: Mapping[str, float], windows: Windows, rng: np.random.Generator
) -> list[SearchedWindows]:
    """Offsets hold only between glitches, so each segment has its own part of the range.

    They do not hold from one timing model to the next either. In a model whose data begin after
    the range, what is left of any of its windows is searched as one that starts with those data.
    """
    offsets = {**offsets, "second_spin_down": 0}
    found = []
    previous_end, models = -np.inf, set[str]()
    for band in bands:
        start = band.reference - band.span / 2
        end = band.reference + band.span / 2
        first = max(windows.first, min(previous_end, start))
        last = windows.last if band is bands[-1] else min(windows.last, end - windows.block)
        is_of_a_new_model = bool(models) and band.vectors[0].model not in models
        if is_of_a_new_model and windows.last < start < windows.last + windows.longest:
            first = last = start
        previous_end = end
        models.add(band.vectors[0].model)
        if first <= last and start < last + windows.longest:
            own = replace(windows, first=first, last=last, end=min(windows.end, end + _LIGHT_TIME))
            if searched := _search_band(band, grid_of(band, offsets), own, rng):
                found.append(searched)
    return found


def _search_band(
    band: Band, grid: Grid, windows: Windows, rng: np.random.Generator
) -> SearchedWindows | None:
    """None if no window has data."""
    in_u = in_bands_time(band, windows)
    margin = 2 * grid.drift + band.margin + _EDGE_BINS / windows.shortest
    count = samples_for(band, grid.widths[0] + margin)
    scan = WindowScan(band, in_u, count, *grid.widths[:2]) if count <= _MAX_SAMPLES else None
    if scan is None or scan.templates > MAX_TEMPLATES:
        raise InputError(
            f"{band.pulsar.name}: transients over so many offsets are beyond the limits of "
            f"{MAX_TEMPLATES:.0e} templates and {_MAX_SAMPLES:,} frequencies. Narrow the band."
        )
    if not scan.templates:
        return None
    frequencies = _frequencies(band, grid)
    weights = _weight(band, frequencies)
    peak = scan.loudest(Slice(band, 0, count).streams, (frequencies, weights / _weight(band, 0.0)))
    window = replace(peak.window, start=float(as_gps(band, np.array(peak.window.start))))

    noisy = bursts.noisy_band(band)
    source = AtOffsets(band, noisy, grid, peak.offsets).refined(window)
    fit = FittedWindows.of(source, windows)
    if not fit.map.has_data.any():
        return None
    noise = _loudest_in_noise(band, noisy, grid, in_u, count, scan.templates, rng)
    # A limit is to hold for all the offsets, so its injections are put where the noise is worst.
    at_worst = weights.min() / _weight(band, source.offsets[0])
    kept = at_worst * kept_shares(windows, _PLACES, rng)
    on_model = FittedWindows.of(replace(source, offsets=np.zeros(3)), windows).map
    over_offsets = OverOffsets(grid.widths, peak.templates, kept, on_model)
    return SearchedWindows(fit, peak.two_f, noise, band.vectors, over_offsets)


def in_bands_time(band: Band, windows: Windows) -> Windows:
    """With times u in place of GPS times."""
    shift = float(as_u(band, np.array(windows.first))) - windows.first
    return replace(
        windows, first=windows.first + shift, last=windows.last + shift, end=windows.end + shift
    )


def samples_for(band: Band, half_width: float) -> int:
    """An even number of samples that holds so many Hz on each side, and is quick to transform."""
    return 2 * fft.next_fast_len(int(half_width * band.period) + 1)


def _frequencies(band: Band, grid: Grid) -> np.ndarray:
    """Across all that the templates reach, with every place where the noise level changes."""
    reach = grid.widths[0] + grid.drift
    nodes = np.concatenate([spectrum.nodes for spectrum in band.spectra])
    return np.union1d(np.linspace(-reach, reach, _NODES), nodes[np.abs(nodes) < reach])


def _weight(band: Band, frequency: np.ndarray | float) -> np.ndarray:
    plus, _, cross = band.M(frequency)
    return plus + cross


def _loudest_in_noise(
    band: Band,
    noisy: Band,
    grid: Grid,
    windows: Windows,
    count: int,
    templates: int,
    rng: np.random.Generator,
) -> Maxima:
    """Noise is searched over a small part of the offsets. The whole search, of `count` samples and
    so many `templates`, counts as independent copies of that part."""
    frequency, spin_down, _ = grid.widths
    needed = max(_NOISE_SIDEREAL_LINES / SIDEREAL_DAY, _NOISE_BINS / windows.shortest)
    shrunk = needed / frequency if needed < frequency else 1.0
    longest = min(band.span, windows.durations[-1])
    spin_down = min(spin_down, _NOISE_SPIN_DOWNS / longest**2)
    reach = shrunk * (frequency + spin_down * band.span / 2)
    half_width = max(_NOISE_PADDING * reach, _NOISE_EDGE_BINS / windows.shortest)
    count = min(count, samples_for(band, half_width))
    part = WindowScan(band, windows, count, frequency, spin_down, shrunk)

    noise = GaussianNoise(noisy.blocks_of_M(part.edges))
    draws = int(np.clip(_WORK / (part.templates + _OVERHEAD), _FEWEST_DRAWS, _MOST_DRAWS))
    peaks = [part.loudest(noise.draw(rng)).two_f for _ in range(draws)]
    return Maxima(np.array(peaks), max(1.0, templates / part.templates), _TAIL_POWER)
