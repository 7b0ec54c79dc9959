"""The verdict for a search that has its own model of a signal: a timing model, a window or a path.

The rules and the vetoes are those of `judge`. But there is no box to search again, so the only
freedom is to leave out a detector that has a line.
"""

from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates import vetoes
from py5vec.candidates.instruments import described
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import BEYOND_NOISE, LINE, NOISE, SIGNAL, UNEXPLAINED, Verdict
from py5vec.spectra.track import Track

_ALONE = 1e-9  # the p-value at which detectors without a line see a track by themselves


@dataclass(frozen=True)
class JudgedTrack:
    verdict: Verdict
    checks: vetoes.Checks


def judge_track(track: Track, lines: Lines, chance: float, threshold: float) -> JudgedTrack:
    """Noise is as loud as it with that `chance`, in all that was searched. The search's candidates
    have a sum of 2F above the `threshold`."""
    checks = vetoes.examine(track, lines)
    along = checks.along
    assert along
    # A path can follow a line that wanders, and pass the vetoes.
    evidence = along.evidence() if checks.vetoed or track.is_a_path else ""
    certain = along.best_lines if evidence or checks.vetoed else along.certain_steady_lines()
    if certain and along.without(certain).fit().total.value < threshold:
        evidence = evidence or described(certain)

    if not (evidence or checks.vetoed):
        return JudgedTrack(Verdict(SIGNAL), checks)
    if certain and _is_seen_without(track, {run.vector.detector for run in certain}, lines):
        return JudgedTrack(Verdict(SIGNAL, freed=frozenset({"line"})), checks)
    if evidence:
        return JudgedTrack(Verdict(LINE, evidence), checks)
    word = UNEXPLAINED if chance < BEYOND_NOISE else NOISE
    return JudgedTrack(Verdict(word, checks.reason), checks)


def _is_seen_without(track: Track, detectors: set[str], lines: Lines) -> bool:
    """Whether the other detectors have a signal on the track by themselves."""
    runs = tuple(run for run in track.runs if run.vector.detector not in detectors)
    rest = replace(track, runs=runs)
    if not runs or rest.fit().total.chance >= _ALONE:
        return False
    judged = judge_track(rest, lines, chance=0.0, threshold=-np.inf)
    return judged.verdict.is_signal and not judged.checks.is_line_like
