"""A scheduler's bad days, with a queue that does as it is told and a clock that jumps."""

import time

import pytest

from py5vec.campaign.clusters import patience
from py5vec.campaign.clusters.dispatcher import Dispatcher
from py5vec.campaign.clusters.faults import Fault, KindOfFault
from py5vec.campaign.clusters.ticket import JobState, News, Status, Ticket
from py5vec.campaign.running.progress import progress
from py5vec.errors import InputError

INTERVAL = 40
DONE = Status(JobState.ENDED, code=0)


def fault(kind):
    return Fault(kind, f"Its words for {kind.name}", "The fix.")


class Cluster:
    """Both the queue and the executor. Each submission meets the next of `refusals`."""

    name = "Slurm"
    tag = "tag"
    why_idle = "why {}"
    held_timeout = 600

    def __init__(self):
        self.now = 0.0
        self.refusals = []
        self.silence = None  # the fault that every other request meets
        self.first_status = DONE
        self.jobs = {}
        self.attempts = []
        self.removed = []
        self.endings = {}
        self.said = []
        self.dispatcher = Dispatcher(self, self, INTERVAL)

    def add(self, *names):
        for name in names:
            self.dispatcher.add(Ticket(name, None))

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            self.dispatcher.work(lambda: False)
            self.now += self.dispatcher.seconds_to_rest()

    def enqueue(self):
        number = str(len(self.jobs) + 1)
        self.jobs[number] = self.first_status
        return number

    def submit(self, ticket):
        self.attempts.append(self.now)
        if self.refusals and (kind := self.refusals.pop(0)):
            raise fault(kind)
        return self.enqueue()

    def news(self, tickets):
        return News({}, self.silence) if self.silence else News(dict(self.jobs))

    def numbers(self):
        if self.silence:
            raise self.silence
        return set(self.jobs)

    def remove(self, number=None):
        self.removed.append(number)

    def accepted(self, ticket):
        pass

    def ended(self, ticket, status):
        self.endings[ticket.job] = status.reason or "done"

    def refused(self, ticket, reason):
        self.endings[ticket.job] = f"refused: {reason}"


@pytest.fixture
def cluster(monkeypatch):
    cluster = Cluster()
    monkeypatch.setattr(time, "monotonic", lambda: cluster.now)
    monkeypatch.setattr(time, "sleep", lambda _: None)
    monkeypatch.setattr(progress, "say", cluster.said.append)
    return cluster


@pytest.mark.parametrize("kind", [KindOfFault.NO_ANSWER, KindOfFault.QUEUE_FULL])
def test_a_passing_fault_is_waited_out_with_back_off_and_told_once(cluster, kind):
    cluster.refusals = [kind] * 8
    cluster.add("a")
    cluster.run(3600)
    assert cluster.attempts == [0, 5, 15, 35, 75, 155, 315, 615, 915]
    assert cluster.endings == {"a": "done"}
    assert len(cluster.said) == 1


@pytest.mark.parametrize("kind", [KindOfFault.NO_ANSWER, KindOfFault.QUEUE_FULL])
def test_a_fault_that_does_not_pass_ends_the_run(cluster, kind):
    cluster.refusals = [kind] * 1000
    cluster.add("a")
    with pytest.raises(InputError, match="12 h of waiting did not help. The fix."):
        cluster.run(2 * patience.OUTAGE)


def test_a_queue_that_is_full_of_the_runs_own_jobs_is_waited_for_longer(cluster):
    cluster.first_status = Status(JobState.RUNNING)
    cluster.refusals = [None] + [KindOfFault.QUEUE_FULL] * 1000
    cluster.add("a", "b")
    cluster.run(2 * patience.OUTAGE)
    cluster.refusals = []
    cluster.first_status = cluster.jobs["1"] = DONE
    cluster.run(3 * INTERVAL)
    assert cluster.endings == {"a": "done", "b": "done"}


def test_a_wrong_setup_ends_the_run_at_the_first_job(cluster):
    cluster.refusals = [KindOfFault.BAD_SETUP]
    cluster.add("a", "b")
    with pytest.raises(InputError, match="BAD_SETUP. The fix."):
        cluster.run(1)
    assert cluster.attempts == [0]


