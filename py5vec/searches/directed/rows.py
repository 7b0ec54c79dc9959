"""A source's rows of the three tables."""

import math
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from py5vec.candidates.verdict import SIGNAL, Verdict
from py5vec.inference import astrophysics
from py5vec.model.candidate import PARAMETERS, SKY
from py5vec.model.detectors import network_name
from py5vec.model.times import YEAR
from py5vec.scan.axes.sky import directions_of
from py5vec.scan.box import Range
from py5vec.scan.noise.hierarchy import HierarchyNoise
from py5vec.searches import flags
from py5vec.searches.directed.cell import HARMONIC
from py5vec.searches.directed.limits import BandLimit
from py5vec.searches.directed.outliers.outlier import Outlier
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.source import Source
from py5vec.searches.directed.swept import CellSummary
from py5vec.searches.directed.table import STAR_COLUMNS
from py5vec.storage import Record

_SIGMAS_OUT_OF_RANGE = 4  # of a survivor's posterior, by which it must miss a range
# A band's flags that are about its upper limit. Its others are about its data.
_OF_A_LIMIT = ("disturbed", "incomplete", "prior_conflict", "distance", "unexplained")
_NO_LIMIT = "Lines, or noise that is not Gaussian, fill this band. No upper limit holds in it."


def template_columns(outlier: Outlier, setup: Setup, noise: HierarchyNoise) -> Record:
    row: Record = {name: float(value) for name, value in outlier.template.items()}
    row |= asdict(setup.orbit_axis) if setup.orbit_axis else {}
    row |= {name: outlier.columns.get(name, row.get(name)) for name in (*PARAMETERS, "two_f")}
    return row | {
        "reference_gps": setup.reference_gps,
        "mean_two_f_grid": outlier.sum_two_f / outlier.segments,
        "p_value": outlier.chance(noise),
    }


def outlier_row(outlier: Outlier, source: Source, setup: Setup, noise: HierarchyNoise) -> Record:
    row = outlier.columns | template_columns(outlier, setup, noise)
    if outlier.survives and _is_beyond_the_ranges(row, outlier, source):
        freed = frozenset(row["freed"].split()) | {"range"}
        row |= Verdict(SIGNAL, freed=freed).columns()
        row["flags"] = flags.joined(row["flags"], "out_of_range")
    return row | {
        "verdict": outlier.verdict,
        "survives": outlier.survives,
        "lit_low": float(outlier.bins["low"].min()),
        "lit_high": float(outlier.bins["high"].max()),
    }


def _is_beyond_the_ranges(row: Record, outlier: Outlier, source: Source) -> bool:
    """A follow-up may leave the ranges, and the upper limits say nothing of a signal out there.
    A second spin-down that was held is a separate freedom."""
    if source.sky_axis:
        room = _SIGMAS_OUT_OF_RANGE * math.hypot(*(row.get(f"{name}_std") or 0 for name in SKY))
        if not source.sky_axis.holds(directions_of(row), room):
            return True
    ranges = {"frequency": source.frequency} | source.ranges_at(row["frequency"])
    if not np.ptp(ranges["second_spin_down"]):
        del ranges["second_spin_down"]
    elif source.braking_index:
        at_best = ((row[name], row[name]) for name in ("frequency", "spin_down"))
        ranges["second_spin_down"] = source.second_spin_downs(*at_best)
    if source.wander and np.ptp(ranges["spin_down"]) and len(outlier.path) > 2:
        row = row | _trend_of(outlier.path)
    for name, (low, high) in ranges.items():
        room = _SIGMAS_OUT_OF_RANGE * (row.get(f"{name}_std") or 0)
        if room and not low - room <= row[name] <= high + room:
            return True
    return False


def _trend_of(path: np.ndarray) -> Record:
    """A path can drift, and so follow a spin-down beyond those that were searched."""
    times, weights = path["gps"] - path["gps"].mean(), np.sqrt(path["two_f"])
    (slope, _), covariance = np.polyfit(times, path["frequency"], 1, w=weights, cov=True)
    return {"spin_down": slope, "spin_down_std": np.sqrt(covariance[0, 0])}


def share_flags(bands: Sequence[Record], outliers: Sequence[Record]) -> None:
    """An outlier has the detectors and flags of its band's data. And a band's upper limit rests on
    the prior, so it has the flag of an outlier that contradicts that."""
    for outlier in outliers:
        band = min(bands, key=lambda one: _distance(outlier["frequency"], one))
        of_data = [flag for flag in band["flags"].split() if flag not in _OF_A_LIMIT]
        if "prior_conflict" in outlier["flags"].split():
            band["flags"] = flags.joined(band["flags"], "prior_conflict")
        outlier["flags"] = flags.joined(outlier["flags"], *of_data)
        outlier["detectors"] = band["detectors"]


def _distance(frequency: float, band: Record) -> float:
    """It is negative within the band."""
    return float(max(band["f_low"] - frequency, frequency - band["f_high"]))


def stage_columns(cells: Sequence[CellSummary], noise: HierarchyNoise) -> Record:
    """How many candidates passed each stage. Cells may have different steps, so those are counted
    from the first, and the last is the coherent one."""
    passed = [one.hierarchy.passed for one in cells if one.hierarchy]
    if not passed:
        return {"candidates": 0}
    most = max(map(len, passed))
    total = np.sum([[*one[:-1], *[one[-2]] * (most - len(one)), one[-1]] for one in passed], axis=0)
    return {
        "candidates": int(total[0]),
        "passed": " ".join(map(str, total[1:])),
        "coherent_threshold": noise.coherent_threshold,
    }


