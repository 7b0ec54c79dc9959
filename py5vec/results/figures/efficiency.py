"""The share of injected signals that each search recovers, round its limits."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from py5vec.figure import new_figure
from py5vec.inference.injections import CONFIDENCE
from py5vec.results.figures import style
from py5vec.storage import Record

_MOST_NAMED = 6  # curves in a panel. More are drawn thin, without names or bars
_ACROSS = 3  # panels
_CONTRADICTED = "#c62828"


def plot_efficiency(rows: Sequence[Record]) -> Figure:
    """From the rows of injections.csv, with a panel for each search."""
    searches = list(dict.fromkeys(row["search"] for row in rows))
    if not searches:
        return style.notice("No limit was tested by injections.")
    across, down = min(len(searches), _ACROSS), -(-len(searches) // _ACROSS)
    figure = new_figure(style.PAGE_WIDTH if across > 1 else style.COLUMN_WIDTH, 2.7 * down)
    for number, search in enumerate(searches, start=1):
        axis = figure.add_subplot(down, across, number)
        _draw(axis, [row for row in rows if row["search"] == search])
        axis.set_title(search.replace("_", " "), fontsize="medium")
    figure.supxlabel("Amplitude / upper limit", fontsize="medium")
    figure.supylabel("Share recovered", fontsize="medium")
    return figure


def _draw(axis: Axes, rows: Sequence[Record]) -> None:
    by_limit = groupby(rows, key=lambda row: (row["pulsar"], row["limit"], row["part"]))
    curves = [list(own) for _, own in by_limit]
    for curve in curves:
        first = curve[0]
        factors = [row["h0"] / row["h0_ul95"] for row in curve]
        columns = ("share_lo90", "share", "share_hi90")
        low, share, high = np.array([[row[name] for name in columns] for row in curve]).T
        is_contradicted = first["verdict"].startswith("too")
        if len(curves) > _MOST_NAMED:
            colour = _CONTRADICTED if is_contradicted else "0.6"
            axis.plot(factors, share, color=colour, linewidth=0.6, zorder=2 + is_contradicted)
            continue
        label = first["pulsar"]
        if first["limit"] != "h0_ul95":
            label += " " + first["limit"].removesuffix("_ul95").removeprefix("h_")
        if is_contradicted:
            label += f" ({first['verdict']})"
        bars = [share - low, high - share]
        axis.errorbar(factors, share, bars, marker=".", linewidth=1, elinewidth=0.6, label=label)
    if len(curves) <= _MOST_NAMED:
        axis.legend(loc="lower right", fontsize=style.SMALLEST_FONT, frameon=False)
    axis.axhline(CONFIDENCE, color="0.4", linestyle="--", linewidth=0.7)
    axis.axvline(1, color="0.4", linestyle="--", linewidth=0.7)
    axis.set(xscale="log", ylim=(0, 1.03))
    axis.set_xticks([0.2, 0.5, 1, 1.5], ["0.2", "0.5", "1", "1.5"])
    axis.xaxis.set_minor_locator(NullLocator())
