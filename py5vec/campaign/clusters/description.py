"""HTCondor's submit description for a `Submission`."""

import contextlib
import getpass
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from py5vec.campaign.clusters import htcondor
from py5vec.campaign.clusters.submission import ARCHIVE, Submission, is_shared
from py5vec.errors import InputError
from py5vec.loaders.strain import osdf
from py5vec.storage import Record
from py5vec.textfile import MEGABYTE

# The resources that py5vec's rules or Snakemake give to every job.
_OF_EVERY_JOB = re.compile(r"(mem|disk)(_mb|_mib)?|runtime|tmpdir|_cores|_nodes")
# The resources that are submit commands of the same name.
_COMMAND = re.compile(
    r"rank|getenv|environment|allowed_execute_duration"
    r"|use_oauth_services|\w+_oauth_(permissions|resource)(_\w+)?"
)
_ATTRIBUTE = "classad_"
# An image at a URL cannot be measured. py5vec and its libraries unpack to less than this.
_REMOTE_IMAGE_MB = 2000
# Of memory and of disk, for a user's rule that names none: Snakemake's own least default.
_LEAST_MB = 1000
# The service whose tokens an access point issues itself. HTCondor offers them to OSDF unasked.
_LOCAL_ISSUER = "scitokens"


def require_known(resources: Iterable[str]) -> None:
    """Refuse any resource that `describe` would leave out."""
    for name in resources:
        is_known = (
            name == "requirements"
            or name.startswith(_ATTRIBUTE)
            or _OF_EVERY_JOB.fullmatch(name)
            or _COMMAND.fullmatch(name)
        )
        if not is_known:
            raise InputError(
                f"The resource {name} is not one that py5vec can give to HTCondor. Use mem_mb, "
                "disk_mb, requirements, rank, getenv, environment, allowed_execute_duration, "
                "use_oauth_services, SERVICE_oauth_permissions, SERVICE_oauth_resource or "
                "classad_NAME. Nothing was submitted."
            )


def describe(
    submission: Submission,
    settings: Record,
    resources: Mapping[str, Any],
    tag: str,
    *,
    attempt: int = 1,
) -> dict[str, str]:
    """`settings` are the configuration's `htcondor` block, and `resources` are Snakemake's."""
    # Snakemake doubles the rest. The size of what is fetched from elsewhere is only a guess.
    brought_mb = (_inputs_mb(submission) + _image_mb(settings)) * 2 ** (attempt - 1)
    disk_mb = float(resources.get("disk_mb", _LEAST_MB)) + brought_mb
    memory_mb = int(resources.get("mem_mb", _LEAST_MB))
    commands: Record = {
        "executable": submission.script.absolute(),
        "initialdir": Path.cwd(),
        "log": submission.events.absolute(),
        "output": submission.folder / "output.txt",
        "error": submission.errors,
        "batch_name": submission.name,
        "request_cpus": int(resources.get("_cores", 1)),
        "request_memory": f"{memory_mb}MB",
        "request_disk": f"{int(disk_mb)}MB",
        f"MY.{htcondor.TAG}": f'"{tag}"',
    }
    commands |= _accounting(settings)
    commands |= _container(settings)
    commands |= _requirements(settings, resources)
    commands |= _token(settings)
    commands |= _from_resources(resources)
    commands |= _transfer(submission, settings, commands.get("use_oauth_services"))
    return {name: str(value) for name, value in commands.items()}


def _inputs_mb(submission: Submission) -> float:
    """Twice their size, which leaves room for the archive of outputs."""
    carried = sum(path.stat().st_size for path in submission.carried)
    fetched = sum(osdf.likely_size(name) for name in submission.fetched)
    return 2 * (carried + fetched) / MEGABYTE


def _carries_image(settings: Record) -> bool:
    image = settings.get("container_image")
    shared = htcondor.shared_paths(settings)
    if not image or shared is None:
        return False
    return not is_shared(image, shared)


def _image_mb(settings: Record) -> float:
    """What a container's image takes of the node's disk."""
    if not _carries_image(settings):
        return 0
    if "://" in settings["container_image"]:
        return _REMOTE_IMAGE_MB
    image = Path(settings["container_image"])
    if not image.exists():
        raise InputError(f"{image}: no such image. Correct htcondor.container_image.")
    files = image.rglob("*") if image.is_dir() else [image]
    return sum(path.stat().st_size for path in files if path.is_file()) / MEGABYTE


def _container(settings: Record) -> Record:
    if not settings.get("container_image"):
        return {}
    commands = {"universe": "container", "container_image": settings["container_image"]}
    if not _carries_image(settings):
        commands["transfer_container"] = "false"
    return commands


def _accounting(settings: Record) -> Record:
    if settings["accounting_group"].lower() == "none":
        return {}
    commands = {"accounting_group": settings["accounting_group"]}
    with contextlib.suppress(KeyError, OSError):  # a user without a name
        user = settings.get("accounting_group_user") or getpass.getuser()
        commands["accounting_group_user"] = user
    return commands


def _requirements(settings: Record, resources: Mapping[str, Any]) -> Record:
    clauses = []
    for expression in (settings.get("requirements"), resources.get("requirements")):
        if expression:
            on_one_line = " ".join(str(expression).split())
            clauses.append(f"({on_one_line})")
    return {"requirements": " && ".join(clauses)} if clauses else {}


def _token(settings: Record) -> Record:
    service = settings.get("use_oauth_services")
    if not service:
        return {}
    commands = {"use_oauth_services": service}
    for key in ("oauth_permissions", "oauth_resource"):
        if key in settings:
            commands[f"{service}_{key}"] = settings[key]
    return commands


def _from_resources(resources: Mapping[str, Any]) -> Record:
    commands = {}
    for name, value in resources.items():
        if name.startswith(_ATTRIBUTE):
            attribute = f"MY.{name.removeprefix(_ATTRIBUTE)}"
            commands[attribute] = f'"{value}"' if isinstance(value, str) else value
        elif _COMMAND.fullmatch(name):
            commands[name] = value
    return commands


def _transfer(submission: Submission, settings: Record, services: str | None) -> Record:
    if settings["shared_filesystem"]:
        # HTCondor then adds that a node's FileSystemDomain must be this machine's.
        return {"should_transfer_files": "NO", "transfer_executable": "false"}
    inputs = [str(path) for path in submission.carried]
    inputs += [_with_token(osdf.address(name), services) for name in submission.fetched]
    return {
        "should_transfer_files": "YES",
        # Before 24.0, HTCondor would otherwise look for the script inside a container's image.
        "transfer_executable": "true",
        "when_to_transfer_output": "ON_EXIT",
        "transfer_input_files": ", ".join(inputs),
        "transfer_output_files": ARCHIVE,
        "transfer_output_remaps": f'"{ARCHIVE} = {(submission.folder / ARCHIVE).absolute()}"',
    }


def _with_token(address: str, services: str | None) -> str:
    """HTCondor fetches SERVICE+osdf://… with that service's token. Of several, use the first."""
    if not services or not address.startswith("osdf:"):
        return address
    service = services.replace(",", " ").split()[0]
    return address if service == _LOCAL_ISSUER else f"{service}+{address}"
