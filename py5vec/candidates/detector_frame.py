"""A track as one detector sees it, and the best instrumental line along it.

A star's signal reaches a detector with the Doppler shift of the Earth's motion. An instrumental
line has none: its frequency is steady at the detector, or wanders there slowly.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from py5vec.demodulators import registry
from py5vec.demodulators.nodes import Panels, fit_panels
from py5vec.inference.diagnostics import TwoF
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY
from py5vec.scan.near.nearby import turn_back
from py5vec.scan.paths import viterbi
from py5vec.spectra.band import SIDEREAL_REACH
from py5vec.spectra.prepare import transform
from py5vec.spectra.track import TrackInRun, TrackSamples

# A real line keeps its phase only for a while, so it is fitted in pieces of a day or more.
_SHORTEST_PIECE, _MOST_PIECES = DAY, 32
_OVERSAMPLING = 4  # trial frequencies to a Fourier bin, which loses at most 5% of a line's power
_MOST_FREQUENCIES = 2**22  # in all pieces. Only a binary needs more, whose orbit smears any line
_EDGE_BINS = 4  # of a piece, within which a line beside a track still leaks into it
_FEW_TERMS = 30_000  # of a transform, which are added up sooner than a fast one is planned
_LINE_REACH = 2 * _OVERSAMPLING  # steps that a wandering line may move from one piece to the next
# The mean power that noise gives a piece, along the best such path. A path goes on only through
# pieces that have a little more.
_NOISE_ON_A_LINE, _TO_GO_ON = 5.5, 1.0


@lru_cache(maxsize=16)
def model_phase(par: str, detector: str, harmonic: float, start: float, end: float) -> Panels:
    pulsar = Pulsar.remembered(par)
    demodulator = registry.choose("auto", pulsar)(pulsar, detector)
    return fit_panels(demodulator, harmonic, np.array([[start, end + 1]]), 1.0)


@dataclass(frozen=True, eq=False)
class Line:
    """A line's lowest and highest `frequencies` at the detector, its power as a 2F would have it,
    and its part of w x at the times of the run's weights."""

    frequencies: tuple[float, float]
    power: TwoF
    disturbance: np.ndarray


@dataclass(frozen=True, eq=False)
class _SamplesInWindow:
    """Those of some samples that lie in the window. `index` has their places among all, and
    `cycles` and `frequency` are the track's whole phase and frequency at the detector."""

    index: np.ndarray
    gps: np.ndarray
    values: np.ndarray
    cycles: np.ndarray
    frequency: np.ndarray

    def between(self, start: float, end: float) -> "_SamplesInWindow":
        return self.where(slice(*np.searchsorted(self.gps, [start, end])))

    def where(self, part: slice | np.ndarray) -> "_SamplesInWindow":
        return _SamplesInWindow(*(array[part] for array in vars(self).values()))

    def line(self, frequency: float, start: float) -> np.ndarray:
        """A line of unit amplitude, as it looks once the track's phase is removed."""
        return np.exp(2j * np.pi * ((frequency * (self.gps - start) - self.cycles) % 1))


@dataclass(frozen=True, eq=False)
class _CoherentPiece:
    """The `data` and `weights` of the seconds from `start` on, in which a line keeps its phase."""

    start: float
    seconds: float
    data: _SamplesInWindow
    weights: _SamplesInWindow


