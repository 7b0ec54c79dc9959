"""A coherent fit in which a loud candidate may be a real star, and not an ideal one.

It may be elsewhere, brake, lie beyond a range, or have an eccentric orbit, and the detectors may
differ in phase. All of these are let go at once. Each is then held again, if the fit can spare it.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from py5vec.candidates import ascent, ladder
from py5vec.candidates.fit import WIDER, CoherentFit, Located, measured
from py5vec.candidates.track_blocks import TrackBlocks, metric_at
from py5vec.scan.box import Box
from py5vec.spectra.band import SIDEREAL_REACH
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.terms import (
    ALPHA,
    DELTA,
    ECCENTRICITY_TERMS,
    FREQUENCY,
    GLITCH_TERMS,
    ORBIT_TERMS,
    SECOND_SPIN_DOWN,
    SKY_TERMS,
    SPIN_DOWN,
    SPIN_TERMS,
    WANDER_TERMS,
    PhaseTerm,
    phase_errors,
)

Freedoms = Mapping[str, tuple[PhaseTerm, ...]]  # the terms that each one lets go

_PERIOD, _ASINI, _NODE, _ECCENTRICITY, _PERIASTRON = ORBIT_TERMS
_BY_CHANCE = 1e-3  # that an ideal star seems to need a freedom
_CLEAR_SHARE = 2e-3  # of 2F, by which approximations in the data and the blocks can change it
_RADIANS = 2.0  # rms in a segment. A template that is further from a star keeps nothing of it
_FURTHER_BOXES = 3  # one after another, while the spin is at the edge of each
_AT_THE_EDGE = 0.99  # of a half-width

# How far a real star or detector may be from its model.
_FARTHEST = 0.1  # radians of the sky. A star that is further off makes no outlier
_ARCMINUTE = math.radians(1 / 60)  # beyond which it is another star, and not a poor position
# f̈ f / ḟ². Glitches and timing noise make it far more than the 3 to 7 of theory.
_OBSERVED_BRAKING_INDEX = 100
_LEAST_SECOND_SPIN_DOWN = 1e-19  # Hz/s², whatever the spin-down: five times the Crab's wave's
_MOST_ECCENTRICITY = 0.1
_MOST_PHASE_ERROR = 0.45  # radians between two detectors that are each 10° out, and a little more
_WANDER = 10.0  # radians, in each of the slow terms
_WIDEST_BAND = 1e-3  # Hz, for the spin's terms


@dataclass(frozen=True, eq=False)
class Freed:
    """A `fit` that needed the freedoms with those `names`."""

    fit: CoherentFit
    names: frozenset[str]


@dataclass(frozen=True, eq=False)
class Refit:
    """How a `first` fit is made again. A star that `has_a_timing_model` keeps its place."""

    first: CoherentFit
    has_a_timing_model: bool

    @cached_property
    def model(self) -> PhaseModel:
        """With every term that a freedom may need, but for a glitch's."""
        own = self.first.model
        further = [*WANDER_TERMS, *phase_errors(own.band.detectors)]
        further += ECCENTRICITY_TERMS if own.orbit else ()
        return replace(own, further=tuple(further), as_seen=True)

    @cached_property
    def freedoms(self) -> Freedoms:
        """Those of terms that the first fit held. The least likely to be needed come first."""
        searched, model = self.first.box.free_terms, self.model
        of_orbit = model.orbit is not None
        is_shape_held = of_orbit and _ECCENTRICITY not in searched
        terms = {
            "place": () if self.has_a_timing_model else SKY_TERMS,
            "range": (_PERIOD, _ASINI, _NODE) if of_orbit else (),
            "eccentricity": ECCENTRICITY_TERMS if is_shape_held else (),
            "second_spin_down": (SECOND_SPIN_DOWN,),
            "calibration": phase_errors(model.band.detectors),
        }
        held = {name: tuple(set(own) - searched) for name, own in terms.items()}
        return {name: own for name, own in held.items() if own}

    def start(self, model: PhaseModel, offsets: np.ndarray) -> np.ndarray:
        """In a `model` of this refit, the template that has those offsets in the first."""
        return model.same_template(self.first.model, offsets)

    def peak(
        self, model: PhaseModel, start: np.ndarray, segments: int, power: float = math.inf
    ) -> TrackBlocks:
        """Centred on the peak that is reached from so many `segments`, with every freedom, and
        any glitch that the model has. A peak that holds that `power` is the one that is wanted."""
        terms = {FREQUENCY, SPIN_DOWN, *self.first.box.free_terms, *GLITCH_TERMS}
        terms |= {term for own in self.freedoms.values() for term in own}
        box = _box_round(model, start, terms, segments, self.first)
        best = self._ascent(model, box, start, segments, power)
        for _ in range(_FURTHER_BOXES):
            # Its steps are its half-widths, where they are not cut to what is possible.
            moved = np.abs(best.centre - start) / best.box.steps
            if np.all(moved[: len(SPIN_TERMS)] < _AT_THE_EDGE):
                break
            start, before = best.centre, best.two_f
            box = _box_round(model, start, terms, segments, self.first)
            best = self._ascent(model, box, start, segments, power)
            if not is_clear_gain(best.two_f, before, 2):
                break
        return best

    def _ascent(
        self, model: PhaseModel, box: Box, start: np.ndarray, segments: int, power: float
    ) -> TrackBlocks:
        blocks = TrackBlocks.of(model, box, centre=start, segments=segments)
        return ascent.from_any_length(blocks, segments, enough=power)

    def with_fewest_freedoms(self, peak: TrackBlocks) -> Freed | None:
        """Where either of two freedoms would serve, both are kept, so that the errors cover.
        None if that is no better than the first fit."""
        if not self._gains_clearly(peak):
            return None
        peak = ascent.uphill(_near(peak), 1)
        given = self.start(peak.model, self.first.offsets)
        free = peak.box.free_terms
        freedoms = {name: own for name, own in self.freedoms.items() if free.intersection(own)}
        needed: set[str] = set()
        for order in (list(freedoms), list(freedoms)[::-1]):
            needed |= _needed(peak, {name: freedoms[name] for name in order}, given)
            if not needed:
                break
        spare = [term for name, own in freedoms.items() if name not in needed for term in own]
        peak = _holding(peak, spare, given)
        return Freed(self._measured(peak), frozenset(needed)) if self._gains_clearly(peak) else None

    def _gains_clearly(self, peak: TrackBlocks) -> bool:
        """Over the first fit. The same blocks measure both if they can, so that they err alike."""
        given = self.start(peak.model, self.first.offsets)
        before = peak.centred_on(given).two_f if peak.box.holds(given) else self.first.two_f
        return is_clear_gain(peak.two_f, before, 2)

    def wanders(self, freed: Freed) -> bool:
        """Whether slow changes of phase fit clearly better. Or whether they fit as well as a place
        far away, which is the less likely of the two."""
        fit, model = freed.fit, freed.fit.model
        if not fit.model.has_freedoms:
            model = self.model
        start = model.same_template(fit.model, fit.offsets)
        terms = {FREQUENCY, SPIN_DOWN, *fit.box.free_terms, *WANDER_TERMS}
        blocks = TrackBlocks.of(model, _box_round(model, start, terms, 2, self.first), centre=start)
        peak = ascent.uphill(blocks, 1)
        if is_clear_gain(peak.two_f, blocks.two_f, len(WANDER_TERMS) + 1):
            return True
        given = self.start(model, self.first.offsets)
        moved = model.position(start).unit_vector - model.position(given).unit_vector
        if "place" not in freed.names or np.linalg.norm(moved) < _ARCMINUTE:
            return False
        return not is_clear_gain(peak.two_f, _holding(peak, SKY_TERMS, given).two_f, 2)

    def accounts_for_it(self, fit: CoherentFit) -> bool:
        """Whether most of the candidate's power goes when that fit is taken out of the data. If not
        then the fit has only wandered off to a neighbour."""
        rung, model = self.first.loudest, fit.model
        # The candidate's own track has no glitch, and its terms of one are 0.
        start = self.start(model, rung.offsets)
        box = Box.at(model.terms, start)
        before, after = (
            TrackBlocks.of(model, box, segments=rung.segments, without=wave).in_segments(
                rung.segments
            )
            for wave in (None, fit.wave)
        )
        return after.two_f.excess < before.two_f.excess / 2 + math.sqrt(2 * after.dof)

    def _measured(self, peak: TrackBlocks) -> CoherentFit:
        whole = np.ones(len(peak.box.terms), int)
        stages = [replace(stage, parts=whole) for stage in self.first.stages]
        fit = measured(Located(peak.model, peak.box, stages, peak.centre, peak.two_f, False))
        return replace(fit, least_two_f=self.first.least_two_f, templates=self.first.templates)


