"""The loudest peak of a candidate's box, however many parts that must be cut into."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates import ladder, solution
from py5vec.candidates.boxes import box_of, tilted_boxes
from py5vec.candidates.fit import Located, located
from py5vec.candidates.in_parts import is_at_an_edge, peaks_in
from py5vec.candidates.search_metric import SearchMetric, segments_of
from py5vec.candidates.track_blocks import metric_at
from py5vec.errors import muted_warnings
from py5vec.model.candidate import PARAMETERS, Candidate
from py5vec.model.series import CorrectedSeries
from py5vec.scan.box import Box
from py5vec.scan.near.posterior import RIVAL
from py5vec.searches.follow_up.data import band_of, series_of
from py5vec.searches.follow_up.widths import pieces_of
from py5vec.spectra.phase_model import DetectorPath, PhaseModel

Heterodyne = Callable[[Candidate], Sequence[CorrectedSeries]]  # gives a candidate's own series

_MOST_MOVES = 4  # of a box, while its peak is at its edge
_APART = 1.0  # radians² between the phases of two different peaks


@dataclass(frozen=True, eq=False)
class Summit:
    """The `peak` of one part of a box. Its band is of the `series`, from which the phase of the
    `origin` is removed. The whole box would need so many coherent `templates`."""

    origin: Candidate
    series: Sequence[CorrectedSeries]
    peak: Located
    templates: float

    @property
    def template(self) -> Candidate:
        return solution.moved(self.origin, self.peak.model.by_name(self.peak.offsets))


def summit_of(candidate: Candidate, heterodyne: Heterodyne, start: float, end: float) -> Summit:
    """In data between two GPS times. If the box was cut, the peak is amid a box of its own."""
    best, loud, templates = None, [], 0.0
    pieces, is_tilted = list(pieces_of(candidate, start, end)), candidate.search is not None
    for piece in pieces:
        series = heterodyne(piece)
        # What is wrong with the data is said once, of the band in which the peak is judged.
        with muted_warnings() if is_tilted or len(pieces) > 1 else nullcontext():
            model = _model_of(piece, series, is_tilted)
        for box in _boxes_of(piece, model):
            for peak in peaks_in(model, box):
                found = Summit(piece, series, peak, _count_templates(peak))
                templates += found.templates
                loud.append((found.template, peak.two_f))
                best = max(best or found, found, key=lambda one: one.peak.two_f)
    assert best
    if len(loud) == 1 and not candidate.search:
        return best
    rivals = [template for template, two_f in loud if two_f > best.peak.two_f - RIVAL]
    has_rival = any(_is_another_peak(template, best) for template in rivals)
    best = replace(best, templates=templates)
    for _ in range(_MOST_MOVES):
        best = _round_its_peak(best, candidate)
        if not (candidate.search and is_at_an_edge(best.peak)):
            break
    return replace(best, peak=replace(best.peak, has_rival=has_rival or best.peak.has_rival))


def _round_its_peak(summit: Summit, whole: Candidate) -> Summit:
    """In a box as wide as its own, but centred on it, and a band from which its phase is removed.
    That box stays within the `whole` one, if a user chose that."""
    half_widths = dict(zip(PARAMETERS, summit.peak.box.half_widths.tolist(), strict=False))
    origin = replace(summit.template, errors=half_widths)
    box = box_of(origin, origin)
    if not whole.search:
        bounds = box_of(whole, origin)
        low, high = np.maximum(box.low, bounds.low), np.minimum(box.high, bounds.high)
        box = Box.about(box.terms, (low + high) / 2, box.is_free * (high - low).clip(0) / 2)
    summit = _searched_again(summit, origin, box)
    boxes = max(1.0, summit.templates / _count_templates(summit.peak))
    return replace(summit, peak=replace(summit.peak, boxes=boxes))


def from_the_phase_of(origin: Candidate, summit: Summit) -> Summit:
    """Its box, in a band from which the phase of another `origin` is removed."""
    box = summit.peak.box
    if summit.peak.model.as_seen:  # a tilted box moves with its origin
        origin = replace(origin, errors=summit.origin.errors)
        return _searched_again(summit, origin, box_of(origin, origin))
    middle = box.middle - box_of(origin, summit.origin).middle
    return _searched_again(summit, origin, Box.about(box.terms, middle, box.half_widths))


def _searched_again(summit: Summit, origin: Candidate, box: Box) -> Summit:
    series = [series_of(origin, one) for one in summit.series]
    peak = located(_model_of(origin, series, summit.peak.model.as_seen), box)
    return Summit(origin, series, replace(peak, boxes=summit.peak.boxes), summit.templates)


def _model_of(origin: Candidate, series: Sequence[CorrectedSeries], is_tilted: bool) -> PhaseModel:
    band = band_of(origin, series)
    return PhaseModel(band, origin.reference_gps, origin.orbit, origin.orbit, as_seen=is_tilted)


def _boxes_of(piece: Candidate, model: PhaseModel) -> list[Box]:
    if not piece.search:
        return [box_of(piece, piece)]
    times = np.sort(np.concatenate([spectrum.times for spectrum in model.band.spectra]))
    segments = segments_of(piece.search, piece.reference_gps, times)
    return tilted_boxes(SearchMetric(piece, segments), model)


def _count_templates(peak: Located) -> float:
    return ladder.count_templates(metric_at(peak.model, peak.box, peak.offsets, 1), peak.box.axes)


def _is_another_peak(template: Candidate, summit: Summit) -> bool:
    """And not the same one, as it is seen from a neighbouring box or from its mirror image."""
    model, band = summit.peak.model, summit.peak.model.band
    true = replace(model, as_seen=False)
    offsets = box_of(template, summit.origin).middle
    when = DetectorPath.of(band.spectra[0], band.spectra[0].u)
    apart = true.phase(offsets, when) - model.phase(summit.peak.offsets, when)
    return bool(np.var(apart) > _APART)
