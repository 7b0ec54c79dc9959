"""A result in a few lines of text, and as HTML for a notebook."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from textwrap import shorten

from py5vec.candidates.verdict import SIGNAL, UNEXPLAINED
from py5vec.results.alignment import aligned
from py5vec.results.column import Column
from py5vec.results.layout import Rows
from py5vec.storage import Record

# So many are taken in at a glance. The result's attributes have the rest.
_MOST_ROWS = 8
_MOST_FURTHER_ROWS = 3  # in text, of each further table
_MOST_WARNINGS = 3
_LONGEST_REMARK = 240  # characters
_HINT = "More: .table, .plot(), .save(path)"
_ON_ONE_LINE = 'style="white-space: nowrap"'  # or a number would break at its exponent's sign
_LINK = re.compile(r"\[([^]]*)\]\([^)]*\)")


@dataclass(frozen=True)
class Outline:
    """What a result shows. `further` are its other tables, by the names of their attributes.
    `flags` has the meaning of each that is raised."""

    rows: Rows
    further: Mapping[str, Rows]
    flags: Mapping[str, str]
    warnings: Sequence[str]

    @property
    def title(self) -> str:
        layout = self.rows.layout
        if not self.rows or layout.subject in layout.shown:
            return layout.title
        return f"{layout.title}: {self.rows[-1][layout.subject]}"

    @property
    def remarks(self) -> list[str]:
        """Whatever keeps its numbers from being taken as they stand."""
        unfinished = [row for row in self.rows if row.get("status", "ok") != "ok"]
        said = list(dict.fromkeys(f"{row['status']}: {row['reason']}" for row in unfinished))
        whys = [f"{row.get('verdict')}: {row['why']}" for row in self.rows if row.get("why")]
        said += whys[:_MOST_WARNINGS]
        injections = dict.fromkeys(row.get("hardware_injection") for row in self.rows)
        said += [f"hardware injection {name}: it is no discovery" for name in injections if name]
        said += [f"flagged {flag}: {meaning}" for flag, meaning in self.flags.items()]
        said += [f"warning: {text}" for text in self.warnings[:_MOST_WARNINGS]]
        if len(self.warnings) > _MOST_WARNINGS:
            said.append(f"{len(self.warnings) - _MOST_WARNINGS} more warnings are in .warnings")
        return [shorten(text, _LONGEST_REMARK, placeholder=" …") for text in said]

    def text(self) -> str:
        lines = [self.title, _as_text(self.rows, "rows", _MOST_ROWS)]
        for name, rows in self.further.items():
            lines += [f"{rows.layout.title}:", _as_text(rows, name, _MOST_FURTHER_ROWS)]
        return "\n".join(filter(None, [*lines, *self.remarks, _HINT]))

    def html(self) -> str:
        parts = [f"<p><b>{escape(self.title)}</b></p>", _as_html(self.rows, "rows")]
        for name, rows in self.further.items():
            parts += [f"<p>{escape(rows.layout.title)}</p>", _as_html(rows, name)]
        if self.remarks:
            items = "".join(f"<li>{escape(text)}</li>" for text in self.remarks)
            parts.append(f'<ul style="border-left: 4px solid #e67e00">{items}</ul>')
        parts.append(f"<p><small>{escape(_HINT)}</small></p>")
        return f"<div>{''.join(parts)}</div>"


def _chosen(rows: Rows, most: int) -> list[Record]:
    """If there are too many, the signals and then the unexplained candidates are among them."""
    if len(rows) <= most:
        return list(rows)
    ranks = {SIGNAL: 0, UNEXPLAINED: 1}

    def rank(row: Record) -> int:
        verdict = None if row.get("hardware_injection") else row.get("verdict")
        return ranks.get(verdict or "", len(ranks))

    return sorted(rows, key=rank)[:most]


def _columns(rows: Rows, wanted: Mapping[str, Column], name: str) -> list[Column]:
    """Those that are `wanted`, with any verdict and flags, less those that are empty throughout."""
    layout = rows.layout
    first = ["detectors"] if name == "rows" else []
    last = ["verdict", "hardware_injection", "flags"]
    names = dict.fromkeys([*first, *(wanted or layout.columns), *last])
    filled = [key for key in names if any(row.get(key) not in (None, "") for row in rows)]
    return [wanted.get(key) or layout.column(key) for key in filled]


def _left_out(rows: Rows, name: str, most: int) -> str:
    return f"and {len(rows) - most} more in .{name}" if len(rows) > most else ""


def _as_text(rows: Rows, name: str, most: int) -> str:
    columns = _columns(rows, rows.layout.printed, name)
    cells = [[one.text(row.get(one.name)) for one in columns] for row in _chosen(rows, most)]
    table = aligned([[one.name for one in columns], *cells])
    return (table + _left_out(rows, name, most)).rstrip()


def _as_html(rows: Rows, name: str) -> str:
    """A lone row of the main table is set upright. A heading's tooltip has its meaning."""
    columns = _columns(rows, rows.layout.shown, name)
    headings = [_heading(column) for column in columns]
    cells = [
        [f"<td {_ON_ONE_LINE}>{escape(one.text(row.get(one.name)))}</td>" for one in columns]
        for row in _chosen(rows, _MOST_ROWS)
    ]
    lines = [headings, *cells]
    if len(cells) == 1 and name == "rows":
        lines = [list(pair) for pair in zip(*lines, strict=True)]
    body = "".join(f"<tr>{''.join(line)}</tr>" for line in lines)
    caption = _left_out(rows, name, _MOST_ROWS)
    return f"<table>{body}</table>" + (f"<p><small>{caption}</small></p>" if caption else "")


def _heading(column: Column) -> str:
    meaning = _LINK.sub(r"\1", column.meaning).replace("`", "").replace("**", "")
    return f'<th title="{escape(f"{column.name}: {meaning}")}">{escape(column.heading)}</th>'