def is_clear_gain(after: float, before: float, terms: int) -> bool:
    """Whether 2F has gained more than it would by freeing so many terms that were right."""
    return bool(after - before > max(chdtri(terms, _BY_CHANCE), _CLEAR_SHARE * before))


def _near(peak: TrackBlocks) -> TrackBlocks:
    """Joined into as few as serve the templates that keep any of its coherent power."""
    return peak.moved_to(peak.centre, 1, ladder.uncertainty(peak.metric(1), peak.box, _RADIANS**2))


def _needed(peak: TrackBlocks, freedoms: Freedoms, given: np.ndarray) -> set[str]:
    """Each in turn is held at the values that were `given`, and stays so if that costs little."""
    needed = set()
    for name, terms in freedoms.items():
        held = _holding(peak, terms, given)
        if is_clear_gain(peak.two_f, held.two_f, len(terms)):
            needed.add(name)
        else:
            peak = held
    return needed


def _holding(peak: TrackBlocks, terms: Iterable[PhaseTerm], given: np.ndarray) -> TrackBlocks:
    """Centred on the peak that is left when some terms are held at the values that were `given`."""
    box = peak.box.holding(terms, given)
    return ascent.uphill(peak.within(box), 1)


def _box_round(
    model: PhaseModel, start: np.ndarray, terms: set[PhaseTerm], segments: int, first: CoherentFit
) -> Box:
    """As far in each of the `terms` as a star could be from the `start`, if it shows there in so
    many `segments`. Its `steps` are the half-widths that it would have if all were possible."""
    widest = _widest(model, start, first)
    half_widths = np.array([widest[term] if term in terms else 0.0 for term in model.terms])
    box = Box.about(model.terms, start, half_widths)
    G = box.axes.T @ metric_at(model, box, start, segments) @ box.axes
    shares = np.sqrt(np.diag(np.linalg.inv(G / _RADIANS**2 + np.eye(len(G)))))
    half_widths[box.is_free] *= shares
    if SECOND_SPIN_DOWN not in first.box.free_terms:
        half_widths[model.terms.index(SECOND_SPIN_DOWN)] *= _can_brake(model, start, first)

    box = Box.about(model.terms, start, half_widths)
    least, most = np.transpose([_possible(model, term) for term in model.terms])
    low, high = np.minimum(start, box.low.clip(least)), np.maximum(start, box.high.clip(None, most))
    return Box(model.terms, low, high, box.steps)


