"""A signal's posterior and its errors, which allow for what its fit held but nobody knows."""

import math
from dataclasses import replace

import numpy as np

from py5vec.candidates import sky_posterior, wander
from py5vec.candidates.fit import WIDER, CoherentFit, wider
from py5vec.candidates.followed import Followed, Inquiry, PathFit
from py5vec.candidates.track_blocks import TrackBlocks
from py5vec.model.candidate import GREATEST_BRAKING_INDEX
from py5vec.model.times import SIDEREAL_DAY
from py5vec.scan.box import Box
from py5vec.scan.near.nearby import nearest_peak
from py5vec.scan.near.posterior import (
    RIVAL,
    SAMPLES,
    OffsetPosterior,
    offset_posterior,
    peak_covariance,
)
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.terms import (
    ALPHA,
    DELTA,
    FREQUENCY,
    ORBIT_TERMS,
    SECOND_SPIN_DOWN,
    SPIN_DOWN,
    SPIN_TERMS,
    phase_errors,
)

# The half-widths of what is held, but may not be right.
_PLACE = math.radians(10 / 3600)  # X-ray telescopes place a star to between one and ten arcseconds
_PHASE_ERROR = 0.25  # radians between two detectors, as each is calibrated to some 10°
_SIGMAS = 2.6  # by which a peak must lie beyond a range, as one within it does once in 200 times
_CUT_OFF = _SIGMAS**2  # the 2F that it then gains beyond the edge
_POSTERIOR_SIGMAS = 6  # on each side of a peak, beyond which no sample is drawn
# A mirror image may be too unlikely to add to the root mean square, and too likely to leave out. So
# all but this share of the posterior is within so many errors, as it is of any Gaussian.
_FAR_SHARE, _FAR = 1e-3, 4
_AT_THE_EDGE = 0.1  # standard deviations from the side of a box, for a peak that it has stopped
_UNBOUNDED = {*SPIN_TERMS, ALPHA, DELTA, *ORBIT_TERMS[:3]}  # whose edges are not the physics'
_AMPLITUDES = ("h0", "cosi", "psi")
_PERIASTRON = ORBIT_TERMS[-1].name  # an angle, whose errors are taken the short way round


def with_errors(found: Followed, inquiry: Inquiry) -> Followed:
    """And with whether it is out of range, or ambiguous."""
    if found.path:
        return _of_a_path(found, found.path, inquiry)
    fit = found.fit
    posterior = _posterior(fit, inquiry)
    errors = {}
    for name, samples in posterior.samples.items():
        # A template's error is about its own value, which may have been held.
        moves = samples - found.offsets.get(name, samples.mean())
        moves = np.angle(np.exp(1j * moves)) if name == _PERIASTRON else moves
        errors[name] = float(np.sqrt(np.mean(moves**2)))
        if inquiry.has_the_whole_sky and name not in _AMPLITUDES:
            farthest = float(np.quantile(np.abs(moves), 1 - _FAR_SHARE))
            errors[name] = max(errors[name], farthest / _FAR)
    found = replace(found, posterior=posterior, errors=errors)

    # A sidereal sideband that the search could as well have found is a rival if it is nearly as
    # loud. One beyond that must be louder.
    least_gain = -RIVAL if WIDER * inquiry.hertz > 1 / SIDEREAL_DAY else 0.0
    is_ambiguous = found.is_ambiguous or fit.is_ambiguous or found.sidereal_gain > least_gain
    found = replace(found, is_ambiguous=is_ambiguous)
    if inquiry.ranges and _lies_beyond(found, inquiry.ranges, _errors_of_the_fit(fit)):
        return beyond_its_ranges(found)
    is_cut_off = bool(inquiry.ranges and not inquiry.has_the_whole_sky and _is_cut_off(fit))
    return replace(found, is_out_of_range=found.is_a_sideband or is_cut_off)


def beyond_its_ranges(found: Followed) -> Followed:
    return replace(found, verdict=found.verdict.freeing("range"), is_out_of_range=True)


def _posterior(fit: CoherentFit, inquiry: Inquiry) -> OffsetPosterior:
    """Its samples are of the true offsets."""
    model, box = _with_what_is_not_known(fit, inquiry.has_a_timing_model)
    box = _beyond_the_edge(fit, box)
    offsets = np.pad(fit.offsets, (0, len(model.terms) - len(fit.offsets)))
    near = fit.near
    if model.as_seen or box.free_terms != fit.box.free_terms:
        blocks = TrackBlocks.of(model, _round_the_peak(fit, box, offsets))
        near = blocks.in_segments(1)
    found = offset_posterior(near, fit.track, box, inquiry.prior, inquiry.seed)

    drawn = [
        found.samples.get(term.name, np.full(SAMPLES, offset))
        for term, offset in zip(model.terms, offsets, strict=True)
    ]
    rows = np.transpose(drawn)
    if inquiry.has_the_whole_sky:
        rows = sky_posterior.over_the_whole_sky(blocks, box, inquiry.seed)
    true = model.by_name(rows)
    of_the_star = [term.name for term in model.terms if term not in model.further]
    of_the_star += [name for name in true if name.startswith("glitch")]
    samples = {name: found.samples[name] for name in _AMPLITUDES}
    samples |= {name: true[name] for name in of_the_star if np.ptp(true[name])}
    return replace(found, samples=samples, ln_bayes=found.ln_bayes - math.log(fit.noise.boxes))


