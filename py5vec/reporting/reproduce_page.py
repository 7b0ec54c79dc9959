"""The page that records how to reproduce a run."""

import platform
from collections.abc import Collection
from importlib import metadata
from pathlib import Path

import yaml

from py5vec import __version__
from py5vec.reporting.html import render
from py5vec.storage import Record

_PACKAGES = (
    "lalsuite",
    "numpy",
    "scipy",
    "numba",
    "astropy",
    "h5py",
    "pyfftw",
    "finufft",
    "bilby",
    "dynesty",
    "snakemake",
    "pint-pulsar",
    "cwinpy",
    "solar-system-ephemerides",
)


def _versions() -> dict[str, str]:
    versions = {"py5vec": __version__, "Python": platform.python_version()}
    for name in _PACKAGES:
        for found in metadata.distributions(name=name):
            versions.setdefault(name, found.version)
    return versions


def write_reproduction(
    path: Path, *, config: Record, inputs: Record, made_by: Collection[str]
) -> None:
    """`inputs` is the plan's record of them. `made_by` are the versions that made the results."""
    render(
        "reproduce.html",
        path,
        settings=yaml.safe_dump(config, sort_keys=False, allow_unicode=True),
        inputs=inputs,
        versions=_versions(),
        earlier=sorted(set(made_by) - {__version__}),
    )
