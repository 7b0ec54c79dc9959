"""One segment's robust 2F at every frequency, for each of a tile's coherent points, as counts.

No detector's data are resampled. Its spectrum is cut into slices so narrow that a delay is only a
phase. Each slice is turned back into time, given the tile's delay and antenna patterns, and then
for each point is given that point's phase and transformed.
"""

import math
from functools import lru_cache

import numpy as np

from py5vec.compiling import compiled
from py5vec.inference.two_f import trace_of, whitening
from py5vec.model.times import SIDEREAL_DAY
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.lattice import TileLattice
from py5vec.scan.sky.paths import DetectorPaths
from py5vec.scan.sky.plan import LEAST_SLICE
from py5vec.scan.sky.robust import MOST_BEYOND_THE_CAP, NODE, cap_for, count_robustly
from py5vec.scan.sky.tile import SPINS
from py5vec.scan.sums.lanes import FULL
from py5vec.scan.sums.resampling import copy_window, fft_plan, turn
from py5vec.spectra.band import PADDING, taper

_MOST_IN_EDGES = 1 / 4  # of a slice's frequencies
_MOST_TURNS = 2**19  # phases that are worked out at once, for some of a segment's rows
_TAPER_BINS = 16  # Fourier bins over which a slice's taper spreads a line
_LEAST_SHARE = 0.05  # of a segment's weight, without which a detector is not looked at alone
_TRACK_POINTS = 4  # in a segment, at which the noise along the tile's track is looked at


