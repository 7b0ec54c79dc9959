"""The evidence that an instrument made a candidate. Failing to fit a template is none.

There are three kinds: a listed line that the data confirm; a line in the detector's frame that fits
better than any star; and power in one detector that the others deny.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from py5vec.candidates.detector_frame import DetectorFrame, Line, beside_a_track
from py5vec.candidates.known_lines import EDGES, TIMES, Lines, between, lines_of
from py5vec.errors import InputError, warn
from py5vec.inference.diagnostics import TwoF
from py5vec.inference.two_f import as_matrices, degrees_of_freedom, two_f, whitening
from py5vec.model.times import DAY
from py5vec.scan.paths import viterbi
from py5vec.spectra.track import IntervalFits, Track, TrackInRun
from py5vec.spectra.track_map import TrackMap

VETO_P_VALUE = 1e-3  # below which a check vetoes
_LINES_SHARE = 0.5  # of a candidate's power, which lines must explain if they are to veto it
_LINE_LOSS = 0.05  # of a line's power, between the frequencies at which it is looked for
_CERTAIN = 100  # a line's power, which noise does not reach at any of millions of frequencies
_CONFIRMED = 25  # a listed line's, which has only some hundred frequencies to be at
_LISTED_TO = 1 / 1800  # Hz: lists of lines are made from spectra with bins so wide

# A wandering line and a wandering star are each fitted in pieces of these lengths. In shorter ones
# the Earth hardly turns, and the two cannot be told apart.
_PIECES = (DAY, DAY / 2, DAY / 4)
_CLEARLY_BETTER, _AS_GOOD = 1.2, 0.9  # a wandering line's power, over a star's in the same pieces
# Of a star's power in its best pieces. With less, neither has fitted the data. It is not more,
# since in short pieces a star's path can hop between the teeth of a comb.
_MUCH_OF_IT = 0.5
# The mean 2F that noise gives a piece along a star's best path, which here may move two Fourier
# bins at a time; and what more it needs to go on.
_NOISE_ON_A_FAST_PATH, _TO_GO_ON = 7.5, 1.0
_ROUND_THE_POWER = 2 * DAY  # on each side of the time in which a track is loud

# A detector may have so little of the power that a star's worst orientation would give it, since
# it may be calibrated otherwise, and the template may fit it worse.
_LEAST_SHARE = 0.4
_SEEN = 1e-6  # the p-value at which other detectors see something, and so deny nothing


class LinesAlong:
    """The instrumental lines that a `track` passes through. `listed` are the known ones."""

    def __init__(self, track: Track, listed: Lines) -> None:
        self.track, self._listed = track, listed
        self._frames = frames_of(track)
        self._wandering_lines: dict[TrackInRun, dict[float, Line]] = {}
        self._stars: dict[TrackInRun, dict[float, float]] = {}

    @cached_property
    def _steady(self) -> dict[TrackInRun, Line]:
        return {run: line for run, frame in self._frames.items() if (line := frame.steady_line())}

    def evidence(self, may_wander: bool = True) -> str:
        """In words, or "" if there is none. A line that wanders counts only if it `may_wander`."""
        if confirmed := self.confirmed_listed_line():
            return confirmed
        # A path is already the best that a star can do.
        steady = self._better() if self.track.is_a_path else self.beating_a_star(self._steady)
        if self._is_made_of(steady):
            return described(steady)
        if denial := denied_power(self.track):
            return denial
        if may_wander and self._is_made_of(lines := self.best_lines):
            return described(lines)
        return ""

    @cached_property
    def listed_lines_met(self) -> dict[TrackInRun, np.ndarray]:
        """For each run that has a list, those of its lines that the track meets while they are
        listed: their low and high edges."""
        met = {}
        for run, frame in self._frames.items():
            if (listed := lines_of(self._listed, run.vector.detector)) is not None:
                met[run] = _met_in(frame, listed)
        return met

    def confirmed_listed_line(self) -> str:
        """The listed line that the data show, and of which the candidate is made; or ""."""
        for run, met in self.listed_lines_met.items():
            for line in self._as_good_as_the_track(run) if len(met) else ():
                low, high = line.frequencies
                listed = between(met, low - _LISTED_TO, high + _LISTED_TO)
                if len(listed) and line.power.excess > _CONFIRMED:
                    others = {own: one for own, one in self._not_worse().items() if own is not run}
                    if self._is_made_of(others | {run: line}):
                        frequency, detector = listed[0].mean(), run.vector.detector
                        return f"it is the listed line at {frequency:.4f} Hz in {detector}"
        return ""

    def follows_the_detector(self) -> bool | None:
        """Whether it is made of steady lines that fit clearly better than its own template.

        Such lines are taken out of the data. A true signal outlasts that, even beside one.
        """
        if not self._steady:
            return None
        return self._is_made_of(self._better())

    def is_line_like(self) -> bool:
        """The same, for lines that are merely not clearly worse. Such a candidate may be a star's,
        but the data cannot show it: its frequency and power at the detectors hardly change."""
        if self._is_made_of(self._not_worse()):
            return True
        if not self.track.is_a_path:
            return False
        # A path may follow a line that wanders.
        stretch = float(np.median(np.diff(self.track.edges)))
        seconds = min(_PIECES, key=lambda length: abs(np.log(length / stretch)))
        lines = {run: self._wandering(run).get(seconds) for run in self._frames}
        as_good = {
            run: line
            for run, line in lines.items()
            if line and self._rivals_a_star(run, line, seconds, _AS_GOOD)
        }
        return self._is_made_of(as_good)

    def certain_steady_lines(self) -> dict[TrackInRun, Line]:
        """Those that are beyond all doubt."""
        certain = {run: one for run, one in self._better().items() if one.power.excess > _CERTAIN}
        return self.beating_a_star(certain)

    @cached_property
    def best_lines(self) -> dict[TrackInRun, Line]:
        """The one that fits best, steady or wandering, in each run that certainly has a line."""
        found, steady = {}, self.certain_steady_lines()
        for run in self._frames:
            wandering = {} if self._is_explained(run, steady) else self._wandering(run)
            is_certain = run in steady or any(
                line.power.excess > _CERTAIN and self._rivals_a_star(run, line, s, _CLEARLY_BETTER)
                for s, line in wandering.items()
            )
            if is_certain:
                # A line with more freedom takes up more of any signal too, so it must gain by it.
                lines = [steady[run]] if run in steady else []
                lines += wandering.values()
                most = max(line.power.excess for line in lines)
                found[run] = next(
                    one for one in lines if one.power.excess > most * (1 - _LINE_LOSS)
                )
        return found

    def beating_a_star(self, steady: Mapping[TrackInRun, Line]) -> dict[TrackInRun, Line]:
        """Those that fit better than a star would, even one that wanders from the track."""
        return {
            run: line
            for run, line in steady.items()
            if self._is_better(run, line) and self._rivals_a_star(run, line, _PIECES[0], 1.0)
        }

    def without(self, lines: Mapping[TrackInRun, Line]) -> Track:
        runs = (
            replace(run, disturbance=lines[run].disturbance) if run in lines else run
            for run in self.track.runs
        )
        return replace(self.track, runs=tuple(runs))

    def _is_made_of(self, lines: Mapping[TrackInRun, Line]) -> bool:
        if not lines:
            return False
        before, after = self.track.fit().total, self.without(lines).fit().total
        return bool(after.excess < (1 - _LINES_SHARE) * before.excess)

    def _is_explained(self, run: TrackInRun, steady: Mapping[TrackInRun, Line]) -> bool:
        """Whether a run is quiet along the track, once any steady line is taken out. No wandering
        line need then be looked for."""
        left = self.without(steady).runs[self.track.runs.index(run)]
        alone = replace(self.track, runs=(left,))
        daily, loud = _loud_days(alone)
        power = TwoF(daily.two_f[loud].sum(), daily.dof[loud].sum())
        return not power.dof or power.chance > _SEEN

    def _own_power(self, run: TrackInRun) -> TwoF:
        return replace(self.track, runs=(run,)).fit().total

    def _better(self) -> dict[TrackInRun, Line]:
        return {run: line for run, line in self._steady.items() if self._is_better(run, line)}

    def _not_worse(self) -> dict[TrackInRun, Line]:
        return {run: line for run, line in self._steady.items() if not self._is_worse(run, line)}

    def _as_good_as_the_track(self, run: TrackInRun) -> list[Line]:
        lines = (self._not_worse().get(run), self.best_lines.get(run))
        return [line for line in lines if line]

    def _is_better(self, run: TrackInRun, line: Line) -> bool:
        """By more than noise could make it. A line can take up at most a signal's power."""
        signal = self._own_power(run).excess
        return bool(line.power.excess > signal * (1 + self.track.mismatch) + _by_noise(line.power))

    def _is_worse(self, run: TrackInRun, line: Line) -> bool:
        """By more than noise could make it, if the candidate had all of the line's power."""
        signal = self._own_power(run)
        return bool(signal.excess > line.power.excess / (1 - _LINE_LOSS) + _by_noise(signal))

    def _rivals_a_star(self, run: TrackInRun, line: Line, seconds: float, factor: float) -> bool:
        """Whether a line in pieces of so many seconds has that `factor` times a star's power."""
        star = self._star(run)
        in_as_long = max(power for length, power in star.items() if length >= seconds)
        return line.power.excess > max(factor * in_as_long, _MUCH_OF_IT * max(star.values()))

    def _star(self, run: TrackInRun) -> dict[float, float]:
        """The power of a star on the track, or of one that wanders near it in pieces of each
        length. A coherent track's own counts as having the longest."""
        if run not in self._stars:
            alone = replace(self.track, runs=(run,))
            self._stars[run] = {length: _wandering_star(alone, length) for length in _PIECES}
            self._stars[run][np.inf] = 0.0 if alone.is_a_path else self._own_power(run).excess
        return self._stars[run]

    def _wandering(self, run: TrackInRun) -> dict[float, Line]:
        """The best line in pieces of each length, while the track is loud in that run."""
        if run not in self._wandering_lines:
            frame = DetectorFrame(run, *_while_loud(replace(self.track, runs=(run,))))
            lines = {s: frame.wandering_line(s) for s in _PIECES} if frame.has_data else {}
            self._wandering_lines[run] = {s: line for s, line in lines.items() if line}
        return self._wandering_lines[run]


