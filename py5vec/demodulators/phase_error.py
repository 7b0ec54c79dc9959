"""How far a timing model's phase can be wrong.

All that is needed is the difference between two close models. So the detector is taken to be at the
Earth's centre, and the binary's orbit to be Kepler's, which needs no file of an ephemeris.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from py5vec.demodulators import earth, kepler, spin
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY, YEAR, seconds_from_mjd
from py5vec.model.timing.correlations import Correlations

_ROUND_ORBIT = 0.1  # the eccentricity below which a fit can barely tell where the periastron is
_AS_PRINTED = 0.1  # the share by which equal uncertainties differ, if each is printed to two digits
_SPIN = re.compile(r"F\d+|GL(PH|F\d|F0D\d?|TD\d?)_\d+")
_DELAY = re.compile(
    r"RAJ|DECJ|ELONG|ELAT|PM(RA|DEC|ELONG|ELAT)|A1(DOT)?|PBDOT|FB[1-9]\d*|TASC|ECC|EDOT|EPS[12](DOT)?"
)
_MODELLED = re.compile(f"{_SPIN.pattern}|{_DELAY.pattern}|T0|OM|OMDOT|PB|FB0")


def _delay(pulsar: Pulsar, times: np.ndarray) -> np.ndarray:
    delay = np.sum(earth.rough_centre(times) * pulsar.position.direction(times), axis=1)
    return delay + kepler.orbital_delay(pulsar, times + delay) if pulsar.binary else delay


def phase_difference(first: Pulsar, second: Pulsar, times: np.ndarray) -> np.ndarray:
    """In radians of rotation, but for a constant."""
    a, b = (spin.rotation(model, times, _delay(model, times), 1) for model in (first, second))
    return math.tau * (a - b)


def other_time_scale(pulsar: Pulsar) -> Pulsar | None:
    """The model that the par file would be in TDB, if TCB was no more than a guess."""
    return None if pulsar.par.units_from else Pulsar.remembered(f"{pulsar.text}\nUNITS TDB\n")


def _moved(pulsar: Pulsar, steps: Mapping[str, float]) -> Pulsar:
    values = {k: (pulsar.terms.get(k, (Fraction(0),))[0] + Fraction(v),) for k, v in steps.items()}
    return replace(pulsar, terms={**pulsar.terms, **values})


def _orbital_steps(pulsar: Pulsar, errors: Mapping[str, float]) -> Iterator[dict[str, float]]:
    """A round orbit fixes only its phase from the node. So T0 and OM can have huge uncertainties
    that cancel, and likewise the period and OMDOT."""
    frequency = pulsar.orbital_frequency
    period = "FB0" if pulsar.value("FB0") else "PB"
    # The change in the first of each pair that makes up for a unit of the second.
    slowing = -1 / (360 * YEAR) if period == "FB0" else 1 / (360 * YEAR * DAY * frequency**2)
    for timing, angle, factor in (
        ("T0", "OM", 1 / (360 * DAY * frequency)),
        (period, "OMDOT", slowing),
    ):
        stated = {name: errors[name] for name in (timing, angle) if errors.get(name)}
        if len(stated) == 2 and pulsar.eccentricity < _ROUND_ORBIT:
            yield from _cancelling_steps(stated, {timing: factor, angle: 1.0})
        else:
            yield from ({name: error} for name, error in stated.items())


def _cancelling_steps(
    errors: Mapping[str, float], together: Mapping[str, float]
) -> Iterator[dict[str, float]]:
    """Of two terms that cancel when they move `together`. Only the smaller error can cancel. What
    is left of the larger is that term's own."""
    sizes = {name: errors[name] / abs(together[name]) for name in together}
    smaller, larger = sorted(sizes, key=lambda name: sizes[name])
    yield {name: sizes[smaller] * move for name, move in together.items()}
    ratio = sizes[smaller] / sizes[larger]
    if ratio < 1 - _AS_PRINTED:
        yield {larger: errors[larger] * math.sqrt(1 - ratio**2)}


def _correlated_steps(pulsar: Pulsar, correlations: Correlations) -> Iterator[dict[str, float]]:
    """Each moves all its terms at once, so that errors which cancel do so exactly."""
    errors = pulsar.par.errors
    for column in correlations.root.T:
        step = {
            name: sigmas * errors[name]
            for name, sigmas in zip(correlations.names, column.tolist(), strict=True)
            if errors.get(name) and name in pulsar.terms and _MODELLED.fullmatch(name)
        }
        yield from filter(None, [step])


def _single_steps(
    pulsar: Pulsar, errors: Mapping[str, float], names: re.Pattern[str]
) -> list[dict[str, float]]:
    stated = [name for name in errors if errors[name] and name in pulsar.terms]
    return [{name: errors[name]} for name in filter(names.fullmatch, stated)]


def _delay_steps(pulsar: Pulsar, errors: Mapping[str, float]) -> list[dict[str, float]]:
    of_orbit = _orbital_steps(pulsar, errors) if pulsar.binary else ()
    return [*_single_steps(pulsar, errors, _DELAY), *of_orbit]


