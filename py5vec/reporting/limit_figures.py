"""Figures of all the pulsars' upper limits, at the size at which a journal prints them.

They are drawn from rows of the targeted search's table. A variant's has its name under `variant`.
"""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from py5vec.errors import require_kind
from py5vec.figure import new_figure
from py5vec.reporting.labels import Label, add_labels
from py5vec.results.figures import style
from py5vec.searches import flags

Row = Mapping[str, Any]

_ALL_NAMED = 15  # pulsars. The names of more do not fit in a column
_LOWEST_RATIOS_NAMED = 5  # among more than that
_CROWD = 60  # limits, above which the markers are small
_ROOM_BELOW, _ROOM_ABOVE = 4, 2.5  # factors left free beyond the markers, for names
_ALONG_CURVE = 100  # points that names keep clear of: several to the length of a name
_LEGEND_CHARACTERS = 20  # on a line, so that two entries fit side by side in a column
_MAIN = ("v", "#1f5fa8")  # a marker and its colour. The shapes differ, for print in grey
_VARIANTS = (("D", "#1b9e77"), ("s", "#8e44ad"), ("P", "#8c6d31"), ("p", "#17a2b8"), ("X", "0.1"))
_VARIANT_SIZE = 3.5  # points: it hides no large marker, and shows among small ones
_FLAGGED = "#c62828"


@dataclass(frozen=True)
class Limit:
    """One marker. `spin_down` is the spin-down limit on the same quantity, or NaN."""

    pulsar: str
    variant: str
    is_flagged: bool
    frequency: float
    value: float
    spin_down: float

    @property
    def ratio(self) -> float:
        return self.value / self.spin_down


def _number(row: Row, column: str) -> float:
    """NaN where the cell is empty."""
    return float(row.get(column) or math.nan)


def _text(row: Row, column: str) -> str:
    """pandas reads an empty cell as NaN."""
    cell = row.get(column)
    return cell if isinstance(cell, str) else ""


def _limits(rows: Sequence[Row], column: str, spin_down: Callable[[Row], float]) -> list[Limit]:
    limits = []
    for row in rows:
        limit = Limit(
            pulsar=_text(row, "pulsar"),
            variant=_text(row, "variant"),
            is_flagged=bool(flags.unreviewed(row)),
            frequency=_number(row, "f_gw"),
            value=_number(row, column),
            spin_down=spin_down(row),
        )
        if math.isfinite(limit.frequency) and math.isfinite(limit.value):
            limits.append(limit)
    return limits


