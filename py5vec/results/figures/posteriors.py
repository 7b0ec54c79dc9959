"""Figures of posteriors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from py5vec.errors import InputError, require_kind
from py5vec.figure import NotebookFigure, new_figure
from py5vec.inference.posterior import fold
from py5vec.model.polarisation import Signal, wrap
from py5vec.results.figures.style import INJECTED, colour, unit_of

Samples = Mapping[str, np.ndarray]
_LABELS = {"h0": "$h_0$", "cosi": r"$\cos\iota$", "psi": r"$\psi$ (rad)", "phi0": r"$\phi_0$ (rad)"}


def _unwrapped(samples: Mapping[str, Any], like: Samples) -> dict[str, Any]:
    """The angles within half a period of those in `like`, so that no peak is cut in two."""
    middle = np.median(like["psi"])
    centre = middle + np.angle(np.mean(np.exp(4j * (like["psi"] - middle)))) / 4
    folded = fold(dict(samples), centre)
    if "phi0" in like:
        phase = np.angle(np.mean(np.exp(1j * fold(dict(like), centre)["phi0"]))) % (2 * np.pi)
        folded["phi0"] = phase + wrap(folded["phi0"] - phase, 2 * np.pi)
    return folded


def plot_corner(samples: Mapping[str, Samples], *, injection: Signal | None = None) -> Figure:
    """Draw posterior samples, overlaid, with 1, 2 and 3σ contours.

    Parameters
    ----------
    samples : dict
        For each detector or network, its samples by parameter. The last set, usually the network's,
        decides which parameters are drawn.
    injection : Signal, optional
        The true values, to mark.

    Returns
    -------
    matplotlib.figure.Figure
    """
    import corner

    wanted = 'samples by detector, as in {"H1L1": posterior.samples()} or a result\'s .samples'
    require_kind("samples", samples, Mapping, wanted)
    if not samples or "h0" in samples:
        raise InputError(f"These samples name no detector. Give {wanted}.")
    last = list(samples.values())[-1]
    names = [name for name in _LABELS if name in last]
    unit, unit_name = unit_of(float(np.quantile(last["h0"], 0.99)))

    def table(values: Mapping[str, Any]) -> np.ndarray:
        values = _unwrapped(values, last)
        return np.column_stack([values[name] / (unit if name == "h0" else 1) for name in names])

    tables = {name: table(values) for name, values in samples.items()}
    truth = table(vars(injection))[0] if injection else None
    edges = np.vstack([np.quantile(t, [0.0005, 0.9995], axis=0) for t in tables.values()])
    low, high = edges.min(axis=0), edges.max(axis=0)
    if truth is not None:  # shown unless it is so far off that the posterior would be a dot
        near = np.abs(truth - (low + high) / 2) < 1.5 * (high - low)
        low, high = (
            np.where(near, np.minimum(low, truth), low),
            np.where(near, np.maximum(high, truth), high),
        )
    ranges = np.column_stack([low, high]) + np.outer(high - low, [-0.04, 0.04])
    ranges[0, 0] = max(0, ranges[0, 0])
    figure = NotebookFigure(figsize=(8, 8))
    for name, values in tables.items():
        corner.corner(
            values,
            fig=figure,
            range=ranges,
            bins=40,
            smooth=0.9,
            levels=1 - np.exp(-0.5 * np.array([1, 2, 3]) ** 2),
            color=colour(name),
            labels=[f"$h_0 / {unit_name}$", *(_LABELS[key] for key in names[1:])],
            max_n_ticks=4,
            labelpad=0.06 if len(names) == 4 else -0.06,
            plot_datapoints=False,
            plot_density=False,
            no_fill_contours=True,
            quiet=True,
            contour_kwargs={"linewidths": [0.5, 0.9, 1.4]},
        )
    for axis in figure.axes[:: len(names) + 1]:
        axis.set_ylim(0, 1.08 * axis.dataLim.y1)
    handles = [Line2D([], [], color=colour(name), label=name) for name in tables]
    if truth is not None:
        corner.overplot_lines(figure, truth, color=INJECTED, linewidth=1)
        shown = np.all((truth >= ranges[:, 0]) & (truth <= ranges[:, 1]))
        label = "injected" if shown else "injected (partly off scale)"
        handles.append(Line2D([], [], color=INJECTED, label=label))
    figure.subplots_adjust(left=0.12, bottom=0.12, right=0.98, top=0.98)
    figure.legend(handles=handles, loc="upper right", bbox_to_anchor=(0.96, 0.96), fontsize="large")
    return figure


def plot_coverage_test(panels: Mapping[str, tuple[Samples, Mapping[str, float]]]) -> Figure:
    """P–P plots, from each panel's title, ranks and KS p-values. The band is pointwise 3σ."""
    figure, levels = new_figure(height=8), np.linspace(0, 1, 201)
    axes = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    for axis, (title, (ranks, p_values)) in zip(axes, panels.items(), strict=True):
        band = 3 * np.sqrt(levels * (1 - levels) / len(ranks["h0"]))
        axis.fill_between(levels, levels - band, levels + band, color="0.88")
        for name, values in ranks.items():
            label = f"{_LABELS[name].removesuffix(' (rad)')}, p = {p_values[name]:.2g}"
            axis.plot(levels, np.mean(values[:, None] <= levels, axis=0), linewidth=1, label=label)
        axis.set(title=title, xlim=(0, 1), ylim=(0, 1))
        axis.legend(loc="upper left", fontsize="small")
    figure.supxlabel("Credible level", fontsize="medium")
    figure.supylabel("Fraction of injections below it", fontsize="medium")
    return figure
