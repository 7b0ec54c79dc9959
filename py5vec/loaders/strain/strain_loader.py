"""Bands from strain files, read once and in bounded memory."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.errors import InputError, NoData, warn
from py5vec.loaders.gates.gate_gaps import with_gates_as_gaps
from py5vec.loaders.gates.gated_lines import GatedLines
from py5vec.loaders.gates.gating import (
    TAPER,
    Gating,
    apply_gates,
    gates_round,
    gating_of,
    never_gaps,
)
from py5vec.loaders.gates.loud_times import loud_times
from py5vec.loaders.long_transform import LongTransform
from py5vec.loaders.open_data.published import unfetched_report
from py5vec.loaders.request import Contents, Request
from py5vec.loaders.strain import osdf, strain_faults, strain_stream
from py5vec.loaders.strain.bandpass import (
    BLOCK,
    PAD,
    STEP,
    Passband,
    zero_unfit_seconds,
)
from py5vec.loaders.strain.strain_faults import REACH
from py5vec.loaders.strain.strain_stream import (
    blocks,
    probe,
    require_observing_times,
    require_one_rate,
    span,
)
from py5vec.loaders.strain.tiles import BYTES_A_TILE, TILE, Tiles, shared_tiles, tiles_of
from py5vec.model import intervals
from py5vec.model.left_out import LeftOut
from py5vec.model.series import BandSeries

STRETCH = 200 * STEP  # seconds, about a day: stretch n starts at GPS n × STRETCH
MARGIN = 0.05  # Hz each side of a signal, which the heterodyne's output band needs
OPEN_DATA_RATE = 4096  # Hz. Strain at this rate or above is taken to be real, and so resampled
MAX_WIDTH = 32.0  # Hz, several times the sweep of the tightest binary
_TILES_AT_ONCE = 8  # 2 Hz, in which the lines that a gate has spread are put back together
_BYTES_A_SAMPLE, _BYTES_AN_ARRAY = 8, 400  # in a file. The latter are HDF5's own


def stretches(spans: Mapping[Path, tuple[float, float]]) -> dict[int, list[Path]]:
    """For each stretch that has data, the files that it needs, in order of time."""
    needed: dict[int, list[Path]] = {}
    with_data: set[int] = set()
    for path, (start, end) in sorted(spans.items(), key=lambda item: item[1]):
        with_data.update(range(int(start // STRETCH), math.ceil(end / STRETCH)))
        for index in range(int((start - PAD) // STRETCH), math.ceil((end + PAD) / STRETCH)):
            needed.setdefault(index, []).append(path)
    return {index: needed[index] for index in sorted(with_data)}


def whole_span(spans: Mapping[Path, tuple[float, float]]) -> tuple[float, float]:
    return min(start for start, _ in spans.values()), max(end for _, end in spans.values())


def band_for(request: Request, times: tuple[float, float]) -> Passband:
    low, high = request.band(*times)
    if not 1 < low < high < min(low + MAX_WIDTH, 2**15):
        raise InputError(
            f"{request.pulsar.source}: over these data the signal would run from {low:.6g} to "
            f"{high:.6g} Hz. Check F0, its derivatives and the orbit."
        )
    return Passband.covering(low - MARGIN, high + MARGIN)


@dataclass
class Extract:
    """Bands of one detector's strain over one stretch. Bands beyond the data's reach are absent.
    A band is in `data` or, if it overlaps others, in `tiles`.

    `damaged` are the GPS intervals in which the strain was NaN or infinite, and `gates` those
    in which it had been set to zero. `own_gates` are those that py5vec has set to zero. `is_flat`
    is true if a band above `REACH` was asked for, and the noise shows that no filter weakened it.
    `unfetched` has the name of each file of open data that could not be had, and the cause.
    """

    detector: str
    source: str
    rate: float = 0.0
    start: float = 0.0
    data: dict[Passband, np.ndarray] = field(default_factory=dict)
    damaged: list[list[float]] = field(default_factory=list)
    gates: list[list[float]] = field(default_factory=list)
    own_gates: list[list[float]] = field(default_factory=list)
    is_flat: bool = False
    tiles: Tiles = field(default_factory=Tiles)
    unfetched: dict[str, str] = field(default_factory=dict)

    def _samples(self, band: Passband) -> np.ndarray:
        if band in self.data:
            return self.data[band]
        if self.tiles.holds(band):
            return self.tiles.cut(band)
        if self.tiles.blocks:
            raise InputError(
                f"{self.source}: the band {band.low:g} to {band.high:g} Hz was not extracted from "
                "it. Delete results/strain/, and run again with the strain at hand."
            )
        return np.empty(0)

    def series(self, band: Passband) -> BandSeries:
        if self.rate:
            require_reach(band, self.rate, self.source, self.is_flat)
        times = intervals.merge(self.damaged)
        damage = LeftOut(
            times, f"{intervals.duration(times):.0f} s of strain from {self.source} on"
        )
        gated = LeftOut(intervals.merge(self.own_gates), is_gated=True)
        series = BandSeries(
            detector=self.detector,
            data=self._samples(band).astype(complex),
            start=self.start,
            dt=1 / band.rate,
            frequency=band.frequency,
            band=(band.low, band.high),
            source=self.source,
            left_out=tuple(part for part in (damage, gated) if len(part.times)),
        )
        gates = intervals.merge(self.gates + self.own_gates)
        return with_gates_as_gaps(series, gates, never_gaps(gated.times))

    def write(self, path: Path, provenance: storage.Record) -> None:
        about = {name: getattr(self, name) for name in ("detector", "source", "rate", "start")}
        for name in ("damaged", "gates", "own_gates", "is_flat", "unfetched"):
            if getattr(self, name):
                about[name] = getattr(self, name)
        arrays = {band.name: samples for band, samples in self.data.items()} | self.tiles.arrays()
        storage.write_arrays(path, "bands", {"bands": about, "provenance": provenance}, arrays)

    @classmethod
    def read(cls, path: Path, band: Passband) -> "Extract":
        record, arrays = storage.read_arrays(path, "bands", only=cls.arrays_for(band))
        data = {band: arrays[band.name]} if band.name in arrays else {}
        return cls(**record["bands"], data=data, tiles=Tiles.among(arrays, tiles_of(band)))

    @staticmethod
    def arrays_for(band: Passband) -> list[str]:
        """The names of all that `read` may take from a file."""
        return [band.name, *Tiles.names_for(band)]


def _apart(bands: Sequence[Passband], tiles: set[int]) -> list[Passband]:
    """The bands that are stored as samples."""
    return [band for band in bands if not tiles.issuperset(tiles_of(band))]


@dataclass(frozen=True)
class ExtractSize:
    """Of the files of some bands: the `tiles` that they share, and the `rates` of those apart."""

    tiles: int
    rates: Sequence[float]

    @classmethod
    def of(cls, bands: Sequence[Passband]) -> "ExtractSize":
        tiles = shared_tiles(bands)
        return cls(len(tiles), [band.rate for band in _apart(bands, tiles)])

    def bytes(self, stretch: int, spans: np.ndarray, segments: np.ndarray) -> float:
        """At most, of strain whose files cover the GPS intervals `spans`. Samples are stored
        across a gap, and tiles are not."""
        spans = intervals.intersect(spans, STRETCH * np.array([[stretch, stretch + 1.0]]))
        used = intervals.intersect(spans, segments)
        size = _BYTES_AN_ARRAY * (self.tiles + len(self.rates))
        if not len(used):
            return size
        size += _BYTES_A_SAMPLE * sum(self.rates) * (used[-1, 1] - spans[0, 0] // STEP * STEP)
        touched = np.column_stack([np.floor(used[:, 0] / STEP), np.ceil(used[:, 1] / STEP)])
        a_block = (
            self.tiles and BYTES_A_TILE * self.tiles + BLOCK
        )  # with a byte of clearance a second
        return float(size + a_block * intervals.duration(intervals.merge(touched)))


def require_reach(band: Passband, rate: float, source: str, is_flat: bool) -> None:
    """Near half the sampling rate, the filter that resampled real strain weakens signal and noise
    alike, so a limit would be too low."""
    is_unfiltered = is_flat and rate < OPEN_DATA_RATE
    if not band.fits(rate) or (band.high > REACH * rate and not is_unfiltered):
        raise NoData(
            f"{source}: the band {band.low:g} to {band.high:g} Hz is beyond the reach of strain "
            f"sampled at {rate:g} Hz, which resampling weakens above {REACH * rate:g} Hz. "
            "Use data with a higher sampling rate."
        )


def extract(
    paths: Sequence[Path],
    stretch: int,
    bands: Sequence[Passband],
    detector: str,
    *,
    channel: str | None = None,
    segments: np.ndarray = intervals.EVERYTHING,
    gates: Gating = True,
    part: tuple[int, int] | None = None,
) -> Extract:
    """Every band over one stretch, or over a `part` of it between two multiples of `STEP`."""
    start, end = part or (stretch * STRETCH, (stretch + 1) * STRETCH)
    for path in paths:
        require_observing_times(path, detector, channel, segments)
    result = Extract(detector, str(paths[0]))
    first, top_levels = 0, np.zeros(2)
    tiles, tile_runs, top = shared_tiles(bands), list[range](), 0.0
    for index, samples in blocks(paths, start, end, detector, channel):
        if not result.rate:
            first, result.start, result.rate = index, float(index * STEP), len(samples) / BLOCK
            length = end - result.start
            fitting = [band for band in bands if band.fits(result.rate)]
            top = max((band.high for band in fitting), default=0.0)
            tile_runs = _in_runs(tiles, result.rate)
            for band in _apart(fitting, tiles):
                result.data[band] = np.zeros(round(length * band.rate), dtype=np.complex64)
        seconds = index * STEP - PAD + np.arange(BLOCK) + 0.5
        allowed = intervals.contains(segments, seconds)
        result.damaged += (index * STEP + _damaged_seconds(samples, allowed)).tolist()
        clearance = zero_unfit_seconds(samples, allowed)
        origin = index * STEP - PAD
        result.gates += _in_middle(strain_faults.short_gates(samples), origin)
        if len(own_gates := _gates_for(samples, clearance > 0, origin, gates)):
            apply_gates(samples, round(result.rate), own_gates)
            with_data = intervals.runs(clearance > 0)
            result.own_gates += _in_middle(intervals.intersect(own_gates, with_data), origin)
        if top > REACH * result.rate:
            top_levels += strain_faults.top_levels(samples)
        spectrum, lines = LongTransform(samples), GatedLines(own_gates, clearance)
        for band, output in result.data.items():
            by_block = output.reshape(-1, round(STEP * band.rate))
            by_block[index - first] = band.extract(lines.restored(spectrum, band.bins), clearance)
        if tile_runs and clearance[PAD:-PAD].any():
            result.tiles.add_block(index - first, clearance)
            for run in tile_runs:
                bins = range(run.start * TILE, run.stop * TILE)
                result.tiles.add_bins(run, lines.restored(spectrum, bins))
    result.data = {band: np.trim_zeros(output, "b") for band, output in result.data.items()}
    result.is_flat = strain_faults.is_flat(top_levels)
    return result


def _in_runs(tiles: set[int], sampling_rate: float) -> list[range]:
    """Those that the strain reaches, in runs of neighbours that end at fixed frequencies."""
    reached = sorted(tile for tile in tiles if 0 <= tile < sampling_rate / 2 * BLOCK // TILE)
    # Along a run of neighbours, a tile's number less its place in the list stays the same.
    runs = groupby(enumerate(reached), lambda pair: (pair[1] - pair[0], pair[1] // _TILES_AT_ONCE))
    members = ([tile for _, tile in run] for _, run in runs)
    return [range(own[0], own[-1] + 1) for own in members]


def _gates_for(samples: np.ndarray, has_data: np.ndarray, origin: int, gates: Gating) -> np.ndarray:
    """Of a block, in seconds from its start at the GPS time `origin`. Blocks lie at fixed GPS
    times, so the gates are the same however the strain is split into files and jobs."""
    if gates is False:
        return intervals.NOTHING
    times = loud_times(samples, has_data)
    if isinstance(gates, np.ndarray):
        times = intervals.union(times, listed_near(gates, origin, origin + BLOCK) - origin)
    return gates_round(times)


def listed_near(listed: np.ndarray, start: float, end: float) -> np.ndarray:
    """The listed gates whose tapers may reach the GPS times from `start` to `end`."""
    return listed[(listed[:, 1] > start - TAPER) & (listed[:, 0] < end + TAPER)]


def _in_middle(times: np.ndarray, origin: int) -> list[list[float]]:
    """A block's intervals as GPS times, without what lies in its padding."""
    return list((origin + intervals.merge(times.clip(PAD, PAD + STEP))).tolist())


