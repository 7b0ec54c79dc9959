"""Band Sampled Data: the `gd` objects of the Snag toolbox, in MATLAB files."""

import datetime
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError, NoData, reading, warn
from py5vec.loaders.bsd.matfile import read_variables
from py5vec.loaders.joining import across_edges, with_seams
from py5vec.loaders.request import Contents, Request
from py5vec.loaders.units import strain_scale
from py5vec.model.detectors import require_detector
from py5vec.model.series import BAND_EDGE, BandSeries, Ephemeris
from py5vec.model.target import is_stand_in
from py5vec.model.times import DAY, PLAUSIBLE_GPS, gps_from_utc
from py5vec.storage import PathName

ANTENNAS = {"ligoh": "H1", "ligol": "L1", "virgo": "V1", "kagra": "K1"}
ROME_UNIT = 1e-20
MAX_BYTES = 8 * 2**30
_NAME = re.compile(r"_(\d{8})_(\d{4})_(\d{4})(?!\d)")
_FEW_FILES = 48
_MONTH = 31 * DAY  # of data in one of Snag's files
NAME_SLACK = 2 * DAY  # how long before the date in its name a file's data may begin


def read_bsd(
    path: PathName, *, detector: str | None = None, scale: float | None = None
) -> BandSeries:
    """Read one BSD file.

    Parameters
    ----------
    path : str or path
        The file.
    detector : str, optional
        Such as "H1". By default, the one that the file names.
    scale : float, optional
        The strain of one unit of its samples. By default their size decides.

    Returns
    -------
    BandlimitedComplexDataTimeseries
    """
    path = Path(path)
    with reading(path, "a BSD file"):
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: over 8 GB, the limit for a BSD file. Split it by month.")
        gd = _only_gd(read_variables(path), path)
        cont, data = gd["cont"], np.ascontiguousarray(gd["y"].ravel(order="K"))
        antenna = str(cont["ant"]).strip(" \0").lower()
        if antenna not in ANTENNAS:
            raise InputError(f"{path}: cont.ant is {antenna!r}. Use {', '.join(ANTENNAS)}.")
        require_detector(ANTENNAS[antenna], detector, path)
        _require_uncorrected(cont, path)
        low, width, dt = _scalar(cont["inifr"]), _scalar(cont["bandw"]), _scalar(gd["dx"])
        if "n" in gd and gd["n"].item() != gd["n"].dtype.type(len(data)):
            raise ValueError(f"n is {gd['n'].item():.0f}, but y has {len(data)} samples")
        if not 0 < width * dt < 1 + 1e-6 or low < 0:
            raise ValueError(f"a band of {width:g} Hz cannot be sampled every {dt:g} s")
        if gd["dx"].dtype == np.float32 and abs(width * dt - 1) < 1e-6:
            dt = 1 / width
        if np.any(gd.get("ini", 0)):
            raise InputError(f"{path}: `ini` is not 0. Fold that offset into cont.t0.")
        start = _start(cont["t0"], path)
        flagged = _flagged(cont, len(data), dt)
        ephemeris = _ephemeris(cont, start)
    sample = data[:: max(1, len(data) // 10000)]
    if not np.any(good := np.isfinite(sample) & (sample != 0)):
        sample, good = data, np.isfinite(data) & (data != 0)
    return BandSeries(
        detector=ANTENNAS[antenna],
        data=data,
        start=start,
        dt=dt,
        frequency=low,
        band=(low, low + width),
        gaps=flagged,
        scale=strain_scale(sample[good], scale, path, usual=(ROME_UNIT, 1.0)),
        ephemeris=ephemeris,
        source=str(path),
    )


def read(paths: Sequence[Path], request: Request) -> Iterator[BandSeries]:
    series = (_read_as_planned(path, request) for path in select(paths, request))
    if is_stand_in(request.pulsar):  # a source's range runs on across the edges of the files' bands
        yield from across_edges(series, request)
    else:
        yield from series if request.half_width else with_seams(series, request)


def contents(path: Path, request: Request) -> Contents:
    return Contents.of(read_bsd(path, detector=request.detector, scale=request.scale))


def _read_as_planned(path: Path, request: Request) -> BandSeries:
    series = read_bsd(path, detector=request.detector, scale=request.scale)
    if series.start < request.not_before:
        raise InputError(f"{path}: its data begin before the date in its name. Rename it.")
    return series


def select(paths: Sequence[Path], request: Request) -> list[Path]:
    """The files that may hold the signal.

    A v7 file must be unpacked whole to reach its header, so names in Snag's form, such as
    L_C02_20170104_0060_0070_O2.mat, decide which files of a collection are opened at all.
    """
    wanted: dict[str, tuple[float, float]] = {}
    chosen = []
    for path in paths:
        match = _NAME.search(path.name)
        if match and match[1] not in wanted:
            time = named_time(path)
            wanted[match[1]] = request.band(time, time + 368 * DAY) if time else (0, np.inf)
        if not match or (
            int(match[2]) - 1 < wanted[match[1]][1] and wanted[match[1]][0] < int(match[3]) + 1
        ):
            chosen.append(path)
    if chosen or len(paths) <= _FEW_FILES:  # a few files are cheap to open, and names can mislead
        return chosen or list(paths)
    low, high = next(iter(wanted.values()))
    raise NoData(
        f"{paths[0]} and {len(paths) - 1} more files: by their names, none has the band of "
        f"{request.pulsar.name}, {low:.3f} to {high:.3f} Hz. Add the files of that band."
    )


def was_misread(paths: Sequence[Path], request: Request) -> bool:
    """By releases in which a pulsar lost amplitude at a band's edge. This goes by files' names."""
    for path in () if is_stand_in(request.pulsar) else paths:
        if (match := _NAME.search(path.name)) and (time := named_time(path)):
            low, high = request.band(time, time + _MONTH + NAME_SLACK)
            if any(low - BAND_EDGE < int(edge) < high + BAND_EDGE for edge in match.group(2, 3)):
                return True
    return False


def named_time(path: Path) -> float | None:
    """A GPS time safely before the date in a file's name."""
    try:
        date = datetime.date.fromisoformat(match[1] if (match := _NAME.search(path.name)) else "")
    except ValueError:
        return None
    return (date - datetime.date(1980, 1, 6)).days * DAY - NAME_SLACK


def earliest(paths: Sequence[Path]) -> float:
    return min(named_time(path) or 0.0 for path in paths)


def _only_gd(variables: dict[str, Any], path: Path) -> dict[str, Any]:
    def is_bsd(value: Any) -> bool:
        return (
            isinstance(value, dict)
            and isinstance(value.get("cont"), dict)
            and {"t0", "inifr", "bandw", "ant"} <= value["cont"].keys()
            and "dx" in value
            and np.iscomplexobj(value.get("y", 0))
        )

    found = [name for name, value in variables.items() if is_bsd(value)]
    if len(found) > 1:
        raise InputError(f"{path}: holds several BSDs ({', '.join(found)}). Save one to a file.")
    if not found:
        raise InputError(
            f"{path}: a MATLAB file, but not a BSD: none of its variables "
            f"({', '.join(variables)[:100]}) has complex y, dx, and cont with t0, inifr, bandw and "
            "ant. Supply Band Sampled Data."
        )
    return variables[found[0]]


def _require_uncorrected(holder: Any, path: Path) -> None:
    """Snag records each operation in `oper`, with the earlier ones nested inside it."""
    while isinstance(holder := holder.get("oper"), dict):
        if "dopp" in (operation := str(holder.get("op", "")).strip(" \0")).lower():
            raise InputError(
                f"{path}: Snag has already corrected these data for a source ({operation} in "
                "cont.oper), and py5vec would correct them again. Supply the uncorrected BSD."
            )


def _scalar(value: np.ndarray) -> float:
    """A number. Going through text turns a single-precision 0.1 into the 0.1 that was meant."""
    return float(str(value.reshape(())[()]))


def _start(t0: np.ndarray, path: Path) -> float:
    mjd = float(t0.item())
    gps = gps_from_utc(mjd) if 50000 < mjd < 69000 else 0.0
    if t0.dtype == np.float32 or gps < PLAUSIBLE_GPS[0]:
        raise InputError(f"{path}: cont.t0 is {mjd}. It must be an MJD, in double precision.")
    if abs(gps - round(gps)) > 1e-4:
        warn(f"{path}: cont.t0 is GPS {gps:.6f}, not a whole second; it is used as it is.")
        return gps
    return float(round(gps))


def _flagged(cont: dict[str, Any], count: int, dt: float) -> np.ndarray:
    flagged = np.zeros(count, dtype=bool)
    rows = cont["tfstr"].get("zeros") if isinstance(cont.get("tfstr"), dict) else None
    if rows is not None and rows.size:
        if rows.shape[-1] != 2 and rows.size != 2:
            raise ValueError("cont.tfstr.zeros must have two columns")
        for first, last in rows.reshape(-1, 2).astype(float) / dt:
            flagged[max(0, int(np.ceil(first - 1e-3))) : max(0, int(last + 1e-3) + 1)] = True
    return flagged


def _ephemeris(cont: dict[str, Any], start: float) -> Ephemeris | None:
    p, v = (np.asarray(cont.get(name, ()), dtype=float) for name in ("p_eq", "v_eq"))
    if p.ndim != 2 or p.shape[1] != 4 or p.shape != v.shape:
        return None
    return Ephemeris(start + p[:, 3], p[:, :3], v[:, :3])
