"""Runs `py5vec` with a stand-in for HTCondor's schedd, and nothing else replaced.

The real bindings turn each submit description into a job's attributes. The stand-in runs that
job's command in the environment that the attributes give it, which is empty, and writes the
events to the log that the real plugin reads.
"""

import itertools
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import htcondor2

from py5vec.cli import main

PARSE = """
import htcondor, sys
(ad,) = htcondor.Submit(sys.stdin.read()).jobs()
print(ad.printJson())
"""
USAGE = "".join(
    f"\t\tUsr 0 00:00:00, Sys 0 00:00:00  -  {span} {side} Usage\n"
    for span in ("Run", "Total")
    for side in ("Remote", "Local")
)
clusters, slots = itertools.count(int(time.time()) % 10**6 * 100), ThreadPoolExecutor(2)


def event(ad, code, cluster, text):
    with Path(ad["UserLog"]).open("a") as log:
        log.write(f"{code:03} ({cluster}.000.000) {time.strftime('%F %T')} {text}...\n")


def execute(ad, cluster):
    assert not ad.get("Environment") and not ad.get("Env")
    with Path(ad["Iwd"], ad["Err"]).open("w") as errors:
        command = [ad["Cmd"], *ad["Args"].split()]
        status = subprocess.run(
            command, cwd=ad["Iwd"], env={}, stdout=errors, stderr=errors
        ).returncode
    event(
        ad,
        5,
        cluster,
        f"Job terminated.\n\t(1) Normal termination (return value {status})\n{USAGE}",
    )


class Schedd:
    def submit(self, description):
        text = subprocess.check_output(
            [sys.executable, "-Wignore", "-c", PARSE], input=str(description), text=True
        )
        ad, cluster = json.loads(text), next(clusters)
        with Path("submitted.jsonl").open("a") as record:
            record.write(json.dumps(ad) + "\n")
        event(ad, 0, cluster, "Job submitted from host: <127.0.0.1:0>\n")
        slots.submit(execute, ad, cluster).add_done_callback(
            lambda job: job.exception() and os._exit(70)
        )
        return SimpleNamespace(cluster=lambda: cluster)


if __name__ == "__main__":
    htcondor2.Schedd = Schedd
    sys.exit(main())
