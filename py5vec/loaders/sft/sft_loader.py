"""Short Fourier transforms, read through LAL and turned back into a band in time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError, NoData, warn
from py5vec.loaders.gates.gate_search import BinReader
from py5vec.loaders.lal_io import lal_reading
from py5vec.loaders.request import Request
from py5vec.loaders.sft import converted_sfts, transforms, windows
from py5vec.loaders.sft.short_transform import Transform, blank_spectrum, overlap, place_in
from py5vec.loaders.sft.windows import SftWindow
from py5vec.model import intervals
from py5vec.model.detectors import require_detector
from py5vec.model.left_out import LeftOut
from py5vec.model.series import BandSeries
from py5vec.textfile import read_bytes

# A checksum covers an SFT's whole band, so it is verified only where that is cheap.
CHECKSUM_BINS = 2**16
# Headers before this version have no place for a window.
FIRST_VERSION_WITH_WINDOW = 3
# LAL rounds a band's lower edge down to a bin and the upper, which it omits, up. Edges are moved
# inwards by this fraction of a bin, so that an error of rounding adds no bin.
INWARDS = 0.1
_HEAD_BYTES = 8192  # of a file, which hold its first SFT's comment
_SAME_START = 1e-3  # seconds, which is far beyond the rounding of a GPS time


@dataclass(frozen=True)
class _SftHeaders:
    """One file's headers."""

    path: Path
    length: float
    bins: range  # the true ones
    label_excess: int  # by how many bins the file's own labels are higher
    is_converted: bool  # from SFDB files
    is_called_gated: bool
    windows: dict[float, SftWindow]  # by the start time of each SFT


def read(paths: Sequence[Path], request: Request) -> Iterator[BandSeries]:
    listings = [_list(path, request) for path in paths]

    def read_length(length: float) -> Iterator[BandSeries]:
        return _read([one for one in listings if one.length == length], request)

    yield from transforms.each_length([listing.length for listing in listings], read_length)


def _read(listings: Sequence[_SftHeaders], request: Request) -> Iterator[BandSeries]:
    """Files of one length of SFT."""
    length = listings[0].length
    starts = [start for listing in listings for start in listing.windows]
    low, high = request.band(min(starts), max(starts) + length)
    wanted = transforms.bins_around(low, high, length)
    useful = [listing for listing in listings if overlap(listing.bins, wanted)]
    if not useful:
        raise transforms.missing_band(listings[0].path, "SFTs", (low, high), request)
    label = transforms.label_of([one.path for one in useful], "SFT")
    _warn_of_conversion(useful, label)
    loaded, damaged = _load(useful, wanted)
    series = transforms.to_series(loaded, wanted, length, request, label, _bin_reader(listings))
    if not damaged:
        yield from series
        return
    if not any(np.isfinite(one.spectrum).any() for one in loaded):
        raise NoData(f"{label}: all {len(loaded)} SFTs are NaN or infinite. Make them again.")
    times = intervals.merge([(start, start + length) for start in damaged])
    damage = LeftOut(times, f"{len(damaged)} of {len(loaded)} SFTs in {label}")
    for one in series:  # each has it, since a search may use only some of them
        yield replace(one, left_out=(*one.left_out, damage))


def _warn_of_conversion(listings: Sequence[_SftHeaders], label: str) -> None:
    converted = [listing for listing in listings if listing.is_converted]
    if any(listing.label_excess for listing in converted):
        warn(
            f"{label}: converted from SFDB files with an --fmin between two bins, which labels "
            "every frequency one bin too high. The true frequencies are used."
        )
    for window in {window for listing in converted for window in listing.windows.values()}:
        if (excess := converted_sfts.amplitude_excess(window) - 1) != 0:
            warn(
                f"{label}: converted from SFDB files with the window {window}, for which the Rome "
                f"group's program makes amplitudes {abs(excess):.0%} too "
                f"{'high' if excess > 0 else 'low'}. That is undone."
            )


def was_misread(paths: Sequence[Path], request: Request) -> bool:
    """By releases that missed gates, and the wrong scale of some converted SFTs. This goes by what
    the first file says of itself."""
    head = read_bytes(paths[0], _HEAD_BYTES).decode("ascii", "ignore")
    if converted_sfts.is_converted(head) and request.window is not None:
        window = windows.from_option(request.window, windows.UNKNOWN, paths[0])
        if window in windows.ROME_NORMALISATIONS:
            return True
    return transforms.names_gating(paths[0].name) or transforms.names_gating(head)


