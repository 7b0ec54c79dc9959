"""How loud a candidate's box is without a signal: in Gaussian noise, and elsewhere in the sky."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri, chndtrinc

from py5vec.candidates import ladder
from py5vec.candidates.room import wanted_shift
from py5vec.candidates.track_blocks import FittedWave, TrackBlocks
from py5vec.model.pulsar import EARTH_SPEED
from py5vec.scan.box import Box
from py5vec.scan.near.nearby import Nearby
from py5vec.scan.noise.maxima import LoudestInNoise
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.terms import ALPHA, DELTA, SPIN_TERMS

# Places elsewhere in the sky, in eighths of a turn round a ring. They fix the background's level to
# about 1 in 2F. The first four are enough for a candidate that is so many times as loud as any.
_BEARINGS = np.array([0, 2, 4, 6, 1, 3, 5, 7]) * math.tau / 8
_FEW_PLACES, _FAR_LOUDER = 4, 10
_FARTHEST = 0.5  # radians
_GAUSSIAN_SCALE = 2.0  # far out, the chance of a 2F falls as exp(−2F / 2)
_FOUND = 0.95  # of the signals that `least_two_f` holds for
_KEPT = 0.8  # of 2F, by the template that is nearest to a signal


@dataclass(frozen=True, eq=False)
class GaussianBox(LoudestInNoise):
    """The loudest peak of a sum of 2F, with `dof` degrees of freedom, anywhere in a box.

    By Rice's formula, a line of L radians rms has L √(x / 2π) times as many peaks above a high
    level x as one template has the chance to pass it. The box's `extents` are such lengths. If it
    is the loudest part of a larger one, the whole is as large as so many `boxes`.
    """

    extents: np.ndarray
    dof: int
    boxes: float = 1.0

    @classmethod
    def of(cls, near: Nearby, box: Box, boxes: float = 1.0) -> "GaussianBox":
        return cls(ladder.extents(near.G, box.axes), near.dof, boxes)

    def p_value(self, value: float) -> float:
        excess = max(0.0, value - self.dof)
        trials = np.prod(1 + self.extents * excess / math.sqrt(math.tau * max(value, 1)))
        trials *= self.boxes
        if trials == 1:
            return float(chdtrc(self.dof, value))
        return -math.expm1(-trials * chdtrc(self.dof, value))


def least_two_f(first: ladder.Stage, dof: int, threshold: float) -> float:
    """The coherent 2F that a signal needs, on average, if it is nearly always to survive.

    It must top the noise of the `first` stage, which has `dof`, and then pass the `threshold`.
    """
    to_pass = chndtrinc(threshold, 4, 1 - _FOUND)
    if first.segments == 1:
        return float(to_pass + 4)
    to_be_kept = (
        chndtrinc(chdtri(dof, min(0.5, ladder.PEAKS / first.templates)), dof, 1 - _FOUND) / _KEPT
    )
    return float(max(to_pass, to_be_kept) + 4)


@dataclass(frozen=True, eq=False)
class OffSky(LoudestInNoise):
    """The coherent 2F at which the same ladder ended, at each of the other places."""

    two_f: np.ndarray

    def p_value(self, value: float) -> float:
        """By the Gumbel law that the greatest of many values follows, fitted by its moments."""
        scale = max(_GAUSSIAN_SCALE, float(np.std(self.two_f, ddof=1)) * math.sqrt(6) / math.pi)
        mode = float(np.mean(self.two_f)) - np.euler_gamma * scale
        above = np.clip((value - mode) / scale, -10, None)
        return -math.expm1(-math.exp(-above))


def off_sky(
    model: PhaseModel, box: Box, stages: list[ladder.Stage], wave: FittedWave, two_f: float
) -> OffSky:
    """The same ladder, with the box of a candidate of that 2F moved to a ring of other places.

    The candidate's best `wave` is taken out of the data first, since in short data a signal shows
    over much of the sky. A line is not of that form, and stays.
    """
    spread = model.frequency_spread(box.middle, box.axes)
    used = np.max(np.abs(model.frequency_range(box.middle))) + spread
    shift = min(wanted_shift(spread), max(0.0, model.band.reach - used))
    angle = min(_FARTHEST, shift / (EARTH_SPEED * model.spin[0]))
    found: list[float] = []
    for bearing in _BEARINGS:
        if len(found) == _FEW_PLACES and two_f > _FAR_LOUDER * max(found):
            break
        middle = box.middle
        middle[box.terms.index(ALPHA)] += angle * math.sin(bearing)
        middle[box.terms.index(DELTA)] += angle * math.cos(bearing)
        if model.as_seen:  # so that its true spin stays as it is, and the Doppler shift does not
            middle[: len(SPIN_TERMS)] += model.doppler_shift(middle) - model.doppler_shift(
                box.middle
            )
        blocks = TrackBlocks.of(model, Box.about(box.terms, middle, box.half_widths), without=wave)
        found.append(ladder.climb(blocks, stages)[0].two_f)
    return OffSky(np.array(found))