def _deviations(
    pulsar: Pulsar, times: np.ndarray, correlations: Correlations | None
) -> Iterator[np.ndarray]:
    """The change of phase, in cycles, for one standard deviation of each independent term."""
    errors, delay = pulsar.par.errors, _delay(pulsar, times)
    if correlations:
        for step in _correlated_steps(pulsar, correlations):
            yield phase_difference(_moved(pulsar, step), pulsar, times) / math.tau
        errors = {name: error for name, error in errors.items() if name not in correlations.names}
    phase = spin.rotation(pulsar, times, delay, 1)
    for step in _single_steps(pulsar, errors, _SPIN):
        yield spin.rotation(_moved(pulsar, step), times, delay, 1) - phase
    for step in _delay_steps(pulsar, errors):
        yield pulsar.value("F0") * (_delay(_moved(pulsar, step), times) - delay)


def _curvatures(
    pulsar: Pulsar, times: np.ndarray, correlations: Correlations | None
) -> Iterator[np.ndarray]:
    """In cycles rms, what each of the `_deviations` misses by being taken as linear in its error.

    An error of x standard deviations adds x l + x² c. Taken as x (l + c), it is wrong by 2 c rms,
    and that is the second difference. The last row has the products of the different errors too.
    """
    errors = pulsar.par.errors
    steps: list[dict[str, float]] = []
    if correlations:
        steps += _correlated_steps(pulsar, correlations)
        errors = {name: error for name, error in errors.items() if name not in correlations.names}
    steps += _single_steps(pulsar, errors, _SPIN) + _delay_steps(pulsar, errors)
    together = {name: sum(step.get(name, 0) for step in steps) for step in steps for name in step}
    for step in [*steps, together] if len(steps) > 1 else steps:
        doubled = {name: 2 * change for name, change in step.items()}
        once = phase_difference(_moved(pulsar, step), pulsar, times)
        twice = phase_difference(_moved(pulsar, doubled), pulsar, times)
        yield (twice - 2 * once) / math.tau


def _fitted_span(pulsar: Pulsar) -> tuple[float, float] | None:
    """In GPS seconds. With only one end given, PEPOCH is taken as the middle."""
    (first, last), middle = pulsar.fitted_span, pulsar.value("PEPOCH")
    if math.isinf(first) != math.isinf(last):
        first, last = (
            (2 * middle - last, last) if math.isinf(first) else (first, 2 * middle - first)
        )
    if not (math.isfinite(first + last) and first < last):
        return None
    return float(seconds_from_mjd(Fraction(first))), float(seconds_from_mjd(Fraction(last)))


def _unfitted(pulsar: Pulsar, times: np.ndarray, span: tuple[float, float]) -> Iterator[np.ndarray]:
    """In cycles, what a fit over `span` says nothing of, though it grows beyond the span."""
    since, spin_down = times - np.mean(span), pulsar.value("F1")
    if "F1" not in pulsar.par.errors:  # the least that the residuals leave open
        residuals = 1e-6 * pulsar.par.note("TRES") * pulsar.value("F0")
        yield residuals * (2 * since / (span[1] - span[0])) ** 2
    if "F2" not in pulsar.terms:  # a braking index of 3
        yield spin_down**2 / pulsar.value("F0") * since**3 / 2
    for epoch in (epoch for epoch in pulsar.glitches if epoch > span[1]):  # of a modest size
        yield 1e-8 * pulsar.value("F0") * np.maximum(times - epoch, 0)
    if pulsar.waves:  # they describe the timing noise so far, and predict nothing
        yield spin.wave_phase(pulsar, times)


def uncertainty(
    pulsar: Pulsar,
    times: np.ndarray,
    correlations: Correlations | None = None,
    *,
    stated: bool = True,
    guessed: bool = True,
) -> tuple[np.ndarray, float] | None:
    """Rows of independent errors in the phase at `times`, and the scatter about the model.

    Both are in radians of rotation. Between START and FINISH the fit's residuals, TRES, are the
    whole error. Beyond them the stated uncertainties count, from the nearer end. None means that
    the par file says nothing of its accuracy.

    The rows are of the errors that are `stated`, and of those that are `guessed` beyond the span.
    A search that marginalises the stated errors asks for none, and gets only their curvatures.
    """
    of_errors = _deviations if stated else _curvatures
    residuals, span = 1e-6 * pulsar.par.note("TRES") * pulsar.value("F0"), _fitted_span(pulsar)
    with np.errstate(all="ignore"):  # a term may be moved beyond its range
        rows = [] if residuals and span else list(of_errors(pulsar, times, correlations))
        known = bool(rows or residuals)
        if span and not span[0] <= times.min() <= times.max() <= span[1]:
            both = np.concatenate([times, np.clip(times, *span)])
            changes = [
                *(_unfitted(pulsar, both, span) if guessed else ()),
                *(of_errors(pulsar, both, correlations) if residuals else ()),
            ]
            rows += [change[: len(times)] - change[len(times) :] for change in changes]
    table = np.nan_to_num(np.reshape(rows, (-1, len(times))), nan=1e6, posinf=1e6, neginf=-1e6)
    if not known and np.ptp(table, axis=1).max(initial=0) < 0.05:
        return None
    return math.tau * table, math.tau * abs(residuals)
