"""Short Fourier transforms, read through LAL and turned back into a band in time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from py5vec.errors import InputError, NoData, warn
from py5vec.loaders import converted_sfts, transforms, windows
from py5vec.loaders.lal_io import lal_reading
from py5vec.loaders.request import Request
from py5vec.loaders.transforms import Transform
from py5vec.loaders.windows import Window
from py5vec.model import intervals
from py5vec.model.detectors import require_detector
from py5vec.model.left_out import LeftOut
from py5vec.model.series import BandSeries

# A checksum covers an SFT's whole band, so it is verified only where that is cheap.
CHECKSUM_BINS = 2**16
# Headers before this version have no place for a window.
FIRST_VERSION_WITH_WINDOW = 3
# LAL rounds a band's lower edge down to a bin and the upper, which it omits, up. Edges are moved
# inwards by this fraction of a bin, so that an error of rounding adds no bin.
INWARDS = 0.1


@dataclass(frozen=True)
class _Listing:
    """One file's headers."""

    path: Path
    length: float
    bins: range  # the true ones
    label_excess: int  # by how many bins the file's own labels are higher
    is_converted: bool  # from SFDB files
    windows: dict[float, Window]  # by the start time of each SFT


def read(paths: Sequence[Path], request: Request) -> Iterator[BandSeries]:
    listings = [_list(path, request) for path in paths]

    def read_length(length: float) -> Iterator[BandSeries]:
        return _read([one for one in listings if one.length == length], request)

    yield from transforms.each_length([listing.length for listing in listings], read_length)


def _read(listings: Sequence[_Listing], request: Request) -> Iterator[BandSeries]:
    """Files of one length of SFT."""
    length = listings[0].length
    starts = [start for listing in listings for start in listing.windows]
    low, high = request.band(min(starts), max(starts) + length)
    wanted = transforms.bins_around(low, high, length)
    useful = [listing for listing in listings if transforms.overlap(listing.bins, wanted)]
    if not useful:
        raise transforms.missing_band(listings[0].path, "SFTs", (low, high), request)
    label = transforms.label_of([one.path for one in useful], "SFT")
    _warn_of_conversion(useful, label)
    loaded, damaged = _load(useful, wanted)
    series = transforms.to_series(loaded, wanted, length, request, label)
    if not damaged:
        yield from series
        return
    if not any(np.isfinite(one.spectrum).any() for one in loaded):
        raise NoData(f"{label}: all {len(loaded)} SFTs are NaN or infinite. Make them again.")
    times = intervals.merge([(start, start + length) for start in damaged])
    damage = LeftOut(times, f"{len(damaged)} of {len(loaded)} SFTs in {label}")
    for one in series:  # each has it, since a search may use only some of them
        yield replace(one, left_out=(*one.left_out, damage))


def _warn_of_conversion(listings: Sequence[_Listing], label: str) -> None:
    converted = [listing for listing in listings if listing.is_converted]
    if any(listing.label_excess for listing in converted):
        warn(
            f"{label}: converted from SFDB files with an --fmin between two bins, which labels "
            "every frequency one bin too high. The true frequencies are used."
        )
    if any(windows.HANN in listing.windows.values() for listing in converted):
        warn(
            f"{label}: converted from SFDB files with a Hann window. If the Rome group's program "
            "wrote those, every amplitude is 6% too high. Give the SFDB files themselves."
        )


def _list(path: Path, request: Request) -> _Listing:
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
            named = Window(entry.window_type, entry.window_param)
            window = _window(named, entry.version, request.window, path, is_converted)
            by_start[float(entry.header.epoch)] = window
    bins = range(labelled.start - excess, labelled.stop - excess)
    return _Listing(path, length, bins, excess, is_converted, by_start)


def _label_excess(comments: set[str], labelled: range, length: float, path: Path) -> int:
    excesses = {converted_sfts.label_excess(text, labelled, length, path) for text in comments}
    if len(excesses) > 1:
        raise InputError(
            f"{path}: joins SFTs whose frequencies were shifted in a conversion from SFDB files "
            "with others that were not. Give them as separate files."
        )
    return excesses.pop()


def _window(
    named: Window, version: int, option: str | None, path: Path, is_converted: bool
) -> Window:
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


def _load(listings: Sequence[_Listing], wanted: range) -> tuple[list[Transform], set[float]]:
    """The wanted bins at each start time, and the start times at which some are not finite.
    Adjacent bands join."""
    import lalpulsar

    loaded: dict[float, Transform] = {}
    damaged = set()
    blank = transforms.blank_spectrum(wanted)
    for listing in listings:
        bins = transforms.overlap(listing.bins, wanted)
        low = (bins.start + listing.label_excess + INWARDS) / listing.length
        high = (bins.stop + listing.label_excess - INWARDS) / listing.length
        with lal_reading(listing.path, "an SFT file") as name:
            catalogue = lalpulsar.SFTdataFind(name, None)
            if len(listing.bins) <= CHECKSUM_BINS and not lalpulsar.CheckCRCSFTCatalog(catalogue):
                raise ValueError("its checksum is wrong")
            sfts = lalpulsar.LoadSFTs(catalogue, low, high)
            # The format gives all the SFTs of a file the same bins.
            first = sfts.data[0]
            first_bin = round(first.f0 * listing.length) - listing.label_excess
            own = transforms.overlap(range(first_bin, first_bin + first.data.length), wanted)
            in_sft = slice(own.start - first_bin, own.stop - first_bin)
            in_spectrum = slice(own.start - wanted.start, own.stop - wanted.start)
            for sft in sfts.data:
                start = float(sft.epoch)
                if start not in loaded:
                    window = listing.windows[start]
                    loaded[start] = Transform(listing.path, start, window, blank.copy())
                values = sft.data.data[in_sft]
                loaded[start].spectrum[in_spectrum] = values
                if not np.isfinite(values).all():
                    damaged.add(start)
    return list(loaded.values()), damaged
