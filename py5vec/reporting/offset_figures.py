"""Figures of the narrowband and transient searches."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from py5vec.model.times import DAY
from py5vec.reporting.style import INJECTED, colour, new_figure
from py5vec.storage import Record


def plot_band(shown: Record) -> Figure:
    """2F and the limit against the offset in frequency, for each segment."""
    columns, figure = shown["sub_bands"], new_figure(height=4.8)
    top, bottom = figure.subplots(2, sharex=True)
    for segment, threshold in enumerate(shown["thresholds"]):
        own, shade = columns["segment"] == segment, f"C{segment % 10}"
        offset, size = columns["frequency_offset"][own], 6 if own.sum() < 200 else 2
        top.semilogy(
            offset, columns["two_f"][own], ".", ms=size, color=shade, label=f"segment {segment}"
        )
        top.axhline(threshold, color=shade, linestyle="--", linewidth=1)
        bottom.semilogy(offset, columns["h0_ul95"][own], ".", ms=size, color=shade)
    top.set_ylabel("Loudest 2F")
    if 1 < len(shown["thresholds"]) <= 10:
        top.legend(loc="upper right", fontsize="small")
    middle = (columns["f_low"][0] + columns["f_high"][columns["segment"] == 0][-1]) / 2
    bottom.set(ylabel="95% limit on $h_0$", xlabel=f"Offset from {middle:.4f} Hz (Hz)")
    return figure


def plot_outliers(outliers: Sequence[Record]) -> Figure:
    figure = new_figure(9.5, 0.4 + 2.5 * len(outliers))
    if not outliers:
        figure.text(0.5, 0.5, "No template is above the threshold.", ha="center", va="center")
        return figure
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
        middle.set_title(f"Outlier {one['number']}" + ", vetoed" * one["vetoed"])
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
    figure = new_figure(9, 0.4 + 5 * len(maps))
    if not maps:
        figure.text(0.5, 0.5, "No window was searched.", ha="center", va="center")
        return figure
    panels = figure.subplots(2 * len(maps), 2).reshape(-1, 4)
    for (top, limit, start, duration), one in zip(panels, maps, strict=True):
        days, lengths, limits = (
            (one["starts"] - one["starts"][0]) / DAY,
            one["durations"],
            one["limits"],
        )
        label = f"Start (days since GPS {one['starts'][0]:.0f})"
        mesh = top.pcolormesh(days[one["rows"]], lengths[one["columns"]], one["two_f"].T)
        figure.colorbar(mesh, ax=top, label="2F")
        top.set(xlabel=label, ylabel="Duration (days)", yscale="log")
        limit.loglog(limits["duration_days"], limits["h0_ul95"], ".-", label="95% limit")
        if np.isfinite(limits["h0_glitch_energy"]).any():
            limit.loglog(
                limits["duration_days"], limits["h0_glitch_energy"], "--", label="glitch's energy"
            )
        limit.set(xlabel="Duration (days)", ylabel="$h_0$")
        limit.legend(fontsize="small")
        start.step(days, one["start"], where="mid")
        start.set(xlabel=label, ylabel="Posterior mass")
        duration.step(lengths, one["duration"], where="mid")
        duration.set(xlabel="Duration (days)", xscale="log")
    return figure
