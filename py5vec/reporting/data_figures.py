"""Figures of the corrected data: its spectrum, and its coverage in time."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.fivevectors.offsource import transform
from py5vec.fivevectors.vectors import has_enough_data
from py5vec.fivevectors.weights import Weighted, weigh
from py5vec.loaders.given import GivenData
from py5vec.loading import series_in
from py5vec.model import intervals
from py5vec.model.times import SIDEREAL_DAY
from py5vec.results.figures.style import colour
from py5vec.results.figures.time_axis import Period, label_days, panel_widths, periods_of

_MOST_POINTS = 4000  # of a detector's noise level in one panel: more cannot be told apart
_HALF_A_SAMPLE = 0.6  # and a little more, so that neighbouring samples join in one bar
OFFSET_LABEL = "Offset from the signal's frequency (sidereal frequencies)"


def _by_detector(series: GivenData) -> dict[str, list[Weighted]]:
    grouped: dict[str, list[Weighted]] = {}
    for part in series_in(series, None, (Weighted,)):
        if isinstance(part, Weighted) or has_enough_data(part):
            weighted = part if isinstance(part, Weighted) else weigh(part)
            grouped.setdefault(weighted.series.detector, []).append(weighted)
    return grouped


def near_spectrum(times: np.ndarray, values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """|Σ values exp(−2πjft)|² at f = offsets / sidereal day, for offsets of a few at most."""
    places = ((times - times[0]) / (SIDEREAL_DAY / 256)).astype(int)
    length = 256 * 2 ** int(np.ceil(np.log2(max(128, (places[-1] + 1) / 32))))
    return (
        np.abs(transform(places, length, values)[np.rint(offsets * length / 256).astype(int)]) ** 2
    )


def offset_grid(span: float) -> np.ndarray:
    """From −3.5 to 3.5 sidereal frequencies, fine enough for data that last `span` seconds."""
    per_unit = int(np.clip(3 * span / SIDEREAL_DAY, 64, 1200))
    return np.arange(-3.5 * per_unit, 3.5 * per_unit + 1).round() / per_unit


def mark_lines(axes: Iterable[Axes]) -> None:
    for axis in axes:
        for k in range(-2, 3):
            axis.axvline(k, color="0.6", linestyle=":", linewidth=1, zorder=0)


def plot_spectrum(series: GivenData) -> Figure:
    """The weighted power round the five sidereal lines, averaged over a detector's segments.

    Parameters
    ----------
    series : corrected series, HeterodynedData or heterodyned files
        One of them, a list, or a dictionary by detector.
    """
    grouped = _by_detector(series)
    figure = new_figure(height=1.2 + 1.3 * len(grouped))
    axes = figure.subplots(len(grouped), sharex=True, squeeze=False)[:, 0]
    for axis, (detector, parts) in zip(axes, grouped.items(), strict=True):
        offsets = offset_grid(max(part.series.t_obs for part in parts))
        powers = [
            near_spectrum(p.series.times, p.weights * p.series.data, offsets) / p.weights.sum()
            for p in parts
        ]
        axis.plot(offsets, np.mean(powers, axis=0), color=colour(detector), lw=0.8, label=detector)
        axis.set_ylim(0, 1.1 * axis.get_ylim()[1])
        axis.legend(loc="upper right")
    mark_lines(axes)
    axes[-1].set(xlabel=OFFSET_LABEL, xlim=(-3.5, 3.5))
    figure.supylabel("Power / mean noise power", fontsize="medium")
    return figure


def plot_coverage(series: GivenData, *, glitches: Sequence[float] = ()) -> Figure:
    """When each detector has data, when its strain was gated, and its noise level.

    Observing runs that are far apart get a panel each.

    Parameters
    ----------
    series : corrected series, HeterodynedData or heterodyned files
        One of them, a list, or a dictionary by detector.
    glitches : sequence of float
        GPS seconds to mark.
    """
    grouped = _by_detector(series)
    every_part = [part for parts in grouped.values() for part in parts]
    periods = periods_of(np.concatenate([part.series.times for part in every_part]))
    figure = new_figure(height=4.2)
    bars, levels = figure.subplots(
        2,
        len(periods),
        sharex="col",
        sharey="row",
        squeeze=False,
        height_ratios=[1, 3],
        width_ratios=panel_widths(periods),
    )
    for period, bar_axis, level_axis in zip(periods, bars, levels, strict=True):
        for row, parts in enumerate(grouped.values()):
            _draw_coverage(bar_axis, level_axis, period, parts, row)
        for day in period.days(np.array([gps for gps in glitches if period.holds(gps)])):
            bar_axis.axvline(day, color="black", linestyle="--")
            level_axis.axvline(day, color="black", linestyle="--", label="glitch")
        label_days(level_axis, period, len(periods))
    bars[0].set_yticks(range(len(grouped)), list(grouped))
    bars[0].invert_yaxis()
    levels[0].set(yscale="log", ylabel=r"Noise (strain / $\sqrt{\mathrm{Hz}}$)")
    low, high = levels[0].get_ylim()
    levels[0].set_ylim(low / 1.3, high * 1.3)
    lines = [line for axis in (*levels, *bars) for line in axis.lines]
    # Matplotlib gives a line that has no label one that starts with an underscore.
    named = {line.get_label(): line for line in lines if not str(line.get_label()).startswith("_")}
    figure.legend(
        named.values(), named, loc="outside upper center", ncols=6, markerscale=4, frameon=False
    )
    return figure


def _draw_coverage(
    bars: Axes, levels: Axes, period: Period, parts: Sequence[Weighted], row: int
) -> None:
    """One detector's data in one period."""
    detector = parts[0].series.detector
    times = np.concatenate([part.series.times for part in parts])
    inside = period.holds(times)
    if not inside.any():
        return
    times = times[inside]
    weights = np.concatenate([part.weights for part in parts])[inside]
    dt = np.concatenate([np.full(len(part.weights), part.series.dt) for part in parts])[inside]
    samples = times[:, None] + np.outer(dt, [-_HALF_A_SAMPLE, _HALF_A_SAMPLE])
    held = period.days(intervals.merge(samples))
    spans = [(start, end - start) for start, end in held]
    bars.broken_barh(spans, (row - 0.4, 0.8), color=colour(detector), lw=0)
    gated = np.concatenate([part.series.gates for part in parts]).mean(axis=1)
    if len(gated := gated[period.holds(gated)]):
        height = np.full(len(gated), row)
        bars.plot(period.days(gated), height, "|", ms=3, mew=0.5, color="black", label="gate")
    few = slice(None, None, 1 + len(times) // _MOST_POINTS)
    asd = np.sqrt(2 * dt[few] / weights[few])
    levels.plot(period.days(times[few]), asd, ".", ms=2, color=colour(detector), label=detector)
