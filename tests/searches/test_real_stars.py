"""Stars that are not ideal, in Makefakedata's SFTs, as a source's search and a list meet them."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials import real_stars
from benchmarks.trials.ingredients import START
from py5vec.model.target import Target
from tests import fake_data

pytestmark = pytest.mark.slow

DAY = 86400
PLACE = {"name": "Star", "ra": "07:38:22", "dec": "+34:22:39"}
ALPHA, DELTA = Target(**PLACE).position.ra, Target(**PLACE).position.dec
ARCSECOND = np.radians(1 / 3600)
SCO_X1 = {"name": "ScoX1", "ra": "16:19:55.09", "dec": "-15:38:24.9"}
PERIOD = 68023.9


def middle_of(days):
    return START + days * DAY // 2


def sfts(folder, *signals, days=10, frequency=100.0, length=1800, place=PLACE):
    """Each signal has Makefakedata's keys, beside the defaults. The noise is 1e-23."""
    position = Target(**place).position
    common = {"Alpha": position.ra, "Delta": position.dec, "refTime": middle_of(days)}
    common |= {"cosi": 0.35, "psi": 0.7, "phi0": 2.1}
    described = ",".join(
        "{" + ";".join(f"{key}={value}" for key, value in (common | one).items()) + "}"
        for one in signals
    )
    half = 0.1 + 1.3e-4 * frequency + 100 / length
    flags = "--sqrtSX=1e-23,1e-23", f"--fmin={frequency - half}", f"--Band={2 * half}"
    fake_data.make_sfts(folder, described, *flags, f"--Tsft={length}", days=days)
    return {"H1": str(folder / "H-*.sft"), "L1": str(folder / "L-*.sft")}


def source(days=10, frequency=100.0, place=PLACE, **options):
    defaults = {"spin_down": (-1e-9, 0), "coherence_days": 1, "reference_gps": middle_of(days)}
    band = round(frequency - 0.005, 4), round(frequency + 0.005, 4)
    return py5vec.Source(**place, frequency=band, **defaults | options)


def the_signal(result):
    """The one outlier that may be a star."""
    (row,) = [one for one in result.outlier_rows if one["verdict"] in ("signal", "unexplained")]
    assert row["verdict"] == "signal", row["why"]
    assert (result.row["verdict"], result.row["frequency"]) == ("signal", row["frequency"])
    return row


def assert_covered(row, **true):
    for name, value in true.items():
        assert abs(row[name] - value) < 4 * row[f"{name}_std"], name


def assert_no_limit_is_under(result, h0, frequency):
    (band,) = [one for one in result.band_rows if one["f_low"] < frequency < one["f_high"]]
    assert band["signals"] + band["unexplained"] == 1
    assert band["clean_fraction"] == 1
    assert band["h0_ul95"] > h0
    assert result.row["h0_ul95"] > h0


@pytest.mark.parametrize(("arcseconds", "days"), [(1.5, 240), (30, 100)])
def test_a_star_beside_its_stated_place_is_a_signal_at_its_own(tmp_path, arcseconds, days):
    alpha = ALPHA + arcseconds * ARCSECOND / np.cos(DELTA)
    star = {"Freq": 612.052, "f1dot": -1e-11, "h0": 3e-25, "Alpha": alpha}
    data = sfts(tmp_path, star, days=days, frequency=612.05)
    searched = source(days, 612.052, spin_down=(-2e-11, 0), coherence_days=2)
    result = py5vec.directed_search(replace(searched, frequency=(612.0515, 612.0525)), data)
    row = the_signal(result)
    assert "place" in row["freed"]
    assert_covered(row, alpha=alpha, delta=DELTA, frequency=612.052)
    assert row["alpha_std"] < arcseconds * ARCSECOND / 5
    assert_no_limit_is_under(result, 3e-25, 612.052)


