"""One candidate's follow-up, from its box to its verdict.

1. `ladder` climbs from short segments to the loudest coherent template of the box.
2. `growth` asks whether its 2F rose on the way as a signal's would.
3. It must be louder than Gaussian noise would be anywhere in the box.
4. It must pass the vetoes that every search shares.
5. It must stand above the same ladder at other places in the sky (`background`).

A survivor then gets its posterior.
"""

from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates import background, fringes, growth, ladder, sidebands, vetoes
from py5vec.candidates.cells import Cells, Wave
from py5vec.candidates.known_lines import Lines
from py5vec.errors import InputError
from py5vec.inference.priors import Prior
from py5vec.model.orbit import Orbit
from py5vec.model.times import DAY, SIDEREAL_DAY
from py5vec.spectra.band import SIDEREAL_REACH, Band
from py5vec.spectra.nearby import Nearby, nearest_peak
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.posterior import RIVAL, OffsetPosterior, offset_posterior
from py5vec.spectra.terms import Box
from py5vec.spectra.track import Track

FALSE_ALARM = 1e-3  # that Gaussian noise passes the threshold, anywhere in a box
_ABOVE_BACKGROUND = 1e-2  # the p-value that a survivor must have among the other places
_WIDER = 3  # times the box, in which a signal just outside it is looked for
# Leaving the box gains a signal within it less 2F than this, 999 times in 1,000, and less than
# this share, by which the cells' approximations can change a very loud one.
_CLEAR_GAIN, _CLEAR_SHARE = 20.0, 0.02
_AT_THE_EDGE = 0.999  # of a half-width
_CUT_OFF = 6.6  # the 2F that a peak gains beyond the edge, if it lies 2.6 standard deviations out


@dataclass(frozen=True)
class Death:
    """At the stage of so many `segments`. `cause` is growth, noise, vetoes or background."""

    segments: int
    cause: str
    reason: str


@dataclass(frozen=True, eq=False)
class Located:
    """Where the ladder's `stages` ended in a box, and roughly the coherent 2F there."""

    model: PhaseModel
    box: Box
    stages: list[ladder.Stage]
    offsets: np.ndarray
    two_f: float
    has_rival: bool


@dataclass(frozen=True, eq=False)
class Followed:
    """The loudest coherent template of a `box` has the `offsets`, and the model points at it.

    `stages` were searched. `rungs` have its sum of 2F at every coherence time, ending with the
    coherent one. `p_value` is in Gaussian noise, and counts the box alone. `templates` would cover
    that coherently. A signal under `least_two_f` could have been lost.

    `verdicts` and `off_sky` are None if it died before them, and only a survivor has a `posterior`
    and a `sidereal_gain`.
    """

    model: PhaseModel
    box: Box
    offsets: np.ndarray
    near: Nearby
    wave: Wave
    stages: list[ladder.Stage]
    rungs: list[growth.Rung]
    templates: float
    p_value: float
    least_two_f: float
    is_ambiguous: bool
    is_out_of_range: bool = False
    death: Death | None = None
    verdicts: vetoes.Verdicts | None = None
    off_sky: background.OffSky | None = None
    posterior: OffsetPosterior | None = None
    sidereal_gain: float = -np.inf

    @property
    def survives(self) -> bool:
        return self.death is None

    @property
    def two_f(self) -> float:
        return self.rungs[-1].two_f.value

    def searched_within(self, hertz: float) -> "Followed":
        """For a search of so many Hz on each side. A sidereal sideband that it could as well have
        found is a rival if it is nearly as loud. One beyond that must be louder."""
        least_gain = -RIVAL if _WIDER * hertz > 1 / SIDEREAL_DAY else 0.0
        return replace(self, is_ambiguous=self.is_ambiguous or self.sidereal_gain > least_gain)


def follow(
    band: Band,
    box: Box,
    *,
    lines: Lines,
    prior: Prior | None,
    seed: int = 0,
    orbit: Orbit | None = None,
) -> Followed:
    """`box` has offsets in any of the terms of a `PhaseModel`. `orbit` is the band's own.

    With no `prior` a survivor gets no posterior. It raises an `InputError` for a box that is too
    large, or that the band does not hold.
    """
    return judged(climbed(PhaseModel(band, None, orbit, orbit), box), lines, prior, seed)


def judged(found: Followed, lines: Lines, prior: Prior | None, seed: int) -> Followed:
    """All that follows the climb."""
    is_loud = found.p_value < FALSE_ALARM
    if found.survives and not is_loud:
        reason = f"Gaussian noise is as loud in a box of this size with p = {found.p_value:.2g}"
        found = replace(found, death=Death(1, "noise", reason))
    if not is_loud:
        return _with_range_checked(found)

    track = found.model.track(found.offsets)
    verdicts = vetoes.examine(track, lines)
    found = replace(found, verdicts=verdicts)
    if found.survives and verdicts.vetoed:
        found = replace(found, death=Death(1, "vetoes", verdicts.reason))
    if found.survives:
        found = _against_the_sky(found)
    if found.survives and prior:
        posterior = offset_posterior(found.near, track, found.box, prior, seed)
        found = replace(found, posterior=posterior)
    if found.survives:
        found = replace(found, sidereal_gain=sidebands.sidereal_gain(track))
        found = found.searched_within(found.box.half_widths[0])
    if found.survives and (_is_cut_off(found) or _is_a_sideband(found, track)):
        return replace(found, is_out_of_range=True)
    return _with_range_checked(found)