def plot_limits(rows: Sequence[Row]) -> Figure:
    """Draw upper limits against frequency.

    Parameters
    ----------
    rows : DataFrame, or sequence of dict
        Rows of the table of upper limits, with its columns' names and units.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if hasattr(rows, "to_dict"):  # a DataFrame, such as a result's table
        rows = rows.to_dict("records")
    wanted = "a table, or its rows, such as a result's .table or .rows"
    require_kind("rows", rows, Sequence, wanted)
    for row in rows:
        require_kind("A row", row, Mapping, wanted)
    if any("h0_spin_down_intrinsic" in row for row in rows):
        column, legend = "h0_spin_down_intrinsic", "spin-down limit"
    else:
        column, legend = "h0_spin_down", "spin-down limit, uncorrected"
    limits = _limits(rows, "h0_ul95", lambda row: _number(row, column))
    if not limits:
        return style.notice("No pulsar has an upper limit.")
    figure = new_figure(style.PAGE_WIDTH, 4.4)
    axis = figure.subplots()
    _draw_limits(axis, limits)
    _draw_spin_down_limits(axis, limits, legend)
    _draw_sensitivity(axis, rows)
    _finish(figure, axis, limits, "Strain $h_0$", legend_columns=4)
    return figure


def plot_ellipticities(rows: Sequence[Row]) -> Figure:
    def spin_down(row: Row) -> float:
        return _number(row, "ellipticity_ul95") / _number(row, "spin_down_ratio_intrinsic")

    limits = _limits(rows, "ellipticity_ul95", spin_down)
    if not limits:
        return style.notice("No pulsar has a limit on ellipticity,\nwhich needs a distance.")
    figure = new_figure(style.COLUMN_WIDTH, 3.8)
    axis = figure.subplots()
    _draw_limits(axis, limits)
    _draw_spin_down_limits(axis, limits, "spin-down limit")
    _finish(figure, axis, limits, r"Ellipticity $\varepsilon$", legend_columns=2)
    return figure


def plot_spin_down_ratios(rows: Sequence[Row]) -> Figure:
    limits = _limits(rows, "spin_down_ratio_intrinsic", lambda _: 1.0)
    if not limits:
        return style.notice(
            "No pulsar has a spin-down ratio,\nwhich needs a distance and a spin-down."
        )
    figure = new_figure(style.COLUMN_WIDTH, 3.8)
    axis = figure.subplots()
    _draw_limits(axis, limits)
    axis.axhline(1, color="0.35", linewidth=0.8, linestyle="--", label="spin-down limit")
    _finish(figure, axis, limits, "Upper limit / spin-down limit", legend_columns=2)
    return figure


def _marker_size(limits: Sequence[Limit]) -> float:
    return 3.0 if len(limits) > _CROWD else 5.5


def _draw_limits(axis: Axes, limits: Sequence[Limit]) -> None:
    """Each variant has its own shape. A flagged limit is that shape, hollow and red."""
    variants = dict.fromkeys(limit.variant for limit in limits if limit.variant)
    looks = {"": _MAIN} | dict(zip(variants, cycle(_VARIANTS), strict=False))
    for variant, (marker, colour) in looks.items():
        own = [limit for limit in limits if limit.variant == variant]
        clean = [limit for limit in own if not limit.is_flagged]
        flagged = [limit for limit in own if limit.is_flagged]
        shape = {"marker": marker, "markersize": _marker_size(limits), "zorder": 4}
        if variant:  # it often lies on the main limit
            shape |= {"markersize": _VARIANT_SIZE, "zorder": 5}
        _draw_markers(axis, clean, variant or "95% upper limit", color=colour, **shape)
        legend = f"{variant}, flagged" if variant else "flagged"
        shape["zorder"] = 7  # never hidden in a crowd
        _draw_markers(axis, flagged, legend, color=_FLAGGED, markerfacecolor="white", **shape)


def _draw_markers(axis: Axes, limits: Sequence[Limit], legend: str, **look: Any) -> None:
    if limits:
        frequencies = [limit.frequency for limit in limits]
        values = [limit.value for limit in limits]
        legend = textwrap.fill(legend.replace("_", " "), _LEGEND_CHARACTERS)
        axis.plot(frequencies, values, linestyle="", markeredgewidth=0.7, label=legend, **look)


def _draw_spin_down_limits(axis: Axes, limits: Sequence[Limit], legend: str) -> None:
    known = [limit for limit in limits if math.isfinite(limit.spin_down)]
    if not known:
        return
    frequencies = [limit.frequency for limit in known]
    spin_downs = [limit.spin_down for limit in known]
    size = 0.8 * _marker_size(limits)
    axis.plot(frequencies, spin_downs, "o", color="0.5", ms=size, mfc="none", mew=0.6, label=legend)
    if len(limits) <= _CROWD:  # in a crowd the lines would merge
        values = [limit.value for limit in known]
        axis.vlines(frequencies, values, spin_downs, color="0.8", linewidth=0.6, zorder=1)


def _draw_sensitivity(axis: Axes, rows: Sequence[Row]) -> None:
    """The noise is measured only at the pulsars' frequencies. Straight lines join those."""
    main = [row for row in rows if not _text(row, "variant")]
    expected = _limits(main, "h0_expected", lambda _: math.nan)
    if not expected:
        return
    expected.sort(key=lambda limit: limit.frequency)
    axis.plot(
        [limit.frequency for limit in expected],
        [limit.value for limit in expected],
        color=style.INJECTED,
        linewidth=1,
        marker="." if len(expected) <= _CROWD else "",
        zorder=6 if len(expected) > _CROWD else 3,
        label="expected from the noise",
    )


def _notable(limits: Sequence[Limit]) -> list[Limit]:
    """Those to name: all of a few, or else the lowest and those furthest below spin-down."""
    by_pulsar: dict[str, Limit] = {}
    for limit in sorted(limits, key=lambda limit: bool(limit.variant)):  # the main one, if any
        if limit.pulsar:
            by_pulsar.setdefault(limit.pulsar, limit)
    if len(by_pulsar) <= _ALL_NAMED:
        return list(by_pulsar.values())
    clean = [limit for limit in by_pulsar.values() if not limit.is_flagged]
    lowest = sorted(clean, key=lambda limit: limit.value)[:1]
    beaten = sorted((limit for limit in clean if limit.ratio < 1), key=lambda limit: limit.ratio)
    return list(dict.fromkeys([*lowest, *beaten[:_LOWEST_RATIOS_NAMED]]))


