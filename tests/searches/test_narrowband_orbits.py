"""A known pulsar whose orbit is searched too."""

import numpy as np
import pytest
from scipy.stats import kstest

import py5vec
from benchmarks.trials.folders import configure, rows
from benchmarks.trials.ingredients import BASIC, START, pulsar
from benchmarks.trials.narrowband_orbits import orbit_trials
from py5vec.model.orbit import Orbit
from py5vec.model.timing.retiming import orbit_of, with_orbit
from tests import fake_data
from tests.support import cli

EPOCH = float(pulsar().epoch("PEPOCH"))
# The star's true orbit has 1.5 light-seconds, 70,000 s, and its node at that epoch.
WRONG = "BINARY ELL1\nA1 1.507 1 0.001\nPB 0.81021\nTASC 59290.0002 1 0.00005\n"
RANGES = {
    "period": [69996, 70006],
    "asini": [1.495, 1.511],
    "ascending_node_gps": [EPOCH - 20, EPOCH + 40],
}


@pytest.fixture(scope="module")
def sfts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("binary")
    flags = "--sqrtSX=1e-23", "--fmin=99.8", "--Band=0.4", "--Tsft=512", "--outSFTdir=."
    true = fake_data.make(folder, *flags, orbit=(1.5, 70000, 0, 0), duration=3 * 86400, h0=3e-24)
    return folder, true


@pytest.mark.slow
def test_makefakedatas_binary_is_one_outlier_at_its_own_orbit(sfts):
    folder, true = sfts
    star = pulsar(WRONG, f0=50.00001)
    series = [py5vec.load(folder / "*.sft", star, "H1", half_width=0.003)]
    result = py5vec.narrowband_search(star, series, frequency=1e-4, orbit=RANGES)
    (outlier,) = result.outlier_rows
    on_the_model = py5vec.targeted_search(
        true, [py5vec.load(folder / "*.sft", true, "H1")], trials=0
    )
    assert outlier["survives"] and not result.flags and result.row["orbits"] > 20
    assert outlier["two_f"] == pytest.approx(on_the_model.row["two_f"], rel=0.03)
    for name, value in {"period": 70000, "asini": 1.5, "ascending_node_gps": EPOCH}.items():
        assert abs(outlier[name] - value) < 3.5 * outlier[f"{name}_std"] < np.ptp(RANGES[name]) / 4

    found = py5vec.Pulsar.from_text(result.outliers[0].par)
    again = py5vec.targeted_search(found, [py5vec.load(folder / "*.sft", found, "H1")], trials=0)
    assert again.row["two_f"] == pytest.approx(outlier["two_f"], rel=0.03)

    without = py5vec.narrowband_search(star, series, frequency=1e-4)
    assert without.row["two_f_grid"] < outlier["two_f"] / 2
    assert "timing" in without.flags


@pytest.mark.slow
def test_a_node_that_is_given_years_before_the_data_loses_nothing(sfts):
    folder, true = sfts
    # Over those 4,000 turns the range of periods moves the node by a twentieth of an orbit.
    node = EPOCH - 4000 * 70000
    ranges = {"period": [69999.4, 70000.3], "ascending_node_gps": [node - 10, node + 10]}
    series = [py5vec.load(folder / "*.sft", true, "H1", half_width=0.005)]
    result = py5vec.narrowband_search(true, series, frequency=2e-5, orbit=ranges)
    (outlier,) = result.outlier_rows
    assert outlier["survives"] and not result.flags and outlier["two_f"] > outlier["two_f_grid"]
    for name, value in {"period": 70000, "ascending_node_gps": node}.items():
        assert abs(outlier[name] - value) < 3.5 * outlier[f"{name}_std"]
    (samples,) = result.samples
    in_the_data = samples["ascending_node_gps"] + 4002 * samples["period"]
    assert abs(in_the_data.mean() - EPOCH - 2 * 70000) < 4 * in_the_data.std() < 10


@pytest.mark.slow
@pytest.mark.parametrize("top", [1.499, 1.495])  # within the latter, a sideband is the loudest
def test_a_signal_just_outside_the_ranges_is_flagged_and_not_vetoed(sfts, top):
    folder, _ = sfts
    star = pulsar(f"BINARY ELL1\nA1 1.49\nPB {70000 / 86400}\nTASC 59290")
    series = [py5vec.load(folder / "*.sft", star, "H1", half_width=0.003)]
    result = py5vec.narrowband_search(star, series, frequency=2e-5, orbit={"asini": [1.48, top]})
    assert result.flags == ("out_of_range",) and result.row["surviving"] == 1
    assert result.row["asini"] == pytest.approx(1.5, abs=3e-4)


