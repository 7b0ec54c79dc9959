"""Whether the timing models can hold the phase over the data."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.demodulators.phase_error import (
    other_time_scale,
    phase_difference,
    uncertainty,
)
from py5vec.errors import InputError
from py5vec.model.pulsar import Pulsar
from py5vec.searches.assessment.glitches import (
    LARGE_SPIN_DOWN_STEP,
    LARGE_SPIN_STEP,
    MissedGlitch,
    missed_glitches,
)
from py5vec.spectra.terms import phases

TOLERANCE = 0.3  # radians rms, which cost 9% of 2F
_SIGMAS = 3  # of an error, that a search must reach if it is to cover it
_ADVICE = {
    "timing": "the phase may be wrong by {:.2g} rad over the data, by the par file's own "
    "residuals or uncertainties, or by a glitch that it lacks. Use a timing model that was "
    "fitted across the data or, if the uncertainties are to blame, the `marginalised` search.",
    "time_scale": "the par file has no UNITS line, and TDB would differ from TCB by {:.2g} rad. "
    "Add UNITS TDB if TEMPO or PINT made the file, or UNITS TCB if TEMPO2 did.",
    "other_model": "the model in the heterodyned data is {:.2g} rad from the par file's. "
    "Heterodyne them again, or give the par file that they were made with.",
}
_MARGINALISED_ADVICE = (
    "even with the stated errors marginalised, the phase may be wrong by {:.2g} rad: by the par "
    "file's residuals, by a glitch that it lacks, or because the errors are too large to change "
    "it linearly. Use a timing model that was fitted across the data, or the `narrowband` search."
)
_GLITCH_ADVICE = (
    " The par file has no glitch at GPS {:.0f}, so the spin beyond it is unknown. Add the "
    "glitch's terms, or search offsets that hold a step of "
    f"{LARGE_SPIN_STEP:g} of the spin and {LARGE_SPIN_DOWN_STEP:.0%} of the spin-down."
)


@dataclass(frozen=True, eq=False)
class Stretch:
    """Data as `times` that share their `weight` evenly. Stretches of a `group` have one phase."""

    group: Hashable
    times: np.ndarray
    weight: float
    par: str
    stored_par: str = ""


class Timing:
    """The errors of phase at each stretch's times, by the flag that they would raise."""

    def __init__(
        self,
        stretches: Sequence[Stretch],
        harmonic: float,
        searched: Sequence[float] = (),
        par: str = "",
        glitches: Sequence[float] = (),
        marginalised: bool = False,
    ) -> None:
        """`searched` are the half-widths of any search in frequency and its derivatives. `par` is
        the pulsar's own par file, which may know of glitches that a run's does not, and
        `glitches` are the GPS times of any others. If the models' stated errors are
        `marginalised`, only the rest count."""
        self._advice = _ADVICE | {"timing": _MARGINALISED_ADVICE} if marginalised else _ADVICE
        texts = filter(None, dict.fromkeys([par, *(stretch.par for stretch in stretches)]))
        models = list(map(Pulsar.remembered, texts))
        self._errors: dict[str, dict[Stretch, tuple[np.ndarray, float]]] = defaultdict(dict)
        self._missed: set[MissedGlitch] = set()
        for group in _grouped(stretches):
            if not group[0].par:
                continue
            times = np.concatenate([stretch.times for stretch in group])
            missed = missed_glitches(Pulsar.remembered(group[0].par), models, glitches, times)
            self._missed.update(missed)
            cuts = np.cumsum([len(stretch.times) for stretch in group])[:-1]
            for flag, rows, scatter in _errors(group[0], times, missed, marginalised):
                parts = np.split(_uncovered(harmonic * rows, times, searched), cuts, axis=1)
                for stretch, part in zip(group, parts, strict=True):
                    self._errors[flag][stretch] = part, harmonic * scatter

    def radians(self, stretches: Sequence[Stretch], flag: str = "timing") -> float | None:
        """The rms error, less each group's mean, which φ0 absorbs. Several groups give the error
        that would cost one group as much of 2F. None if nothing is known."""
        known, kept = self._errors[flag], []
        if not known.keys() & set(stretches):
            return None
        for group in _grouped(stretches):
            variance = 0.0
            if group[0] in known:
                rows = np.hstack([known[stretch][0] for stretch in group])
                weights = np.concatenate([[s.weight / len(s.times)] * len(s.times) for s in group])
                weights /= weights.sum()
                squares = (rows - (rows @ weights)[:, None]) ** 2
                variance = float(np.sum(squares @ weights)) + known[group[0]][1] ** 2
            kept.append((sum(stretch.weight for stretch in group), variance))
        shares, variances = np.transpose(kept)
        lost = -np.logaddexp.reduce(np.log(shares / shares.sum()) - variances)
        return float(np.sqrt(max(0.0, lost)))

    def faults(self, stretches: Sequence[Stretch]) -> dict[str, str]:
        """The flags to raise, each with what to tell the user."""
        errors = {flag: self.radians(stretches, flag) or 0.0 for flag in _ADVICE}
        found = {flag: self._advice[flag].format(e) for flag, e in errors.items() if e > TOLERANCE}
        if "timing" in found and (epochs := [one.gps for one in self._missed]):
            found["timing"] += _GLITCH_ADVICE.format(min(epochs))
        return found


def _uncovered(rows: np.ndarray, times: np.ndarray, searched: Sequence[float]) -> np.ndarray:
    """Each error, less the offsets in frequency and spin-down that the search takes up."""
    half_span = np.ptp(times) / 2
    if not (len(searched) and len(rows) and half_span):
        return rows
    terms = phases((times - times.min()) / half_span - 1)  # with the half-span as the unit of time
    with_constant = np.vstack([terms, np.ones(len(times))])
    offsets = np.linalg.lstsq(with_constant.T, rows.T)[0][:-1].T
    reach = np.multiply(searched, half_span ** np.arange(1, 4)) / _SIGMAS
    return rows - offsets.clip(-reach, reach) @ terms


def _grouped(stretches: Sequence[Stretch]) -> list[list[Stretch]]:
    groups = defaultdict(list)
    for stretch in stretches:
        groups[stretch.group].append(stretch)
    return list(groups.values())


def _errors(
    stretch: Stretch, times: np.ndarray, missed: Sequence[MissedGlitch], marginalised: bool
) -> Iterator[tuple[str, np.ndarray, float]]:
    """For each flag: rows of independent errors of the phase, and the scatter about the model."""
    pulsar = Pulsar.remembered(stretch.par)
    found = uncertainty(pulsar, times, stated=not marginalised)
    if found or missed:
        rows, scatter = found or (np.empty((0, len(times))), 0.0)
        # The size of an unmeasured glitch is a bound, where the other rows are one sigma.
        steps = [one.phases(times) / (1 if one.is_measured else _SIGMAS) for one in missed]
        yield "timing", np.vstack([rows, *steps]), scatter
    if other := other_time_scale(pulsar):
        yield "time_scale", phase_difference(pulsar, other, times)[None], 0.0
    if stretch.stored_par:
        try:
            removed = Pulsar.remembered(stretch.stored_par)
        except InputError:
            return  # the loader's warning has named the terms that differ
        yield "other_model", phase_difference(pulsar, removed, times)[None], 0.0
