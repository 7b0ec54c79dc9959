"""Candidates below the threshold: the shortlist, the quick ladder, and the whole hierarchy."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials import hierarchy as trials
from benchmarks.trials.hierarchy import SOURCES
from benchmarks.trials.sweeps import Data, small_box
from py5vec.scan.lattice import templates_in
from py5vec.scan.near.template import BandTemplate
from py5vec.scan.noise.clumps import NullDistribution
from py5vec.scan.sums.loudest import LoudestInBins
from py5vec.scan.sums.shortlist import Shortlist
from py5vec.scan.sums.sweep import sweep
from py5vec.searches.directed import stored
from py5vec.searches.directed.below_threshold import Climber
from py5vec.searches.directed.candidate_count import candidates_in, seconds_below_the_threshold
from py5vec.searches.directed.division import cells_of
from py5vec.searches.directed.outliers.at_template import AtTemplate
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.swept import sweep_cell
from py5vec.simulation.efficiency.curve import FACTORS
from py5vec.simulation.efficiency.directed import curves

REMNANT = SOURCES["remnant"]


@pytest.fixture(scope="module")
def data():
    return trials.data_of(0)


def test_a_shortlist_changes_none_of_a_sweeps_peaks():
    made = Data(0, days=12)
    scan = made.scan(12, bin_size=64)
    band, box = made.band(), small_box(scan, first=20, frequency=(100.0002, 100.0022))
    shortlist = Shortlist(100, templates_in(scan, box), 3, NullDistribution(48))
    alone, beside = sweep(band, scan, box), sweep(band, scan, box, shortlist)
    assert beside.two_f.tolist() == alone.two_f.tolist()
    assert shortlist.candidates.two_f[0] == alone.two_f.max()
    assert not set(shortlist.candidates.two_f) <= set(alone.two_f)


def test_one_line_cannot_fill_a_shortlist():
    shortlist = Shortlist(100, 1e9, 100, NullDistribution(48))
    for tile in range(300):  # each has the line in bin 0, and noise in another
        sums = shortlist.level + np.array([1000.0, 1 + tile / 300])
        loudest = LoudestInBins(np.array([0, 1 + tile % 99]), sums, {"frequency": np.zeros(2)})
        shortlist.offer(loudest, 100)
    assert len(shortlist.candidates.bins) == 100
    assert np.count_nonzero(shortlist.candidates.bins == 0) < 15
    assert shortlist.to_beat.min() == shortlist.candidates.two_f[-1]


def test_by_default_candidates_take_a_quarter_of_the_sweeps_time():
    source = py5vec.Source(**trials.CAS_A, frequency=(100, 100.1), age=330)
    (cell,) = cells_of(source, Setup.of(source, 1.3e9, 1.3e9 + 180 * 86400), source.frequency)
    assert seconds_below_the_threshold(cell) == pytest.approx(cell.sweep_seconds / 4, rel=0.01)
    assert "candidates" not in stored.cell_record(cell)  # so that no finished sweep is redone


@pytest.mark.parametrize("per_hertz", [0, 1000])
def test_the_cells_of_a_band_share_the_candidates_that_are_asked_for(per_hertz):
    given = {"frequency": (800, 800.2), "age": 330, "candidates_per_hz": per_hertz}
    source = py5vec.Source(**trials.CAS_A, **given)
    cells = cells_of(source, Setup.of(source, 1.3e9, 1.3e9 + 180 * 86400), source.frequency)
    assert len(cells) > 4
    assert (
        per_hertz / 5
        <= sum(map(candidates_in, cells))
        <= per_hertz / 5 + bool(per_hertz) * len(cells)
    )


@pytest.mark.parametrize(
    ("given", "said"),
    [({"candidates_per_hz": -1}, "0 or more"), ({"wander": True}, "keeps no phase")],
)
def test_a_number_of_candidates_that_cannot_be_is_refused(given, said):
    with pytest.raises(py5vec.InputError, match=said):
        replace(REMNANT, **given)


@pytest.mark.slow
@pytest.mark.parametrize("kind", SOURCES)
def test_a_star_below_the_sweeps_threshold_is_found(kind, data):
    source, rng = SOURCES[kind], np.random.default_rng(3)
    quiet = py5vec.directed_search(source, data).row
    assert quiet["outliers"] == 0
    assert quiet["candidates"] > 20
    for _ in range(6):  # until the noise leaves one between the two thresholds
        signal = py5vec.Signal(0.36 * quiet["h0_ul95"], 1, 0, 0)
        loud, star = trials.with_a_star(source, data, signal, rng)
        result = py5vec.directed_search(source, loud)
        row = result.row
        if row["outliers"] and row["mean_two_f_grid"] < row["threshold"]:
            break
    assert row["mean_two_f_grid"] < row["threshold"]
    assert (row["outliers"], row["verdict"]) == (1, "signal")
    assert row["p_value"] < 0.02
    assert abs(row["frequency"] - star["frequency"]) < 1e-4
    if kind != "sky":  # where so weak a star has no errors
        error = result.outlier_rows[0]["frequency_std"]
        assert abs(row["frequency"] - star["frequency"]) < 5 * error
    assert row["h0_ul95"] > signal.h0
    alone = py5vec.directed_search(replace(source, candidates_per_hz=0), loud).row
    assert (alone["outliers"], alone["candidates"]) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("kind", SOURCES)
def test_the_quick_ladder_finds_a_stars_coherent_two_f_and_its_template(kind, data):
    """From a template that is half a Fourier bin off a loud star."""
    source, signal = SOURCES[kind], py5vec.Signal(2e-25, 0.8, 0.3, 1)
    loud, star = trials.with_a_star(source, data, signal, np.random.default_rng(1))
    cell, read = trials.only_cell(source, loud)
    climber = Climber(cell, cell.spectra(read))
    start = star | {"frequency": star["frequency"] + 0.4 / 86400}
    found = climber.climb(start, [0.0] * len(climber.ladder.steps))
    best = climber.best_template(start, found)

    def exact(template):
        return BandTemplate(AtTemplate.read(template, cell, read).band, np.zeros(3)).two_f

    assert found.two_f == pytest.approx(exact(star), rel=0.06)
    assert exact(best) > 0.95 * exact(star)


@pytest.mark.slow
def test_the_hierarchys_limit_is_lower_and_holds_from_both_sides(data):
    result = py5vec.directed_search(REMNANT, data)
    alone = py5vec.directed_search(replace(REMNANT, candidates_per_hz=0), data)
    assert result.row["h0_ul95"] < 0.9 * alone.row["h0_ul95"]
    (curve,) = curves(result, 60, np.random.default_rng(0))
    found = dict(zip(FACTORS, curve.recovered.mean(axis=0), strict=True))
    assert found[1] >= 0.85
    assert found[min(FACTORS)] < 0.7


@pytest.mark.slow
def test_the_loudest_coherent_two_f_of_noise_is_as_loud_as_the_law_says():
    chances = [trials.chance_of_loudest(REMNANT, trials.data_of(seed)) for seed in range(8)]
    assert 0.25 < np.median(chances) < 0.85


@pytest.mark.slow
def test_a_sweeps_hierarchy_and_survivors_are_stored_whole(data):
    loud, _ = trials.with_a_star(
        REMNANT, data, py5vec.Signal(2e-25, 1, 0, 0), np.random.default_rng(0)
    )
    cell, read = trials.only_cell(REMNANT, loud)
    swept = sweep_cell(cell, cell.spectra(read), [])
    again = stored.read_sweep(cell.setup, stored.sweep_record(cell, swept))
    assert swept.survivors
    assert stored.as_record(again.survivors) == stored.as_record(swept.survivors)
    assert again.summary.hierarchy.to_beat.tolist() == swept.summary.hierarchy.to_beat.tolist()
    assert again.cell.candidates == cell.candidates == 200
