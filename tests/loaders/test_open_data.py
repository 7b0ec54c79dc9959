"""Asking a server for open data, and fetching a file, however the server behaves."""

import errno
import os
import resource
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import requests

from benchmarks.trials.gwosc_server import O4A, OpenDataServer, publish
from py5vec.errors import InputError, explain
from py5vec.loaders.open_data import archive, retries
from py5vec.loaders.open_data.download import Unavailable, fetch

START, RATE = 1370000000, 256
NO_SERVER = os.environ["GWOSC_SERVER_URL"]
WASTE = 2**16  # the most bytes that a lost connection may cost


def add_file(server, start=START, seconds=1024, detector="H1", khz=4):
    noise = 1e-22 * np.random.default_rng(start).standard_normal(seconds * RATE)
    return publish(server.folder, detector, start, noise, RATE, khz)


@pytest.fixture
def server(gwosc_server):
    gwosc_server.original = add_file(gwosc_server)
    return gwosc_server


def fetched(server, folder, *faults):
    """Whether the server's one file arrives as it is there."""
    (file,) = archive.published_files(O4A, "H1", 4096)
    server.faults[file.name] += faults
    return fetch(file, folder, "H1").read_bytes() == server.original.read_bytes()


def excess(server):
    return server.sent[server.original.name] - server.original.stat().st_size


def test_a_request_for_another_server_stops_at_the_tests_own(gwosc_server, tmp_path):
    with OpenDataServer(tmp_path) as other:
        assert requests.get(f"{other.url}/api/v2/runs").status_code == 403
    assert other.requests == []
    assert gwosc_server.strays.pop() == f"{other.url}/api/v2/runs"


def test_every_page_is_read(gwosc_server):
    starts = [START + 20 * n for n in range(8)]
    for start in starts:
        add_file(gwosc_server, start, 10)
    add_file(gwosc_server, START + 500, 10, khz=16)
    add_file(gwosc_server, START + 600, 10, "L1")
    assert [file.span[0] for file in archive.published_files(O4A, "H1", 4096)] == starts
    assert [file.span[0] for file in archive.published_files(O4A, "H1", 16384)] == [START + 500]
    assert archive.good_times(O4A, "H1") == [[t, t + 10] for t in (*starts, START + 500)]


def test_empty_replies(server):
    assert archive.published_files(O4A, "L1", 4096) == []
    assert archive.good_times(O4A, "L1") == []


@pytest.mark.parametrize("fault", ["hang up", "drop", 429, 503])
@pytest.mark.parametrize("question", ["strain-files", "strain-hdf.txt"])
def test_a_question_is_put_again(server, question, fault):
    server.faults[question] += [fault, fault]
    (file,) = archive.published_files(O4A, "H1", 4096)
    assert file.md5


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(429, "stays busy"), (403, "answered 403"), ("a page", "not of the form that GWOSC's have")],
)
def test_a_server_that_gives_no_answer(server, fault, cause):
    server.faults["runs"] += [fault] * 20
    with pytest.raises(InputError, match=f"{server.url} cannot be asked.*{cause}"):
        archive.observing_runs()


def test_no_network(server, monkeypatch, tmp_path):
    (file,) = archive.published_files(O4A, "H1", 4096)
    monkeypatch.setenv("GWOSC_SERVER_URL", NO_SERVER)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with pytest.raises(InputError, match="connection failed. Check the network"):
        archive.observing_runs()
    with pytest.raises(InputError, match="connection failed. Check the network"):
        fetch(file, tmp_path, "H1")


def test_a_file_is_fetched_once(server, tmp_path):
    assert fetched(server, tmp_path / "kept")
    assert fetched(server, tmp_path / "kept")
    assert excess(server) == 0
    assert os.listdir(tmp_path / "kept") == [server.original.name]  # noqa: PTH208


def test_two_searches_that_share_a_folder_fetch_it_once(server, tmp_path):
    archive.published_files(O4A, "H1", 4096)
    server.before_sending = lambda _: time.sleep(0.2)
    with ThreadPoolExecutor() as pool:
        assert all(pool.map(fetched, [server] * 2, [tmp_path] * 2))
    assert excess(server) == 0


def test_a_dropped_download_goes_on_where_it_stopped(server, tmp_path):
    assert fetched(server, tmp_path, "drop", "hang up", "drop")
    assert excess(server) <= 2 * WASTE


def test_a_poor_connection_is_borne_while_the_file_grows(server, tmp_path):
    assert fetched(server, tmp_path, *["drop", *["hang up"] * 5] * 3)


def test_a_server_that_cannot_resume(server, tmp_path):
    server.honours_range = False
    assert fetched(server, tmp_path, "drop")


def test_a_download_that_was_killed_as_it_ended(server, tmp_path):
    (tmp_path / f"{server.original.name}.partial").write_bytes(server.original.read_bytes())
    assert fetched(server, tmp_path)
    assert not server.sent


@pytest.mark.parametrize(("asked", "expected"), [(0, [1, 2, 4]), (3, [3, 3, 4])])
def test_a_busy_server_is_given_time(server, tmp_path, monkeypatch, asked, expected):
    waits, server.retry_after = [], asked
    monkeypatch.setattr(retries, "FIRST_WAIT", 1)
    monkeypatch.setattr(time, "sleep", waits.append)
    assert fetched(server, tmp_path, 429, 503, 429)
    assert waits == expected


@pytest.mark.parametrize("has_checksums", [True, False])
def test_a_file_that_was_harmed_on_the_way(server, tmp_path, has_checksums):
    server.has_checksums = has_checksums
    assert fetched(server, tmp_path, "corrupt")


def test_a_damaged_file_in_the_folder_is_replaced(server, tmp_path):
    (tmp_path / server.original.name).write_bytes(server.original.read_bytes()[:5000])
    assert fetched(server, tmp_path)


@pytest.mark.parametrize(
    ("faults", "has_checksums", "cause"),
    [
        ([404], True, "answered 404"),
        ([500] * 6, True, "answered 500"),
        (["hang up"] * 6, True, "connection failed"),
        (["corrupt"] * 2, True, "checksum is wrong"),
        (["a page"] * 2, False, "cannot be read as H1's strain"),
    ],
)
def test_a_file_that_cannot_be_had(server, tmp_path, faults, has_checksums, cause):
    server.has_checksums = has_checksums
    with pytest.raises(Unavailable, match=cause):
        fetched(server, tmp_path, *faults)
    assert not list(tmp_path.glob("H-*"))
    assert fetched(server, tmp_path)


def test_a_full_disk_loses_nothing(server, tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        with pytest.raises(OSError) as caught:
            fetched(server, tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    assert f"{server.original.name}.partial: File too large. Free some" in explain(caught.value)
    server.sent.clear()
    assert fetched(server, tmp_path)
    assert excess(server) == -1_000_000
