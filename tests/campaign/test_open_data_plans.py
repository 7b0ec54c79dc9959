"""What `open_data` is planned as, and what is said of a mistake in it."""

import os
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.trials.folders import configure
from benchmarks.trials.gwosc_server import O4A, publish
from benchmarks.trials.ingredients import BASIC
from py5vec.campaign.configuration.config import Config
from py5vec.campaign.launching.disk import disk_forecasts, jobs_to_run
from py5vec.campaign.planning.planner import CampaignPlanner
from py5vec.campaign.planning.survey import Survey
from py5vec.errors import InputError
from py5vec.loaders.open_data import archive, retries
from tests.support import cli

START = O4A["gps_start"] + 1_000_000


@pytest.fixture
def planned(gwosc_server, tmp_path, monkeypatch):
    """Gives the plan of a detector's block, for a pulsar whose wave has some frequency."""
    for khz in (4, 16):
        for number in (0, 1, 5):
            publish(gwosc_server.folder, "H1", START + 4096 * number, np.zeros(4096), 1, khz)
    monkeypatch.chdir(tmp_path)

    def plan(block="H1: {open_data: O4a}", frequency=100, more=""):
        configure(tmp_path, f"pulsars: J.par\ndata: {{{block}}}\n{more}")
        (tmp_path / "J.par").write_text(f"{BASIC}F0 {frequency / 2}")
        return CampaignPlanner(Survey()).plan

    return plan


def fetches(plan):
    return sorted(
        {n for job in plan.jobs.values() for n in job.get("fetches", {}).get("bytes", ())}
    )


def problem(plan):
    return plan.pulsars["J0000+0000"]["searches"]["targeted"]["problem"]


@pytest.mark.parametrize(("frequency", "kind"), [(1637, "_4KHZ"), (1639, "_16KHZ")])
def test_the_frequency_chooses_the_files(planned, frequency, kind):
    assert [kind in name for name in fetches(planned(frequency=frequency))] == [True] * 3


def test_a_frequency_beyond_all_files(planned):
    assert "beyond the reach of strain sampled at 16384 Hz" in problem(planned(frequency=7000))


def test_a_run_without_the_files_that_are_needed(planned, gwosc_server):
    for path in gwosc_server.folder.glob("*16KHZ*"):
        path.unlink()
    assert "no files of O4a at 16384 Hz, which this frequency" in problem(planned(frequency=2000))


def test_only_files_with_good_times_in_the_range_are_fetched(planned, gwosc_server):
    gwosc_server.good_times = [(START, START + 4096), (START + 8192, START + 30000)]
    assert len(fetches(planned())) == 2
    assert len(fetches(planned(f"H1: {{open_data: o4A, start: {START + 4095}}}"))) == 2
    assert len(fetches(planned(f"H1: {{open_data: O4a, start: {START + 4096}}}"))) == 1


def test_the_server_is_asked_once(planned, gwosc_server):
    first = planned()
    asked = len(gwosc_server.requests)
    archive.forget_answers()
    assert planned().jobs == first.jobs
    assert len(gwosc_server.requests) == asked


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ("H1: {open_data: O4}", "'O4', which is no run that .* has: S6, O4a"),
        ("V1: {open_data: O4a}", "O4a has no open data of V1. Use H1 or L1"),
        ("L1: {open_data: O4a}", "lists no times with data in O4a"),
        ("H1: {open_data: O4a, start: 2024-06-01}", f"no data between .* from GPS {START} to"),
        (
            f"H1: {{open_data: O4a, start: {START + 9000}, end: {START + 9900}}}",
            f"the next begin at {START + 5 * 4096}",
        ),
        ("H1: {open_data: O4a, start: 2023-06-01, end: 2023-06-01}", "is not after `start`"),
        ("H1: {open_data: O4a, start: 60100}", "looks like an MJD"),
        ("H1: {open_data: O4a, end: 01/06/2023}", "Give a GPS time, or a date such as"),
        ("H1: {open_data: O4a, files: a.hdf5}", "has both `files` and `open_data`"),
        ("H1: {open_data: O4a, channel: X}", "channel does not apply to open data"),
        ("H1: {files: a.hdf5, start: 2023-06-01}", "start applies only to `open_data`"),
        ("H1: {open_data: 4}", "the name of an observing run"),
    ],
)
def test_a_mistake_is_named(planned, block, message):
    with pytest.raises(InputError, match=f"^config/config.yaml: .*{message}"):
        planned(block)


