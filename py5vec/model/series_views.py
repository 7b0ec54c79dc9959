"""How a series of either kind prints, and is drawn."""

from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model.times import DAY

_MOST_POINTS = 2000  # more cannot be told apart


def extent(start: float, t_obs: float, t_eff: float, dt: float) -> str:
    return (
        f"{t_eff / DAY:.3g} days of data from GPS {start:.0f} to {start + t_obs:.0f}, "
        f"a sample every {dt:.4g} s"
    )


def cropped(times: np.ndarray, start: float | None, end: float | None) -> slice:
    """The samples from the GPS time `start` up to `end`, of which there must be some."""
    try:
        limits = [-np.inf if start is None else float(start), np.inf if end is None else float(end)]
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot crop from {start} to {end}. Give GPS times, in seconds."
        ) from None
    first, stop = np.searchsorted(times, limits).tolist()
    if first >= stop:
        held = f"runs from GPS {times[0]:.0f} to {times[-1]:.0f}" if len(times) else "is empty"
        raise InputError(
            f"There are no samples from {start} to {end}: the series {held}. Give GPS times in it."
        )
    return slice(first, stop)


def plot_amplitude(times: np.ndarray, strain: np.ndarray, title: str) -> Any:
    """The modulus of the good samples: its rms and its greatest, in even intervals of time."""
    from py5vec.figure import new_figure

    if not len(times):
        raise InputError("The series is all gaps, so there is nothing to draw.")
    count = min(_MOST_POINTS, len(times))
    days = (times - times[0]) / DAY
    length = (days[-1] or 1.0) / count
    places = np.minimum(days // length, count - 1).astype(int)
    moduli, greatest = np.abs(strain), np.zeros(count)
    np.maximum.at(greatest, places, moduli)
    samples = np.bincount(places, minlength=count)
    held = samples > 0
    rms = np.sqrt(np.bincount(places, moduli**2, count)[held] / samples[held])
    middles = length * (np.flatnonzero(held) + 0.5)

    figure = new_figure()
    axis = figure.subplots()
    axis.plot(middles, greatest[held], ".", ms=2, color="0.7", label="greatest")
    axis.plot(middles, rms, ".", ms=2, color="black", label="rms")
    axis.set(xlabel=f"Days from GPS {times[0]:.0f}", ylabel="|Strain|", yscale="log", title=title)
    figure.legend(loc="outside right upper", markerscale=4, frameon=False)
    return figure
