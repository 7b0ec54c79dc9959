"""`py5vec check --profile`: one tiny job, to learn what a cluster's node can see."""

import contextlib
import json
import os
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path

import yaml

from py5vec import __version__
from py5vec.campaign import layout
from py5vec.campaign.clusters import htcondor, profiles, slurm
from py5vec.campaign.clusters.submission import Submission, is_shared
from py5vec.campaign.planning.inputs import Source
from py5vec.campaign.planning.survey import Survey
from py5vec.errors import InputError
from py5vec.storage import Record
from py5vec.textfile import read_text

_NOTICE, _PATIENCE = 60, 3600  # seconds


def _sample_files(survey: Survey, shared: Sequence[str] | None) -> list[str]:
    """A file from each folder that jobs will read in place."""
    sources = (run.source for entry in survey.with_data for run in entry.runs)
    lists = {id(source.paths): source.paths for source in sources if isinstance(source, Source)}
    files = {path.parent: str(path) for paths in lists.values() for path in paths}.values()
    if shared is None:
        return [str(layout.CONFIG), *files][:1000]
    whole = (name if is_shared(name, shared) else os.path.realpath(name) for name in files)
    return [name for name in whole if is_shared(name, shared)][:1000]


def _wait(ended: Callable[[], bool], number: object, why: str) -> None:
    print(f"Submitted job {number} to try a node.", flush=True)
    begun, told = time.monotonic(), False
    while not ended():
        if (waited := time.monotonic() - begun) > _PATIENCE:
            raise InputError(f"No node has run job {number} in an hour. Check its requirements.")
        if waited > _NOTICE and not told:
            told = True
            print(f"It is still waiting. To see why: {why.format(number)}", flush=True)
        time.sleep(1)


def _run(submission: Submission, executor: str, settings: Record, resources: Record) -> str | None:
    """The scheduler's reason, if it stopped the job."""
    tag, scheduler = uuid.uuid4().hex, {"htcondor": htcondor, "slurm": slurm}.get(executor)
    if scheduler is None:
        with submission.errors.open("w") as errors:
            subprocess.run(["/bin/sh", submission.script], stderr=errors)
        return None
    try:
        if scheduler is slurm:
            job = slurm.submit(str(submission.script), str(submission.errors), tag, resources)
            _wait(lambda: not slurm.count(tag), job, slurm.WHY_IDLE)
            return None
        asked = {"mem_mb": 1000, "disk_mb": 200} | resources
        cluster = htcondor.submit(htcondor.describe(submission, settings, asked, tag))
        _wait(
            lambda: htcondor.status(submission).state in ("held", "ended"),
            cluster,
            htcondor.WHY_IDLE,
        )
        return htcondor.status(submission).reason
    except subprocess.SubprocessError as error:
        said = " ".join(str(getattr(error, "stderr", None) or error).split())
        raise InputError(
            f"Slurm refused the job ({said}). Name an account or a partition with "
            "--default-resources slurm_account=NAME slurm_partition=NAME."
        ) from None
    finally:
        with contextlib.suppress(Exception):
            scheduler.remove(tag)


def probe(survey: Survey, folder: str, resources: Sequence[str]) -> list[str]:
    """The faults that a node shows. `folder` is a profile's, and `resources` are KEY=VALUE."""
    profile = yaml.safe_load(read_text(Path(folder, "config.yaml"), "profile"))
    executor, settings = profile.get("executor", "local"), survey.config.values["htcondor"]
    if executor not in ("local", "slurm", "htcondor"):
        raise InputError(f"{folder}: py5vec can try only Slurm and HTCondor, not {executor}.")
    profiles.check_submission(executor, survey.config.values)
    own = profile.get("default-resources") or []
    pairs = [
        *(own.items() if isinstance(own, dict) else ()),
        *(
            word.split("=", 1)
            for word in (*(own if isinstance(own, list) else ()), *resources)
            if "=" in word
        ),
    ]
    pooled = executor == "htcondor"
    shared = htcondor.shared_paths(settings) if pooled else None
    files, submission = _sample_files(survey, shared), Submission("probe", [])
    python = htcondor.python(settings) if pooled else sys.executable
    submission.prepare([], python, shared_paths=shared, probe=files)
    reason = _run(submission, executor, settings, {key: str(v).strip("'\"") for key, v in pairs})
    found = None
    with contextlib.suppress(OSError, ValueError, IndexError):
        found = json.loads(submission.errors.read_text().strip().splitlines()[-1])
    submission.clean(succeeded=bool(found))
    if not found:
        return [
            f"{reason or 'A node could not start py5vec'}{submission.last_words()}. The nodes need "
            f"the environment of {python}{' and this folder' * (shared is None)}. "
            f"The job's error file is {submission.errors}."
        ]
    faults = [f"The node {found['node']} cannot see {name}." for name in found["unseen"][:10]]
    if found["version"] != __version__:
        faults.append(
            f"The node has py5vec {found['version']}, not {__version__}. Use one version."
        )
    if not faults:
        carried = "" if shared is None else " on the shared paths; HTCondor will carry the rest"
        print(f"The node {found['node']} can run py5vec, and sees the data{carried}.")
    return faults
