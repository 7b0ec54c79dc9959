"""Figures of all the pulsars' upper limits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from py5vec.reporting.style import INJECTED, frequency_axis, new_figure
from py5vec.storage import Record


def draw_limits(
    axis: Axes,
    rows: Sequence[Mapping[str, Any]],
    frequency: np.ndarray,
    limit: np.ndarray,
    spin_down: np.ndarray,
    label: str = "spin-down limit",
) -> float:
    """Clean and flagged limits, each joined to its spin-down limit. Returns the markers' size."""
    size = 7 if len(rows) < 60 else 3.5
    axis.vlines(frequency, limit, spin_down, color="0.85", linewidth=0.6)
    clean = np.array(
        [not isinstance(row.get("flags"), str) or not row["flags"] for row in rows], bool
    )
    axis.plot(
        frequency[clean], limit[clean], "v", color="#1f5fa8", ms=size, label="95% upper limit"
    )
    if not clean.all():
        axis.plot(frequency[~clean], limit[~clean], "x", color="#c62828", ms=size, label="flagged")
    if np.isfinite(spin_down).any():
        axis.plot(frequency, spin_down, "o", color="0.45", ms=size, mfc="none", label=label)
    return size


def plot_limits(rows: Sequence[Mapping[str, Any]]) -> Figure:
    """Limits against frequency, from rows of the table: dictionaries with its column names."""
    figure = new_figure(height=4.4)
    axis = figure.subplots()
    intrinsic = any("h0_spin_down_intrinsic" in row for row in rows)
    frequency, limit, spin_down, expected = (
        np.array([row.get(column) or np.nan for row in rows], float)
        for column in ("f_gw", "h0_ul95", "h0_spin_down" + "_intrinsic" * intrinsic, "h0_expected")
    )
    label = "spin-down limit" if intrinsic else "spin-down limit, uncorrected"
    size = draw_limits(axis, rows, frequency, limit, spin_down, label)
    axis.plot(
        frequency,
        expected,
        "_",
        color=INJECTED,
        ms=2 * size,
        mew=2,
        label="expected from the noise",
    )
    axis.set(yscale="log", ylabel="Strain $h_0$", ylim=None if len(rows) else (1e-27, 1e-23))
    frequency_axis(axis, frequency)
    for number, index in enumerate(np.argsort(frequency) if len(rows) <= 12 else ()):
        name, place = rows[index].get("pulsar", ""), (frequency[index], limit[index])
        shift = (9, 3 - 9 * (number % 2))
        axis.annotate(name, place, shift, textcoords="offset points", size=8, parse_math=False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def plot_ellipticities(rows: Sequence[Record]) -> Figure:
    figure, rows = new_figure(height=4), [row for row in rows if row.get("ellipticity_ul95")]
    axis = figure.subplots()
    frequency, limit, ratio = (
        np.array([row.get(column) or np.nan for row in rows], float)
        for column in ("f_gw", "ellipticity_ul95", "spin_down_ratio_intrinsic")
    )
    draw_limits(axis, rows, frequency, limit, limit / ratio)
    axis.set(yscale="log", ylabel="Ellipticity", ylim=None if rows else (1e-9, 1e-3))
    frequency_axis(axis, frequency)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure
