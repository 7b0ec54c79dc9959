"""The box of another search's template, and a box that must be cut up."""

import math
from dataclasses import replace

import lal
import lalpulsar
import numpy as np
import pytest

import py5vec
from benchmarks.peers import lists
from benchmarks.trials import follow_up as trials
from benchmarks.trials.ingredients import START
from py5vec.candidates import ladder, sphere
from py5vec.candidates.search_metric import SearchMetric, segments_between
from py5vec.demodulators import lal_ephemeris
from py5vec.model.candidate import EarlierSearch
from py5vec.model.sky import places_of, unit_vectors
from py5vec.searches.follow_up.widths import not_within_louder_boxes, pieces_of
from tests.support import need_module

DAY = 86400
SPIN, SKY = ("frequency", "spin_down"), ("alpha", "delta")
OVER_THE_SKY = EarlierSearch((*SPIN, *SKY), coherence=DAY)
ORBIT = {"period": 68023.9, "asini": 2.0, "ascending_node_gps": START + 1e5}


def metric_of(candidate, days):
    extent = START, START + days * DAY
    return SearchMetric(
        candidate, segments_between(candidate.search, candidate.reference_gps, *extent)
    )


def from_ecliptic(longitude, latitude):
    x, y, z = unit_vectors(np.array([longitude, latitude]))
    tilted = (y + 1j * z) * np.exp(1j * math.radians(23.4393))
    return {"alpha": math.atan2(tilted.real, x) % math.tau, "delta": math.asin(tilted.imag)}


def moved(candidate, **moves):
    return candidate.moved_by(moves, candidate.errors)


def followed(box, true, days, two_f=600, detectors=("H1", "L1"), seed=0):
    rng = np.random.default_rng(seed)
    data, _ = trials.with_signal(trials.noise(box, rng, days, detectors), box, true, rng, two_f)
    return py5vec.follow_up(box, data)


def assert_covers(result, true, names):
    assert result.row["survives"]
    assert not result.flags
    for name in names:
        miss = math.remainder(result.row[name] - true.value(name), math.tau)
        assert abs(miss) < 4 * result.row[f"{name}_std"], name


def test_the_spins_metric_is_the_closed_form_of_a_sum_over_segments():
    one = replace(
        trials.candidate(np.random.default_rng(0), {}, 30), search=EarlierSearch(SPIN, {}, DAY)
    )
    metric = metric_of(one, 30)
    hertz, spin_down = np.linalg.norm(metric.axes, axis=1) / metric.radius
    assert hertz * DAY == pytest.approx(3**0.5 / math.pi, rel=0.03)
    assert spin_down * 30 * DAY**2 == pytest.approx(6 / math.pi, rel=0.03)


def test_the_skys_metric_is_lals():
    one = trials.candidate(np.random.default_rng(1), {}, 4, spin_down=0.0)
    metric = metric_of(replace(one, search=replace(OVER_THE_SKY, coherence=4 * DAY)), 4)
    asked = lalpulsar.DopplerMetricParams()
    names = "FREQ", "F1DOT", "ALPHA", "DELTA"
    asked.coordSys.dim = 4
    asked.coordSys.coordIDs[:4] = [getattr(lalpulsar, f"DOPPLERCOORD_{name}") for name in names]
    asked.detMotionType = lalpulsar.DETMOTION_SPIN | lalpulsar.DETMOTION_ORBIT
    lalpulsar.ParseMultiLALDetector(asked.multiIFO, ["H1"])
    lal.SegListInitSimpleSegments(asked.segmentList, START, 1, 4 * DAY)
    point, asked.projectCoord = asked.signalParams.Doppler, -1
    point.refTime, point.Alpha, point.Delta = one.reference_gps, *map(one.value, SKY)
    point.fkdot[0] = one.value("frequency")
    found = lalpulsar.ComputeDopplerPhaseMetric(asked, lal_ephemeris.load("DE421")[0])
    theirs = np.sqrt(np.diag(np.linalg.inv(found.g_ij.data)))[2:]

    place = np.array([one.value(name) for name in SKY])
    slopes = metric.of_sky @ (unit_vectors(place + 1e-6 * np.eye(2)) - metric.direction).T / 1e-6
    assert np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes))) == pytest.approx(theirs, rel=0.03)


