"""A steady star beyond the source's ranges, whose track only crosses an outlier's template.

Such a star lights the template for part of the time. From there it may pass for one that wanders or
glitches, with a wrong spin. So far steeper and gentler tracks are swept, round that template.
"""

import contextlib
from dataclasses import replace

import numpy as np

from py5vec.errors import InputError, muted_warnings
from py5vec.model.times import DAY
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.scan.box import Templates, as_array, from_array, pick
from py5vec.searches.directed.cell import Cell, Reader
from py5vec.searches.directed.outliers.outlier import Outlier
from py5vec.searches.directed.source import SHORTEST_COHERENCE
from py5vec.spectra.terms import carried

_REACHES = (16e-3, 6e-3, 2e-3)  # Hz by which a track may stray: the most that the data hold
_MISMATCH = 0.2
_MOST_SECONDS = 5.0  # of the sweep, for which its segments are shortened
_LOUDER = 1.2  # times the outlier's excess in its own sweep
_OF_ITS_POWER = 0.5  # that the other track must be able to give it


def louder_track(outlier: Outlier, cell: Cell, read: Reader) -> Templates | None:
    """The loudest that could have made an outlier of that `cell`, if it is clearly the louder."""
    for reach in _REACHES:
        with contextlib.suppress(InputError), muted_warnings():  # which its own sweep has given
            return _louder_in(_cell_round(outlier.template, cell, reach), outlier, cell, read)
    return None


def _cell_round(template: Templates, cell: Cell, reach: float) -> Cell:
    """Its reference time is the middle of the data, so that its box is narrow."""
    setup = cell.at(template).setup
    middle, span = setup.segments.middle, setup.segments.span
    spin = carried(as_array(template, SPIN_NAMES), middle - setup.reference_gps)
    half_widths = np.array([reach / 2, reach / span, 0.0])
    ends = zip((spin - half_widths).tolist(), (spin + half_widths).tolist(), strict=True)
    ranges = dict(zip(SPIN_NAMES, ends, strict=True))

    days = setup.segments.length / DAY
    while True:
        own = replace(setup, reference_gps=middle, coherence_days=days, mismatch=_MISMATCH)
        wide = Cell(own, own.scan.box(**ranges))
        if wide.sweep_seconds < _MOST_SECONDS or days < 2 * SHORTEST_COHERENCE:
            return wide
        days /= 2


def _louder_in(wide: Cell, outlier: Outlier, cell: Cell, read: Reader) -> Templates | None:
    from py5vec.scan.sums.sweep import sweep

    scan = wide.scan(data := wide.spectra(read))
    peaks = sweep(data, scan, wide.box)
    elapsed = cell.setup.reference_gps - scan.reference_gps
    spins = from_array(carried(as_array(peaks.templates, SPIN_NAMES), elapsed), SPIN_NAMES)
    templates = {name: np.full(len(peaks.two_f), one) for name, one in outlier.template.items()}
    templates |= spins

    excess = peaks.two_f - scan.segments.degrees_of_freedom(data).sum()
    own_excess = max(outlier.sum_two_f - outlier.null.mean, outlier.coherent_two_f)
    could_give = excess * outlier.share_in(templates, cell.setup) ** 2
    excess[could_give < _OF_ITS_POWER * own_excess] = 0
    loudest = int(np.argmax(excess))
    return pick(templates, loudest) if excess[loudest] > _LOUDER * own_excess else None
