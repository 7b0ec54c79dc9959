"""The data round one track, in blocks of time short enough for every template of a box."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.errors import InputError
from py5vec.inference.two_f import as_matrices, inverse, two_f
from py5vec.model.times import DAY
from py5vec.scan.box import Box
from py5vec.scan.metric import metric_of_rows, within_segments
from py5vec.scan.near.nearby import Nearby, bounded_move, turn_back
from py5vec.spectra.band import PADDING, Slice, Spectrum
from py5vec.spectra.phase_model import DetectorPath, PhaseModel
from py5vec.spectra.terms import ECCENTRICITY_TERMS, ORBIT_TERMS, SKY_TERMS

# A slice blurs the data over one of its samples, and that must be short beside a segment.
_COARSEST_SAMPLE = 600.0  # seconds
_SAMPLES_A_SEGMENT = 32
_CYCLES_A_BLOCK = 0.2  # that the farthest template ever gains in a block. Most lose under 2% of 2F
_BLOCKS_A_SEGMENT = 4  # at least, so that the phase has a variance within it
_BLOCKS_A_TURN = 16  # of the Earth or of an orbit, which give a posterior its width to 1%
_LEAST_BLOCKS = 256  # whose variance of the phase is then that of the data to 0.1%
_MOST_BLOCKS = 2**20  # which take about a gigabyte for two detectors
_LEAST_SHARE = 0.1  # of the mean weight. A segment with less holds mostly its neighbours' blur
_NUDGE = 1e-4  # of a box's half-width, over which the phase is linear and far above its rounding
_MOST_CORRECTIONS = 8  # each squares the error that the curvature of the phase leaves
# Shares of 2F that the curvature costs. Corrections stop once that is negligible, or is small and
# no longer falls. While it is large, the slopes of the phase have changed, and are found again.
_NEGLIGIBLE_LOSS, _SMALL_LOSS, _LARGE_LOSS = 1e-5, 0.01, 1.0


class BoxTooLarge(InputError):
    """One ladder cannot search it, though it could search its parts."""


@dataclass(frozen=True, eq=False)
class FittedWave:
    """A signal at some offsets. Its two complex `amplitudes` are those of + and ×."""

    offsets: np.ndarray
    amplitudes: np.ndarray


@dataclass(frozen=True, eq=False)
class TrackBlocks:
    """The terms of `y` and `M`, with the phase at the offsets `centre` removed.

    Their last two axes count the blocks, of which there is a power of two, and the band's spectra.
    """

    model: PhaseModel
    box: Box
    centre: np.ndarray
    when: DetectorPath
    y: np.ndarray
    M: np.ndarray

    @classmethod
    def of(
        cls,
        model: PhaseModel,
        box: Box,
        *,
        centre: np.ndarray | None = None,
        segments: int = 1,
        without: FittedWave | None = None,
    ) -> "TrackBlocks":
        """For the templates of a box, perhaps `without` a wave. They are most exact at `centre`, by
        default the box's middle, and can be cut into so many `segments` however narrow the box."""
        band, centre = model.band, box.middle if centre is None else centre
        spread = model.frequency_spread(centre, box.axes)
        count = _blocks_for(band.span, spread, segments)
        count = max(count, power_of_two(_BLOCKS_A_TURN * band.span / _shortest_turn(model, box)))
        if count > _MOST_BLOCKS:
            raise BoxTooLarge(
                f"its box is {spread:.2g} Hz wide on each side, with the spread of its spin-down "
                f"and Doppler shift. The limit is {_MOST_BLOCKS * _CYCLES_A_BLOCK / band.span:.2g} "
                "Hz in these data. Narrow it, or search it under `sources`."
            )

        low, high = model.frequency_range(centre)
        for_the_band = (high - low + 2 * spread + 2 * band.margin) * band.span
        for_the_blur = max(band.span / _COARSEST_SAMPLE, _SAMPLES_A_SEGMENT * segments)
        samples = power_of_two(max(count, for_the_band, for_the_blur))
        piece = Slice(band, round((low + high) / 2 * band.period), round(PADDING * samples))

        # Each block has the same number of samples. The first and the last take the padding too.
        first = (piece.count - samples) // 2
        starts = first + np.arange(count) * (samples // count)
        edges = np.append(piece.u[starts] - band.span / samples / 2, np.inf)
        middles = edges[:-1] + band.span / count / 2
        starts[0], edges[0] = 0, -np.inf

        of_slice = 2 * np.pi * piece.frequency * piece.u
        y, M = [], []
        parts = zip(band.spectra, band.bases(piece.count), piece.series, strict=True)
        for spectrum, basis, x in parts:
            when, response = DetectorPath.of(spectrum, piece.u), spectrum.response(basis)
            if without is not None:
                x = x - _weighted_strain(without, model, piece, spectrum, when, response)
            terms = response * (x * turn_back(model.phase(centre, when) - of_slice))
            y.append(np.add.reduceat(terms, starts, axis=1))
            M.append(spectrum.scale((low + high) / 2) * spectrum.blocks_of_M(edges))
        when = DetectorPath.of_each(band, middles)
        return cls(model, box, centre, when, np.stack(y, axis=-1), np.stack(M, axis=-1))

    @cached_property
    def phase(self) -> np.ndarray:
        return self.model.phase(self.centre, self.when)

    @cached_property
    def rows(self) -> np.ndarray:
        """The slopes of the phase at the centre."""
        return self.model.rows(self.centre, self.when, _NUDGE * self.box.half_widths)

    def weights(self, segments: int) -> np.ndarray:
        return _weights(self.M, segments)

    def metric(self, segments: int) -> np.ndarray:
        return metric_of_rows(by_segment(self.rows, segments), self.weights(segments))

    def loss_to(self, offsets: np.ndarray) -> float:
        """The mismatch between the centre and another template, from their true phases."""
        difference = by_segment(self.model.phase(offsets, self.when) - self.phase, 1)
        return float(metric_of_rows(difference[None], self.weights(1)).item())

    def in_segments(self, segments: int) -> Nearby:
        return _in_segments(self.centre, self.y, self.M, self.rows, segments)

    def with_rows(self, rows: np.ndarray) -> Nearby:
        """In one segment, for other terms than the box's, whose slopes are those `rows`."""
        return _in_segments(np.zeros(len(rows)), self.y, self.M, rows, 1)

    def in_each_detector(self, segments: int) -> Nearby:
        """As `in_segments`, but each spectrum has a phase and amplitudes of its own too."""
        spectra = self.y.shape[-1]

        def one_after_another(values: np.ndarray) -> np.ndarray:
            return np.swapaxes(values, -1, -2).reshape(len(values), -1, 1)

        y, M, rows = (one_after_another(one) for one in (self.y, self.M, self.rows))
        return _in_segments(self.centre, y, M, rows, spectra * segments)

    def centred_on(self, offsets: np.ndarray) -> "TrackBlocks":
        """With the true phase at those offsets removed."""
        change = self.model.phase(offsets, self.when) - self.phase
        return replace(self, centre=offsets, y=self.y * turn_back(change))

    def moved_to(
        self, found: np.ndarray, segments: int, region: np.ndarray | None = None
    ) -> "TrackBlocks":
        """Centred on the template that their slopes put at `found`, in so many `segments`. They are
        joined into as few as serve the moves `region` @ [−1, 1] from there."""
        move = found - self.centre
        turned = replace(self, y=self.y * turn_back(np.tensordot(move, self.rows, 1)))
        if region is not None:
            spread = self.model.frequency_spread(found, region, _NUDGE * self.box.half_widths)
            turned = turned._joined(_blocks_for(self.model.band.span, spread, segments))
        removed = turned.phase + np.tensordot(move, turned.rows, 1)
        centre = turned._nearest_in_phase(removed, found, segments)
        rest = self.model.phase(centre, turned.when) - removed
        return replace(turned, centre=centre, y=turned.y * turn_back(rest))

    def within(self, box: Box) -> "TrackBlocks":
        """Centred on the template of another box that is the most like their own centre."""
        inside = np.clip(self.centre, box.low, box.high)
        moved = replace(self, box=box).centred_on(inside)
        if not box.is_free.any():
            return moved
        return moved.centred_on(moved._nearest_in_phase(self.phase, inside, 1))

    def _joined(self, count: int) -> "TrackBlocks":
        blocks, spectra = self.when.u.shape
        shape = min(count, blocks), -1, spectra
        u = self.when.u.reshape(shape).mean(axis=1)
        position = self.when.position.reshape(*shape, 3).mean(axis=1)
        y, M = self.y.reshape(2, *shape).sum(axis=2), self.M.reshape(3, *shape).sum(axis=2)
        return replace(self, when=replace(self.when, u=u, position=position), y=y, M=M)

    def _nearest_in_phase(self, wanted: np.ndarray, start: np.ndarray, segments: int) -> np.ndarray:
        """The offsets in the box whose true phase is nearest to the one that is `wanted`.

        Far across a box the true phase curves away from its slopes, in a way that other offsets
        can undo. This is the method of Gauss and Newton.
        """
        box, free, weights = self.box, self.box.is_free, self.weights(segments)
        slopes, last_loss = self.rows, math.inf
        offsets = np.clip(start, box.low, box.high)
        for _ in range(_MOST_CORRECTIONS):
            error = by_segment(wanted - self.model.phase(offsets, self.when), segments)
            loss = metric_of_rows(error[None], weights).item()
            if loss < _NEGLIGIBLE_LOSS or _SMALL_LOSS > loss > last_loss / 2:
                break
            if loss > _LARGE_LOSS:
                slopes = self.model.rows(offsets, self.when, _NUDGE * box.half_widths)
            last_loss = loss
            rows = by_segment(np.tensordot(box.axes.T, slopes, 1), segments)
            both = metric_of_rows(np.concatenate([rows, error[None]]), weights)
            lowest = (box.low - offsets)[free] / box.half_widths[free]
            # To cross the box counts as a radian, so that nothing moves without a gain.
            curvature = both[:-1, :-1] + np.eye(len(rows))
            move = bounded_move(curvature, both[-1, :-1], lowest, lowest + 2)
            offsets = np.clip(offsets + box.axes @ move, box.low, box.high)
        return offsets

    @property
    def two_f(self) -> float:
        """The coherent one, at the centre."""
        return float(two_f(self.y.sum(axis=(1, 2)), self.M.sum(axis=(1, 2))))

    def wave(self) -> FittedWave:
        """The signal that fits the data best at the centre."""
        M = as_matrices(self.M.sum(axis=(1, 2)))
        return FittedWave(self.centre, inverse(M) @ self.y.sum(axis=(1, 2)))


def metric_at(model: PhaseModel, box: Box, offsets: np.ndarray, segments: int) -> np.ndarray:
    """As `TrackBlocks.metric`, without the data. It serves a box too wide to have blocks."""
    band = model.band
    of_turns = _BLOCKS_A_TURN * band.span / _shortest_turn(model, box)
    edges = band.even_edges(max(_blocks_for(band.span, 0, segments), power_of_two(of_turns)))
    when = DetectorPath.of_each(band, (edges[1:] + edges[:-1]) / 2)
    rows = model.rows(offsets, when, _NUDGE * box.half_widths)
    M = np.stack([spectrum.blocks_of_M(edges) for spectrum in band.spectra], axis=-1)
    return metric_of_rows(by_segment(rows, segments), _weights(M, segments))


def _weights(M: np.ndarray, segments: int) -> np.ndarray:
    """By segment and block. Those of a segment with hardly any data are 0."""
    weights = by_segment(M[0] + M[2], segments)
    totals = weights.sum(axis=1, keepdims=True)
    return weights * (totals > _LEAST_SHARE * totals[totals > 0].mean())


def _in_segments(
    centre: np.ndarray, y: np.ndarray, M: np.ndarray, rows: np.ndarray, segments: int
) -> Nearby:
    weights = _weights(M, segments)
    M = by_segment(M, segments).sum(axis=-1) * weights.any(axis=1)
    rows = within_segments(by_segment(rows, segments), weights)
    return Nearby(centre, by_segment(y, segments), rows, M, metric_of_rows(rows, weights))


def _blocks_for(span: float, spread: float, segments: int) -> int:
    """For templates up to `spread` Hz from the centre."""
    least = max(_LEAST_BLOCKS, _BLOCKS_A_SEGMENT * segments)
    return power_of_two(max(least, span * spread / _CYCLES_A_BLOCK))


def _shortest_turn(model: PhaseModel, box: Box) -> float:
    """The seconds in which the Earth or the orbit turns, if the box is free to feel that."""
    turns = [model.band.span]
    if box.free_terms & set(SKY_TERMS):
        turns.append(DAY)
    if model.orbit and box.free_terms & {*ORBIT_TERMS, *ECCENTRICITY_TERMS}:
        turns.append(model.orbit.period * (1 - model.orbit.eccentricity))
    return min(turns)


def by_segment(values: np.ndarray, segments: int) -> np.ndarray:
    """From last axes that count blocks and spectra, to ones of segments and their blocks."""
    *others, blocks, spectra = values.shape
    return values.reshape(*others, segments, blocks // segments * spectra)


def power_of_two(least: float) -> int:
    return int(2 ** math.ceil(math.log2(least)))


def _weighted_strain(
    wave: FittedWave,
    model: PhaseModel,
    piece: Slice,
    spectrum: Spectrum,
    when: DetectorPath,
    response: np.ndarray,
) -> np.ndarray:
    """What a wave adds to a slice's w x. It adds nothing while it is beyond the slice's band."""
    phase, step = model.phase(wave.offsets, when), piece.u[1] - piece.u[0]
    frequency = np.gradient(phase, step) / (2 * np.pi)
    is_held = np.abs(frequency - piece.frequency) < 0.5 / step
    edges = np.append(piece.u, piece.u[-1] + step) - step / 2
    so_far = np.cumsum(spectrum.weights) - spectrum.weights / 2
    weights = np.diff(np.interp(edges, spectrum.u, so_far)) * spectrum.scale(frequency)
    return (
        is_held
        * weights
        * (wave.amplitudes @ response)
        * turn_back(2 * np.pi * piece.frequency * piece.u - phase)
    )