class DetectorFrame:
    """One run of a track, between two of the track's own times.

    It raises an `InputError` if no demodulator can give the timing model's phase.
    """

    def __init__(self, run: TrackInRun, start: float, end: float) -> None:
        vector, self._run = run.vector, run
        par = vector.stored_par or vector.par
        self._model = model_phase(par, vector.detector, vector.harmonic, vector.start, vector.end)
        self._weights = self._seen(run.weights, start, end)
        self._window = start, end

    @property
    def has_data(self) -> bool:
        return len(self._weights.gps) > 1

    @property
    def frequencies(self) -> tuple[np.ndarray, np.ndarray]:
        """GPS times, and the track's frequency at the detector at each."""
        return self._weights.gps, self._weights.frequency

    def _seen(self, samples: TrackSamples, start: float, end: float) -> _SamplesInWindow:
        vector = self._run.vector
        in_window = (start <= samples.times) & (samples.times < end)
        index = np.flatnonzero(
            in_window & (vector.start <= samples.gps) & (samples.gps <= vector.end)
        )
        gps, offset = samples.gps[index], samples.phase[index] / (2 * np.pi)
        frequency = self._model.evaluate(gps, derivative=1) + _rate(offset, gps)
        cycles = self._model.evaluate(gps) + offset
        return _SamplesInWindow(index, gps, samples.values[index], cycles, frequency)

    def frequency_range(self, start: float = 0, end: float = math.inf) -> tuple[float, float]:
        """The frequencies at the detector from which a line could enter the track, between two GPS
        times. If there are no data then, the range is empty: from infinity to minus infinity."""
        frequencies = self._weights.between(start, end).frequency
        margin = beside_a_track(self._piece_length())
        low, high = frequencies.min(initial=math.inf), frequencies.max(initial=-math.inf)
        return float(low - margin), float(high + margin)

    def _piece_length(self) -> float:
        span = float(np.ptp(self._weights.gps)) + 1
        return span / min(_MOST_PIECES, max(1, span // _SHORTEST_PIECE))

    def steady_line(self) -> Line | None:
        """The one frequency with the most power. None if there are too many to try."""
        pieces = self._pieces(self._piece_length())
        if not (spectra := self._spectra(pieces)):
            return None
        steps, powers = (np.concatenate(column) for column in zip(*spectra, strict=True))
        # Each piece adds its power to the frequencies that the track passed through during it.
        tried, place, count = np.unique(steps, False, True, True)
        power = np.bincount(place, powers)
        best = int(np.argmax(power - 2 * count))
        frequencies = np.full(len(pieces), tried[best] * _step(pieces))
        return self._line(pieces, frequencies, TwoF(float(power[best]), 2 * int(count[best])))

    def wandering_line(self, seconds: float) -> Line | None:
        """The loudest that has a frequency of its own in each piece of about so many seconds. It
        may last for only some of them. What noise adds to such a path is left out of its power."""
        span = float(np.ptp(self._weights.gps)) + 1
        pieces = self._pieces(span / max(1, round(span / seconds)))
        if not (spectra := self._spectra(pieces)):
            return None
        lowest = min(steps[0] for steps, _ in spectra)
        columns = max(steps[-1] for steps, _ in spectra) - lowest + 1
        row_of = [round((one.start - pieces[0].start) / one.seconds) for one in pieces]
        if columns * (row_of[-1] + 1) > _MOST_FREQUENCIES:
            return None
        gains = np.zeros((row_of[-1] + 1, columns), np.float32)
        for row, (steps, powers) in zip(row_of, spectra, strict=True):
            gains[row] -= _TO_GO_ON
            gains[row, steps - lowest] += np.where(powers > 0, powers - _NOISE_ON_A_LINE, 0)
        rows, path = viterbi.best_partial_path(gains, _LINE_REACH)
        on_path = [one for one, row in zip(pieces, row_of, strict=True) if row in rows]
        if not on_path:
            return None
        frequencies = (lowest + path[np.isin(rows, row_of)]) * _step(pieces)
        excess = float(gains[rows, path].sum()) + _TO_GO_ON * len(on_path)
        return self._line(on_path, frequencies, TwoF(excess + 2 * len(on_path), 2 * len(on_path)))

    def _pieces(self, seconds: float) -> list[_CoherentPiece]:
        """Those of that length that have data."""
        first, data = self._weights.gps[0], self._seen(self._run.data, *self._window)
        pieces = []
        for start in first + seconds * np.arange(round(np.ptp(self._weights.gps) / seconds)):
            x, w = (one.between(start, start + seconds) for one in (data, self._weights))
            if len(x.gps) and len(w.gps):
                pieces.append(_CoherentPiece(start, seconds, x, w))
        return pieces

    def _spectra(self, pieces: list[_CoherentPiece]) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each piece, the steps of frequency that the track reached, and a line's power at
        each. There are none if they would be too many."""
        if not pieces:
            return []
        step = _step(pieces)
        margin = beside_a_track(pieces[0].seconds)
        reached = [_steps_within(one.weights.frequency, margin, step) for one in pieces]
        if sum(map(len, reached)) > _MOST_FREQUENCIES:
            return []
        spectra = []
        for one, steps in zip(pieces, reached, strict=True):
            # An orbit can swing the track by far more than the band that the data hold round it.
            # A line is then in the data only while the track is near it.
            count = min(len(steps), math.ceil(len(steps) * step / self._run.half_width))
            middle = one.start + one.seconds / 2
            powers = [
                self._powers(one.data, one.weights, part, step, middle)
                for part in np.array_split(steps, count)
            ]
            spectra.append((steps, np.concatenate(powers)))
        return spectra

    def _powers(
        self, x: _SamplesInWindow, w: _SamplesInWindow, steps: np.ndarray, step: float, gps: float
    ) -> np.ndarray:
        """Of lines at some neighbouring `steps` of frequency, in the piece round a time."""
        half = len(steps) // 2
        middle = steps[half] * step
        weight = w.values @ (np.abs(w.frequency - middle) < self._run.half_width)
        if not weight:
            return np.zeros(len(steps))
        x = x.where(np.abs(x.frequency - middle) < self._run.half_width)
        at_detector, turns = x.values * x.line(middle, gps).conj(), (x.gps - gps) * step
        if len(turns) * len(steps) < _FEW_TERMS:
            spectrum = turn_back(2 * np.pi * np.outer(steps - steps[half], turns)) @ at_detector
        else:
            spectrum = transform(turns, at_detector, half)[: len(steps)]
        return np.asarray(2 * np.abs(spectrum) ** 2 / weight)

    def _line(self, pieces: list[_CoherentPiece], frequencies: np.ndarray, power: TwoF) -> Line:
        """With its best fit in each piece, while it is within the band that the data hold."""
        model = np.zeros(len(self._run.weights.values), complex)
        for one, frequency in zip(pieces, frequencies, strict=True):
            x, w = one.data, one.weights
            data_is_held = np.abs(x.frequency - frequency) < self._run.half_width
            weight_is_held = np.abs(w.frequency - frequency) < self._run.half_width
            if total := w.values @ weight_is_held:
                overlap = (x.values * data_is_held) @ x.line(frequency, one.start).conj()
                fitted = overlap / total * w.line(frequency, one.start)
                model[w.index] = weight_is_held * w.values * fitted
        return Line((float(frequencies.min()), float(frequencies.max())), power, model)


def beside_a_track(seconds: float) -> float:
    """The Hz within which a line leaks into a track, in pieces of so many seconds."""
    return SIDEREAL_REACH + _EDGE_BINS / seconds


def _step(pieces: list[_CoherentPiece]) -> float:
    """The Hz between the frequencies that are tried."""
    return 1 / (_OVERSAMPLING * pieces[0].seconds)


def _steps_within(frequencies: np.ndarray, margin: float, step: float) -> np.ndarray:
    """The whole numbers of steps that span some frequencies, and a margin on each side."""
    lowest, highest = frequencies.min() - margin, frequencies.max() + margin
    return np.arange(math.floor(lowest / step), math.ceil(highest / step) + 1)


def _rate(cycles: np.ndarray, gps: np.ndarray) -> np.ndarray:
    """In Hz. A median of three passes over the jumps in phase between a track's stretches."""
    if len(gps) < 2:
        return np.zeros(len(gps))
    slopes = np.pad(np.diff(cycles) / np.diff(gps), (1, 2), mode="reflect")
    return np.asarray(np.median([slopes[:-2], slopes[1:-1], slopes[2:]], axis=0))
