"""The figure that compares networks' forecasts."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.results.figures import style
from py5vec.storage import Record

_MARKERS = "v^sDPX"  # which differ in grey too
_CROWD = 60  # pulsars, above which bars would merge
_DECADES_BELOW = 2  # of the lowest limit, to which spin-down limits are shown


def plot_forecast(forecasts: Mapping[str, Sequence[Record]]) -> Figure:
    """Each network's rows of forecast.csv, by its name in the legend."""
    figure = new_figure(style.PAGE_WIDTH, 4.4)
    axis = figure.subplots()
    spin_downs, frequencies, lowest = set(), [], np.inf
    for number, (name, rows) in enumerate(forecasts.items()):
        good = [row for row in rows if row["status"] == "ok"]
        columns = ("f_gw", "h0_ul95_lo90", "h0_ul95", "h0_ul95_hi90")
        frequency, low, median, high = np.array([[row[key] for key in columns] for row in good]).T
        is_crowded = len(good) > _CROWD
        axis.errorbar(
            frequency,
            median,
            None if is_crowded else [median - low, high - median],
            fmt=_MARKERS[number % len(_MARKERS)],
            markersize=2.5 if is_crowded else 5,
            elinewidth=0.7,
            label=name.replace("$", r"\$"),
        )
        frequencies += list(frequency)
        lowest = min(lowest, low.min())
        spin_downs |= {(row["f_gw"], row["h0_spin_down_intrinsic"]) for row in good}
    if known := sorted(point for point in spin_downs if point[1]):
        look: Record = {"color": "0.5", "ms": 3, "mfc": "none", "mew": 0.6, "zorder": 1}
        axis.plot(*np.transpose(known), "o", label="spin-down limit", **look)
    axis.set(yscale="log", ylabel="Forecast 95% limit on $h_0$")
    axis.set_ylim(bottom=max(axis.get_ylim()[0], lowest / 10**_DECADES_BELOW))
    style.frequency_axis(axis, np.array(frequencies))
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    return figure
