"""A cell's peaks: which of them an outlier explains, and which look like lines."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.candidates import vetoes
from py5vec.candidates.gathering import MOST_GIVEN_FREEDOMS, Peaks
from py5vec.candidates.instruments import VETO_P_VALUE
from py5vec.candidates.verdict import LINE
from py5vec.inference import diagnostics
from py5vec.inference.diagnostics import TwoF
from py5vec.inference.two_f import two_f_of_whitened
from py5vec.scan.box import Range, Templates, pick
from py5vec.scan.noise.clumps import NullDistribution, SearchNoise
from py5vec.scan.paths.recovered import recovered_path
from py5vec.scan.scan import Scan
from py5vec.scan.sky.along import AlongTrack
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.sweep import data_of
from py5vec.scan.sums.resampling import SegmentSpectra, frequencies_needed
from py5vec.searches.directed.outliers.following import FollowUp
from py5vec.searches.directed.outliers.leakage import leaked_in_segments
from py5vec.searches.directed.outliers.outlier import Outlier
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.swept import SweptCell
from py5vec.spectra.band import Band
from py5vec.spectra.track import IntervalFits

_TRACK_TIMES = 64  # at which the ends of a track's range of frequency are sought
_APART = (1e-3, 1e-2, 0.1, 0.9)  # shares of a signal's power, under which segments are taken apart
_MOST_GAIN = 2  # of a star's power in the sweep, over that at its template
_UNEVEN = 2  # times its share of the weight: a polarised signal's most of the power in those


@dataclass(eq=False)
class CellPeaks(Peaks[Outlier]):
    """One cell's, as `gather` takes them. `noise` is that of the whole batch, whose louder cells
    gave the `earlier` outliers."""

    swept: SweptCell
    follow_up: FollowUp
    noise: SearchNoise
    threshold: float
    earlier: list[Outlier]

    def __post_init__(self) -> None:
        self.two_f = self.swept.sum_two_f

    def follow(
        self, peak: int, earlier: list[Outlier], is_beside_a_line: bool
    ) -> tuple[Outlier, str | None]:
        spent = sum(one.verdict != LINE for one in (*self.earlier, *earlier))
        given = self.swept, peak, self.noise
        found = self.follow_up.outlier(*given, spent < MOST_GIVEN_FREEDOMS, is_beside_a_line)
        if is_beside_a_line and "line_like" in found.columns["flags"].split():
            found = replace(found, verdict=LINE)  # a line fits it as well, and there is one
        return found, found.verdict

    def explained_by(self, found: Outlier) -> np.ndarray:
        swept, null, setup = self.swept, self.swept.summary.null, self.swept.cell.setup
        could_be = found.explains(swept.templates, swept.sum_two_f, null, setup, self.threshold)
        is_no_louder = self.two_f - null.mean <= found.sum_two_f - found.null.mean
        return np.asarray(could_be & (self.threshold <= self.two_f) & is_no_louder)

    def looks_like_a_line(self, peak: int) -> bool:
        """Whether it is unsteady, or the detectors disagree, by the rules of the shared vetoes."""
        cell, template = self.swept.cell, pick(self.swept.templates, peak)
        of_network, *of_detectors = self._fits
        path = np.zeros(of_network.spectra.segments.count)
        if cell.setup.scan.has_paths:
            path, _ = recovered_path(of_network.spectra, cell.box, template)
        network, loss = of_network.fit(template, path), cell.setup.worst_loss
        singles = [one.fit(template, path).total for one in of_detectors]
        return _fails_a_veto(network, singles, loss)

    @cached_property
    def _fits(self) -> list["_FitsBySegment"]:
        """The network's, and then each detector's. They take the whole cell's spectra, which only a
        cell with lines needs."""
        cell = self.swept.cell
        scan = cell.scan(data := cell.spectra(self.follow_up.read))
        offsets = frequencies_needed(data, scan, cell.box)
        if scan.segments.count < vetoes.PARTS:  # too few to tell whether a peak is steady
            coherence = scan.segments.span / vetoes.PARTS
            scan = replace(scan, segments=replace(scan.segments, coherence=coherence))
        network_then_each = [data, *(data.of([name]) for name in data.detectors)]
        return [_FitsBySegment(one, scan, offsets) for one in network_then_each]


class SkyPeaks(CellPeaks):
    """Over the sky, many tracks cross a signal's. Each is an echo of it, unless it is still loud in
    the segments where the two are apart."""

    def explained_by(self, found: Outlier) -> np.ndarray:
        could_be = super().explained_by(found)
        if not found.may_be_a_star and found.verdict != LINE:
            return could_be
        if found.verdict == LINE:  # round which every peak is given a quick test
            return could_be | self._crosses(found)
        for peak in np.flatnonzero(could_be):
            could_be[peak] = not self._is_loud_apart_from(found, int(peak))
        return could_be

    @property
    def _setup(self) -> Setup:
        return self.swept.cell.setup

    def _crosses(self, line: Outlier) -> np.ndarray:
        """Which loud peaks' tracks ever come to a frequency that the line's template has."""
        setup = self._setup
        times = np.linspace(setup.start, setup.end, _TRACK_TIMES)
        own, others = (
            _seen_from_the_earth(one, setup, times) for one in (line.template, self.swept.templates)
        )
        room = setup.scan.bin_width
        is_near = (others.min(axis=-1) < own.max() + room) & (
            own.min() - room < others.max(axis=-1)
        )
        return np.asarray(is_near & (self.threshold <= self.two_f))

    def _is_loud_apart_from(self, found: Outlier, peak: int) -> bool:
        templates, edges = pick(self.swept.templates, [peak]), self._data.scan.segments.edges()
        (shares,) = leaked_in_segments(found.template, templates, self._setup, edges, found.reach)
        fits = AlongTrack(self._data, pick(templates, 0)).fits()
        most_leaked = shares * (found.best_sum - found.null.mean) * fits.weight / fits.weight.sum()
        for most_share in _APART:
            is_apart = shares <= most_share
            if not (dof := int(fits.dof[is_apart].sum())):
                continue
            # Noise and an echo add up as amplitudes.
            of_noise = math.sqrt(self.noise.threshold_for(NullDistribution(dof)) - dof)
            of_echo = math.sqrt(_UNEVEN * most_leaked[is_apart].sum())
            if fits.two_f[is_apart].sum() - dof > (of_noise + of_echo) ** 2:
                return True
        return False

    def looks_like_a_line(self, peak: int) -> bool:
        """Wherever its track meets no line: whether noise could make it, or it fails those
        rules."""
        along = AlongTrack(self._data, pick(self.swept.templates, peak))
        is_clear = ~along.meets_a_line()
        clear = along.fits(is_clear)
        if not (dof := clear.total.dof):
            return True
        # The sweep added its segments' nearest templates, which may fit better than its own does.
        in_sweep = self.two_f[peak] - self.swept.summary.null.mean
        gain = np.clip(in_sweep / max(along.fits().total.excess, 1), 1, _MOST_GAIN)
        if dof + gain * clear.total.excess < self.noise.threshold_for(NullDistribution(dof)):
            return True
        singles = [
            along.fits(is_clear & alone).total for alone in np.eye(is_clear.shape[1], dtype=bool)
        ]
        return _fails_a_veto(clear, singles, self._setup.worst_loss)

    @cached_property
    def _data(self) -> SkyData:
        cell = self.swept.cell
        return data_of(band := cell.spectra(self.follow_up.read), cell.scan(band), cell.box)


def _fails_a_veto(network: IntervalFits, singles: list[TwoF], loss: float) -> bool:
    agreement = diagnostics.detectors_agree(network.total, singles, loss)
    if agreement is not None and agreement < diagnostics.FLAG_P_VALUE:
        return True
    steadiness = vetoes.power_is_steady(network, loss)
    return steadiness is not None and steadiness < VETO_P_VALUE


def _seen_from_the_earth(templates: Templates, setup: Setup, gps: np.ndarray) -> np.ndarray:
    """Their frequencies, with a row of those GPS times for each."""
    in_column = {name: np.asarray(values)[..., None] for name, values in templates.items()}
    emitted = setup.scan.carried(in_column, gps - setup.reference_gps)["frequency"]
    return np.asarray(emitted * (1 - setup.scan.receding(templates, gps, 0.0)))


class _FitsBySegment:
    """Of one detector or of the network, for any template of a box."""

    def __init__(self, data: Band, scan: Scan, offsets: Range) -> None:
        self.spectra = SegmentSpectra(data, scan, offsets)
        self._weight = scan.segments.weights(data)
        self._dof = scan.segments.degrees_of_freedom(data)

    def fit(self, template: Templates, path: np.ndarray) -> IntervalFits:
        """`path` is the Hz by which it is off the template in each segment."""
        two_f = np.zeros(len(path))
        for segment in np.flatnonzero(self._dof).tolist():
            there = self.spectra.scan.in_segment(template, segment, path[segment])
            two_f[segment] = two_f_of_whitened(self.spectra.whitened(segment, there, 1)).item()
        return IntervalFits(two_f, self._dof, self._weight)
