"""One search's rows, in the main analysis or in a variant, as the report takes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from py5vec.model import unreal
from py5vec.searches.result import Table, network_rows
from py5vec.storage import Record

SURVIVORS = "survivors"  # the folder of their pages, beside that of a source or a batch


def page_name(subject: str, variant: str) -> str:
    """Of a page or a figure that lies beside the front page, without its ending."""
    return f"{subject}@{variant}" if variant else subject


def survivors_page(beside: Path, row: Record) -> Path:
    """That of a signal or an unexplained candidate, `beside` the page of its source or batch."""
    return beside.parent / SURVIVORS / f"{Path(row['files']).name}.html"


@dataclass(frozen=True)
class Section:
    """`templates/sections/NAME.html` lays out its page, if it exists.

    `tables` are the search's, each with its rows, and the main one first. `pages` has the
    relative address of each pulsar's page of this search, where there is one. `folder` is that of
    the tables' files, below results/. `figures` are the names of any that the search draws.
    """

    name: str
    title: str
    tables: Sequence[tuple[Table, Sequence[Record]]]
    pages: Mapping[str, str]
    is_of_sources: bool = False
    variant: str = ""
    folder: str = ""
    figures: Sequence[str] = ()

    @cached_property
    def caution(self) -> str:
        return unreal.caution(self.rows) if self.variant else ""

    @property
    def label(self) -> str:
        return f"{self.name} of {self.variant}{self.caution}" if self.variant else self.name

    @property
    def heading(self) -> str:
        return f"{self.title}, variant {self.variant}{self.caution}" if self.variant else self.title

    @property
    def address(self) -> str:
        return f"{page_name(self.name, self.variant)}.html"

    @property
    def table(self) -> Table:
        return self.tables[0][0]

    @property
    def rows(self) -> Sequence[Record]:
        return self.tables[0][1]

    @cached_property
    def rows_among_others(self) -> Sequence[Record]:
        """For a page of several analyses, where a variant's warning must say whose it is."""
        return [
            row | {"warnings": unreal.said_of(self.variant, row.get("warnings") or "")}
            for row in self.rows
        ]

    def page_of(self, row: Record) -> str | None:
        """The address of a row's page: an outlier's own, if it has one, or else its pulsar's."""
        page = self.pages.get(row["pulsar"])
        if page and "outlier" in row and "files" in row:
            return str(survivors_page(Path(page), row))
        return page

    @cached_property
    def networks(self) -> list[Record]:
        return network_rows(self.rows)

    @cached_property
    def good(self) -> list[Record]:
        return [row for row in self.networks if row["status"] == "ok"]


def main_rows(sections: Sequence[Section]) -> list[Record]:
    """Those of the main analysis, which alone speak for a whole page."""
    return [row for section in sections if not section.variant for row in section.rows]
