"""What an earlier release made or promised still holds, and an upgrade redoes only what it must."""

import ast
import inspect
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import yaml

import py5vec
from benchmarks.trials.folders import SMALL, configure, rows, small_search, table
from benchmarks.trials.ingredients import BASIC, START
from py5vec.searches.assessment.star import INTRINSIC_COLUMNS
from py5vec.searches.directed.division import cells_of, in_jobs
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.stored import cell_record
from tests.fake_data import make_sfts
from tests.strain_files import RATE, write_gwosc
from tests.support import ROOT, changed, cli, copy_of_source, dates, using

pytestmark = pytest.mark.slow

EVERY_SEARCH = (
    "searches: [targeted, narrowband, transient, wandering, two_harmonics, polarisations], "
    "narrowband: {frequency: 0.001, lines: lines.txt}, wandering: {coherence_days: 0.25}, "
    "distance: 2"
)
# The keys that a release took and this one refuses. The changelog gives the step to upgrade.
DELETED_KEYS = {"narrowband.lines"}
WITH_CANDIDATES = """
pulsars: pulsars/*.par
searches: [targeted, narrowband]
narrowband: {frequency: 0.001}
inference: {nested: none}
data: {H1: sfts/H-*.sft, L1: sfts/L-*.sft}
candidates: list.csv
sources:
  Remnant: {ra: "05:43:46.48062", dec: "+28:38:52.4031", frequency: [100, 100.05],
            spin_down: [-1e-10, 1e-10], coherence_days: 0.5}
"""
ANYWHERE = {"name": "Star", "ra": "23:23:27.94", "dec": "+58:48:42.4", "frequency": [200, 201]}
ORBITS = {"period": [68023, 68024], "asini": [1.4, 1.5], "ascending_node_gps": [1.3e9, 1.3e9 + 9]}
WIDE_SOURCES = {
    "young": ANYWHERE | {"age": 330},
    "equal bands": ANYWHERE | {"spin_down": [-1e-8, 0], "reference_gps": START},
    "accreting": ANYWHERE | {"orbit": ORBITS, "spin_down": [-1e-11, 0], "wander": True},
}
RELEASES_JOBS = f"""
import dataclasses, json, sys, py5vec
from py5vec.searches.directed.cells import Setup, cells_of, in_jobs
source = py5vec.Source(**json.loads(sys.argv[1]))
cells = cells_of(source, Setup.of(source, {START}, {START} + 180 * 86400), source.frequency)
jobs = in_jobs(cells, 2, 1)
print(json.dumps([[[dataclasses.asdict(c.ranges), c.seconds(2)] for c in job] for job in jobs]))
"""
SIGNATURES = """
import inspect, json, py5vec
def described(thing):
    try:
        return [[p.name, p.kind.name] for p in inspect.signature(thing).parameters.values()]
    except (TypeError, ValueError):
        return None
found = {name: getattr(py5vec, name) for name in py5vec.__all__}
for name, thing in list(found.items()):
    if inspect.isclass(thing):
        found |= {f"{name}.{key}": getattr(thing, key) for key in vars(thing) if key[0] != "_"}
print(json.dumps({name: described(thing) for name, thing in found.items()}))
"""