def _list(path: Path, request: Request) -> _SftHeaders:
    import lalpulsar

    with lal_reading(path, "an SFT file") as name:
        catalogue = lalpulsar.SFTdataFind(name, None)
        entries = catalogue.data
        first = entries[0]
        require_detector(first.header.name, request.detector, path)
        length = round(1 / first.header.deltaF, 6)
        low = round(first.header.f0 * length)
        labelled = range(low, low + first.numBins)
        comments = {entry.comment or "" for entry in entries}
        excess = _label_excess(comments, labelled, length, path)
        is_converted = any(map(converted_sfts.is_converted, comments))
        by_start = {}
        for entry in entries:
            named = SftWindow(entry.window_type, entry.window_param)
            window = _window(named, entry.version, request.window, path, is_converted)
            by_start[float(entry.header.epoch)] = window
    bins = range(labelled.start - excess, labelled.stop - excess)
    is_called_gated = any(map(transforms.names_gating, (path.name, *comments)))
    return _SftHeaders(path, length, bins, excess, is_converted, is_called_gated, by_start)


def _label_excess(comments: set[str], labelled: range, length: float, path: Path) -> int:
    excesses = {converted_sfts.label_excess(text, labelled, length, path) for text in comments}
    if len(excesses) > 1:
        raise InputError(
            f"{path}: joins SFTs whose frequencies were shifted in a conversion from SFDB files "
            "with others that were not. Give them as separate files."
        )
    return excesses.pop()


def _window(
    named: SftWindow, version: int, option: str | None, path: Path, is_converted: bool
) -> SftWindow:
    if option is not None:
        return windows.from_option(option, named, path)
    if named.kind in windows.REMOVABLE_KINDS:
        return named
    if named.kind == windows.UNKNOWN.kind and version < FIRST_VERSION_WITH_WINDOW:
        return named
    if is_converted:
        raise InputError(
            f"{path}: the window is 'unknown', since the conversion from SFDB files loses it. Give "
            "the SFDB files themselves, or name it with the option `window`: usually tukey:0.5."
        )
    raise InputError(
        f"{path}: the window '{named.kind}' cannot be undone. If you know it to be rectangular, "
        "hann or tukey:BETA, say so with the option `window`; otherwise make the SFTs again."
    )


def _load(listings: Sequence[_SftHeaders], wanted: range) -> tuple[list[Transform], set[float]]:
    """The wanted bins at each start time, and the start times at which some are not finite.
    Adjacent bands join."""
    import lalpulsar

    loaded: dict[float, Transform] = {}
    damaged = set()
    blank = blank_spectrum(wanted)
    for listing in listings:
        with lal_reading(listing.path, "an SFT file") as name:
            catalogue = lalpulsar.SFTdataFind(name, None)
            if len(listing.bins) <= CHECKSUM_BINS and not lalpulsar.CheckCRCSFTCatalog(catalogue):
                raise ValueError("its checksum is wrong")
            for start, place, values in _bins_of(catalogue, listing, wanted):
                if start not in loaded:
                    window = listing.windows[start]
                    loaded[start] = Transform(
                        listing.path,
                        start,
                        window,
                        blank.copy(),
                        is_called_gated=listing.is_called_gated,
                    )
                if listing.is_converted:
                    values = values / converted_sfts.amplitude_excess(listing.windows[start])
                loaded[start].spectrum[place] = values
                if not np.isfinite(values).all():
                    damaged.add(start)
    return list(loaded.values()), damaged


def _bins_of(
    catalogue: Any, listing: _SftHeaders, wanted: range
) -> Iterator[tuple[float, slice, np.ndarray]]:
    """For each SFT in LAL's catalogue of a file: its start, and the place and the values of those
    `wanted` bins that it has."""
    import lalpulsar

    bins = overlap(listing.bins, wanted)
    low = (bins.start + listing.label_excess + INWARDS) / listing.length
    high = (bins.stop + listing.label_excess - INWARDS) / listing.length
    sfts = lalpulsar.LoadSFTs(catalogue, low, high)
    # The format gives all the SFTs of a file the same bins.
    first = sfts.data[0]
    first_bin = round(first.f0 * listing.length) - listing.label_excess
    loaded = range(first_bin, first_bin + first.data.length)
    own = overlap(loaded, wanted)
    in_sft, place = place_in(loaded, own), place_in(wanted, own)
    for sft in sfts.data:
        yield float(sft.epoch), place, sft.data.data[in_sft]


def _bin_reader(listings: Sequence[_SftHeaders]) -> BinReader:
    import lalpulsar

    by_start: dict[float, list[_SftHeaders]] = {}
    for listing in listings:
        for start in listing.windows:
            by_start.setdefault(start, []).append(listing)
    catalogue_of = cache(lambda name: lalpulsar.SFTdataFind(name, None))

    def read_bins(start: float, wanted: range) -> np.ndarray:
        spectrum = blank_spectrum(wanted)
        for listing in (one for one in by_start[start] if overlap(one.bins, wanted)):
            with lal_reading(listing.path, "an SFT file") as name:
                near = start - _SAME_START, start + _SAME_START
                one_sft = lalpulsar.ReturnSFTCatalogTimeslice(catalogue_of(name), *near)
                for _, place, values in _bins_of(one_sft, listing, wanted):
                    spectrum[place] = values
        return spectrum

    return read_bins