def path_rows(outlier: Outlier) -> list[Record]:
    """For each segment of a wandering survivor."""
    segments = outlier.path.tolist() if outlier.survives else []
    return [dict(zip(outlier.path.dtype.names or (), one, strict=True)) for one in segments]


def band_row(band: BandLimit, source: Source, noise: HierarchyNoise) -> Record:
    low, high = band.frequency
    row: Record = {"f_low": low, "f_high": high}
    if band.failure:
        return row | {"status": "failed", "reason": band.failure, "flags": "incomplete"}
    noise_asd = float(np.mean([one.sensitivity.noise_asd for one in band.cells]))
    of_data = (one.columns["flags"] for one in band.cells)
    conditions = {
        "disturbed": band.has_excluded_frequencies,
        "unexplained": band.unexplained,
        "incomplete": band.has_unexamined_peaks,
        "distance": source.is_too_far,
    }
    coherent = max((one.hierarchy.loudest for one in band.cells if one.hierarchy), default=0.0)
    loudest = max(band.cells, key=lambda one: one.loudness)
    row |= {
        "detectors": network_name(name for one in band.cells for name in one.detectors),
        "noise_asd": noise_asd,
        "clean_fraction": band.clean_fraction,
        "signals": band.signals,
        "unexplained": band.unexplained,
        "segments": loudest.segments,
        "mean_two_f_grid": loudest.loudest / loudest.segments,
        "threshold": noise.threshold_for(loudest.null) / loudest.segments,
        "p_value": noise.chance_of(loudest.loudest, loudest.null, coherent),
        "flags": flags.joined(flags.raised(conditions), *of_data),
    }
    if not band.clean_fraction:
        return row | {"reason": _NO_LIMIT}
    return row | {
        "h0_ul95": band.h0,
        "h0_ul90": band.h0_at_90,
        "h0_ul95_worst_place": band.h0_worst_place if source.sky_axis else None,
        "depth": noise_asd / band.h0,
        **_star_columns(band.h0, low, source),
        **_reach_columns(band.h0, band.frequency, source),
        **_accretion_columns(band.h0, high, source.flux),
    }


def _star_columns(h0: float, frequency: float, source: Source) -> Record:
    """At a band's lowest `frequency`, where a limit on h0 says the least about the star."""
    if source.distance is None:
        return {}
    columns = {
        "ellipticity_ul95": astrophysics.ellipticity(h0, frequency / HARMONIC, source.distance),
        "r_mode_amplitude_ul95": astrophysics.r_mode_amplitude(h0, frequency, source.distance),
    }
    if source.age is not None:
        of_age = astrophysics.age_limit(source.age * YEAR, source.distance)
        columns |= {"h0_age": of_age, "age_ratio": h0 / of_age}
    return columns


def _reach_columns(h0: float, band: Range, source: Source) -> Record:
    """Of a search of the sky, for a star that only its waves slow, and as fast as was searched."""
    low, high = (frequency / HARMONIC for frequency in band)
    steepest = min(source.spin_downs(band)) / HARMONIC
    at_one_kpc = astrophysics.spin_down_limit(high, steepest, distance=1)
    if not (source.sky_axis and at_one_kpc):
        return {}
    covered = astrophysics.ellipticity(at_one_kpc, high, distance=1)
    reach = covered / astrophysics.ellipticity(h0, low, distance=1)
    return {"ellipticity_covered": covered, "reach_kpc": reach}


def _accretion_columns(h0: float, frequency: float, flux: float | None) -> Record:
    """At a band's highest `frequency`, where torque balance allows the least."""
    if flux is None:
        return {}
    balanced = astrophysics.torque_balance(flux, frequency)
    return {"h0_torque_balance": balanced, "torque_balance_ratio": h0 / balanced}


def limit_columns(bands: Sequence[Record]) -> Record:
    """Of the source, from its bands' rows. Disturbed bands count only if all are, but the limit
    for the whole range lies above every candidate."""
    searched = [row for row in bands if "clean_fraction" in row]
    undisturbed = [row for row in searched if row["clean_fraction"] == 1]
    counts = {
        "f_low": bands[0]["f_low"],
        "f_high": bands[-1]["f_high"],
        "bands": len(bands),
        "disturbed_bands": len(searched) - len(undisturbed),
        "failed_bands": len(bands) - len(searched),
    }
    with_limits = [row for row in searched if "h0_ul95" in row]
    if not with_limits:
        return counts
    counted = undisturbed or with_limits
    with_candidates = [row for row in with_limits if row["signals"] or row["unexplained"]]
    best = min(counted, key=lambda row: row["h0_ul95"])
    return {key: best.get(key) for key in STAR_COLUMNS} | {
        **counts,
        "h0_ul95": max(row["h0_ul95"] for row in (*counted, *with_candidates)),
        "h0_ul95_best": best["h0_ul95"],
        "frequency_best": (best["f_low"] + best["f_high"]) / 2,
        "depth": float(np.median([row["depth"] for row in counted])),
    }