def test_a_star_that_brakes_is_a_signal_with_its_second_spin_down(tmp_path):
    second = 5 * 1e-9**2 / 100.05
    star = {"Freq": 100.052, "f1dot": -1e-9, "f2dot": second, "h0": 1.2e-25, "cosi": 1}
    data = sfts(tmp_path, star, days=180, frequency=100.05)
    searched = source(180, spin_down=(-1.005e-9, -0.995e-9), coherence_days=5)
    result = py5vec.directed_search(replace(searched, frequency=(100.0515, 100.0525)), data)

    values = {"frequency": 100.052, "spin_down": -1e-9, "alpha": ALPHA, "delta": DELTA}
    listed = py5vec.Candidate("C", middle_of(180), values, {"frequency": 2e-6, "spin_down": 1e-12})
    series = [py5vec.load(own, listed.pulsar, name, half_width=3e-3) for name, own in data.items()]
    for row in (the_signal(result), py5vec.follow_up(listed, series).row):
        assert "second_spin_down" in row["freed"]
        assert_covered(row, second_spin_down=second, frequency=100.052)
        assert row["second_spin_down_std"] < second / 3
        assert_covered(row | {"h0": row["h0_mean"]}, h0=1.2e-25)


def test_a_star_that_spins_up_a_little_is_a_signal_out_of_range(tmp_path):
    data = sfts(tmp_path, {"Freq": 100.052, "f1dot": 5e-12, "h0": 8e-25}, days=20, frequency=100.05)
    row = the_signal(py5vec.directed_search(source(20, 100.05, coherence_days=5), data))
    assert (row["freed"], row["flags"]) == ("range", "out_of_range")
    assert_covered(row, spin_down=5e-12)


@pytest.mark.parametrize("jump", [3e-5, 4e-4])
def test_a_star_that_glitches_is_one_signal_with_its_glitch(tmp_path, jump):
    when = START + 4 * DAY
    star = {"Freq": 100.052, "f1dot": -5e-10, "h0": 1.8e-24, "transientWindowType": "rect"}
    before = star | {"transientStartTime": START, "transientTau": 4 * DAY}
    after = star | {"transientStartTime": when, "transientTau": 6 * DAY, "Freq": 100.052 + jump}
    data = sfts(tmp_path, before, after, frequency=100.05)
    result = py5vec.directed_search(source(frequency=100.05), data)
    row = the_signal(result)
    assert row["freed"] == "glitch"
    assert row["glitch_frequency"] == pytest.approx(jump, rel=0.01)
    assert row["glitch_gps"] == pytest.approx(when, abs=3600)
    assert_covered(row, frequency=100.052)
    assert_no_limit_is_under(result, 1.8e-24, 100.052)

    # Its par file has the glitch, so a targeted search of it finds as much.
    (found,) = [one for one in result.outliers if one.survives]
    model = py5vec.Pulsar.from_text(found.details["par"])
    series = [py5vec.load(own, model, name) for name, own in data.items()]
    targeted = py5vec.targeted_search(model, series, trials=0, glitches=[])
    assert targeted.row["two_f"] == pytest.approx(row["two_f"], rel=0.03)


def in_orbit(**more):
    return {"orbitasini": 1.44, "orbitPeriod": PERIOD, "orbitTp": START + 10000} | more


def orbits(**options):
    node = START + 10000
    orbit = {"period": PERIOD, "asini": (1.43, 1.45), "ascending_node_gps": (node - 50, node + 50)}
    return source(6, 100.05, SCO_X1, **{"spin_down": 0, "orbit": orbit} | options)


def test_an_eccentric_orbit_that_is_searched_as_round_is_a_signal_with_its_eccentricity(tmp_path):
    periastron = 1.0
    passage = START + 10000 + periastron / (2 * np.pi) * PERIOD
    star = in_orbit(Freq=100.052, h0=8e-25, orbitEcc=0.003, orbitArgp=periastron, orbitTp=passage)
    data = sfts(tmp_path, star, days=6, frequency=100.05, length=300, place=SCO_X1)
    row = the_signal(py5vec.directed_search(orbits(), data))
    assert row["freed"] == "eccentricity"
    assert_covered(row, eccentricity=0.003, periastron=periastron, asini=1.44)
    assert_covered(row, ascending_node_gps=START + 10000, frequency=100.052)


def test_a_small_part_of_a_long_orbit_gives_one_signal_that_claims_no_more_than_it_knows(tmp_path):
    period, node = 100 * DAY, START - 20 * DAY
    star = {"Freq": 100.052, "h0": 8e-25, "orbitasini": 20, "orbitPeriod": period, "orbitTp": node}
    data = sfts(tmp_path, star, days=6, frequency=100.05, place=SCO_X1)
    orbit = {"period": period, "asini": (18, 22), "ascending_node_gps": (node - DAY, node + DAY)}
    row = the_signal(py5vec.directed_search(orbits(orbit=orbit), data))
    if "ambiguous" not in row["flags"]:
        assert_covered(row, frequency=100.052, asini=20, ascending_node_gps=node)