@pytest.fixture(scope="module")
def old_search(writer, tmp_path_factory):
    """Heterodyned text, BSD files across a glitch, and strain."""
    folder = small_search(tmp_path_factory.mktemp("old"), ["JTEXT"])
    for name, extra in (("JBSD", "F0 50.06\nGLEP_1 59290.8\nGLF0_1 1e-7"), ("JSTRAIN", "F0 31")):
        (folder / f"pulsars/{name}.par").write_text(BASIC.replace("J0000+0000", name) + extra)
    band = py5vec.simulate_band("H1", START, 2 * 86400, (100, 100.25), asd=1e-23)
    py5vec.write_bsd(band, folder / "H1/band.mat")
    write_gwosc(folder / "H1", START, 1e-22 * np.random.default_rng(0).standard_normal(4096 * RATE))
    text = SMALL + "overrides:\n  JTEXT: {inference: {nested: network, nlive: 50}}\n"
    text += (
        "  JBSD: {data: {H1: H1/*.mat, L1: null}}\n  JSTRAIN: {data: {H1: H1/*.hdf5, L1: null}}\n"
    )
    if writer.format > 1:
        text = text.replace("JBSD: {", f"JBSD: {{{EVERY_SEARCH}, ") + "population: {}\n"
        (folder / "lines.txt").write_text("100.1205 0.0001\n100.3 0\n")
    cli("run", "-d", configure(folder, text), env=using(writer.tree), check=True)
    plan = json.loads((folder / "results/jobs/plan.json").read_text())
    assert plan["format_version"] == writer.format
    return configure(folder, text.replace(", lines: lines.txt}", "}, lines: lines.txt"))  # upgraded


def series_dates(folder):
    patterns = ("pulsars/**/heterodyned.h5", "pulsars/**/loaded.h5", "strain/**/*.h5")
    return {k: v for pattern in patterns for k, v in dates(folder, f"results/{pattern}").items()}


def same_numbers(old, new, but=()):
    assert old.keys() == new.keys()
    for key, row in old.items():
        # The first release biased these across glitches, and gave this without enough trials.
        mended = [column for column in row if column.startswith("mf_") and row["segments"] != "1"]
        mended += ["p_value_gaussian"] * (int(row["offsource_trials"]) < 20)
        for column in row.keys() - {*but, *mended}:
            if new[key][column] != row[column]:
                # Earlier releases rounded the Galaxy's axes to 1e-5 degrees.
                tolerance = 1e-5 if column in INTRINSIC_COLUMNS else 1e-8
                expected = pytest.approx(float(row[column]), rel=tolerance, abs=0)
                assert float(new[key][column]) == expected, (key, column)


def test_a_folder_of_an_earlier_release_opens_as_it_is(old_search, tmp_path):
    run = py5vec.open_run(old_search)
    assert run.pulsars["JBSD"].row["h0_ul95"] == float(table(old_search)["JBSD", "H1"]["h0_ul95"])
    results = [run.result("JBSD", search) for search in run.searches("JBSD")]
    for result in filter(None, [*results, run.pulsars["JTEXT"], run.population]):
        assert result.layout.title in repr(result)
        assert all(result.plot(name).axes for name in result.figures)
        result.save(tmp_path / "result.h5")
        assert py5vec.read_result(tmp_path / "result.h5") == result


def test_a_folder_of_an_earlier_release_runs_on_to_the_same_table(old_search, tmp_path):
    folder = shutil.copytree(old_search, tmp_path / "search")
    before = series_dates(folder)
    cli("run", "-d", folder, check=True)
    redone = changed(before, series_dates(folder))
    assert len(before) >= 6
    of_strain = {name for name in redone if "JSTRAIN" in name or "/strain/" in name}
    assert len(of_strain) == 2  # it is gated now. It has no glitches, so its numbers stay
    assert all(name.endswith("loaded.h5") for name in redone - of_strain)  # for new checks
    same_numbers(table(old_search), table(folder))
    assert (folder / "results/report/pulsars/JBSD/corner.png").exists()
    for path in old_search.glob("results/*.csv"):
        old, new = (
            (one / "results" / path.name).read_text().splitlines() for one in (old_search, folder)
        )
        assert new[0].startswith(old[0]) and len(new) == len(old), path.name
        assert not any(",failed," in line for line in new), path.name


def test_it_does_so_without_its_data_too(old_search, tmp_path):
    folder = shutil.copytree(old_search, tmp_path / "search")
    for name in ("H1", "L1", "pulsars"):
        shutil.rmtree(folder / name)
    (folder / "lines.txt").unlink(missing_ok=True)
    assert "not checked" in cli("run", "-d", folder, "results/upper_limits.csv", check=True).stdout
    assert series_dates(folder) == series_dates(old_search)
    same_numbers(table(old_search), table(folder), but=["warnings"])


