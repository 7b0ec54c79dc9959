"""py5vec on a real HTCondor pool. Run it on a submit node, as an ordinary user. About six minutes.

    live_pool.py NEW_FOLDER [ACCOUNTING_GROUP]

It holds, evicts and removes only its own jobs. The nodes must see the Python environment.
"""

import common  # isort: skip

import contextlib
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import htcondor2

from tests.support import SMALL, cli, rows, small_search, table

ROOT, GROUP = Path(sys.argv[1]).absolute(), [*sys.argv, "none"][2]
POOL = f"\nhtcondor:\n  accounting_group: {GROUP}\n"
APART = POOL + "  shared_filesystem: false\n"
RUN = ("--profile", "htcondor", "--seconds-between-status-checks", "1")
ONCE = (*RUN, "--retries", "0", "--htcondor-held-timeout", "5")
IDLE, RUNNING = 1, 2
schedd, verdicts = htcondor2.Schedd(), []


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
    common.configure(small_search(ROOT / name, pulsars), SMALL + text)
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
    cli("run", "-d", local, check=True)
    for name, text in (("apart", APART), ("shared", POOL)):
        shutil.copytree(local / "demo", (folder := ROOT / name) / "demo")
        common.configure(folder, (local / "config/config.yaml").read_text() + text)
        probed = cli("check", "-d", folder, "--profile", "htcondor")
        print(f"    {probed.stdout.splitlines()[-1]}")
        if probed.returncode:
            print(f"    So the demo, {name}, was not tried.")
        else:
            cli("run", "-d", folder, *RUN)
            verdict(f"the demo, {name}, gives the local tables", numbers(folder) == numbers(local))


def faults():
    actions = {
        "JHOLD": (htcondor2.JobAction.Hold, "held the job"),
        "JEVICT": (htcondor2.JobAction.VacateFast, "evicted the job"),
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
    verdict("the fourth pulsar is done", found["JGOOD", "H1L1"]["status"] == "ok")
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
    common.configure(folder, SMALL + APART)
    said = cli("run", "-d", folder, *RUN).stdout
    verdict("after SIGKILL the next run clears it", "Removing 1" in said and not queued(folder))


ROOT.mkdir(parents=True)
for trial in (faults, stops, demo):
    trial()
sys.exit(not all(verdicts))
