"""Runs `py5vec` with a stand-in for HTCondor's schedd, and nothing else replaced.
With `snakemake` as the first argument, it runs that instead.

The real bindings turn each submit description into a job's attributes, and the stand-in obeys
those. With file transfer a job runs in a scratch folder that holds only its transferred files, with
no home, and with the search's folder hidden by a mount namespace. Only its named outputs come back,
and it is held if one is missing. The queue is the folder $POOL, so that it outlives a killed run.
$POOL/faults.json makes jobs misbehave, by the start of their batch name. The folder $POOL/osdf
stands for the OSDF, and gives its files only to a job that has the token `igwn`.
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
# A node has only the py5vec that is under test, or else the one that $NODE_CODE holds.
ENVIRONMENT = {"PYTHONPATH": os.environ.get("NODE_CODE", str(Path(__file__).parents[2]))}
# It is this same machine, so it uses the same BLAS kernels. Others would round differently.
ENVIRONMENT |= {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS_")}
# With the tests' server of open data as its proxy, a node can ask no other host.
ENVIRONMENT |= {name: value for name, value in os.environ.items() if name.endswith("_proxy")}


def event(ad, code, text):
    with Path(ad["UserLog"]).open("a") as log:
        log.write(f"{code:03} ({ad['ClusterId']}.000.000) {time.strftime('%F %T')} {text}...\n")


def hold(ad, reason):
    event(ad, 12, f"Job was held.\n\t{reason}\n\tCode 34 Subcode 0\n")


class Held(Exception):
    pass


def fetch(ad, name, scratch):
    scheme, _, path = name.rpartition(":///")
    source = POOL / "osdf" / path if scheme else Path(ad["Iwd"], name)
    if scheme and (scheme != "igwn+osdf" or ad.get("OAuthServicesNeeded") != "igwn"):
        raise Held(f"Transfer input files failure: no token for {name}")
    if not source.is_file():  # nor does HTCondor follow a link to a folder
        raise Held(f"Transfer input files failure: {name} is not a file")
    shutil.copy(source, scratch)


def run_in_scratch(ad, scratch, hidden):
    """The exit status."""
    for name in (ad["Cmd"], *ad["TransferInput"].split(",")):
        fetch(ad, name.strip(), scratch)
    mounts = "".join(f"mount -t tmpfs none {shlex.quote(folder)} && " for folder in hidden)
    with Path(ad["Iwd"], ad["Err"]).open("w") as errors:
        status = subprocess.run(
            [shutil.which("unshare"), "--mount", "sh", "-c", f"{mounts} ./{Path(ad['Cmd']).name}"],
            cwd=scratch,
            env=ENVIRONMENT | {"_CONDOR_SCRATCH_DIR": scratch},
            stdout=subprocess.DEVNULL,
            stderr=errors,
        ).returncode
    remaps = dict(map(str.strip, pair.split("=")) for pair in ad["TransferOutputRemaps"].split(";"))
    for name in map(str.strip, ad["TransferOutput"].split(",")):
        if not Path(scratch, name).exists():
            raise Held("Transfer output files failure")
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
        for _ in range({"hold": 1, "evict": 5}.get(fault, 0)):
            event(ad, 4, f"Job was evicted.\n\t(0) CPU times\n{RUN_USAGE}")
            if fault == "hold":
                raise Held("Job has gone over its memory limit")
            time.sleep(1)  # in the queue again, over several of py5vec's checks in all
        if fault == "evict":
            event(ad, 1, "Job executing on host: <127.0.0.1:0>\n")
        if ad["ShouldTransferFiles"] == "NO":
            with Path(ad["Iwd"], ad["Err"]).open("w") as errors:
                status = subprocess.run(
                    [ad["Cmd"]], cwd=ad["Iwd"], env=ENVIRONMENT, stderr=errors
                ).returncode
        else:
            hidden = [ad["Iwd"], *faults.get("hidden", ()), *[sys.prefix] * (fault == "bare")]
            with tempfile.TemporaryDirectory() as scratch:
                status = run_in_scratch(ad, scratch, hidden)
    (POOL / f"{ad['ClusterId']}.queued").unlink()
    return event(
        ad, 5, f"Job terminated.\n\t(1) Normal termination (return value {status})\n{ALL_USAGE}"
    )


class Schedd:
    def __init__(self):
        if json.loads((POOL / "faults.json").read_text()).get("stranger"):
            raise RuntimeError("AUTHENTICATE:1003:Failed to authenticate with any method")

    def submit(self, description):
        """`unanswered` says, for each request in turn, whether it is answered, lost on its way
        there, or obeyed though its answer is lost."""
        with (POOL / "requests").open("a") as requests:
            earlier = requests.tell()
            requests.write(".")
        fates = json.loads((POOL / "faults.json").read_text()).get("unanswered", [])
        fate = fates[earlier] if earlier < len(fates) else "answered"
        if fate == "lost":
            raise OSError("Failed to connect to schedd.")
        result = self.enqueue(description)
        if fate == "obeyed":
            raise OSError("Unable to commit transaction: ")
        return result

    def enqueue(self, description):
        command = [sys.executable, "-Wignore", "-c", PARSE]
        ad = json.loads(subprocess.check_output(command, input=str(description), text=True))
        ad["Description"] = dict(description)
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
    job = json.loads(Path(sys.argv[2]).read_text())
    try:
        execute(job)
    except Held as reason:
        hold(job, reason)
elif __name__ == "__main__":
    import htcondor2

    htcondor2.Schedd = Schedd
    htcondor2.Submit.issue_credentials = lambda _: None  # which would ask the schedd's machine
    if sys.argv[1] == "snakemake":
        del sys.argv[0]
        from snakemake.cli import main
    else:
        from py5vec.cli import main
    sys.exit(main())
