"""The ladder's peaks in a box that may be too large for one ladder."""

from collections.abc import Iterator

import numpy as np

from py5vec.candidates.curvature import parts_of
from py5vec.candidates.fit import Located, located
from py5vec.candidates.track_blocks import BoxTooLarge
from py5vec.errors import InputError
from py5vec.scan.box import Box
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.terms import SKY_TERMS

_MOST_HALVINGS = 6  # of a box that is too large for one ladder
_NEAR_THE_EDGE = 0.95  # of a half-width


def peaks_in(model: PhaseModel, box: Box, halvings: int = _MOST_HALVINGS) -> Iterator[Located]:
    """Of the box, or of its parts if it is too large for one ladder."""
    try:
        yield located(model.pointed_at(box.middle) if model.as_seen else model, box)
    except BoxTooLarge:
        if not halvings:
            raise InputError(
                f"its box is too large to follow up even in {2**_MOST_HALVINGS} parts, which is "
                "the limit. Narrow it, or search it under `sources`."
            ) from None
        spreads = [model.frequency_spread(box.middle, axis[:, None]) for axis in box.axes.T]
        counts = np.ones(len(box.terms), int)
        counts[np.flatnonzero(box.is_free)[np.argmax(spreads)]] = 2
        for half in parts_of(box, counts):
            yield from peaks_in(model, half, halvings - 1)


def is_at_an_edge(peak: Located) -> bool:
    """In the sky, where a thin box at the rim of the region may have held only the peak's slope."""
    is_sky = [term in SKY_TERMS for term in peak.box.terms]
    moves = np.abs(peak.offsets - peak.box.middle)
    return bool(np.any((moves > _NEAR_THE_EDGE * peak.box.half_widths)[is_sky & peak.box.is_free]))
