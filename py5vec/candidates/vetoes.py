"""The checks that a candidate from any search is a star's signal, and no instrumental line.

Each gives True if it vetoes the candidate, False if that passes, and None if the data do not allow
the check. Together they veto under 1% of true signals. A veto says only that the template does not
fit. Whether an instrument is the cause is for `instruments` to say.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from py5vec.candidates.instruments import VETO_P_VALUE, LinesAlong
from py5vec.candidates.known_lines import Lines
from py5vec.inference import diagnostics
from py5vec.inference.diagnostics import TwoF
from py5vec.model.detectors import own_two_f_column
from py5vec.model.polarisation import polarisation
from py5vec.spectra.track import IntervalFits, Track
from py5vec.storage import Record

CHECKS = ("known_line", "detectors", "growth", "five_lines", "detector_frame")
COLUMNS = tuple(f"veto_{name}" for name in CHECKS)
PARTS = 5  # of the window, through which a signal must be steady
DRIFT = 3 * diagnostics.CALIBRATION**2  # of the power: calibration also drifts from part to part
# The chance in Gaussian noise, in all that was searched, that real noise hardly ever reaches.
_BEYOND_REAL_NOISE = 1e-10
_SMALL_SHARE = 0.2  # of its power. Detectors that have more have had their part in the result
_ORIENTATIONS = 24  # of cos ι and of ψ, between which a signal loses under 1% of 2F
OUTCOMES = {True: "vetoed", False: "passed", None: None}  # None where a check cannot be made


@dataclass(frozen=True)
class Checks:
    """`by_check` has the outcome of each of `CHECKS`. `two_f` is each detector's own.

    If the candidate `is_line_like`, instrumental lines fit the data about as well as it does. If it
    `is_alone`, no second detector confirms it. `along` are the
    lines that it passes through.
    """

    by_check: Mapping[str, bool | None]
    two_f: Mapping[str, float]
    is_line_like: bool = False
    is_alone: bool = False
    along: LinesAlong | None = field(default=None, repr=False)

    @property
    def vetoed(self) -> bool:
        return any(self.by_check.values())

    @property
    def reason(self) -> str:
        """Why it is vetoed."""
        return "it fails " + ", ".join(f"veto_{name}" for name, has in self.by_check.items() if has)

    def columns(self) -> Record:
        row: Record = {f"veto_{name}": OUTCOMES[found] for name, found in self.by_check.items()}
        return row | {own_two_f_column(name): value for name, value in self.two_f.items()}

    def doubts(self, chance: float = 0.0) -> dict[str, bool]:
        """For each flag that a signal of any search can have, whether to raise it. Gaussian noise
        is as loud with that `chance`, in all that was searched. A search that has its own test of
        real noise gives none."""
        met = self.along.listed_lines_met.values() if self.along else ()
        return {
            "line_like": self.is_line_like,
            "listed_line": any(map(len, met)),
            "one_detector": self.is_alone and chance > _BEYOND_REAL_NOISE,
        }

    def flags_by_name(self) -> dict[str, bool]:
        """For the searches whose rows have a flag of their own for two of the checks."""
        failed = {check for check, vetoes in self.by_check.items() if vetoes}
        return {
            "incoherent": "detectors" in failed,
            "poor_fit": "five_lines" in failed,
            "vetoed": bool(failed - {"detectors", "five_lines"}),
        }


def examine(track: Track, lines: Lines) -> Checks:
    singles, along = each_detector(track), LinesAlong(track, lines)
    by_check = {
        "known_line": bool(along.confirmed_listed_line()) if along.listed_lines_met else None,
        "detectors": detectors_disagree(track, singles),
        "growth": is_unsteady(track),
        "five_lines": fits_poorly(track),
        "detector_frame": along.follows_the_detector(),
    }
    two_f = {name: own.value for name, own in singles.items()}
    is_line_like = not any(by_check.values()) and along.is_line_like()
    return Checks(by_check, two_f, is_line_like, is_alone(track, singles), along)


def is_alone(track: Track, singles: Mapping[str, TwoF]) -> bool:
    """Whether it rests on one detector: the others could hardly have seen it, or hardly do."""
    if len(singles) < 2:
        return True
    _, *others = sorted(singles.values(), key=lambda one: -one.excess)
    rest = TwoF(sum(one.value for one in others), sum(one.dof for one in others))
    is_seen = rest.chance < VETO_P_VALUE
    return not is_seen and rest.excess < _SMALL_SHARE * track.fit().total.excess


def each_detector(track: Track) -> dict[str, TwoF]:
    """The 2F of each detector that has data in the window."""
    singles = {name: track.fit(name).total for name in track.detectors}
    return {name: own for name, own in singles.items() if own.dof}


def own_two_f_columns(track: Track) -> Record:
    """For a result that is too weak to be a candidate, and gets no checks."""
    return {own_two_f_column(name): own.value for name, own in each_detector(track).items()}


def detectors_disagree(track: Track, singles: Mapping[str, TwoF]) -> bool | None:
    """Whether the detectors apart are louder than one signal in all of them would be."""
    p_value = diagnostics.detectors_agree(track.fit().total, list(singles.values()), track.mismatch)
    return None if p_value is None else p_value < diagnostics.FLAG_P_VALUE


def fits_poorly(track: Track) -> bool | None:
    """Whether any detector's five sidereal lines are unlike those of every signal."""
    fits = [diagnostics.line_fit(track.vectors(name), track.mismatch) for name in track.detectors]
    p_values = [p_value for *_, p_value in fits if p_value is not None]
    return min(p_values) < VETO_P_VALUE if p_values else None


