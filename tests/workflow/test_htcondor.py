"""HTCondor, through the stand-in of schedd.py."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from benchmarks.trials.folders import SMALL, add_pulsar, configure, small_search, table
from benchmarks.trials.gwosc_server import publish
from benchmarks.trials.ingredients import BASIC, START
from tests.strain_files import RATE, write_gwosc
from tests.support import ROOT, cli, need, need_module, undone_copy

pytestmark = pytest.mark.slow

APART = "\nhtcondor: {accounting_group: none, shared_filesystem: false%s}\n"
RUN = ("run", "--seconds-between-status-checks", "1", "--htcondor-held-timeout", "1")


class Pool:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        self.misbehave()

    def misbehave(self, **faults):
        (self.folder / "faults.json").write_text(json.dumps(faults))

    def start(self, search, *arguments, profile="htcondor", **variables):
        command = [sys.executable, "-Wignore", Path(__file__).with_name("schedd.py"), *arguments]
        return subprocess.Popen(
            [*command, "-d", search, "--profile", profile],
            env=os.environ | {"POOL": str(self.folder)} | variables,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def run(self, search, *arguments, status, **options):
        run = self.start(search, *arguments, **options)
        said = run.communicate(timeout=600)[0]
        assert run.returncode == status and "Traceback" not in said, said
        assert not self.queued()
        return said

    def queued(self):
        return list(self.folder.glob("*.queued"))

    def ads(self):
        paths = sorted(self.folder.glob("*.ad"), key=lambda path: int(path.stem))
        return [json.loads(path.read_text()) for path in paths]


@pytest.fixture
def pool(tmp_path):
    need_module("htcondor2")
    unshared = shutil.which("unshare") and subprocess.run(["unshare", "--mount", "true"])
    need(unshared and not unshared.returncode, "mount namespaces")
    return Pool(tmp_path / "pool")


def test_what_cannot_work_is_refused_before_anything_is_submitted(pool, tmp_path):
    search = small_search(tmp_path / "search", ["JA"])
    assert "accounting_group is missing" in pool.run(search, *RUN, status=2)
    configure(search, SMALL + APART % ", max_transfer_mb: 0.1")
    assert "shared_paths" in pool.run(search, *RUN, status=2)
    configure(search, SMALL + APART % "")
    unknown = ("--set-resources", "load:request_gpus=1")
    assert "resource request_gpus" in pool.run(search, *RUN, *unknown, status=2)
    assert "resource gpu" in pool.run(search, "check", "--default-resources", "gpu=1", status=2)
    configure(search, SMALL + APART % ", oauth_permissions: 'read:/ligo'")
    assert "use_oauth_services" in pool.run(search, *RUN, status=2)
    spaced = configure(small_search(tmp_path / "a b"), SMALL + APART % "")
    assert "spaces" in pool.run(spaced, *RUN, status=2) and not pool.ads()


def test_a_schedd_that_accepts_nothing_does_not_stop_a_local_run(pool, tmp_path):
    search = configure(small_search(tmp_path / "search", ["JA"]), SMALL + APART % "")
    pool.misbehave(stranger=True)
    said = pool.run(search, *RUN, status=1)
    assert "condor_version" in said and "may have left jobs" not in said
    cli("run", "-d", search, "results/upper_limits.csv", check=True)


def test_the_demo_without_a_shared_file_system_equals_the_local_one(pool, demo, tmp_path):
    """Each kind of job runs, for at least one target."""
    whole_targets = ("pulsars/J2145*", "pulsars/J1826*", "sources/Remnant", "sources/candidates*")
    further = ("marginalised", "two_harmonics", "polarisations", "transient")
    undone = (*whole_targets, *(f"pulsars/*/{name}.json" for name in further))
    search = undone_copy(demo, tmp_path / "search", *undone)
    configure(search, (demo / "config/config.yaml").read_text() + APART % "")
    damaged = min(search.glob("demo/H1/*_0347_*"))
    whole = damaged.read_bytes()
    damaged.write_bytes(whole[:9999])
    pool.run(search, *RUN, "--retries", "0", status=1)
    failed = {name: row for (name, _), row in table(search).items() if row["status"] != "ok"}
    assert list(failed) == ["J2145+0750"] and damaged.name in failed["J2145+0750"]["reason"]
    damaged.write_bytes(whole)
    before = len(pool.ads())
    pool.run(search, *RUN, status=0)
    assert [ad["JobBatchName"] for ad in pool.ads()[before:]] == [
        "J2145+0750-page",
        "J2145+0750-sample",
    ]
    assert table(search) == table(demo)
    steps = [{log.stem for log in folder.glob("logs/**/*.log")} for folder in (search, demo)]
    assert steps[0] == steps[1]
    for page in filter(Path.is_file, demo.glob("results/report/**/*")):
        ours, theirs = (
            re.sub(
                rb'(?s)<pre>.*</pre>|content="\w+"', b"", (f / page.relative_to(demo)).read_bytes()
            )
            for f in (search, demo)
        )
        assert ours == theirs, page
    assert all(re.fullmatch(r"\d+", str(ad["RequestDisk"])) for ad in pool.ads())


def test_data_are_carried_from_anywhere_or_read_on_shared_paths(pool, tmp_path):
    search, home, shared = (
        small_search(tmp_path / "search", ["JA"]),
        tmp_path / "home",
        tmp_path / "cvmfs",
    )
    (search / "L1").rename(home)
    with (home / "JA.txt").open("a") as file:
        file.write("1301000000 nan nan\n")  # for a warning that names the file
    shutil.copy(search / "H1/JA.txt", home / "H1 a,b.txt")
    shared.mkdir()
    write_gwosc(shared, START, 1e-22 * np.random.default_rng(0).standard_normal(4096 * RATE))
    (search / "strain").symlink_to(shared)
    (search / "pulsars/JS.par").write_text(BASIC.replace("J0000+0000", "JS") + "F0 31")
    text = f"pulsars: pulsars/*\ndata: {{H1: '../home/H1 a,b.txt', L1: {home}/JA.txt}}\n"
    text += "inference: {nested: none}\noverrides: {JS: {data: {H1: strain/*, L1: null}}}"
    configure(search, text + APART % f", shared_paths: [{shared}], max_transfer_mb: 2")
    local = shutil.copytree(search, tmp_path / "local", symlinks=True)
    pool.misbehave(hidden=[str(home)])
    assert "sees the data on the shared paths" in pool.run(search, "check", status=0)
    pool.run(search, "run", "results/upper_limits.csv", *RUN[1:], status=0)
    cli("run", "-d", local, "results/upper_limits.csv", check=True)
    assert (
        table(search) == table(local) and f"{home}/JA.txt" in table(local)["JA", "L1"]["warnings"]
    )
    pool.misbehave(hidden=[str(shared)])
    assert f"cannot see {shared}" in pool.run(search, "check", status=1)
    pool.misbehave(probe="bare")
    assert "could not start py5vec" in pool.run(search, "check", status=1)


def test_with_a_shared_file_system_jobs_match_only_nodes_that_share_it(pool, tmp_path):
    text = (
        SMALL + "htcondor:\n  accounting_group: ligo.dev.o4.cw\n  accounting_group_user: a.user\n"
    )
    search = configure(
        small_search(tmp_path / "search", ["JA"]), text + "  requirements: TARGET.EPNFS =?= True"
    )
    add_pulsar(search, "JBAD")
    (search / "H1/JBAD.txt").write_text("1 2 3\n4 5\n")
    pool.run(search, *RUN, "--retries", "1", status=1)
    rows = table(search)
    assert rows["JA", "H1L1"]["status"] == "ok" and "line 2" in rows["JBAD", "H1"]["reason"]
    for ad in pool.ads():
        assert (ad["AcctGroup"], ad["AcctGroupUser"]) == ("ligo.dev.o4.cw", "a.user")
        assert ad["AccountingGroup"] == "ligo.dev.o4.cw.a.user" and ad["RequestCpus"] == 1
        assert "TARGET.FileSystemDomain == MY.FileSystemDomain" in ad["Requirements"]
        assert (
            "TARGET.EPNFS =?= true" in ad["Requirements"]
            or "TARGET.EPNFS is true" in ad["Requirements"]
        )
    first, second = (ad["RequestMemory"] for ad in pool.ads() if "JBAD" in ad["JobBatchName"])
    assert second == 2 * first > 1000


def test_a_container_replaces_the_environment(pool, tmp_path):
    text = SMALL + APART % ", container_image: /cvmfs/py5vec.sif, shared_paths: [/cvmfs]"
    pool.misbehave(probe="hold")
    pool.run(
        search := configure(small_search(tmp_path / "search", ["JA"]), text), "check", status=1
    )
    (ad,) = pool.ads()
    assert ad["WantContainer"] and ad["ContainerImage"] == "/cvmfs/py5vec.sif"
    assert ".sif" not in ad["TransferInput"] and "exec python3 " in (search / ad["Cmd"]).read_text()
    assert ad["Description"]["transfer_executable"] == "true"
    with (search / "py5vec.sif").open("wb") as image:
        image.truncate(300 * 2**20)
    configure(search, SMALL + APART % ", container_image: py5vec.sif")
    pool.run(search, "check", status=1)
    carried = pool.ads()[1]
    assert "py5vec.sif" in carried["TransferInput"]
    assert carried["RequestDisk"] - ad["RequestDisk"] == 300 * 1024


def test_a_node_with_other_code_of_the_same_version_runs_nothing(pool, tmp_path):
    search = configure(small_search(tmp_path / "search", ["JA"]), SMALL + APART % "")
    node = tmp_path / "node"
    shutil.copytree(ROOT / "py5vec", node / "py5vec")
    assert "can run py5vec" in pool.run(search, "check", status=0, NODE_CODE=node)
    with (node / "py5vec/inference/posterior.py").open("a") as source:
        source.write("# one line more")
    assert "has other code" in pool.run(search, "check", status=1, NODE_CODE=node)
    pool.run(search, *RUN, "--retries", "0", status=1, NODE_CODE=node)
    assert "has other code" in table(search)["JA", "H1L1"]["reason"]
    assert not list(search.glob("results/pulsars/**/*.h5"))


def test_strain_at_osdf_addresses_is_fetched_with_a_token(pool, tmp_path):
    (store := pool.folder / "osdf/igwn").mkdir(parents=True)
    write_gwosc(store, START, 1e-22 * np.random.default_rng(0).standard_normal(4096 * RATE))
    (frame,) = store.iterdir()
    search, local = tmp_path / "search", tmp_path / "local"
    text = "pulsars: JS.par\ninference: {nested: none}\ndata: {H1: '%s'}"
    address = f"osdf:///igwn/{frame.name}"
    configure(local, text % frame)
    configure(search, text % address + APART % "")
    for folder in (search, local):
        (folder / "JS.par").write_text(BASIC.replace("J0000+0000", "JS") + "F0 31")
    assert f"no token for {address}" in pool.run(search, "check", status=1)
    assert f"{address} is not a local file" in cli("run", "-d", search).stdout
    (search / "H1.lcf").write_text(f"H H1_X {START} 4096 {address}\n")
    token = ", use_oauth_services: igwn, oauth_permissions: 'read:/ligo', max_transfer_mb: 0"
    configure(search, text % "H1.lcf" + APART % token)
    assert "none with faults" in pool.run(search, "check", status=0)
    pool.run(search, "run", "results/upper_limits.csv", *RUN[1:], status=0)
    cli("run", "-d", local, "results/upper_limits.csv", check=True)
    assert table(search) == table(local) and table(search)["JS", "H1"]["status"] == "ok"
    (fetcher,) = (ad for ad in pool.ads() if ad["JobBatchName"] == "H1-extract")
    assert fetcher["Description"]["igwn_oauth_permissions"] == "read:/ligo"
    assert fetcher["RequestDisk"] > 4096 * 16384 * 8 / 1024
    configure(search, text % "osdf:///igwn/*.gwf")
    assert "no wildcard" in cli("check", "-d", search).stdout


def test_open_data_are_fetched_on_the_nodes(pool, gwosc_server, tmp_path):
    """From the server that GWOSC_SERVER_URL names here, though no node is given that variable."""
    noise = 1e-22 * np.random.default_rng(0).standard_normal(2048 * RATE)
    for start in (1370000000, 1370200000):
        publish(gwosc_server.folder, "H1", start, noise, RATE)
    text = "pulsars: JS.par\ninference: {nested: none}\ndata: {H1: {open_data: O4a}}"
    search = configure(tmp_path / "search", text + APART % "")
    (search / "JS.par").write_text(BASIC.replace("J0000+0000", "JS") + "F0 31")
    pool.run(search, "run", "results/upper_limits.csv", *RUN[1:], status=0)
    assert float(table(search)["JS", "H1"]["t_eff_days"]) * 86400 == pytest.approx(4096, rel=0.1)
    assert list(gwosc_server.copies.values()) == [1, 1]


def test_an_evicted_job_is_left_to_htcondor_and_costs_no_retry(pool, tmp_path):
    search = configure(small_search(tmp_path / "search", ["JA"]), SMALL + APART % "")
    pool.misbehave(JA="evict")
    pool.run(search, "run", "results/upper_limits.csv", *RUN[1:], "--retries", "0", status=0)
    assert table(search)["JA", "H1L1"]["status"] == "ok" and len(pool.ads()) == 1


def test_a_schedd_that_fails_to_answer_costs_no_job_and_no_retry(pool, tmp_path):
    search = configure(small_search(tmp_path / "search", ["JA", "JB"]), SMALL + APART % "")
    pool.misbehave(unanswered=["answered", "lost", "obeyed"])
    words = ("run", "results/upper_limits.csv", *RUN[1:], "--retries", "0")
    said = pool.run(search, *words, status=0, PY5VEC_BACKOFF_SECONDS="0.01")
    assert said.count("waits and tries again") == 1
    assert {row["status"] for row in table(search).values()} == {"ok"}
    assert len(pool.ads()) == 2


def test_a_retry_asks_for_more_disk_for_what_is_fetched(pool, tmp_path):
    text = "pulsars: JS.par\ninference: {nested: none}\n"
    text += f"data: {{H1: 'osdf:///igwn/H-H1_X-{START}-4096.hdf5'}}"
    search = configure(tmp_path / "search", text + APART % "")
    (search / "JS.par").write_text(BASIC.replace("J0000+0000", "JS") + "F0 31")
    pool.misbehave(H1="hold")
    pool.run(search, *RUN[:3], "--htcondor-held-timeout", "0", "--retries", "1", status=1)
    first, second = (ad["RequestDisk"] for ad in pool.ads())
    assert second == pytest.approx(2 * first, rel=0.01)


def test_a_page_whose_input_is_a_folder_is_redone_alone(pool, demo, tmp_path):
    search = shutil.copytree(demo, tmp_path / "search")
    configure(search, (demo / "config/config.yaml").read_text() + APART % "")
    page = min(search.glob("results/report/pulsars/*/narrowband.html"))
    before = page.read_text()
    page.unlink()
    pool.run(search, *RUN, "--retries", "0", status=0)
    assert [ad["JobBatchName"] for ad in pool.ads()] == [f"{page.parent.name}-narrowband_page"]
    assert page.read_text() == before


def test_a_profile_with_the_names_of_snakemakes_own_plugin_gets_our_executor(pool, tmp_path):
    search = configure(small_search(tmp_path / "search", ["JA"]), SMALL + APART % "")
    (own := tmp_path / "own").mkdir()
    (own / "config.yaml").write_text(
        "executor: htcondor\njobs: 2\ncores: 1\nhtcondor-held-timeout: 0\n"
        "default-resources: {classad_Site: CIT, use_oauth_services: scitokens}\n"
    )
    pool.misbehave(JA="hold")  # for four hours, if the profile's time were lost
    assert "held the job" in pool.run(search, *RUN[:3], status=1, profile=own)
    (ad,) = pool.ads()
    assert (ad["Site"], ad["OAuthServicesNeeded"]) == ("CIT", "scitokens")


def test_plain_snakemake_finds_our_executor(pool, tmp_path):
    search = configure(small_search(tmp_path / "search", ["JA"]), SMALL + APART % "")
    pool.misbehave(JA="hold")
    words = ("snakemake", "-s", ROOT / "Snakefile", *RUN[1:3], "--retries", "0")
    brief = ("--py5vec-htcondor-held-timeout", "0")
    said = pool.run(search, *words, *brief, status=1, profile=ROOT / "profiles/htcondor")
    assert "held the job" in said and len(pool.ads()) == 1


def test_the_schedulers_reason_reaches_the_user_and_the_queue_is_left_empty(pool, tmp_path):
    search = configure(small_search(tmp_path / "search", ["JA", "JC"]), SMALL + APART % "")
    pool.misbehave(JA="hold", JC="bare")
    pool.run(search, *RUN, "--retries", "1", status=1)
    status, report = (
        cli("status", "-d", search).stdout,
        (search / "results/report/index.html").read_text(),
    )
    for name, reason in (
        ("JA", "held the job: Job has gone over its memory limit"),
        ("JC", "died before py5vec started (The node"),
    ):
        cell = table(search)[name, "H1L1"]["reason"]
        assert reason in cell and cell in status and reason in report
        assert (search / re.search(r"file is (\S+)\.", cell)[1]).parent.exists()
    assert len(pool.ads()) == 4


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_job_to_race_the_next(pool, tmp_path, stop):
    search = configure(small_search(tmp_path / "search", ["JA"]), SMALL + APART % "")
    pool.misbehave(JA="idle")
    run = pool.start(search, *RUN, PY5VEC_IDLE_SECONDS="0")
    assert any("condor_q -better-analyze 1" in line for line in run.stdout)
    time.sleep(0.2)
    run.send_signal(stop)
    run.communicate(timeout=60)
    assert "waiting" in cli("status", "-d", search).stdout
    if stop == signal.SIGKILL:
        assert pool.queued()
        pool.misbehave()
        assert "Removing 1 jobs" in pool.run(
            search, "run", "results/upper_limits.csv", *RUN[1:], status=0
        )
    else:
        assert run.returncode == 130 and not pool.queued()
