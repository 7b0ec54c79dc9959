"""The layout of an SFDB file (`.SFDB09`): a run of records, each a header and a transform.

The fields have the names that they have in LALSuite's reader, SFDBfileIO.c.
"""

import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from py5vec.errors import InputError, reading
from py5vec.model.times import DAY, PLAUSIBLE_GPS

KIND = "an SFDB file"
# Little-endian, and without padding.
HEADER = np.dtype(
    [
        ("marker", "<f8"),
        ("det", "<i4"),
        ("gps_sec", "<i4"),
        ("gps_nsec", "<i4"),
        ("tbase", "<f8"),  # the transform's length in seconds
        ("firstfrind", "<i4"),  # its first bin
        ("nsamples", "<i4"),  # its number of bins
        ("red", "<i4"),  # how much shorter the two short spectra are
        ("typ", "<i4"),
        ("n_flag", "<f4"),
        ("einstein", "<f4"),  # the unit of strain, usually 1e-20
        ("mjdtime", "<f8"),
        ("nfft", "<i4"),
        ("wink", "<i4"),  # the window's number
        ("normd", "<f4"),
        ("normw", "<f4"),  # meant to be 1 / the window's root mean square
        ("frinit", "<f8"),  # the first bin's frequency
        ("tsamplu", "<f8"),  # seconds between the samples that were transformed
        ("deltanu", "<f8"),  # Hz between bins
        ("velocity_and_position", "<f8", 6),
        ("n_zeroes", "<i4"),  # samples that the writer set to zero
        ("sat_howmany", "<f8"),
        ("spare_doubles", "<f8", 3),
        ("spare_floats", "<f4", 3),
        ("lavesp", "<i4"),  # the length of each short spectrum, or 0 in old files
        ("spare_integers", "<i4", 2),
    ]
)
SHORT_SPECTRUM_VALUE = np.dtype("<f4")
BIN = np.dtype("<c8")
DETECTORS = {1: "V1", 2: "H1", 3: "L1", 4: "K1"}
MARKER = 1.0
# Where an SFDB file has the detector's number, an SFT has a GPS time, which is far above this.
DETECTOR_NUMBER_LIMIT = 100
# Real transforms are 1024 to 16384 s long.
PLAUSIBLE_LENGTH = (1.0, DAY)
# A header gives the bins' spacing and the first bin twice. These are the roundings allowed.
SPACING_TOLERANCE = 1e-6
FIRST_BIN_TOLERANCE = 0.01


@dataclass(frozen=True)
class RecordFormat:
    """What all the records of a file have in common."""

    detector: str
    length: float
    bins: range
    wink: int
    unit: float  # einstein × tsamplu, which turns a bin into strain × seconds
    normw: float


@dataclass(frozen=True)
class Record:
    start: float  # GPS
    offset: int  # bytes from the start of the file to the first bin
    zero_seconds: float  # that the writer filled with zeros


@dataclass(frozen=True)
class SfdbHeaders:
    """One file's headers."""

    path: Path
    layout: RecordFormat
    records: list[Record]


def is_sfdb(head: bytes) -> bool:
    """By a file's first bytes. LAL ignores the marker, so a plausible time serves as well."""
    opening = struct.Struct("<dii")
    if len(head) < opening.size:
        return False
    marker, detector, gps = opening.unpack_from(head)
    if not 0 <= detector < DETECTOR_NUMBER_LIMIT:
        return False
    return bool(marker == MARKER or PLAUSIBLE_GPS[0] < gps < PLAUSIBLE_GPS[1])


