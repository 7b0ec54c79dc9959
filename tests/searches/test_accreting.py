"""The directed search over an orbit, and along a wandering spin."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

import py5vec
from benchmarks.peers.weave import Run
from benchmarks.trials import accreting, directed
from benchmarks.trials.accreting import IN_ORBIT, NODE, PERIOD, SCO_X1, WANDERING
from benchmarks.trials.directed import DAY, DAYS
from benchmarks.trials.noise_sweeps import Sweeps
from py5vec.inference import astrophysics
from py5vec.model.orbit import Orbit
from py5vec.model.target import Target
from py5vec.scan.axes.orbit import OrbitAxis


@pytest.mark.slow
@pytest.mark.parametrize("shape", [{}, {"eccentricity": 0.15, "periastron": 1.1}])
def test_makefakedatas_binary_is_one_outlier_at_its_own_orbit(tmp_path, shape):
    # The antenna pattern and the orbit's speed must hardly change in an SFT.
    axis = OrbitAxis(**shape)
    run = Run(tmp_path, 4, DAY, Target(**SCO_X1), sft_seconds=240, orbit_axis=axis)
    orbit = IN_ORBIT.orbit | shape | {"asini": (1.44, 1.7)}
    source = replace(IN_ORBIT, reference_gps=run.middle, orbit=orbit)
    true = {"frequency": 100.013, "spin_down": 0, "second_spin_down": 0}
    true |= {"period": PERIOD + 0.006, "asini": 1.4533, "ascending_node_gps": NODE - 17}
    run.make_sfts(
        run.box(frequency=(99.97, 100.05), **source.orbit_ranges.ranges), [true], h0=3e-24
    )

    files = {name: tmp_path / f"{name[0]}-*.sft" for name in ("H1", "L1")}
    result = py5vec.directed_search(source, files)
    (row,) = result.outlier_rows
    assert row["survives"] and not result.flags
    assert row["lit_high"] - row["lit_low"] > 200 / PERIOD  # hundreds of sidebands
    assert abs(row["frequency"] - true["frequency"]) < 4 * row["frequency_std"] < 1e-6
    assert abs(row["asini"] - true["asini"]) < 4 * row["asini_std"] < 1e-3
    found, wanted = axis.orbit(row), axis.orbit(true)
    nodes = [orbit.carried_to(run.middle).ascending_node_gps for orbit in (found, wanted)]
    assert nodes[0] == pytest.approx(nodes[1], abs=2)

    star = run.target.model_at(true["frequency"] / 2, [0, 0], run.middle, wanted)
    series = [py5vec.load(path, star, name) for name, path in files.items()]
    targeted = py5vec.targeted_search(star, series, trials=0)
    assert row["two_f"] == pytest.approx(targeted.row["two_f"], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("source", [IN_ORBIT, WANDERING], ids=["orbit", "wander"])
def test_signals_above_the_limit_are_recovered_and_those_far_below_are_not(source):
    rng = np.random.default_rng(1)
    found = [accreting.trial(rng, factor, source) for factor in (1.3, 0.25)]
    assert [one["recovered"] for one in found] == [True, False]
    assert all(one["covered"] and not one["split"] for one in found)


@pytest.mark.slow
@pytest.mark.parametrize("source", [IN_ORBIT, WANDERING], ids=["orbit", "wander"])
def test_p_values_are_uniform(source):
    p_values = Sweeps(source, DAYS).p_values(50, np.random.default_rng(2))
    assert kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.slow
def test_the_best_path_follows_a_wandering_wave_that_the_straight_sum_loses():
    rng = np.random.default_rng(3)
    times, walk = accreting.random_walk(WANDERING, rng)
    signal = py5vec.Signal(8e-25, 0.7, 0.4, 1.0)
    noise = directed.noise(rng, band=accreting.BAND)
    data = accreting.with_signal(noise, signal, 100.02, walk=(times, walk))
    result = py5vec.directed_search(WANDERING, data)
    (row,) = result.outlier_rows
    assert row["survives"]
    gps, frequency = np.transpose([(one["gps"], one["frequency"]) for one in result.path_rows])
    error = frequency - 100.02 - np.interp(gps, times, walk)
    fourier_bin = 1 / (WANDERING.coherence_days * DAY)
    assert np.median(np.abs(error)) < fourier_bin / 2 < np.std(walk)

    straight = py5vec.directed_search(replace(WANDERING, wander=False), data)
    assert straight.row["mean_two_f_grid"] < 0.8 * row["mean_two_f_grid"]


@pytest.mark.slow
@pytest.mark.parametrize("wander", [False, True])
@pytest.mark.parametrize("detectors", [1, 2])
def test_a_line_that_the_orbit_sweeps_across_the_band_does_not_survive(wander, detectors):
    h1, l1 = directed.noise(np.random.default_rng(1), band=accreting.BAND)
    data = [directed.with_line(h1, 3e-24, 100.015), l1][:detectors]
    orbit = {"period": PERIOD, "asini": (1.46, 1.48), "ascending_node_gps": NODE}
    result = py5vec.directed_search(replace(IN_ORBIT, orbit=orbit, wander=wander), data)
    assert result.outlier_rows and not result.row["surviving"] and "disturbed" in result.flags


@pytest.mark.slow
@pytest.mark.parametrize("wander", [False, True])
@pytest.mark.parametrize(("asini", "is_flagged"), [(1.45, False), (1.42, True)])
def test_the_sidebands_of_an_orbit_outside_the_ranges_are_flagged(wander, asini, is_flagged):
    noise = directed.noise(np.random.default_rng(4), band=accreting.BAND)
    signal, orbit = py5vec.Signal(9e-25, 0.7, 0.4, 1.0), Orbit(PERIOD, asini, NODE)
    data = accreting.with_signal(noise, signal, 100.01, orbit)
    result = py5vec.directed_search(replace(IN_ORBIT, wander=wander), data)
    raised = [set(row["flags"].split()) & {"vetoed", "out_of_range"} for row in result.outlier_rows]
    assert raised and all(bool(own) == is_flagged for own in raised)


def test_torque_balance_is_as_published_and_needs_a_flux_away_from_sco_x1():
    assert astrophysics.torque_balance(3.9e-7, 600) == pytest.approx(3.4e-26, rel=0.02, abs=0)
    assert IN_ORBIT.flux == 3.9e-7
    assert replace(IN_ORBIT, ra="16:21:00").flux is None
    assert replace(IN_ORBIT, xray_flux=1e-8).flux == 1e-8


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"period": 0.787}, "not in days"),
        ({"ascending_node_gps": 56723.1}, "GPS"),
        ({"asini": (3.25, 1.44)}, "the lower first"),
        ({"asini": 1.5e6}, "light-seconds"),
        ({"eccentricity": 0.1}, "periastron"),
        ({"eccentricity": 0.1, "periastron": 120}, "in radians"),
        ({"pb": 1}, "pb is unknown"),
    ],
)
def test_a_wrong_orbit_is_named(change, said):
    with pytest.raises(py5vec.InputError, match=f"sources.ScoX1.orbit: .*{said}"):
        replace(IN_ORBIT, orbit=IN_ORBIT.orbit | change)