def _widest(model: PhaseModel, start: np.ndarray, first: CoherentFit) -> dict[PhaseTerm, float]:
    """The half-width of each term, where the data do not bound it."""
    band = model.band
    used = np.max(np.abs(model.frequency_range(start))) + SIDEREAL_REACH
    hertz = float(np.clip((band.reach - used) / 3, SIDEREAL_REACH, _WIDEST_BAND))
    widest = {
        FREQUENCY: hertz,
        SPIN_DOWN: 2 * hertz / band.span,
        SECOND_SPIN_DOWN: _greatest_second_spin_down(model, start, first),
        ALPHA: min(3 * _FARTHEST, _FARTHEST / abs(math.cos(model.position(start).dec))),
        DELTA: _FARTHEST,
        **dict.fromkeys(ECCENTRICITY_TERMS, _MOST_ECCENTRICITY),
        **dict.fromkeys(WANDER_TERMS, _WANDER),
        **dict(zip(GLITCH_TERMS, (math.tau, hertz, 2 * hertz / band.span), strict=True)),
        **dict.fromkeys(phase_errors(band.detectors), 2 * _MOST_PHASE_ERROR),
    }
    if orbit := model.orbit:
        eighth = orbit.period / 8  # of a turn, beyond which the phase is far from linear
        widest |= {_ASINI: orbit.asini / 2, _NODE: eighth}
        widest |= {_PERIOD: eighth / max(1.0, band.span / orbit.period)}
        widest |= {_ECCENTRICITY: _MOST_ECCENTRICITY, _PERIASTRON: math.tau / 8}
    return widest


def _greatest_second_spin_down(model: PhaseModel, start: np.ndarray, first: CoherentFit) -> float:
    spin_down = model.spin[1] + model.by_name(start)[SPIN_DOWN.name]
    searched = first.box.half_widths[first.box.terms.index(SECOND_SPIN_DOWN)]
    of_braking = _OBSERVED_BRAKING_INDEX * float(spin_down) ** 2 / model.spin[0]
    return float(max(of_braking, _LEAST_SECOND_SPIN_DOWN, 4 * WIDER * searched))


def _can_brake(model: PhaseModel, start: np.ndarray, first: CoherentFit) -> bool:
    """Whether any real second spin-down could cost the candidate a unit of 2F in these data."""
    cubic = SECOND_SPIN_DOWN.phase(np.array(model.band.span / 2))
    # What is left of x³ from −1 to 1, once a straight line is fitted to it, has this variance.
    variance = 4 / 175 * float(cubic * _greatest_second_spin_down(model, start, first)) ** 2
    return variance * first.loudest.two_f.excess > 1


def _possible(model: PhaseModel, term: PhaseTerm) -> tuple[float, float]:
    """The least and the greatest offset that a term can have."""
    if term == DELTA:
        own = model.band.pulsar.position.dec
        return -math.pi / 2 - own, math.pi / 2 - own
    if model.orbit and term in (_ASINI, _PERIOD):
        return -0.9 * (model.orbit.asini if term == _ASINI else model.orbit.period), math.inf
    if model.orbit and term == _ECCENTRICITY:
        return -model.orbit.eccentricity, max(0.0, 0.9 - model.orbit.eccentricity)
    if term in ECCENTRICITY_TERMS:
        return -_MOST_ECCENTRICITY, _MOST_ECCENTRICITY
    if term in phase_errors(model.band.detectors):
        return -_MOST_PHASE_ERROR, _MOST_PHASE_ERROR
    return -math.inf, math.inf
