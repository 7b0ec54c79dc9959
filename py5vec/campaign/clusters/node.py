"""What runs on a cluster's node: a submission's jobs, in turn, each in a process of its own."""

import contextlib
import json
import os
import platform
import signal
import sys
import tarfile
import time
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.clusters.submission import ARCHIVE, EXIT_STATUS, remove_products
from py5vec.campaign.jobs import outcome
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.running import runner
from py5vec.storage import Record

_LATENCY = 60  # seconds for a network file system to show what another machine has written


def _lay_out(manifest: Record) -> None:
    """Make a folder that looks to the jobs like the search's, and go there."""
    scratch = Path.cwd()
    targets = dict(manifest["links"])
    for number, name in enumerate(manifest["carried"]):
        targets[name] = scratch / f"input{number}"
    for name in manifest["fetched"]:
        targets[name] = scratch / Path(name).name
    # A name such as ../data/H1.txt must still lead to somewhere inside the scratch folder.
    depth = max((Path(name).parts.count("..") for name in targets), default=0)
    folder = Path(*["search"] * (depth + 1))
    folder.mkdir(parents=True)
    os.chdir(folder)
    for name in manifest["folders"]:
        Path(name).mkdir(parents=True, exist_ok=True)
    for name, target in targets.items():
        place = Path(layout.CARRIED + name if Path(name).is_absolute() else name)
        place.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileExistsError):
            place.symlink_to(target)


def _appear(names: list[str]) -> bool:
    deadline = time.monotonic() + _LATENCY
    while (
        missing := [name for name in names if not Path(name).exists()]
    ) and time.monotonic() < deadline:
        time.sleep(1)
    if missing:
        print(f"The node {platform.node()} cannot see {missing[0]}.", file=sys.stderr)
    return not missing


def _run(key: str, outputs: list[str]) -> bool:
    remove_products(outputs)  # as Snakemake does before a local job
    job_file, log = str(layout.job_file(key)), layout.log_file(key)
    log.parent.mkdir(parents=True, exist_ok=True)
    runner.warm_up(job_file)
    if not (child := os.fork()):
        status = 1
        try:
            descriptor = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
            os.dup2(descriptor, 1)
            os.dup2(descriptor, 2)
            status = runner.run(job_file)
        finally:
            os._exit(status)
    if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) < 0:
        cause = (
            f"{log}: the job was killed by {signal.Signals(-status).name} on {platform.node()}, "
        )
        cause += "perhaps for lack of memory."
        outcome.close(key, Job.read(job_file).fingerprint, outcome.FAILED, cause)
    return not status


def _probe(names: list[str]) -> int:
    import h5py  # noqa: F401
    import lalpulsar  # noqa: F401

    unseen = [name for name in names if not os.access(name, os.R_OK)]
    print(json.dumps({"node": platform.node(), "unseen": unseen}), file=sys.stderr)
    return 0


def main(path: str) -> int:
    if not _appear([path]):
        return 1
    manifest, archive = json.loads(Path(path).read_text()), Path(ARCHIVE).absolute()
    if "carried" in manifest:
        _lay_out(manifest)
    if manifest["probe"] is not None:
        return _probe(manifest["probe"])
    lost: set[str] = set()
    for job in manifest["jobs"]:
        has_inputs = lost.isdisjoint(job["inputs"]) and _appear(job["inputs"])
        if not has_inputs or not _run(job["key"], job["outputs"]):
            lost.update(job["outputs"])
    if "carried" in manifest:
        with tarfile.open(archive, "w") as packed:
            for job in manifest["jobs"]:
                for name in (str(layout.log_file(job["key"])), *job["outputs"]):
                    if Path(name).exists():
                        packed.add(name)
    status = int(bool(lost))
    with contextlib.suppress(OSError):  # the disk may be full
        Path(path).with_name(EXIT_STATUS).write_text(str(status))
    return status


if __name__ == "__main__":
    status = main(sys.argv[1])
    sys.stderr.flush()
    os._exit(status)
