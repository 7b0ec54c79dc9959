"""Figures of the corrected data: its spectrum, and its coverage in time."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from py5vec.fivevectors.offsource import transform
from py5vec.fivevectors.vectors import has_enough_data
from py5vec.fivevectors.weights import Weighted, weigh
from py5vec.model import intervals
from py5vec.model.series import CorrectedSeries
from py5vec.model.times import DAY, SIDEREAL_DAY
from py5vec.reporting.style import colour, new_figure

OFFSET_LABEL = "Offset from the signal's frequency (sidereal frequencies)"


def _by_detector(series: Sequence[CorrectedSeries | Weighted]) -> dict[str, list[Weighted]]:
    grouped: dict[str, list[Weighted]] = {}
    for part in series:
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


def plot_spectrum(series: Sequence[CorrectedSeries | Weighted]) -> Figure:
    """The weighted power round the five sidereal lines, averaged over a detector's segments."""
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


def plot_coverage(
    series: Sequence[CorrectedSeries | Weighted], *, glitches: Sequence[float] = ()
) -> Figure:
    """When each detector has data, and its noise level. `glitches` are GPS times."""
    grouped = _by_detector(series)
    figure = new_figure(height=4)
    bars, levels = figure.subplots(2, sharex=True, height_ratios=[1, 3])
    start = min(part.series.times[0] for parts in grouped.values() for part in parts)
    end = max(part.series.times[-1] for parts in grouped.values() for part in parts)
    for row, (detector, parts) in enumerate(grouped.items()):
        times = np.concatenate([part.series.times for part in parts])
        weights = np.concatenate([part.weights for part in parts])
        dt = np.concatenate([np.full(len(part.weights), part.series.dt) for part in parts])
        held = (intervals.merge(times[:, None] + np.outer(dt, [-0.6, 0.6])) - start) / DAY
        bars.broken_barh(np.diff(held, prepend=0), (row - 0.4, 0.8), color=colour(detector), lw=0)
        few = slice(None, None, 1 + len(times) // 4000)
        days, asd = (times[few] - start) / DAY, np.sqrt(2 * dt[few] / weights[few])
        levels.plot(days, asd, ".", markersize=2, color=colour(detector), label=detector)
    for number, epoch in enumerate(g for g in glitches if start <= g <= end):
        for axis in (bars, levels):
            label = None if number else "glitch"
            axis.axvline((epoch - start) / DAY, color="black", linestyle="--", label=label)
    bars.set_yticks(range(len(grouped)), list(grouped))
    bars.invert_yaxis()
    levels.set(yscale="log", xlabel=f"Days since GPS {start:.0f}")
    levels.set(ylabel=r"Noise (strain / $\sqrt{\mathrm{Hz}}$)")
    low, high = levels.get_ylim()
    levels.set_ylim(low / 1.3, high * 1.6)
    levels.legend(loc="upper right", ncols=5, markerscale=4)
    return figure
