"""The search of one range of windows, with the phase of the timing model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.fivevectors.vectors import FiveVector, has_enough_data, project
from py5vec.fivevectors.weights import Weighted
from py5vec.inference.network import Network, coherent_groups
from py5vec.inference.two_f import as_matrices, inverse
from py5vec.model.pulsar import Pulsar
from py5vec.scan.noise.maxima import Maxima
from py5vec.searches.transient import bursts
from py5vec.searches.transient.sources import (
    TRACK_MISMATCH,
    TRACK_TIME_CONSTANTS,
    FittedWindows,
    SearchedWindows,
)
from py5vec.searches.transient.windows import (
    EXPONENTIAL,
    TransientWindow,
    WindowMap,
    Windows,
    best_turns,
    with_data,
)
from py5vec.spectra.blocks import Blocks, response_of
from py5vec.spectra.simulated import GaussianNoise
from py5vec.spectra.track import Track
from py5vec.storage import Record

_LOUD = 100.0  # 2F, below which a transient changes the weights by less than their own scatter
_WORK = 1e9  # windows to simulate, which take a few seconds
_FEWEST_DRAWS, _MOST_DRAWS = 200, 1000  # which fix a p-value of 0.1 to 20% and to 10%
# Far out, the chance of exceeding x goes as a power of x times exp(−x/2). 2F itself gives one
# power. A sharp edge that is free adds one more, and a smooth decay much less.
_RECTANGULAR_POWER, _EXPONENTIAL_POWER = 3.0, 2.0
_POWER_OF_A_PHASE = 0.5  # of a further timing model, which is one more degree of freedom
_WORK_OF_A_PHASE = 8  # windows of one timing model take as long as finding a window's best turn


@dataclass(frozen=True, eq=False)
class OnModel:
    """A `Source` of weighted series. It has no offsets to change."""

    pulsar: Pulsar
    data: Sequence[Weighted]

    @property
    def start(self) -> float:
        return min(one.series.times[0] - one.series.dt / 2 for one in self.data)

    @property
    def end(self) -> float:
        return max(one.series.times[-1] + one.series.dt / 2 for one in self.data)

    @cached_property
    def _vectors(self) -> list[FiveVector]:
        return [_vector(self.pulsar, one) for one in self.data]

    @cached_property
    def _by_model(self) -> list[list[Weighted]]:
        series_of = dict(zip(self._vectors, self.data, strict=True))
        return [[series_of[one] for one in group] for group in coherent_groups(self._vectors)]

    def blocks(self, edges: np.ndarray) -> list[Blocks]:
        position = self.pulsar.position
        return [
            Blocks.total([Blocks.of_series(one, position, edges) for one in group])
            for group in self._by_model
        ]

    @cached_property
    def _noisy(self) -> "OnModel":
        return replace(self, data=[bursts.noisy_series(one) for one in self.data])

    def covariance(self, edges: np.ndarray) -> list[np.ndarray]:
        return [one.M for one in self._noisy.blocks(edges)]

    def track(self, window: TransientWindow) -> Track:
        return Track.of_series(
            self.data,
            self._vectors,
            edges=np.array([window.start, window.end(TRACK_TIME_CONSTANTS)]),
            envelope=window.amplitude,
            mismatch=TRACK_MISMATCH,
        )

    def reweighed(self, mapped: WindowMap) -> "OnModel":
        """The transient is subtracted, and the noise measured again."""
        if mapped.peak < _LOUD:
            return self
        y, M = mapped.windows.terms(mapped.blocks, mapped.loudest)
        amplitudes = inverse(as_matrices(M)) @ y
        turns = best_turns(mapped.models, mapped.windows.envelope(mapped.loudest))
        again = []
        for group, turn in zip(self._by_model, turns, strict=True):
            for one in group:
                steady = amplitudes / turn @ response_of(one, self.pulsar.position)
                signal = mapped.loudest.amplitude(one.series.times) * steady
                again.append(one.reweighed(one.series.data - signal) if signal.any() else one)
        return replace(self, data=again)

    def at_nearby_peak(self, window: TransientWindow) -> "OnModel":
        return self

    def within_range(self, window: TransientWindow) -> "OnModel":
        return self

    def columns(self) -> Record:
        return {}


def search_on_model(
    pulsar: Pulsar, data: Sequence[Weighted], windows: Windows, rng: np.random.Generator
) -> list[SearchedWindows]:
    """One search, or none if no window has data."""
    reached = _reached(data, windows)
    if not reached:
        return []
    # A `Network` refuses data that are given twice.
    vectors = Network(_vector(pulsar, part) for part in reached).vectors
    fit = FittedWindows.of(OnModel(pulsar, data), windows).reweighed()
    if not fit.map.has_data.any():
        return []
    return [SearchedWindows(fit, fit.map.peak, _loudest_in_noise(fit, rng), vectors)]


def _vector(pulsar: Pulsar, weighted: Weighted) -> FiveVector:
    """Always of segment 0, since a window keeps its phase across a glitch that the model has."""
    return project(weighted, pulsar, "exact", 0, 0)


def _reached(data: Sequence[Weighted], windows: Windows) -> list[Weighted]:
    """The parts of the series that the windows reach."""
    parts = [whole.between(windows.edges[0], windows.edges[-1]) for whole in data]
    return [part for part in parts if has_enough_data(part.series)]


def _loudest_in_noise(fit: FittedWindows, rng: np.random.Generator) -> Maxima:
    """From the same search of Gaussian noise, under the data's own gaps, weights and bursts."""
    windows, models = fit.map.windows, fit.map.models
    further = len(with_data(models)) - 1
    work = fit.map.two_f.size * (1 + _WORK_OF_A_PHASE * further)
    power = _RECTANGULAR_POWER
    if windows.shape == EXPONENTIAL:
        work += len(windows.durations) * len(windows.middles)  # its sums run over every block
        power = _EXPONENTIAL_POWER
    noises = [GaussianNoise(one) for one in fit.source.covariance(windows.edges)]
    peaks = []
    for _ in range(int(np.clip(_WORK / work, _FEWEST_DRAWS, _MOST_DRAWS))):
        drawn = [replace(one, y=own.draw(rng)) for one, own in zip(models, noises, strict=True)]
        peaks.append(WindowMap.of(windows, drawn).peak)
    return Maxima(np.array(peaks), power=power + _POWER_OF_A_PHASE * further)
