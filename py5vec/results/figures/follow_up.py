"""Figures of a candidate's ladder and of its posterior."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.results.figures.style import INJECTED, THEORY
from py5vec.storage import Record

_LABELS = {
    "h0": "$h_0$",
    "cosi": r"$\cos\iota$",
    "frequency": "$f$ (Hz)",
    "spin_down": r"$\dot f$ (Hz/s)",
    "second_spin_down": r"$\ddot f$ (Hz/s$^2$)",
    "alpha": r"$\alpha$ (rad)",
    "delta": r"$\delta$ (rad)",
    "period": "Period (s)",
    "asini": r"$a \sin i$ (s)",
    "ascending_node_gps": "Ascending node (s)",
    "eccentricity": "Eccentricity",
    "periastron": r"$\omega$ (rad)",
    "glitch_gps": "Glitch's time (s)",
    "glitch_frequency": r"Glitch's $\Delta f$ (Hz)",
    "glitch_spin_down": r"Glitch's $\Delta\dot f$ (Hz/s)",
}
_ACROSS = 3  # panels


def plot_ladder(ladder: Record) -> Figure:
    """The sum of 2F over its mean in noise, which a signal keeps at every coherence time."""
    figure = new_figure(7)
    axis = figure.subplots()
    days, dof = np.array(ladder["coherence_days"]), np.array(ladder["degrees_of_freedom"])
    excess = np.array(ladder["two_f"]) - dof
    scatter = 2 * np.sqrt(2 * (dof - dof[-1]))
    band = excess[-1] - scatter, excess[-1] + scatter
    axis.fill_between(days, *band, color="0.88", label="a signal, within 2σ")
    axis.semilogx(days, excess, "o-", color=THEORY, label="this candidate")
    elsewhere = np.array(ladder["off_sky_two_f"]) - dof[-1]
    at_the_top = np.full(len(elsewhere), days[-1])
    if len(elsewhere):
        axis.plot(at_the_top, elsewhere, "x", color=INJECTED, label="other places in the sky")
    axis.set(xlabel="Coherence time (days)", ylabel="Sum of 2F, less its mean in noise")
    axis.set_ylim(0, 1.1 * max(excess.max(), band[1].max()))
    axis.set_xticks(days, [f"{value:.3g}" for value in days])
    axis.minorticks_off()
    axis.legend(loc="lower left", fontsize="small")
    return figure


def plot_marginals(samples: Mapping[str, np.ndarray], best: Record) -> Figure:
    """Each parameter's posterior. One that has a `best` value is drawn as an offset from it."""
    names = [name for name in _LABELS if name in samples]
    lines = math.ceil(len(names) / _ACROSS)
    figure = new_figure(8, 2.3 * lines)
    axes = figure.subplots(lines, _ACROSS, squeeze=False).ravel()
    for axis, name in zip(axes, names, strict=False):
        axis.hist(samples[name] - best.get(name, 0), 30, histtype="step", color=THEORY)
        axis.set(xlabel=f"Offset in {_LABELS[name]}" if name in best else _LABELS[name], yticks=[])
        axis.ticklabel_format(axis="x", scilimits=(-2, 3))
        axis.locator_params(axis="x", nbins=4)
        axis.xaxis.labelpad = 14  # clear of the power of ten
    for axis in axes[len(names) :]:
        axis.remove()
    return figure
