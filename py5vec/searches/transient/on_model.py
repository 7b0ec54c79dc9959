"""The search of one range of windows, with the phase of the timing model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.errors import warn
from py5vec.fivevectors.vectors import FiveVector, has_enough_data, project
from py5vec.fivevectors.weights import Weighted
from py5vec.inference.network import Network
from py5vec.inference.two_f import as_matrices, inverse
from py5vec.model.pulsar import Pulsar
from py5vec.scan.noise.maxima import Maxima
from py5vec.searches.transient import bursts
from py5vec.searches.transient.sources import TRACK_MISMATCH, TRACK_TIME_CONSTANTS, Fit, Searched
from py5vec.searches.transient.windows import EXPONENTIAL, Window, WindowMap, Windows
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


@dataclass(frozen=True, eq=False)
class OnModel:
    """A `Source` of weighted series, all of one timing model. It has no offsets to change."""

    pulsar: Pulsar
    data: Sequence[Weighted]

    @property
    def start(self) -> float:
        return min(one.series.times[0] - one.series.dt / 2 for one in self.data)

    @property
    def end(self) -> float:
        return max(one.series.times[-1] + one.series.dt / 2 for one in self.data)

    def blocks(self, edges: np.ndarray) -> Blocks:
        position = self.pulsar.position
        return Blocks.total([Blocks.of_series(one, position, edges) for one in self.data])

    @cached_property
    def _noisy(self) -> "OnModel":
        return replace(self, data=[bursts.noisy_series(one) for one in self.data])

    def covariance(self, edges: np.ndarray) -> np.ndarray:
        return self._noisy.blocks(edges).M

    def track(self, window: Window) -> Track:
        return Track.of_series(
            self.data,
            [_vector(self.pulsar, one) for one in self.data],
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
        again = []
        for one in self.data:
            steady = amplitudes @ response_of(one, self.pulsar.position)
            signal = mapped.loudest.amplitude(one.series.times) * steady
            again.append(one.reweighed(one.series.data - signal) if signal.any() else one)
        return replace(self, data=again)

    def at_nearby_peak(self, window: Window) -> "OnModel":
        return self

    def within_range(self, window: Window) -> "OnModel":
        return self

    def columns(self) -> Record:
        return {}


def search_on_model(
    pulsar: Pulsar, data: Sequence[Weighted], windows: Windows, rng: np.random.Generator
) -> list[Searched]:
    """One search, or none if no window has data."""
    chosen = _of_one_model(pulsar, data, windows)
    if not chosen:
        return []
    # A `Network` refuses data that are given twice.
    vectors = Network(_vector(pulsar, part) for part in _reached(chosen, windows)).vectors
    fit = Fit.of(OnModel(pulsar, chosen), windows).reweighed()
    if not fit.map.has_data.any():
        return []
    return [Searched(fit, fit.map.peak, _loudest_in_noise(fit, rng), vectors)]


def _vector(pulsar: Pulsar, weighted: Weighted) -> FiveVector:
    """Always of segment 0, since a window keeps its phase across a glitch that the model has."""
    return project(weighted, pulsar, "exact", 0, 0)


def _reached(data: Sequence[Weighted], windows: Windows) -> list[Weighted]:
    """The parts of the series that the windows reach."""
    parts = [whole.between(windows.edges[0], windows.edges[-1]) for whole in data]
    return [part for part in parts if has_enough_data(part.series)]


def _of_one_model(pulsar: Pulsar, data: Sequence[Weighted], windows: Windows) -> list[Weighted]:
    """A window needs one phase, so only the series of the most useful timing model are searched."""
    uses: dict[str, float] = {}
    for part in _reached(data, windows):
        model = _vector(pulsar, part).model
        uses[model] = uses.get(model, 0.0) + _usefulness(part, windows)
    if not uses:
        return []
    if len(uses) > 1:
        warn(
            f"{pulsar.name}: the data from {windows} have several timing models. Only those of "
            "the model that holds soonest after the start are searched."
        )
    best = max(uses, key=lambda model: uses[model])
    return [whole for whole in data if _vector(pulsar, whole).model == best]


def _usefulness(part: Weighted, windows: Windows) -> float:
    """Data count for more if most windows have begun by then, and if short ones still last."""
    times = part.series.times
    begun = np.clip((times - windows.first) / (windows.last - windows.first + 1), 0, 1)
    duration_needed = np.maximum(times - windows.last, 0) + windows.shortest
    return float(part.series.dt * np.sum(begun**2 / duration_needed))


def _loudest_in_noise(fit: Fit, rng: np.random.Generator) -> Maxima:
    """From the same search of Gaussian noise, under the data's own gaps, weights and bursts."""
    windows, blocks = fit.map.windows, fit.map.blocks
    work = fit.map.two_f.size
    power = _RECTANGULAR_POWER
    if windows.shape == EXPONENTIAL:
        work += len(windows.durations) * len(blocks.seconds)  # its sums run over every block
        power = _EXPONENTIAL_POWER
    noise = GaussianNoise(fit.source.covariance(windows.edges))
    draws = int(np.clip(_WORK / work, _FEWEST_DRAWS, _MOST_DRAWS))
    peaks = [WindowMap.of(windows, replace(blocks, y=noise.draw(rng))).peak for _ in range(draws)]
    return Maxima(np.array(peaks), power=power)
