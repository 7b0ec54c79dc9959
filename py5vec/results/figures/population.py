"""Figures of what many pulsars say."""

import numpy as np
from matplotlib.figure import Figure

from py5vec.figure import new_figure
from py5vec.results.figures.style import THEORY, notice
from py5vec.storage import Record


def plot_population(stored: Record) -> Figure:
    """From the contents of population.json."""
    if not stored["posteriors"]:
        return notice("The population was skipped.")
    figure, ranked = new_figure(), [row for row in stored["pulsars"] if row["k"]]
    left, right = figure.subplots(1, 2)
    p_values = np.maximum([row["p_value_k"] for row in ranked], 1e-300)
    left.plot([row["k"] for row in ranked], p_values, ".-", color=THEORY)
    left.set(yscale="log", xlabel="Pulsars summed, $k$", ylabel="$p$ of $T(k)$")
    left.set_ylim(p_values.min(initial=1e-2) / 3, 1.5)
    left.set_xlim(0, len(ranked) + 1)
    left.xaxis.get_major_locator().set_params(integer=True)
    shown = []
    for name, curve in stored["posteriors"].items():
        means, density = np.array(curve["means"]), np.array(curve["density"])
        right.plot(means, density, label=name.replace("_", "-"))
        shown += means[density > 2e-3 * density.max()].tolist()
    right.set(
        xscale="log", xlabel="Mean ellipticity", ylabel="Posterior, per e-fold", ylim=(0, None)
    )
    if shown:
        right.set_xlim(min(shown) / 1.5, max(shown) * 1.5)
        right.legend(frameon=False, fontsize="small")
    return figure