def list_records(path: Path) -> SfdbHeaders:
    """Read every header, and nothing else."""
    layouts: list[RecordFormat] = []
    records: list[Record] = []
    with reading(path, KIND), path.open("rb", buffering=0) as file:
        size = path.stat().st_size
        while file.tell() < size or not records:
            number = len(records) + 1
            header = _read_header(file, number)
            layouts.append(_layout(header, path))
            if layouts[-1] != layouts[0]:
                raise ValueError(
                    f"record {number} differs from the first in detector, band, window or units"
                )
            offset = file.tell() + _short_spectra_bytes(header)
            end = offset + BIN.itemsize * len(layouts[0].bins)
            if end > size:
                raise ValueError(f"record {number} ends at byte {end:,}, but the file at {size:,}")
            start = int(header["gps_sec"]) + 1e-9 * int(header["gps_nsec"])
            zero_seconds = int(header["n_zeroes"]) * float(header["tsamplu"])
            records.append(Record(start, offset, zero_seconds))
            file.seek(end)
    return SfdbHeaders(path, layouts[0], records)


def read_bins(listing: SfdbHeaders, records: list[Record], bins: range) -> list[np.ndarray]:
    """Those bins of each record, as they are stored."""
    skipped = BIN.itemsize * (bins.start - listing.layout.bins.start)
    spectra = []
    with reading(listing.path, KIND), listing.path.open("rb") as file:
        for record in records:
            file.seek(record.offset + skipped)
            spectrum = np.frombuffer(file.read(BIN.itemsize * len(bins)), BIN, len(bins))
            spectra.append(spectrum)
    return spectra


def _read_header(file: BinaryIO, number: int) -> np.void:
    raw = file.read(HEADER.itemsize)
    if len(raw) < HEADER.itemsize:
        raise ValueError(f"it ends inside the header of record {number}")
    header: np.void = np.frombuffer(raw, HEADER)[0]
    for field, is_sound in _soundness(header).items():
        if not is_sound:
            raise ValueError(f"record {number} has {field} = {header[field]:g}")
    return header


def _soundness(header: np.void) -> dict[str, bool]:
    """For each field that is used, whether it can be true. A NaN fails every comparison."""
    length = float(header["tbase"])
    first_bin = float(header["frinit"]) * length
    return {
        "gps_sec": PLAUSIBLE_GPS[0] < header["gps_sec"] < PLAUSIBLE_GPS[1],
        "gps_nsec": 0 <= header["gps_nsec"] < 1e9,
        "tbase": PLAUSIBLE_LENGTH[0] <= length <= PLAUSIBLE_LENGTH[1],
        "deltanu": abs(float(header["deltanu"]) * length - 1) < SPACING_TOLERANCE,
        "firstfrind": header["firstfrind"] >= 0,
        "frinit": abs(first_bin - header["firstfrind"]) < FIRST_BIN_TOLERANCE,
        "nsamples": header["nsamples"] > 0,
        "lavesp": header["lavesp"] >= 0,
        "red": header["red"] > 0 or header["lavesp"] > 0,
        "einstein": 0 < header["einstein"] < math.inf,
        "tsamplu": 0 < header["tsamplu"] < math.inf,
        "normw": 0 < header["normw"] < math.inf,
    }


def _layout(header: np.void, path: Path) -> RecordFormat:
    if header["det"] not in DETECTORS:
        known = ", ".join(f"{number} ({name})" for number, name in DETECTORS.items())
        raise InputError(
            f"{path}: its detector has the number {header['det']}. Supply SFDB files of {known}."
        )
    first_bin = int(header["firstfrind"])
    return RecordFormat(
        detector=DETECTORS[int(header["det"])],
        length=round(float(header["tbase"]), 6),
        bins=range(first_bin, first_bin + int(header["nsamples"])),
        wink=int(header["wink"]),
        unit=float(header["einstein"]) * float(header["tsamplu"]),
        normw=float(header["normw"]),
    )


def _short_spectra_bytes(header: np.void) -> int:
    """Two estimates of the noise lie between the header and the transform. Neither is used."""
    if header["lavesp"] > 0:
        values = 2 * int(header["lavesp"])
    else:
        values = int(header["red"]) + int(header["nsamples"]) // int(header["red"])
    return SHORT_SPECTRUM_VALUE.itemsize * values
