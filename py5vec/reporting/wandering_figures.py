"""Figures of the wandering search."""

import numpy as np
from matplotlib.figure import Figure

from py5vec.model.times import DAY
from py5vec.reporting.style import new_figure
from py5vec.storage import Record

_PATH_COLOUR = "#ff4040"  # stands out against every colour of the map


def plot_path(shown: Record) -> Figure:
    """The map of 2F round the best path."""
    path = shown["path"]
    days = (path["gps"] - path["gps"][0]) / DAY
    middle = path["frequency_offset"].mean()
    figure = new_figure(height=4.4)
    axis = figure.subplots()
    mesh = axis.pcolormesh(days, (shown["offsets"] - middle) * 1e6, shown["two_f"].T)
    figure.colorbar(mesh, ax=axis, label="2F")
    microhertz = (path["frequency_offset"] - middle) * 1e6
    axis.plot(days, microhertz, ".-", color=_PATH_COLOUR, linewidth=0.8)
    axis.set_xlabel(f"Days since GPS {path['gps'][0]:.0f}")
    axis.set_ylabel(f"Offset from {middle:.6f} Hz (µHz)")
    return figure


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
