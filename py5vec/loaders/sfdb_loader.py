"""The Rome group's Short Fourier transform DataBase, turned back into a band in time."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from py5vec.errors import InputError, warn
from py5vec.loaders import sfdb_file, transforms, windows
from py5vec.loaders.request import Contents, Request
from py5vec.loaders.sfdb_file import Listing, Record
from py5vec.loaders.transforms import Transform
from py5vec.loaders.units import PLAUSIBLE_STRAIN
from py5vec.loaders.window_check import require_window
from py5vec.loaders.windows import Window
from py5vec.model import intervals
from py5vec.model.detectors import require_detector
from py5vec.model.series import BandSeries

# By `wink`, as the Rome group's writer, pss_sfdb.c, applies them.
WINDOWS = {
    0: windows.RECTANGULAR,
    1: windows.HANN,
    2: Window("hamming"),
    3: Window("tukey", 0.1),
    4: Window("blackman"),
    5: Window("tukey", 0.5),
}
# That writer stores these as `normw`, though 1 / rms is √(8/3) for Hann and 1.033 for Tukey 0.1.
INEXACT_NORMW = {1: math.sqrt(3), 3: 1.0}
# It sums `normw` in single precision over millions of samples, so it may be this far out.
NORMW_TOLERANCE = 0.02
# Any number of samples gives a window's root mean square, if it resolves the taper.
RMS_SAMPLES = 256
# `py5vec check` judges a file's window by about this many of its records.
CHECKED_RECORDS = 16


def read(paths: Sequence[Path], request: Request) -> Iterator[BandSeries]:
    listings = [_list(path, request) for path in paths]

    def read_length(length: float) -> Iterator[BandSeries]:
        return _read([one for one in listings if one.layout.length == length], request)

    yield from transforms.each_length([one.layout.length for one in listings], read_length)


def contents(path: Path, request: Request) -> Contents:
    """From the headers. A few records' bins around the signal are read, to judge the window."""
    listing = _list(path, request)
    layout = listing.layout
    wanted = transforms.bins_around(*_signal_band([listing], request), layout.length)
    if bins := transforms.overlap(layout.bins, wanted):
        sample = listing.records[:: math.ceil(len(listing.records) / CHECKED_RECORDS)]
        require_window(_spectra(listing, sample, bins), WINDOWS[layout.wink], str(path))
    band = (layout.bins.start / layout.length, layout.bins.stop / layout.length)
    starts = np.array([record.start for record in listing.records])
    stretches = intervals.merge(np.column_stack([starts, starts + layout.length]))
    return Contents(str(path), band, stretches)


def _list(path: Path, request: Request) -> Listing:
    listing = sfdb_file.list_records(path)
    require_detector(listing.layout.detector, request.detector, path)
    wink = listing.layout.wink
    window = WINDOWS.get(wink, windows.UNKNOWN)
    if window.kind not in windows.REMOVABLE_KINDS:
        raise InputError(
            f"{path}: its window, '{window}' (wink = {wink}), cannot be undone. "
            "Make the files again with wink = 5, the usual flat top with cosine edges."
        )
    if request.window is not None:
        windows.from_option(request.window, window, path)
    return listing


def _signal_band(listings: Sequence[Listing], request: Request) -> tuple[float, float]:
    starts = [record.start for listing in listings for record in listing.records]
    return request.band(min(starts), max(starts) + listings[0].layout.length)


def _read(listings: Sequence[Listing], request: Request) -> Iterator[BandSeries]:
    """Files of one length of transform. Only one block of time is in memory at once."""
    length = listings[0].layout.length
    low, high = _signal_band(listings, request)
    wanted = transforms.bins_around(low, high, length)
    useful = [one for one in listings if transforms.overlap(one.layout.bins, wanted)]
    if not useful:
        raise transforms.missing_band(listings[0].path, "SFDB files", (low, high), request)
    label = transforms.label_of([one.path for one in useful], "SFDB")
    for block in _blocks(useful, request.segments):
        yield from transforms.to_series(_load(block, wanted), wanted, length, request, label)


def _blocks(listings: Sequence[Listing], segments: np.ndarray) -> list[list[Listing]]:
    """For each block of time in turn, the files' records that lie in it and touch `segments`."""
    blocks: dict[float, list[Listing]] = {}
    for listing in listings:
        records: dict[float, list[Record]] = {}
        for record in listing.records:
            end = record.start + listing.layout.length
            if np.any((segments[:, 0] < end) & (record.start < segments[:, 1])):
                records.setdefault(record.start // transforms.BLOCK, []).append(record)
        for index, own in records.items():
            blocks.setdefault(index, []).append(Listing(listing.path, listing.layout, own))
    return [blocks[index] for index in sorted(blocks)]


def _load(listings: Sequence[Listing], wanted: range) -> list[Transform]:
    loaded: dict[float, Transform] = {}
    for listing in listings:
        window = WINDOWS[listing.layout.wink]
        bins = transforms.overlap(listing.layout.bins, wanted)
        place = slice(bins.start - wanted.start, bins.stop - wanted.start)
        spectra = _spectra(listing, listing.records, bins)
        for record, spectrum in zip(listing.records, spectra, strict=True):
            blank = transforms.blank_spectrum(wanted)
            new = Transform(listing.path, record.start, window, blank, is_zero_filled=True)
            transform = loaded.setdefault(record.start, new)
            if transform.window != window:
                raise InputError(
                    f"{listing.path}: has the same times as {transform.path}, but another window. "
                    "Leave one of them out."
                )
            transform.spectrum[place] = spectrum
    return list(loaded.values())


def _spectra(listing: Listing, records: list[Record], bins: range) -> list[np.ndarray]:
    """Those bins of each record, in an SFT's units."""
    factor = listing.layout.unit * _window_factor(listing)
    stored = sfdb_file.read_bins(listing, records, bins)
    spectra = [factor * spectrum.astype(complex) for spectrum in stored]
    loudest_strain = max(np.abs(spectrum).max() for spectrum in spectra) / listing.layout.length
    if loudest_strain > PLAUSIBLE_STRAIN[1]:
        raise InputError(
            f"{listing.path}: holds a strain of {loudest_strain:.2g}, which is not plausible. "
            "The file is corrupt, or its unit `einstein` is wrong: fetch or make it again."
        )
    return spectra


def _window_factor(listing: Listing) -> float:
    """What makes up for the power that the window took: 1 / its root mean square."""
    layout = listing.layout
    window = WINDOWS[layout.wink]
    exact = 1 / windows.sampled(window, RMS_SAMPLES)[1]
    for usual in (exact, INEXACT_NORMW.get(layout.wink, exact)):
        if math.isclose(layout.normw, usual, rel_tol=NORMW_TOLERANCE):
            return exact
    warn(
        f"{listing.path}: normw is {layout.normw:.4g}, where the window {window} has {exact:.4g}. "
        "The file's value is used, as LAL does. If it is wrong, so is every amplitude."
    )
    return layout.normw
