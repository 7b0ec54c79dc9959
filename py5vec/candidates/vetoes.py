"""The checks that a candidate from any search is a star's signal, and no instrumental line.

Each gives True if it vetoes the candidate, False if that passes, and None if the data do not allow
the check. Together they veto under 1% of true signals.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates.known_lines import Lines, between, lines_of
from py5vec.errors import InputError, warn
from py5vec.inference import diagnostics
from py5vec.inference.diagnostics import TwoF
from py5vec.model.detectors import own_two_f_column
from py5vec.spectra.detector_frame import DetectorFrame, Line
from py5vec.spectra.track import Fit, Run, Track
from py5vec.storage import Record

CHECKS = ("known_line", "detectors", "growth", "five_lines", "detector_frame")
COLUMNS = tuple(f"veto_{name}" for name in CHECKS)
HEADINGS = {
    "veto_known_line": ("Known line", ""),
    "veto_detectors": ("Detectors' test", ""),
    "veto_growth": ("Steadiness", ""),
    "veto_five_lines": ("Five lines", ""),
    "veto_detector_frame": ("Detector's frame", ""),
}
LEVEL = 1e-3  # the p-value at which a check vetoes
PARTS = 5  # of the window, through which a signal must be steady
DRIFT = 3 * diagnostics.CALIBRATION**2  # of the power: calibration also drifts from part to part
_LINES_SHARE = 0.5  # of a candidate's power, which lines must explain if they are to veto it
_LINE_LOSS = 0.05  # of a line's power, between the frequencies at which it is looked for
_CERTAIN = 100  # a line's power, which noise does not reach at any of millions of frequencies
_WORDS = {True: "vetoed", False: "passed", None: None}


@dataclass(frozen=True)
class Verdicts:
    """`by_check` has one for each of `CHECKS`. `two_f` is each detector's own. If the candidate
    `is_line_like`, instrumental lines fit the data about as well as it does, or better."""

    by_check: Mapping[str, bool | None]
    two_f: Mapping[str, float]
    is_line_like: bool = False

    @property
    def vetoed(self) -> bool:
        return any(self.by_check.values())

    @property
    def reason(self) -> str:
        """Why it is vetoed."""
        return "it fails " + ", ".join(f"veto_{name}" for name, has in self.by_check.items() if has)

    def columns(self) -> Record:
        row: Record = {f"veto_{name}": _WORDS[found] for name, found in self.by_check.items()}
        return row | {own_two_f_column(name): value for name, value in self.two_f.items()}

    def flags_by_name(self) -> dict[str, bool]:
        """For the searches whose rows have a flag of their own for two of the checks."""
        failed = {check for check, vetoes in self.by_check.items() if vetoes}
        return {
            "incoherent": "detectors" in failed,
            "poor_fit": "five_lines" in failed,
            "vetoed": bool(failed - {"detectors", "five_lines"}),
        }


def examine(track: Track, lines: Lines) -> Verdicts:
    singles = each_detector(track)
    frames = frames_of(track)
    loudest = _loudest_lines(frames)
    verdicts = {
        "known_line": meets_a_known_line(frames, lines),
        "detectors": detectors_disagree(track, singles),
        "growth": is_unsteady(track),
        "five_lines": fits_poorly(track),
        "detector_frame": follows_the_detector(track, loudest),
    }
    two_f = {name: own.value for name, own in singles.items()}
    return Verdicts(verdicts, two_f, is_line_like(track, loudest))


def each_detector(track: Track) -> dict[str, TwoF]:
    """The 2F of each detector that has data in the window."""
    singles = {name: track.fit(name).total for name in track.detectors}
    return {name: own for name, own in singles.items() if own.dof}


def own_two_f_columns(track: Track) -> Record:
    """For a result that is too weak to be a candidate, and gets no checks."""
    return {own_two_f_column(name): own.value for name, own in each_detector(track).items()}


def frames_of(track: Track) -> dict[Run, DetectorFrame]:
    try:
        frames = {run: DetectorFrame(run, track.edges[0], track.edges[-1]) for run in track.runs}
    except InputError as fault:
        warn(
            f"A candidate's frequency at the detectors is unknown, so no line can veto it: {fault}"
        )
        return {}
    return {run: frame for run, frame in frames.items() if frame.has_data}


def meets_a_known_line(frames: Mapping[Run, DetectorFrame], lines: Lines) -> bool | None:
    """Whether its frequency at a detector ever meets one of that detector's listed lines."""
    met = []
    for run, frame in frames.items():
        listed = lines_of(lines, run.vector.detector)
        if listed is not None:
            met.append(len(between(listed, *frame.frequency_range())) > 0)
    return any(met) if met else None