def test_another_star_in_the_same_data_is_a_signal_at_its_own_place(tmp_path):
    alpha, delta = ALPHA + np.radians(3.0) / np.cos(DELTA), DELTA + np.radians(2.0)
    star = {"Freq": 100.052, "f1dot": -5e-10, "h0": 6e-25, "Alpha": alpha, "Delta": delta}
    data = sfts(tmp_path, star, frequency=100.05)
    row = the_signal(py5vec.directed_search(source(frequency=100.05), data))
    assert "place" in row["freed"]
    assert_covered(row, frequency=100.052, alpha=alpha, delta=delta)


@pytest.mark.parametrize(("spin_down", "is_beyond"), [(-1.1e-9, True), (-0.9e-9, False)])
def test_a_path_that_drifts_beyond_the_spin_downs_is_out_of_range(tmp_path, spin_down, is_beyond):
    data = sfts(tmp_path, {"Freq": 100.052, "f1dot": spin_down, "h0": 1e-24}, frequency=100.05)
    row = the_signal(py5vec.directed_search(source(frequency=100.05, wander=True), data))
    assert row["flags"] == ("out_of_range" if is_beyond else "")


@pytest.mark.parametrize(("h0", "wander"), [(5e-23, True), (2e-22, False)])
def test_a_very_loud_star_is_measured_against_the_noise_without_it(tmp_path, h0, wander):
    data = sfts(tmp_path, {"Freq": 100.052, "f1dot": -5e-10, "h0": h0}, frequency=100.05)
    result = py5vec.directed_search(source(frequency=100.05, wander=wander), data)
    row = the_signal(result)
    model = Target(**PLACE).model_at(100.052 / 2, [-2.5e-10], middle_of(10))
    series = [py5vec.load(own, model, name) for name, own in data.items()]
    at_its_own_phase = py5vec.targeted_search(model, series, trials=0).row["two_f"]
    assert row["two_f"] == pytest.approx(at_its_own_phase, rel=0.25 if wander else 0.05)
    assert_no_limit_is_under(result, h0, 100.052)


def binary_that_walks():
    rng, steps = np.random.default_rng(0), 2e-6 * np.array([1, -1, -1, 1, 1, 1])
    frequencies = 100.052 + np.cumsum(steps)
    orbit = py5vec.model.orbit.Orbit(PERIOD, 1.44, START + 10000)
    model, data = Target(**SCO_X1).model_at(100.052 / 2, [0], middle_of(6), orbit), []
    for detector in ("H1", "L1"):
        options = {"asd": 1e-23, "seed": int(rng.integers(2**31))}
        noise = py5vec.simulate_band(detector, START, 6 * DAY, (99.95, 100.15), **options)
        wave = py5vec.inject(noise, model, py5vec.Signal(1.5e-24, 0.35, 0.7, 2.1)).strain
        day = (np.arange(len(wave)) * noise.dt // DAY).astype(int)
        turn = np.exp(2j * np.pi * np.cumsum(frequencies[day] - 100.052) * noise.dt)
        data.append(replace(noise, data=noise.strain + (wave - noise.strain) * turn, scale=1.0))
    return data, frequencies


def test_a_binary_whose_frequency_walks_is_a_signal_that_wanders():
    data, frequencies = binary_that_walks()
    result = py5vec.directed_search(orbits(), data)
    row = the_signal(result)
    assert row["freed"] == "wander"
    assert_covered(row, frequency=frequencies.mean())
    assert len(result.path_rows) > 1
    assert_no_limit_is_under(result, 1.5e-24, 100.052)


def test_the_frequency_of_a_signal_that_wanders_has_its_error_at_the_reference_time():
    data, frequencies = binary_that_walks()
    earlier = orbits(reference_gps=middle_of(6) - 100 * DAY)
    row = the_signal(py5vec.directed_search(earlier, data))
    assert row["freed"] == "wander"
    assert row["frequency_std"] == pytest.approx(100 * DAY * row["spin_down_std"], rel=0.01, abs=0)
    assert_covered(row, frequency=frequencies.mean())


@pytest.mark.parametrize("fault", real_stars.FAULTS)
def test_a_listed_star_with_any_one_fault_is_a_signal_whose_errors_cover(fault):
    row, star = real_stars.star_trial(np.random.default_rng(2), [fault])
    assert row["verdict"] == "signal"
    assert real_stars.worst_error(row, star) < 4
