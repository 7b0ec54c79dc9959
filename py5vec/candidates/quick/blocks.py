"""A candidate's data in a few blocks of each segment, from spectra that all candidates share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from py5vec.model.sky import places_of
from py5vec.model.times import DAY
from py5vec.scan.axes.sky import SKY_NAMES, directions_of
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.scan.box import Box, Templates, as_array
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.paths import DetectorPaths
from py5vec.scan.sums.resampling import fast_size, turn
from py5vec.spectra.band import PADDING, SIDEREAL_REACH
from py5vec.spectra.terms import phases

DIRECTION = ("x", "y", "z")  # of the unit vector to a star, in which its phase is linear
BLOCKS = 6  # in a segment, a day or a turn of an orbit. They lose a candidate some 1% of its 2F
_TAILS = 24  # Fourier bins on each side of a track, beyond which lies under 1% of its power
_LEAST_IN_A_BLOCK = 8  # samples
_BETWEEN_BLOCKS = 1.3  # times as far as at their middles: the most that a track strays
_NUDGE = 1e-4  # of an orbit's range, over which its phase is linear


@dataclass(frozen=True, eq=False)
class CandidateBlocks:
    """`y` has two rows, and then the axes segment and block. `M` has three rows of segments."""

    y: np.ndarray
    M: np.ndarray


class BlockCutter:
    """For candidates that may move by up to those `widths`, in the parameters of those names.

    Only the `segments` that have data are kept, and each has so many blocks. Where a place may move
    far the detectors `are_apart`: each has its own blocks, since each has its own delay.
    """

    def __init__(
        self, data: SkyData, widths: Mapping[str, float], blocks: int, are_apart: bool
    ) -> None:
        self.data, self.scan, self.are_apart, self._count = data, data.scan, are_apart, blocks
        self.segments, whole = np.flatnonzero(data.has_data), data.scan.segments
        self.names, self.widths = list(widths), np.array(list(widths.values()))

        middles = whole.middles[self.segments, None] + whole.block_middles(self._count)
        self._paths = DetectorPaths.of(data.band, self.scan, middles)
        each = [data.weights_in(name, self._count)[self.segments] for name in data.band.detectors]
        self.weights = np.stack(each, axis=1)
        self._model = self.scan.model_of(data.band)
        self._at_one_place = lru_cache(maxsize=8)(self._patterns_at_one_place)

    @classmethod
    def for_box(cls, data: SkyData, box: Box) -> "BlockCutter":
        """For any of the templates of a sweep."""
        moving = box.free_names - set(SKY_NAMES)
        widths = {name: float(np.ptp(box[name])) for name in box.ranges if name in moving}
        turns = data.scan.turns(box.by_name(box.low))
        if sky := data.scan.sky:
            widths |= dict.fromkeys(DIRECTION, 2 * math.sin(min(sky.radius, math.pi / 2)))
            turns = data.scan.segments.length / DAY
        return cls(data, widths, BLOCKS * max(1, round(turns)), are_apart=bool(sky))

    def track(self, template: Templates) -> np.ndarray:
        """Its Hz from the band's model, between the blocks of each segment and detector."""
        return np.asarray(np.diff(self._cycles(self._paths, template)) / np.diff(self._paths.times))

    def cut(self, template: Templates) -> CandidateBlocks:
        return self.joined(*self.cut_apart(template))

    def joined(self, y: np.ndarray, M: np.ndarray) -> CandidateBlocks:
        """What `cut_apart` gives, as the steps take it."""
        return CandidateBlocks(y.reshape(*y.shape[:2], -1) if self.are_apart else y.sum(axis=2), M)

    def cut_apart(self, template: Templates) -> tuple[np.ndarray, np.ndarray]:
        """Its y, with an axis for the detector before that of the block, and its M."""
        from scipy import fft

        data, track = self.data, self.track(template)
        middle = (track.min(axis=(1, 2)) + track.max(axis=(1, 2))) / 2
        reach = _BETWEEN_BLOCKS * np.abs(track - middle[:, None, None]).max() + SIDEREAL_REACH
        count = fast_size(max(2 * (reach / data.spacing + _TAILS), _LEAST_IN_A_BLOCK * self._count))
        count = min(count, data.spectra.shape[-1])

        firsts = np.rint((middle - data.lowest) / data.spacing).astype(int) - count // 2
        firsts = firsts.clip(0, data.spectra.shape[-1] - count)
        windows = np.lib.stride_tricks.sliding_window_view(data.spectra, count, axis=-1)
        series = fft.ifft(windows[self.segments, :, firsts], overwrite_x=True)
        paths, patterns, of_spectra = self._samples(template, count)
        # The band was moved down to its lowest frequency as a whole, and each slice in its segment.
        since = paths.times - paths.times[..., :1]
        removed = data.lowest * paths.times + data.spacing * firsts[:, None, None] * since
        series *= turn(self._cycles(paths, template) - removed)

        # The first and last blocks take in the padding, into which a narrow slice spreads its data.
        starts = ((PADDING - 1) / 2 + np.arange(self._count) / self._count) / PADDING * count
        starts = np.append(0, np.ceil(starts[1:]).astype(int))
        y = np.add.reduceat(patterns * series, starts, axis=-1)
        M = np.zeros((3, len(self.segments)))
        for spectrum, (detector, own) in zip(data.band.spectra, of_spectra, strict=True):
            hertz = track[:, detector if self.scan.sky else 0]
            M += own[:, self.segments] * spectrum.scale(hertz).mean(axis=-1)
        return y, M

    def _samples(
        self, template: Templates, count: int
    ) -> tuple[DetectorPaths, np.ndarray, list[tuple[int, np.ndarray]]]:
        """At so many times of each segment: the paths and the antenna patterns. And `SkyData.M`."""
        if not self.scan.sky:
            return self._at_one_place(count)
        return self._patterns_at(as_array(template, SKY_NAMES), count)

    def _patterns_at_one_place(
        self, count: int
    ) -> tuple[DetectorPaths, np.ndarray, list[tuple[int, np.ndarray]]]:
        return self._patterns_at(places_of(self._paths.direction), count)

    def _patterns_at(
        self, place: np.ndarray, count: int
    ) -> tuple[DetectorPaths, np.ndarray, list[tuple[int, np.ndarray]]]:
        (paths, basis), responses = self.data.samples(count), self.data.responses(place)
        patterns = np.einsum("dkp,ksdt->psdt", responses.astype(np.complex64), basis).real
        own = np.ascontiguousarray(patterns[:, self.segments])
        return paths[self.segments], own, self.data.M(responses)

    def _cycles(self, paths: DetectorPaths, template: Templates) -> np.ndarray:
        """What is left of its phase in the band."""
        scan, times = self.scan, paths.times
        if scan.sky:
            return paths.cycles_in_band(template, directions_of(template), self._model)
        if scan.delaying_axes:
            emitted = scan.emitted(template, times.ravel(), scan.reference_gps)
            cycles = scan.cycles_in_band(template, self._model, emitted, times.ravel())
            return cycles.reshape(times.shape)
        frequency, first, second = (template[name] - self._model[name] for name in SPIN_NAMES)
        return np.asarray(times * (frequency + times * (first / 2 + times * (second / 6))))

    def shapes(self, template: Templates) -> np.ndarray:
        """For each of the `names`: the cycles that a unit of it adds, in each segment, detector
        and block."""
        paths, found = self._paths, []
        of_spin = dict(zip(SPIN_NAMES, phases(paths.times) / math.tau, strict=True))
        for name, width in zip(self.names, self.widths, strict=True):
            if name in of_spin:
                found.append(of_spin[name])
            elif name in DIRECTION:
                frequency = self.scan.carried(template, paths.times)["frequency"]
                found.append(frequency * paths.positions[..., DIRECTION.index(name)])
            else:
                nudged = template | {name: template[name] + _NUDGE * width}
                change = self._cycles(paths, nudged) - self._cycles(paths, template)
                found.append(change / (nudged[name] - template[name]))
        return np.array([np.broadcast_to(one, self.weights.shape) for one in found])

    def patterns(self) -> np.ndarray:
        """The two antenna patterns in the blocks, for the band's own place."""
        from py5vec.fivevectors.templates import sidereal_basis

        gps = self._paths.gps
        basis = sidereal_basis(gps.ravel()).reshape(-1, *gps.shape)
        responses = self.data.responses(places_of(self._paths.direction))
        return np.asarray(np.einsum("dkp,ksdt->psdt", responses, basis).real)
