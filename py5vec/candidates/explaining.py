"""A loud candidate is given the freedoms that real stars need, the simplest first.

1. `freedoms`: its place, its second spin-down, its ranges, its eccentricity, and calibration.
2. The same, from the best straight line through the frequencies round it.
3. `glitch`: the same, with one glitch.
4. `wander`: a path, along which it need not keep its phase.

Each is more templates, and is paid for in the p-value.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from py5vec.candidates import ascent, calibration, glitch, sidebands, vetoes, wander
from py5vec.candidates.background import GaussianBox
from py5vec.candidates.fit import FALSE_ALARM, CoherentFit
from py5vec.candidates.followed import Followed, Inquiry, PathFit
from py5vec.candidates.freedoms import Freed, Refit
from py5vec.candidates.straight_lines import maps_near
from py5vec.candidates.testing import tested
from py5vec.candidates.verdict import FREEDOMS, SIGNAL, UNEXPLAINED, Verdict
from py5vec.candidates.wrong_orbit import sidebands_centre
from py5vec.errors import InputError
from py5vec.spectra.terms import FREQUENCY, SPIN_DOWN, carried

_COHERENT_DOF = 4
_MORE = 1.05  # times the power so far, which another straight line must hold to be tried
_MOST_OF_IT = 0.7  # of a candidate's power, which a path must hold if it is to explain it


def explained(found: Followed, inquiry: Inquiry) -> Followed:
    """As a signal, if some freedoms make it one. One that fits already may need them too."""
    best, wanders = _best_coherent(found, inquiry)
    if best.survives and not wanders:
        return best
    # A coherent fit that passes every test is a signal, even if it wanders too little for a path to
    # show. But other values then fit as well.
    return _along_a_path(found, inquiry, best.power) or replace(best, is_ambiguous=best.survives)


def _best_coherent(found: Followed, inquiry: Inquiry) -> tuple[Followed, bool]:
    """The first fit that passes every test and is no sideband, and whether it wanders even so.
    Failing that it is the one that was `found`, with the most power that any fit held."""
    refit = Refit(found.fit, inquiry.has_a_timing_model)
    best, freed, power, wanders = found, Freed(found.fit, frozenset()), found.power, False
    with contextlib.suppress(InputError):  # the data do not hold so wide a box
        for attempt in map(_with_gains, _coherent_fits(found, refit)):
            result = found if attempt.fit is found.fit else _paid_for(attempt, refit, inquiry)
            if not result:
                continue
            power = max(power, result.power)
            if result.survives and not (best.survives and best.two_f > result.two_f):
                best, freed = result, attempt
                if not result.is_a_sideband:
                    break
        wanders = best.survives and refit.wanders(freed)
    return replace(best, power=power), wanders


def _coherent_fits(found: Followed, refit: Refit) -> Iterator[Freed]:
    first, model = found.fit, refit.model
    rung, track = first.loudest, first.loudest_track
    start = refit.start(model, rung.offsets)
    # One sideband can pass every test, in an orbit whose errors make up for each other.
    centre = sidebands_centre(model, start, rung.segments) if model.orbit else start
    is_a_sideband = found.is_a_sideband or centre is not start
    if found.survives and not is_a_sideband:
        peak = refit.peak(model, refit.start(model, first.offsets), 1)
        if freed := refit.with_fewest_freedoms(peak):
            yield freed
        yield Freed(first, frozenset())
        return

    # From a sidereal sideband the way uphill leads to another place, and not to the star.
    hertz, two_f = sidebands.loudest_sidereal_sideband(track)
    if centre is start and two_f - _COHERENT_DOF > rung.two_f.excess:
        centre = start + [hertz * (term == FREQUENCY) for term in model.terms]

    segments = ascent.most_segments(model, rung.power)
    # A sideband has only a part of its signal's power, so no 2F is enough to stop at.
    power = np.inf if is_a_sideband else rung.two_f.excess
    freed = refit.with_fewest_freedoms(refit.peak(model, centre, segments, power))
    yield freed or Freed(first, frozenset())

    maps = maps_near(track)
    line = maps[0].best()
    if line.power > _MORE * max(rung.two_f.excess, freed.fit.two_f if freed else 0):
        moves = {FREQUENCY: line.at(model.band.reference), SPIN_DOWN: line.spin_down}
        start = start + [moves.get(term, 0.0) for term in model.terms]
        if model.orbit:
            start = sidebands_centre(model, start, segments)
        if freed := refit.with_fewest_freedoms(refit.peak(model, start, segments, line.power)):
            yield freed
    if freed := glitch.with_a_glitch(refit, maps):
        yield freed


def _with_gains(freed: Freed) -> Freed:
    """With the detectors' gains too, if they clearly differ."""
    if freed.fit.shortfall or not (band := calibration.recalibrated(freed.fit)):
        return freed
    return Freed(freed.fit.measured_in(band), freed.names | {"calibration"})


def _paid_for(freed: Freed, refit: Refit, inquiry: Inquiry) -> Followed | None:
    """Tested, if it is still beyond noise with all that was tried, and is the same candidate."""
    fit = freed.fit
    if len(FREEDOMS) * fit.p_value * inquiry.trials >= FALSE_ALARM:
        return None
    if not refit.accounts_for_it(fit):
        return None
    if fit.shortfall:
        return Followed(fit, Verdict(UNEXPLAINED), fit.p_value, fit.loudest.two_f.excess)
    found = tested(fit, inquiry.lines)
    extents = np.append(refit.first.noise.extents, fit.noise.extents)
    both_boxes = GaussianBox(extents, fit.noise.dof, refit.first.noise.boxes)
    p_value = len(FREEDOMS) * both_boxes.p_value(fit.two_f)
    return replace(found, verdict=replace(found.verdict, freed=freed.names), p_value=p_value)


def _along_a_path(found: Followed, inquiry: Inquiry, power: float) -> Followed | None:
    """A signal, if its best path holds that `power`, passes the vetoes, and is no line's."""
    fit = found.fit
    path = wander.best_path(fit.loudest_track)
    p_value = len(FREEDOMS) * path.p_value * fit.templates
    if p_value * inquiry.trials >= FALSE_ALARM:
        return None
    if path.two_f.sum() - _COHERENT_DOF * np.count_nonzero(path.two_f) < _MOST_OF_IT * power:
        return None
    track = fit.loudest_track.along_path(path.edges, path.hertz, wander.MISMATCH)
    checks = vetoes.examine(track, inquiry.lines)
    if checks.vetoed or checks.is_line_like or (checks.along and checks.along.evidence()):
        return None
    verdict = Verdict(SIGNAL, freed=frozenset({"wander"}))
    straight, hertz = _straight_line_through(path, fit)
    on_path = PathFit(path, track, straight, hertz)
    return Followed(fit, verdict, p_value, max(power, path.power), checks=checks, path=on_path)


def _straight_line_through(path: wander.Path, fit: CoherentFit) -> tuple[np.ndarray, np.ndarray]:
    """Its offsets in the fit's model, and the Hz by which the path is off it."""
    model = fit.model
    u = path.middles - model.band.reference
    weights = np.sqrt(path.two_f + np.finfo(float).eps)
    spin_down, frequency = np.polyfit(u, path.hertz, 1, w=weights)
    spin = np.array([frequency, spin_down, 0.0])
    straight = fit.loudest.offsets.copy()
    elapsed = 0.0 if model.as_seen else model.reference - model.band.reference
    straight[: len(spin)] += carried(spin, elapsed)
    return straight, path.hertz - frequency - spin_down * u
