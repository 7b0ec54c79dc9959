"""The table of a directed search's set-up, and the rows in which its warnings stand."""

from dataclasses import replace
from functools import cache

import pytest

import py5vec
from benchmarks.trials.directed import CAS_A, DAY
from benchmarks.trials.ingredients import START
from py5vec.model import unreal
from py5vec.model.times import YEAR
from py5vec.searches.directed import division
from py5vec.searches.directed.batch import follow_batch
from py5vec.searches.directed.data import as_reader
from py5vec.searches.directed.outliers.following import FollowUp
from py5vec.searches.directed.search import summarise
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.swept import FailedCell, sweep_or_fail

SOURCE = py5vec.Source(**CAS_A | {"age": 3000}, frequency=(99.98, 100.04), coherence_days=1)
SETUP = Setup.of(SOURCE, START, START + 2 * DAY)
EDGES = [(99.98, 100.0), (100.0, 100.02), (100.02, 100.04)]


@cache
def reader():
    data = py5vec.simulate_band("H1", START, 2 * DAY, (99.9, 100.1), asd=1e-23, seed=1)
    return as_reader([data], SOURCE)[0]


@cache
def batch(number, coherence_days=1):
    cells = division.cells_of(SOURCE, replace(SETUP, coherence_days=coherence_days), EDGES[number])
    follow_up = FollowUp(reader(), SOURCE.widths(EDGES[number]), {}, py5vec.Prior(), 0)
    return follow_batch(EDGES[number], [sweep_or_fail(one, reader()) for one in cells], follow_up)


def summary(*batches, source=SOURCE):
    return summarise(
        source, {source.frequency: SETUP}, batches, reader(), prior=py5vec.Prior(), seed=0
    )


def failed(number):
    return follow_batch(EDGES[number], [FailedCell(EDGES[number], "No data.")], None)


def test_batches_with_one_set_up_share_a_row():
    result = summary(batch(0), batch(1), batch(2))
    (row,) = result.setup_rows
    assert (row["f_low"], row["f_high"]) == SOURCE.frequency
    assert row["spin_down_low"] == pytest.approx(-100.04 / (3000 * YEAR), rel=1e-9, abs=0)
    assert row["spin_down_high"] == 0
    assert (row["segments"], row["coherence_days"], row["mismatch"]) == (2, 1, 0.12)
    assert row["templates"] == result.row["templates"]
    assert row["threshold"] == result.row["threshold"]


def test_its_cost_is_that_of_its_cells():
    (row,) = summary(batch(0), batch(1)).setup_rows
    cells = [one for ends in EDGES[:2] for one in division.cells_of(SOURCE, SETUP, ends)]
    assert 3600 * row["sweep_core_hours"] == pytest.approx(sum(one.seconds(1) for one in cells))


def test_another_coherence_time_has_a_row_of_its_own():
    result = summary(batch(0), batch(1), batch(2, coherence_days=0.5))
    first, second = result.setup_rows
    assert (first["f_high"], first["segments"]) == (100.02, 2)
    assert (second["f_low"], second["segments"], second["coherence_days"]) == (100.02, 4, 0.5)
    assert second["threshold"] == result.band_rows[-1]["threshold"]
    assert first["templates"] + second["templates"] == result.row["templates"]


def test_a_batch_that_could_not_be_swept_is_in_no_row():
    rows = summary(batch(0), failed(1), batch(2)).setup_rows
    assert [(row["f_low"], row["f_high"]) for row in rows] == [EDGES[0], EDGES[2]]


def with_warning(followed, text):
    return replace(followed, cells=[replace(one, warnings=[text]) for one in followed.cells])


def test_a_warning_of_the_data_stands_in_its_own_band_and_in_the_sources_row():
    result = summary(batch(0), with_warning(batch(1), "A fault here."), batch(2))
    assert ["A fault here." in row["warnings"] for row in result.band_rows] == [False, True, False]
    assert "A fault here." in result.warnings


def test_a_failed_band_is_not_mentioned_in_the_others():
    result = summary(batch(0), failed(1), batch(2))
    assert "1 of 3 bands could not be searched" in result.row["warnings"]
    assert "could not be searched" not in result.band_rows[0]["warnings"]


def test_a_doubtful_distance_stands_only_where_there_is_a_limit():
    result = summary(batch(0), failed(1), source=replace(SOURCE, distance=3300))
    assert ["parsecs" in row["warnings"] for row in result.band_rows] == [True, False]


def test_every_row_says_that_the_data_are_not_real():
    result = summary(with_warning(batch(0), unreal.INJECTED), failed(1), batch(2))
    assert all(
        unreal.INJECTED in row["warnings"] for row in (*result.band_rows, *result.setup_rows)
    )
