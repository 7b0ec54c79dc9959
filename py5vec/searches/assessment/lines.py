"""The columns and flags that tell of an instrumental line at the pulsar's own frequency."""

from collections.abc import Iterable, Sequence

import numpy as np

from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference import diagnostics
from py5vec.inference.network import whitener
from py5vec.searches import flags
from py5vec.storage import Record

_HARMLESS_EXCESS = 1.1  # of the noise's power among the five lines


def detectors_disagree(vectors: Sequence[FiveVector]) -> bool:
    """The vetoes' test of the detectors, on 5-vectors."""
    names = {vector.detector for vector in vectors}
    singles = [diagnostics.two_f_of([v for v in vectors if v.detector == name]) for name in names]
    p_value = diagnostics.detectors_agree(diagnostics.two_f_of(vectors), singles)
    return p_value is not None and p_value < diagnostics.FLAG_P_VALUE


class LineChecks:
    """Each detector is tested once. A network's row has the worst of its detectors."""

    def __init__(self, vectors: Sequence[FiveVector]) -> None:
        self._gaussian = [(v.detector, diagnostics.gaussianity(v)) for v in vectors]
        self._fits = {
            name: diagnostics.line_fit([vector for vector in vectors if vector.detector == name])
            for name in sorted({vector.detector for vector in vectors})
        }
        self._near = {name: _near(vectors, name) for name in self._fits}

    def columns(self, detectors: str) -> Record:
        gaussian = _least(p for name, p in self._gaussian if name in detectors)
        fits = [fit for name, fit in self._fits.items() if name in detectors and fit[2] is not None]
        near = _least(p for name, p in self._near.items() if name in detectors)
        conditions = {
            "excess_noise": near is not None and near < diagnostics.FLAG_P_VALUE,
            "non_gaussian": gaussian is not None and gaussian < diagnostics.FLAG_P_VALUE,
            "poor_fit": any(p is not None and p < diagnostics.POOR_FIT_BELOW for *_, p in fits),
        }
        return {
            "p_value_gaussian": gaussian,
            "p_value_near": near,
            "line_fit_chi2": sum(fit[0] for fit in fits) if fits else None,
            "line_fit_dof": sum(fit[1] for fit in fits) or None,
            "p_value_line_fit": _least(fit[2] for fit in fits),
            "flags": flags.raised(conditions),
        }


def _near(vectors: Sequence[FiveVector], detector: str) -> float | None:
    """Whether the noise among the five lines is as elsewhere, but for a harmless excess."""
    own = [vector for vector in vectors if vector.detector == detector]
    chi2, dof = (sum(vector.slow_power[part] for vector in own) for part in (0, 1))
    if own[0].method == "published":  # whose one weight does not describe each cell's noise
        return None
    two_f = sum(2 * float(np.sum(np.abs(whitener(vector) @ vector.z) ** 2)) for vector in own)
    return diagnostics.excess_p_value(chi2 / _HARMLESS_EXCESS, int(dof), two_f)


def _least(p_values: Iterable[float | None]) -> float | None:
    """The least p-value, corrected for their number."""
    known = [p for p in p_values if p is not None]
    return min(1.0, len(known) * min(known)) if known else None
