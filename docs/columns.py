"""Write the manual's list of columns again, from their declarations:  python docs/columns.py"""

from collections.abc import Iterable
from pathlib import Path

from py5vec.campaign.steps import registry
from py5vec.reporting import recovery
from py5vec.reporting.paper import SearchRows, paper_table
from py5vec.results.column import Column
from py5vec.results.columns.shared import TOPICS
from py5vec.searches.population import table as population
from py5vec.searches.result import Table
from py5vec.simulation.efficiency import curve
from py5vec.simulation.forecast import TABLE as FORECAST

PAGE = Path(__file__).with_suffix(".md")
OPENING = """\
<!-- `python docs/columns.py` writes this page. Change a column where the code declares it. -->
# Columns

This page explains every column of [the tables](outputs.md#tables-of-results). The
[shared columns](#shared-columns) come first. Then [each table](#each-table) lists its columns in
order, and explains those that are its own or that mean something narrower there.

Strains are dimensionless. A time in GPS is in seconds. Upper limits are at 95%. The star's
ellipticity, quadrupole and spin-down limits need a distance, and assume a moment of inertia of
1e38 kg m².

A cell is empty if its value does not apply. Text that a spreadsheet would take for a formula is
preceded by `'`. A number has ten digits, but a template's parameters have every digit. `accepted`,
`absent` and the detectors' own 2F follow a table's other columns, if any row has them.
"""


def all_tables() -> list[Table]:
    searches = registry.searches()
    parts = [
        SearchRows(name, "", one.tables[0], []) for name, one in searches.items() if not one.sources
    ]
    paper, _ = paper_table(parts, always=searches["targeted"].tables[0])
    own = [table for search in searches.values() for table in search.tables]
    further = [population.TABLE, population.PULSARS, curve.TABLE, recovery.TABLE, FORECAST]
    return [*own, paper, *further]


def listed(columns: Iterable[Column]) -> str:
    rows = [f"| `{one.name}` | {one.unit} | {one.meaning} |\n" for one in columns]
    return "".join(["| Column | Unit | Meaning |\n| --- | --- | --- |\n", *rows])


def text() -> str:
    paragraphs = [OPENING, "## Shared columns\n"]
    for topic, columns in TOPICS.items():
        paragraphs += [f"### {topic}\n", listed(columns)]
    paragraphs.append("## Each table\n")
    for table in all_tables():
        names = ", ".join(f"`{name}`" for name in table.columns)
        paragraphs += [f"### {table.name}.csv\n", f"It has a row for {table.row_for}.\n"]
        paragraphs.append(f"Its columns are {names}.\n")
        if own := [column for name, column in table.own.items() if name in table.columns]:
            paragraphs.append(listed(own))
    return "\n".join(paragraphs)


if __name__ == "__main__":
    PAGE.write_text(text())
