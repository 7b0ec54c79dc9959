"""Naming the hardware injections among a stored result's rows, whenever it is read."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from py5vec.candidates.hardware_match import Sighting, WaveTrack, matching_injection
from py5vec.candidates.verdict import LINE, SIGNAL, UNEXPLAINED
from py5vec.model import unreal
from py5vec.model.orbit import Orbit
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY, gps_from_utc
from py5vec.searches import flags
from py5vec.storage import Record

_SPIN = ("frequency", "spin_down", "second_spin_down")
_COUNTED = {"surviving": SIGNAL, "signals": SIGNAL, "unexplained": UNEXPLAINED}
_NOT_OF_A_CANDIDATE = ("h0_ul95", "f_gw", "flags", "templates")
_NOISE_TWO_F = 4  # the mean of 2F in noise


def with_injections_named(result: Record) -> Record:
    """With `hardware_injection` in each row that is one, and with none counted as a discovery."""
    if not result.get("rows") or unreal.SIMULATED in result["provenance"]["warnings"]:
        return result
    settings, mains = result["provenance"]["settings"], result["rows"]
    tables = result.get("tables", {})
    bands = [row for rows in tables.values() for row in rows if "noise_asd" in row]

    def named(row: Record, main: Record) -> Record:
        data = {key: main[key] for key in main if key.startswith(("data_", "t_eff", "noise_"))}
        data["stretches"] = main.get("stretches")
        for band in (band for band in bands if _is_in_band(row, band)):
            data["noise_asd"] = band["noise_asd"]
        for seen in _sightings(data | row, settings):
            if found := matching_injection(seen):
                return row | {"hardware_injection": found.pulsar.name, "hardware_h0": found.h0}
        return row

    tables = {
        name: [named(row, _main_row_of(row, mains)) if "survives" in row else row for row in rows]
        for name, rows in tables.items()
    }
    outliers = [row for rows in tables.values() for row in rows if "survives" in row]
    rows = []
    for main in mains:
        own = [row for row in outliers if _main_row_of(row, mains) is main]
        rows.append(_recounted(_with_best_candidate(named(main, main), own), own))
    for name, others in tables.items():
        tables[name] = [
            _recounted(row, [one for one in outliers if _is_in_band(one, row)]) for row in others
        ]
    return result | {"rows": rows, "tables": tables}


def _is_in_band(row: Record, band: Record) -> bool:
    return bool(band.get("f_low", 0) <= row.get("frequency", -1) < band.get("f_high", 0))


def _main_row_of(outlier: Record, mains: Sequence[Record]) -> Record:
    own = [row for row in mains if row.get("segment") == outlier.get("segment")]
    return (own or mains)[-1]


def _recounted(row: Record, outliers: Sequence[Record]) -> Record:
    named = [one.get("verdict") for one in outliers if "hardware_injection" in one]
    counts = {key: row[key] - named.count(kind) for key, kind in _COUNTED.items() if row.get(key)}
    return row | counts


def _with_best_candidate(main: Record, outliers: Sequence[Record]) -> Record:
    """A search's row describes its best candidate, so an injection must not hide a star there."""
    if "hardware_injection" not in main:
        return main
    others = [row for row in outliers if "hardware_injection" not in row]
    for verdict in (SIGNAL, UNEXPLAINED):
        for best in (row for row in others if row.get("verdict") == verdict):
            kept = {key: cell for key, cell in main.items() if not key.startswith("hardware_")}
            cells = {key: best[key] for key in best if key in main or key in ("freed", "why")}
            cells |= {key: main[key] for key in _NOT_OF_A_CANDIDATE if key in main}
            cells["flags"] = flags.joined(main.get("flags", ""), best.get("flags", ""))
            return kept | {"freed": "", "why": ""} | cells
    return main


def _sightings(row: Record, settings: Record) -> Iterator[Sighting]:
    if "data_start_mjd" not in row:
        return
    span = window = gps_from_utc(row["data_start_mjd"]), gps_from_utc(row["data_end_mjd"])
    if "start_gps" in row:
        window = row["start_gps"], row["start_gps"] + row["duration_days"] * DAY
    exposure = row.get("t_eff_days", 0) * DAY / row["noise_asd"] ** 2 if row.get("noise_asd") else 0
    wander = row.get("frequency_wander")
    is_rough = row.get("verdict") == UNEXPLAINED or bool(row.get("freed")) or wander is not None
    network = row["detectors"]
    for track in _tracks(row, settings, sum(span) / 2):
        for detector in (network[n : n + 2] for n in range(0, len(network), 2)):
            yield Sighting(track, detector, span, window, _snr(row), exposure, is_rough, wander)


def _snr(row: Record) -> float | None:
    """None for a row that noise could have made."""
    is_judged = row.get("verdict") in (SIGNAL, UNEXPLAINED, LINE)
    if not is_judged and row.get("p_value", 1) >= flags.CANDIDATE:
        return None
    if row["stretches"] and "statistic" in row:
        return math.sqrt(max(0, row["statistic"] - _NOISE_TWO_F * row["stretches"]))
    return math.sqrt(row["two_f"]) if "two_f" in row else None


def _tracks(row: Record, settings: Record, middle: float) -> Iterator[WaveTrack]:
    """A source's template, or else a pulsar's timing model with the row's offsets."""
    reference, orbit = row.get("reference_gps", middle), None
    if row.get("period") and "asini" in row:
        shape = row.get("eccentricity", 0.0), row.get("periastron", 0.0)
        orbit = Orbit(row["period"], row["asini"], row["ascending_node_gps"], *shape)
    if "frequency" in row and "alpha" in row:
        spin = tuple(row.get(key, 0.0) for key in _SPIN)
        yield WaveTrack(spin, reference, row["alpha"], row["delta"], orbit)
    elif "par" in settings:
        pulsar = Pulsar.remembered(settings["par"]["text"])
        for harmonic in (1, 2) if "harmonics" in row else (settings.get("harmonic", 2),):
            model = WaveTrack.of(pulsar, reference, harmonic)
            offsets = [row.get(f"{key}_offset", 0.0) for key in _SPIN]
            spin = tuple(own + offset for own, offset in zip(model.spin, offsets, strict=True))
            yield replace(model, spin=spin, orbit=orbit or model.orbit)
