"""Slurm's queue. A run's jobs all have one name, which is their tag."""

import subprocess

NAME = "slurm"
WHY_IDLE = "squeue --job {} --format %R"
_STATES = {
    "OUT_OF_MEMORY": "stopped the job for using more memory than it asked for",
    "TIMEOUT": "stopped the job for running over its time",
    "DEADLINE": "stopped the job for missing its deadline",
    "CANCELLED": "reports that the job was cancelled",
    "NODE_FAIL": "reports that the job's node failed",
    "BOOT_FAIL": "reports that the job's node failed to start",
}


def _call(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


def count(tag: str) -> int:
    return len(_call("squeue", "--noheader", "--name", tag, "--format", "%i").split())


def remove(tag: str) -> None:
    _call("scancel", "--name", tag)


def reason(message: str) -> str | None:
    """From the plugin's message or a job's state. None if the job ended by itself."""
    return next(
        (f"Slurm {text} ({name})" for name, text in _STATES.items() if name in message), None
    )


def submit(script: str, errors: str, tag: str, resources: dict[str, str]) -> str:
    """For one small job outside a run. Returns its number."""
    options = [
        f"--{name}={resources[key]}"
        for name in ("account", "partition")
        if (key := f"slurm_{name}") in resources
    ]
    small = ("--mem=1000", "--time=5", f"--job-name={tag}", f"--output={errors}")
    return _call("sbatch", "--parsable", *small, *options, script).split(";")[0].strip()
