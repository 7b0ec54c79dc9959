"""The profiles, and what a scheduler needs before anything is submitted."""

import re
import sys
from importlib.util import find_spec
from pathlib import Path

from py5vec.campaign import layout
from py5vec.errors import InputError
from py5vec.storage import Record

PROFILES = ("local", "slurm", "htcondor")


def profile_path(name: str) -> str:
    """A profile of that name in the package, unless the user has a folder so called."""
    if Path(name).exists():
        return str(Path(name).absolute())
    if name not in PROFILES:
        return name
    if name != "local" and not find_spec(f"snakemake_executor_plugin_{name}"):
        raise InputError(
            f"The {name} profile needs Snakemake's {name} plugin. "
            f"In py5vec's folder, run: pip install -c envs/requirements.txt '.[{name}]'"
        )
    return str(layout.BUNDLE / "profiles" / name)


def check_submission(executor: str, config: Record) -> None:
    if executor not in ("slurm", "htcondor"):
        return
    if executor == "htcondor" and "accounting_group" not in config["htcondor"]:
        raise InputError(
            f"{layout.CONFIG}: htcondor.accounting_group is missing, and LIGO's pools reject jobs "
            "without it. Add it (and accounting_group_user on a shared account), or set it to "
            "`none` if your pool needs none. Nothing was submitted."
        )
    for path in (Path.cwd(), layout.BUNDLE, sys.executable):
        if not re.fullmatch(r"[\w/.+@-]+", str(path)):
            raise InputError(
                f"{path}: {executor} cannot be given a path with spaces, quotes "
                "or other special characters. Rename the folder. Nothing was submitted."
            )
