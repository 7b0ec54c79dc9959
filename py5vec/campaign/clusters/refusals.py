"""What cannot work on a cluster, found before anything is submitted."""

import os
import re
import sys
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.clusters import description, htcondor, profiles
from py5vec.campaign.clusters.submission import is_shared, raw_files
from py5vec.campaign.jobs.job import Job
from py5vec.errors import InputError
from py5vec.loaders.strain import osdf
from py5vec.storage import Record
from py5vec.textfile import MEGABYTE


def check_run(executor: str, config: Record, keys: Iterable[str], resources: Iterable[str]) -> None:
    """`keys` are the jobs to be run, and `resources` the names of those that the rules ask for."""
    if executor == "htcondor":  # only plain Snakemake leaves this name as it is
        raise InputError(
            "Snakemake's own HTCondor plugin would ignore the configuration's `htcondor` block. "
            "Use `py5vec run`, or add `--executor py5vec-htcondor`. Nothing was submitted."
        )
    scheduler = profiles.scheduler_of(executor)
    check_scheduler(scheduler, config, resources)
    if scheduler == "htcondor":
        _require_small_data(keys, config["htcondor"])


def check_scheduler(scheduler: str, config: Record, resources: Iterable[str]) -> None:
    if scheduler not in profiles.SCHEDULERS:
        return
    if scheduler == "htcondor":
        _check_pool(config["htcondor"])
        description.require_known(resources)
    for path in (Path.cwd(), layout.BUNDLE, sys.executable):
        if not re.fullmatch(r"[\w/.+@-]+", str(path)):
            raise InputError(
                f"{path}: {scheduler} cannot be given a path with spaces, quotes "
                "or other special characters. Rename the folder. Nothing was submitted."
            )


def _check_pool(settings: Record) -> None:
    if not find_spec("htcondor2"):
        raise profiles.missing_extra("htcondor")
    if "accounting_group" not in settings:
        raise InputError(
            f"{layout.CONFIG}: htcondor.accounting_group is missing, and LIGO's pools reject jobs "
            "without it. Add it (and accounting_group_user on a shared account), or set it to "
            "`none` if your pool needs none. Nothing was submitted."
        )
    for key in ("oauth_permissions", "oauth_resource"):
        if key in settings and "use_oauth_services" not in settings:
            raise InputError(
                f"{layout.CONFIG}: htcondor.{key} describes a token, but none is asked for. "
                "Add htcondor.use_oauth_services. Nothing was submitted."
            )


def _require_small_data(keys: Iterable[str], settings: Record) -> None:
    """Refuse to carry more than the limit to one pulsar, or to one job of no pulsar."""
    shared = htcondor.shared_paths(settings)
    if shared is None:
        return
    sizes_by_list: dict[str, dict[str, int]] = {}
    sizes_by_owner: dict[str, dict[str, int]] = {}
    for key in keys:
        job = Job.read(layout.job_file(key))
        file_list = job.settings.get("files")
        if not file_list:
            continue
        if file_list not in sizes_by_list:
            sizes_by_list[file_list] = _carried_sizes(job, shared)
        owner = key.split("/")[1] if key.startswith("pulsars/") else key
        sizes = sizes_by_owner.setdefault(owner, {})
        sizes.update(sizes_by_list[file_list])
        megabytes = sum(sizes.values()) / MEGABYTE
        if megabytes > settings["max_transfer_mb"]:
            raise InputError(
                f"{next(iter(sizes))} and the other data of {owner} are {megabytes:,.0f} MB, "
                f"over the {settings['max_transfer_mb']:g} MB that HTCondor may carry. If the "
                "nodes can see them, list their folder under htcondor.shared_paths; otherwise "
                "raise htcondor.max_transfer_mb. Nothing was submitted."
            )


def _carried_sizes(job: Job, shared: Sequence[str]) -> dict[str, int]:
    """In bytes, of the raw data that would leave from this machine."""
    sizes = {}
    for name, size in raw_files(job):
        is_seen = is_shared(name, shared) or is_shared(os.path.realpath(name), shared)
        if not is_seen and not osdf.is_address(name):
            sizes[name] = size
    return sizes
