"""The ladder of a peak whose place is unknown.

Its template may be degrees from the star, or on its mirror image across the ecliptic. So the ladder
is climbed in every box that the sweep's metric leaves open, as for another program's candidate.
"""

import math
from dataclasses import replace

import numpy as np

from py5vec.candidates.boxes import tilted_boxes
from py5vec.candidates.fit import CoherentFit, Located, located, measured
from py5vec.candidates.in_parts import is_at_an_edge, peaks_in
from py5vec.candidates.search_metric import SearchMetric, segments_of
from py5vec.model.candidate import EarlierSearch
from py5vec.scan.box import Box
from py5vec.searches.directed.cell import Cell, Reader
from py5vec.searches.directed.outliers.at_template import AtTemplate
from py5vec.spectra.phase_model import PhaseModel

_FOR_NOISE = 2  # boxes, for the loudest peak of a batch that has none above its threshold
_MOST_MOVES = 3  # of a box, while its peak is at its edge


def climbed_in_the_sky(
    data: AtTemplate, cell: Cell, read: Reader, is_quiet: bool
) -> tuple[AtTemplate, CoherentFit]:
    """For a peak of that `cell`. Unless it `is_quiet`, its data are read again at its best
    template, so that the star is amid its box and has its own antenna patterns."""
    model = PhaseModel(data.band, as_seen=True)
    boxes = sorted(_boxes(data, cell, model), key=_distance)
    tried = boxes[:_FOR_NOISE] if is_quiet else boxes
    found = [peak for box in tried for peak in peaks_in(model, box)]
    best = max(found, key=lambda peak: peak.two_f)
    for _ in range(0 if is_quiet else _MOST_MOVES):
        data = AtTemplate.read(data.template_at(best.model.by_name(best.offsets)), cell, read)
        best = _again(best, data)
        if not is_at_an_edge(best):
            break
    return data, measured(replace(best, boxes=len(found)))


def _boxes(data: AtTemplate, cell: Cell, model: PhaseModel) -> list[Box]:
    segments, second = cell.scan(data.band).segments, np.ptp(cell.box["second_spin_down"])
    search = EarlierSearch(
        varied=sorted(cell.box.free_names),
        widest={"second_spin_down": float(second)} if second else {},
        coherence=segments.length,
    )
    candidate = replace(data.candidate_at({}), search=search)
    times = np.sort(np.concatenate([spectrum.times for spectrum in data.band.spectra]))
    metric = SearchMetric(candidate, segments_of(search, candidate.reference_gps, times))
    return tilted_boxes(metric, model)


def _distance(box: Box) -> float:
    """Roughly, in radians, from the template to the nearest of its places."""
    return math.hypot(*(max(low, -high, 0) for low, high in (box["alpha"], box["delta"])))


def _again(peak: Located, data: AtTemplate) -> Located:
    """In a box as wide as its own, round the template of the `data`."""
    half_widths, place = peak.box.half_widths, data.cell.model.position
    box = Box.about(peak.box.terms, np.zeros(len(half_widths)), half_widths)
    south, north = np.clip(box["delta"], -np.pi / 2 - place.dec, np.pi / 2 - place.dec)
    return located(PhaseModel(data.band, as_seen=True), box.with_ranges(delta=(south, north)))
