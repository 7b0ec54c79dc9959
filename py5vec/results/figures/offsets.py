"""Figures of the narrowband and transient searches."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.model.times import DAY
from py5vec.results.figures.style import INJECTED, colour
from py5vec.storage import Record

_COLOURS = 10  # in matplotlib's cycle
_DURATION = "Duration (days)"


def plot_band(shown: Record) -> Figure:
    """2F and the limit against the offset in frequency, for each segment."""
    columns, figure = shown["sub_bands"], new_figure(height=4.8)
    top, bottom = figure.subplots(2, sharex=True)
    for segment, threshold in enumerate(shown["thresholds"]):
        own, shade = columns["segment"] == segment, f"C{segment % _COLOURS}"
        offset, size = columns["frequency_offset"][own], 6 if own.sum() < 200 else 2
        top.semilogy(
            offset, columns["two_f"][own], ".", ms=size, color=shade, label=f"segment {segment}"
        )
        top.axhline(threshold, color=shade, linestyle="--", linewidth=1)
        bottom.semilogy(offset, columns["h0_ul95"][own], ".", ms=size, color=shade)
    top.set_ylabel("Loudest 2F")
    if 1 < len(shown["thresholds"]) <= _COLOURS:
        figure.legend(loc="outside upper center", ncols=5, fontsize="small", frameon=False)
    bottom.set(ylabel="95% limit on $h_0$", xlabel="Offset from the timing model's frequency (Hz)")
    return figure


def plot_outliers(outliers: Sequence[Record]) -> Figure:
    figure = new_figure(9.5, 0.4 + 2.5 * len(outliers))
    for (left, middle, right), one in zip(
        figure.subplots(len(outliers), 3, squeeze=False), outliers, strict=True
    ):
        mesh = left.pcolormesh(one["frequency"] * 1e6, one["spin_down"], one["map"])
        figure.colorbar(mesh, ax=left, label="2F")
        left.set(xlabel="From the peak (µHz)", ylabel="From the peak (Hz/s)")
        shares = np.linspace(0, 1, len(one["growth"]))
        middle.plot(shares, one["growth"], color="black")
        middle.plot([0, 1], [4, one["growth"][-1]], ":", color=INJECTED, label="steady signal")
        middle.set(xlabel="Share of the data", ylabel="2F")
        title = f"Outlier {one['number']}"
        middle.set_title(f"{title}, vetoed" if one["vetoed"] else title)
        middle.legend(loc="upper left", fontsize="small")
        for name, (data, error, model) in one["folded"].items():
            hours = (np.arange(len(data)) + 0.5) * 24 / len(data)
            right.errorbar(
                hours, data, error, fmt=".", color=colour(name), label=name, linewidth=0.7
            )
            right.plot(hours, model, color=colour(name), linewidth=1)
        right.set(
            xlabel="Sidereal time (h)", ylabel="Amplitude", xticks=range(0, 25, 6), ylim=(0, None)
        )
        right.legend(loc="upper right", fontsize="x-small", ncols=3)
    return figure


def plot_transients(maps: Sequence[Record]) -> Figure:
    """Four panels for each range of windows."""
    figure = new_figure(9, 0.4 + 5 * len(maps))
    panels = figure.subplots(2 * len(maps), 2).reshape(-1, 4)
    for (top, limit, start, duration), one in zip(panels, maps, strict=True):
        days = (one["starts"] - one["starts"][0]) / DAY
        start_label = f"Start (days since GPS {one['starts'][0]:.0f})"
        _draw_windows(top, days[one["rows"]], one["durations"][one["columns"]], one["two_f"])
        top.set_xlabel(top.get_xlabel() or start_label)
        _draw_limits(limit, one["limits"])
        _draw_masses(start, days, one["start"])
        start.set_xlabel(start_label)
        _draw_masses(duration, one["durations"], one["duration"])
        duration.set(xlabel=_DURATION, xscale="log")
    return figure


def _draw_windows(axis: Axes, starts: np.ndarray, durations: np.ndarray, two_f: np.ndarray) -> None:
    """A map, or a curve if only one start or only one duration was searched."""
    if len(starts) == 1:
        axis.semilogx(durations, two_f[0], ".-")
        axis.set(xlabel=_DURATION, ylabel="2F")
    elif len(durations) == 1:
        axis.plot(starts, two_f[:, 0], ".-")
        axis.set_ylabel("2F")
    else:
        mesh = axis.pcolormesh(starts, durations, two_f.T)
        axis.figure.colorbar(mesh, ax=axis, label="2F")
        axis.set(ylabel=_DURATION, yscale="log", ylim=(durations[0], durations[-1]))


def _draw_limits(axis: Axes, limits: Record) -> None:
    durations = limits["duration_days"]
    axis.loglog(durations, limits["h0_ul95"], ".-", label="95% limit")
    if np.isfinite(limits["h0_glitch_energy"]).any():
        axis.loglog(durations, limits["h0_glitch_energy"], ".--", label="glitch's energy")
    axis.set(xlabel=_DURATION, ylabel="$h_0$")
    axis.legend(fontsize="small")


def _draw_masses(axis: Axes, values: np.ndarray, masses: np.ndarray) -> None:
    marker = "o" if len(values) == 1 else ""  # a line through one point would not show
    axis.step(values, masses, where="mid", marker=marker)
    axis.set_ylabel("Posterior mass")
