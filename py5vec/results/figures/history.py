"""Figures of a candidate against time, from the record of `candidates.history`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.model.times import DAY
from py5vec.results.figures.style import colour
from py5vec.storage import Record

_MICRO = 1e6
_LEAST_TOP = 5.0  # of the colour scale, in means of the noise, so that noise alone looks dark
_LONG_GAP = 4  # times the usual step between a curve's points, across which it is not joined


def plot_growth(history: Record) -> Figure:
    """Each detector's 2F so far, beside that of a steady signal of the same total."""
    figure = new_figure(8)
    axis, days = figure.subplots(), _days(history, history["edges_gps"])
    for name, seen in history["detectors"].items():
        excess = np.append(0, np.subtract(seen["two_f"], seen["dof"]))
        steady = excess[-1] * np.append(0, seen["weight"])
        axis.plot(days, excess, color=colour(name), label=name)
        axis.plot(days, steady, "--", color=colour(name), linewidth=1, label=f"{name}, if steady")
    axis.set(xlim=(0, days[-1]), ylabel="2F so far, less its mean in noise")
    _label_days(axis, history)
    axis.grid(alpha=0.25)
    axis.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    return figure


def plot_spectrograms(history: Record) -> Figure:
    """Each detector's power round the track and, below, the track's own frequency."""
    detectors = history["detectors"]
    figure = new_figure(8, 2.2 * len(detectors) + 1.8)
    heights = [*[1.0] * len(detectors), 0.6]
    *panels, below = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    days, offsets = _days(history, history["edges_gps"]), _MICRO * np.array(history["offsets_hz"])
    half_row = (offsets[1] - offsets[0]) / 2
    edges = np.append(offsets - half_row, offsets[-1] + half_row)
    top = max(_LEAST_TOP, *(np.max(seen["spectrogram"]) for seen in detectors.values()))
    for axis, (name, seen) in zip(panels, detectors.items(), strict=True):
        power = np.transpose(seen["spectrogram"])
        has_no_data = np.broadcast_to(~power.any(axis=0), power.shape)
        shown = np.ma.masked_array(power, has_no_data)
        mesh = axis.pcolormesh(days, edges, shown, vmin=0, vmax=top)
        _draw_track(axis, history, seen)
        axis.set(ylim=(edges[0], edges[-1]), ylabel=f"{name}: from the track (µHz)")
    figure.colorbar(mesh, ax=panels, label="2F over its mean in noise")
    legend = {"fontsize": "small", "facecolor": "0.3", "labelcolor": "white", "ncols": 2}
    panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), **legend)
    _draw_frequencies(below, history)
    below.set_xlim(0, days[-1])
    _label_days(below, history)
    return figure


def _draw_track(axis: Axes, history: Record, seen: Record) -> None:
    """With the way that a steady line would go, if it crossed the track where that is loudest."""
    axis.axhline(0, color="white", linestyle=(0, (4, 8)), linewidth=0.8, label="the track")
    if not seen["gps"]:
        return
    power, edges = np.array(seen["spectrogram"]), history["edges_gps"]
    loudest = int(np.argmax(power[:, power.shape[1] // 2]))
    crossing = np.interp(np.mean(edges[loudest : loudest + 2]), seen["gps"], seen["frequency_hz"])
    days, frequencies = _curve(history, seen)
    style: Record = {"color": "#ffa8a8", "linestyle": ":", "linewidth": 1.2}
    axis.plot(days, _MICRO * (crossing - frequencies), label="a steady line", **style)


def _draw_frequencies(axis: Axes, history: Record) -> None:
    known = {name: seen for name, seen in history["detectors"].items() if seen["gps"]}
    if not known:
        axis.set_yticks([])
        return
    middle = round(float(np.median(next(iter(known.values()))["frequency_hz"])), 4)
    for name, seen in known.items():
        days, frequencies = _curve(history, seen)
        axis.plot(days, _MICRO * (frequencies - middle), color=colour(name), lw=1, label=name)
    axis.set_title(f"The track at each detector, from {middle:.4f} Hz", fontsize="medium")
    axis.set_ylabel("µHz")
    axis.grid(alpha=0.25)
    axis.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)


def _curve(history: Record, seen: Record) -> tuple[np.ndarray, np.ndarray]:
    """The days and frequencies of the track at a detector, broken at long gaps."""
    days, frequencies = _days(history, seen["gps"]), np.array(seen["frequency_hz"])
    steps = np.diff(days, prepend=days[0])
    gaps = np.flatnonzero(steps > _LONG_GAP * np.median(steps))
    return np.insert(days, gaps, np.nan), np.insert(frequencies, gaps, np.nan)


def _days(history: Record, gps: list[float]) -> np.ndarray:
    return np.asarray((np.array(gps) - history["edges_gps"][0]) / DAY)


def _label_days(axis: Axes, history: Record) -> None:
    axis.set_xlabel(f"Days from GPS {history['edges_gps'][0]:.0f}")