def _round_the_peak(fit: CoherentFit, box: Box, offsets: np.ndarray) -> Box:
    """The part of a box that holds the posterior. It needs far fewer blocks than the whole."""
    half_widths, was_free = box.half_widths, np.flatnonzero(fit.box.is_free)
    sigmas = _standard_deviations(fit)
    half_widths[was_free] = np.minimum(half_widths[was_free], _POSTERIOR_SIGMAS * sigmas)
    return Box.about(box.terms, offsets, half_widths)


def _standard_deviations(fit: CoherentFit) -> np.ndarray:
    """Of the free terms of its box."""
    in_steps = np.sqrt(np.diag(peak_covariance(fit.near, fit.box)))
    return np.asarray(in_steps * fit.box.steps[fit.box.is_free])


def _beyond_the_edge(fit: CoherentFit, box: Box) -> Box:
    """A signal may lie just beyond a side of the box that has stopped its peak, so its posterior
    goes on there. A box that is as narrow as the peak says more than the data, and is believed."""
    low, high = box.low.copy(), box.high.copy()
    for n, sigma in zip(np.flatnonzero(fit.box.is_free), _standard_deviations(fit), strict=True):
        if box.terms[n] not in _UNBOUNDED or 2 * sigma > box.half_widths[n]:
            continue
        if fit.offsets[n] - low[n] < _AT_THE_EDGE * sigma:
            low[n] -= _POSTERIOR_SIGMAS * sigma
        if high[n] - fit.offsets[n] < _AT_THE_EDGE * sigma:
            high[n] += _POSTERIOR_SIGMAS * sigma
    return replace(box, low=low, high=high)


def _with_what_is_not_known(fit: CoherentFit, has_a_timing_model: bool) -> tuple[PhaseModel, Box]:
    """The model and the box of a posterior. What is held can only move the terms that are not."""
    model, box, free = fit.model, fit.box, fit.box.free_terms
    doubts = {}
    if FREQUENCY in free and not has_a_timing_model:
        spin_down = model.spin[1] + model.by_name(fit.offsets)[SPIN_DOWN.name]
        doubts[SECOND_SPIN_DOWN] = GREATEST_BRAKING_INDEX * spin_down**2 / model.spin[0]
        doubts[DELTA] = _PLACE
        doubts[ALPHA] = min(math.pi, _PLACE / abs(math.cos(model.position(fit.offsets).dec)))
    if free & {ALPHA, DELTA}:
        of_phase = phase_errors(model.band.detectors)
        doubts |= dict.fromkeys(of_phase, _PHASE_ERROR)
        model = replace(model, further=tuple(dict.fromkeys([*model.further, *of_phase])))
    box = box.in_terms(model.terms)
    more = [doubts.get(term, 0.0) if term not in free else 0.0 for term in model.terms]
    return model, Box.about(model.terms, box.middle, box.half_widths + more)


def _of_a_path(found: Followed, path: PathFit, inquiry: Inquiry) -> Followed:
    """Its spin has no one value, so its errors are how far it wanders from the straight line."""
    lengths, span = np.diff(path.found.edges), found.model.band.span
    scatter = math.sqrt(np.average(path.hertz**2, weights=path.found.two_f))
    hertz = math.hypot(scatter, 1 / (2 * lengths[0]))  # with the step between a path's frequencies
    spin_down = math.sqrt(12) * hertz / span
    elapsed = found.model.reference - found.model.band.reference
    posterior = wander.amplitudes_along(path.track, inquiry.prior, inquiry.seed)
    errors = {name: float(samples.std()) for name, samples in posterior.samples.items()}
    errors |= {FREQUENCY.name: math.hypot(hertz, spin_down * elapsed), SPIN_DOWN.name: spin_down}
    # A path does not measure the place, and another place would change its frequency far more.
    is_ambiguous = found.is_ambiguous or inquiry.has_the_whole_sky
    found = replace(found, posterior=posterior, errors=errors, is_ambiguous=is_ambiguous)
    is_beyond = inquiry.ranges and _lies_beyond(found, inquiry.ranges, errors)
    return beyond_its_ranges(found) if is_beyond else found


def _errors_of_the_fit(fit: CoherentFit) -> dict[str, float]:
    """With all that it held taken to be right, as the search that has the ranges takes it."""
    box = fit.box
    axes = np.diag(box.steps)[:, box.is_free] @ np.linalg.cholesky(peak_covariance(fit.near, box))
    own, moved = fit.model.by_name(fit.offsets), fit.model.by_name(fit.offsets + axes.T)
    errors = {name: float(np.linalg.norm(moved[name] - own[name])) for name in own}
    return {name: error for name, error in errors.items() if error}


def _lies_beyond(found: Followed, ranges: Box, errors: dict[str, float]) -> bool:
    """The second spin-down and the eccentricity are freedoms of their own, if they were held."""
    checked = ranges.free_terms | {*SPIN_TERMS[:2], *ORBIT_TERMS[:3]}
    for term, low, high in zip(ranges.terms, ranges.low, ranges.high, strict=True):
        if term in checked and term.name in errors:
            room = _SIGMAS * errors[term.name]
            if not low - room <= found.offsets[term.name] <= high + room:
                return True
    return False


def _is_cut_off(fit: CoherentFit) -> bool:
    """Whether the top of its own peak is outside the box, which makes its posterior too narrow."""
    if fit.model.has_freedoms:  # its box was made to hold it
        return False
    _, at_the_top = nearest_peak(fit.near, wider(fit.box))
    return at_the_top > fit.near.two_f.value + _CUT_OFF