def is_unsteady(track: Track) -> bool | None:
    """Whether it comes and goes within its window, where a signal's 2F would grow steadily."""
    whole = track.fit()
    if not whole.total.dof:
        return None
    if len(whole.two_f) == 1:
        p_value = _amplitudes_are_steady(track, whole.total)
    else:
        p_values = power_is_steady(whole, track.mismatch), _polarisation_is_steady(track, whole)
        p_value = min((one for one in p_values if one is not None), default=None)
    return None if p_value is None else p_value < VETO_P_VALUE


def _amplitudes_are_steady(track: Track, whole: TwoF) -> float | None:
    """A coherent signal gains nothing but noise from having its own amplitudes in each part."""
    apart = track.fit_between(track.equal_parts(PARTS)).total
    gain = max(0.0, apart.value - whole.value)
    unfitted = DRIFT + track.mismatch
    return diagnostics.excess_p_value(gain, apart.dof - whole.dof, whole.value, unfitted)


def power_is_steady(fit: IntervalFits, mismatch: float) -> float | None:
    """A signal with its own phase in each stretch can be held only to its share of the power."""
    from scipy.special import chdtrc

    weight_before = np.cumsum(fit.weight) - fit.weight / 2
    part = np.minimum(PARTS * weight_before / fit.weight.sum(), PARTS - 1).astype(int)
    dof = np.bincount(part, fit.dof)
    power = np.bincount(part, fit.two_f - fit.dof)[dof > 0]
    weight, dof = np.bincount(part, fit.weight)[dof > 0], dof[dof > 0]
    if len(dof) < 2:
        return None
    # A loud signal's power goes as the weight. What a search picks out of noise goes as the number
    # of stretches. Anything between the two is steady.
    total = max(0.0, power.sum())
    low, high = np.sort([total * weight / weight.sum(), total * dof / dof.sum()], axis=0)
    expected = np.clip(power, low, high)
    variance = 2 * dof + 4 * expected + ((DRIFT + mismatch) * expected) ** 2
    return float(chdtrc(len(dof) - 1, np.sum((power - expected) ** 2 / variance)))


def _polarisation_is_steady(track: Track, whole: IntervalFits) -> float | None:
    """A star may lose its phase from one stretch to the next, but it does not turn. So one mixture
    of + and × must fit them all, nearly as well as a mixture of each one's own."""
    cosi, psi = np.meshgrid(
        np.linspace(-1, 1, _ORIENTATIONS), np.linspace(0, np.pi / 2, _ORIENTATIONS)
    )
    plus, cross = polarisation(cosi.ravel(), psi.ravel())
    of_M = np.array([abs(plus) ** 2, 2 * (plus.conj() * cross).real, abs(cross) ** 2])
    two_f, dof = np.zeros(len(plus)), 0
    for y, M in track.sums_by_group():
        has_data = M[0] + M[2] > 0
        overlaps = np.conj([plus, cross]).T @ y[:, has_data]
        two_f += 2 * np.sum(np.abs(overlaps) ** 2 / (of_M.T @ M[:, has_data]), axis=1)
        dof += 2 * int(has_data.sum())
    lost = max(0.0, whole.total.value - two_f.max())
    return diagnostics.excess_p_value(
        lost, whole.total.dof - dof, whole.total.excess, track.mismatch
    )
