"""The directed search's follow-up below its threshold.

`depth`: 0.04 Hz of Cas A in 180 days of Makefakedata's H1 and L1, with and without candidates at an
equal cost, and 200 of Makefakedata's stars at the limit. About ten minutes.
`noise KIND COUNT`: whole searches of noise. KIND is remnant, orbit or sky. A second or two each.
`limit KIND COUNT`: the search's own injections at its limit. `long` in place of `limit` has 180
    segments of a day, for the sky or an orbit.
"""

import common  # isort: skip

import logging
import sys
from dataclasses import replace
from unittest import mock

import numpy as np
from scipy.stats import kstest
from stages import cpu_seconds

import py5vec
from benchmarks.peers.fake_sky import make_sfts
from benchmarks.trials import hierarchy as trials
from benchmarks.trials.directed import CAS_A, DAY
from benchmarks.trials.directed import noise as noise_in
from benchmarks.trials.ingredients import START
from benchmarks.trials.sweeps import each
from py5vec.scan.axes.spin_downs import spin_uncertainty
from py5vec.scan.sums.sweep import sweep
from py5vec.searches.directed import below_threshold
from py5vec.searches.directed.candidate_count import seconds_below_the_threshold
from py5vec.searches.directed.cell import Cell
from py5vec.simulation.efficiency.curve import FACTORS
from py5vec.simulation.efficiency.directed import curves
from py5vec.simulation.efficiency.hierarchy import comes_through

DAYS, BAND = 180, (99.88, 100.16)
STARS = {1: 200, 2 / 3: 80}  # at each factor times the limit
SLICE = py5vec.Source(
    **CAS_A, frequency=(100, 100.04), age=330, reference_gps=START + DAYS * DAY // 2
)
LONG = {
    "sky": {"radius_deg": 8, "mismatch": 0.23, "candidates_per_hz": 10_000},
    "orbit": {"candidates_per_hz": 10_000},
}


def timed_search(source, files):
    """Its result, its seconds, and those of its candidates."""
    climbing, real = [], below_threshold.climb_shortlist

    def timed(*given):
        seconds, found = cpu_seconds(lambda: real(*given))
        climbing.append(seconds)
        return found

    with mock.patch.object(below_threshold, "climb_shortlist", timed):
        seconds, result = cpu_seconds(lambda: py5vec.directed_search(source, files))
    return result, seconds, sum(climbing)


def finer_at_equal_cost(cell):
    """The mismatch at which its sweep alone costs as much as it does with its candidates."""
    budget = cell.sweep_seconds + seconds_below_the_threshold(cell)
    tried = np.arange(cell.setup.mismatch, 0.05, -0.002).tolist()
    cells = (Cell(replace(cell.setup, mismatch=one), cell.box) for one in tried)
    return next(one.setup.mismatch for one in cells if one.sweep_seconds > budget)


def share_found(folder, cell, result, factor):
    """Of stars in the same noise, which are all over the slice and have any orientation."""
    rng, (limit,) = np.random.default_rng(1), result.limits
    place = SLICE.target.position
    templates = each(cell.box.draw(STARS[factor], rng))
    common_keys = {"alpha": place.ra, "delta": place.dec, "h0": factor * limit.h0}
    stars = [
        one | common_keys | {"cosi": rng.uniform(-1, 1), "psi": rng.uniform(0, np.pi)}
        for one in templates
    ]
    _, read = trials.only_cell(SLICE, make_sfts(folder, DAYS, BAND, stars))
    band = cell.spectra(read)
    scan, found = cell.scan(band), []
    for one in templates:
        errors = spin_uncertainty(scan.segments)
        box = scan.box(**{key: (one[key] - size, one[key] + size) for key, size in errors.items()})
        peaks = sweep(band, scan, box)
        routes = limit, replace(limit, deep=None)
        found.append([comes_through(peaks, band, cell, box, route, rng) for route in routes])
    return np.sum(found, axis=0)


def depth():
    with common.scratch() as folder:
        files = make_sfts(folder, DAYS, BAND, [])
        result, seconds, climbing = timed_search(SLICE, files)
        row = result.row
        print(f"With {row['candidates']} candidates, of which {row['passed']} passed each step:")
        print(f"  a limit of {row['h0_ul95']:.3e}, depth {row['depth']:.1f}, in {seconds:.0f} s")
        print(f"  {1e3 * climbing / row['candidates']:.1f} ms a candidate", flush=True)
        cell, _ = trials.only_cell(SLICE, files)
        mismatch = finer_at_equal_cost(cell)
        plain = replace(SLICE, candidates_per_hz=0, mismatch=mismatch)
        alone, seconds, _ = timed_search(plain, files)
        print(f"With none, at a mismatch of {mismatch:.3f}:")
        print(f"  a limit of {alone.row['h0_ul95']:.3e}, in {seconds:.0f} s")
        print(f"The limit is {1 - row['h0_ul95'] / alone.row['h0_ul95']:.1%} lower", flush=True)
        for factor, count in STARS.items():
            with common.scratch() as other:
                found, by_the_sweep = share_found(other, cell, result, factor)
            print(
                f"At {factor:.2f} of it, {found} of {count}, {by_the_sweep} by the sweep",
                flush=True,
            )


def noise(kind, count):
    searches = (
        py5vec.directed_search(trials.SOURCES[kind], trials.data_of(k)) for k in range(count)
    )
    rows = [one.row for one in searches]
    p_values = np.array([row["p_value"] for row in rows])
    outliers, survivors = (sum(row[key] > 0 for row in rows) for key in ("outliers", "surviving"))
    print(f"{count} searches: {outliers} with an outlier, and {survivors} with a survivor")
    print(f"  p below 0.1: {np.sum(p_values < 0.1)}, and below 0.01: {np.sum(p_values < 0.01)}")
    print(f"  KS p {kstest(p_values, 'uniform').pvalue:.2f}")


def limit(kind, count):
    confirm(py5vec.directed_search(trials.SOURCES[kind], trials.data_of(0)), count)


def long(kind, count):
    source = replace(trials.SOURCES[kind], reference_gps=None, **LONG[kind])
    data = noise_in(np.random.default_rng(0), DAYS, (99.9, 100.12))
    result, _, climbing = timed_search(source, data)
    print(f"{1e3 * climbing / result.row['candidates']:.1f} ms a candidate")
    print({key: result.row[key] for key in ("templates", "candidates", "passed", "depth")})
    confirm(result, count)


def confirm(result, count):
    (curve,) = curves(result, count, np.random.default_rng(0))
    print(
        dict(zip(np.round(FACTORS, 2).tolist(), curve.recovered.sum(axis=0).tolist(), strict=True))
    )


logging.disable(logging.WARNING)
part, *given = sys.argv[1:]
if part == "depth":
    depth()
else:
    {"noise": noise, "limit": limit, "long": long}[part](given[0], int(given[1]))
