"""Dead data are left out, and a real improvement keeps its weight."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, corrected, gappy_times, lal_signal, pulsar, white
from py5vec.fivevectors.weights import weigh
from tests.support import o1

DAY = 86400


def scaled(series, first, hours, factor):
    data = series.data.copy()
    data[first : first + int(hours * 60)] *= factor
    return replace(series, data=data)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hours", "factor", "first"),
    [(12, 0.03, 40000), (24, 0.01, 9000), (2.3, 0.01, 61000), (48, 0.2, 0), (120, 1e-6, 30000)],
)
def test_dead_stretches_in_real_data_leave_the_limit_alone(hours, factor, first):
    star, (h1, l1) = o1("JPULSAR03A")
    result = py5vec.targeted_search(star, [scaled(h1, first, hours, factor), l1], trials=0)
    assert result.row["h0_ul95"] == pytest.approx(3.3e-26, rel=0.15, abs=0) and not result.flags
    assert result.rows[0]["removed_fraction"] * h1.t_eff == pytest.approx(hours * 3600, abs=30000)
    (note,) = (warning for warning in result.warnings if "left out" in warning)
    start = float(note.split("GPS ")[1].split()[0])
    assert h1.times[max(0, first - 32)] <= round(start) + 1 and start <= h1.times[first] + 1


def test_a_dead_stretch_does_not_weaken_a_real_injection():
    star, (h1, l1) = o1("JPULSAR08")
    row = py5vec.targeted_search(star, [h1, scaled(l1, 2000, 30, 0.02)], trials=0).row
    assert row["h0_mean"] == pytest.approx(1.142e-24, rel=0.05, abs=0)
    assert row["flags"] == "too_quiet"  # for so much is left out


def test_spikes_or_a_held_value_do_not_hide_a_dead_stretch():
    star, (h1, l1) = o1("JPULSAR03A")
    spiky, held = scaled(h1, 30000, 12, 0.01), scaled(h1, 0, 0, 1)
    spiky.data[30000:30720:15] *= 1000
    held.data[30000:30360] = 8e-25
    for series in (spiky, held):
        result = py5vec.targeted_search(star, [series, l1], trials=0)
        assert result.row["h0_ul95"] == pytest.approx(3.3e-26, rel=0.1, abs=0) and not result.flags


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "days", "factor"),
    [(0, 60, 0.01), (0, 14, 0.01), (18000, 25, 0.03), (62000, 9, 0.2), (25000, 15, 0.2)],
)
def test_long_dead_stretches_are_flagged(first, days, factor):
    star, (h1, l1) = o1("JPULSAR03A")
    data = [scaled(h1, first, 24 * days, factor), l1]
    assert "too_quiet" in py5vec.targeted_search(star, data, trials=0).row["flags"]


@pytest.mark.parametrize("name", ["JPULSAR03", "JPULSAR03A", "JPULSAR08"])
def test_untouched_real_data_lose_nothing(name):
    assert [weigh(series).dead for series in o1(name)[1]] == [0, 0]


@pytest.mark.parametrize(("gap", "quiet_days"), [(365, 2), (365, 20), (0, 12), (0, 20)])
def test_a_run_a_hundred_times_quieter_keeps_its_weight(gap, quiet_days):
    rng, signal = np.random.default_rng(0), py5vec.Signal(2e-25, 0.3, 0.5, 1.0)
    old, new = gappy_times(rng, 20), gappy_times(rng, quiet_days, start=START + (20 + gap) * DAY)
    times, noise = np.append(old, new), np.append(white(rng, len(old), 1e-22), white(rng, len(new)))
    series = corrected(times, noise + lal_signal(times, "H1", pulsar(), signal))
    both, alone = (
        py5vec.targeted_search(pulsar(), [part], trials=0).row
        for part in (series, series.select(times >= new[0]))
    )
    assert both["h0_std"] == pytest.approx(alone["h0_std"], rel=0.1, abs=0) and not both["flags"]
    assert both["t_weighted_days"] == pytest.approx(len(new) / 1440, rel=0.1)
    assert both["removed_fraction"] < 0.01


def test_quiet_data_that_cannot_be_judged_are_kept_and_flagged():
    rng, star = np.random.default_rng(1), pulsar("GLEP_1 59320")
    times = START + np.arange(0, 30 * DAY, 60.0)
    series = corrected(times, white(rng, len(times)))
    ending = py5vec.targeted_search(pulsar(), [scaled(series, 25 * 1440, 120, 0.02)], trials=0)
    first = int(np.searchsorted(times, star.glitches[0]))
    segment = py5vec.targeted_search(star, [scaled(series, first, 24, 0.02)], trials=0)
    assert "too_quiet" in ending.flags and "too_quiet" in segment.flags
