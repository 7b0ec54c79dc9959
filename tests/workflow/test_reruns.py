"""One bad pulsar costs one pulsar, and a rerun redoes what changed and nothing else."""

import os
import shutil
import subprocess

import pytest

from benchmarks.trials.folders import SMALL, add_pulsar, configure, small_search, table
from benchmarks.trials.ingredients import BASIC, program
from tests.support import ROOT, changed, cli, dates

pytestmark = pytest.mark.slow

A, B = "J0001+01", "J0002-02"
TABLE = "results/upper_limits.csv"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = small_search(tmp_path_factory.mktemp("with spaces") / "it's; here")
    cli("run", "--directory", folder, "--cores", 2, check=True)
    return folder


@pytest.fixture
def search(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / finished.name)


def everything(folder):
    return dates(folder) | dates(folder, "results/report/pulsars/**/*.*")


def redone(folder, *arguments, check=True):
    before = everything(folder)
    cli("run", "--directory", folder, "--cores", 2, *arguments, check=check)
    return changed(before, everything(folder))


def pulsars_in(names):
    return {name.split("pulsars/")[1].split("/")[0] for name in names}


def statuses(folder):
    return {name: row["status"] for (name, _), row in table(folder).items()}


def test_jobs_that_start_for_themselves_give_the_same_table(search):
    first = table(search)
    cli(
        "run",
        "-d",
        search,
        "--forceall",
        TABLE,
        env={"PY5VEC_COLD_JOBS": "1"} | os.environ,
        check=True,
    )
    assert table(search) == first


def test_nothing_is_redone_and_a_forced_rerun_gives_the_same_numbers(search):
    first = table(search)
    assert redone(search) == set()
    again = redone(search, "--pulsar", A, "--force")
    assert pulsars_in(again) == {A} and any("loaded.h5" in name for name in again)
    assert table(search) == first and (search / "results/report/index.html").exists()
    assert (
        f"Did you mean {A}" in cli("run", "-d", search, "--pulsar", "J0001+1", check=False).stdout
    )


def test_a_changed_prior_redoes_only_that_pulsars_inference(search):
    configure(search, SMALL + f"overrides: {{{B}: {{inference: {{amplitude_max: 1e-22}}}}}}")
    assert f"waiting {B}" in cli("status", "-d", search).stdout
    names = redone(search)
    assert pulsars_in(names) == {B} and not any(name.endswith(".h5") for name in names)


def test_a_prior_file_reaches_the_jobs_and_only_its_priors_count(search):
    uniform = table(search)
    (search / "a.prior").write_text("h0 = LogUniform(1e-30, 1e-22)")
    configure(search, SMALL + f"overrides: {{{B}: {{inference: {{prior_file: a.prior}}}}}}")
    assert pulsars_in(redone(search)) == {B}
    row = table(search)[B, "H1L1"]
    assert row["prior"].startswith("h0 LogUniform(minimum=1e-30, maximum=1e-22)")
    assert float(row["h0_ul95"]) < float(uniform[B, "H1L1"]["h0_ul95"])
    (search / "a.prior").write_text("# a comment\nh0=LogUniform(1e-30,1e-22)")
    assert f"waiting {B}" not in cli("status", "-d", search).stdout
    (search / "a.prior").write_text("h0 = LogUniform(1e-29, 1e-22)")
    assert f"waiting {B}" in cli("status", "-d", search).stdout


def test_adding_and_editing_pulsars_leaves_the_others_alone(search):
    add_pulsar(search, "J0003", 7)
    add_pulsar(search, "J0004", 8)
    assert pulsars_in(redone(search, "--pulsar", "J0003")) == {"J0003"}
    assert statuses(search) == {A: "ok", B: "ok", "J0003": "ok", "J0004": "failed"}
    with (search / f"pulsars/{A}.par").open("a") as file:
        file.write("DIST 2\n")
    assert pulsars_in(redone(search, TABLE)) == {A, "J0004"}
    assert not (search / f"results/report/pulsars/{A}/index.html").exists()  # it would be stale
    assert table(search)[A, "H1"]["distance_kpc"] == "2" and set(statuses(search).values()) == {
        "ok"
    }


