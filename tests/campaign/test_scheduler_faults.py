"""What the schedulers' own words are taken to mean."""

import os
from types import SimpleNamespace

import pytest

from py5vec.campaign.clusters import htcondor, patience, queue, slurm
from py5vec.campaign.clusters.faults import Fault, KindOfFault
from py5vec.campaign.clusters.htcondor_queue import HTCondorQueue
from py5vec.campaign.clusters.slurm_queue import SlurmQueue
from py5vec.campaign.clusters.submission import EXIT_STATUS, Submission
from py5vec.campaign.clusters.ticket import JobState, Ticket
from tests.support import need_module

POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
DOWN = "echo 'error: Unable to contact slurm controller (connect failure)' >&2; exit 1"
NO_ACCOUNTING = "echo 'Slurm accounting storage is disabled' >&2; exit 1"


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """Puts shell scripts on the PATH, by their names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(**scripts):
        for name, script in scripts.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("said", "kind"),
    [
        ("Socket timed out on send/recv operation", KindOfFault.NO_ANSWER),
        ("Unable to contact slurm controller (connect failure)", KindOfFault.NO_ANSWER),
        ("Zero Bytes were transmitted or received", KindOfFault.NO_ANSWER),
        ("Slurm backup controller in standby mode", KindOfFault.NO_ANSWER),
        ("Resource temporarily unavailable", KindOfFault.NO_ANSWER),
        ("Required partition not available (inactive or drain)", KindOfFault.NO_ANSWER),
        (f"QOSMaxSubmitJobPerUserLimit\n{POLICY}", KindOfFault.QUEUE_FULL),
        (f"AssocGrpSubmitJobsLimit\n{POLICY}", KindOfFault.QUEUE_FULL),
        (f"QOSMaxWallDurationPerJobLimit\n{POLICY}", KindOfFault.BAD_JOB),
        (f"AssocGrpCPUMinutesLimit\n{POLICY}", KindOfFault.BAD_SETUP),
        (POLICY, KindOfFault.UNCLEAR),
        ("Requested node configuration is not available", KindOfFault.BAD_JOB),
        ("Invalid account or account/partition combination specified", KindOfFault.BAD_SETUP),
        ("Invalid partition name specified", KindOfFault.BAD_SETUP),
        ("Invalid qos specification", KindOfFault.BAD_SETUP),
        ("I/O error writing script/environment to file", KindOfFault.BAD_SETUP),
    ],
)
def test_slurms_faults(said, kind):
    assert slurm.fault_from("sbatch", said).kind is kind


@pytest.mark.parametrize(
    ("said", "kind"),
    [
        ("Failed to connect to schedd.", KindOfFault.NO_ANSWER),
        ("Unable to commit transaction: ", KindOfFault.NO_ANSWER),
        ("Unable to locate local daemon.", KindOfFault.NO_ANSWER),
        ("Failed to create new cluster.", KindOfFault.QUEUE_FULL),
        ("Number of submitted jobs would exceed MAX_JOBS_PER_OWNER", KindOfFault.QUEUE_FULL),
        ("Unable to commit transaction: Invalid value for search tag", KindOfFault.BAD_SETUP),
        ("AUTHENTICATE:1003:Failed to authenticate with any method", KindOfFault.BAD_SETUP),
    ],
)
def test_htcondors_faults(said, kind):
    assert htcondor.fault_from(said, has_reached_schedd=True).kind is kind


def test_a_machine_without_a_schedd_is_not_waited_for():
    assert htcondor.fault_from("Unable to locate local daemon.").kind is KindOfFault.UNCLEAR


def test_a_program_that_hangs_has_not_answered(programs, monkeypatch):
    programs(sbatch="exec sleep 600")
    monkeypatch.setattr(patience, "ANSWER", 0.05)
    with pytest.raises(Fault) as raised:
        slurm.sbatch("sbatch --parsable")
    assert raised.value.kind is KindOfFault.NO_ANSWER


def test_an_account_is_left_to_sbatch_while_the_database_is_down(programs):
    programs(sacctmgr="echo 'error: Sending PersistInit msg: Connection refused' >&2; exit 1")
    slurm.require_account("ligo")


@pytest.mark.parametrize(
    ("squeue", "sacct", "own_word", "state"),
    [
        ("echo '7|RUNNING|None'", NO_ACCOUNTING, None, JobState.RUNNING),
        ("echo '7|PENDING|Priority'", "echo '7|PREEMPTED'", None, JobState.IDLE),  # it was requeued
        ("echo '7|PENDING|JobHeldAdmin'", "", None, JobState.HELD),
        ("echo '7|PENDING|launch failed requeued held'", "", None, JobState.INTERRUPTED),
        ("echo '7|PENDING|PartitionTimeLimit'", "", None, JobState.STUCK),
        ("echo '7|PENDING|QOSMaxJobsPerUserLimit'", "", None, JobState.IDLE),
        ("echo '7|NODE_FAIL|NodeDown'", "", None, JobState.INTERRUPTED),
        ("echo '7|COMPLETING|None'", "", "0", JobState.ENDED),
        ("", "echo '7|CANCELLED by 1000'", None, JobState.ENDED),
        ("", "echo '7|RUNNING'", None, JobState.MISSING),  # the database missed its end
        ("", NO_ACCOUNTING, "0", JobState.ENDED),
        (DOWN, "echo '7|COMPLETED'", None, JobState.ENDED),
        (DOWN, DOWN, "1", JobState.ENDED),
        (DOWN, DOWN, None, None),
    ],
)
def test_the_state_of_a_slurm_job(programs, squeue, sacct, own_word, state):
    programs(squeue=squeue, sacct=sacct)
    submission = Submission("name", [])
    if own_word:
        (submission.folder / EXIT_STATUS).write_text(own_word)
    news = SlurmQueue("tag", asks_sacct=True).news([Ticket("job", submission, "7")])
    assert news.statuses.get("7", SimpleNamespace(state=None)).state is state


def htcondor_status(monkeypatch, events, *, queued):
    need_module("htcondor2")
    monkeypatch.setattr(htcondor, "numbers", lambda tag: queued)
    submission = Submission("name", [])
    submission.events.write_text(events)
    return HTCondorQueue("tag", 60).news([Ticket("job", submission, "7")]).statuses["7"]


@pytest.mark.filterwarnings("ignore:.*CONDOR_CONFIG")
def test_a_job_that_left_htcondors_queue_without_an_event_is_missing(programs, monkeypatch):
    forerunners_end = "009 (6.000.000) 2026-01-01 00:00:00 Job was aborted.\n\tRemoved\n...\n"
    assert htcondor_status(monkeypatch, forerunners_end, queued=set()).state is JobState.MISSING


@pytest.mark.filterwarnings("ignore:.*CONDOR_CONFIG")
@pytest.mark.parametrize(
    ("reason", "outlook"),
    [
        ("Job has gone over its memory limit", JobState.ENDED),
        ("Transfer input files failure at execution point: timed out", JobState.INTERRUPTED),
        ("Transfer output files failure at access point: No space left on device", JobState.STUCK),
    ],
)
def test_what_a_hold_counts_as(programs, monkeypatch, reason, outlook):
    held = f"012 (7.000.000) 2026-01-01 00:00:00 Job was held.\n\t{reason}\n\tCode 1 Subcode 0\n"
    status = htcondor_status(monkeypatch, f"{held}...\n", queued={"7"})
    assert status.if_it_stays_held is outlook


def test_a_run_waits_for_the_queue_that_it_must_clear(programs, monkeypatch, tmp_path):
    programs(squeue=f"if [ ! -e asked ]; then touch asked; {DOWN}; fi")
    monkeypatch.setattr(patience, "BACKOFF", 0)
    queue.remember("slurm", "tag")
    queue.clear(print)
    assert not list(tmp_path.glob(".snakemake/*"))


def test_a_queue_that_is_down_after_a_run_is_left_to_the_next(programs, tmp_path):
    programs(squeue=DOWN)
    queue.remember("slurm", "tag")
    said = []
    queue.clear_if_possible(said.append)
    assert "The next run will remove them" in said[0]
    assert list(tmp_path.glob(".snakemake/*"))
