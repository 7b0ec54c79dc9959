"""Heterodyned data: cwinpy's HDF5 files, text files, and py5vec's own corrected series."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError, reading, warn
from py5vec.loaders.heterodyned.hetdata_checks import (
    command_line,
    differences,
    identify,
    require_corrections,
    timing_of,
)
from py5vec.loaders.request import Request
from py5vec.loaders.units import strain_scale
from py5vec.model import intervals
from py5vec.model.detectors import detector_in_name
from py5vec.model.left_out import LeftOut
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.target import is_stand_in
from py5vec.model.times import PLAUSIBLE_GPS
from py5vec.model.timing import parfile
from py5vec.model.timing.terms import is_term
from py5vec.storage import open_hdf5, read_header
from py5vec.textfile import MEGABYTE, decode, read_bytes, read_text
from py5vec.texttable import read_columns

MAX_SAMPLES = 50_000_000


def read_cwinpy(path: Path, request: Request | None) -> CorrectedSeries:
    with reading(path, "a cwinpy HDF5 file"), open_hdf5(path) as file:
        dataset = file["HeterodynedData"]
        _require_size(dataset.size, path)
        about: dict[str, Any] = {
            key: value.decode() if isinstance(value, bytes) else value
            for key, value in dataset.attrs.items()
            if str(value) != "None"
        }
        dt = float(about["dt"] if "dt" in about else about["dx"])
        first, last = file["HeterodynedDataTimeSegments"][()].T
        counts = np.rint((last - first) / dt).astype(int) + 1
        if counts.sum() != dataset.size or counts.min() < 1:
            raise ValueError(f"{counts.sum()} times for {dataset.size} samples")
        steps = np.arange(dataset.size) - np.repeat(np.cumsum(counts) - counts, counts)
        times, data = np.repeat(first, counts) + dt * steps, dataset[()].astype(complex)
    stored = parfile.parse(text := str(about.get("par", "")))
    if stored.units_from != "UNITS":  # whatever program wrote the par file
        text += "\nUNITS TCB\n"
    identity = identify(path, about.get("detector"), stored.name, about.get("freqfactor"), request)
    if request:
        model = request.pulsar
        if is_stand_in(model) and stored.numbers:  # the file must be true to its own model
            model = Pulsar.from_text(text, source=str(path))
        identity["flags"] = require_corrections(path, about, model, times.max())
    return _series(path, times, data, dt, identity | timing_of(path, text, request))


def read_text_file(path: Path, request: Request | None) -> CorrectedSeries:
    text = read_text(path, "heterodyned data file", limit=1000 * MEGABYTE)
    table = read_columns(text, path)
    if table.shape[1] not in (3, 4) or len(table) < 2:
        raise InputError(
            f"{path}: {len(table)} rows of {table.shape[1]} columns. Heterodyned text has a row "
            "for each sample: GPS time, real part, imaginary part and, optionally, sigma."
        )
    flags = command_line("\n".join(re.findall(r"^[%#].*", text[:20000], re.MULTILINE)))
    site = flags.get("ifo") or detector_in_name(path.name)
    with reading(path, "heterodyned text"):
        factor = float(flags.get("freq-factor", 0))
    identity = identify(path, site, flags.get("pulsar"), factor, request)
    if flags.get("heterodyne-flag") == "0":
        raise InputError(f"{path}: only coarsely heterodyned. Supply the fine heterodyne.")
    dt = _step(table[:, 0])
    data = table[:, 1:3].copy().view(complex)[:, 0]
    return _series(path, table[:, 0], data, dt, identity | timing_of(path, "", request))


def read_own(path: Path, request: Request | None) -> CorrectedSeries:
    series = CorrectedSeries.read(path)
    identify(path, series.detector, series.pulsar, series.harmonic, request)
    for warning in series.warnings:
        warn(warning)
    timing: dict[str, Any] = timing_of(path, series.stored_par or series.par, request)
    return replace(series, sources=(str(path),), **timing)


def _model_in(text: str) -> str:
    model = parfile.parse(text)
    values = sorted((name, model.note(name)) for name in filter(is_term, model.numbers))
    return repr((values, model.units, model.ephemeris))


def cwinpy_kind(path: Path) -> Hashable:
    with reading(path, "a cwinpy HDF5 file"), open_hdf5(path) as file:
        about = file["HeterodynedData"].attrs
        par = about.get("par", "")
        text = par.decode() if isinstance(par, bytes) else str(par)
        return round(float(about["dt"] if "dt" in about else about["dx"]), 1), _model_in(text)


def own_kind(path: Path) -> Hashable:
    about = read_header(path).get("series", {})
    model = _model_in(about.get("stored_par") or about.get("par", ""))
    return about.get("dt"), about.get("noise_bandwidth"), model


def text_kind(path: Path) -> Hashable:
    head = (decode(read_bytes(path, 65536)) or "").rpartition("\n")[0]
    return round(_step(read_columns(head, path)[:, 0]), 1)


def _step(times: np.ndarray) -> float:
    steps = np.diff(np.unique(times))
    return float(np.quantile(steps, 0.25, method="lower")) if len(steps) else 1.0


def join(parts: Sequence[CorrectedSeries], *, scale: float | None = None) -> CorrectedSeries:
    """One series, in strain, from those of several files."""
    first, scaled = parts[0], []
    for part in parts:
        if abs(part.dt / first.dt - 1) > 1e-3 or part.noise_bandwidth != first.noise_bandwidth:
            raise InputError(
                f"{part.sources[0]} (a sample every {part.dt:g} s) and {first.sources[0]} "
                f"({first.dt:g} s) were sampled or filtered differently. Load them apart, "
                "as observing runs."
            )
        models = (parfile.parse(one.stored_par or one.par) for one in (first, part))
        if part.stored_par != first.stored_par and (different := differences(*models)):
            raise InputError(
                f"{first.sources[0]} and {part.sources[0]} were heterodyned with timing models "
                f"that differ in {', '.join(different)}, so they cannot be added coherently. List "
                f"them as observing runs, such as {first.detector}: [{{files: FIRST}}, "
                "{files: SECOND}], or in Python load them apart."
            )
        factor = strain_scale(part.data[~part.gaps][:10000], scale, part.sources[0])
        scaled.append(np.where(part.gaps, 0, part.data) * factor)
    sources = tuple(source for part in parts for source in part.sources)
    label = sources[0] if len(parts) == 1 else f"{sources[0]} and {len(parts) - 1} more files"
    times = np.concatenate([part.times for part in parts])
    _require_size(len(times), label)
    data = np.concatenate(scaled)
    if len(parts) > 1:
        order = np.argsort(times, kind="stable")
        times, data = _tidy(label, times[order], data[order], first.dt)
    flags = tuple({flag: None for part in parts for flag in part.flags})
    whole = replace(first, times=times, data=data, gaps=np.array(False))
    left_out = tuple(one for part in parts for one in part.left_out)
    return replace(whole, sources=sources, flags=flags, left_out=left_out)


def _series(
    path: Path,
    times: np.ndarray,
    data: np.ndarray,
    dt: float,
    identity: dict[str, Any],
) -> CorrectedSeries:
    plausible = (times > PLAUSIBLE_GPS[0]) & (times < PLAUSIBLE_GPS[1])
    if not plausible.all():
        raise InputError(f"{path}: the time {times[~plausible][0]:g} is not a GPS time. Mend it.")
    is_damaged = ~np.isfinite(data)
    if is_damaged.any():
        warn(f"{path}: {is_damaged.sum()} samples are NaN or infinite, and are treated as gaps.")
        spans = intervals.merge(times[is_damaged, None] + [-dt / 2, dt / 2])
        identity = identity | {"left_out": (LeftOut(spans),)}
        data = np.where(is_damaged, 0, data)
    if not data.any():
        raise InputError(f"{path}: every sample is zero or NaN. Heterodyne the data again.")
    if np.any(np.diff(times) < 0):
        warn(f"{path}: the times are out of order, and have been sorted.")
        order = np.argsort(times, kind="stable")
        times, data = times[order], data[order]
    times, data = _tidy(path, times, data, dt)
    return CorrectedSeries(times=times, data=data, dt=dt, sources=(str(path),), **identity)


def _tidy(
    label: object, times: np.ndarray, data: np.ndarray, dt: float
) -> tuple[np.ndarray, np.ndarray]:
    """Drop exact repeats from sorted samples. Any other overlap would count its noise twice."""
    repeated = np.concatenate([[False], (np.diff(times) == 0) & (np.diff(data) == 0)])
    if repeated.any():
        warn(f"{label}: {repeated.sum()} repeated samples are used once only.")
        times, data = times[~repeated], data[~repeated]
    crowded = np.flatnonzero(np.diff(times) <= dt / 2)
    if len(crowded):
        raise InputError(
            f"{label}: different samples at repeated or overlapping times, first at GPS "
            f"{times[crowded[0]]:.1f}. Keep one version of each stretch of data."
        )
    return times, data


def _require_size(count: int, label: object) -> None:
    if count > MAX_SAMPLES:
        raise InputError(f"{label}: over {MAX_SAMPLES:,} samples. Downsample the data.")
