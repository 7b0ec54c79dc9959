"""The follow-up of one candidate: who survives, who dies and why, and what a survivor is given."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks
from scipy.stats import kstest

import py5vec
from benchmarks.trials import follow_up as trials
from benchmarks.trials.ingredients import START, corrected, white
from py5vec.candidates.boxes import box_of
from py5vec.candidates.fit import climbed
from py5vec.candidates.followed import Inquiry
from py5vec.candidates.judge import judge
from py5vec.demodulators import earth
from py5vec.inference import two_f as statistic
from py5vec.loaders.joining import end_to_end, narrowed
from py5vec.model import intervals
from py5vec.model.candidate import PARAMETERS
from py5vec.scan.near.template import BandTemplate
from py5vec.searches.follow_up.data import band_of
from py5vec.spectra.phase_model import DetectorPath, PhaseModel
from tests import fake_data
from tests.support import o1

DAYS = 20
ERRORS = {"frequency": 2e-5, "spin_down": 2e-11, "alpha": 3e-3, "delta": 3e-3}
SPIN_ERRORS = {"frequency": 2e-5, "spin_down": 2e-11}
ORBIT = {"period": 68023.9, "asini": 2.0, "ascending_node_gps": START - 2e6}


def case(seed, errors=ERRORS, **values):
    rng = np.random.default_rng(seed)
    box = trials.candidate(rng, errors, DAYS, **values)
    return box, trials.noise(box, rng, DAYS), rng


def assert_holds(result, true, names):
    assert result.row["survives"] and not result.flags, result.row
    for name in names:
        assert abs(result.row[name] - true.value(name)) < 3.5 * result.row[f"{name}_std"], name


def test_the_quick_positions_of_a_detector_are_erfas():
    times = START + np.random.default_rng(0).uniform(0, 3e7, 50)
    exact = earth.state("V1", times, START).position
    assert np.abs(earth.positions("V1", times) - exact).max() < 5e-6


def test_the_phase_of_offsets_in_spin_sky_and_orbit_is_the_difference_of_two_of_lals_models():
    errors = ERRORS | {"alpha": 0.02, "asini": 0.05, "period": 0.5, "ascending_node_gps": 30}
    box, data, rng = case(
        0, errors, **ORBIT, eccentricity=0.2, periastron=1.0, second_spin_down=1e-19
    )
    box = replace(box, reference_gps=START - 1e7)
    true = trials.somewhere_in(box, rng)
    (series,) = trials.noise(box, rng, DAYS, ["L1"])
    band = band_of(replace(box, errors={}), [series])
    model, (spectrum,) = PhaseModel(band, box.reference_gps, box.orbit, box.orbit), band.spectra
    offsets = np.array([true.value(name) - box.value(name) for name in PARAMETERS])
    ours = model.phase(offsets, DetectorPath.of(spectrum, spectrum.u))
    seen = replace(series, times=spectrum.times, data=spectrum.weights + 0j, gaps=np.array(False))
    error = np.exp(1j * (ours - 2 * np.pi * (trials.cycles(true, seen) - trials.cycles(box, seen))))
    assert np.ptp(ours) > 100 and np.abs(np.angle(error / error[0])).max() < 0.02


@pytest.mark.slow
def test_a_signal_in_a_box_with_the_sky_survives_with_the_2f_of_a_targeted_search():
    box, noise, rng = case(1)
    true = trials.somewhere_in(box, rng)
    data, signal = trials.with_signal(noise, box, true, rng, two_f=300)
    result = py5vec.follow_up(box, data)
    assert_holds(result, true, ERRORS)
    assert result.row["h0_mean"] == pytest.approx(signal.h0, abs=3 * result.row["h0_std"])
    assert result.followed.fit.stages[0].segments > 1 and result.row["templates"] > 1e4
    assert 15 < result.row["background_two_f"] < 50

    # Its par file gives the same 2F by the first search's own path.
    turns = [trials.cycles(result.best, one) - trials.cycles(box, one) for one in data]
    on_model = [
        replace(one, data=one.data * np.exp(-2j * np.pi * turn), par=result.best.pulsar.text)
        for one, turn in zip(data, turns, strict=True)
    ]
    targeted = py5vec.targeted_search(result.best.pulsar, on_model, trials=0)
    assert result.row["two_f"] == pytest.approx(targeted.row["two_f"], rel=0.02)


def test_the_widths_of_a_posterior_are_those_of_the_closed_form():
    rng = np.random.default_rng(2)
    box = trials.candidate(rng, SPIN_ERRORS | {"alpha": 1e-10, "delta": 1e-10}, DAYS)
    times = START + np.arange(0, DAYS * 86400, trials.DT)
    (series,) = trials.noise(box, rng, DAYS, ["H1"])
    noise = replace(series, times=times, data=trials.white(rng, len(times)), gaps=np.array(False))
    data, _ = trials.with_signal([noise], box, trials.somewhere_in(box, rng), rng, two_f=2000)
    row, span = py5vec.follow_up(box, data).row, DAYS * 86400
    unit = 1 / (np.pi * np.sqrt(row["two_f"]))
    assert row["frequency_std"] == pytest.approx(unit * 3**0.5 / span, rel=0.08)
    assert row["spin_down_std"] == pytest.approx(unit * 180**0.5 / span**2, rel=0.08)


@pytest.mark.slow
def test_a_binary_of_makefakedatas_is_found_in_a_box_of_its_orbit(tmp_path):
    flags = "--sqrtSX=1e-23", "--fmin=99.8", "--Band=0.4", "--Tsft=512", "--outSFTdir=."
    star = fake_data.make(
        tmp_path, *flags, orbit=(1.5, 70000, 0, 0), duration=4 * 86400, h0=1.2e-24
    )
    values = {"frequency": 100.0, "spin_down": 0.0, "alpha": star.position.ra}
    values |= {"delta": star.position.dec, "period": 70000.0, "asini": 1.5}
    epoch = float(star.epoch("PEPOCH"))
    true = py5vec.Candidate("binary", epoch, values | {"ascending_node_gps": epoch})
    errors = {"frequency": 2e-5, "asini": 0.02, "period": 20.0, "ascending_node_gps": 100.0}
    moved = {name: true.value(name) + 0.6 * error for name, error in errors.items()}
    box = replace(true, values={**true.values, **moved}, errors=errors)
    series = py5vec.load(tmp_path / "*.sft", box.pulsar, "H1", half_width=0.005)
    assert_holds(py5vec.follow_up(box, [series]), true, errors)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "h0"), [("JPULSAR03", 8.83e-25), ("JPULSAR08", 1.142e-24)])
def test_o1s_injections_are_found_from_boxes_that_are_not_centred_on_them(name, h0):
    star, data = o1(name)
    epoch, place = 1132000000, star.position
    values = {"frequency": 2 * star.frequency(epoch), "alpha": place.ra, "delta": place.dec}
    true = py5vec.Candidate(name, epoch, values | {"spin_down": 2 * star.value("F1")})
    errors = {"frequency": 4e-6, "spin_down": 1e-12, "alpha": 3e-3, "delta": 3e-3}
    moved = {key: true.value(key) - 0.7 * error for key, error in errors.items()}
    result = py5vec.follow_up(replace(true, values=moved, errors=errors), data)
    assert_holds(result, true, errors)
    assert result.row["h0_mean"] == pytest.approx(h0, rel=0.03)


def test_noise_dies_as_noise_and_its_p_value_is_calibrated_where_the_whole_box_is_searched():
    rng, p_values = np.random.default_rng(3), []
    small = {"frequency": 1e-5, "spin_down": 3e-11}
    box = trials.candidate(rng, small, 5)
    band = band_of(box, trials.noise(box, rng, 5))
    for shift in np.linspace(-2e-3, 2e-3, 40):  # each is of other noise
        moved = box_of(box, box)
        moved.low[0], moved.high[0] = shift - 1e-5, shift + 1e-5
        found = judge(climbed(PhaseModel(band), moved), Inquiry({}, py5vec.Prior()))
        assert found.verdict.word == "noise"
        assert found.checks is None  # so it has cost no vetoes, and no freedoms
        p_values.append(found.p_value)
    assert kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("in_both", "wander"), [(False, 0), (True, 0), (True, 2e-5)])
def test_a_line_dies_even_where_the_doppler_shift_hardly_moves_it(in_both, wander):
    pole = {"alpha": 1.5 * np.pi, "delta": np.radians(66.56)}  # of the ecliptic
    box, data, _ = case(4, SPIN_ERRORS, frequency=40.0, spin_down=0.0, **pole)
    for n in range(1 + in_both):
        data[n] = trials.with_line(data[n], box, 40.0, 5e-25, wander)
    row = py5vec.follow_up(box, data).row
    assert row["two_f"] > 200 and row["died_of"] in ("growth", "vetoes") and not row["flags"]


@pytest.mark.slow
def test_a_signal_that_does_not_keep_its_phase_falls_short_at_the_stage_that_spans_the_jump():
    box, noise, rng = case(5, SPIN_ERRORS)
    data, _ = trials.with_signal(noise, box, replace(box, errors={}), rng, two_f=1000)
    for n, (loud, quiet) in enumerate(zip(data, noise, strict=True)):
        turns = np.exp(2j * np.array([0, 1.3, 0.2, 1.9]))[
            ((loud.times - START) // 432000).astype(int)
        ]
        data[n] = replace(loud, data=quiet.data + (loud.data - quiet.data) * turns)
    result = py5vec.follow_up(box, data)
    assert result.followed.fit.shortfall.segments == 2
    assert (result.row["verdict"], result.row["freed"]) == ("signal", "wander")


def test_a_listed_line_that_the_data_do_not_show_only_flags_a_signal():
    box, noise, rng = case(6, SPIN_ERRORS)
    data, _ = trials.with_signal(noise, box, trials.somewhere_in(box, rng), rng)
    row = py5vec.follow_up(box, data, lines={"L1": [[box.value("frequency"), 0.05]]}).row
    assert (row["verdict"], row["flags"]) == ("signal", "listed_line")


@pytest.mark.slow
def test_a_peak_no_louder_than_the_rest_of_the_sky_dies_there():
    box, data, rng = case(7, SPIN_ERRORS, alpha=1.0, delta=0.2)
    true = replace(box, errors={})
    data, _ = trials.with_signal(data, box, true, rng, two_f=150)
    assert py5vec.follow_up(box, data).row["survives"]
    angle = 1e-3 / (1.03e-4 * box.value("frequency"))  # of the ring of other places
    for bearing in np.pi / 2 * np.arange(4):
        place = {"alpha": 1.0 + angle * np.sin(bearing), "delta": 0.2 + angle * np.cos(bearing)}
        other = replace(true, values={**true.values, **place})
        data, _ = trials.with_signal(data, box, other, rng, two_f=150)
    row = py5vec.follow_up(box, data).row
    assert row["died_of"] == "background" and row["background_two_f"] > 100


@pytest.mark.slow
@pytest.mark.parametrize("beyond", [1.03, 1.5])
def test_a_signal_just_outside_the_box_is_flagged(beyond):
    box, noise, rng = case(8, SPIN_ERRORS)
    outside = {"frequency": box.value("frequency") + beyond * SPIN_ERRORS["frequency"]}
    true = replace(box, values={**box.values, **outside}, errors={})
    result = py5vec.follow_up(box, trials.with_signal(noise, box, true, rng, two_f=3000)[0])
    assert "out_of_range" in result.flags and "Widen" in result.warnings[0]


@pytest.mark.parametrize(("sigmas", "flags"), [(5, ("out_of_range",)), (-2, ())])
def test_a_peak_that_the_box_cuts_off_is_flagged(sigmas, flags):
    box, noise, rng = case(8, SPIN_ERRORS)
    width = 12**0.5 / (2 * np.pi * DAYS * 86400 * 3000**0.5)  # of the posterior, in Hz
    near_edge = box.value("frequency") + SPIN_ERRORS["frequency"] + sigmas * width
    true = replace(box, values={**box.values, "frequency": near_edge}, errors={})
    result = py5vec.follow_up(box, trials.with_signal(noise, box, true, rng, two_f=3000)[0])
    assert result.row["survives"] and result.flags == flags


def test_a_weak_signals_sidereal_sideband_leads_to_the_signal():
    box, noise, rng = case(14, {"frequency": 2e-6})
    true = replace(box, values={**box.values, "frequency": box.value("frequency") + 1 / 86164.1})
    result = py5vec.follow_up(box, trials.with_signal(noise, box, true, rng, two_f=150)[0])
    assert (result.row["verdict"], result.row["freed"]) == ("signal", "range")
    assert result.row["frequency"] == pytest.approx(true.value("frequency"), abs=2e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_signal_is_found_anywhere_in_a_box_across_which_the_phase_curves(seed):
    rng = np.random.default_rng(seed)
    errors = {"frequency": 1e-5, "spin_down": 1e-11, "alpha": 0.3, "delta": 0.3}
    box = trials.candidate(rng, errors, 2, frequency=30.1, alpha=2.0, delta=0.6)
    true = trials.somewhere_in(box, rng)
    data, _ = trials.with_signal(trials.noise(box, rng, 2), box, true, rng, two_f=400)
    model = PhaseModel(band_of(box, data), box.reference_gps)
    found = climbed(model, box_of(box, box))
    at_truth = climbed(model, box_of(true, box))
    assert found.stages[0].parts.prod() > 10
    assert not found.shortfall
    assert at_truth.two_f - 2 < found.two_f < at_truth.two_f + 20


def two_runs(box, rng, days):
    """Five days, and so many more that start two months later."""
    times = START + np.append(np.arange(0, 5, 1 / 720), np.arange(60, 60 + days, 1 / 720)) * 86400
    series = [corrected(times, white(rng, len(times)), name, trials.DT) for name in ("H1", "L1")]
    return [replace(one, par=box.pulsar.text, noise_bandwidth=0.99) for one in series]


@pytest.mark.parametrize(("seed", "two_f"), [(0, 150), (1, 500), (2, 1000), (3, 5000)])
def test_the_loudest_fringe_is_taken_and_a_rival_is_flagged_as_a_dense_scan_says(seed, two_f):
    rng = np.random.default_rng(seed)
    box = trials.candidate(rng, {"frequency": 4e-6}, 5)
    true = trials.somewhere_in(replace(box, errors={"frequency": 2e-6}), rng)
    data, _ = trials.with_signal(two_runs(box, rng, 0.2), box, true, rng, two_f)
    found = climbed(PhaseModel(band := band_of(box, data), box.reference_gps), box_of(box, box))

    u, terms = BandTemplate(band, np.zeros(3)).streams
    offsets = true.value("frequency") - box.value("frequency") + np.linspace(-1e-6, 1e-6, 1001)
    scan = statistic.two_f(terms @ np.exp(-2j * np.pi * np.outer(u, offsets)), band.M(offsets))
    *_, second, first = np.sort(scan[find_peaks(scan)[0]])
    assert found.offsets[0] == pytest.approx(offsets[np.argmax(scan)], abs=1e-8)
    assert found.is_ambiguous == (first - second < 2 * np.log(100)) == (two_f < 1000)


def test_a_fringe_of_a_signal_just_outside_the_box_is_flagged_or_leads_to_the_signal():
    rng = np.random.default_rng(0)
    box = trials.candidate(rng, {"frequency": 2e-7}, 5)
    true = replace(box, values={**box.values, "frequency": box.value("frequency") + 2.6e-7})
    loud, _ = trials.with_signal(two_runs(box, rng, 5), box, true, rng, two_f=3000)
    row = py5vec.follow_up(box, loud).row
    assert row["two_f"] > 2800
    assert abs(row["frequency"] - true.value("frequency")) < 3 * row["frequency_std"]

    data, _ = trials.with_signal(two_runs(box, rng, 5), box, true, rng, two_f=200)
    result = py5vec.follow_up(box, data)
    assert "ambiguous" in result.flags and result.row["frequency_std"] is None

    # Its par file has slipped by a cycle in the gap.
    times = START + np.arange(10, 50, 1 / 144) * 86400
    between = corrected(times, white(rng, len(times)), dt=600.0)
    star = py5vec.Pulsar.from_text(result.par)
    assert py5vec.targeted_search(star, [between], trials=0).flags == ("timing",)


def test_a_survivors_par_file_holds_in_its_own_data_and_is_flagged_where_it_has_drifted():
    box, noise, rng = case(1)
    data, _ = trials.with_signal(noise, box, trials.somewhere_in(box, rng), rng, two_f=300)
    result = py5vec.follow_up(box, data)
    star = py5vec.Pulsar.from_text(result.par)
    assert star.timing_key == result.best.pulsar.timing_key
    assert np.radians(star.par.errors["DECJ"]) == pytest.approx(result.row["delta_std"], 0.01)
    assert np.radians(star.par.errors["RAJ"]) == pytest.approx(result.row["alpha_std"], 0.01)
    for days, flags in ((0, ()), (365, ("timing",))):
        quiet = [replace(one, times=one.times + days * 86400, par="") for one in noise]
        assert py5vec.targeted_search(star, quiet, trials=0).flags == flags


@pytest.mark.slow
def test_a_periastron_that_is_found_beyond_a_whole_turn_is_brought_back():
    box, noise, rng = case(2, {"periastron": 0.1}, **ORBIT, eccentricity=0.2, periastron=6.25)
    true = replace(box, values={**box.values, "periastron": 6.31 - 2 * np.pi}, errors={})
    result = py5vec.follow_up(box, trials.with_signal(noise, box, true, rng, two_f=300)[0])
    assert_holds(result, true, ["periastron"])


def test_a_candidate_with_no_errors_is_a_targeted_search():
    box, noise, rng = case(9, {})
    data, _ = trials.with_signal(noise, box, box, rng)
    row, targeted = py5vec.follow_up(box, data).row, py5vec.targeted_search(box.pulsar, data).row
    assert row["survives"] and row["templates"] == 1 and row["frequency_std"] is None
    for name in ("two_f", "h0_mean", "ln_bayes"):
        assert row[name] == pytest.approx(targeted[name], rel=0.03)


@pytest.mark.parametrize(
    ("errors", "values", "said"),
    [
        ({"frequency": 20}, {}, "wide in frequency .* over 256 pieces"),
        ({"frequency": 0.01}, {}, "the data hold only"),
        ({"period": 30000}, ORBIT, "wide in period"),
    ],
)
def test_a_box_that_is_too_large_is_refused(errors, values, said):
    box, data, _ = case(10, errors, **values)
    with pytest.raises(py5vec.InputError, match=said):
        py5vec.follow_up(box, data)


def test_heterodyned_data_of_another_frequency_are_refused():
    box, data, _ = case(11)
    far = replace(box, values={**box.values, "frequency": box.value("frequency") + 1})
    with pytest.raises(py5vec.InputError, match="heterodyned"):
        py5vec.follow_up(far, data)


def test_band_series_that_are_cut_and_joined_give_the_same_survivor():
    box, _, rng = case(12, SPIN_ERRORS, frequency=100.4)
    true, signal = trials.somewhere_in(box, rng).pulsar, py5vec.Signal(1e-24, 0.3, 0.4, 1.0)
    parts = [
        py5vec.simulate_band("H1", START + n * 86400, 86400, (100, 102), asd=1e-23, seed=n)
        for n in range(3)
    ]
    parts = [py5vec.inject(one, true, signal) for one in parts]
    joined = end_to_end([narrowed(one, 100.3337, 100.45, intervals.EVERYTHING) for one in parts])
    assert len(joined) == 1 and joined[0].dt > 4
    whole, cut = (py5vec.follow_up(box, data).row for data in (parts, joined))
    assert whole["survives"] and cut["two_f"] == pytest.approx(whole["two_f"], rel=0.02)


@pytest.mark.slow
def test_one_peak_along_a_curved_ridge_is_not_its_own_rival():
    """In twenty days a change of place is nearly one of frequency and spin-down."""
    start, span = 1369008018, 20 * 86400
    truth = {"frequency": 201.304123, "spin_down": -2.1e-10, "alpha": 4.2, "delta": -0.6}
    star = py5vec.Candidate("star", start + span // 2, truth).pulsar
    data = {}
    for seed, detector in enumerate(["H1", "L1"]):
        noise = py5vec.simulate_band(detector, start, span, (201.25, 201.375), asd=1e-23, seed=seed)
        data[detector] = py5vec.inject(noise, star, py5vec.Signal(2.5e-25, 0.3, 0.4, 1.0))
    listed = {"frequency": 201.3041, "spin_down": -2e-10, "alpha": 4.203, "delta": -0.602}
    errors = {"frequency": 1e-4, "spin_down": 5e-11, "alpha": 0.01, "delta": 0.01}
    row = py5vec.follow_up(py5vec.Candidate("C", start + span // 2, listed, errors), data).row
    assert (row["verdict"], row["flags"]) == ("signal", "")
    for name, value in truth.items():
        assert abs(row[name] - value) < 3 * row[f"{name}_std"], name
