"""Software injections through a whole hierarchy: the sweep, and then each step of the quick ladder.

A longer segment's four degrees of freedom are among those of the shorter ones that it joins. So
each stage's sum is the next one's, plus a χ² of the degrees of freedom that the next one lacks.
"""

from dataclasses import dataclass

import numpy as np

from py5vec.inference.injections import INJECTIONS, Injections, upper_limit
from py5vec.scan.noise.hierarchy import CellHierarchy

KEPT_BY_A_STEP = 0.95  # of a signal's 2F, at a refined peak
# The share of candidates whose signal is in the region that the first step searches, and stays
# among the peaks that go on. The injections of benchmarks/hierarchy.py test it.
FOUND = 0.93


@dataclass(frozen=True)
class DeepRoute:
    """By which a signal under the sweep's threshold is recovered: it must come through a cell's
    `hierarchy`, with a coherent 2F `to_exceed`."""

    hierarchy: CellHierarchy
    to_exceed: float

    def limit(
        self,
        coherent: Injections,
        kept: np.ndarray,
        loud: float,
        rng: np.random.Generator,
        confidence: float,
    ) -> float:
        """The h0 at which that share of injections are recovered, by this route or by a sum in the
        sweep that is `loud`. `coherent` are their 2F with no loss, of which the sweep `kept`
        some."""
        stages = self.hierarchy
        dof = np.array([stages.dof, *(4 * np.array(stages.segments))])
        lacked = np.maximum(dof[:-1] - dof[1:], 1e-9)[:, None]
        further = np.cumsum(rng.chisquare(lacked[::-1], (len(lacked), INJECTIONS)), axis=0)[::-1]
        in_the_sweep, *in_steps = [*further, np.zeros(INJECTIONS)]
        least = [*stages.least[:-1], max(stages.least[-1], self.to_exceed)]
        needed = np.max([one - noise for one, noise in zip(least, in_steps, strict=True)], axis=0)
        to_beat = rng.choice(stages.to_beat, INJECTIONS)
        is_found = rng.random(INJECTIONS) < FOUND

        def is_recovered(h0: float) -> np.ndarray:
            swept = coherent.two_f(h0 * np.sqrt(kept)) + in_the_sweep
            climbs = is_found & (coherent.two_f(h0 * KEPT_BY_A_STEP**0.5) > needed)
            return np.asarray((swept > loud) | ((swept > to_beat) & climbs))

        return upper_limit(is_recovered, coherent.too_loud(loud) / kept.min() ** 0.5, confidence)
