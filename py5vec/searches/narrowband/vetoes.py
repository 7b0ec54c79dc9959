"""Tests that an outlier is no pulsar's signal. Together they cost under 1% of signals."""

from collections.abc import Sequence

import numpy as np

from py5vec.inference import diagnostics
from py5vec.inference.network import Network
from py5vec.inference.statistics import detection
from py5vec.searches.known_lines import Lines, on_a_line
from py5vec.spectra.band import Band
from py5vec.spectra.candidate import Candidate

LEVEL = 1e-3
STRETCHES = 5


def _two_f(vectors: Sequence) -> tuple[float, int]:
    statistic = detection(Network(vectors)).two_f
    return statistic.value, 2 * len(statistic.scales)


def equal_stretches(band: Band, count: int) -> np.ndarray:
    """Edges in u, between which the data have equal weight."""
    fine = band.span * np.linspace(-0.5, 0.5, 4097)
    shares = np.append(0, np.cumsum(band.cells(fine, 0.0)[[0, 2]].sum(axis=0)))
    return np.interp(np.linspace(0, shares[-1], count + 1), shares, fine)


def vetoes(candidate: Candidate, lines: Lines) -> dict[str, bool | None]:
    """Whether each vetoes it, or None where one cannot be applied."""
    (vectors,) = candidate.vectors()
    names = sorted({vector.detector for vector in vectors})
    singles = [[vector for vector in vectors if vector.detector == name] for name in names]
    whole, dof = _two_f(vectors)
    agreement = diagnostics.agreement(whole, [_two_f(own)[0] for own in singles])
    # A steady signal gains nothing but noise from having its own amplitudes in each stretch.
    stretches = candidate.vectors(equal_stretches(candidate.band, STRETCHES))
    parts = [_two_f(own) for own in stretches if own]
    excess, freedom = np.sum(parts, axis=0) - (whole, dof)
    steady = diagnostics.excess_p_value(max(0.0, excess), int(freedom), 4 * whole)
    fits = [p for own in singles if (p := diagnostics.line_fit(own)[2]) is not None]
    return {
        "known_line": on_a_line(candidate.band, lines, candidate.frequency),
        "detectors": agreement < LEVEL if singles[1:] else None,
        "growth": None if steady is None else steady < LEVEL,
        "five_lines": min(fits) < LEVEL if fits else None,
    }