def _damaged_seconds(samples: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Of a block, as intervals from the end of its padding."""
    is_finite = np.isfinite(samples).reshape(BLOCK, -1).all(axis=1)
    return intervals.runs((allowed & ~is_finite)[PAD:-PAD])


def as_series(extracts: Iterator[Extract], band: Passband) -> Iterator[BandSeries]:
    rates: dict[float, str] = {}
    unfetched: dict[str, str] = {}
    for one in extracts:
        require_one_rate(rates, one.rate, one.source)
        unfetched |= one.unfetched
        yield one.series(band)
    if unfetched and not rates:
        raise NoData(unfetched_report(unfetched))
    if unfetched:
        warn(unfetched_report(unfetched))


def read_strain(
    paths: Sequence[storage.PathName],
    detector: str,
    band: tuple[float, float],
    *,
    channel: str | None = None,
    segments: np.ndarray = intervals.EVERYTHING,
    gates: Gating | storage.PathName = True,
) -> Iterator[BandSeries]:
    """Read a narrow band from files of strain.

    Parameters
    ----------
    paths : sequence of str or path
        GWOSC's HDF5 files, or GWF files.
    detector : str
        Such as "H1".
    band : (float, float)
        Its lowest and highest frequency, in Hz.
    channel : str, optional
        The strain's channel, where there are several.
    segments : array of shape (n, 2)
        The [start, end) GPS times to use, in seconds. By default, all.
    gates : bool, path or array of shape (n, 2)
        Whether to gate the glitches. A list of [start, end) GPS times is gated as well.

    Yields
    ------
    BandlimitedComplexDataTimeseries
        One for each day or so.
    """
    cover, gating = Passband.covering(*band), gating_of(gates)
    extracts = (
        extract(files, stretch, [cover], detector, channel=channel, segments=segments, gates=gating)
        for stretch, files in stretches(spans_of([Path(path) for path in paths])).items()
    )
    return as_series(extracts, cover)


def spans_of(paths: Sequence[Path]) -> dict[Path, tuple[float, float]]:
    return {path: span(path) for path in paths}


def read(paths: Sequence[Path], request: Request) -> Iterator[BandSeries]:
    band = band_for(request, whole_span(spans_of(paths)))
    edges = (band.low, band.high)
    return read_strain(
        paths,
        request.detector,
        edges,
        channel=request.channel,
        segments=request.segments,
        gates=True if request.gates is None else request.gates,
    )


def earliest(paths: Sequence[Path]) -> float:
    return whole_span(spans_of(paths))[0]


def was_misread(paths: Sequence[Path], request: Request) -> bool:
    return not osdf.is_address(paths[0]) and strain_stream.was_misread(paths[0], request.segments)


def contents(path: Path, request: Request) -> Contents:
    require_observing_times(path, request.detector, request.channel, request.segments)
    rate = probe(path, request.detector, request.channel)
    return Contents(str(path), (0, rate / 2), np.array([span(path)], float))


def verify(held: Sequence[Contents], request: Request) -> None:
    """Whether the files have one sampling rate, which reaches the pulsar's band."""
    rates: dict[float, str] = {}
    for item in held:
        require_one_rate(rates, 2 * item.band[1], item.source)
    times = np.concatenate([item.stretches for item in held])
    for rate, name in rates.items():
        # Whether the noise is flat is known only once the strain is read.
        require_reach(band_for(request, (times.min(), times.max())), rate, name, is_flat=True)
