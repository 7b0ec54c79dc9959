"""How a search of the sky is cut into cells and jobs, and what is forecast of it."""

from functools import cache

import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START
from py5vec.loaders.request import Request
from py5vec.loading import with_margin
from py5vec.model.sky import unit_vectors
from py5vec.model.times import DAY
from py5vec.scan.any_box import template_count
from py5vec.searches.directed import division
from py5vec.searches.directed.candidate_count import seconds_below_the_threshold
from py5vec.searches.directed.search_cost import estimate_cost
from py5vec.searches.directed.setup import Setup

SEARCHES = {
    "20 Hz": {"sky": "all", "frequency": (20, 20.2)},
    "2000 Hz": {"sky": "all", "frequency": (1999.9, 2000), "spin_down": (-1e-10, 0)},
    "four days": {"sky": "all", "frequency": (100, 100.1), "coherence_days": 4},
    "steep": {"sky": "all", "frequency": (100, 100.1), "spin_down": (-5e-8, 1e-9)},
    "over a pole": {"ra": "03:00:00", "dec": "-87:00:00", "radius_deg": 6, "coherence_days": 4},
    "across 0 h": {"ra": "00:02:00", "dec": "+20:00:00", "radius_deg": 12, "coherence_days": 4},
}
pytestmark = pytest.mark.parametrize("name", SEARCHES)


@cache
def divided(name):
    usual = {"frequency": (500, 500.1), "spin_down": (-1e-9, 0), "coherence_days": 1}
    source = py5vec.Source(name="Sky", **usual | SEARCHES[name])
    setup = Setup.of(source, START, START + 180 * DAY)
    return source, setup, division.cells_of(source, setup, source.frequency)


def hours_of(cells):
    return sum(cell.seconds(2) + seconds_below_the_threshold(cell) for cell in cells) / 3600


def anywhere(source, count):
    """Stars in its ranges, by name. Their right ascensions are from 0 to 2π."""
    rng = np.random.default_rng(0)
    alpha, delta = rng.uniform(0, 2 * np.pi, 200_000), np.arcsin(rng.uniform(-1, 1, 200_000))
    if source.radius_deg:
        cosines = unit_vectors(np.column_stack([alpha, delta])) @ source.target.position.unit_vector
        is_inside = cosines > np.cos(np.radians(source.radius_deg))
        alpha, delta = alpha[is_inside], delta[is_inside]
    spin = {name: rng.uniform(*getattr(source, name), count) for name in ("frequency", "spin_down")}
    return spin | {"alpha": alpha[:count], "delta": delta[:count]}


def test_every_star_is_in_one_cell(name):
    source, _, cells = divided(name)
    stars, counts = anywhere(source, 400), np.zeros(400, int)
    for cell in cells:
        west = min(cell.box["alpha"])
        own = stars | {"alpha": west + (stars["alpha"] - west) % (2 * np.pi)}
        within = [(min(cell.box[key]) < own[key]) & (own[key] < max(cell.box[key])) for key in own]
        counts += np.all(within, axis=0)
    assert set(counts) == {1}


def test_cells_fit_in_memory_and_in_a_job(name):
    *_, cells = divided(name)
    assert max(cell.memory for cell in cells) <= 1 + 1e-9
    assert max(cell.sweep_seconds for cell in cells) <= 3600


def test_jobs_are_not_needlessly_many(name):
    *_, cells = divided(name)
    assert len(division.in_jobs(cells, 2, hours=1)) <= 1 + 1.35 * hours_of(cells)


def test_the_estimate_is_that_of_the_cells(name):
    """It counts the tiles of the uncut sky, so the cutting wastes few."""
    source, setup, cells = divided(name)
    cost = estimate_cost(source, setup, 2)
    assert hours_of(cells) == pytest.approx(cost.core_hours, rel=0.15)
    templates = sum(template_count(setup.scan, cell.box) for cell in cells)
    assert templates == pytest.approx(cost.templates, rel=0.15)
    assert sum(cell.stored_bytes for cell in cells) == pytest.approx(cost.stored_bytes, rel=0.5)


def test_a_batchs_files_are_chosen_for_all_that_its_cells_read(name):
    source, setup, cells = divided(name)

    def asked(model, hertz):
        return Request(model, "H1", half_width=with_margin(hertz)).band(setup.start, setup.end)

    low, high = division.frequencies_met(source, setup, source.frequency)
    lowest, highest = asked(source.target.model_at((low + high) / 4), (high - low) / 2)
    widest = sorted(cells, key=lambda cell: cell.half_width)[-20:]
    ends = [asked(cell.model, cell.half_width) for cell in (cells[0], *widest, cells[-1])]
    assert lowest <= np.min(ends)
    assert np.max(ends) <= highest
    assert highest - lowest < 1.5 * np.ptp(ends)
