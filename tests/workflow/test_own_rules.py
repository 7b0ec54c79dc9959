"""A user's own rules and keys, beside py5vec's."""

import re
import shutil
import zipfile

import pytest

from benchmarks.trials.folders import SMALL, configure, small_search, table
from tests.support import ROOT, cli, dates

pytestmark = pytest.mark.slow

MANUAL = (ROOT / "docs/own-rules.md").read_text()
(KEYS,) = re.findall(r"(?ms)^```yaml\n(.*?)^```", MANUAL)
INCLUDING, AS_A_MODULE = re.findall(r"(?ms)^```snakemake\n(.*?)^```", MANUAL)
# Its wildcards have the names of py5vec's, and values that py5vec's would refuse.
FURTHER = """
rule note:
    output: "notes/{target}-{band}.txt"
    params: day=config["user"]["day"]
    shell: "echo {params.day} > {output}"

rule broken:
    output: "broken.txt"
    log: "logs/my broken.log"
    shell: "false"

onstart:
    shell("touch started")

onerror:
    shell("cp results/upper_limits.csv seen.csv")
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = configure(small_search(tmp_path_factory.mktemp("own"), ["J1"]), SMALL + KEYS)
    (folder / "mine.smk").write_text(INCLUDING)
    cli("run", "--snakefile", "mine.smk", cwd=folder, check=True)
    return folder


@pytest.fixture
def search(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "search")


def test_the_manuals_example_makes_its_list_and_the_whole_report(finished):
    assert "J1,H1L1" in (finished / "results/deepest.csv").read_text()
    assert (finished / "results/report/index.html").exists()


def test_a_users_key_redoes_their_rule_and_no_search(search):
    before = dates(search)
    configure(search, SMALL + KEYS.replace("e-24", "e-30"))
    cli("run", "-d", search, "-s", "mine.smk", "results/deepest.csv", check=True)
    assert (search / "results/deepest.csv").read_text() == ""
    assert dates(search) == before


def test_snakemakes_report_holds_the_tables_and_figures(search):
    cli("run", "-d", search, "-s", "mine.smk", "--report", "report.zip", check=True)
    held = {name.rpartition("/")[2] for name in zipfile.ZipFile(search / "report.zip").namelist()}
    assert {"upper_limits.csv", "paper.tex", "limits.png", "deepest.csv"} <= held


@pytest.mark.parametrize("opening", [INCLUDING, AS_A_MODULE], ids=["include", "module"])
def test_a_users_failure_wildcards_and_handlers_leave_py5vecs_work_alone(search, opening):
    configure(search, SMALL + "seed: 5\nuser: {day: 2020-01-31}")
    (search / "mine.smk").write_text(opening + FURTHER)
    targets = "results/upper_limits.csv", "notes/a-b.txt", "broken.txt"
    said = cli("run", "-d", search, "-s", search / "mine.smk", *targets, check=False).stdout
    assert "Failed: the rule broken. See logs/my broken.log" in said
    assert (search / "notes/a-b.txt").read_text() == "2020-01-31\n"
    assert table(search)["J1", "H1L1"]["status"] == "ok"
    assert (search / "started").exists()
    assert (search / "seen.csv").exists()
    assert list(search.glob("results/.replaced/*result.json"))  # so py5vec's handlers ran too


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "mine.smk: no such file"),
        ("rule a:\n    shell: 'true'", "include: py5vec.SNAKEFILE"),
        ("rule a:\n    inptu: 'x'", "inptu"),
    ],
    ids=["missing", "without py5vec", "mistyped"],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, cause):
    if text:
        (tmp_path / "mine.smk").write_text(text)
    assert cause in cli("run", "-d", tmp_path, "--snakefile", "mine.smk").stdout
