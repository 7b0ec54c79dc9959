"""A coherent fit with one glitch: a time at which the phase, the frequency and the spin-down jump.

The statistic is that of Ashton, Prix and Jones (2018), but with one set of amplitudes throughout.
"""

from dataclasses import replace

import numpy as np

from py5vec.candidates import ascent
from py5vec.candidates.freedoms import Freed, Refit, is_clear_gain
from py5vec.candidates.straight_lines import StraightLines
from py5vec.candidates.track_blocks import TrackBlocks, power_of_two
from py5vec.inference.two_f import two_f_of_whitened, whitened
from py5vec.scan.box import Box
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.terms import FREQUENCY, GLITCH_TERMS, SPIN_DOWN

_PHASE, _FREQUENCY, _SPIN_DOWN = GLITCH_TERMS
_TIMES = 512  # at least, at which the glitch is tried
_WORTH_TRYING = 20.0  # the gain in a sum of 2F, of two straight lines over one
_ROUNDS = 3  # at most, of finding its time, and then the peak for that time
_FEW_SEGMENTS = 8  # from which the peak is found again
# A jump in frequency that slips fewer cycles over the data is as well explained by a random walk.
_LEAST_CYCLES = 8


def with_a_glitch(refit: Refit, maps: list[StraightLines]) -> Freed | None:
    """From the `maps` near the candidate's loudest track. None if they lead to no real jump."""
    gains = {}
    for one in maps:
        two_lines = one.best_with_a_glitch()
        gains[two_lines] = two_lines.power - one.best().power
    lines = max(gains, key=lambda two: gains[two])
    if gains[lines] < _WORTH_TRYING:
        return None
    reference = refit.model.band.reference
    model = replace(
        refit.model, further=(*refit.model.further, *GLITCH_TERMS), glitch=lines.time - reference
    )
    start = refit.start(model, refit.first.loudest.offsets)
    moves = {
        FREQUENCY: lines.before.at(reference),
        SPIN_DOWN: lines.before.spin_down,
        _FREQUENCY: lines.after.at(lines.time) - lines.before.at(lines.time),
        _SPIN_DOWN: lines.after.spin_down - lines.before.spin_down,
    }
    start += [moves.get(term, 0.0) for term in model.terms]

    segments = min(power_of_two(lines.stretches), ascent.most_segments(model, lines.power))
    peak = refit.peak(model, start, segments, lines.power)
    for _ in range(_ROUNDS):
        model, start = _at_its_best_time(peak.model, peak.centre)
        before = peak.two_f
        peak = refit.peak(model, start, min(segments, _FEW_SEGMENTS), lines.power)
        if not is_clear_gain(peak.two_f, before, 1) or peak.two_f < lines.power / 2:
            break
    if abs(peak.centre[model.terms.index(_FREQUENCY)]) * model.band.span < _LEAST_CYCLES:
        return None
    freed = refit.with_fewest_freedoms(peak)
    return freed and replace(freed, names=freed.names | {"glitch"})


def _at_its_best_time(model: PhaseModel, offsets: np.ndarray) -> tuple[PhaseModel, np.ndarray]:
    """The wave before the glitch and the wave after it stay as they are. The time at which one
    gives way to the other is chosen, and the jump in phase between them."""
    span = model.band.span
    before, after = (_all_the_time(*_moved(model, offsets, u)) for u in (span, -span))
    M = before.M.sum(axis=(1, 2))[:, None]
    so_far = np.cumsum(whitened(before.y.sum(axis=2), M), axis=1)
    of_after = np.cumsum(whitened(after.y.sum(axis=2), M), axis=1)
    from_then_on = of_after[:, -1:] - of_after
    overlap = np.sum(so_far.conj() * from_then_on, axis=0)
    two_f = two_f_of_whitened(so_far) + two_f_of_whitened(from_then_on) + 4 * np.abs(overlap)

    last = int(np.argmax(two_f[:-1]))
    model, offsets = _moved(model, offsets, float(before.when.u[last : last + 2].mean()))
    place = model.terms.index(_PHASE)
    offsets[place] = np.angle(np.exp(1j * offsets[place]) * overlap[last])
    return model, offsets


def _all_the_time(model: PhaseModel, offsets: np.ndarray) -> TrackBlocks:
    return TrackBlocks.of(model, Box.at(model.terms, offsets), segments=_TIMES // 4)


def _moved(model: PhaseModel, offsets: np.ndarray, u: float) -> tuple[PhaseModel, np.ndarray]:
    """With the glitch at another time, and the same wave after it."""
    places, later = [model.terms.index(term) for term in GLITCH_TERMS], np.array(u - model.glitch)
    _, frequency, spin_down = jumps = offsets[places]
    moved = offsets.copy()
    phase = jumps @ [term.phase(later) for term in GLITCH_TERMS]
    moved[places] = phase, frequency + spin_down * later, spin_down
    return replace(model, glitch=u), moved
