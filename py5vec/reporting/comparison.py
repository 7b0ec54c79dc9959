"""Two corrected series of one pulsar and detector, side by side."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from py5vec.errors import InputError, warn
from py5vec.figure import new_figure
from py5vec.fivevectors.templates import HARMONICS
from py5vec.fivevectors.vectors import has_enough_data
from py5vec.fivevectors.weights import weigh
from py5vec.loaders.given import GivenData
from py5vec.loading import one_series
from py5vec.model import intervals
from py5vec.model.times import DAY
from py5vec.reporting.data_figures import OFFSET_LABEL, mark_lines, near_spectrum, offset_grid
from py5vec.results.alignment import aligned


@dataclass(frozen=True, eq=False)
class Comparison:
    """`ratios` are X_k of A over X_k of B. `spectra` are both series' power at `offsets`."""

    ratios: np.ndarray
    offsets: np.ndarray
    spectra: np.ndarray
    t_eff: float

    def __repr__(self) -> str:
        cells = [
            ["k", *map(str, HARMONICS)],
            ["|A / B|", *(f"{abs(ratio):.4f}" for ratio in self.ratios)],
            ["phase A - B (deg)", *(f"{angle:+.3f}" for angle in np.angle(self.ratios, deg=True))],
        ]
        return f"5-vectors over {self.t_eff / DAY:.3g} days in common\n{aligned(cells)}"

    def plot(self) -> Figure:
        figure = new_figure(height=5)
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.5, 1])
        a, b = self.spectra
        top.semilogy(self.offsets, a, color="#1f5fa8", linewidth=1.4, label="A")
        top.semilogy(self.offsets, b, color="#e67e00", linewidth=0.7, label="B")
        top.set(ylabel="Power (strain$^2$)", ylim=(np.quantile(a, 0.05), 3 * self.spectra.max()))
        top.legend(loc="upper right")
        bottom.plot(self.offsets, (a - b) / a, ".", markersize=2, color="0.2")
        reach = max(1e-6, 3 * np.quantile(np.abs(a - b) / a, 0.8))
        bottom.set(xlabel=OFFSET_LABEL, ylabel="(A − B) / A", ylim=(-reach, reach))
        mark_lines([top, bottom])
        return figure


def compare(a: GivenData, b: GivenData) -> Comparison:
    """Over the times that both hold, without outliers and with even weights, as in the paper.

    Parameters
    ----------
    a, b : corrected series, HeterodynedData, or a heterodyned file
        Each of one detector.
    """
    a, b = one_series(a, None), one_series(b, None)
    for what, one, other in (
        ("detectors", a.detector, b.detector),
        ("pulsars", a.pulsar, b.pulsar),
    ):
        if one != other and "unknown" not in (one, other):
            warn(f"These series are of different {what}: {one} and {other}.")
    held = [intervals.merge(s.times[~s.gaps, None] + [-0.501 * s.dt, 0.501 * s.dt]) for s in (a, b)]
    parts = [series.within(intervals.intersect(*held)) for series in (a, b)]
    if not all(map(has_enough_data, parts)):
        names = " and ".join((*a.sources[:1], *b.sources[:1])) or "The series"
        raise InputError(f"{names} have too few times in common. Compare data of one period.")
    weighted = [weigh(part, uniform=True) for part in parts]
    vectors = [np.mean(w.basis.conj() * w.series.data, axis=1) for w in weighted]
    offsets = offset_grid(parts[0].t_obs)
    spectra = [
        near_spectrum(w.series.times, w.series.data / len(w.weights), offsets) for w in weighted
    ]
    return Comparison(vectors[0] / vectors[1], offsets, np.array(spectra), parts[0].t_eff)