def test_ungated_bands_serve_with_a_warning_or_if_they_are_asked_for(old_search, tmp_path):
    folder = shutil.copytree(old_search, tmp_path / "search")
    (strain,) = folder.glob("H1/*.hdf5")
    strain.rename(folder / "away")
    (series,) = folder.glob("results/pulsars/JSTRAIN/**/heterodyned.h5")
    series.unlink()
    series.with_name("five_vectors.h5").unlink()
    (folder / "results/pulsars/JSTRAIN/result.json").unlink()
    cli("run", "-d", folder, "results/upper_limits.csv", check=True)
    same_numbers(table(old_search), table(folder), but=["warnings"])
    assert "without gating" in table(folder)["JSTRAIN", "H1"]["warnings"]

    before = series_dates(folder)
    (folder / "away").rename(strain)
    text = (folder / "config/config.yaml").read_text()
    configure(folder, text.replace("H1: H1/*.hdf5", "H1: {files: H1/*.hdf5, gates: false}"))
    cli("run", "-d", folder, "results/upper_limits.csv", check=True)
    assert series_dates(folder) == before
    assert "without gating" not in table(folder)["JSTRAIN", "H1"]["warnings"]


def test_results_gain_verdicts_once_their_data_are_at_hand_and_no_sweep_is_repeated(
    before_verdicts, tmp_path
):
    """One star is a pulsar, a source and a listed candidate."""
    folder = configure(tmp_path, WITH_CANDIDATES)
    for name in ("sfts", "pulsars"):
        (folder / name).mkdir()
    star = f"{{Alpha=1.5;Delta=0.5;refTime={START};Freq=100.02;h0=2e-24;cosi=0.3;psi=0.4}}"
    make_sfts(folder / "sfts", star, "--sqrtSX=1e-23", "--fmin=99.8", "--Band=0.5", days=2)
    values = {"alpha": 1.5, "delta": 0.5, "frequency": 100.02, "spin_down": 0.0}
    (folder / "pulsars/J1.par").write_text(py5vec.Candidate("J1", START, values).par_text())
    heading = "name,alpha,delta,frequency,spin_down,reference_gps,frequency_error\n"
    (folder / "list.csv").write_text(f"{heading}C1,1.5,0.5,100.02,0,{START},2e-5\n")
    main_tables = ("upper_limits", "narrowband", "directed", "follow_up")
    wanted = [f"results/{name}.csv" for name in main_tables]
    cli("run", "-d", folder, *wanted, env=using(before_verdicts), check=True)
    sweeps = dates(folder, "results/**/sweep/*.h5")
    of_sources = dates(folder, "results/sources/**/*.*")
    assert {name.split("/")[1] for name in sweeps} == {"pulsars", "sources"}
    run = py5vec.open_run(folder)
    assert list(run.survivors) == ["Remnant, outlier 1", "C1"]
    for result in (run.sources["Remnant"], run.result("J1", "narrowband"), *run.survivors.values()):
        assert all(result.plot(name).axes for name in result.figures)

    # A follow-up needs the data. Without them, what the earlier release stored is kept and shown.
    (folder / "sfts").rename(folder / "away")
    cli("run", "-d", folder, "results/directed.csv", "results/follow_up.csv", check=True)
    assert dates(folder, "results/sources/**/*.*") == of_sources
    for name in ("directed", "follow_up"):
        (row,) = rows(folder, name)
        assert (row["survives"], row["verdict"]) == ("True", "")
        assert "An earlier release" in row["warnings"]

    (folder / "away").rename(folder / "sfts")
    cli("run", "-d", folder, *wanted, check=True)
    assert dates(folder, "results/**/sweep/*.h5") == sweeps
    for name in (*main_tables, "narrowband_outliers", "directed_outliers"):
        assert rows(folder, name)[-1]["verdict"] == "signal", name


