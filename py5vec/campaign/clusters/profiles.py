"""The packaged profiles, and the names of py5vec's executors."""

from importlib.util import find_spec
from pathlib import Path

from py5vec.campaign import layout
from py5vec.errors import InputError

# The module that each scheduler's extra installs.
SCHEDULERS = {"slurm": "snakemake_executor_plugin_slurm", "htcondor": "htcondor2"}
PROFILES = ("local", *SCHEDULERS)


def scheduler_of(executor: str) -> str:
    """`slurm` for both py5vec-slurm and slurm, and likewise for any other executor."""
    return executor.removeprefix("py5vec-")


def missing_extra(scheduler: str) -> InputError:
    return InputError(
        f"The {scheduler} profile needs py5vec's extra `{scheduler}`. "
        f"In py5vec's folder, run: pip install -c envs/requirements.txt '.[{scheduler}]'"
    )


def profile_path(name: str) -> str:
    """A profile of that name in the package, unless the user has a folder so called."""
    if Path(name).exists():
        return str(Path(name).absolute())
    if name not in PROFILES:
        return name
    if name in SCHEDULERS and not find_spec(SCHEDULERS[name]):
        raise missing_extra(name)
    return str(layout.BUNDLE / "profiles" / name)