def _require_held(model: PhaseModel, box: Box) -> None:
    farthest = np.max(np.abs(model.frequency_range(box.middle)))
    needed = farthest + model.frequency_spread(box.middle, box.axes) + SIDEREAL_REACH
    if needed > model.band.reach:
        raise InputError(
            f"its box needs {needed:.3g} Hz on each side, and the data hold only "
            f"{model.band.reach:.3g} Hz. Narrow it, or use data of a wider band."
        )


def climbed(model: PhaseModel, box: Box) -> Followed:
    """The ladder, and the test of growth."""
    return measured(located(model, box))


def located(model: PhaseModel, box: Box) -> Located:
    """The ladder alone."""
    box = box.in_terms(model.terms)
    _require_held(model, box)
    cells = Cells.of(model, box)
    stages = ladder.choose_stages(cells)
    best, *others = ladder.climb(cells, stages)
    return Located(
        model=model,
        box=box,
        stages=stages,
        offsets=best.cells.moved_to(best.offsets, 1).centre,
        two_f=best.two_f,
        has_rival=any(other.two_f > best.two_f - RIVAL for other in others),
    )


def measured(peak: Located) -> Followed:
    """The peak is found once more, in cells that are exact for it, and its growth is tested."""
    box, stages, offsets = peak.box, peak.stages, peak.offsets
    model, first = peak.model.pointed_at(offsets), stages[0]
    most = growth.most_segments(model.band.span, first.segments)
    cells = ladder.to_the_top(Cells.of(model, box, centre=offsets, segments=most), stages[-1])
    near, has_fringes = cells.in_segments(1), False
    noise = background.GaussianBox.of(near, box)
    if noise.p_value(near.two_f.value) < FALSE_ALARM:
        cells, has_fringes = _among_its_fringes(cells, stages[-1], most)
        near = cells.in_segments(1)
    rungs = growth.rungs(cells, most)

    first_dof = next(rung.two_f.dof for rung in rungs if rung.segments == first.segments)
    return Followed(
        model=model,
        box=box,
        offsets=cells.centre,
        near=near,
        wave=cells.wave(),
        stages=stages,
        rungs=rungs,
        templates=ladder.count_templates(near.G, box.axes),
        p_value=noise.p_value(near.two_f.value),
        least_two_f=background.least_two_f(first, first_dof, noise.threshold(FALSE_ALARM)),
        is_ambiguous=has_fringes or peak.has_rival,
        death=_death_by_growth(rungs, box, model.band.span),
    )


def _among_its_fringes(cells: Cells, coherent: ladder.Stage, most: int) -> tuple[Cells, bool]:
    """Centred on the loudest fringe of the box, and whether another rivals that. The rival may be
    just outside the box, since a signal there would leave such a fringe inside."""
    box = cells.box
    first = ladder.Peak(cells, cells.centre, cells.in_segments(1).two_f.value)
    others = fringes.other_peaks(cells, wider(box), most)
    inside = [first, *(peak for peak in others if box.holds(peak.offsets))]
    best = max(inside, key=lambda peak: peak.two_f)
    if best is not first:
        cells = ladder.to_the_top(cells.moved_to(best.offsets, 1), coherent)
    rest = [peak for peak in (first, *others) if peak is not best]
    return cells, any(peak.two_f > best.two_f - RIVAL for peak in rest)


def wider(box: Box) -> Box:
    """In which to look for a signal that is just outside it."""
    return Box.about(box.terms, box.middle, _WIDER * box.half_widths)


def _death_by_growth(rungs: list[growth.Rung], box: Box, span: float) -> Death | None:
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
    return Death(later.segments, "growth", reason)


def _against_the_sky(found: Followed) -> Followed:
    off_sky = background.off_sky(found.model, found.box, found.stages, found.wave, found.two_f)
    if off_sky.p_value(found.two_f) < _ABOVE_BACKGROUND:
        return replace(found, off_sky=off_sky)
    reason = f"other places in the sky reach a 2F of {off_sky.two_f.max():.0f}"
    return replace(found, off_sky=off_sky, death=Death(1, "background", reason))


def _is_cut_off(found: Followed) -> bool:
    """Whether the top of its own peak is outside the box, which makes its posterior too narrow."""
    _, at_the_top = nearest_peak(found.near, wider(found.box))
    return at_the_top > found.near.two_f.value + _CUT_OFF


def _is_a_sideband(found: Followed, track: Track) -> bool:
    orbit = found.model.orbit
    if orbit and sidebands.is_orbital(track, orbit.period, found.model.band.span):
        return True
    return sidebands.is_sidereal(found.sidereal_gain, found.two_f)


def _with_range_checked(found: Followed) -> Followed:
    """A signal just outside the box leaves a peak at its edge, or one that dies as no noise would.
    Then a wider box is searched, for a peak that is clearly louder and grows as a signal's does."""
    box = found.box
    from_middle = np.abs(found.offsets - box.middle)[box.is_free] / box.half_widths[box.is_free]
    is_at_edge = bool(np.any(from_middle > _AT_THE_EDGE))
    is_suspect = found.death.cause != "noise" if found.death else is_at_edge
    if not (is_suspect and box.is_free.any()):
        return found
    try:
        outside = climbed(found.model, wider(box))
    except InputError:
        return replace(found, is_out_of_range=found.survives)
    is_louder = outside.two_f > found.two_f + max(_CLEAR_GAIN, _CLEAR_SHARE * found.two_f)
    is_signal = outside.survives and outside.p_value < FALSE_ALARM
    return replace(found, is_out_of_range=is_louder and is_signal)