@compiled
def _turn_slice(out: np.ndarray, series: np.ndarray, turns: np.ndarray) -> None:
    """For each detector and polarisation. The rest of `out` stays 0, as padding. Complex arrays
    come as pairs of reals, so that the loops vectorise."""
    for detector in range(len(series)):
        factor = turns[detector]
        for row in range(2):
            own, turned = series[detector, row], out[detector, row]
            for k in range(len(factor) // 2):
                a, b, c, d = own[2 * k], own[2 * k + 1], factor[2 * k], factor[2 * k + 1]
                turned[2 * k] = a * c - b * d
                turned[2 * k + 1] = a * d + b * c


class RobustTwoF:
    """Of any tile of the `data`. Threads must not share one of these."""

    def __init__(self, data: SkyData) -> None:
        self._data, self._plan = data, lru_cache(maxsize=8)(fft_plan)
        self.cap = cap_for(data.weights.sum(axis=1))
        self.per_count = (self.cap + MOST_BEYOND_THE_CAP + 1) * data.has_data.sum() / FULL
        self._model = data.scan.model_of(data.band)

    def move_to(self, lattice: TileLattice) -> None:
        self._lattice = lattice
        self._responses = self._data.responses(lattice.tile.place)
        self._M = self._data.M(self._responses)

    def fill(self, rows: np.ndarray, segment: int, moves: np.ndarray, first: int) -> None:
        """Give each point, by its `moves`, one of the `rows`, from the step of frequency
        `first`."""
        width = rows.shape[1]
        size, edge, track = self._slice_shape(segment, moves, first, width)
        kept, detectors = size - 2 * edge, len(self._responses)
        slices = self._slices(segment, first - edge, size, kept, math.ceil(width / kept), track)
        W = self._whitening(segment, track, width)

        paths, _ = self._data.samples(self._in_bins(size))
        of_moves = self._cycles_of_moves(paths[segment], segment)
        plan = self._plan((detectors, 2, size))
        series, y = plan.input_array.view(np.float32), plan.output_array.view(np.float32)
        at_once = max(1, _MOST_TURNS // of_moves[0].size)
        for first_row in range(0, len(rows), at_once):
            some = slice(first_row, first_row + at_once)
            turns = turn(np.tensordot(moves[some], of_moves, 1)).view(np.float32)
            for number, one in enumerate(slices.view(np.float32)):
                start = number * kept
                of_slice = W[start // NODE :]
                for row, factors in zip(rows[some], turns, strict=True):
                    _turn_slice(series, one, factors)
                    plan.execute()
                    counts = row[start : start + kept]
                    count_robustly(counts, y, edge, of_slice, self.cap, self.per_count)

    def _in_bins(self, steps: int) -> int:
        return round(steps * PADDING / self._lattice.plan.oversampling)

    def _cycles_of_moves(self, paths: DetectorPaths, segment: int) -> np.ndarray:
        """By which a unit of each move is ahead of the tile's middle, at the same step of the
        segment's frequency."""
        lattice, tile = self._lattice, self._lattice.tile
        of_frequency, *of_moves = tile.shapes(paths.emitted(tile.direction), paths.positions)
        hertz = lattice.levels[-1].shifts[segment] * lattice.step
        left = np.array(of_moves) - hertz[:, None, None] * of_frequency
        return np.asarray(left - left[:, :1, :1])

    def _cycles_in_band(self, paths: DetectorPaths, frequency: float) -> np.ndarray:
        """Of the tile's middle at that `frequency`, once the band's model is removed."""
        tile = self._lattice.tile
        spin = dict(zip(SPIN_NAMES, (frequency, *tile.middle[SPINS]), strict=True))
        cycles = paths.cycles_in_band(spin, tile.direction, self._model)
        return np.asarray(cycles - cycles[0, 0])

    def _slice_shape(
        self, segment: int, moves: np.ndarray, first: int, width: int
    ) -> tuple[int, int, np.ndarray]:
        """A slice's frequencies, and those at each end that are distorted. And the track of the
        tile's middle at the step `first`, as each detector's Hz in the band."""
        paths, step = self._data.blocks[segment], self._lattice.step
        seconds = np.diff(paths.times)
        track = np.diff(self._cycles_in_band(paths, first * step)) / seconds
        at_the_end = np.diff(self._cycles_in_band(paths, (first + width) * step)) / seconds
        of_points = np.tensordot(moves, np.diff(self._cycles_of_moves(paths, segment)), 1) / seconds
        strays = [track + of_points, at_the_end - width * step + of_points]
        hertz = np.abs(np.array(strays) - track.mean()).max() + 2 / SIDEREAL_DAY
        steps = hertz / step + _TAPER_BINS * self._lattice.plan.oversampling
        edge, size = NODE // 2 * math.ceil(steps / (NODE // 2)), LEAST_SLICE
        while 2 * edge > _MOST_IN_EDGES * size:
            size *= 2
        return size, edge, track

    def _slices(
        self, segment: int, first: int, size: int, kept: int, count: int, track: np.ndarray
    ) -> np.ndarray:
        """The terms of y for the tile's middle, with the axes slice, detector, polarisation and
        time. Each slice's first step of frequency is at 0 Hz, and that of all is `first`."""
        data, step, bins, hop = self._data, self._lattice.step, *map(self._in_bins, (size, kept))
        edge = (size - kept) // 2
        first_bin = round((track.mean() - edge * step - data.lowest) / data.spacing)
        held = np.empty((len(self._responses), (count - 1) * hop + bins), np.complex64)
        copy_window(data.spectra[segment], first_bin, held)
        to_time = self._plan((len(held), bins), "BACKWARD")

        paths, basis = data.samples(bins)
        paths, since = paths[segment], paths.times[segment] - paths.times[segment, 0, 0]
        later = paths.later(self._lattice.tile.direction)
        later -= later[0, 0]
        # A slice's delay is turned into a phase at its middle frequency.
        cycles = self._cycles_in_band(paths, first * step) + size / 2 * step * later
        cycles -= (data.lowest + first_bin * data.spacing) * since
        factors, to_the_next = turn(cycles), turn(kept * step * later)
        patterns = np.einsum("dkp,kdt->dpt", self._responses, basis[:, segment]).real
        patterns = (patterns * taper(bins) / bins).astype(np.float32)

        slices = np.empty((count, len(held), 2, bins), np.complex64)
        for number in range(count):
            to_time.input_array[:] = held[:, number * hop : number * hop + bins]
            to_time.execute()
            np.multiply((to_time.output_array * factors)[:, None], patterns, out=slices[number])
            factors *= to_the_next
        return slices

    def _whitening(self, segment: int, track: np.ndarray, width: int) -> np.ndarray:
        """As `count_robustly` takes it, for each node. Each detector has the noise along the tile's
        track."""
        nodes = (np.arange(0, width, NODE) + NODE / 2) * self._lattice.step
        points = np.linspace(0, track.shape[1], 2 * _TRACK_POINTS + 1)[1::2].astype(int)
        M = np.zeros((3, len(nodes), len(track) + 1))
        for spectrum, (detector, own) in zip(self._data.band.spectra, self._M, strict=True):
            scales = spectrum.scale(track[detector, points, None] + nodes).mean(axis=0)
            M[:, :, detector] += np.outer(own[:, segment], scales)
        M[:, :, -1] = M.sum(axis=-1)
        is_heavy = trace_of(M) > _LEAST_SHARE * trace_of(M)[:, -1:]
        W = math.sqrt(2) * whitening(M) * is_heavy
        return np.ascontiguousarray(W.reshape(4, *is_heavy.shape).transpose(1, 2, 0), np.float32)