@pytest.mark.slow
def test_a_loud_signal_that_the_par_files_orbit_smears_keeps_its_amplitude(tmp_path):
    flags = "--sqrtSX=1e-23", "--fmin=99.8", "--Band=0.4", "--Tsft=512", "--outSFTdir=."
    fake_data.make(tmp_path, *flags, orbit=(1.5, 70000, 0, 0), duration=3 * 86400, h0=1.5e-23)
    star = pulsar(f"BINARY ELL1\nA1 1.1\nPB {70000 / 86400}\nTASC 59290")
    series = [py5vec.load(tmp_path / "*.sft", star, "H1", half_width=0.02)]
    result = py5vec.narrowband_search(star, series, frequency=2e-5, orbit={"asini": [1.49, 1.51]})
    (outlier,) = result.outlier_rows
    assert outlier["survives"] and outlier["h0_mean"] == pytest.approx(1.5e-23, rel=0.04, abs=0)


@pytest.mark.slow
def test_the_workflow_splits_it_into_jobs(sfts, tmp_path):
    (tmp_path / "a.par").write_text(pulsar(WRONG, f0=50.00001).text)
    block = f"{{frequency: 2e-4, templates_per_job: 2e8, orbit: {RANGES}}}"
    text = (
        f"pulsars: a.par\nsearches: narrowband\ndata: {{H1: {sfts[0]}/*.sft}}\nnarrowband: {block}"
    )
    cli("run", "-d", configure(tmp_path, text), "results/narrowband.csv", check=True)
    (outlier,) = rows(tmp_path, "narrowband_outliers")
    assert float(outlier["asini"]) == pytest.approx(1.5, abs=3e-4)
    assert len(list(tmp_path.glob("results/pulsars/*/sweep/*.h5"))) > 1


@pytest.mark.parametrize("units", ["TDB", "TCB"])
@pytest.mark.parametrize(
    "lines",
    [
        "BINARY BT\nA1 2\nPB 0.5\nT0 59000\nECC 0.2\nOM 70",
        "BINARY ELL1\nA1 2\nFB0 2e-5\nTASC 59000",
    ],
)
def test_a_par_file_takes_another_orbit(lines, units):
    star = py5vec.Pulsar.from_text(f"{BASIC.replace('TDB', units)}F0 50\n{lines}")
    own = orbit_of(star)
    wanted = Orbit(own.period + 0.3, 2.1, START, own.eccentricity, own.periastron)
    found = orbit_of(py5vec.Pulsar.from_text(with_orbit(star, wanted)))
    times = np.linspace(0, 1e5, 20)
    assert found.delay(times, START) == pytest.approx(wanted.delay(times, START), abs=1e-8)


@pytest.mark.slow
def test_p_values_are_uniform():
    assert kstest(orbit_trials(30, seed=0, signals=False)["p_value"], "uniform").pvalue > 0.01


@pytest.mark.slow
def test_limits_hold_from_both_sides():
    found = orbit_trials(6, seed=0)
    assert np.mean(found["recovered"]) > 0.8 > np.mean(found["recovered_at_a_third"])


@pytest.mark.parametrize(
    ("lines", "ranges", "said"),
    [
        ("", RANGES, "has no orbit"),
        (WRONG, {"eccentricity": [0, 0.1]}, "cannot be searched"),
        (WRONG, {"asini": [0.5, 9], "period": [69000, 71000]}, "over the limit"),
        (WRONG, {"ascending_node_gps": [59290, 59291]}, "not MJDs"),
        (WRONG, {"period": [0.81, 0.82]}, "not in days"),
        (
            WRONG.replace("PB 0.81021", "PB 0.81021 1 1e-6"),
            {"ascending_node_gps": [EPOCH - 2e8, EPOCH - 2e8 + 20]},
            "so far from the data",
        ),
        (WRONG, {"asini": [0.5, 2.5]}, "the data hold only"),
        (WRONG.replace("59290.", "50000.") + "PBDOT 1e-8", {"asini": [1.49, 1.52]}, "drifts"),
    ],
)
def test_what_cannot_be_searched_is_refused(sfts, lines, ranges, said):
    star = pulsar(lines)
    with pytest.raises(py5vec.InputError, match=said):
        py5vec.narrowband_search(
            star, [py5vec.load(sfts[0] / "*.sft", star, "H1")], frequency=1e-4, orbit=ranges
        )
