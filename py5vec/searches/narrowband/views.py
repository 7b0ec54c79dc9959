"""What the figures of a narrowband search show."""

from collections.abc import Sequence

import numpy as np

from py5vec.candidates.verdict import VERDICTS
from py5vec.inference.two_f import two_f, two_f_of_whitened, whitened
from py5vec.searches.narrowband.outliers import NarrowbandOutlier
from py5vec.spectra.terms import FREQUENCY, SPIN_DOWN
from py5vec.spectra.track import Track, TrackSamples
from py5vec.storage import Record

DRAWN = 12  # outliers
_MAP_STEPS = 12  # of the grid, on each side of an outlier
_GROWTH_PARTS = 30
_DAY_PARTS = 16  # of a sidereal day


def views(numbers: Sequence[int], outliers: Sequence[NarrowbandOutlier]) -> list[Record]:
    numbered = zip(numbers, outliers, strict=True)
    survivors_first = sorted(numbered, key=lambda pair: VERDICTS.index(pair[1].verdict.word))
    return [_view(number, outlier) for number, outlier in survivors_first[:DRAWN]]


def _view(number: int, outlier: NarrowbandOutlier) -> Record:
    track = outlier.candidate.track()
    return _map(outlier) | {
        "number": number,
        "vetoed": outlier.vetoed,
        "growth": _growth(track),
        "folded": _folded(track, outlier.network.segments[0].amplitudes),
    }


def _map(outlier: NarrowbandOutlier) -> Record:
    """2F round it, in frequency and spin-down."""
    u, streams = outlier.candidate.streams
    streams = whitened(streams, outlier.candidate.M)
    frequency_step, spin_down_step, _ = outlier.box.steps
    frequency = np.linspace(-_MAP_STEPS, _MAP_STEPS, 73) * frequency_step
    spin_down = np.linspace(-_MAP_STEPS, _MAP_STEPS, 49) * spin_down_step
    turned = streams[:, None] * np.exp(-1j * np.outer(spin_down, SPIN_DOWN.phase(u)))
    y = turned @ np.exp(-1j * np.outer(FREQUENCY.phase(u), frequency))
    return {"frequency": frequency, "spin_down": spin_down, "map": two_f_of_whitened(y)}


def _growth(track: Track) -> np.ndarray:
    """2F as the data are added, in parts of equal weight."""
    edges = track.equal_parts(_GROWTH_PARTS)
    parts = [run.sums(edges) for run in track.runs]
    y = np.cumsum(np.sum([part.y for part in parts], axis=0), axis=1)
    M = np.cumsum(np.sum([part.M for part in parts], axis=0), axis=1)
    return np.append(0, two_f(y, M))


def _folded(track: Track, amplitudes: np.ndarray) -> dict[str, np.ndarray]:
    """By sidereal angle: the amplitude in each detector, its error, and the best signal's."""
    folded = {}
    for detector in track.detectors:
        data, weights, model = np.zeros((3, _DAY_PARTS), complex)
        for run in (run for run in track.runs if run.vector.detector == detector):
            signal = run.vector.response @ amplitudes @ run.weights.basis
            np.add.at(data, _part_of_day(run.data), run.data.values)
            np.add.at(weights, _part_of_day(run.weights), run.weights.values)
            np.add.at(model, _part_of_day(run.weights), run.weights.values * signal)
        total = np.where(weights.real > 0, weights.real, np.nan)
        error = (2 * total) ** -0.5
        folded[detector] = np.array([np.abs(data) / total, error, np.abs(model) / total])
    return folded


def _part_of_day(samples: TrackSamples) -> np.ndarray:
    turns = np.angle(samples.basis[3]) / (2 * np.pi) % 1  # that row is exp(jΘ)
    return (turns * _DAY_PARTS).astype(int) % _DAY_PARTS