def _finish(
    figure: Figure, axis: Axes, limits: Sequence[Limit], quantity: str, *, legend_columns: int
) -> None:
    """The scales, the legend and the pulsars' names."""
    axis.set(yscale="log", ylabel=quantity)
    axis.set_ylim(_with_room(*axis.get_ylim()))
    axis.yaxis.set_minor_formatter(NullFormatter())
    style.frequency_axis(axis, np.array([limit.frequency for limit in limits]))
    figure.legend(
        loc="outside upper center",
        ncols=legend_columns,
        frameon=False,
        fontsize=style.SMALLEST_FONT + 1,
        columnspacing=1,
        handletextpad=0.4,
    )
    markers = np.array([(limit.frequency, limit.value) for limit in limits])
    labels = [Label(limit.pulsar, limit.frequency, limit.value) for limit in _notable(limits)]
    add_labels(axis, labels, markers=markers, background=_points_drawn(axis))


def _with_room(low: float, high: float) -> tuple[float, float]:
    """Only powers of ten have a number, so the scale must hold two of them to be read."""
    low /= _ROOM_BELOW
    high *= _ROOM_ABOVE
    if math.floor(math.log10(high)) > math.ceil(math.log10(low)):
        return low, high
    return 10.0 ** math.floor(math.log10(low)), 10.0 ** math.ceil(math.log10(high))


def _points_drawn(axis: Axes) -> np.ndarray:
    """Every marker, and points all along the curve of sensitivity."""
    points = []
    for line in axis.lines:
        own = np.asarray(line.get_xydata())
        if line.get_linestyle() == "-":
            frequencies = np.geomspace(own[0, 0], own[-1, 0], _ALONG_CURVE)
            values = np.exp(np.interp(np.log(frequencies), *np.log(own).T))
            points += [own, np.column_stack([frequencies, values])]
        elif line.get_linestyle() == "None":
            points.append(own)
    return np.vstack(points)


def captions(rows: Sequence[Row]) -> dict[str, str]:
    """Of those of the `FIGURES` that have something to show."""
    found = {}
    for name, figure in FIGURES.items():
        limits = _limits(rows, figure.column, lambda _: math.nan)
        if not limits:
            continue
        sentences = [figure.caption]
        if any(limit.variant for limit in limits):
            sentences.append("Each variant of the analysis has its own shape.")
        if any(limit.is_flagged for limit in limits):
            sentences.append("Hollow red markers have a flag that has not been accepted.")
        if len({limit.pulsar for limit in limits}) > _ALL_NAMED:
            sentences.append(
                f"Of the unflagged limits, the lowest is named, and up to {_LOWEST_RATIOS_NAMED} "
                "that are furthest below their spin-down limits."
            )
        found[name] = " ".join(sentences)
    return found


@dataclass(frozen=True)
class SummaryFigure:
    """It has something to show if any row has a value in `column`."""

    draw: Callable[[Sequence[Row]], Figure]
    column: str
    caption: str


FIGURES = {
    "limits": SummaryFigure(
        plot_limits,
        "h0_ul95",
        "The 95% upper limit on each pulsar's strain, with its intrinsic spin-down limit where "
        "that is known. The curve is the limit expected from the noise measured at each pulsar's "
        "frequency, 10.8 √(S / T), averaged over sky and orientation. Between pulsars it is only "
        "a straight line: no noise was measured there, and it shows no instrumental lines. It "
        "also jumps where pulsars have different detectors or amounts of data.",
    ),
    "ellipticities": SummaryFigure(
        plot_ellipticities,
        "ellipticity_ul95",
        "The 95% upper limit on the ellipticity of each pulsar that has a distance, for a moment "
        "of inertia of 10³⁸ kg m². Where the intrinsic spin-down is known, a circle marks the "
        "ellipticity that would explain all of it.",
    ),
    "spin_down_ratios": SummaryFigure(
        plot_spin_down_ratios,
        "spin_down_ratio_intrinsic",
        "The 95% upper limit on strain over the intrinsic spin-down limit, for each pulsar that "
        "has one. Below the dashed line, gravitational waves carry away less than all of the "
        "spin-down power.",
    ),
}
