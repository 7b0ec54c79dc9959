"""The fast path that all demodulators share."""

import logging
from collections.abc import Iterable

import numpy as np

from py5vec.demodulators import lowpass
from py5vec.demodulators.base import Demodulator
from py5vec.demodulators.nodes import Panels, fit_panels
from py5vec.errors import InputError, NoData, require_kind, warn
from py5vec.model import intervals, left_out
from py5vec.model.detectors import require_detector
from py5vec.model.left_out import LeftOut
from py5vec.model.series import BAND_EDGE, BandSeries, CorrectedSeries
from py5vec.model.target import is_stand_in
from py5vec.progress import with_bar

log = logging.getLogger(__name__)

# A signal that is near an edge for less of its time than this is passing, and loses under 0.5%.
_PASSING = 0.1
MAX_HALF_WIDTH, MAX_SAMPLES = 4.8, 40_000_000
_PIECE = 2**17  # output samples


def heterodyne(
    series: BandSeries | Iterable[BandSeries],
    demodulator: Demodulator,
    *,
    harmonic: float = 2.0,
    segments: np.ndarray = intervals.EVERYTHING,
    sample_time: int = 60,
    half_width: float = 0.0,
) -> CorrectedSeries:
    """Remove the pulsar's phase, filter, and keep a sample every `sample_time` seconds.

    Several series join coherently, and are held in memory one at a time. Each moment in
    `segments` comes from the first series that has data then and whose band holds the signal.

    Parameters
    ----------
    series : BandlimitedComplexDataTimeseries, or several
        Band data of one detector. `load` takes any other kind.
    demodulator : Demodulator
        From `make_demodulator`.
    harmonic : float
        The wave's frequency over the spin's.
    segments : array of shape (n, 2)
        The [start, end) GPS times to use, in seconds.
    sample_time : int
        Seconds between samples.
    half_width : float
        Hz to keep on each side of the signal too. The band must hold it all, and the samples come
        as often as that takes.
    """
    require_kind("demodulator", demodulator, Demodulator, "what py5vec.make_demodulator gives")
    if sample_time != int(sample_time) or sample_time < 1:
        raise InputError(f"sample_time is {sample_time}. Use a whole number of seconds.")
    from py5vec.demodulators import kernel

    kernel.load()  # before any data, so that the first file needs as much memory as the rest
    if half_width <= lowpass.PASSBAND / sample_time:
        half_width = 0.0
    step = sample_time_for(half_width) if half_width else sample_time
    joiner = _Joiner(demodulator, harmonic, intervals.merge(segments), step, half_width)
    blocks = series if isinstance(series, Iterable) else [series]
    for block in with_bar(blocks, "Heterodyning"):
        if not isinstance(block, BandSeries):
            raise InputError("heterodyne takes band data. Pass any other kind to py5vec.load.")
        joiner.add(block)
        del block  # before the next one is read
    return joiner.finish()


