"""A search's set-ups, by their ranges of frequency. It has several only if a budget chose them."""

from collections.abc import Mapping

from py5vec.scan.box import Range
from py5vec.searches.directed.setup import Setup

Setups = Mapping[Range, Setup]  # from the lowest frequencies


def setup_at(setups: Setups, frequency: float) -> Setup:
    """Beyond the search's frequencies it is that of the nearer end."""
    *lower, highest = setups
    return setups[next((ends for ends in lower if frequency < max(ends)), highest)]


def setup_of(setups: Setups, batch: Range) -> Setup:
    return setup_at(setups, sum(batch) / 2)
