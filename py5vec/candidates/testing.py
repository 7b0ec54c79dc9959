"""The tests that a coherent fit must pass, in the order in which they are made.

1. Its 2F must grow with the coherence time as a signal's would.
2. It must be louder than Gaussian noise would be anywhere in its box.
3. It must pass the vetoes that every search shares.
4. It must stand above the same ladder at other places in the sky.

One that fails is only `unexplained` so far. The judge says what it is.
"""

from dataclasses import replace

from py5vec.candidates import background, sidebands, vetoes
from py5vec.candidates.fit import FALSE_ALARM, CoherentFit, Failure
from py5vec.candidates.followed import Followed
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import SIGNAL, UNEXPLAINED, Verdict

_ABOVE_BACKGROUND = 1e-2  # the p-value that a signal must have among the other places


def before_the_vetoes(fit: CoherentFit) -> Followed:
    """The first two tests, which are all that a candidate in noise needs."""
    found = Followed(fit, Verdict(SIGNAL), fit.p_value, max(0.0, fit.loudest.two_f.excess))
    if fit.shortfall:
        return failed(found, fit.shortfall)
    if fit.p_value >= FALSE_ALARM:
        reason = f"Gaussian noise is as loud in a box of this size with p = {fit.p_value:.2g}"
        return failed(found, Failure(1, "noise", reason))
    return found


def tested(fit: CoherentFit, lines: Lines) -> Followed:
    """The first three, and whether one that passes is only a sideband."""
    checks = vetoes.examine(fit.track, lines)
    found = replace(before_the_vetoes(fit), checks=checks)
    if not found.survives:
        return found
    if checks.vetoed:
        return failed(found, Failure(1, "vetoes", checks.reason))
    gain, orbit = sidebands.sidereal_gain(fit.track), fit.model.orbit
    is_a_sideband = sidebands.is_sidereal(gain, fit.two_f) or bool(
        orbit and sidebands.is_orbital(fit.track, orbit.period, fit.model.band.span)
    )
    return replace(found, sidereal_gain=gain, is_a_sideband=is_a_sideband)


def against_the_sky(found: Followed) -> Followed:
    fit = found.fit
    off_sky = background.off_sky(fit.model, fit.box, fit.stages, fit.wave, fit.two_f)
    found = replace(found, off_sky=off_sky)
    if off_sky.p_value(fit.two_f) < _ABOVE_BACKGROUND:
        return found
    reason = f"other places in the sky reach a 2F of {off_sky.two_f.max():.0f}"
    return failed(found, Failure(1, "background", reason))


def failed(found: Followed, failure: Failure) -> Followed:
    return replace(found, verdict=Verdict(UNEXPLAINED, failure.reason), failure=failure)
