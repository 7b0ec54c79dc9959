"""Sources' upper limits against frequency, at the size of one column of a journal."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatterSciNotation, MaxNLocator

from py5vec.figure import new_figure
from py5vec.results.figures import style
from py5vec.results.figures.sources import INDIRECT, WIDE, range_of_frequency
from py5vec.storage import Record

QUANTITIES = {
    "h0_ul95": r"Strain $h_0^{95\%}$",
    "h0_ul90": r"Strain $h_0^{90\%}$",
    "ellipticity_ul95": r"Ellipticity $\varepsilon^{95\%}$",
    "r_mode_amplitude_ul95": r"r-mode amplitude $\alpha^{95\%}$",
}
_FONT = {"font.size": style.SMALLEST_FONT + 1}
_COLOURS = ("#1f5fa8", "#e67e00", "#1b9e77", "#8e44ad", "#8c6d31", "#17a2b8", "#d6559d", "#7a9a01")
_OF_PUBLISHED = (("0.55", "o"), ("0.1", "s"), ("0.72", "^"), ("0.35", "D"))  # grey, and a marker
_MANY = 200  # bands or points, which are then drawn as dots
_HEIGHT, _LEGEND_LINE = 2.5, 0.16  # inches
_HALF_A_LEGEND, _WHOLE_LEGEND = 20, 46  # characters that fit
_ROOM = 1.25  # the factor that is left free above and below

_Legend = dict[str, Line2D]


@dataclass(frozen=True)
class SourceLimits:
    """A source's `row` and the rows of its `bands`, in its own analysis or in a `variant`."""

    row: Record
    bands: Sequence[Record]
    variant: str = ""

    def values(self, column: str) -> np.ndarray:
        """NaN where a band has none."""
        return np.array([band.get(column) for band in self.bands], float)

    def label(self, among: Sequence["SourceLimits"]) -> str:
        """With what tells it from its source's other analyses."""
        name = str(self.row["source"])
        if not self.variant and not any(one.row["source"] == name for one in among if one.variant):
            return name
        age, distance = self.row.get("age_years"), self.row.get("distance_kpc")
        facts = [self.variant, age and f"{age:g} yr", distance and f"{distance:g} kpc"]
        return ", ".join(filter(None, [name, *facts]))


def plot_for_print(
    analyses: Sequence[SourceLimits], column: str, published: Mapping[str, Record]
) -> Figure:
    """`column` is one of `QUANTITIES`. The `published` limits are drawn only beside those on h0."""
    shown = [one for one in analyses if np.isfinite(one.values(column)).any()]
    if not shown:
        return style.notice("No source has this limit.")
    low = min(one.row["f_low"] for one in shown)
    high = max(one.row["f_high"] for one in shown)
    with matplotlib.rc_context(_FONT):
        figure = new_figure(style.COLUMN_WIDTH, _HEIGHT)
        axis = figure.subplots()
        ours, marks = _draw_analyses(axis, shown, column)
        others: _Legend = {}
        if column.startswith("h0"):
            low, high = _reaching_all(low, high, published)
            others = _draw_published(axis, published, low, high)
        range_of_frequency(axis, low, high)
        if high <= WIDE * low:
            axis.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        _scale_of_limits(axis, QUANTITIES[column])
        _add_legend(figure, ours | others | marks)
        figure.draw_without_rendering()  # which makes its ticks, while the font is set
    return style.marked(figure, [one.row for one in shown])


def _draw_analyses(
    axis: Axes, analyses: Sequence[SourceLimits], column: str
) -> tuple[_Legend, _Legend]:
    """The legend's entries for them, and for the kinds of mark."""
    ours: _Legend = {}
    marks: _Legend = {}
    for number, (one, colour) in enumerate(zip(analyses, cycle(_COLOURS), strict=False)):
        indirect = _draw_indirect_limits(axis, one, column, colour)
        marks |= {label: Line2D([], [], color="0.2", lw=0.9, ls=ls) for label, ls in indirect}
        if not any(_is_the_same(one, other, column) for other in analyses[:number]):
            marks |= _draw_bands(axis, one, column, colour)
            ours[one.label(analyses)] = Line2D([], [], color=colour, lw=2)
        elif indirect:  # a variant with its source's limits on h0 adds only that line
            ours[one.label(analyses)] = Line2D([], [], color=colour, lw=0.9, ls=indirect[0][1])
    return ours, marks


def _is_the_same(one: SourceLimits, other: SourceLimits, column: str) -> bool:
    return np.array_equal(one.values(column), other.values(column), equal_nan=True)


