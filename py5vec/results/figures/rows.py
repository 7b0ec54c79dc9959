"""The figure of a result that has only its rows."""

from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.results.figures.style import THEORY, notice
from py5vec.results.layout import Rows

_MOST_PANELS = 4
_PANEL_WIDTH = 2.4  # inches


def plot_rows(rows: Rows) -> Figure:
    """A panel for each of the first few numbers that its table shows."""
    layout = rows.layout
    columns = [
        column
        for column in (layout.shown or layout.columns).values()
        if any(isinstance(row.get(column.name), float | int) for row in rows)
    ][:_MOST_PANELS]
    if not columns:
        return notice("This result has no numbers to draw.")
    figure = new_figure(_PANEL_WIDTH * len(columns), 2.6)
    (axes,) = figure.subplots(1, len(columns), squeeze=False)
    names = [str(row.get("detectors") or number) for number, row in enumerate(rows)]
    for axis, column in zip(axes, columns, strict=True):
        axis.plot([row.get(column.name) for row in rows], "o", color=THEORY)
        axis.set_xticks(range(len(rows)), names)
        axis.set_ylabel(column.heading)
    return figure