@pytest.mark.parametrize("refusals", [[KindOfFault.BAD_JOB, None], [None, KindOfFault.BAD_SETUP]])
def test_one_jobs_refusal_costs_the_others_nothing(cluster, refusals):
    cluster.refusals = list(refusals)
    cluster.add("a", "b", "c")
    cluster.run(2 * INTERVAL)
    assert sorted(ending[:7] for ending in cluster.endings.values()) == ["done", "done", "refused"]
    assert not cluster.removed


def test_an_unknown_fault_that_comes_twice_is_waited_out(cluster):
    cluster.refusals = [KindOfFault.UNCLEAR] * 2
    cluster.add("a")
    cluster.run(3600)
    assert cluster.endings == {"a": "done"}


def test_an_unknown_fault_that_stays_ends_the_run_in_seconds(cluster):
    cluster.refusals = [KindOfFault.UNCLEAR] * 1000
    cluster.add("a", "b")
    with pytest.raises(InputError, match="UNCLEAR"):
        cluster.run(20)


def test_a_job_that_was_queued_without_an_answer_is_not_submitted_twice(cluster):
    cluster.refusals = [KindOfFault.NO_ANSWER]
    cluster.add("a")
    cluster.run(1)
    cluster.enqueue()
    cluster.run(3600)
    assert len(cluster.attempts) == 1
    assert cluster.endings == {"a": "done"}


def test_a_scheduler_that_wakes_is_given_time_to_read_the_submission(cluster, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda _: cluster.enqueue())
    cluster.refusals = [KindOfFault.NO_ANSWER]
    cluster.add("a")
    cluster.run(3600)
    assert len(cluster.attempts) == 1


def test_a_copy_that_reaches_the_queue_late_is_removed(cluster):
    cluster.first_status = Status(JobState.RUNNING)
    cluster.refusals = [KindOfFault.NO_ANSWER]
    cluster.add("a")
    cluster.run(10)
    copy = cluster.enqueue()
    cluster.run(3600)
    assert cluster.removed == [copy]


def test_jobs_are_left_alone_while_the_scheduler_is_silent(cluster):
    cluster.add("a")
    cluster.silence = fault(KindOfFault.NO_ANSWER)
    cluster.run(3600)
    cluster.silence = None
    cluster.run(3600)
    assert cluster.endings == {"a": "done"}
    assert len(cluster.attempts) == 1
    assert len(cluster.said) == 1


def test_a_scheduler_that_stays_silent_ends_the_run(cluster):
    cluster.add("a")
    cluster.silence = fault(KindOfFault.NO_ANSWER)
    with pytest.raises(InputError, match="did not help"):
        cluster.run(2 * patience.OUTAGE)


@pytest.mark.parametrize("state", [JobState.INTERRUPTED, JobState.MISSING])
def test_a_job_that_is_interrupted_or_lost_is_submitted_again(cluster, state):
    cluster.add("a")
    cluster.run(1)
    cluster.jobs["1"] = Status(state, "preempted")
    cluster.run(3600)
    assert cluster.removed == ["1"]
    assert cluster.endings == {"a": "done"}


@pytest.mark.parametrize(
    ("status", "reason"),
    [
        (Status(JobState.IDLE), "did not start the job in 7 days"),
        (Status(JobState.IDLE, evictions=20), "interrupted 20 times"),
        (Status(JobState.HELD, "held for its memory"), "held for its memory"),
        (Status(JobState.HELD, "by hand", if_it_stays_held=JobState.STUCK), "refused: by hand"),
        (Status(JobState.STUCK, "too long"), "refused: too long"),
        (Status(JobState.INTERRUPTED, "preempted"), "interrupted 20 times"),
        (Status(JobState.MISSING), "lost the job"),
    ],
)
def test_no_job_is_awaited_without_end(cluster, status, reason):
    cluster.first_status = status
    cluster.add("a")
    cluster.run(patience.START + 3600)
    assert reason in cluster.endings["a"]
    assert cluster.removed == list(cluster.jobs)
