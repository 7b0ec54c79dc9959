"""Small directed searches that follow up candidates below their thresholds."""

from dataclasses import replace
from unittest import mock

import numpy as np

import py5vec
from benchmarks.trials import accreting
from benchmarks.trials.directed import CAS_A, DAY, noise
from benchmarks.trials.ingredients import START
from py5vec.model.candidate import Candidate, within_range
from py5vec.scan.box import pick
from py5vec.scan.noise.hierarchy import CoherentNoise
from py5vec.searches.directed import below_threshold, division
from py5vec.searches.directed.data import as_reader
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.swept import sweep_cell

DAYS, BAND = 24, (99.94, 100.08)
MIDDLE = START + DAYS * DAY // 2
_COMMON = {"reference_gps": MIDDLE, "coherence_days": 1, "candidates_per_hz": 10_000}
SOURCES = {
    "remnant": py5vec.Source(**CAS_A, frequency=(100, 100.02), spin_down=(-4e-9, 0), **_COMMON),
    "orbit": replace(accreting.IN_ORBIT, **_COMMON | {"candidates_per_hz": 2000}),
    "sky": py5vec.Source(
        **CAS_A, radius_deg=20, frequency=(100, 100.02), spin_down=(-4e-10, 0), **_COMMON
    ),
}


def data_of(seed):
    return noise(np.random.default_rng(seed), DAYS, BAND)


def only_cell(source, data):
    """And its reader."""
    read, _, stretches = as_reader(data, source)
    setup = Setup.of(source, stretches[0, 0], stretches[-1, 1])
    (cell,) = division.cells_of(source, setup, source.frequency)
    return cell, read


def chance_of_loudest(source, data):
    """The p-value of its loudest coherent 2F, if no step drops any candidate."""
    cell, read = only_cell(source, data)
    with mock.patch.object(below_threshold, "least_sums", lambda one: [0.0] * len(one.segments)):
        hierarchy = sweep_cell(cell, cell.spectra(read), []).summary.hierarchy
    return CoherentNoise([hierarchy]).p_value(hierarchy.loudest)


def with_a_star(source, data, signal, rng):
    """Anywhere in the source's ranges. And its template."""
    cell, _ = only_cell(source, data)
    sky, place = cell.setup.sky, source.target.position
    template = pick(sky.draw(cell.box, 1, rng) if sky else cell.box.draw(1, rng), 0)
    star = Candidate(
        "star", MIDDLE, within_range({"alpha": place.ra, "delta": place.dec} | template)
    )
    return [py5vec.inject(one, star.pulsar, signal) for one in data], template