def _met_in(frame: DetectorFrame, listed: np.ndarray) -> np.ndarray:
    near = between(listed, *frame.frequency_range())
    is_met = np.zeros(len(near), bool)
    for times in np.unique(near[:, TIMES], axis=0):
        low, high = frame.frequency_range(*times)
        lower, upper = near[:, EDGES].T
        is_met |= (near[:, TIMES] == times).all(axis=1) & (upper >= low) & (lower <= high)
    return near[is_met, EDGES]


def frames_of(track: Track) -> dict[TrackInRun, DetectorFrame]:
    try:
        frames = {run: DetectorFrame(run, track.edges[0], track.edges[-1]) for run in track.runs}
    except InputError as fault:
        warn(
            f"A candidate's frequency at the detectors is unknown, so no line can veto it: {fault}"
        )
        return {}
    return {run: frame for run, frame in frames.items() if frame.has_data}


def described(lines: Mapping[TrackInRun, Line]) -> str:
    run, line = max(lines.items(), key=lambda pair: pair[1].power.excess)
    frequency = sum(line.frequencies) / 2
    return f"a line at {frequency:.4f} Hz in {run.vector.detector} fits it better than a star does"


def denied_power(track: Track) -> str:
    """In words, if one detector has power that the others would have seen from any star."""
    from scipy.special import chndtr

    for name in track.detectors if len(track.detectors) > 1 else ():
        for edges in (track.edges, track.even_edges(DAY)):
            expected, others = _expected_in_the_others(track, name, edges)
            if not others.dof or others.chance < _SEEN:
                break
            if chndtr(others.value, others.dof, expected) < VETO_P_VALUE:
                return f"its power is in {name} alone, though the others could have seen a star's"
    return ""


