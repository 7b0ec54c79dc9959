"""Whether a candidate's 2F grows with the coherence time as a signal's would.

A signal adds the same squared signal-to-noise ratio to the sum of 2F, however the data are cut. So
on joining segments the sum falls only by the noise that their own amplitudes had fitted. That is χ²
with the degrees of freedom that were given up. Whatever does not keep its phase falls further.
"""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.candidates.instruments import VETO_P_VALUE
from py5vec.candidates.track_blocks import TrackBlocks
from py5vec.candidates.vetoes import DRIFT
from py5vec.inference import diagnostics
from py5vec.inference.diagnostics import TwoF
from py5vec.scan.near.nearby import nearest_peak

# Segments as short as this are always tried, since the search that chose a candidate may have had
# them, and noise that was chosen as loud shows only there.
_SHORT_SEGMENT = 43200.0  # seconds
_ENOUGH = 1.0  # a gain in a sum of 2F that is small beside its scatter
_SIGMAS = 3  # of a sum of 2F in noise


@dataclass(frozen=True, eq=False)
class Rung:
    """The candidate's sum of 2F in so many `segments`, at the `offsets` of its peak in them."""

    segments: int
    two_f: TwoF
    offsets: np.ndarray

    @property
    def power(self) -> float:
        """The least of its excess that is not the noise's doing."""
        return self.two_f.excess - _SIGMAS * math.sqrt(2 * self.two_f.dof)


def most_segments(span: float, searched: int) -> int:
    """Of any rung, if the first search of the box had `searched` of them."""
    segments = searched
    while span / segments >= 2 * _SHORT_SEGMENT:
        segments *= 2
    return segments


def rungs(blocks: TrackBlocks, most: int) -> list[Rung]:
    """From the `most` segments to one, at the peaks that lie uphill of a coherent one."""
    offsets = blocks.centre
    found = [Rung(1, blocks.in_segments(1).two_f, offsets)]
    while found[-1].segments < most:
        segments = 2 * found[-1].segments
        near = blocks.in_segments(segments)
        offsets, value = nearest_peak(near, blocks.box, start=offsets, enough=_ENOUGH)
        found.append(Rung(segments, TwoF(value, near.dof), offsets))
    return found[::-1]


def first_shortfall(ladder: list[Rung], free_terms: int) -> tuple[Rung, Rung] | None:
    """The first rung whose 2F is too low for a signal, and the earlier one that shows it best."""
    for number, later in enumerate(ladder[1:], 1):
        p_values = [_p_value(earlier, later, free_terms) for earlier in ladder[:number]]
        if min(p_values) < VETO_P_VALUE / len(ladder):
            return later, ladder[int(np.argmin(p_values))]
    return None


def _p_value(earlier: Rung, later: Rung, free_terms: int) -> float:
    """That a signal falls so far between the two."""
    power = later.two_f.excess
    # The earlier rung's own peak fits some noise too: the more, the less the signal stands out.
    signal = max(1.0, power, earlier.two_f.excess)
    by_offsets = free_terms * (1 + earlier.two_f.dof / signal)
    dof = earlier.two_f.dof - later.two_f.dof + round(by_offsets)
    fall = max(0.0, earlier.two_f.value - later.two_f.value)
    p_value = diagnostics.excess_p_value(fall, dof, power, DRIFT)
    return 1.0 if p_value is None else p_value