def detectors_disagree(track: Track, singles: Mapping[str, TwoF]) -> bool | None:
    """Whether the detectors apart are louder than one signal in all of them would be."""
    p_value = diagnostics.detectors_agree(track.fit().total, list(singles.values()), track.mismatch)
    return None if p_value is None else p_value < diagnostics.FLAG_P_VALUE


def fits_poorly(track: Track) -> bool | None:
    """Whether any detector's five sidereal lines are unlike those of every signal."""
    fits = [diagnostics.line_fit(track.vectors(name), track.mismatch) for name in track.detectors]
    p_values = [p_value for *_, p_value in fits if p_value is not None]
    return min(p_values) < LEVEL if p_values else None


def is_unsteady(track: Track) -> bool | None:
    """Whether it comes and goes within its window, where a signal's 2F would grow steadily."""
    whole = track.fit()
    if not whole.total.dof:
        return None
    if len(whole.two_f) == 1:
        p_value = _amplitudes_are_steady(track, whole.total)
    else:
        p_value = power_is_steady(whole, track.mismatch)
    return None if p_value is None else p_value < LEVEL


def _amplitudes_are_steady(track: Track, whole: TwoF) -> float | None:
    """A coherent signal gains nothing but noise from having its own amplitudes in each part."""
    apart = track.fit_between(track.equal_parts(PARTS)).total
    gain = max(0.0, apart.value - whole.value)
    unfitted = DRIFT + track.mismatch
    return diagnostics.excess_p_value(gain, apart.dof - whole.dof, whole.value, unfitted)


def power_is_steady(fit: Fit, mismatch: float) -> float | None:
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


def _loudest_lines(frames: Mapping[Run, DetectorFrame]) -> dict[Run, Line]:
    return {run: line for run, frame in frames.items() if (line := frame.loudest_line())}


def follows_the_detector(track: Track, lines: Mapping[Run, Line]) -> bool | None:
    """Whether it is made of lines that are steady at the detectors. One detector can tell.

    A line that fits a detector's data clearly better than the candidate is taken out of them. A
    true signal outlasts that, even if there is such a line beside it.
    """
    if not lines:
        return None
    better = {run: line for run, line in lines.items() if _is_better(line, track, run)}
    return _is_made_of(track, better)


def is_line_like(track: Track, lines: Mapping[Run, Line]) -> bool:
    """The same, for lines that are merely not clearly worse. Such a candidate may be a star's, but
    the data cannot show it: its frequency and power at the detectors hardly change."""
    as_good = {run: line for run, line in lines.items() if not _is_worse(line, track, run)}
    return _is_made_of(track, as_good)


def without_certain_lines(track: Track) -> Track | None:
    """Less each detector's loudest line, if that is beyond all doubt. None if there is none."""
    certain = {}
    for run, line in _loudest_lines(frames_of(track)).items():
        if line.power.excess > _CERTAIN and _is_better(line, track, run):
            certain[run] = line
    return _without(track, certain) if certain else None


def _is_made_of(track: Track, lines: Mapping[Run, Line]) -> bool:
    if not lines:
        return False
    before, after = track.fit().total, _without(track, lines).fit().total
    return bool(after.excess < (1 - _LINES_SHARE) * before.excess)


def _without(track: Track, lines: Mapping[Run, Line]) -> Track:
    runs = (replace(r, disturbance=lines[r].disturbance) if r in lines else r for r in track.runs)
    return replace(track, runs=tuple(runs))


def _is_better(line: Line, track: Track, run: Run) -> bool:
    """By more than noise could make it, in which a line can take up at most the signal's power."""
    signal = replace(track, runs=(run,)).fit().total
    return bool(line.power.excess > signal.excess * (1 + track.mismatch) + _by_noise(line.power))


def _is_worse(line: Line, track: Track, run: Run) -> bool:
    """By more than noise could make it, if the candidate had taken up all of the line's power."""
    signal = replace(track, runs=(run,)).fit().total
    return bool(signal.excess > line.power.excess / (1 - _LINE_LOSS) + _by_noise(signal))


def _by_noise(power: TwoF) -> float:
    """The most excess that noise gives a fit."""
    from scipy.special import chdtri

    return float(chdtri(power.dof, LEVEL) - power.dof) if power.dof else 0.0
