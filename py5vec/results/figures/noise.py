"""Figures of the off-source ensemble, against what Gaussian noise would give."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.inference.network import Network
from py5vec.inference.statistics import Statistic, detection
from py5vec.results.figures.style import INJECTED, THEORY, colour


def plot_offsource(network: Network) -> Figure:
    """Draw the off-source 5-vectors' real and imaginary parts, over their predicted deviation.

    Parameters
    ----------
    network : Network
        The 5-vectors of one pulsar.

    Returns
    -------
    matplotlib.figure.Figure
    """
    network = Network.of(network)
    figure = new_figure(height=4.4)
    *axes, spare = figure.subplots(2, 3, sharex=True, sharey=True).ravel()
    edges = np.linspace(-5, 5, 41)
    gaussian = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    for detector in dict.fromkeys(vector.detector for vector in network.vectors):
        own = [vector for vector in network.vectors if vector.detector == detector]
        draws = np.concatenate([v.offsource / np.sqrt(v.total_weight / 2) for v in own])
        if not len(draws):
            continue
        for axis, column in zip(axes, draws.T, strict=True):
            # What lies beyond the axis is drawn in its last bins.
            counts, _ = np.histogram(np.append(column.real, column.imag).clip(-5, 5), edges)
            density = counts / max(1, counts.sum()) / np.diff(edges)
            axis.stairs(density, edges, color=colour(detector), label=detector)
    for k, axis in enumerate(axes, -2):
        axis.plot(edges, gaussian, color=THEORY, linewidth=1, label="Gaussian")
        axis.set(yscale="log", ylim=(1e-4, 5), xticks=[-4, -2, 0, 2, 4])
        axis.text(0.04, 0.87, f"k = {k}".replace("-", "−"), transform=axis.transAxes)
        axis.minorticks_off()
    axes[2].tick_params(labelbottom=True)
    spare.axis("off")
    spare.legend(*axes[0].get_legend_handles_labels(), loc="center")
    figure.supxlabel("Off-source 5-vector component (standard deviations)", fontsize="medium")
    figure.supylabel("Probability density", fontsize="medium")
    return figure


def _draw(axis: Axes, statistic: Statistic, name: str, shade: str) -> None:
    mean, spread = statistic.scales.sum(), np.sqrt(np.sum(statistic.scales**2))
    edges = np.linspace(0, max(mean + 8 * spread, statistic.offsource.max(initial=0)), 51)
    width, trials = edges[1], max(1, len(statistic.offsource))
    counts, _ = np.histogram(statistic.offsource, edges)
    if len(statistic.offsource):
        density = counts / trials / width
        axis.stairs(density, edges, color=shade, fill=True, alpha=0.3, label="off source")
    theory = -np.diff(statistic.survival(edges)) / width
    axis.plot(edges[1:] - width / 2, theory, color=THEORY, label="Gaussian noise")
    label = f"observed, {statistic.value:.4g}"
    if statistic.value > edges[-1]:
        axis.plot(edges[-1], theory.max() / 10, ">", color=INJECTED, label=f"{label} (off scale)")
    else:
        axis.axvline(statistic.value, ymax=0.75, color=INJECTED, label=label)
    floor = min(0.3 / trials / width, theory.max() / 100)
    highest = max(theory.max(), counts.max() / trials / width)
    axis.set(yscale="log", xlabel=name, ylim=(floor, 30 * highest))
    axis.legend(loc="upper right", fontsize="small")


def plot_statistics(network: Network) -> Figure:
    """Draw S and S_F off source, their distributions in Gaussian noise, and the observed values.

    Parameters
    ----------
    network : Network
        The 5-vectors of one pulsar.

    Returns
    -------
    matplotlib.figure.Figure
    """
    network = Network.of(network)
    found, figure = detection(network), new_figure()
    left, right = figure.subplots(1, 2)
    _draw(left, found.s, "$S$ / its mean in noise", colour(network.name))
    _draw(right, found.two_f, "$2 S_F = 2F$", colour(network.name))
    left.set_ylabel("Probability density")
    return figure