@pytest.mark.parametrize(
    ("file", "damage", "cause"),
    [
        (f"pulsars/{A}.par", lambda raw: raw + b"F1 -1,5e-12\n", "line 8"),
        (f"H1/{A}.txt", lambda raw: raw[: raw.index(b"\n", 5000) + 30], "truncated"),
        (f"L1/{A}.txt", lambda raw: b"", "empty"),
    ],
    ids=["par", "data", "empty"],
)
def test_a_fault_fails_its_pulsar_alone_until_it_is_mended(search, file, damage, cause):
    first, raw = table(search), (search / file).read_bytes()
    (search / file).write_bytes(damage(raw))
    add_pulsar(search, "J0003", 7)
    for _ in range(2):
        redone(search, check=False)
        row = table(search)[A, "H1L1"]
        assert statuses(search) == {A: "failed", B: "ok", "J0003": "ok"}
        assert file in row["reason"] and cause in row["reason"] and row["h0_ul95"] == ""
    assert cause in (search / "results/report/index.html").read_text()
    assert f"failed  {A}: {file}" in cli("status", "-d", search).stdout
    assert not list(search.rglob(".partial*"))
    (search / file).write_bytes(raw)
    assert pulsars_in(redone(search)) <= {A}
    assert table(search)[A, "H1L1"]["h0_ul95"] == first[A, "H1L1"]["h0_ul95"]


def test_running_one_pulsar_does_not_leave_anothers_stale_row_as_ok(search):
    configure(search, SMALL + f"overrides: {{{B}: {{seed: 1}}}}")
    assert redone(search, "--pulsar", A) == set()
    assert statuses(search) == {A: "ok", B: "failed"}
    assert pulsars_in(redone(search, search / TABLE)) == {B}


def test_garbage_in_one_bands_file_fails_only_that_bands_pulsar(demo, tmp_path):
    shutil.copytree(demo / "demo", tmp_path / "demo")
    min(tmp_path.glob("demo/H1/*_0059_*")).write_text("garbage")
    configure(
        tmp_path,
        "pulsars: demo/pulsars/J[02][15]4*\ndata: {H1: demo/H1/*}\ninference: {nested: none}",
    )
    redone(tmp_path, TABLE, check=False)
    assert statuses(tmp_path) == {"J0540+2210": "failed", "J2145+0750": "ok"}


def test_removing_a_failed_pulsar_removes_its_row(search):
    first = table(search)
    (search / "pulsars/bad.par").write_text("nonsense here")
    redone(search, check=False)
    (search / "pulsars/bad.par").unlink()
    assert redone(search) == set() and table(search) == first