@pytest.mark.parametrize("centre", [(0.3, 0.01), (2.0, 0.6), (3.1, 1.56)])
def test_patches_hold_the_places_within_an_ellipsoid_and_few_others(centre):
    A, middle = np.diag([30.0, 10.0, 0.5]), unit_vectors(np.array(centre))
    patches = sphere.covering(A, middle, radius=1.0, finest=0.3)
    places = places_of(np.random.default_rng(0).standard_normal((50_000, 3)))
    distances = np.linalg.norm((unit_vectors(places) - middle) @ A.T, axis=1)
    places, distances = places[distances < 3], distances[distances < 3]
    is_held = np.all(np.abs(places[:, None] - patches.middles) <= patches.half_widths, -1).any(1)
    assert np.count_nonzero(distances < 1) > 10
    assert is_held[distances < 1].all()
    assert not is_held[distances > 1.6].any()


def test_a_search_of_a_part_of_the_data_has_the_box_of_that_part():
    one = trials.candidate(np.random.default_rng(0), {}, 4)
    for stated in ({"segments": 4}, {"start": START, "end": START + 4 * DAY}):
        short = replace(one, search=replace(OVER_THE_SKY, **stated))
        assert np.ptp(metric_of(short, 100).segments) == pytest.approx(4 * DAY, rel=0.01)


def test_templates_along_a_louder_ones_tilt_are_left_out_and_others_are_kept():
    one = replace(trials.candidate(np.random.default_rng(2), {}, 4), search=OVER_THE_SKY)
    metric, elsewhere = metric_of(one, 4), moved(one, alpha=0.03)
    turned_by = elsewhere.pulsar.position.unit_vector - metric.direction
    hertz, spin_down = metric.tilt @ turned_by
    along = moved(elsewhere, frequency=hertz, spin_down=spin_down)
    assert abs(hertz) > 1e-4
    kept = not_within_louder_boxes([one, along, elsewhere], START, START + 4 * DAY)
    assert kept == [one, elsewhere]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("search", "number"), [("Weave", 0), ("GCT", 3), ("ComputeFstatistic_v2", 4), ("PyFstat", 8)]
)
def test_each_programs_list_leads_to_its_signal(tmp_path, search, number):
    """`benchmarks/other_lists.py` has a hundred. One of these is at a pole, and the others are on
    the ecliptic. Weave's reference time is 60 days before the data."""
    if search == "PyFstat":
        need_module("pyfstat")
    trial = lists.Trial(tmp_path, number)
    found = lists.follow(trial, lists.candidates_of(trial, search)[0])
    assert found["is_found"]
    assert found["is_clean"]
    assert max(found["errors_off"]) < 4


@pytest.mark.slow
def test_a_template_at_the_mirror_image_in_the_ecliptic_leads_to_the_signal():
    true = trials.candidate(np.random.default_rng(3), {}, 60, **from_ecliptic(1.0, 0.05))
    image = replace(true, values={**true.values, **from_ecliptic(1.0, -0.05)}, search=OVER_THE_SKY)
    result = followed(image, true, 60)
    assert_covers(result, true, (*SPIN, *SKY))
    assert result.row["delta_std"] < 0.01


@pytest.mark.slow
def test_a_signal_two_steps_away_on_a_coarse_grid_is_found():
    true = trials.candidate(np.random.default_rng(4), {}, 5)
    search = EarlierSearch(SPIN, segments=1)
    template = replace(moved(true, frequency=1.9e-4), errors={"frequency": 2e-4}, search=search)
    assert_covers(followed(template, true, 5), true, SPIN)


@pytest.mark.slow
def test_an_orbit_that_was_varied_gets_half_widths_from_the_metric():
    orbit = ORBIT | {"ascending_node_gps": START - 3e6}
    true = trials.candidate(np.random.default_rng(5), {}, 5, **orbit)
    search = EarlierSearch(("frequency", "period", "asini", "ascending_node_gps"), segments=1)
    # Its period is 0.5 s out, which its node makes up for amid the data, 47 orbits later.
    template = replace(moved(true, asini=6e-4, period=0.5, ascending_node_gps=-23), search=search)
    assert_covers(followed(template, true, 5), true, ("frequency", "period", "asini"))


