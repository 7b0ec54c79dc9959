"""Naming the hardware injections among a search's rows, so that none counts as a discovery."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from py5vec.candidates.hardware_match import Sighting, WaveTrack, matching_injection
from py5vec.candidates.verdict import GLITCH_COLUMNS, LINE, SIGNAL, UNEXPLAINED
from py5vec.model import unreal
from py5vec.model.candidate import ORBIT, SKY, SPIN
from py5vec.model.hardware_injections import runs_during
from py5vec.model.orbit import Orbit
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY, gps_from_utc
from py5vec.results.layout import HARDWARE_COLUMNS, Rows
from py5vec.scan.noise.maxima import in_any_of
from py5vec.searches import flags
from py5vec.searches.result import Result
from py5vec.storage import Record

if TYPE_CHECKING:
    from py5vec.candidates.followed import Followed

AnyResult = TypeVar("AnyResult", bound=Result)
Offsets = tuple[tuple[float, float], ...]  # of a path, as a `Sighting` has them

_FURTHER_TABLES = ("outlier_rows", "path_rows", "band_rows")  # a result's attributes
_COUNTED = {"surviving": SIGNAL, "signals": SIGNAL, "unexplained": UNEXPLAINED}
_OF_THE_DATA = ("data_start_mjd", "data_end_mjd", "t_eff_days", "noise_asd", "wander")
_NOT_OF_A_CANDIDATE = ("h0_ul95", "f_gw", "flags", "warnings", "templates", "detectors")
_NOISE_TWO_F = 4  # the mean of 2F in noise


@dataclass(frozen=True)
class Templates:
    """What rows do not say of their templates. Offsets are from that `harmonic` of the `pulsar`.
    `paths` are by the number of their outlier or path, or under None for a lone row's."""

    pulsar: Pulsar | None = None
    harmonic: float = 2.0
    paths: Mapping[int | None, Offsets] = field(default_factory=dict)


def offsets_of(followed: "Followed") -> Offsets:
    """Of its path, if it has one."""
    if not followed.path:
        return ()
    middles, hertz = followed.path.found.middles.tolist(), followed.path.hertz.tolist()
    return tuple(zip(middles, hertz, strict=True))


def with_injections_named(result: AnyResult, templates: Templates | None = None) -> AnyResult:
    """A search's result, after `named_rows`."""
    tables = {name: getattr(result, name) for name in _FURTHER_TABLES if hasattr(result, name)}
    rows, named = named_rows(result.rows, tables, templates or Templates())
    further = {name: Rows(named[name], tables[name].layout) for name in tables}
    return replace(result, rows=Rows(rows, result.layout), **further)


def named_rows(
    mains: Sequence[Record], tables: Mapping[str, Sequence[Record]], templates: Templates
) -> tuple[list[Record], dict[str, list[Record]]]:
    """A search's main rows and its other tables, with `hardware_injection` in each row that is one.
    Counts of signals leave those out. Naming rows again changes nothing."""
    others = [row for rows in tables.values() for row in rows]
    bands = [row for row in others if row.get("noise_asd")]
    segments = [row for row in others if "gps" in row]

    def named(row: Record, main: Record) -> Record:
        cells = {key: main.get(key) for key in _OF_THE_DATA}
        if near := min(bands, key=lambda band: _hertz_outside(row, band), default=None):
            cells["noise_asd"] = near["noise_asd"]
        cells = {key: cell for key, cell in (cells | row).items() if cell is not None}
        for seen in _sightings(cells, templates, segments):
            if found := matching_injection(seen):
                return row | {"hardware_injection": found.pulsar.name, "hardware_h0": found.h0}
        return row

    after = {
        name: [named(row, _main_row_of(row, mains)) if _is_outlier(row) else row for row in rows]
        for name, rows in tables.items()
    }
    now = [row for rows in after.values() for row in rows]
    newly_named = [new for old, new in zip(others, now, strict=True) if new != old]
    rows = []
    for main in mains:
        own = [row for row in now if _is_outlier(row) and _main_row_of(row, mains) is main]
        leader = next((row for row in own if _loudness(row) == _loudness(main)), None)
        row = _with_best_candidate(main, leader, own, len(mains)) if leader else named(main, main)
        rows.append(_recounted(row, [one for one in newly_named if one in own]))
    for name, table in after.items():
        after[name] = [
            _recounted(row, [one for one in newly_named if _hertz_outside(one, row) < 0])
            for row in table
        ]
    return rows, after


def _is_outlier(row: Record) -> bool:
    """The segments of an outlier's path have its number too."""
    return "survives" in row or ("outlier" in row and "gps" not in row)


def _loudness(row: Record) -> float | None:
    return row.get("statistic") or row.get("two_f")


def _hertz_outside(row: Record, band: Record) -> float:
    """It is negative within the band."""
    if row.get("frequency") is None or "f_low" not in band:
        return math.inf
    return float(max(band["f_low"] - row["frequency"], row["frequency"] - band["f_high"]))


def _main_row_of(outlier: Record, mains: Sequence[Record]) -> Record:
    own = [row for row in mains if row.get("segment") == outlier.get("segment")]
    return (own or mains)[-1]


