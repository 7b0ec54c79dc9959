"""Finding the gates in short Fourier transforms, in as wide a band as that takes.

A gate that is too short to be seen in the signal's own band still takes its share of the signal.
It is at the same time at every frequency, so a wider band shows it. Wide bands are slow to read.
But short gates matter only if they are many, so a few transforms tell whether it is worth it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.loaders.gates.blurred_gates import may_have_blurred_gates, share_in_blurred_gates
from py5vec.loaders.gates.power_in_time import Batch
from py5vec.loaders.gates.zeroed import zeroed_times
from py5vec.loaders.sft.short_transform import Transform, longest_run, overlap
from py5vec.model import intervals

# The bins of the transform that starts at a GPS time, with NaN for those that no file has.
BinReader = Callable[[float, range], np.ndarray]


@dataclass(frozen=True)
class _TrialBand:
    """A band of `width` Hz is tried on `one_in` so many transforms, and on `at_least` so many."""

    width: float
    one_in: int
    at_least: int


_TRIALS = (_TrialBand(2.0, 16, 16), _TrialBand(16.0, 96, 5), _TrialBand(128.0, 768, 1))
NEGLIGIBLE = 1e-3  # of the time, and so of h0
_EDGE_DOUBT = 0.3  # resolutions, by which a gate's length may be misjudged
_WORTH_WIDENING = 1.3  # times the bins
_LEAST_BINS = 64  # fewer cannot tell a gate from a fade of the noise
_MOST_BINS = 2**18  # of one transform, which bounds the memory
_BATCH_BINS, _LEAST_IN_BATCH = 2**17, 8  # several transforms, so that most of a batch is not gated
_SHOWS_EVERY_GATE = 64.0  # Hz. Gates last for a sixteenth of a second at least
# For blurred gates. So many bins in all show that they take 1%, and so many measure them to 0.3%.
_BINS_TO_SUSPECT, _BINS_TO_MEASURE = 2**16, 2**18
_LEAST_FOR_BLURRED = 4  # transforms
_SEISMIC_WALL = 30.0  # Hz, below which the noise is too steep to be of help


@dataclass(frozen=True, eq=False)
class FoundGates:
    """`times` are GPS intervals. Gates that were too short to place take a `blurred_share` of the
    other times. `width` is that of the widest band that was looked at, in Hz."""

    times: np.ndarray
    blurred_share: float
    width: float


def find_gates(
    block: Sequence[Transform], bins: range, length: float, read: BinReader
) -> FoundGates:
    """The transforms hold those `bins`, and last `length` seconds."""
    live = [transform for transform in block if transform.spectrum.any()]
    if not live:
        return FoundGates(intervals.NOTHING, 0.0, len(bins) / length)

    def batches(transforms: Sequence[Transform], band: range) -> Iterator[Batch]:
        return _batches(transforms, band, None if band == bins else read)

    def search(transforms: Sequence[Transform], band: range) -> np.ndarray:
        if len(band) < _LEAST_BINS:
            return intervals.NOTHING
        return zeroed_times(batches(transforms, band), length)

    chosen = tried = bins
    for trial in _TRIALS:
        count = min(_MOST_BINS, round(trial.width * length))
        if count < _WORTH_WIDENING * len(tried):
            continue
        held = _held_around(live[len(live) // 2], bins, count, read)
        wider = _widened(bins, held, count, length)
        if len(wider) < _WORTH_WIDENING * len(tried):
            break
        tried = wider
        sample = _spread(live, max(trial.at_least, len(live) // trial.one_in))
        if len(in_wider := search(sample, wider)):
            gained = _seconds_gained(in_wider, search(sample, chosen), length / len(chosen))
            if gained > NEGLIGIBLE * len(sample) * length:
                chosen = wider
        if len(wider) < count:  # the files have no more
            break
    times, width = search(live, chosen), len(tried) / length

    def widest(total_bins: int) -> list[Batch]:
        sample = _spread(live, max(_LEAST_FOR_BLURRED, total_bins // len(tried)))
        return list(batches(sample, tried))

    blurred_share = 0.0
    may_blur = len(tried) >= _LEAST_BINS and width < _SHOWS_EVERY_GATE
    if may_blur and may_have_blurred_gates(widest(_BINS_TO_SUSPECT), times, length):
        blurred_share = share_in_blurred_gates(widest(_BINS_TO_MEASURE), times, length)
    return FoundGates(times, blurred_share, width)


def _held_around(transform: Transform, bins: range, reach: int, read: BinReader) -> range:
    """The bins that the files have, within `reach` of those given. Zeros only pad a band."""
    asked = range(max(0, bins.start - reach), bins.stop + reach)
    spectrum = read(transform.start, asked)
    spectrum[spectrum == 0] = np.nan
    return longest_run(spectrum, asked)


def _widened(bins: range, held: range, count: int, length: float) -> range:
    """So many of those that are `held`, as near to the `bins` as may be."""
    lowest = max(held.start, min(bins.start, round(_SEISMIC_WALL * length)))
    centred = (bins.start + bins.stop - count) // 2
    first = max(lowest, min(centred, held.stop - count))
    return overlap(range(first, first + count), held)


def _spread(transforms: Sequence[Transform], number: int) -> list[Transform]:
    number = min(number, len(transforms))
    return [transforms[int((part + 0.5) * len(transforms) / number)] for part in range(number)]


def _batches(
    transforms: Sequence[Transform], band: range, read: BinReader | None
) -> Iterator[Batch]:
    """Without `read`, the band is the one that the transforms hold."""
    size = max(_LEAST_IN_BATCH, _BATCH_BINS // len(band))
    for numbers in np.array_split(np.arange(len(transforms)), max(1, len(transforms) // size)):
        own = [transforms[number] for number in numbers]
        spectra = np.array([read(one.start, band) if read else one.spectrum for one in own])
        spectra[~np.isfinite(spectra)] = 0
        if spectra.any():
            starts = np.array([one.start for one in own])
            yield Batch(starts, spectra, [one.window for one in own])


def _seconds_gained(in_wider: np.ndarray, in_narrower: np.ndarray, resolution: float) -> float:
    """By the wider band: the gates that only it shows, and the doubt in the others' lengths at the
    narrower band's `resolution`. A loud line in it may hide gates, which count against it."""
    is_in_both = intervals.contains(in_narrower, in_wider.mean(axis=1))
    is_hidden = ~intervals.contains(in_wider, in_narrower.mean(axis=1))
    doubt = _EDGE_DOUBT * resolution * int(np.count_nonzero(is_in_both))
    gained = intervals.duration(in_wider[~is_in_both]) + doubt
    return gained - intervals.duration(in_narrower[is_hidden])
