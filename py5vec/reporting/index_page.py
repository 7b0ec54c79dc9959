"""The report's front page."""

from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path

import yaml

from py5vec import __version__
from py5vec.reporting.html import render
from py5vec.reporting.result_figures import plot_limits
from py5vec.reporting.style import save
from py5vec.reporting.table import CANDIDATE_BELOW, network_rows
from py5vec.storage import Record

_PACKAGES = (
    "lalsuite",
    "numpy",
    "scipy",
    "numba",
    "bilby",
    "dynesty",
    "snakemake",
    "pint-pulsar",
    "cwinpy",
)


def _versions() -> dict[str, str]:
    versions = {"py5vec": __version__}
    for name in _PACKAGES:
        for found in metadata.distributions(name=name):
            versions.setdefault(name, found.version)
    return versions


def write_index(
    path: Path, rows: Sequence[Record], *, pages: Mapping[str, str], config: Record
) -> None:
    """`pages` has the relative address of each pulsar's page, where there is one."""
    networks = network_rows(rows)
    good = [row for row in networks if row["status"] == "ok"]
    if good:
        save(plot_limits(good), path.with_name("limits.png"))
    raised: dict[str, dict[str, None]] = {}
    for row in rows:
        for flag in row.get("flags", "").split():
            raised.setdefault(row["pulsar"], {})[flag] = None
    candidates = [row for row in good if row["p_value_corrected"] < CANDIDATE_BELOW]
    render(
        "index.html",
        path,
        rows=rows,
        networks={row["pulsar"]: row["detectors"] for row in networks},
        good=good,
        candidates=sorted(candidates, key=lambda row: -row["two_f"]),
        threshold=CANDIDATE_BELOW,
        flagged=raised,
        failed=[row for row in networks if row["status"] != "ok"],
        warned=[row for row in good if row["warnings"]],
        pages=pages,
        settings=yaml.safe_dump(config, sort_keys=False, allow_unicode=True),
        versions=_versions(),
    )