def _expected_in_the_others(track: Track, name: str, edges: np.ndarray) -> tuple[float, TwoF]:
    """The least power that a star would give the other detectors, if it had that of one; and what
    they have. Both are of the stretches in which that one is loud."""
    expected, value, dof = 0.0, 0.0, 0
    for group in {run.group for run in track.runs}:
        sums = [(run.vector.detector, run.sums(edges)) for run in track.runs if run.group == group]
        own = [one for detector, one in sums if detector == name]
        rest = [one for detector, one in sums if detector != name]
        if not (own and rest):
            continue
        own_y, own_M = sum(one.y for one in own), np.sum([one.M for one in own], axis=0)
        y, M = sum(one.y for one in rest), np.sum([one.M for one in rest], axis=0)
        excess = two_f(np.asarray(own_y), own_M) - degrees_of_freedom(own_M)
        loud = _greatest_run(excess - _TO_GO_ON)
        W = np.moveaxis(whitening(own_M), (0, 1), (-2, -1))
        least_ratio = np.linalg.eigvalsh(W @ as_matrices(M) @ np.swapaxes(W, -1, -2))[:, 0]
        expected += _LEAST_SHARE * float(excess[loud] @ least_ratio[loud])
        value += float(two_f(np.asarray(y), M)[loud].sum())
        dof += int(degrees_of_freedom(M)[loud].sum())
    return max(0.0, expected), TwoF(value, dof)


def _greatest_run(gains: np.ndarray) -> np.ndarray:
    """The places of the consecutive values that have the greatest sum."""
    return viterbi.best_partial_path(gains[:, None], reach=0)[0]


def _loud_days(track: Track) -> tuple[IntervalFits, np.ndarray]:
    """Its fit in each day, and the numbers of the consecutive days that hold its power."""
    daily = track.fit_between(track.even_edges(DAY))
    return daily, _greatest_run(daily.two_f - daily.dof - _TO_GO_ON)


def _while_loud(track: Track) -> tuple[float, float]:
    edges = track.even_edges(DAY)
    _, loud = _loud_days(track)
    start, end = edges[loud[0]] - _ROUND_THE_POWER, edges[loud[-1] + 1] + _ROUND_THE_POWER
    return max(start, track.edges[0]), min(end, track.edges[-1])


def _wandering_star(track: Track, seconds: float) -> float:
    """The power of the best path near a track, for as long as it is loud. It stays as near as a
    line is looked for, since further off it could find the next tooth of a comb."""
    window = np.array(_while_loud(track))
    found = TrackMap.of(replace(track, edges=window), seconds, beside_a_track(seconds))
    has_data = found.dof > 0
    gains = found.two_f - (_NOISE_ON_A_FAST_PATH + _TO_GO_ON) * has_data[:, None]
    rows, columns = viterbi.best_partial_path(gains, 2 * viterbi.REACH)
    return float(gains[rows, columns].sum() + _TO_GO_ON * has_data[rows].sum())


def _by_noise(power: TwoF) -> float:
    """The most excess that noise gives a fit."""
    from scipy.special import chdtri

    return float(chdtri(power.dof, VETO_P_VALUE) - power.dof) if power.dof else 0.0
