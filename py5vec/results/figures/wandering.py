"""Figures of the wandering search."""

import numpy as np
from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.model.times import DAY
from py5vec.results.figures.time_axis import label_days, panel_widths, periods_of
from py5vec.storage import Record

_PATH_COLOUR = "#ff4040"  # stands out against every colour of the map


def plot_path(shown: Record, coherence_days: float) -> Figure:
    """The map of 2F round the best path, with a panel for each observing run."""
    path = shown["path"]
    middle = path["frequency_offset"].mean()
    offsets = (shown["offsets"] - middle) * 1e6
    length = coherence_days * DAY
    periods = periods_of(path["gps"])
    figure = new_figure(height=4.4)
    (axes,) = figure.subplots(
        1, len(periods), sharey=True, squeeze=False, width_ratios=panel_widths(periods)
    )
    for axis, period in zip(axes, periods, strict=True):
        inside = period.holds(path["gps"])
        # Each stretch has its own column, and those without data stay empty.
        places = np.rint((path["gps"][inside] - period.start) / length).astype(int)
        two_f = np.full((places[-1] + 1, len(offsets)), np.nan)
        two_f[places] = shown["two_f"][inside]
        days = (np.arange(len(two_f) + 1) - 0.5) * coherence_days
        mesh = axis.pcolormesh(days, _edges(offsets), two_f.T, vmin=0, vmax=shown["two_f"].max())
        microhertz = (path["frequency_offset"][inside] - middle) * 1e6
        axis.plot(places * coherence_days, microhertz, ".-", color=_PATH_COLOUR, linewidth=0.8)
        label_days(axis, period, len(periods))
    figure.colorbar(mesh, ax=axes, label="2F")
    axes[0].set_ylabel("Offset from the path's mean (µHz)")
    return figure


def _edges(middles: np.ndarray) -> np.ndarray:
    """Of evenly spaced cells."""
    step = middles[1] - middles[0]
    return np.append(middles, middles[-1] + step) - step / 2


def plot_limits(shown: Record) -> Figure:
    """The upper limit against frequency, and the range of each significant path."""
    limits = shown["limits"]
    tracks = shown["tracks"]
    edges = np.append(limits["f_low"], limits["f_high"][-1])
    middle = (edges[0] + edges[-1]) / 2
    figure = new_figure(height=3.4)
    axis = figure.subplots()
    axis.stairs(limits["h0_ul95"], (edges - middle) * 1e3, baseline=None)
    for number in np.unique(tracks["path"]):
        millihertz = tracks["frequency_offset"][tracks["path"] == number] * 1e3
        axis.axvspan(millihertz.min(), millihertz.max(), color=_PATH_COLOUR, alpha=0.3)
        top = axis.get_xaxis_transform()
        axis.text(millihertz.mean(), 1.01, f"{number:.0f}", transform=top, ha="center")
    axis.set_ylim(0, 1.1 * limits["h0_ul95"].max())
    axis.set_xlabel(f"Offset from {middle:.6f} Hz (mHz)")
    axis.set_ylabel("95% limit on $h_0$")
    return figure