def _recounted(row: Record, injections: Sequence[Record]) -> Record:
    verdicts = [one.get("verdict") for one in injections]
    counted = {key: verdict for key, verdict in _COUNTED.items() if row.get(key)}
    return row | {key: max(0, row[key] - verdicts.count(one)) for key, one in counted.items()}


def _with_best_candidate(
    main: Record, leader: Record, outliers: Sequence[Record], searches: int
) -> Record:
    """A search's row describes its `leader`, so an injection must not hide a star there."""
    if "hardware_injection" not in leader:
        return main
    others = [row for row in outliers if "hardware_injection" not in row]
    stars = [row for word in (SIGNAL, UNEXPLAINED) for row in others if row.get("verdict") == word]
    if not stars:
        return main | {key: leader[key] for key in HARDWARE_COLUMNS}
    best = stars[0]
    replaced = {*leader, *best} - set(_NOT_OF_A_CANDIDATE)
    may_be_new = ("freed", "why", *ORBIT)  # since a stored row lacks its empty cells
    row = {key: cell for key, cell in main.items() if key not in replaced}
    row |= {key: best[key] for key in replaced & best.keys() if key in main or key in may_be_new}
    row["flags"] = flags.joined(main.get("flags", ""), best.get("flags", ""))
    if "p_value" in best:
        row["p_value_corrected"] = in_any_of(best["p_value"], searches)
    return {key: row[key] for key in (*main, *may_be_new) if key in row}


def _sightings(row: Record, templates: Templates, segments: Sequence[Record]) -> Iterator[Sighting]:
    """In each detector that had injections. The `row` has no empty cells."""
    if "data_start_mjd" not in row or unreal.SIMULATED in row.get("warnings", ""):
        return
    span = gps_from_utc(row["data_start_mjd"]), gps_from_utc(row["data_end_mjd"])
    network = [row["detectors"][n : n + 2] for n in range(0, len(row["detectors"]), 2)]
    detectors = [detector for detector in network if runs_during(detector, *span)]
    if not detectors:
        return
    seconds = row["t_eff_days"] * DAY
    exposure = seconds / row["noise_asd"] ** 2 if "noise_asd" in row else 0.0
    duty = min(1.0, seconds / len(network) / (span[1] - span[0]))
    window = (row["start_gps"], row["duration_days"] * DAY) if "start_gps" in row else None
    decays = row.get("best_window") == "exponential"
    for track in _tracks(row, templates, sum(span) / 2):
        path = _path(row, track, templates, segments)
        snr = _snr(row, stretches=len(path) or 1)
        if not path and _wanders(row):  # along a path that is not known, so only near its line
            path = tuple((gps, 0.0) for gps in np.arange(span[0] + DAY / 2, span[1], DAY).tolist())
        is_steady = row.get("verdict") == SIGNAL and not (window or path)
        for detector in detectors:
            yield Sighting(
                track, detector, span, snr, exposure, duty, window, decays, path, is_steady
            )


def _wanders(row: Record) -> bool:
    return "statistic" in row or bool(row.get("wander")) or "wander" in row.get("freed", "")


def _path(
    row: Record, track: WaveTrack, templates: Templates, segments: Sequence[Record]
) -> Offsets:
    """The search gives it, or else a source's table has a row for each of its `segments`."""
    number = row.get("outlier", row.get("path"))
    if own := [one for one in segments if one["outlier"] == number]:
        times, frequencies = np.array([(one["gps"], one["frequency"]) for one in own]).T
        offsets = frequencies - track.frequency(times)
        return tuple(zip(times.tolist(), offsets.tolist(), strict=True))
    return templates.paths.get(number, ())


def _snr(row: Record, stretches: int) -> float | None:
    """None for a row that noise could have made."""
    is_judged = row.get("verdict") in (SIGNAL, UNEXPLAINED, LINE)
    two_f = _loudness(row)
    if two_f is None or not (is_judged or row.get("p_value", 1) < flags.CANDIDATE):
        return None
    return math.sqrt(max(0, two_f - _NOISE_TWO_F * stretches))


def _tracks(row: Record, templates: Templates, middle: float) -> Iterator[WaveTrack]:
    """A source's template, or else a pulsar's timing model with the row's offsets. A row's own
    place, orbit and glitch are taken wherever it has them."""
    reference, own = row.get("reference_gps", middle), Record()
    if all(name in row for name in SKY):
        own |= {name: row[name] for name in SKY}
    if row.get("period") and "asini" in row:
        own["orbit"] = Orbit(**{name: row[name] for name in ORBIT if name in row})
    if "glitch_frequency" in row:
        own["glitch"] = tuple(row.get(name, 0.0) for name in GLITCH_COLUMNS)
    if "frequency" in row and "alpha" in own:
        spin = tuple(row.get(name, 0.0) for name in SPIN)
        yield WaveTrack(spin, reference, **own)
    elif templates.pulsar:
        offsets = [row.get(f"{name}_offset", 0.0) for name in SPIN]
        for harmonic in (1, 2) if "harmonics" in row else (templates.harmonic,):
            model = WaveTrack.of(templates.pulsar, reference, harmonic)
            spin = tuple(of_model + one for of_model, one in zip(model.spin, offsets, strict=True))
            yield replace(model, spin=spin, **own)
