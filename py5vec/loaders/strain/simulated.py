"""Simulated strain, made band by band from a small file that holds its recipe.

The strain's Fourier plane is cut into tiles, each with a seed of its own. So any band of it can be
made alone, and every search and every pulsar that looks at a frequency finds the same noise there.
"""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.errors import warn
from py5vec.loaders.lists.noise_curves import NoiseCurve
from py5vec.loaders.request import Contents, Request
from py5vec.model import intervals, unreal
from py5vec.model.detectors import require_detector
from py5vec.model.series import BandSeries
from py5vec.model.times import DAY

_KIND = "simulation"
_TILE_SECONDS = 2**18  # three days: few enough to a year, and a wide band's fit in memory
_TILE_BINS = 2**13  # which makes a tile 1/32 Hz wide
_TILE_HERTZ = _TILE_BINS / _TILE_SECONDS
_MARGIN = 0.05  # Hz on each side, which the heterodyne needs at its shortest sample time
_MEAN_LOCK = 12 * 3600.0  # seconds for which a detector stays in lock, about as in O3


@dataclass(frozen=True)
class Recipe:
    """`days` of data from the GPS time `start`, of which the share `duty` is observed.

    The noise is Gaussian, with the curve `noise` of `frequencies` and `amplitudes`. Each of `lines`
    is a steady sinusoid in the detector: its frequency in Hz, and its amplitude as a strain.
    """

    detector: str
    start: int
    days: float
    duty: float
    seed: int
    noise: str
    frequencies: Sequence[float]
    amplitudes: Sequence[float]
    lines: Sequence[Sequence[float]]

    def to_json(self) -> str:
        """Without the package's version, so that an upgrade does not make the data anew."""
        return json.dumps({"kind": _KIND, "format_version": 2, **asdict(self)})

    @classmethod
    def read(cls, path: Path) -> "Recipe":
        record = storage.read_record(path, _KIND)
        return cls(**{name: record[name] for name in cls.__dataclass_fields__})

    @cached_property
    def curve(self) -> NoiseCurve:
        return NoiseCurve(self.noise, np.array(self.frequencies), np.array(self.amplitudes))

    def _rng(self, *place: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *self.detector.encode(), self.start, *place])

    @cached_property
    def stretches(self) -> np.ndarray:
        """The GPS intervals in lock. Locks and gaps have exponential lengths, as real ones nearly
        do, and are scaled to give exactly the duty cycle."""
        span = self.days * DAY
        if self.duty == 1:
            return np.array([[self.start, self.start + span]])
        count = max(2, round(self.duty * span / _MEAN_LOCK))
        rng = self._rng()
        locks = rng.exponential(size=count)
        gaps = rng.exponential(size=count - 1)
        locks *= self.duty * span / locks.sum()
        gaps *= (1 - self.duty) * span / gaps.sum()
        ends = self.start + np.cumsum(locks + np.append(0, gaps))
        return intervals.merge(np.column_stack([ends - locks, ends]))

    def band(self, piece: int, low: float, high: float) -> BandSeries:
        """The tiles that hold those Hz, in the `piece`-th `_TILE_SECONDS` of the run."""
        tiles = range(max(0, math.floor(low / _TILE_HERTZ)), math.ceil(high / _TILE_HERTZ))
        bottom, top = tiles.start * _TILE_HERTZ, tiles.stop * _TILE_HERTZ
        white = [self._rng(1, piece, tile).standard_normal(2 * _TILE_BINS) for tile in tiles]
        bins = np.concatenate(white).view(complex)
        bins *= self.curve.at(bottom + np.arange(len(bins)) / _TILE_SECONDS)
        # The complex series has half of the one-sided density, and each bin above a variance of 2.
        data = np.fft.ifft(bins, norm="forward") / (2 * math.sqrt(_TILE_SECONDS))

        dt = _TILE_SECONDS / len(data)
        since_piece = dt * np.arange(len(data))
        since_start = piece * _TILE_SECONDS
        for frequency, amplitude in self.lines:
            if bottom <= frequency < top:
                cycles = frequency * since_start % 1 + (frequency - bottom) * since_piece
                data += amplitude / 2 * np.exp(2j * np.pi * cycles)
        start = float(self.start + since_start)
        return BandSeries(
            detector=self.detector,
            data=data,
            start=start,
            dt=dt,
            frequency=bottom,
            band=(bottom, top),
            gaps=~intervals.contains(self.stretches, start + since_piece),
            source=f"simulated {self.detector} data",
        )


def is_recipe(head: bytes) -> bool:
    return head.startswith(f'{{"kind": "{_KIND}"'.encode())


def _recipe_for(path: Path, request: Request) -> Recipe:
    recipe = Recipe.read(path)
    require_detector(recipe.detector, request.detector, path)
    return recipe


def read(paths: Sequence[Path], request: Request) -> Iterator[BandSeries]:
    warn(unreal.SIMULATED)
    for recipe in (_recipe_for(path, request) for path in paths):
        wanted = intervals.intersect(recipe.stretches, request.segments)
        for piece in range(math.ceil(recipe.days * DAY / _TILE_SECONDS)):
            span = recipe.start + _TILE_SECONDS * np.array([[piece, piece + 1.0]])
            if len(intervals.intersect(wanted, span)):
                low, high = request.band(*span[0])
                recipe.curve.require(low, high, request.pulsar.name)
                yield recipe.band(piece, low - _MARGIN, high + _MARGIN)


def contents(path: Path, request: Request) -> Contents:
    recipe = _recipe_for(path, request)
    return Contents(recipe.noise, (recipe.frequencies[0], recipe.frequencies[-1]), recipe.stretches)


def verify(held: Sequence[Contents], request: Request) -> None:
    for one in held:
        curve = NoiseCurve(one.source, np.array(one.band), np.ones(2))
        band = request.band(one.stretches[0, 0], one.stretches[-1, 1])
        curve.require(*band, request.pulsar.name)


def earliest(paths: Sequence[Path]) -> float:
    return float(min(Recipe.read(path).start for path in paths))