@pytest.mark.slow
def test_noise_in_a_box_from_the_metric_pays_for_all_its_parts():
    rng = np.random.default_rng(6)
    box = replace(trials.candidate(rng, {}, 4, delta=0.1), search=OVER_THE_SKY)
    result = py5vec.follow_up(box, trials.noise(box, rng, 4))
    noise = result.followed.fit.noise
    assert result.row["verdict"] == "noise"
    assert noise.boxes > 2
    assert result.row["p_value"] > replace(noise, boxes=1).p_value(result.row["two_f"])


@pytest.mark.slow
def test_a_signal_that_wanders_is_not_clean_while_its_place_is_open():
    rng = np.random.default_rng(5)
    box = replace(trials.candidate(rng, {}, 20), search=OVER_THE_SKY)
    noise = trials.noise(box, rng, 20)
    data, _ = trials.with_signal(noise, box, box, rng, two_f=1000)
    for n, (loud, quiet) in enumerate(zip(data, noise, strict=True)):
        turn = np.exp(6j * np.sin(math.tau * (loud.times - START) / (7 * DAY)))
        data[n] = replace(loud, data=quiet.data + (loud.data - quiet.data) * turn)
    result = py5vec.follow_up(box, data)
    assert result.row["freed"] == "wander"
    assert result.flags == ("ambiguous",)


def test_the_pieces_of_a_wide_box_make_it_up():
    errors = {"frequency": 0.12, "delta": 0.5}
    box = trials.candidate(np.random.default_rng(0), errors, 2, delta=1.2)
    pieces = list(pieces_of(box, START, START + 2 * DAY))
    area = sum(4 * one.error("frequency") * one.error("delta") for one in pieces)
    assert area == pytest.approx(0.24 * (math.pi / 2 - 0.7))
    assert min(one.value("delta") - one.error("delta") for one in pieces) == pytest.approx(0.7)
    assert max(one.spread(START, START + 2 * DAY) for one in pieces) <= 0.05
    assert len({(one.value("frequency"), one.value("delta")) for one in pieces}) == len(pieces)


@pytest.mark.slow
def test_a_box_that_is_too_wide_for_one_heterodyne_is_cut_up():
    box = trials.candidate(np.random.default_rng(7), {"frequency": 0.08}, 1, frequency=100.5)
    true = replace(moved(box, frequency=-0.07), errors={})
    noise = py5vec.simulate_band("H1", START, DAY, (100, 101), asd=1e-23, seed=0)
    data = py5vec.inject(noise, true.pulsar, py5vec.Signal(2e-24, 0.3, 0.4, 1.0))
    assert_covers(py5vec.follow_up(box, [data]), true, ["frequency"])


@pytest.mark.slow
def test_a_box_that_is_too_large_for_one_ladder_is_cut_up(monkeypatch):
    monkeypatch.setattr(ladder, "SHORTEST_SEGMENT", 5 * DAY)  # so that a small box is too large
    box = trials.candidate(np.random.default_rng(8), {"frequency": 3e-4, "spin_down": 2e-10}, 5)
    true = replace(moved(box, frequency=2e-4, spin_down=-1e-10), errors={})
    result = followed(box, true, 5)
    assert result.followed.fit.noise.boxes > 3
    assert_covers(result, true, SPIN)


@pytest.mark.slow
def test_a_box_reaches_across_a_pole():
    errors = {"frequency": 1e-6, "alpha": 0.01, "delta": 0.01}
    box = trials.candidate(np.random.default_rng(9), errors, 10, alpha=1.0, delta=1.568)
    true = replace(box, values={**box.values, "alpha": 4.0, "delta": 1.566}, errors={})
    assert_covers(followed(box, true, 10), true, errors)


def test_the_errors_of_a_signal_just_beyond_an_edge_are_not_cut_short():
    true = trials.candidate(np.random.default_rng(10), {}, 10)
    known = {"frequency": 2e-5, "alpha": 1e-10, "delta": 1e-10, "second_spin_down": 1e-30}
    amid = followed(replace(true, errors=known), true, 10).row
    edge = amid["frequency"] - 2 * amid["frequency_std"]
    box = replace(true, values={**true.values, "frequency": edge - 2e-5}, errors=known)
    rng = np.random.default_rng(0)  # the same data, from which the signal's own phase is removed
    data, _ = trials.with_signal(trials.noise(true, rng, 10), true, true, rng, 600)
    result = py5vec.follow_up(box, data)
    assert not result.flags
    assert result.row["frequency_std"] / amid["frequency_std"] == pytest.approx(5**0.5, rel=0.15)
