"""Short Fourier transforms, read through LAL and turned back into a band in time."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np

from py5vec.errors import InputError, NoData
from py5vec.loaders.lal_io import lal_reading
from py5vec.loaders.request import Request
from py5vec.model.detectors import require_detector
from py5vec.model.series import BandSeries
from py5vec.model.times import DAY

log = logging.getLogger(__name__)

Window = tuple[str, float]
# A line spills 1 / (π² n) of its power beyond n bins, so this margin costs it under 0.05%.
MARGIN_BINS = 256
# Dividing by less of a window than this would amplify what the band's edges cut off.
WINDOW_FLOOR = 0.05
# A checksum covers an SFT's whole band, so it is verified only where that is cheap.
CHECKSUM_BINS = 2**16
BLOCK = 16 * DAY


@dataclass(frozen=True)
class _Listing:
    """One file's headers."""

    path: Path
    length: float
    bins: range
    windows: dict[float, Window]  # by the start time of each SFT


def read(paths: Sequence[Path], request: Request) -> Iterator[BandSeries]:
    listings = [_list(path, request) for path in paths]
    absent, lengths = [], list(dict.fromkeys(listing.length for listing in listings))
    for length in lengths:
        try:
            yield from _read([one for one in listings if one.length == length], length, request)
        except NoData as fault:
            absent.append(fault)
    if len(absent) == len(lengths):
        raise absent[0]
    for reason in absent:
        log.warning(str(reason))


def _read(listings: Sequence[_Listing], length: float, request: Request) -> Iterator[BandSeries]:
    starts = [start for listing in listings for start in listing.windows]
    low, high = request.band(min(starts), max(starts) + length)
    margin = max(MARGIN_BINS, math.ceil(0.05 * length))
    wanted = range(max(0, int(low * length) - margin), int(high * length) + margin)
    useful = [listing for listing in listings if _overlap(listing.bins, wanted)]
    if not useful:
        raise NoData(
            f"{listings[0].path}: the SFTs do not have the band of {request.pulsar.name}, "
            f"{low:.3f} to {high:.3f} Hz. Add SFTs of that band."
        )
    windows = {start: window for listing in useful for start, window in listing.windows.items()}
    spectra = _load(useful, wanted)
    label = f"{useful[0].path}" + (f" and {len(useful) - 1} more SFT files" if useful[1:] else "")

    def block_of(start: float) -> tuple[float, float, range]:
        return start // BLOCK, start % 1, _longest_run(spectra[start], wanted)

    for (_, _, bins), members in groupby(sorted(spectra), block_of):
        cut = slice(bins.start - wanted.start, bins.stop - wanted.start)
        block = {start: spectra[start][cut] for start in members}
        if bins:
            yield _to_time(block, windows, bins, length, request.detector, label)


def _overlap(a: range, b: range) -> range:
    return range(max(a.start, b.start), min(a.stop, b.stop))


def _longest_run(spectrum: np.ndarray, wanted: range) -> range:
    holes = np.flatnonzero(~np.isfinite(np.concatenate([[np.nan], spectrum, [np.nan]])))
    best = int(np.argmax(np.diff(holes)))
    return wanted[holes[best] : holes[best + 1] - 1]


def _list(path: Path, request: Request) -> _Listing:
    import lalpulsar

    with lal_reading(path, "an SFT file") as name:
        catalogue = lalpulsar.SFTdataFind(name, None)
        entries = catalogue.data
        first = entries[0]
        require_detector(first.header.name, request.detector, path)
        length = round(1 / first.header.deltaF, 6)
        low = round(first.header.f0 * length)
        windows = {
            float(entry.header.epoch): _window(
                (entry.window_type, entry.window_param), entry.version, request.window, path
            )
            for entry in entries
        }
        return _Listing(path, length, range(low, low + first.numBins), windows)


def _window(named: Window, version: int, option: str | None, path: Path) -> Window:
    if option is not None:
        kind, _, parameter = option.partition(":")
        given = (kind, float(parameter or 0))
        if named[0] != "unknown" and (named[0] != kind or abs(named[1] - given[1]) > 2e-4):
            raise InputError(
                f"{path}: its header names the window {named[0]} {named[1]:g}, but `window` is "
                f"{option}. Remove the option."
            )
        return given
    if named[0] in ("rectangular", "hann", "tukey") or (named[0] == "unknown" and version < 3):
        return named
    raise InputError(
        f"{path}: the window '{named[0]}' cannot be undone. If you know it to be rectangular, "
        "hann or tukey:BETA, say so with the option `window`; otherwise make the SFTs again."
    )


