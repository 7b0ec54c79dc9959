"""The figures of a directed search."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from py5vec.candidates.verdict import UNEXPLAINED
from py5vec.figure import new_figure
from py5vec.model.times import DAY
from py5vec.results.figures.style import INJECTED, THEORY
from py5vec.storage import Record

_CLEAN, _DISTURBED, _SURVIVOR = "#1f5fa8", INJECTED, "#c1121f"
WIDE = 5  # the ratio of an axis's ends from which it is logarithmic
_WORST = "#b58ac6"
_MOST_PATHS = 8
_HEADROOM = 1.15
_MANY = 200  # bands, which are then drawn as points
INDIRECT = {
    "age_ratio": ("$h_0$ limit from its age", "-"),
    "torque_balance_ratio": ("torque balance", "-."),
}
LEGEND = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small", "frameon": False}


def plot_source(row: Record, bands: Sequence[Record], outliers: Sequence[Record]) -> Figure:
    """The loudest statistic with the outliers, and the limits, against frequency."""
    has_distance = row.get("ellipticity_ul95") is not None
    figure = new_figure(8.5, 8 if has_distance else 4.6)
    panels = 4 if has_distance else 2 if row.get("h0_ul95") else 1
    loudest, *of_limits = figure.subplots(panels, sharex=True, squeeze=False)[:, 0]

    draw_bands(loudest, bands, "mean_two_f_grid", "band's loudest")
    _draw_thresholds(loudest, bands)
    _draw_outliers(loudest, outliers)
    loudest.set_ylabel("Mean 2F")

    labels = {
        "h0_ul95": "$h_0$",
        "ellipticity_ul95": "Ellipticity",
        "r_mode_amplitude_ul95": "r-mode amplitude",
    }
    for axis, (column, label) in zip(of_limits, labels.items(), strict=False):
        draw_bands(axis, bands, column, "95% upper limit")
        _draw_indirect_limits(axis, bands, column)
        axis.set_ylabel(label)
    if of_limits:
        _draw_worst_place(of_limits[0], bands)
    finish_panels(figure, row, bands)
    return figure


def finish_panels(figure: Figure, row: Record, bands: Sequence[Record]) -> None:
    """The scales and legends of panels that share a source's range of frequency."""
    for axis in figure.axes:
        _shade_failures(axis, bands)
        low, high = axis.dataLim.intervaly
        if high > WIDE * low:
            axis.set_yscale("log")
        else:
            axis.set_ylim(0, _HEADROOM * high)
            axis.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
        axis.grid(alpha=0.25)
        axis.legend(**LEGEND)
    range_of_frequency(figure.axes[-1], row["f_low"], row["f_high"])


def plot_paths(path_rows: Sequence[Record]) -> Figure:
    """Each wandering survivor's frequency against time, from where it ends."""
    figure = new_figure(8.5, 3)
    axis, start = figure.subplots(), min(row["gps"] for row in path_rows)
    for number in sorted({row["outlier"] for row in path_rows})[:_MOST_PATHS]:
        own = [(row["gps"], row["frequency"]) for row in path_rows if row["outlier"] == number]
        gps, frequency = np.transpose(own)
        label = f"outlier {number}, at {frequency[-1]:.6f} Hz"
        axis.plot((gps - start) / DAY, 1e6 * (frequency - frequency[-1]), ".-", label=label)
    axis.set(xlabel=f"Days from GPS {start:.0f}", ylabel="From its last frequency (µHz)")
    axis.grid(alpha=0.25)
    axis.legend(**LEGEND)
    return figure


def draw_bands(axis: Axes, bands: Sequence[Record], column: str, label: str) -> None:
    searched = [band for band in bands if band.get(column) is not None]
    clean = [band for band in searched if band["clean_fraction"] == 1]
    disturbed = [band for band in searched if band["clean_fraction"] < 1]
    for own, colour, name in ((clean, _CLEAN, label), (disturbed, _DISTURBED, "disturbed band")):
        if not own:
            continue
        low, high, value = np.array([(b["f_low"], b["f_high"], b[column]) for b in own]).T
        if len(bands) > _MANY:
            axis.plot((low + high) / 2, value, ".", markersize=2, color=colour, label=name)
        else:
            axis.hlines(value, low, high, color=colour, linewidth=2, label=name)


def _draw_thresholds(axis: Axes, bands: Sequence[Record]) -> None:
    edges = [band["f_low"] for band in bands] + [bands[-1]["f_high"]]
    values = np.array([band.get("threshold") for band in (*bands, bands[-1])], float)
    axis.step(edges, values, "--", where="post", color=THEORY, linewidth=1, label="threshold")


def _draw_worst_place(axis: Axes, bands: Sequence[Record]) -> None:
    values = np.array([band.get("h0_ul95_worst_place") for band in (*bands, bands[-1])], float)
    if np.isfinite(values).any():
        edges = [band["f_low"] for band in bands] + [bands[-1]["f_high"]]
        style: Record = {
            "color": _WORST,
            "linewidth": 1,
            "zorder": 1,
            "label": "at the worst place",
        }
        axis.step(edges, values, where="post", **style)


def _draw_outliers(axis: Axes, outliers: Sequence[Record]) -> None:
    for own, style in outliers_by_verdict(outliers):
        points = np.array([(row["frequency"], row["mean_two_f_grid"]) for row in own]).T
        axis.plot(*points, linestyle="", **style)


def outliers_by_verdict(outliers: Sequence[Record]) -> Iterator[tuple[list[Record], Record]]:
    """Each kind that there is, with the style of its points."""
    injections = [row for row in outliers if row.get("hardware_injection")]
    outliers = [row for row in outliers if row not in injections]
    survivors = [row for row in outliers if row.get("survives")]
    unexplained = [row for row in outliers if row.get("verdict") == UNEXPLAINED]
    others = [row for row in outliers if not row.get("survives") and row not in unexplained]
    for own, marker, colour, label in (
        (others, "x", THEORY, "line or noise"),
        (injections, "+", THEORY, "hardware injection"),
        (unexplained, "D", _SURVIVOR, "unexplained"),
        (survivors, "*", _SURVIVOR, "signal"),
    ):
        if own:
            yield own, {"marker": marker, "color": colour, "markersize": 9, "label": label}


def _draw_indirect_limits(axis: Axes, bands: Sequence[Record], column: str) -> None:
    for ratio, (label, style) in INDIRECT.items():
        known = [band for band in bands if band.get(ratio)]
        if known:
            edges = [band["f_low"] for band in known] + [known[-1]["f_high"]]
            values = [band[column] / band[ratio] for band in (*known, known[-1])]
            axis.step(edges, values, style, where="post", color=THEORY, linewidth=1, label=label)


def _shade_failures(axis: Axes, bands: Sequence[Record]) -> None:
    failed = [(b["f_low"], b["f_high"] - b["f_low"]) for b in bands if b["status"] == "failed"]
    if failed:
        whole_height = axis.get_xaxis_transform()
        limits = axis.dataLim.frozen()  # which the shading must not change
        axis.broken_barh(failed, (0, 1), transform=whole_height, color="0.85", label="not searched")
        axis.dataLim.set(limits)


def range_of_frequency(axis: Axes, low: float, high: float) -> None:
    if high > WIDE * low:
        axis.set_xscale("log")
        axis.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.xaxis.set_minor_formatter(NullFormatter())
    axis.xaxis.set_major_formatter(ScalarFormatter(useOffset=False))
    axis.set(xlim=(low, high), xlabel="Gravitational-wave frequency (Hz)")
