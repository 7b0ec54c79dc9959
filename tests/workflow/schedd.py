"""Runs `py5vec` with a stand-in for HTCondor's schedd, and nothing else replaced.

The real bindings turn each submit description into a job's attributes, and the stand-in obeys
those. With file transfer a job runs in a scratch folder that holds only its transferred files, with
no home, and with the search's folder hidden by a mount namespace. Only its named outputs come back,
and it is held if one is missing. The queue is the folder $POOL, so that it outlives a killed run.
$POOL/faults.json makes jobs misbehave, by the start of their batch name.
"""

import contextlib
import fcntl
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

PARSE = """
import htcondor, sys
(ad,) = htcondor.Submit(sys.stdin.read()).jobs()
print(ad.printJson())
"""
RUN_USAGE, ALL_USAGE = (
    "".join(
        f"\t\tUsr 0 00:00:00, Sys 0 00:00:00  -  {span} {side} Usage\n"
        for span in spans
        for side in ("Remote", "Local")
    )
    for spans in (["Run"], ["Run", "Total"])
)
POOL = Path(os.environ.get("POOL", ""))


def event(ad, code, text):
    with Path(ad["UserLog"]).open("a") as log:
        log.write(f"{code:03} ({ad['ClusterId']}.000.000) {time.strftime('%F %T')} {text}...\n")


def hold(ad, reason):
    event(ad, 12, f"Job was held.\n\t{reason}\n\tCode 34 Subcode 0\n")


def run_in_scratch(ad, scratch, hidden):
    """The exit status, or None if an output is missing."""
    for name in (ad["Cmd"], *ad["TransferInput"].split(",")):
        shutil.copy(Path(ad["Iwd"], name.strip()), scratch)
    mounts = "".join(f"mount -t tmpfs none {shlex.quote(folder)} && " for folder in hidden)
    with Path(ad["Iwd"], ad["Err"]).open("w") as errors:
        status = subprocess.run(
            [shutil.which("unshare"), "--mount", "sh", "-c", f"{mounts} ./{Path(ad['Cmd']).name}"],
            cwd=scratch,
            env={"_CONDOR_SCRATCH_DIR": scratch},
            stdout=subprocess.DEVNULL,
            stderr=errors,
        ).returncode
    remaps = dict(map(str.strip, pair.split("=")) for pair in ad["TransferOutputRemaps"].split(";"))
    for name in map(str.strip, ad["TransferOutput"].split(",")):
        if not Path(scratch, name).exists():
            return None
        shutil.copy(Path(scratch, name), Path(ad["Iwd"], remaps.get(name, Path(name).name)))
    return status


def execute(ad):
    faults = json.loads((POOL / "faults.json").read_text())
    fault = next((how for name, how in faults.items() if ad["JobBatchName"].startswith(name)), "")
    if fault == "idle":
        return None
    with (POOL / f"slot{ad['ClusterId'] % 2}").open("w") as slot:
        fcntl.flock(slot, fcntl.LOCK_EX)
        event(ad, 1, "Job executing on host: <127.0.0.1:0>\n")
        if fault in ("hold", "evict"):
            event(ad, 4, f"Job was evicted.\n\t(0) CPU times\n{RUN_USAGE}")
            return hold(ad, "Job has gone over its memory limit") if fault == "hold" else None
        if ad["ShouldTransferFiles"] == "NO":
            with Path(ad["Iwd"], ad["Err"]).open("w") as errors:
                status = subprocess.run(
                    [ad["Cmd"]], cwd=ad["Iwd"], env={}, stderr=errors
                ).returncode
        else:
            hidden = [ad["Iwd"], *faults.get("hidden", ()), *[sys.prefix] * (fault == "bare")]
            with tempfile.TemporaryDirectory() as scratch:
                status = run_in_scratch(ad, scratch, hidden)
    if status is None:
        return hold(ad, "Transfer output files failure")
    (POOL / f"{ad['ClusterId']}.queued").unlink()
    return event(
        ad, 5, f"Job terminated.\n\t(1) Normal termination (return value {status})\n{ALL_USAGE}"
    )


class Schedd:
    def __init__(self):
        if json.loads((POOL / "faults.json").read_text()).get("stranger"):
            raise RuntimeError("AUTHENTICATE:1003:Failed to authenticate with any method")

    def submit(self, description):
        command = [sys.executable, "-Wignore", "-c", PARSE]
        ad = json.loads(subprocess.check_output(command, input=str(description), text=True))
        ad["ClusterId"] = cluster = 1 + len(list(POOL.glob("*.ad")))
        (POOL / f"{cluster}.ad").write_text(json.dumps(ad))
        event(ad, 0, "Job submitted from host: <127.0.0.1:0>\n")
        command = [sys.executable, __file__, "--execute", POOL / f"{cluster}.ad"]
        with (POOL / f"{cluster}.queued").open("w") as queued, (POOL / "errors").open("a") as log:
            job = subprocess.Popen(command, start_new_session=True, stdout=log, stderr=log)
            queued.write(str(job.pid))
        return SimpleNamespace(cluster=lambda: cluster)

    def query(self, constraint, projection=()):
        import classad2

        ads = [json.loads(path.with_suffix(".ad").read_text()) for path in POOL.glob("*.queued")]
        return [
            ad for ad in ads if classad2.ExprTree(constraint).eval(classad2.ClassAd(ad)) is True
        ]

    def act(self, action, constraint):
        assert action.name == "Remove"
        for ad in self.query(constraint):
            queued = POOL / f"{ad['ClusterId']}.queued"
            with contextlib.suppress(OSError):
                os.killpg(int(queued.read_text()), signal.SIGKILL)
            queued.unlink(missing_ok=True)
            event(ad, 9, "Job was aborted.\n\tPython-initiated action.\n")


if __name__ == "__main__" and sys.argv[1] == "--execute":
    execute(json.loads(Path(sys.argv[2]).read_text()))
elif __name__ == "__main__":
    import htcondor2

    from py5vec.cli import main

    htcondor2.Schedd = Schedd
    sys.exit(main())