def test_plain_snakemake_isolates_a_crash_and_odd_names(search, tmp_path):
    for index, name in enumerate(["../../up", "a;touch gone", 'it\'s "x"', "@cmd|x"]):
        (search / f"pulsars/odd{index}.par").write_text(BASIC.replace("J0000+0000", name) + "F0 50")
    add_pulsar(search, "J0003", 7)
    add_pulsar(search, "J0004", 8)
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "def trace(event, args):\n"
        "    if event == 'os.rename' and str(args[1]).endswith('J0003/H1/0/five_vectors.h5'):\n"
        "        os.kill(os.getpid(), 11)\n"
        "sys.addaudithook(trace)\n"
    )
    command = [program("snakemake"), "-s", ROOT / "Snakefile", "--profile", ROOT / "profiles/local"]
    done = subprocess.run(
        command, cwd=search, env={"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True
    )
    assert done.returncode and "Traceback" not in done.stderr and "FAILED J0003" in done.stdout
    assert [name for name, status in statuses(search).items() if status == "ok"] == [A, B, "J0004"]
    rows = table(search)
    assert "killed or crashed" in rows["J0003", "H1"]["reason"] and len(rows) == 3 * 8
    assert "cannot name a folder" in rows["'@cmd|x", "H1"]["reason"]
    assert not list(tmp_path.rglob("gone*")) and not list(tmp_path.rglob("up"))


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("metod: exact", "Did you mean method"),
        (f"overrides: {{{A}: {{inference: {{priors: {{psi: {{mean: 1, sigma: 0}}}}}}}}}}", "sigma"),
        ("overrides: {J0001+1: {seed: 1}}", f"Did you mean {A}"),
    ],
)
def test_a_bad_configuration_stops_everything_before_any_job(tmp_path, extra, cause):
    configure(small_search(tmp_path), SMALL + extra)
    assert cause in cli("run", "-d", tmp_path, check=False).stdout
    done = subprocess.run(
        [program("snakemake"), "-c1", "-s", ROOT / "Snakefile"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode and cause in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "results").exists()


def test_a_search_without_its_data_keeps_its_results_and_can_redo_its_inference(search):
    first, page = table(search), search / f"results/report/pulsars/{A}/index.html"
    for name in ("H1", "L1"):
        (search / name).rename(search / f"{name}.away")
    assert redone(search) == set() and page.exists()
    assert "not checked" in cli("status", "-d", search).stdout
    for key, row in table(search).items():
        assert "not checked" in row["warnings"] and row | {"warnings": ""} == first[key]
    configure(search, SMALL + "method: published")
    with (search / f"pulsars/{A}.par").open("a") as file:
        file.write("DIST 2\n")
    for flags in (["--forceall"], ["--pulsar", A, "--force"]):
        names = redone(search, *flags)
        assert any("five_vectors" in name for name in names) and page.exists()
        assert not any("loaded" in name for name in names)
    row = table(search)[A, "H1L1"]
    assert (row["status"], row["method"], row["distance_kpc"]) == ("ok", "published", "2")
    for name in ("H1", "L1"):
        (search / f"{name}.away").rename(search / name)
    assert pulsars_in(name for name in redone(search, TABLE) if "loaded" in name) == {A}
    assert table(search)[A, "H1L1"] == row | {"warnings": ""}


def test_stored_series_do_not_stand_in_for_other_data_or_another_timing_model(search):
    first, stored = table(search), dates(search, "results/**/*.h5")
    configure(search, SMALL + f"overrides: {{{A}: {{data: {{H1: mistyped.txt}}}}}}")
    (search / f"H1/{B}.txt").unlink()
    par = (search / f"pulsars/{B}.par").read_text()
    (search / f"pulsars/{B}.par").write_text(par + "F1 -1e-12")
    redone(search, check=False)
    assert all("no such" in row["reason"] for row in table(search).values())
    assert dates(search, "results/**/*.h5") == stored
    (search / f"pulsars/{B}.par").write_text(par)
    for entry in ("{files: 'H1/{pulsar}.txt', segments: typo.txt}", "other.lcf"):
        configure(search, SMALL + f"overrides: {{{B}: {{data: {{H1: {entry}}}}}}}")
        assert f"failed  {B}" in cli("status", "-d", search).stdout
    redone(configure(search))
    assert table(search)[B, "H1"]["h0_ul95"] == first[B, "H1"]["h0_ul95"]


def test_a_copy_that_scrambles_the_dates_redoes_nothing_that_is_current(search):
    products = sorted(search.glob("results/**/*.*"), key=lambda path: path.stat().st_mtime_ns)
    for age, path in enumerate(products):
        os.utime(path, (1.7e9 - age, 1.7e9 - age))
    logs = dates(search, "logs/pulsars/**/*.log")
    redone(search)
    assert dates(search, "logs/pulsars/**/*.log") == logs and set(statuses(search).values()) == {
        "ok"
    }
