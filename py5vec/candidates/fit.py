"""The loudest coherent template of a box, and whether its 2F grows as a signal's would."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.candidates import background, fringes, growth, ladder
from py5vec.candidates.track_blocks import FittedWave, TrackBlocks
from py5vec.errors import InputError
from py5vec.inference.diagnostics import TwoF
from py5vec.inference.two_f import two_f
from py5vec.model.times import DAY
from py5vec.scan.box import Box
from py5vec.scan.near.nearby import Nearby, nearest_peak
from py5vec.scan.near.posterior import RIVAL
from py5vec.spectra.band import SIDEREAL_REACH, Band
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.track import Track

FALSE_ALARM = 1e-3  # that Gaussian noise passes the threshold, anywhere in a box
WIDER = 3  # times the box, in which a signal just outside it is looked for
# The detectors are looked at apart in so many segments at most, and at so many templates. More of
# either would add to the cost of every candidate in noise.
_SEGMENTS_APART, _TEMPLATES_APART = 16, 256


@dataclass(frozen=True)
class Failure:
    """A test that failed, at the stage of so many `segments`. The `test` is growth, noise, vetoes
    or background."""

    segments: int
    test: str
    reason: str


@dataclass(frozen=True, eq=False)
class Located:
    """Where the ladder's `stages` ended in a box, and roughly the coherent 2F there. If the box is
    a part of a larger one, the whole is as large as so many `boxes`."""

    model: PhaseModel
    box: Box
    stages: list[ladder.Stage]
    offsets: np.ndarray
    two_f: float
    has_rival: bool
    boxes: float = 1.0


@dataclass(frozen=True, eq=False)
class CoherentFit:
    """The loudest coherent template of a `box` has the `offsets`, and the model points at it.

    `stages` were searched. `rungs` have its sum of 2F at every coherence time, ending with the
    coherent one. `apart` is the box's loudest sum if each detector has its own phase too.
    `each_detector` has their coherent 2F. `noise` is that of the box alone, and `templates` would
    cover it coherently. A signal under `least_two_f` could have been lost. A `shortfall` is a
    failure to grow.
    """

    model: PhaseModel
    box: Box
    offsets: np.ndarray
    near: Nearby
    wave: FittedWave
    stages: list[ladder.Stage]
    rungs: list[growth.Rung]
    apart: growth.Rung
    each_detector: dict[str, float]
    noise: background.GaussianBox
    templates: float
    least_two_f: float
    is_ambiguous: bool
    shortfall: Failure | None

    @property
    def two_f(self) -> float:
        return self.rungs[-1].two_f.value

    @property
    def p_value(self) -> float:
        return self.noise.p_value(self.two_f)

    @property
    def loudest(self) -> growth.Rung:
        """The rung that holds the most power, whether or not that keeps its phase."""
        return max((*self.rungs, self.apart), key=lambda rung: rung.power)

    @property
    def least_chance(self) -> float:
        """That noise is as loud in one template, at the rung where that is least likely."""
        return min(rung.two_f.chance for rung in (*self.rungs, self.apart))

    @cached_property
    def track(self) -> Track:
        return self.model.track(self.offsets)

    @cached_property
    def loudest_track(self) -> Track:
        is_its_own = self.loudest is self.rungs[-1]
        return self.track if is_its_own else self.model.track(self.loudest.offsets)

    def measured_in(self, band: Band) -> "CoherentFit":
        """The same peak, in spectra that differ only a little."""
        model = replace(self.model, band=band)
        peak = Located(model, self.box, self.stages, self.offsets, self.two_f, False)
        again = measured(replace(peak, boxes=self.noise.boxes))
        is_ambiguous = self.is_ambiguous or again.is_ambiguous
        return replace(again, templates=self.templates, is_ambiguous=is_ambiguous)

    def again_in(self, band: Band) -> "CoherentFit":
        """The ladder of the same box, in other spectra."""
        peak = located(replace(self.model, band=band), self.box)
        return measured(replace(peak, boxes=self.noise.boxes))


def require_held(model: PhaseModel, box: Box) -> None:
    farthest = np.max(np.abs(model.frequency_range(box.middle)))
    needed = farthest + model.frequency_spread(box.middle, box.axes) + SIDEREAL_REACH
    if needed > model.band.reach:
        raise InputError(
            f"its box needs {needed:.3g} Hz on each side, and the data hold only "
            f"{model.band.reach:.3g} Hz. Narrow it, or use data of a wider band."
        )


def climbed(model: PhaseModel, box: Box) -> CoherentFit:
    """The ladder, and the test of growth."""
    return measured(located(model, box))


def located(model: PhaseModel, box: Box) -> Located:
    """The ladder alone."""
    box = box.in_terms(model.terms)
    require_held(model, box)
    blocks = TrackBlocks.of(model, box)
    stages = ladder.choose_stages(blocks)
    best, *others = ladder.climb(blocks, stages)
    top = best.blocks.moved_to(best.offsets, 1)
    nearly_as_loud = [other for other in others if other.two_f > best.two_f - RIVAL]
    return Located(
        model=model,
        box=box,
        stages=stages,
        offsets=top.centre,
        two_f=best.two_f,
        has_rival=any(ladder.is_another_peak(other, top) for other in nearly_as_loud),
    )


def measured(peak: Located) -> CoherentFit:
    """The peak is found once more, in blocks that are exact for it, and its growth is tested."""
    box, stages, offsets = peak.box, peak.stages, peak.offsets
    model, first = peak.model.pointed_at(offsets), stages[0]
    most = growth.most_segments(model.band.span, first.segments)
    blocks = ladder.to_the_top(
        TrackBlocks.of(model, box, centre=offsets, segments=most), stages[-1]
    )
    near, has_fringes = blocks.in_segments(1), False
    noise = background.GaussianBox.of(near, box, peak.boxes)
    if noise.p_value(near.two_f.value) < FALSE_ALARM:
        blocks, has_fringes = _among_its_fringes(blocks, stages[-1], most)
        near = blocks.in_segments(1)
    rungs = growth.rungs(blocks, most)

    first_dof = next(rung.two_f.dof for rung in rungs if rung.segments == first.segments)
    return CoherentFit(
        model=model,
        box=box,
        offsets=blocks.centre,
        near=near,
        wave=blocks.wave(),
        stages=stages,
        rungs=rungs,
        apart=_loudest_apart(blocks, min(most, _SEGMENTS_APART)),
        each_detector=_each_detector(blocks),
        noise=noise,
        templates=peak.boxes * ladder.count_templates(near.G, box.axes),
        least_two_f=background.least_two_f(first, first_dof, noise.threshold(FALSE_ALARM)),
        is_ambiguous=has_fringes or peak.has_rival,
        shortfall=_shortfall(rungs, box, model.band.span),
    )


def _loudest_apart(blocks: TrackBlocks, segments: int) -> growth.Rung:
    """The ladder follows what adds up over the detectors and over time, and may miss what does
    not. So the whole box is looked at once more."""
    near, axes = blocks.in_each_detector(segments), 2 * blocks.box.axes
    count = min(_TEMPLATES_APART, ladder.count_templates(near.G, blocks.box.axes))
    best = ladder.loudest_peaks(blocks, near, axes, count)[0]
    return growth.Rung(segments, TwoF(best.two_f, near.dof), best.offsets)


def where_each_detector_peaks(fit: CoherentFit) -> CoherentFit | None:
    """If the detectors cancel each other, so that the ladder has ended somewhere else."""
    if fit.apart.power < 2 * max(rung.power for rung in fit.rungs):
        return None
    segments, offsets = fit.apart.segments, fit.apart.offsets
    while segments:
        blocks = TrackBlocks.of(fit.model, fit.box, centre=offsets, segments=segments)
        offsets, _ = nearest_peak(blocks.in_each_detector(segments), fit.box)
        segments //= 2
    held = Box.at(fit.box.terms, offsets)
    there = measured(Located(fit.model, held, fit.stages, offsets, fit.two_f, False))
    return replace(there, box=fit.box, noise=fit.noise, templates=fit.templates)


def _each_detector(blocks: TrackBlocks) -> dict[str, float]:
    y, M, names = blocks.y.sum(axis=1), blocks.M.sum(axis=1), blocks.when.detector
    return {
        name: float(two_f(y[:, names == name].sum(axis=1), M[:, names == name].sum(axis=1)))
        for name in sorted(set(names.tolist()))
    }


def _among_its_fringes(
    blocks: TrackBlocks, coherent: ladder.Stage, most: int
) -> tuple[TrackBlocks, bool]:
    """Centred on the loudest fringe of the box, and whether another rivals that. The rival may be
    just outside the box, since a signal there would leave such a fringe inside."""
    box = blocks.box
    first = ladder.Peak(blocks, blocks.centre, blocks.in_segments(1).two_f.value)
    others = fringes.other_peaks(blocks, wider(box), most)
    inside = [first, *(peak for peak in others if box.holds(peak.offsets))]
    best = max(inside, key=lambda peak: peak.two_f)
    if best is not first:
        blocks = ladder.to_the_top(blocks.moved_to(best.offsets, 1), coherent)
    rest = [peak for peak in (first, *others) if peak is not best]
    return blocks, any(peak.two_f > best.two_f - RIVAL for peak in rest)


def wider(box: Box) -> Box:
    """In which to look for a signal that is just outside it."""
    return Box.about(box.terms, box.middle, WIDER * box.half_widths)


def _shortfall(rungs: list[growth.Rung], box: Box, span: float) -> Failure | None:
    shortfall = growth.first_shortfall(rungs, int(box.is_free.sum()))
    if shortfall is None:
        return None
    later, earlier = shortfall
    predicted = later.two_f.dof + earlier.two_f.excess
    long, short = span / later.segments / DAY, span / earlier.segments / DAY
    reason = (
        f"its sum of 2F is {later.two_f.value:.0f} in segments of {long:.3g} days, "
        f"where those of {short:.3g} days predict {predicted:.0f}"
    )
    return Failure(later.segments, "growth", reason)