def sample_time_for(half_width: float) -> float:
    """The longest whose passband holds it, among those of four bits, which add up exactly."""
    if not 0 < half_width <= MAX_HALF_WIDTH:
        raise InputError(
            f"a band of {half_width:.3g} Hz on each side of the signal is beyond the limit of "
            f"{MAX_HALF_WIDTH} Hz. Narrow the search."
        )
    unit = 2.0 ** (np.floor(np.log2(lowpass.PASSBAND / half_width)) - 3)
    return float(lowpass.PASSBAND / half_width // unit * unit)


class _Joiner:
    def __init__(
        self,
        demodulator: Demodulator,
        harmonic: float,
        segments: np.ndarray,
        sample_time: float,
        half_width: float,
    ) -> None:
        self.demodulator, self.pulsar, self.harmonic = demodulator, demodulator.pulsar, harmonic
        self.segments, self.sample_time = segments, sample_time
        self.cell = sample_time / lowpass.CELLS
        self.offered = self.used = intervals.NOTHING
        self.half_width = half_width
        # A source's search asks for a band with that much to spare already.
        self.edge = 0.0 if is_stand_in(self.pulsar) else BAND_EDGE
        self.least_room = np.inf  # Hz from the signal to the edge of a band that holds it
        self.last_miss = ""
        self.sources: list[str] = []
        self.left_out: list[LeftOut] = []
        self.pieces: list[tuple[int, np.ndarray]] = []  # (first output sample, sums)

    def add(self, block: BandSeries) -> None:
        require_detector(block.detector, self.demodulator.detector, block.source)
        if block.band[1] - block.band[0] < 1 / self.sample_time and not self.half_width:
            raise InputError(
                f"{block.source}: a band of {block.band[1] - block.band[0]:g} Hz is too narrow for "
                f"a sample every {self.sample_time} s. Raise `sample_time`, or use a wider band."
            )
        if block.left_out and self._has_the_band(block):
            self.left_out += block.left_out
        wanted = intervals.subtract(intervals.intersect(block.stretches, self.segments), self.used)
        if not len(wanted):
            return
        self.offered = intervals.union(self.offered, wanted)
        if self.half_width and intervals.duration(self.offered) > MAX_SAMPLES * self.sample_time:
            raise InputError(
                f"{block.source}: a band so wide needs over {MAX_SAMPLES:,} samples of these data, "
                "the limit. Narrow the search, or give the data as several observing runs."
            )
        longest = _PIECE * self.sample_time if self.half_width else np.inf  # to bound the memory
        while len(wanted):
            piece = intervals.intersect(wanted, np.array([[wanted[0, 0], wanted[0, 0] + longest]]))
            self._add(block, piece)
            wanted = intervals.subtract(wanted, piece)

    def _has_the_band(self, block: BandSeries) -> bool:
        low, high = self.pulsar.band(block.start, block.start + block.t_obs, harmonic=self.harmonic)
        return low <= block.band[1] and block.band[0] <= high

    def _add(self, block: BandSeries, wanted: np.ndarray) -> None:
        low, high = self.pulsar.band(wanted[0, 0], wanted[-1, 1], harmonic=self.harmonic)
        if high < block.band[0] or low > block.band[1]:
            wanted = intervals.NOTHING
        else:
            panels = self._fit(block, wanted)
            wanted = intervals.subtract(wanted, panels.rough)
            edge = self.edge + self.half_width
            if len(wanted) and (low < block.band[0] + edge or high > block.band[1] - edge):
                wanted = self._while_in_band(block, wanted, panels)
        if not len(wanted):
            self.last_miss = (
                f"{block.source}: {self.pulsar.name}, at {low:.4f} to {high:.4f} Hz, is outside "
                f"the band of this file ({block.band[0]:g} to {block.band[1]:g} Hz, less "
                f"{1e3 * BAND_EDGE:g} mHz at each edge)"
            )
            return
        self.pieces.append(self._rotate(block, wanted, panels))
        self.used = intervals.union(self.used, wanted)
        self.sources += [block.source] * (self.sources[-1:] != [block.source])

    def _fit(self, block: BandSeries, wanted: np.ndarray) -> Panels:
        self.demodulator.prepare(block)
        panels = fit_panels(self.demodulator, self.harmonic, wanted, self.cell)
        lost = intervals.duration(intervals.intersect(panels.rough, wanted))
        if lost > 0.02 * intervals.duration(wanted) + 4 * self.cell:
            raise InputError(
                f"{self.pulsar.source}: the phase is too rough to interpolate to 1 mrad. "
                "Check the orbit, or lower `sample_time`."
            )
        if lost:
            log.info(f"{block.source}: {lost:g} s left out where the phase jumps")
        return panels

    def _while_in_band(self, block: BandSeries, wanted: np.ndarray, panels: Panels) -> np.ndarray:
        edges = self.cell * np.arange(wanted[0, 0] // self.cell, wanted[-1, 1] // self.cell + 2)
        middles = edges[:-1] + self.cell / 2
        frequency = panels.evaluate(middles, derivative=1)
        room = np.minimum(frequency - block.band[0], block.band[1] - frequency)
        in_band = room[(room >= 0) & intervals.contains(wanted, middles)]
        if self.half_width:
            self.least_room = min(self.least_room, in_band.min(initial=np.inf))
        needed = self.half_width
        held = in_band[in_band >= needed]
        if np.count_nonzero(held < needed + self.edge) > _PASSING * len(held):
            needed += self.edge
        return intervals.intersect(wanted, edges[intervals.runs(room >= needed)])

    def _rotate(
        self, block: BandSeries, wanted: np.ndarray, panels: Panels
    ) -> tuple[int, np.ndarray]:
        from py5vec.demodulators.kernel import rotate_and_spread

        first = int(wanted[0, 0] // self.sample_time) - 1
        count = (int(wanted[-1, 1] // self.sample_time) + 2 - first) * lowpass.CELLS
        offset = first * lowpass.CELLS
        halves = panels.width / 2
        centres = panels.first + halves
        # The band's own heterodyne has already removed frequency × (t − start).
        coefficients = panels.coefficients.copy()
        coefficients[:, 0] -= block.frequency * (centres * self.cell - block.start) % 1
        coefficients[:, 1] -= block.frequency * halves * self.cell
        data = np.ascontiguousarray(block.data, np.result_type(block.data.dtype, np.complex64))
        cells = np.zeros((3, count))
        rotate_and_spread(
            data.view(data.real.dtype),
            np.ceil((wanted - block.start - 1e-6) / block.dt).astype(np.int64).clip(0, len(data)),
            (block.start - offset * self.cell) / self.cell,
            block.dt / self.cell,
            panels.index(offset + np.arange(count)),
            centres - offset,
            halves,
            coefficients,
            cells,
        )
        sums = lowpass.decimate(cells) * (block.dt / self.cell)
        sums[:2] *= block.scale
        return first - lowpass.REACH, sums

    def _report(self) -> None:
        offered, used = intervals.duration(self.offered), intervals.duration(self.used)
        if used < 0.8 * offered and self.least_room < self.half_width + self.edge:
            raise InputError(
                f"{self.pulsar.name}: the {self.demodulator.detector} data hold only "
                f"{self.least_room:.3g} Hz on each side of its signal, and the search needs "
                f"{self.half_width + self.edge:.3g} Hz with its margins. Narrow it, or use wider "
                "data."
            )
        if offered and not used:
            raise NoData(f"{self.last_miss}, and of all others. Add the files of that band.")
        if used < 0.98 * offered:
            warn(
                f"{self.pulsar.name}: for {1 - used / offered:.0%} of the time in "
                f"{self.demodulator.detector} no file has the signal's band, so it is left out."
            )
        if used:
            self.pulsar.report_validity(self.used[0, 0], self.used[-1, 1])

    def finish(self) -> CorrectedSeries:
        """Divide by the filtered gap mask, which keeps the amplitude right beside a gap."""
        self._report()
        first = min((start for start, _ in self.pieces), default=0)
        last = max((start + sums.shape[1] for start, sums in self.pieces), default=0)
        total = np.zeros((3, last - first))
        for start, sums in self.pieces:
            total[:, start - first :][:, : sums.shape[1]] += sums
        kept = np.flatnonzero(total[2] >= 0.5)
        unused = intervals.subtract(self.segments, self.used)  # another file may have stood in
        gated = [part for part in self.left_out if part.is_gated]  # the short ones are no gaps
        others = [part for part in self.left_out if not part.is_gated]
        return CorrectedSeries(
            detector=self.demodulator.detector,
            pulsar=self.pulsar.name,
            times=(first + kept + 0.5) * self.sample_time,
            data=(total[0, kept] + 1j * total[1, kept]) / total[2, kept],
            dt=float(self.sample_time),
            harmonic=self.harmonic,
            passband=self.half_width * self.sample_time or lowpass.PASSBAND,
            noise_bandwidth=lowpass.NOISE_BANDWIDTH,
            sources=tuple(self.sources),
            par=self.pulsar.text,
            left_out=left_out.within(others, unused) + left_out.within(gated, self.segments),
        )
