"""Two harmonics, polarisations, the catalogue and the population, through the workflow."""

import shutil

import pytest

from benchmarks.trials.folders import SMALL, add_pulsar, configure, rows, small_search
from tests.support import changed, cli, data, dates


@pytest.mark.slow
def test_the_demos_signal_has_two_harmonics_and_is_tensor(demo):
    import bilby

    (two,), (modes,) = rows(demo, "two_harmonics"), rows(demo, "polarisations")
    for name, truth in (("c21", 4e-25), ("c22", 1.5e-25)):
        assert abs(float(two[f"{name}_mean"]) - truth) < 3 * float(two[f"{name}_std"])
    result = bilby.read_in_result(demo / "results/pulsars/J1153-3326/two_harmonics_result.json")
    assert result.posterior["c21"].mean() == pytest.approx(float(two["c21_mean"]), rel=0.01, abs=0)
    assert modes["best_model"] == "tensor" and len(rows(demo, "polarisation_models")) == 7
    assert "C_{21}" in (demo / "results/two_harmonics.tex").read_text()
    assert "h_\\mathrm{v}" in (demo / "results/polarisations.tex").read_text()


@pytest.mark.slow
def test_each_harmonic_has_its_files_and_one_may_be_missing(tmp_path):
    for harmonic in (1, 2):
        for number, name in enumerate(["JA", "JB", "JC"]):
            add_pulsar(tmp_path / str(harmonic), name, 10 * harmonic + number)
    for name in ("1/H1/JB.txt", "1/L1/JB.txt", "1/L1/JC.txt", "2/L1/JC.txt"):
        (tmp_path / name).unlink()
    text = "pulsars: 1/pulsars/*.par\nsearches: two_harmonics\ndata:\n"
    text += "".join(f"  {name}: '{{harmonic}}/{name}/{{pulsar}}.txt'\n" for name in ("H1", "L1"))
    cli("run", "-d", configure(tmp_path, text), check=False)
    whole, half, none = rows(tmp_path, "two_harmonics")
    assert whole["c21_ul95"] and whole["c22_ul95"] and not whole["flags"]
    assert (half["c21_ul95"], half["flags"]) == ("", "one_harmonic") and half["c22_ul95"]
    assert none["status"] == "failed" and "L1/JC.txt" in none["reason"]
    # Without {harmonic}, heterodyned files are of the configured one alone.
    cli("run", "-d", configure(tmp_path, text.replace("{harmonic}", "2")), check=False)
    assert rows(tmp_path, "two_harmonics")[0]["harmonics"] == "2"


@pytest.mark.slow
def test_the_population_lists_who_is_left_out_and_follows_a_rerun(tmp_path):
    for seed, name in enumerate(["JA", "JB", "JC", "JD", "JE", "JF", "JG"]):
        add_pulsar(tmp_path, name, seed, "DIST 1" * (name != "JA"))
    shutil.move(tmp_path / "L1/JB.txt", tmp_path / "aside")
    text = SMALL + "population: {distribution: exponential, exclude: JC}"
    cli("run", "-d", configure(tmp_path, text), "results/population.csv", "-k", check=False)
    left = {
        r["pulsar"]: r["left_out"][:9] for r in rows(tmp_path, "population_pulsars") if not r["k"]
    }
    assert left == {"JA": "no distan", "JB": "no result", "JC": "excluded"}
    (first,), before = rows(tmp_path, "population"), dates(tmp_path)
    shutil.move(tmp_path / "aside", tmp_path / "L1/JB.txt")
    cli("run", "-d", tmp_path, "results/population.csv", check=True)
    (second,) = rows(tmp_path, "population")
    assert (first["pulsars"], second["pulsars"]) == ("4", "5") and float(second["p_value"]) > 0.01
    assert all("/JB/" in name for name in changed(before, dates(tmp_path)))
    assert 'id="left-out"' in (tmp_path / "results/report/population.html").read_text()
    for change, message in (
        (("JC", "JX"), "exclude: JX matches no"),
        (("exponential", "flat"), "log_normal"),
    ):
        assert (
            message
            in cli("check", "-d", configure(tmp_path, text.replace(*change)), check=False).stdout
        )


@pytest.mark.slow
def test_the_catalogue_gives_distances_and_the_tables_mark_each_spin_down(tmp_path):
    small_search(tmp_path, [])
    for seed, name in enumerate(["J0024-7204C", "J0437-4715", "J0534+2200", "JX"]):
        add_pulsar(tmp_path, name, seed, "F1 -1e-14\n" + "DIST 1.9" * (seed == 2))
    shutil.copy(data("catalogue/psrcat-excerpt.db"), tmp_path / "psrcat.db")
    text = f"{SMALL}catalogue: psrcat.db"
    cli("run", "-d", configure(tmp_path, text), "results/upper_limits.csv", check=True)
    found = rows(tmp_path, "upper_limits")[2::3]
    assert [(r["distance_kpc"], r["distance_source"], r["spin_down_method"]) for r in found] == [
        ("4.69", "catalogue association", "cluster"),
        ("0.15679", "catalogue association", "corrected"),
        ("1.9", "par file DIST", "corrected"),
        ("", "", ""),
    ]
    assert "has no distance" in found[-1]["warnings"]
    assert "globular cluster" in (tmp_path / "results/upper_limits.tex").read_text()
    (tmp_path / "psrcat.db").unlink()
    said = cli("status", "-d", tmp_path, check=True).stdout
    assert said.count("done") == said.count("psrcat.db is out of reach") == 4
