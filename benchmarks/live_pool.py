"""py5vec on a real HTCondor pool. Run it on a submit node, as an ordinary user. About six minutes.

    live_pool.py NEW_FOLDER [ACCOUNTING_GROUP]

It holds, evicts and removes only its own jobs. The nodes must see the Python environment.
"""

import common  # noqa: F401  # isort: skip

import contextlib
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import htcondor2

from benchmarks.trials.folders import SMALL, configure, rows, small_search, table

ROOT, GROUP = Path(sys.argv[1]).absolute(), [*sys.argv, "none"][2]
POOL = f"\nhtcondor:\n  accounting_group: {GROUP}\n"
APART = POOL + "  shared_filesystem: false\n"
RUN = ("--profile", "htcondor", "--seconds-between-status-checks", "1")
ONCE = (*RUN, "--retries", "0", "--htcondor-held-timeout", "5")
IDLE, RUNNING = 1, 2
EVICTIONS = 5
schedd, verdicts = htcondor2.Schedd(), []


def cli(*arguments, check=False):
    command = [sys.executable, "-m", "py5vec", *map(str, arguments)]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.run(command, check=check, **output)


def verdict(claim, holds):
    verdicts.append(holds)
    print(f"{'yes' if holds else 'NO '} {claim}", flush=True)


def own(folder, name="", state=None):
    """The constraint that picks a search's jobs."""
    chosen = f'Iwd == "{folder}" && regexp("^{name}", JobBatchName)'
    return chosen + (f" && JobStatus == {state}" if state else "")


def queued(*which):
    return schedd.query(own(*which), ["ClusterId"])


def until(condition):
    deadline = time.monotonic() + 600
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("No node took the job in ten minutes.")
        time.sleep(0.05)


@contextlib.contextmanager
def started(folder, *arguments):
    command = [sys.executable, "-m", "py5vec", "run", "-d", folder, *arguments]
    with subprocess.Popen(
        command,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as run:
        yield run


def search(name, pulsars, text):
    configure(small_search(ROOT / name, pulsars), SMALL + text)
    return ROOT / name


def numbers(folder):
    """Every table. dynesty's path depends on the node's BLAS kernel."""
    return {
        path.stem: [
            {key: cell for key, cell in row.items() if not key.startswith("nested_")}
            for row in rows(folder, path.stem)
        ]
        for path in (folder / "results").glob("*.csv")
    }


def demo():
    cli("init", local := ROOT / "local", check=True)
    config = local / "config/config.yaml"
    # Nested sampling would take most of the time, and its numbers are not compared.
    config.write_text(re.sub(r"(?m)^  nested:.*", "  nested: none", config.read_text()))
    cli("run", "-d", local, check=True)
    for name, text in (("apart", APART), ("shared", POOL)):
        shutil.copytree(local / "demo", (folder := ROOT / name) / "demo")
        configure(folder, config.read_text() + text)
        probed = cli("check", "-d", folder, "--profile", "htcondor")
        print(f"    {probed.stdout.splitlines()[-1]}")
        if probed.returncode:
            print(f"    So the demo, {name}, was not tried.")
        else:
            cli("run", "-d", folder, *RUN)
            verdict(f"the demo, {name}, gives the local tables", numbers(folder) == numbers(local))
            one_page(folder)


def one_page(folder):
    """The narrowband page has a folder among its inputs."""
    page = min(folder.glob("results/report/pulsars/*/narrowband.html"))
    before, begun = page.read_text(), time.time()
    page.unlink()
    cli("run", "-d", folder, *ONCE)
    logs = folder.glob("logs/pulsars/**/*.log")
    redone = [log.stem for log in logs if log.stat().st_mtime > begun]
    is_back = page.exists() and page.read_text() == before
    verdict(f"one page is redone alone: {redone}", is_back and redone == ["narrowband_page"])


def evictions():
    folder = search("evictions", ["JA"], APART)
    clusters = set()

    def evicted_so_far():
        logs = folder.glob("logs/cluster/*/events.txt")
        return sum(log.read_text().count("Job was evicted") for log in logs)

    def has_started(times):
        running = schedd.query(own(folder, "JA", RUNNING), ["ClusterId"])
        clusters.update(job["ClusterId"] for job in running)
        logs = folder.glob("logs/cluster/*/events.txt")
        return running and sum(log.read_text().count("Job executing") for log in logs) >= times

    with started(folder, *ONCE) as run:
        for count in range(1, EVICTIONS + 1):
            until(lambda count=count: has_started(count) or run.poll() is not None)
            time.sleep(0.5)  # until its program has begun
            schedd.act(htcondor2.JobAction.VacateFast, own(folder, "JA"))
            until(lambda count=count: evicted_so_far() >= count or run.poll() is not None)
        evicted = evicted_so_far()
    finished = run.returncode == 0 and table(folder)["JA", "H1L1"]["status"] == "ok"
    claim = f"a job evicted {evicted} times finishes, with no retry"
    verdict(claim, finished and evicted == EVICTIONS and len(clusters) == 1)


def faults():
    actions = {
        "JHOLD": (htcondor2.JobAction.Hold, "held the job"),
        "JREMOVE": (htcondor2.JobAction.Remove, "removed from"),
    }
    folder, left = search("faults", ["JGOOD", *actions], APART), dict(actions)

    def strike():
        for name in [name for name in left if queued(folder, name, RUNNING)]:
            time.sleep(1)  # until its program has begun
            schedd.act(left.pop(name)[0], own(folder, name))
        return not left or run.poll() is not None

    with started(folder, *ONCE) as run:
        until(strike)
    found, status = table(folder), cli("status", "-d", folder).stdout
    for name, (_, words) in actions.items():
        reason = found[name, "H1L1"]["reason"]
        verdict(f"{name}: {reason}", words in reason and reason in status)
    verdict("the third pulsar is done", found["JGOOD", "H1L1"]["status"] == "ok")
    verdict("the queue is empty", not queued(folder))
    said = cli("run", "-d", folder, *RUN).stdout
    verdict("a rerun finishes the others", "FAILED" not in said and "not been run" not in said)


def stops():
    folder = search("stops", ["JA"], APART + "  requirements: TARGET.NoSuchNode =?= True\n")
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        with started(folder, *RUN) as run:
            until(lambda: queued(folder, "", IDLE))
            run.send_signal(stop)
        if stop != signal.SIGKILL:
            verdict(f"{stop.name} empties the queue", not queued(folder))
    configure(folder, SMALL + APART)
    said = cli("run", "-d", folder, *RUN).stdout
    verdict("after SIGKILL the next run clears it", "Removing 1" in said and not queued(folder))


ROOT.mkdir(parents=True)
for trial in (evictions, faults, stops, demo):
    trial()
sys.exit(not all(verdicts))
