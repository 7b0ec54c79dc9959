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

from py5vec.campaign import layout
from py5vec.campaign.clusters import htcondor, profiles, refusals, slurm
from py5vec.campaign.clusters.description import describe
from py5vec.campaign.clusters.faults import outlast
from py5vec.campaign.clusters.htcondor_queue import status
from py5vec.campaign.clusters.submission import Submission, is_shared
from py5vec.campaign.clusters.ticket import JobState
from py5vec.campaign.planning.inputs import DetectorInput
from py5vec.campaign.planning.open_data import OpenCollection
from py5vec.campaign.planning.survey import Survey
from py5vec.errors import InputError
from py5vec.loaders.strain import osdf
from py5vec.storage import Record
from py5vec.textfile import read_text

_NOTICE = 60  # seconds, after which a user wonders why nothing happens
_PATIENCE = 3600  # seconds, after which no node is likely to match
_MOST_FOLDERS = 1000  # to look in, so that the job stays tiny
_MOST_FAULTS = 10  # to print
_RESOURCES = {"mem_mb": 1000, "disk_mb": 200}  # enough to import the libraries


def _sample_files(survey: Survey, shared: Sequence[str] | None) -> list[str]:
    """A file from each folder that jobs will read in place, and one that HTCondor will fetch."""
    sources = (run.source for entry in survey.with_data for run in entry.runs)
    lists = {
        id(source.paths): source.paths
        for source in sources
        if isinstance(source, DetectorInput) and not isinstance(source.collection, OpenCollection)
    }
    files = {path.parent: str(path) for paths in lists.values() for path in paths}.values()
    if shared is None:
        return [str(layout.CONFIG), *files][:_MOST_FOLDERS]
    addresses = [name for name in files if osdf.is_address(name)]
    local = [name for name in files if not osdf.is_address(name)]
    whole = [name if is_shared(name, shared) else os.path.realpath(name) for name in local]
    in_place = [name for name in whole if is_shared(name, shared)]
    return in_place[:_MOST_FOLDERS] + addresses[:1]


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
            script, log = str(submission.script), str(submission.errors)
            job = outlast(lambda: slurm.submit(script, log, tag, resources))
            _wait(lambda: not outlast(lambda: slurm.count(tag)), job, slurm.WHY_IDLE)
            return None
        commands = describe(submission, settings, _RESOURCES | resources, tag)
        cluster = outlast(lambda: htcondor.submit(commands))
        _wait(
            lambda: status(submission, cluster).state in (JobState.HELD, JobState.ENDED),
            cluster,
            htcondor.WHY_IDLE,
        )
        return status(submission, cluster).reason
    finally:
        with contextlib.suppress(Exception):
            scheduler.remove(tag)


def _resources(profile: Record, given: Sequence[str]) -> Record:
    """The profile's default resources, and over them those of the command line."""
    defaults = profile.get("default-resources") or []
    if isinstance(defaults, dict):
        defaults = [f"{name}={value}" for name, value in defaults.items()]
    elif isinstance(defaults, str):
        defaults = [defaults]
    resources = {}
    for word in (*defaults, *given):
        name, equals, value = word.partition("=")
        if equals:
            resources[name] = value.strip("'\"")
    return resources


def probe(survey: Survey, folder: str, resources: Sequence[str]) -> list[str]:
    """The faults that a node shows. `folder` is a profile's, and `resources` are KEY=VALUE."""
    profile = yaml.safe_load(read_text(Path(folder, "config.yaml"), "profile"))
    executor = profiles.scheduler_of(profile.get("executor", "local"))
    if executor not in profiles.PROFILES:
        raise InputError(f"{folder}: py5vec can try only Slurm and HTCondor, not {executor}.")
    asked = _resources(profile, resources)
    refusals.check_scheduler(executor, survey.config.values, asked)
    settings = survey.config.values["htcondor"]
    shared = htcondor.shared_paths(settings) if executor == "htcondor" else None
    python = htcondor.python(settings) if executor == "htcondor" else sys.executable
    submission = Submission("probe", [])
    submission.prepare([], python, shared_paths=shared, probe=_sample_files(survey, shared))
    reason = _run(submission, executor, settings, asked)
    found = None
    with contextlib.suppress(OSError, ValueError, IndexError):
        found = json.loads(submission.errors.read_text().strip().splitlines()[-1])
    submission.clean(succeeded=bool(found))
    if not found:
        needed = f"the environment of {python}"
        if shared is None:
            needed += " and this folder"
        return [
            f"{reason or 'A node could not start py5vec'}{submission.last_words()}. The nodes need "
            f"{needed}. The job's error file is {submission.errors}."
        ]
    unseen = found["unseen"][:_MOST_FAULTS]
    faults = [f"The node {found['node']} cannot see {osdf.address(name)}." for name in unseen]
    if not faults:
        carried = "" if shared is None else " on the shared paths; HTCondor will carry the rest"
        print(f"The node {found['node']} can run py5vec, and sees the data{carried}.")
    return faults
