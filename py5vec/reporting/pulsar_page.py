"""One pulsar's page of the report."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from py5vec.fivevectors.weights import Weighted
from py5vec.inference.network import Network
from py5vec.model.polarisation import Signal
from py5vec.reporting.data_figures import plot_coverage, plot_spectrum
from py5vec.reporting.html import render
from py5vec.reporting.noise_figures import plot_offsource, plot_statistics
from py5vec.reporting.result_figures import Samples, plot_corner
from py5vec.reporting.style import save
from py5vec.reporting.terminal import nearest_injection
from py5vec.storage import Record


def write_pulsar_page(
    path: Path,
    result: Record,
    *,
    series: Sequence[Weighted],
    network: Network,
    samples: Mapping[str, Samples],
    glitches: Sequence[float],
    fingerprint: str,
) -> None:
    """The page is written after its figures, which lie beside it."""
    injection, rows = result["injection"], result["rows"]
    figures = {
        "spectrum": plot_spectrum(series),
        "coverage": plot_coverage(series, glitches=glitches),
        "offsource": plot_offsource(network),
        "statistics": plot_statistics(network),
        "corner": plot_corner(samples, injection=injection and Signal(**injection)),
    }
    for name, figure in figures.items():
        save(figure, path.with_name(f"{name}.png"))
    render(
        "pulsar.html",
        path,
        fingerprint=fingerprint,
        rows=rows,
        injection=injection and nearest_injection(injection, rows[-1]),
        warnings=result["provenance"]["warnings"],
    )
