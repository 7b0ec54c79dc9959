"""A range of braking indices, in place of a range of second spin-downs."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.directed import CAS_A, DAY
from benchmarks.trials.ingredients import START
from py5vec.errors import InputError
from py5vec.searches.directed import division, rows
from py5vec.searches.directed.setup import Setup

YOUNG = py5vec.Source(**CAS_A | {"age": 700}, frequency=(180, 180.1), coherence_days=30)
SETUP = Setup.of(YOUNG, START, START + 180 * DAY)


def cells(**keys):
    return division.cells_of(replace(YOUNG, **keys), SETUP, YOUNG.frequency)


def is_swept(cells, index, spin_down, frequency):
    second = index * spin_down**2 / frequency
    found = np.zeros(len(second), bool)
    for cell in cells:
        (steepest, gentlest), (low, high) = cell.box["spin_down"], cell.box["second_spin_down"]
        found |= (
            (steepest <= spin_down) & (spin_down <= gentlest) & (low <= second) & (second <= high)
        )
    return found


@pytest.mark.parametrize("spin_down", [(-8e-9, 0), (-8e-9, 3e-9), (-5e-9, -5e-9)])
@pytest.mark.parametrize("indices", [(2, 7), (5, 5), (-3, 4)])
def test_every_star_in_the_range_lies_in_a_cell(indices, spin_down):
    rng = np.random.default_rng(0)
    star = (rng.uniform(*ends, 5000) for ends in (indices, spin_down, YOUNG.frequency))
    assert is_swept(cells(braking_index=indices, spin_down=spin_down), *star).all()


@pytest.mark.parametrize("index", [2.5, 8])
def test_steep_stars_well_outside_it_lie_in_none(index):
    spin_down = np.linspace(-8e-9, -4e-9, 500)
    assert not is_swept(cells(braking_index=(4, 6)), index, spin_down, 180.05).any()


@pytest.mark.parametrize(("indices", "share"), [((2, 7), 0.7), (5, 0.35)])
def test_it_saves_time(indices, share):
    narrowed, whole = (
        sum(one.seconds(2) for one in cells(braking_index=n)) for n in (indices, None)
    )
    assert narrowed < share * whole


def test_slabs_are_not_thinned_where_the_segments_cannot_tell_second_spin_downs_apart():
    short = replace(YOUNG, coherence_days=1, braking_index=5)
    setup = Setup.of(short, START, START + 10 * DAY)
    assert len(division.cells_of(short, setup, short.frequency)) == 1


@pytest.mark.parametrize(("index", "is_beyond"), [(5, False), (1, True), (9, True)])
def test_a_signal_is_out_of_range_by_its_own_index(index, is_beyond):
    row = {"frequency": 180.05, "spin_down": -4e-9, "second_spin_down_std": 1e-21}
    row["second_spin_down"] = index * 4e-9**2 / 180.05
    source = replace(YOUNG, braking_index=(4, 6))
    assert rows._is_beyond_the_ranges(row, None, source) == is_beyond


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"braking_index": (7, 2)}, "the lower first"),
        ({"braking_index": 5, "second_spin_down": 0}, "Leave out `second_spin_down`"),
        ({"braking_index": 5, "age": None}, "needs an `age` or a `spin_down`"),
        ({"braking_index": 1e9}, "braking_index is .* the limit is 1e-12"),
    ],
)
def test_a_mistake_is_named(keys, said):
    with pytest.raises(InputError, match=said):
        replace(YOUNG, **keys)
