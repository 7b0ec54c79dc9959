"""The Rome group's Short Fourier transform DataBase, turned back into a band in time."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from py5vec.errors import InputError
from py5vec.loaders.gates.gate_search import BinReader
from py5vec.loaders.request import Contents, Request
from py5vec.loaders.sft import sfdb_file, transforms, windows
from py5vec.loaders.sft.sfdb_file import Record, SfdbHeaders
from py5vec.loaders.sft.short_transform import Transform, blank_spectrum, overlap, place_in
from py5vec.loaders.sft.window_check import require_window
from py5vec.loaders.sft.windows import SftWindow
from py5vec.loaders.units import PLAUSIBLE_STRAIN
from py5vec.model import intervals
from py5vec.model.detectors import require_detector
from py5vec.model.series import BandSeries

# By `wink`, as the Rome group's writer, pss_sfdb.c, applies them.
WINDOWS = {
    0: windows.RECTANGULAR,
    1: windows.HANN,
    2: SftWindow("hamming"),
    3: SftWindow("tukey", 0.1),
    4: SftWindow("blackman"),
    5: SftWindow("tukey", 0.5),
}
# That writer sums `normw` in single precision over millions of samples, so it may be this far out.
NORMW_TOLERANCE = 0.02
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
    if bins := overlap(layout.bins, wanted):
        sample = listing.records[:: math.ceil(len(listing.records) / CHECKED_RECORDS)]
        require_window(_spectra(listing, sample, bins), WINDOWS[layout.wink], str(path))
    band = (layout.bins.start / layout.length, layout.bins.stop / layout.length)
    starts = np.array([record.start for record in listing.records])
    stretches = intervals.merge(np.column_stack([starts, starts + layout.length]))
    return Contents(str(path), band, stretches)


def was_misread(paths: Sequence[Path], _: Request) -> bool:
    """By releases that missed short stretches of zeros. The first file stands for all."""
    records = sfdb_file.list_records(paths[0]).records
    return transforms.names_gating(paths[0].name) or any(one.zero_seconds for one in records)


def _list(path: Path, request: Request) -> SfdbHeaders:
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


def _signal_band(listings: Sequence[SfdbHeaders], request: Request) -> tuple[float, float]:
    starts = [record.start for listing in listings for record in listing.records]
    return request.band(min(starts), max(starts) + listings[0].layout.length)


def _read(listings: Sequence[SfdbHeaders], request: Request) -> Iterator[BandSeries]:
    """Files of one length of transform. Only one block of time is in memory at once."""
    length = listings[0].layout.length
    low, high = _signal_band(listings, request)
    wanted = transforms.bins_around(low, high, length)
    useful = [one for one in listings if overlap(one.layout.bins, wanted)]
    if not useful:
        raise transforms.missing_band(listings[0].path, "SFDB files", (low, high), request)
    label = transforms.label_of([one.path for one in useful], "SFDB")
    read_bins = _bin_reader(listings)
    for block in _blocks(useful, request.segments):
        loaded = _load(block, wanted)
        yield from transforms.to_series(loaded, wanted, length, request, label, read_bins)


def _blocks(listings: Sequence[SfdbHeaders], segments: np.ndarray) -> list[list[SfdbHeaders]]:
    """For each block of time in turn, the files' records that lie in it and touch `segments`."""
    blocks: dict[float, list[SfdbHeaders]] = {}
    for listing in listings:
        records: dict[float, list[Record]] = {}
        for record in listing.records:
            end = record.start + listing.layout.length
            if np.any((segments[:, 0] < end) & (record.start < segments[:, 1])):
                records.setdefault(record.start // transforms.BLOCK, []).append(record)
        for index, own in records.items():
            blocks.setdefault(index, []).append(SfdbHeaders(listing.path, listing.layout, own))
    return [blocks[index] for index in sorted(blocks)]


def _load(listings: Sequence[SfdbHeaders], wanted: range) -> list[Transform]:
    loaded: dict[float, Transform] = {}
    for listing in listings:
        window = WINDOWS[listing.layout.wink]
        bins = overlap(listing.layout.bins, wanted)
        place = place_in(wanted, bins)
        spectra = _spectra(listing, listing.records, bins)
        for record, spectrum in zip(listing.records, spectra, strict=True):
            blank = blank_spectrum(wanted)
            new = Transform(listing.path, record.start, window, blank, record.zero_seconds)
            transform = loaded.setdefault(record.start, new)
            if transform.window != window:
                raise InputError(
                    f"{listing.path}: has the same times as {transform.path}, but another window. "
                    "Leave one of them out."
                )
            transform.spectrum[place] = spectrum
    return list(loaded.values())


def _bin_reader(listings: Sequence[SfdbHeaders]) -> BinReader:
    by_start: dict[float, list[tuple[SfdbHeaders, Record]]] = {}
    for listing in listings:
        for record in listing.records:
            by_start.setdefault(record.start, []).append((listing, record))

    def read_bins(start: float, wanted: range) -> np.ndarray:
        spectrum = blank_spectrum(wanted)
        for listing, record in by_start[start]:
            if bins := overlap(listing.layout.bins, wanted):
                (stored,) = sfdb_file.read_bins(listing, [record], bins)
                spectrum[place_in(wanted, bins)] = listing.layout.unit * stored.astype(complex)
        return spectrum

    return read_bins


def _spectra(listing: SfdbHeaders, records: list[Record], bins: range) -> list[np.ndarray]:
    """Those bins of each record, in an SFT's units."""
    factor = listing.layout.unit * _window_factor(listing)
    stored = sfdb_file.read_bins(listing, records, bins)
    for record, spectrum in zip(records, stored, strict=True):
        if not np.isfinite(spectrum).all():
            raise InputError(
                f"{listing.path}: the record at GPS {record.start:.0f} has NaN or infinite bins. "
                "The file is corrupt: fetch or make it again."
            )
    spectra = [factor * spectrum.astype(complex) for spectrum in stored]
    loudest_strain = max(np.abs(spectrum).max() for spectrum in spectra) / listing.layout.length
    if loudest_strain > PLAUSIBLE_STRAIN[1]:
        raise InputError(
            f"{listing.path}: holds a strain of {loudest_strain:.2g}, which is not plausible. "
            "The file is corrupt, or its unit `einstein` is wrong: fetch or make it again."
        )
    return spectra


def _window_factor(listing: SfdbHeaders) -> float:
    """What makes up for the power that the window took: 1 / its root mean square."""
    layout = listing.layout
    window = WINDOWS[layout.wink]
    exact = windows.normalisation(window)
    for usual in (exact, windows.ROME_NORMALISATIONS.get(window, exact)):
        if math.isclose(layout.normw, usual, rel_tol=NORMW_TOLERANCE):
            return exact
    raise InputError(
        f"{listing.path}: normw is {layout.normw:.4g}, where the window {window} has {exact:.4g}, "
        "so the scale of its strain is not known. Make the file again."
    )