@pytest.mark.parametrize("keys", WIDE_SOURCES.values(), ids=WIDE_SOURCES)
def test_a_wide_source_is_cut_into_the_same_jobs_so_that_no_sweep_is_repeated(
    before_verdicts, keys
):
    """A sweep's fingerprint has its cells, in an order that the last digit of their costs sets."""
    command = [sys.executable, "-c", RELEASES_JOBS, json.dumps(keys)]
    old = json.loads(subprocess.check_output(command, env=using(before_verdicts)))
    source = py5vec.Source(**keys)
    cells = cells_of(source, Setup.of(source, START, START + 180 * 86400), source.frequency)
    jobs = [[[cell_record(one), one.seconds(2)] for one in job] for job in in_jobs(cells, 2, 1)]
    assert len(cells) >= 10
    assert json.loads(json.dumps(jobs)) == old


def test_an_earlier_releases_examples_run(release, demo, tmp_path, monkeypatch):
    (tmp_path / "demo").symlink_to(demo / "demo")
    monkeypatch.chdir(tmp_path)
    python, extending = (
        re.findall(r"(?ms)^```python\n(.*?)^```", (release.tree / f"docs/{page}.md").read_text())
        for page in ("python", "extending")
    )
    loader = next(block for block in extending if "NPZ" in block)
    exec("\n".join([*python, loader]), names := {})
    assert names["result"].mean("h0") / 3e-25 == pytest.approx(1, abs=0.2) and names["NPZ"].band


def test_every_public_name_takes_what_it_took(release):
    command = [sys.executable, "-c", SIGNATURES]
    old, new = (
        json.loads(subprocess.check_output(command, env=env)) for env in (using(release.tree), None)
    )
    assert len(old) > 60 and "Pulsar.identity" in new
    for name, parameters in old.items():
        positional = [p for p in parameters or () if p[1] != "KEYWORD_ONLY"]
        assert (new[name] or [])[: len(positional)] == positional, name
        assert all(parameter in new[name] for parameter in parameters or ()), name
        if "." not in name and parameters:
            added = inspect.signature(getattr(py5vec, name)).parameters.values()
            required = {p.name for p in added if p.default is p.empty}
            assert required <= {parameter for parameter, _ in parameters}, name


def test_a_new_revision_redoes_its_step_and_what_follows(tmp_path):
    tree, folder = copy_of_source(tmp_path / "tree"), small_search(tmp_path / "search", ["J1"])
    cli("run", "-d", folder, "results/upper_limits.csv", check=True)
    before, module = dates(folder), tree / "py5vec/campaign/steps/searches/targeted.py"
    source = ast.parse(module.read_text())
    infer = next(node for node in source.body if getattr(node, "name", "") == "infer")
    declared = infer.decorator_list[0]
    declared.keywords = [keyword for keyword in declared.keywords if keyword.arg != "revision"]
    declared.keywords.append(ast.keyword("revision", ast.Constant(99)))
    module.write_text(ast.unparse(source))
    assert "waiting" in cli("status", "-d", folder, env=using(tree)).stdout
    cli("run", "-d", folder, "results/upper_limits.csv", env=using(tree), check=True)
    redone = {name.rpartition("/")[2] for name in changed(before, dates(folder))}
    assert redone == {"result.json", "quadrature_result.json"}


def test_every_key_and_flag_of_the_command_is_still_taken(release):
    schemas = [(release.tree / "workflow/schemas"), ROOT / "workflow/schemas"]
    old, new = (set(_keys_in(folder)) for folder in schemas)
    assert len(old) > 30
    assert old - new <= DELETED_KEYS
    for command in ("run", "check", "status", "init", "validate"):
        old, new = (
            set(re.findall(r"--[a-z-]+", cli(command, "--help", env=env, check=True).stdout))
            for env in (using(release.tree), None)
        )
        assert old <= new, command


def _keys_in(folder):
    pending = [(path.stem, yaml.safe_load(path.read_text())) for path in folder.rglob("*.yaml")]
    while pending:
        name, node = pending.pop()
        yield name
        pending += [(f"{name}.{key}", inner) for key, inner in node.get("properties", {}).items()]
