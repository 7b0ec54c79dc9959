"""When the strain was gated, for the front page. The gates are the same for every search."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.results.figures.style import colour
from py5vec.results.figures.time_axis import label_days, panel_widths, periods_of


def plot_gates(gates: Mapping[str, np.ndarray], starts: np.ndarray) -> Figure:
    """`gates` are each detector's GPS intervals, and `starts` are those of the days of data."""
    figure = new_figure(height=3.0)
    if not any(map(len, gates.values())):
        figure.text(0.5, 0.5, "The stored bands have no gates.", ha="center")
        return figure
    periods = periods_of(np.concatenate([starts, *(own.ravel() for own in gates.values())]))
    (axes,) = figure.subplots(
        1, len(periods), sharey=True, squeeze=False, width_ratios=panel_widths(periods)
    )
    for period, axis in zip(periods, axes, strict=True):
        for detector, own in gates.items():
            start, end = own[period.holds(own[:, 0])].T
            label = f"{detector}: {len(own):,} gates"
            axis.plot(
                period.days(start), end - start, ".", ms=3, color=colour(detector), label=label
            )
        axis.set_xlim(left=0)
        label_days(axis, period, len(periods))
    axes[0].set_ylim(bottom=0)
    axes[0].set_ylabel("Length of the gate (s)")
    figure.legend(handles=axes[0].lines, loc="outside upper center", ncols=6, frameon=False)
    return figure
