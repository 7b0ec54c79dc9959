"""The quick ladder for a long list: it drops the candidates that are plainly noise.

Candidates of one band share their spectra, and so need no heterodyne of their own. One that shows
any sign of being loud, or that the quick ladder cannot search, is left for the full follow-up.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import chdtrc

from py5vec.candidates import background, ladder
from py5vec.candidates.fit import FALSE_ALARM
from py5vec.candidates.quick.blocks import BLOCKS, BlockCutter
from py5vec.candidates.quick.climbing import climb_quickly, loudest_on_the_grid
from py5vec.candidates.quick.steps import QuickStep, QuickSteps, RegionTooWide
from py5vec.candidates.verdict import NOISE, Verdict
from py5vec.demodulators.lowpass import most_reach
from py5vec.errors import InputError, collected_warnings
from py5vec.inference.priors import Prior
from py5vec.loaders.bursts import without_bursts
from py5vec.loaders.request import Request
from py5vec.loading import demodulate
from py5vec.model.candidate import SKY, SPIN, Candidate
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import EARTH_SPEED
from py5vec.model.series import BandSeries, CorrectedSeries
from py5vec.model.target import Target
from py5vec.model.times import DAY
from py5vec.scan.axes.sky import SkyAxis
from py5vec.scan.axes.spin_downs import SPIN_DOWNS
from py5vec.scan.box import Range, Templates
from py5vec.scan.scan import Scan
from py5vec.scan.segments import Segments
from py5vec.scan.sky.data import SkyData
from py5vec.searches.assessment.quality import Quality
from py5vec.searches.follow_up.data import Run, extent_of
from py5vec.searches.follow_up.regions import ListedRegion, kind_of
from py5vec.searches.follow_up.table import TABLE
from py5vec.spectra.band import Band
from py5vec.spectra.prepare import make_bands
from py5vec.spectra.terms import carried
from py5vec.storage import Record

FEWEST = 50  # candidates, whose full follow-ups cost as much as their shared spectra do
# A candidate goes on to the full follow-up if noise is as loud with less than any of these chances.
_IN_ITS_BOX = 2e-3  # coherently, anywhere in its box. The full follow-up asks for half of this
_IN_A_TEMPLATE = 1e-9  # in one template, at an earlier step. That asks for a hundredth of this
_ON_A_COARSE_GRID = 1e-6  # in one template of single days, whose grid is not refined

# From the pole of the ecliptic the Earth's orbit shifts no frequency, and its rotation this share.
_POLE, _SHIFT_AT_THE_POLE = Target("candidates", "18:00:00", "+66:33:38.6"), 4e-6
_ROOM = 1e-3  # Hz beside a track, for its tails
_HARMONIC = 2.0  # of the model at the pole. Only the wave's frequency matters
_SAMPLE_TIME = 60  # seconds, for a band so narrow that it needs no shorter
_LEAST_DAYS = 4  # of data. Fewer leave the quick ladder nothing to join
# Of the days, which must have data. Across a long gap 2F has fringes, and only the full follow-up
# looks among those.
_LEAST_FILLED = 0.5
_LEAST_USED = 0.9  # of the data. Whole days with only an hour or so of them are left out
_CYCLES_IN_A_BLOCK = 0.25  # at a region's far end. Its signals lose some 3% of their 2F on average
_MOST_BLOCKS = 96  # in a day
_TOGETHER = 0.05  # cycles at most, between detectors whose blocks are summed


def rows_of_noise(
    candidates: Sequence[Candidate], runs: Sequence[Run], band: Range, prior: Prior
) -> dict[str, Record]:
    """By name, the row of each candidate that is dropped. The `runs` hold that `band` in Hz."""
    with_a_box = (one for one in candidates if one.error("frequency") or one.search)
    isolated = [one for one in with_a_box if not one.orbit]
    series = [run for run in runs if not isinstance(run, CorrectedSeries)]
    if len(isolated) < FEWEST or len(series) < len(runs) or not all(series):
        return {}
    rows = {}
    for group, ends in _in_groups(isolated, band, *extent_of(runs)):
        # The full follow-up says what is wrong with the data, and for which candidates.
        with contextlib.suppress(InputError), collected_warnings(apart=True) as said:
            if data := _shared_data(series, ends):
                common = _common_columns(data.band, prior)
                said += [text for vector in data.band.vectors for text in vector.warnings]
                for row in _screened(group, data):
                    (rows[row["name"]],) = TABLE.whole([common | row], said)
    return rows


def _in_groups(
    candidates: Sequence[Candidate], band: Range, start: float, end: float
) -> Iterator[tuple[list[Candidate], Range]]:
    """Each has enough candidates, and a band that fits in memory."""
    times, widest = np.array([start, end]), 2 * most_reach(end - start)

    def met(candidate: Candidate) -> Range:
        ends = [_template_of(candidate, gps)["frequency"] for gps in times]
        room = (EARTH_SPEED + _SHIFT_AT_THE_POLE) * max(ends) + 2 * _ROOM
        return max(min(band), min(ends) - room), min(max(band), max(ends) + room)

    left = sorted(((met(one), one) for one in candidates), key=lambda pair: pair[0])
    while left and end - start > _LEAST_DAYS * DAY:
        (low, _), _ = left[0]
        group = [(ends, one) for ends, one in left if max(ends) < low + widest]
        left = [(ends, one) for ends, one in left[1:] if max(ends) >= low + widest]
        if len(group) >= FEWEST:
            yield [one for _, one in group], (low, max(max(ends) for ends, _ in group))


def _template_of(candidate: Candidate, gps: float) -> Templates:
    spin = np.array([candidate.value(name) for name in SPIN])
    spin = carried(spin, gps - candidate.reference_gps)
    place = {name: candidate.value(name) for name in SKY}
    return dict(zip(SPIN, spin.tolist(), strict=True)) | place


def _shared_data(runs: Sequence[Sequence[BandSeries]], band: Range) -> SkyData | None:
    """In segments of a day. None if those would leave out too much of the data."""
    low, high = band
    model = _POLE.model_at((low + high) / 2 / _HARMONIC)
    reach = (high - low) / 2 - _SHIFT_AT_THE_POLE * high
    loaders = []
    for run in runs:
        request = Request(model, run[0].detector, _HARMONIC, half_width=reach)
        series = demodulate(map(without_bursts, run), request, "auto", _SAMPLE_TIME)
        loaders.append((0, partial(replace, series)))
    (spectra,) = make_bands(model, loaders, semicoherent=True)
    half = spectra.span / 2
    segments = Segments(spectra.reference - half, spectra.reference + half, DAY)
    scan = Scan(segments, spectra.reference, (*SPIN_DOWNS, SkyAxis()))
    data = SkyData(spectra, scan, (-reach, reach))

    weights = segments.weights(spectra)
    seconds = sum(vector.t_eff + vector.t_removed for vector in spectra.vectors)
    used = seconds / sum(block.t_eff for run in runs for block in run)
    used *= weights[data.has_data].sum() / weights.sum()
    return data if used > _LEAST_USED and data.has_data.mean() > _LEAST_FILLED else None


def _common_columns(band: Band, prior: Prior) -> Record:
    network = network_name(vector.detector for vector in band.vectors)
    of_data = Quality(band.pulsar, band.vectors, marginalised=True).columns(network)
    del of_data["noise_asd"]  # which is not at a candidate's own frequency
    prior = replace(prior, uniform_in=prior.amplitude_name("exact"))
    return of_data | {"detectors": network, "prior": str(prior), "survives": False}


def _screened(candidates: Sequence[Candidate], data: SkyData) -> Iterator[Record]:
    kinds: dict[tuple[object, ...], list[Candidate]] = {}
    for candidate in candidates:
        kinds.setdefault(kind_of(candidate), []).append(candidate)
    for alike in kinds.values():
        with contextlib.suppress(RegionTooWide):
            screen = Screen.of(alike[0], data)
            yield from filter(None, map(screen.row_if_noise, alike))


@dataclass(frozen=True, eq=False)
class Screen:
    """For the candidates of one kind, which have that `region`."""

    region: ListedRegion
    cutter: BlockCutter
    ladder: QuickSteps

    @classmethod
    def of(cls, candidate: Candidate, data: SkyData) -> "Screen":
        segments, gps = data.scan.segments, data.scan.reference_gps
        region = ListedRegion.of(candidate, segments.start, segments.end, gps)
        template = _template_of(candidate, gps)

        shapes = BlockCutter(data, region.widths, BLOCKS, are_apart=True).shapes(template)
        widths = np.array(list(region.widths.values()))
        cycles = np.tensordot((widths[:, None] * region.in_widths(region.axes)).T, shapes, 1)
        a_day = BLOCKS * np.linalg.norm(np.diff(cycles), axis=0).max()
        blocks = max(BLOCKS, math.ceil(a_day / _CYCLES_IN_A_BLOCK))
        if blocks > _MOST_BLOCKS:
            raise RegionTooWide
        between_detectors = np.linalg.norm(cycles - cycles[:, :, :1], axis=0).max()
        cutter = BlockCutter(data, region.widths, blocks, are_apart=between_detectors > _TOGETHER)
        return cls(region, cutter, QuickSteps(cutter, template, region=region.matrix))

    def row_if_noise(self, candidate: Candidate) -> Record | None:
        data, steps = self.cutter.data, self.ladder.steps
        template = _template_of(candidate, data.scan.reference_gps)
        if np.abs(self.cutter.track(template)).max() > -data.lowest - _ROOM:
            return None
        y, M = self.cutter.cut_apart(template)
        if self._is_loud_by_the_day(y, M):
            return None
        found = climb_quickly(self.cutter.joined(y, M), steps, [0.0] * len(steps))
        chances = chdtrc([4 * len(step.joining) for step in steps], found.sums)
        axes, G = self.region.own_axes(candidate), self.ladder.coherent_metric
        in_its_box = background.GaussianBox(ladder.extents(G, axes), 4).p_value(found.two_f)
        if in_its_box < _IN_ITS_BOX or chances[:-1].min(initial=1) < _IN_A_TEMPLATE:
            return None

        p_value = self._noise.p_value(found.two_f)
        why = f"on the quick ladder, Gaussian noise is as loud with p = {p_value:.2g}"
        row = Verdict(NOISE, why).columns() | {"name": candidate.name, **candidate.values}
        return row | {
            "reference_gps": candidate.reference_gps,
            "died_of": "noise",
            "died_at_stage": len(steps),
            "died_at_days": data.band.span / DAY,
            "two_f": found.two_f,
            "p_value": p_value,
            "p_value_corrected": p_value,
            "least_two_f": self._least_two_f,
            "templates": ladder.count_templates(G, axes),
            "stages": len(steps),
            "first_coherence_days": data.band.span / len(steps[0].joining) / DAY,
        }

    def _is_loud_by_the_day(self, y: np.ndarray, M: np.ndarray) -> bool:
        """As a line is, or a star that keeps no phase. If a detector has the wrong sign its signal
        cancels, so each is tried with its sign reversed too. Of two, one is enough."""
        step, detectors = self._by_the_day, y.shape[2]
        each = [self.cutter.joined(y, M)]
        for detector in range(detectors if detectors > 2 else detectors - 1):
            other_way = y.copy()
            other_way[:, :, detector] *= -1
            each.append(self.cutter.joined(other_way, M))
        loudest = max(loudest_on_the_grid(blocks, step) for blocks in each)
        return bool(chdtrc(4 * len(step.joining), loudest) < _ON_A_COARSE_GRID)

    @cached_property
    def _by_the_day(self) -> QuickStep:
        return self.ladder.in_single_segments(self.region.matrix)

    @cached_property
    def _noise(self) -> background.GaussianBox:
        """Of the whole region, which is what is searched."""
        axes = self.region.in_widths(self.region.axes)
        return background.GaussianBox(ladder.extents(self.ladder.coherent_metric, axes), 4)

    @cached_property
    def _least_two_f(self) -> float:
        first = self.ladder.steps[0]
        stage = ladder.Stage(len(first.joining), first.grid.shape[1], np.ones(1))
        return background.least_two_f(stage, 4 * stage.segments, self._noise.threshold(FALSE_ALARM))
