"""Figures of the signal models beyond the targeted one."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from py5vec.figure import NotebookFigure, new_figure
from py5vec.results.figures.style import INJECTED, THEORY, unit_of
from py5vec.storage import Record


def plot_two_harmonics(samples: Mapping[str, np.ndarray]) -> Figure:
    import corner

    columns, ranges = {}, []
    for name in (name for name in ("c21", "c22") if name in samples):
        low, high = np.quantile(samples[name], [0.001, 0.97])  # C21 has a long tail
        unit, text = unit_of(high)
        columns[f"$C_{{{name[1:]}}} / {text}$"] = samples[name] / unit
        ranges.append((max(0, low - 0.1 * (high - low)) / unit, (1.4 * high - 0.4 * low) / unit))
    for name, label in (("cosi", r"$\cos\iota$"), ("psi", r"$\psi$ (rad)")):
        columns[label] = samples[name]
        ranges.append((samples[name].min(), samples[name].max()))
    figure = NotebookFigure(figsize=(8, 8))
    corner.corner(
        np.column_stack(list(columns.values())),
        fig=figure,
        range=ranges,
        labels=list(columns),
        bins=30,
        smooth=0.9,
        levels=1 - np.exp(-0.5 * np.array([1, 2]) ** 2),
        plot_datapoints=False,
        quiet=True,
    )
    figure.subplots_adjust(left=0.12, bottom=0.12, right=0.98, top=0.98)
    return figure


def plot_models(rows: Sequence[Record]) -> Figure:
    """Each model's evidence, below that of the best one, which may be noise."""
    figure, evidence = new_figure(height=3), {row["model"]: row["ln_bayes"] for row in rows}
    axis, best = figure.subplots(), max(0, *evidence.values())
    evidence["noise"] = 0
    bars = axis.barh(list(evidence), [best - value for value in evidence.values()], color=THEORY)
    axis.bar_label(bars, fmt="%.1f", padding=3)
    axis.set(xscale="symlog", xlabel="ln Bayes of the best model over this one")
    axis.margins(x=0.15)
    axis.set_xlim(left=0)
    axis.invert_yaxis()
    return figure


def plot_amplitude(h0: Sequence[float], cdf: Sequence[float], limit: float) -> Figure:
    """A posterior of h0, from its cumulative distribution at some amplitudes."""
    unit, name = unit_of(limit)
    edges = np.divide(h0, unit)
    figure = new_figure(6, 3.2)
    axis = figure.subplots()
    axis.stairs(np.diff(cdf) / np.diff(edges), edges, color=THEORY)
    axis.axvline(limit / unit, color=INJECTED, linestyle="--")
    axis.set(xlabel=f"$h_0 / {name}$", ylabel="Probability density", xlim=edges[[0, -1]])
    return figure
