"""The table of hardware injections, their search, and their names in other searches' rows."""

import math

import h5py
import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import configure, rows, table
from benchmarks.trials.hardware import naming_trials
from py5vec.campaign.jobs.hardware_rows import named_record
from py5vec.loaders.strain.injection_mask import injections_off
from py5vec.model import unreal
from py5vec.model.hardware_injections import SWITCHED_ON, injections_of
from tests.strain_files import write_gwosc
from tests.support import cli, data, need_module


@pytest.mark.slow
def test_the_table_is_cwinpys():
    need_module("cwinpy")
    from cwinpy.info import HW_INJ, HW_INJ_RUNTIMES

    for run, times in SWITCHED_ON.items():
        assert {name: list(span) for name, span in times.items()} == HW_INJ_RUNTIMES[run]
        files = HW_INJ[run.replace("O3", "O3a")]["hw_inj_files"]
        for ours, path in zip(injections_of(run).values(), files, strict=True):
            theirs = py5vec.Pulsar.read(path)
            assert vars(ours.pulsar.injection) == pytest.approx(
                vars(theirs.injection) | {"cosi": round(theirs.injection.cosi, 9)}, rel=1e-5, abs=0
            )
            for term in theirs.active_terms:
                assert ours.pulsar.value(term) == pytest.approx(theirs.value(term), rel=1e-9, abs=0)


def test_the_mask_of_real_strain_says_that_they_were_off():
    (path,) = data("strain").glob("*LOSC*.hdf5")
    assert injections_off([path]).tolist() == [[1126259446, 1126259478]]


def test_only_the_pulsars_bit_of_the_mask_counts(tmp_path):
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file.create_dataset("strain/Strain", data=[0.0]).attrs["Xstart"] = 100
        file["quality/injections/InjShortnames"] = [b"NO_CBC_HW_INJ", b"NO_CW_HW_INJ"]
        file["quality/injections/Injmask"] = [1, 3, 2, 0]
    assert injections_off([tmp_path / "a.hdf5"]).tolist() == [[101, 103]]


THREE = {"frequency": 108.8571594, "alpha": 3.113188712, "delta": -0.583578803}
THREE |= {"reference_gps": 1.132e9, "two_f": 5000, "verdict": "signal", "survives": True}
THREE |= {"detectors": "H1L1"}
O1 = {"data_start_mjd": 57300, "data_end_mjd": 57400, "t_eff_days": 130, "noise_asd": 9e-24}


def named(row, outliers=(), warnings=()):
    provenance = {"settings": {}, "warnings": warnings}
    result = {"rows": [O1 | row], "tables": {"outliers": outliers}, "provenance": provenance}
    return named_record(result)["rows"][0]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, "JPULSAR03"),
        ({"frequency": 108.8571594 + 2 / 86164.09, "two_f": 500}, "JPULSAR03"),  # a sideband
        ({"alpha": 3.1135, "two_f": 300}, "JPULSAR03"),  # leakage
        ({"frequency": 108.8591594, "two_f": 50}, None),
        ({"alpha": 1.0, "two_f": 50}, None),
        ({"frequency": 108.8571694, "two_f": 5000}, None),
        ({"detectors": "V1"}, None),
        ({"data_start_mjd": 57500, "data_end_mjd": 57600}, None),  # between two runs
    ],
)
def test_which_candidates_are_injection_3(change, expected):
    assert named(THREE | change).get("hardware_injection") == expected


@pytest.mark.parametrize(("late", "expected"), [(0, "JPULSAR16"), (20000, None)])
def test_a_binary_must_have_the_injections_orbit(late, expected):
    row = THREE | {"data_start_mjd": 60100, "data_end_mjd": 60130, "reference_gps": 1.371e9}
    row |= {"frequency": 234.567, "alpha": math.radians(19.97916437), "delta": -0.272973858}
    row |= {"period": 83941.2, "asini": 2.35, "two_f": 100}
    row["ascending_node_gps"] = 1230336018 - 83941.2 * 70.7350776 / 360 + late
    assert named(row).get("hardware_injection") == expected


def test_simulated_data_keep_their_discovery():
    assert "hardware_injection" not in named(THREE, warnings=[unreal.SIMULATED])


def test_an_injection_does_not_hide_a_fainter_star():
    star = THREE | {"frequency": 108.86, "two_f": 80}
    row = named(THREE | {"surviving": 2}, [THREE, star])
    assert (row["frequency"], row["surviving"]) == (108.86, 1)
    assert "hardware_injection" not in row


def test_a_source_with_no_place_is_named_by_its_outliers_own():
    source = {key: THREE[key] for key in THREE if key not in ("alpha", "delta")} | {"surviving": 1}
    assert named(source, [THREE])["hardware_injection"] == "JPULSAR03"
    assert named(source, [THREE])["surviving"] == 0


def test_an_outlier_elsewhere_does_not_take_its_sources_place():
    row = named(THREE | {"surviving": 2}, [THREE, THREE | {"alpha": 1.0, "two_f": 80}])
    assert (row["alpha"], row["surviving"]) == (1.0, 1)


def test_a_star_does_not_take_the_orbit_or_the_p_value_of_an_injection():
    injection = THREE | {"period": 1e9, "asini": 1e-9, "ascending_node_gps": 1e9, "p_value": 0.0}
    star = THREE | {"frequency": 108.86, "two_f": 80, "p_value": 1e-4}
    row = named(injection | {"p_value_corrected": 0.0}, [injection, star])
    assert "period" not in row
    assert row["p_value_corrected"] == pytest.approx(1e-4)


@pytest.mark.parametrize(("two_f", "expected"), [(100, "JPULSAR03"), (2000, None)])
def test_in_two_days_a_star_on_nearly_the_same_track_is_told_by_its_loudness(two_f, expected):
    """The injection has a 2F of 100."""
    row = THREE | {"data_end_mjd": 57302, "t_eff_days": 2.6, "reference_gps": 1.1285e9}
    row |= {"frequency": THREE["frequency"] + 1.5e-6, "two_f": two_f}
    assert named(row).get("hardware_injection") == expected


@pytest.mark.slow
def test_echoes_are_named_and_stars_are_not_with_the_gaps_of_o1():
    """`benchmarks/hardware_leakage.py` has more trials."""
    data("o1")
    found = naming_trials(32, whole_snr=300, days=120, seed=1)
    assert min(map(len, found.values())) > 15
    assert np.mean(found["echo"]) > 0.9
    assert np.mean(found["louder star"]) < 0.1
    assert np.mean(found["star elsewhere"]) < 0.1


@pytest.mark.slow
def test_all_are_those_of_the_datas_run(tmp_path):
    """O1 had 15. These data are of one, and the rest fail for lack of any."""
    text = "hardware_injections: all\ninference: {nested: none}\ntrials: 0\n"
    text += f"data: {{H1: '{data('o1')}/H1/*_{{pulsar}}_*'}}\n"
    cli("run", "-d", configure(tmp_path, text), "results/upper_limits.csv", check=False)
    found = {row["pulsar"]: row["hardware_injection"] for row in rows(tmp_path, "upper_limits")}
    assert found == {f"JPULSAR{n:02}": "" for n in range(15)} | {"JPULSAR03": "JPULSAR03"}


@pytest.mark.slow
def test_the_searches_over_offsets_name_injection_3_in_o1(tmp_path):
    o1 = data("o1")
    (tmp_path / "days.txt").write_text("1132000000 1133000000\n")
    text = f"pulsars: {o1}/pulsars/PULSAR03.par\nsearches: [narrowband, wandering, transient]\n"
    text += f"data: {{H1: {{files: {o1}/H1/*_JPULSAR03_*, segments: days.txt}}}}\n"
    text += "narrowband: {frequency: 1.0e-4, spin_down: 0}\n"
    text += "transient: {start: [57346, 57347], duration: [2, 8]}\n"
    searches = ("narrowband", "wandering", "transient")
    cli("run", "-d", configure(tmp_path, text), *(f"results/{one}.csv" for one in searches))
    for name in (*searches, "narrowband_outliers", "wandering_paths"):
        assert [row["hardware_injection"] for row in rows(tmp_path, name)] == ["JPULSAR03"], name
    assert rows(tmp_path, "narrowband")[0]["surviving"] == "0"


@pytest.mark.slow
def test_injections_3_and_8_in_o1(tmp_path):
    o1 = data("o1")
    text = "hardware_injections: [3, 8]\ninference: {nested: none}\ntrials: 0\n"
    text += f"data: {{H1: {o1}/H1/*_JPULSAR03_*}}\n"
    text += f"overrides: {{JPULSAR08: {{data: {{H1: {o1}/H1/fine-*}}}}}}\n"
    said = cli("run", "-d", configure(tmp_path, text), check=True).stdout
    for (name, _), row in table(tmp_path).items():
        assert row["hardware_injection"] == name
        assert float(row["h0_mean"]) / float(row["hardware_h0"]) == pytest.approx(1, abs=0.12)
    assert [row["verdict"] for row in rows(tmp_path, "paper")] == ["", ""]
    assert "Signals and unexplained" not in said
    assert "Hardware injections, which" in said
    front_page = (tmp_path / "results/report/index.html").read_text()
    assert "Hardware injections (2)" in front_page
    assert 'id="candidates"' not in front_page

    configure(tmp_path, text.replace("[3, 8]", "[3, 8, 16]"))
    assert "had no injection 16" in cli("check", "-d", tmp_path, check=False).stdout


@pytest.mark.slow
def test_strain_is_searched_only_while_the_injection_was_on(tmp_path):
    """A third of it is before the run, and another third is masked."""
    start, third = SWITCHED_ON["O2"]["H1"][0] - 4096, 4096
    noise = 1e-22 * np.random.default_rng(0).standard_normal(3 * third * 512)
    with h5py.File(write_gwosc(tmp_path, start, noise, rate=512), "r+") as file:
        file["quality/injections/InjShortnames"] = [b"NO_CW_HW_INJ"]
        file["quality/injections/Injmask"][2 * third :] = 1
    configure(tmp_path, "hardware_injections: [3]\ninference: {nested: none}\ndata: {H1: H-*}")
    cli("run", "-d", tmp_path, "results/upper_limits.csv", check=True)
    (row,) = rows(tmp_path, "upper_limits")
    assert float(row["t_eff_days"]) * 86400 == pytest.approx(third, rel=0.1)