def test_an_optional_detector_may_have_no_data(planned, gwosc_server):
    both = "H1: {open_data: O4a}, L1: {open_data: O4a, optional: true}"
    assert len(fetches(planned(both))) == 3

    archive.forget_answers()
    gwosc_server.faults["segments"] += [403]
    assert len(fetches(planned(both))) == 3

    publish(gwosc_server.folder, "L1", START, np.zeros(4096), 1)
    assert len(fetches(planned(both))) == 4


def test_no_network(tmp_path, monkeypatch):
    """Without the fixture, the server's address is that of a port that never listens."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(retries, "FIRST_WAIT", 0.001)
    monkeypatch.chdir(configure(tmp_path, "hardware_injections: [3]\ndata: {H1: {open_data: O4a}}"))
    with pytest.raises(InputError, match=f"{os.environ['GWOSC_SERVER_URL']} cannot be asked"):
        Survey()


@pytest.mark.parametrize(
    "start",
    [
        "1368975618",
        "1.368975618e9",
        "2023-05-24 15:00",
        "2023-05-24 15:00:00",
        "2023-05-24T15:00:00Z",
        "2023-05-24 15:00 UTC",
        "2023-05-24 17:00:00+02:00",
    ],
)
def test_the_start_of_o4a_as_gwosc_gives_it(tmp_path, start):
    configure(tmp_path, f"pulsars: J.par\ndata:\n  H1:\n    open_data: O4a\n    start: {start}")
    config = Config.read(tmp_path / "config/config.yaml")
    assert config.settings(None)["data"]["H1"]["start"] == 1368975618


def test_one_pulsars_files_take_the_place_of_open_data(tmp_path):
    text = "pulsars: J.par\ndata: {H1: {open_data: O4a, start: 2023-06-01, keep: here}}\n"
    configure(tmp_path, text + "overrides: {JA: {data: {H1: own.txt}}}")
    config = Config.read(tmp_path / "config/config.yaml")
    assert config.settings("JA")["data"]["H1"] == {"files": ["own.txt"]}


FILE = 4096 * 4096 * 8  # bytes


def forecast(plan):
    (only,) = disk_forecasts(plan, jobs_to_run(plan))
    return only


def test_the_forecast_counts_each_file_once(planned):
    alone = forecast(planned())
    assert alone.download == 3 * FILE
    assert alone.most - alone.kept == pytest.approx(2 * FILE, rel=0.01)
    assert alone.kept < FILE / 10
    two_batches = planned(more="variants: {ungated: {data: {H1: {gates: false}}}}")
    assert forecast(two_batches).download == 3 * FILE
    assert forecast(two_batches).most == pytest.approx(3 * FILE, rel=0.02)


def test_the_forecast_of_files_that_are_kept(planned, tmp_path):
    plan = planned("H1: {open_data: O4a, keep: kept}")
    assert forecast(plan).kept == pytest.approx(3 * FILE, rel=0.01)
    assert "Remove `keep`" in replace(forecast(plan), free=2 * FILE).fault
    (tmp_path / "kept").mkdir()
    (tmp_path / "kept" / fetches(plan)[0]).touch()
    assert forecast(plan).download == 2 * FILE


@pytest.mark.slow
def test_check_gives_the_download_and_fetches_nothing(planned, gwosc_server):
    planned()
    assert "the run will download 402.7 MB" in cli("check", check=True).stdout
    assert not gwosc_server.sent
