"""A quick test of a peak beside a line, which spares most such peaks a follow-up."""

from dataclasses import replace

import numpy as np

from py5vec.candidates import vetoes
from py5vec.candidates.instruments import LEVEL
from py5vec.inference import diagnostics
from py5vec.inference.two_f import two_f_of_whitened
from py5vec.searches.directed import segments
from py5vec.searches.directed.cells import Cell, Setup
from py5vec.searches.directed.path import path_in
from py5vec.searches.directed.spectra import SegmentSpectra
from py5vec.spectra.band import Band
from py5vec.spectra.terms import carried
from py5vec.spectra.track import Fit

_WORST_LOSS = 3  # times the mean: what a true signal's best template may lose
_DRIFT_LOSS = 0.1  # more, of a wave that drifts by a Fourier bin within a segment


def worst_loss(setup: Setup) -> float:
    """The share of a true signal's 2F that its best template may fail to fit."""
    return _WORST_LOSS * setup.mismatch + (_DRIFT_LOSS if setup.wanders else 0.0)


class _Segments:
    """Of one detector or of the network, for any template of a cell."""

    def __init__(self, cell: Cell, band: Band, whole: Band) -> None:
        tiling = cell.tiling(whole)
        offsets = tiling.frequencies_read(cell.ranges, cell.middle.tolist())
        if tiling.count < vetoes.PARTS:  # too few to tell whether a peak is steady
            tiling = replace(tiling, coherence=(tiling.end - tiling.start) / vetoes.PARTS)
        self._ranges, self.spectra = cell.ranges, SegmentSpectra(band, tiling, offsets)
        plus, _, cross = band.blocks_of_M(tiling.edges - band.reference)
        self._weight, self._dof = plus + cross, segments.degrees_of_freedom(band, tiling)

    def fit(self, template: np.ndarray, path: np.ndarray) -> Fit:
        """`path` is the Hz by which it is off the template in each segment."""
        two_f, orbit = np.zeros(len(path)), self._ranges.orbit_of(template)
        for segment in np.flatnonzero(self._dof).tolist():
            elapsed = self.spectra.tiling.middles[segment] - self._ranges.reference_gps
            own = carried(template, elapsed)
            own[0] += path[segment]
            two_f[segment] = two_f_of_whitened(self.spectra.white(segment, own, orbit, 1))[0]
        return Fit(two_f, self._dof, self._weight)


class Screen:
    """For the peaks of one cell, whose spectra are the `band`."""

    def __init__(self, cell: Cell, band: Band) -> None:
        self._cell, self._network = cell, _Segments(cell, band, band)
        names = band.detectors
        self._singles = [_Segments(cell, _of_detector(band, name), band) for name in names]

    def looks_like_a_line(self, template: np.ndarray) -> bool:
        """Whether it is unsteady, or the detectors disagree, by the rules of the shared vetoes."""
        setup, spectra = self._cell.setup, self._network.spectra
        path = np.zeros(spectra.tiling.count)
        if setup.wanders:
            path, _ = path_in(spectra, self._cell.ranges, template)
        network = self._network.fit(template, path)
        singles = [one.fit(template, path).total for one in self._singles]
        agreement = diagnostics.detectors_agree(network.total, singles, worst_loss(setup))
        if agreement is not None and agreement < diagnostics.FLAG_P_VALUE:
            return True
        steadiness = vetoes.power_is_steady(network, worst_loss(setup))
        return steadiness is not None and steadiness < LEVEL


def _of_detector(band: Band, name: str) -> Band:
    own = tuple(one for one in band.spectra if one.vector.detector == name)
    return Band(band.reference, band.span, band.reach, own)
