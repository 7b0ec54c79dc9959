"""An axis of time that leaves out the long gaps between observing runs."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from py5vec.model.times import DAY

_LONG_GAP = 60 * DAY  # longer than a break for commissioning, and shorter than that between runs
_MOST_PANELS = 5  # more would leave no room for their ticks
_LEAST_SHARE = 0.4  # of the widest panel's width, so that a short run keeps room for its date
_TICKS_IN_ALL = 10
_ROOMY = 3  # panels, of which the narrowest has room for a GPS time in the larger type
_GPS_EPOCH = date(1980, 1, 6)


@dataclass(frozen=True)
class Period:
    """From `start` to `end`, in GPS seconds, with no long gap."""

    start: float
    end: float

    def holds(self, gps: Any) -> Any:
        return (self.start <= gps) & (gps <= self.end)

    def days(self, gps: np.ndarray) -> np.ndarray:
        return (gps - self.start) / DAY


def periods_of(times: np.ndarray) -> list[Period]:
    """The times, cut at their longest gaps."""
    times = np.sort(times)
    gaps = np.diff(times)
    long_gaps = np.flatnonzero(gaps > _LONG_GAP)
    longest_first = long_gaps[np.argsort(-gaps[long_gaps])]
    cuts = np.sort(longest_first[: _MOST_PANELS - 1]) + 1
    return [Period(float(part[0]), float(part[-1])) for part in np.split(times, cuts)]


def panel_widths(periods: list[Period]) -> list[float]:
    lengths = [max(period.end - period.start, 1.0) for period in periods]
    return [max(length / max(lengths), _LEAST_SHARE) for length in lengths]


def label_days(axis: Axes, period: Period, panels: int) -> None:
    """For a panel of `period.days`, which is one of so many side by side."""
    day = _GPS_EPOCH + timedelta(seconds=period.start)
    if panels == 1:
        axis.set_xlabel(f"Days since GPS {period.start:.0f} ({day})")
        return
    size = "small" if panels <= _ROOMY else "x-small"
    axis.set_xlabel(f"Days since\n{day}\nGPS {period.start:.0f}", fontsize=size)
    axis.xaxis.set_major_locator(MaxNLocator(_TICKS_IN_ALL // panels))
