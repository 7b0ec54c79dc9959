"""Band series cut to a narrower band, and joined to their neighbours in frequency or in time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from py5vec.loaders.gates.gate_gaps import with_gates_as_gaps
from py5vec.loaders.request import Contents, Request
from py5vec.model import intervals, left_out
from py5vec.model.series import BAND_EDGE, BandSeries

_MARGIN = 0.05  # Hz on each side, which the heterodyne needs at its shortest sample time
_SEAM = 0.5  # Hz on each side of an edge, since a pulsar's `sample_time` may be as short as 1 s
_SHORT_GAP = 120.0  # seconds. The blurred edges of longer gaps take under 0.2% of a signal
_WORTH_CUTTING = 0.6  # of the samples: if more would be kept, they are left as they are
_SAME_TIME = 1e-6  # seconds: a few roundings of a GPS time
_TOUCHING = 1e-6  # Hz between the edges of two bands that meet


def across_edges(series: Iterable[BandSeries], request: Request) -> Iterator[BandSeries]:
    """Those that hold all of the request's band, or none of it, as they are. Any others are cut to
    it, and added to those of the same times. Only one whole file is in memory at once."""
    parts: dict[tuple[float, float], list[BandSeries]] = {}
    for one in series:
        low, high = request.band(one.start, one.start + one.t_obs)
        holds_all = one.band[0] < low and high < one.band[1]
        if holds_all or high <= one.band[0] or low >= one.band[1]:
            yield one
        else:
            times = one.start, round(one.t_obs, 3)
            parts.setdefault(times, []).append(_cut(one, low - _MARGIN, high + _MARGIN))
        del one  # before the next is read
    for own in parts.values():
        yield from _added(sorted(own, key=lambda part: part.band))


def with_seams(series: Iterable[BandSeries], request: Request) -> Iterator[BandSeries]:
    """Each as it is. After them comes a seam for each edge between two of them that the signal may
    be near. The heterodyne takes from a seam only the times that the others cannot give.

    Each file has a part of a signal at its edge, and that part spreads on beyond the edge, where it
    wraps round to the file's other edge. A seam adds both parts whole. So it has all of the signal,
    and the noise of both files.
    """
    below: dict[tuple[float, ...], BandSeries] = {}
    above: dict[tuple[float, ...], BandSeries] = {}
    for one in series:
        low, high = request.band(one.start, one.start + one.t_obs)
        reach = min(_SEAM, (one.band[1] - one.band[0]) / 2)
        for edge, side in ((one.band[0], above), (one.band[1], below)):
            if low - BAND_EDGE < edge < high + BAND_EDGE:
                place = tuple(round(value, 3) for value in (one.start, one.t_obs, edge, reach))
                seam = round(edge - reach, 9), round(edge + reach, 9)  # alike for both files
                side.setdefault(place, _cut(replace(one, band=seam), *seam))
        yield one
        del one  # before the next is read
    for place in sorted(below.keys() & above.keys()):
        lower, upper = below[place], above[place]
        yield replace(lower, data=lower.data + upper.data, gaps=lower.gaps | upper.gaps)


def narrowed(
    series: BandSeries, low: float, high: float, segments: np.ndarray
) -> BandSeries | None:
    """Only its data within the `segments`, in as few samples as hold the Hz from `low` to `high`.
    None if it has none of those, and none were left out."""
    if high <= series.band[0] or low >= series.band[1]:
        return None
    if (high - low + 2 * _MARGIN) * series.dt < _WORTH_CUTTING:
        series = _cut(series, low - _MARGIN, high + _MARGIN)
    gaps = series.gaps | ~intervals.contains(segments, series.times)
    removed = left_out.within(series.left_out, segments)
    if gaps.all() and not removed:
        return None
    return replace(series, data=series.data.astype(np.complex64), gaps=gaps, left_out=removed)


def end_to_end(series: Sequence[BandSeries]) -> list[BandSeries]:
    """With each run of like series that follow without a break as one, which is quicker to
    heterodyne many times."""
    runs: list[list[BandSeries]] = []
    for one in series:
        if runs and _goes_on(runs[-1][-1], one):
            runs[-1].append(one)
        else:
            runs.append([one])
    return list(map(_concatenated, runs))


def _goes_on(first: BandSeries, second: BandSeries) -> bool:
    fields = ("dt", "frequency", "band", "scale")
    is_alike = all(getattr(first, name) == getattr(second, name) for name in fields)
    return is_alike and abs(first.start + first.t_obs - second.start) < _SAME_TIME


def _concatenated(parts: Sequence[BandSeries]) -> BandSeries:
    """Each part counted its phase from its own start, and the whole counts it from the first's."""
    first, turned = parts[0], []
    for part in parts:
        cycles = first.frequency * (part.start - first.start) % 1
        turned.append(part.data * part.data.dtype.type(np.exp(-2j * np.pi * cycles)))
    gaps = np.concatenate([part.gaps for part in parts])
    removed = tuple(one for part in parts for one in part.left_out)
    return replace(first, data=np.concatenate(turned), gaps=gaps, left_out=removed)


def _cut(series: BandSeries, low: float, high: float) -> BandSeries:
    """Its frequencies between `low` and `high`, sampled as if it held them all."""
    from scipy import fft

    duration, count = series.t_obs, math.ceil((high - low) * series.t_obs) + 1
    held = max(low, series.band[0]), min(high, series.band[1])
    first, end = (math.ceil((edge - series.frequency) * duration - 1e-3) for edge in held)
    bins = fft.fft(np.where(series.gaps, 0, series.data), norm="forward", overwrite_x=True)
    kept = bins.take(np.arange(first, end), mode="wrap").astype(complex) * series.scale

    dt = duration / count
    elapsed = dt * np.arange(count)
    above_low = series.frequency + first / duration - low
    data = fft.ifft(kept, count, norm="forward") * np.exp(2j * np.pi * above_low * elapsed)
    # A short gap may fall between the new samples, and dims those round it as a gate does.
    whole = intervals.bridged(series.stretches, _SHORT_GAP)
    gaps = ~intervals.contains(whole, series.start + elapsed)
    cut = replace(series, data=data, dt=dt, frequency=low, band=(low, high), gaps=gaps, scale=1.0)
    return replace(with_gates_as_gaps(cut, intervals.subtract(whole, series.stretches)), band=held)


def _added(parts: Sequence[BandSeries]) -> Iterator[BandSeries]:
    whole = parts[0]
    for part in parts[1:]:
        if abs(part.band[0] - whole.band[1]) < _TOUCHING and len(part.data) == len(whole.data):
            band, gaps = (whole.band[0], part.band[1]), whole.gaps | part.gaps
            data, removed = whole.data + part.data, whole.left_out + part.left_out
            whole = replace(whole, data=data, band=band, gaps=gaps, left_out=removed)
        else:
            yield whole
            whole = part
    yield whole


def joined_contents(held: Sequence[Contents]) -> list[Contents]:
    """What files hold once they are joined, for `py5vec check`."""
    joined: list[Contents] = []
    for one in sorted(held, key=lambda item: item.band):
        for number, below in enumerate(joined):
            shared = intervals.intersect(below.stretches, one.stretches)
            if abs(one.band[0] - below.band[1]) < _TOUCHING and len(shared):
                joined[number] = Contents(below.source, (below.band[0], one.band[1]), shared)
                break
        else:
            joined.append(one)
    return joined
