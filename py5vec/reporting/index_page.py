"""The report's front page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path

import yaml

from py5vec import __version__
from py5vec.reporting.html import render
from py5vec.searches import flags
from py5vec.searches.population.table import TABLE as POPULATION
from py5vec.searches.result import Table, network_rows
from py5vec.storage import Record

CANDIDATE_BELOW = 0.01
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


@dataclass(frozen=True)
class Section:
    """One search's part of the page. `templates/sections/NAME.html` lays it out, if it exists.

    `tables` are the search's, each with its rows, and the main one first. `pages` has the
    relative address of each pulsar's page, where there is one.
    """

    name: str
    title: str
    tables: Sequence[tuple[Table, Sequence[Record]]]
    pages: Mapping[str, str]
    is_of_sources: bool = False

    @cached_property
    def networks(self) -> list[Record]:
        return network_rows(self.tables[0][1])

    @cached_property
    def good(self) -> list[Record]:
        return [row for row in self.networks if row["status"] == "ok"]

    @cached_property
    def flags(self) -> dict[str, list[str]]:
        """Those raised in any of a pulsar's rows."""
        cells: dict[str, str] = {}
        for row in self.tables[0][1]:
            cells[row["pulsar"]] = flags.joined(cells.get(row["pulsar"], ""), row.get("flags", ""))
        return {pulsar: cell.split() for pulsar, cell in cells.items() if cell}


def _of_note(rows: Sequence[Record]) -> list[str]:
    """In the population's rows."""
    raised = flags.joined(*(row["flags"] for row in rows)).split()
    found = {row["p_value"] for row in rows if row["status"] == "ok"}
    heard = [f"together the pulsars have p = {p:.2g}" for p in found if p < CANDIDATE_BELOW]
    return heard + [flags.FLAGS[flag] for flag in raised]


def write_index(
    path: Path,
    sections: Sequence[Section],
    *,
    config: Record,
    population: Record | None = None,
    figures: Record | None = None,
) -> None:
    good = [(section, row) for section in sections for row in section.good]
    candidates = [pair for pair in good if pair[1].get("p_value_corrected", 1) < CANDIDATE_BELOW]
    candidates.sort(key=lambda pair: (pair[1]["p_value"], -pair[1].get("two_f", 0)))
    failed = [(s, row) for s in sections for row in s.networks if row["status"] == "failed"]
    render(
        "index.html",
        path,
        sections=sections,
        pulsars=len({row["pulsar"] for s in sections if not s.is_of_sources for row in s.networks}),
        analysed=len({row["pulsar"] for s, row in good if not s.is_of_sources}),
        candidates=[(s, row) for s, row in candidates if row["pulsar"] not in s.flags],
        doubtful=[(s, row) for s, row in candidates if row["pulsar"] in s.flags],
        threshold=CANDIDATE_BELOW,
        flagged=[(s, pulsar, raised) for s in sections for pulsar, raised in s.flags.items()],
        failed=failed,
        warned={(s.name, row["pulsar"]): (s, row) for s, row in good if row["warnings"]}.values(),
        settings=yaml.safe_dump(config, sort_keys=False, allow_unicode=True),
        population=population,
        captions=figures["figures"] if figures else {},
        together=_of_note(population["rows"] if population else []),
        population_table=POPULATION,
        versions=_versions(),
    )
