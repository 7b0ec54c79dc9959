"""The further figures of a directed search that covers some of the sky."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.model.sky import OBLIQUITY, places_of, triad, unit_vectors
from py5vec.results.figures.sources import LEGEND, draw_bands, finish_panels, outliers_by_verdict
from py5vec.results.figures.style import THEORY
from py5vec.storage import Record

_ELLIPTICITIES = {1e-4: "#7b3294", 1e-5: "#008837", 1e-6: "#e08214", 1e-7: "#35978f", 1e-8: "0.2"}
_SHOWN_ELLIPTICITIES = 3  # the largest that the spin-downs cover in any band
_WIDEST_CLOSE_UP = math.radians(30)  # of a patch's radius
_MARGIN = 1.25  # times that, which a close-up shows
_WHOLE_SKY = 4 * math.pi * math.degrees(1) ** 2  # square degrees
_TURN = np.linspace(0, math.tau, 721)
_PATCH = "#1f5fa8"


def plot_reach(row: Record, bands: Sequence[Record]) -> Figure:
    """The depth, and the distance out to which some ellipticities are excluded."""
    reaching = [band for band in bands if band.get("reach_kpc")]
    figure = new_figure(8.5, 5.2 if reaching else 2.8)
    depth, *of_distance = figure.subplots(1 + bool(reaching), sharex=True, squeeze=False)[:, 0]
    draw_bands(depth, bands, "depth", "over the sky")
    depth.set_ylabel(r"Depth ($1/\sqrt{\mathrm{Hz}}$)")

    for axis in of_distance:
        draw_bands(axis, bands, "reach_kpc", "at the steepest spin-down")
        greatest = max(band["ellipticity_covered"] for band in reaching)
        for ellipticity in [one for one in _ELLIPTICITIES if one < greatest][:_SHOWN_ELLIPTICITIES]:
            _draw_distances(axis, bands, ellipticity)
        axis.set_ylabel("Excluded out to (kpc)")
    finish_panels(figure, row, bands)
    return figure


def _draw_distances(axis: Axes, bands: Sequence[Record], ellipticity: float) -> None:
    """The line ends where its waves alone would slow a star faster than was searched."""
    distances = [
        band["reach_kpc"] * ellipticity / band["ellipticity_covered"]
        if band.get("reach_kpc") and ellipticity <= band["ellipticity_covered"]
        else np.nan
        for band in bands
    ]
    edges = [band["f_low"] for band in bands] + [bands[-1]["f_high"]]
    label = rf"ellipticity $10^{{{math.log10(ellipticity):.0f}}}$"
    colour = _ELLIPTICITIES[ellipticity]
    axis.step(edges, [*distances, distances[-1]], where="post", color=colour, label=label)


def plot_sky(setup: Record, outliers: Sequence[Record]) -> Figure:
    """The outliers' places, with east to the left. `setup` is a row of directed_setup."""
    radius = 2 * math.asin(math.sqrt(min(1, setup["sky_area"] / _WHOLE_SKY)))
    is_patch = setup.get("alpha") is not None
    middle = triad(setup["alpha"], setup["delta"]) if is_patch else np.eye(3)
    chart = _CloseUp(middle, radius) if radius <= _WIDEST_CLOSE_UP else _WholeSky()

    tilt = math.radians(OBLIQUITY["IERS2010"] / 3600)
    ecliptic = _circle(triad(-math.pi / 2, math.pi / 2 - tilt), math.pi / 2)
    chart.draw_line(ecliptic, linestyle="--", color=THEORY, label="ecliptic")
    if is_patch:
        chart.draw_line(_circle(middle, radius), color=_PATCH, label="edge of the search")
    for own, style in outliers_by_verdict(outliers):
        directions = unit_vectors(np.array([(row["alpha"], row["delta"]) for row in own]))
        chart.axis.plot(*chart.points(directions), linestyle="", **style)
    chart.axis.grid(alpha=0.25)
    chart.axis.legend(**LEGEND)
    return chart.figure


def _circle(middle: np.ndarray, radius: float) -> np.ndarray:
    """Unit vectors at that angle from the first of a `triad`."""
    outwards, east, north = middle
    around = np.outer(np.cos(_TURN), east) + np.outer(np.sin(_TURN), north)
    return np.asarray(math.cos(radius) * outwards + math.sin(radius) * around)


class _WholeSky:
    """In Mollweide's projection, with 12 h in the middle."""

    def __init__(self) -> None:
        self.figure = new_figure(8.5, 3.9)
        self.axis = self.figure.add_subplot(projection="mollweide")
        hours = np.arange(4, 24, 4)
        self.axis.set_xticks(math.pi * (1 - hours / 12), [f"{one} h" for one in hours])
        self.axis.set_yticks(np.radians([-60, -30, 0, 30, 60]))
        self.axis.set_xlabel("Right ascension and declination")

    def points(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        alpha, delta = places_of(directions).T
        return math.pi - alpha % math.tau, delta

    def draw_line(self, directions: np.ndarray, **style: Any) -> None:
        x, y = self.points(directions)
        y[1:][np.abs(np.diff(x)) > math.pi] = np.nan  # where it leaves by one side for the other
        self.axis.plot(x, y, linewidth=1, **style)


class _CloseUp:
    """The sky as it is seen round the `middle` of a patch."""

    def __init__(self, middle: np.ndarray, radius: float) -> None:
        self.figure, self._middle = new_figure(6.5, 4.4), middle
        self.axis, self._reach = self.figure.subplots(), math.degrees(_MARGIN * radius)
        self.axis.set(xlabel="East of its middle (degrees)", ylabel="North (degrees)", aspect=1)
        self.axis.xaxis.set_inverted(True)

    def points(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each is at its true angle from the middle, so an outlier anywhere has a point."""
        outwards, east, north = self._middle @ directions.T
        angle = np.degrees(np.arctan2(np.hypot(east, north), outwards))
        bearing = np.arctan2(east, north)
        return angle * np.sin(bearing), angle * np.cos(bearing)

    def draw_line(self, directions: np.ndarray, **style: Any) -> None:
        x, y = self.points(directions)
        is_near = np.hypot(x, y) < self._reach
        if is_near.any():
            self.axis.plot(*np.where(is_near, [x, y], np.nan), linewidth=1, **style)