def _draw_bands(axis: Axes, one: SourceLimits, column: str, colour: str) -> _Legend:
    low, high, limits = (one.values(name) for name in ("f_low", "f_high", column))
    middles, has_limit = (low + high) / 2, np.isfinite(limits)
    is_clean = one.values("clean_fraction") == 1
    # Each has a dot, since a band may be far narrower than the figure can show.
    dot: dict[str, Any] = {"ms": 1.5 if len(limits) > _MANY else 6, "mew": 0, "clip_on": False}
    axis.plot(middles[is_clean], limits[is_clean], ".", color=colour, in_layout=False, **dot)
    if len(limits) <= _MANY:
        axis.hlines(limits[is_clean], low[is_clean], high[is_clean], color=colour, lw=2)
    cross = {"ms": 1.8, "mew": 0.25} if len(limits) > _MANY else {"ms": 4, "mew": 0.7}
    has_candidate = one.values("signals") + one.values("unexplained") > 0
    kinds: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "disturbed band": (~is_clean, {"marker": "x", **cross}),
        "band with a candidate": (has_candidate, {"marker": "*", "ms": 8, "mfc": "w", "mew": 0.8}),
    }
    marks = {}
    for label, (is_so, look) in kinds.items():
        if (chosen := is_so & has_limit).any():
            axis.plot(middles[chosen], limits[chosen], ls="", color=colour, **look)
            look.update(ms=5, mew=0.7)  # so that it can be read in the legend
            marks[label] = Line2D([], [], ls="", color="0.2", **look)
    return marks


def _draw_indirect_limits(
    axis: Axes, one: SourceLimits, column: str, colour: str
) -> list[tuple[str, str]]:
    """The label and the dashes of each that it has. The ratios are those of the limit at 95%."""
    at_95 = one.values("h0_ul95" if column.startswith("h0") else column)
    drawn = []
    for (ratio, (label, _)), dashes in zip(INDIRECT.items(), ("--", "-."), strict=True):
        values = at_95 / one.values(ratio)
        if (known := np.isfinite(values)).any():
            edges = [*one.values("f_low")[known], one.values("f_high")[known][-1]]
            steps = [*values[known], values[known][-1]]
            axis.step(edges, steps, where="post", color=colour, lw=0.9, ls=dashes)
            drawn.append((label.removeprefix("$h_0$ "), dashes))
    return drawn


def _reaching_all(low: float, high: float, published: Mapping[str, Record]) -> tuple[float, float]:
    """Our range, widened to take in any published one that lies wholly outside it."""
    ends = [(min(one["frequency"]), max(one["frequency"])) for one in published.values()]
    outside = [end for pair in ends if max(pair) < low or min(pair) > high for end in pair]
    return min([low, *outside]), max([high, *outside])


def _draw_published(
    axis: Axes, published: Mapping[str, Record], low: float, high: float
) -> _Legend:
    """Beneath ours. One point beyond each end is kept, so a coarse curve crosses the figure."""
    legend = {}
    for (label, one), (grey, marker) in zip(published.items(), cycle(_OF_PUBLISHED), strict=False):
        frequency, h0 = np.asarray(one["frequency"]), np.asarray(one["h0"])
        first, end = np.searchsorted(frequency, [low, high])
        seen = slice(max(0, first - 1), end + 1)
        look: dict[str, Any] = {"color": grey, "marker": marker, "ms": 2.5, "mew": 0, "lw": 0.6}
        if end - first > _MANY:
            look["ls"] = ""
        legend[label] = Line2D([], [], **look)
        look["ms"] = 1 if end - first > _MANY else look["ms"]
        axis.plot(frequency[seen], h0[seen], zorder=1, **look)
    return legend


def _scale_of_limits(axis: Axes, quantity: str) -> None:
    """Logarithmic. Where it holds too few powers of ten to be read, other ticks have numbers."""
    least, most = axis.dataLim.intervaly
    axis.set(yscale="log", ylim=(least / _ROOM, most * _ROOM), ylabel=quantity)
    axis.yaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(1.5, 0.5)))
    axis.grid(alpha=0.25)


def _add_legend(figure: Figure, entries: _Legend) -> None:
    """Above the axes, which keep their size however many entries there are."""
    columns = 2 if max(map(len, entries)) <= _HALF_A_LEGEND + 1 else 1
    labels = [textwrap.fill(label, _WHOLE_LEGEND).replace("$", r"\$") for label in entries]
    lines = -(-sum(1 + label.count("\n") for label in labels) // columns)
    figure.set_figheight(_HEIGHT + _LEGEND_LINE * lines)
    figure.legend(
        list(entries.values()),
        labels,
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        columnspacing=1,
        handletextpad=0.5,
        labelspacing=0.3,
    )
