"""The one rule for a glitch that a timing model lacks."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY, seconds_from_mjd

SAME_GLITCH = 10 * DAY  # by which two observatories' epochs of one glitch may differ
_SAME_EPOCH = DAY  # by which an epoch that is typed may differ from a par file's
# A glitch of unknown size is taken to be as large as Vela's largest.
LARGE_SPIN_STEP = 3e-6  # of the spin
LARGE_SPIN_DOWN_STEP = 1e-2  # of the spin-down


@dataclass(frozen=True)
class MissedGlitch:
    """The steps in the spin and spin-down, in Hz and Hz/s, are bounds unless it `is_measured`.
    A model that holds after the glitch is wrong `before` it."""

    gps: float
    spin_step: float
    spin_down_step: float
    is_measured: bool
    before: bool = False

    def phases(self, times: np.ndarray) -> np.ndarray:
        """A row for each step: the radians of rotation that the model misses."""
        elapsed = (
            np.minimum(times - self.gps, 0) if self.before else np.maximum(times - self.gps, 0)
        )
        return math.tau * np.array([self.spin_step * elapsed, self.spin_down_step * elapsed**2 / 2])


def missed_glitches(
    model: Pulsar, others: Iterable[Pulsar], epochs: Sequence[float], times: np.ndarray
) -> list[MissedGlitch]:
    """Those that the model lacks, and that lie between where it was fitted and some of `times`.

    They are the glitches of the pulsar's `others` models, and the further GPS `epochs` that the
    user names. A model that was fitted across a glitch has followed it, with its terms or without.
    """
    first, last = _where_it_holds(model)
    found: list[MissedGlitch] = []
    for glitch in (*_measured(others), *_unmeasured(model, epochs)):
        tolerance = SAME_GLITCH if glitch.is_measured else _SAME_EPOCH
        known = [*model.glitches, *(one.gps for one in found)]
        if any(abs(glitch.gps - epoch) <= tolerance for epoch in known):
            continue
        if last < glitch.gps < times.max():
            found.append(glitch)
        elif times.min() < glitch.gps < first:
            found.append(replace(glitch, before=True))
    return found


def _where_it_holds(model: Pulsar) -> tuple[float, float]:
    """START and FINISH in GPS seconds. PEPOCH stands in for either if it is not given."""
    epoch = model.value("PEPOCH")
    first, last = model.fitted_span
    if math.isinf(first):
        first = min(epoch, last)
    if math.isinf(last):
        last = max(epoch, first)
    return float(seconds_from_mjd(first)), float(seconds_from_mjd(last))


def _measured(models: Iterable[Pulsar]) -> Iterator[MissedGlitch]:
    for model in models:
        for label in model.glitch_labels:
            step = model.value(f"GLF0_{label}") + model.value(f"GLF0D_{label}")
            epoch = float(model.epoch(f"GLEP_{label}"))
            yield MissedGlitch(epoch, step, model.value(f"GLF1_{label}"), is_measured=True)


def _unmeasured(model: Pulsar, epochs: Sequence[float]) -> Iterator[MissedGlitch]:
    spin_step = LARGE_SPIN_STEP * model.value("F0")
    spin_down_step = LARGE_SPIN_DOWN_STEP * model.value("F1")
    for epoch in epochs:
        yield MissedGlitch(epoch, spin_step, spin_down_step, is_measured=False)