def _load(listings: Sequence[_Listing], wanted: range) -> dict[float, np.ndarray]:
    """The wanted bins at each start time, NaN where no file has them. Adjacent bands join."""
    import lalpulsar

    spectra: dict[float, np.ndarray] = {}
    for listing in listings:
        bins = _overlap(listing.bins, wanted)
        with lal_reading(listing.path, "an SFT file") as name:
            catalogue = lalpulsar.SFTdataFind(name, None)
            if len(listing.bins) <= CHECKSUM_BINS and not lalpulsar.CheckCRCSFTCatalog(catalogue):
                raise ValueError("its checksum is wrong")
            # LAL rounds the lower frequency down to a bin and the upper, which it omits, up.
            edges = (bins.start + 0.1) / listing.length, (bins.stop - 0.1) / listing.length
            loaded = lalpulsar.LoadSFTs(catalogue, *edges)
            for sft in loaded.data:
                have = round(sft.f0 * listing.length) + np.arange(sft.data.length) - wanted.start
                inside = (have >= 0) & (have < len(wanted))
                blank = np.full(len(wanted), np.nan, dtype=np.complex64)
                spectra.setdefault(float(sft.epoch), blank)[have[inside]] = sft.data.data[inside]
    return spectra


@cache
def _taper(window: Window, count: int) -> tuple[np.ndarray, float]:
    """The window at each sample, and its root mean square, by which LAL divides an SFT."""
    import lal

    if window[0] in ("rectangular", "unknown"):
        return np.ones(count), 1.0
    fine = lal.CreateNamedREAL8Window(*window, 64 * count + 1).data.data.copy()
    return fine[:-1:64], float(np.sqrt(np.mean(fine**2)))


def _to_time(
    spectra: dict[float, np.ndarray],
    windows: dict[float, Window],
    bins: range,
    length: float,
    detector: str,
    label: str,
) -> BandSeries:
    """Where SFTs overlap, each sample comes from the SFT whose middle is nearest."""
    # A whole number of samples a second puts SFTs that start on any second on one grid.
    rate = math.ceil(len(bins) / length)
    count, origin, frequency = round(rate * length), min(spectra), bins.start / length
    if abs(count - rate * length) > 1e-6:
        raise InputError(f"{label}: SFTs of {length} s. Use a whole number of seconds.")
    data = np.zeros(round((max(spectra) - origin) * rate) + count, dtype=complex)
    centrality, best = 1 - np.abs(np.arange(count) / count - 0.5), np.zeros(len(data))
    profile = []
    for start, spectrum in spectra.items():
        turn = np.exp(-2j * np.pi * (frequency * (start - origin) % 1))
        samples = np.fft.ifft(spectrum.astype(complex), count) * (rate * turn)
        if windows[start][0] == "unknown" and samples.any():
            profile.append(np.abs(samples) / np.mean(np.abs(samples)))
        taper, rms = _taper(windows[start], count)
        place = slice(first := round((start - origin) * rate), first + count)
        better = (centrality > best[place]) & (taper >= WINDOW_FLOOR) & samples.any()
        data[place][better] = samples[better] * rms / taper[better]
        best[place][better] = centrality[better]
    if profile:
        _require_untapered(np.mean(profile, axis=0), label)
    return BandSeries(
        detector=detector,
        data=data,
        start=origin,
        dt=1 / rate,
        frequency=frequency,
        band=(frequency, bins.stop / length),
        source=label,
    )


def _require_untapered(amplitude: np.ndarray, label: str) -> None:
    """Version 2 SFTs do not name their window, but a taper shows in the data."""
    edge = max(1, len(amplitude) // 50)
    if np.mean([amplitude[:edge], amplitude[-edge:]]) < 0.7:
        raise InputError(
            f"{label}: the window is 'unknown', and the data fade at each SFT's ends. "
            "Name the window with the option `window`: hann or tukey:BETA."
        )
    log.warning(f"{label}: the SFTs name no window and show no taper, so rectangular is taken.")
