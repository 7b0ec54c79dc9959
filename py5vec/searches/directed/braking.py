"""The second spin-downs that a range of braking indices allows.

A braking index n gives f̈ = n ḟ² / f, so a range of them is a wedge between two parabolas. Cells are
boxes, and thinner slabs of spin-down follow the wedge more closely. But each has its own data to
prepare, so there is a best number of them.
"""

from collections.abc import Callable

import numpy as np

from py5vec.scan.box import Range

_GROWTH = 1.5  # of the number of slabs, from one trial to the next
_LEAST_SAVING = 0.03  # of the time, for which more slabs are worth their files and follow-ups
_MOST_THINNING = 60  # times the slabs that memory and time need. Few templates lie outside by then
_SAMPLED_SLABS = 6  # from which the time of them all is estimated


def allowed_by(braking_index: Range, frequency: Range, spin_down: Range) -> Range:
    """The least and the most f̈, for any index, frequency and spin-down in those ranges."""
    low, high = spin_down
    gentlest = min(max(low, 0.0), high)
    values = [
        index * first**2 / hertz
        for index in braking_index
        for first in (low, gentlest, high)
        for hertz in frequency
    ]
    return min(values), max(values)


def quickest_count(
    fewest: int, most: int, spin_down: Range, seconds_of: Callable[[float, float], float]
) -> int:
    """Of equal slabs. `seconds_of` gives the time of the slab between two spin-downs."""

    def seconds_in(count: int) -> float:
        edges = np.linspace(*spin_down, count + 1).tolist()
        samples = min(count, _SAMPLED_SLABS)
        chosen = [int((sample + 0.5) * count / samples) for sample in range(samples)]
        return count * float(np.mean([seconds_of(edges[n], edges[n + 1]) for n in chosen]))

    best, least = fewest, seconds_in(fewest)
    while (count := int(_GROWTH * best) + 1) <= min(most, _MOST_THINNING * fewest):
        if (seconds := seconds_in(count)) > (1 - _LEAST_SAVING) * least:
            break
        best, least = count, seconds
    return best
