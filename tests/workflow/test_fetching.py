"""Whole runs on open data, from a server that misbehaves."""

import os
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from benchmarks.trials.folders import configure, rows
from benchmarks.trials.gwosc_server import publish
from benchmarks.trials.ingredients import BASIC
from py5vec.loaders.strain.strain_loader import STRETCH
from tests.support import changed, cli, dates

pytestmark = pytest.mark.slow

RATE, SECONDS = 128, 2048
MIDNIGHT = 16468 * STRETCH  # where one job's day ends
# The third file is shared by two days, and the last is in a third.
STARTS = [*(MIDNIGHT - 5000 + n * SECONDS for n in range(6)), MIDNIGHT + STRETCH + 1000]
OPEN = "pulsars: J*.par\ntrials: 0\ninference: {nested: none}\ndata: {H1: {open_data: O4a}}\n"
TABLE = "results/upper_limits.csv"


def publish_noise(folder):
    noise = 1e-22 * np.random.default_rng(0).standard_normal((len(STARTS), SECONDS * RATE))
    return [publish(folder, "H1", *file, RATE).name for file in zip(STARTS, noise, strict=True)]


def search_in(folder, text=OPEN, **spins):
    configure(folder, text)
    for name, spin in (spins or {"JA": 15}).items():
        (folder / f"{name}.par").write_text(BASIC.replace("J0000+0000", name) + f"F0 {spin}")
    return folder


def numbers(search):
    row = rows(search, "upper_limits")[0]
    return {key: row[key] for key in ("h0_ul95", "two_f", "t_eff_days")}


def leftovers(search):
    folders = (search / "results/open_data" / name for name in ("strain", "work"))
    return [path.name for folder in folders for path in folder.rglob("*") if path.is_file()]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """JA's numbers, if the same files are given as `files`."""
    search = search_in(
        tmp_path_factory.mktemp("given"), OPEN.replace("open_data: O4a", "files: H-*")
    )
    publish_noise(search)
    cli("run", "-d", search, TABLE, check=True)
    return numbers(search)


@pytest.fixture
def server(gwosc_server):
    gwosc_server.names = publish_noise(gwosc_server.folder)
    return gwosc_server


def test_each_file_is_fetched_once_for_all_that_need_it(server, tmp_path, expected):
    """JB's own segments put its band in a second batch."""
    text = OPEN + "overrides: {JB: {data: {H1: {segments: JB.txt}}}}"
    search = search_in(tmp_path / "search", text, JA=15, JB=20)
    (search / "JB.txt").write_text(f"{STARTS[0]} {STARTS[5]}")
    server.faults[server.names[1]] += [429, "hang up"]
    server.faults["segments"] += ["hang up"]
    cli("run", "-d", search, TABLE, "--cores", 4, check=True)
    assert server.copies == dict.fromkeys(server.names, 1)
    assert numbers(search) == expected
    assert leftovers(search) == []

    asked, before = len(server.requests), dates(search)
    cli("run", "-d", search, TABLE, check=True)
    assert len(server.requests) == asked
    assert not changed(before, dates(search))


def test_a_longer_range_fetches_only_the_new_days(server, tmp_path, expected):
    search = search_in(tmp_path / "search", OPEN.replace("O4a", f"O4a, end: {STARTS[-1]}"))
    cli("run", "-d", search, TABLE, check=True)
    assert server.copies == dict.fromkeys(server.names[:-1], 1)
    cli("run", "-d", configure(search, OPEN), TABLE, check=True)
    assert server.copies == dict.fromkeys(server.names, 1)
    assert numbers(search) == expected


def test_kept_files_serve_a_new_pulsar(server, tmp_path):
    search = search_in(tmp_path / "search", OPEN.replace("O4a", "O4a, keep: ../kept"))
    cli("run", "-d", search, TABLE, check=True)
    asked = len(server.requests)
    search_in(search, OPEN.replace("O4a", "O4a, keep: ../kept"), JB=20)
    cli("run", "-d", search, TABLE, check=True)
    assert [row["status"] for row in rows(search, "upper_limits")] == ["ok", "ok"]
    assert len(server.requests) == asked
    assert sorted(path.name for path in (tmp_path / "kept").iterdir()) == server.names


def test_files_that_cannot_be_had_cost_only_their_own_time(server, tmp_path, expected):
    search, missing, damaged = search_in(tmp_path / "search"), server.names[2], server.names[6]
    server.faults[missing] += [404] * 100
    server.faults[damaged] += ["corrupt"] * 100
    said = cli("run", "-d", search, check=True).stdout
    (row,) = rows(search, "upper_limits")
    for text in (said, row["warnings"], (search / "results/report/index.html").read_text()):
        assert f"{missing}, as the server answered 404" in text
        assert f"{damaged}, as its checksum is wrong" in text
    lost = (float(expected["t_eff_days"]) - float(row["t_eff_days"])) * 86400
    assert lost == pytest.approx(2 * SECONDS, abs=400)  # the filters settle at a gap's edges

    before = dates(search)
    assert missing in cli("run", "-d", search, TABLE, check=True).stdout
    assert not changed(before, dates(search))

    server.faults["strain-files"] += [403]
    assert "goes on without those files" in cli("run", "-d", search, TABLE, check=True).stdout
    assert not changed(before, dates(search))

    server.faults.clear()
    del server.sent[damaged]
    assert "could not be fetched, and" not in cli("run", "-d", search, TABLE, check=True).stdout
    assert server.copies == dict.fromkeys(server.names, 1)
    assert numbers(search) == expected
    assert leftovers(search) == []


def test_a_kill_in_mid_download(server, tmp_path, expected):
    search, name = search_in(tmp_path / "search"), server.names[4]
    server.faults[name] += ["stall"]
    command = [sys.executable, "-m", "py5vec", "run", "-d", search, TABLE]
    partial = search / f"results/open_data/strain/{name}.partial"
    with subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL) as run:
        try:
            assert server.stalled.wait(300)
            while partial.stat().st_size < server.sent[name] - 2**16:
                time.sleep(0.01)
        finally:
            os.killpg(run.pid, signal.SIGKILL)
    cli("run", "-d", search, TABLE, check=True)
    assert server.copies == dict.fromkeys(server.names, 1) | {name: pytest.approx(1, abs=0.04)}
    assert numbers(search) == expected
    assert leftovers(search) == []


def test_a_full_disk(server, tmp_path, expected):
    search, room = search_in(tmp_path / "search"), 1_000_000

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    said = cli("run", "-d", search, TABLE, preexec_fn=limit_files, check=False).stdout
    assert f"{server.names[0]}.partial: File too large. Free some space" in said
    server.sent[server.names[0]] = room  # the rest had nowhere to go
    cli("run", "-d", search, TABLE, check=True)
    assert server.copies == dict.fromkeys(server.names, 1)
    assert numbers(search) == expected


def test_a_source_says_what_is_lacking(server, tmp_path):
    text = "data: {H1: {open_data: O4a}}\n"
    text += "sources:\n  Spot: {ra: '04:00:00', dec: '+30:00:00', frequency: [30, 30.02], "
    search = configure(tmp_path / "search", text + "spin_down: [-1.0e-12, 0], coherence_days: 0.1}")
    server.faults[server.names[0]] += [404]
    cli("run", "-d", search, "results/directed.csv", check=True)
    (row,) = rows(search, "directed")
    assert server.names[0] in row["warnings"]
    assert server.copies == dict.fromkeys(server.names[1:], 1)
