"""A table's layout: its columns in order, and which of them each output shows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from py5vec.results.column import TEXT, Column
from py5vec.results.columns.detection import OWN_TWO_F
from py5vec.results.columns.shared import SHARED
from py5vec.storage import Record

if TYPE_CHECKING:
    import pandas as pd

# The workflow adds these to a search's rows: reviewed flags, and absent optional data.
REVIEW_COLUMNS = ("accepted", "absent")
HARDWARE_COLUMNS = ("hardware_injection", "hardware_h0")  # and these, where a row is one
_OWN_TWO_F = re.compile(r"two_f_[A-Z]\w")
# Some columns' names. A mapping gives each a heading and a format too.
Selection = Sequence[str] | Mapping[str, tuple[str, str]]


class Layout:
    """The layout of results/NAME.csv, and of its other forms.

    Parameters
    ----------
    name : str
        That of its files.
    columns : sequence of str
        Their names, in order. The first names what a row is of.
    shown, latex : sequence of str, or dict
        The columns of the report's pages, and of results/NAME.tex. A dictionary gives each a
        heading and a format, in place of a declaration among `own`.
    printed : sequence of str
        The columns of the terminal. By default they are all that are `shown`.
    own : iterable of Column
        The declarations of the columns that `results/columns/` lacks, or that differ here.
    title : str
        Its heading on a page.
    row_for : str
        What it has a row for, in the manual's words.
    headline : dict
        For each column that it gives results/paper.csv, the name of its own.
    latex_groups : dict
        The first of each set of columns that are printed together, and the set's title.
    variants : sequence of str
        Each has a line in LaTeX, of the columns that have its name in front.
    """

    def __init__(
        self,
        name: str,
        columns: Iterable[str],
        shown: Selection = (),
        latex: Selection = (),
        printed: Sequence[str] = (),
        *,
        own: Iterable[Column] = (),
        title: str = "",
        row_for: str = "",
        headline: Mapping[str, str] | None = None,
        latex_groups: Mapping[str, str] | None = None,
        variants: Sequence[str] = (),
    ) -> None:
        self.name = name
        self.title = title or name.replace("_", " ").capitalize()
        self.row_for = row_for
        self.own = {column.name: column for column in own}
        self.columns = {key: self.column(key) for key in columns}
        self.shown = self._selected(shown)
        self.latex = self._selected(latex)
        self.printed = {key: self.shown.get(key) or self.column(key) for key in printed or shown}
        self.headline = headline or {}
        self.latex_groups = latex_groups or {}
        self.variants = variants

    def __repr__(self) -> str:
        return f"<Table {self.name}, of {len(self.columns)} columns>"

    @property
    def subject(self) -> str:
        """The column that names what a row is of, such as pulsar or source."""
        return next(iter(self.columns))

    def column(self, name: str) -> Column:
        """Its declaration. One that has none is shown as it stands."""
        if _OWN_TWO_F.fullmatch(name):
            return replace(OWN_TWO_F, name=name)
        return self.own.get(name) or SHARED.get(name) or Column(name, TEXT, "")

    def _selected(self, selection: Selection) -> dict[str, Column]:
        if not isinstance(selection, Mapping):
            return {name: self.column(name) for name in selection}
        return {
            name: Column(name, form, self.column(name).meaning, label=heading, symbol=heading)
            for name, (heading, form) in selection.items()
        }

    def columns_of(self, rows: Iterable[Record]) -> list[str]:
        """Its own; then those of the workflow's, and of the detectors' own 2F, that any row has."""
        keys = {key for row in rows for key in row} - set(self.columns)
        added = [column for column in (*REVIEW_COLUMNS, *HARDWARE_COLUMNS) if column in keys]
        return [*self.columns, *added, *sorted(filter(_OWN_TWO_F.fullmatch, keys))]


class Rows(tuple[Record, ...]):
    """A tuple of rows that knows its `layout`."""

    layout: Layout

    def __new__(cls, rows: Iterable[Record], layout: Layout) -> "Rows":
        new = super().__new__(cls, rows)
        new.layout = layout
        return new

    def __repr__(self) -> str:
        """A search may have thousands, of a hundred columns each."""
        count, columns = len(self), len(self.layout.columns)
        return f"<{self.layout.title}: {count:,} rows of {columns} columns. See .table>"

    def __str__(self) -> str:
        """`print` gives them whole."""
        return str(tuple(self))

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self), self.layout

    @property
    def table(self) -> "pd.DataFrame":
        """With NaN for a number that does not apply. Its `attrs` have the columns' `units`."""
        import pandas as pd

        names = list(dict.fromkeys([*self.layout.columns, *(key for row in self for key in row)]))
        columns = [self.layout.column(name) for name in names]
        frame = pd.DataFrame(list(self), columns=names)
        for column in columns:
            if column.form != TEXT and frame[column.name].isna().all():
                frame[column.name] = frame[column.name].astype(float)
        frame.attrs["units"] = {column.name: column.unit for column in columns if column.unit}
        return frame
