import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, corrected, white
from py5vec.results.figures.wandering import plot_path

DAY = 86400


def run(first_day, detector="H1"):
    times = START + first_day * DAY + np.arange(0, 3 * DAY, 60.0)
    return corrected(times, white(np.random.default_rng(first_day), len(times)), detector)


@pytest.mark.parametrize(("second_run", "panels"), [(10, 1), (1000, 2)])
def test_runs_that_are_years_apart_each_fill_a_panel(second_run, panels):
    figure = py5vec.plot_coverage([run(0), run(second_run, "L1")])
    levels = [axis for axis in figure.axes if axis.get_yscale() == "log"]
    assert len(levels) == panels
    assert all(axis.lines and np.ptp(axis.get_xlim()) < 20 for axis in levels)
    assert [text.get_text() for text in figure.legends[0].texts] == ["H1", "L1"]


def test_a_wandering_map_draws_no_2f_where_there_were_no_data():
    path = {"gps": START + DAY * np.array([0.0, 2, 8, 1000]), "frequency_offset": np.zeros(4)}
    shown = {"path": path, "offsets": np.array([-1e-6, 0, 1e-6]), "two_f": np.ones((4, 3))}
    first, second, _ = plot_path(shown, coherence_days=2).axes
    assert list(first.collections[0].get_array().mask[0]) == [False, False, True, True, False]
    assert second.collections[0].get_array().count() == 3
