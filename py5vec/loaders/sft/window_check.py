"""Whether short Fourier transforms were made with the window that is named for them.

Back in time, a transform is the strain times the window, so the logarithm of its power is that of
the window's square plus that of the strain's. The strain's part differs from one transform to the
next, and a median over transforms removes it. What remains is called the profile here.

Gates, glitches and lines can shape a profile too. So it is not enough that the named window fits
badly: it is refused only if another window fits far better.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from py5vec.errors import InputError, warn
from py5vec.loaders.sft.windows import HANN, RECTANGULAR, REMOVABLE_KINDS, UNKNOWN, SftWindow, shape

# A profile has this many values: enough to tell the smooth edge of a taper from a gate's step.
CELLS = 32
# Times in a cell at which the power is taken, however narrow the band.
LEAST_TIMES_PER_CELL = 16
# A band of fewer bins cannot resolve a taper.
LEAST_BINS = 24
# More transforms than this would cost time, and make the profile no more useful.
MOST_TRANSFORMS = 200
# Leakage from loud lines outside the band gathers at a transform's two ends, and a band of n bins
# blurs time by a few n-ths. The larger of these two is left out at each end.
END_FRACTION = 0.01
END_SAMPLES = 3
# Misfits are standard deviations of ln(power). Windows that differ by less than this give
# amplitudes within about 2% of each other, where transforms overlap by half.
HARMLESS_MISFIT = 0.1
# The named window's misfit must be this many times what noise gives, and what the best window has.
DECISIVE_RATIO = 3.0
# The standard deviation of ln(power) in Gaussian noise is π / √6.
LOG_POWER_SCATTER = math.pi / math.sqrt(6)
# A median scatters √(π / 2) times as much as a mean.
MEDIAN_SCATTER = math.sqrt(math.pi / 2)
# Where no window is named, ends below this fraction of the mean amplitude are a taper.
FADED_AMPLITUDE = 0.7
FADED_END_FRACTION = 0.02

# Tukey's windows from rectangular to Hann, and the two others that an SFDB file can have.
CANDIDATES = (
    RECTANGULAR,
    *(SftWindow("tukey", percent / 100) for percent in range(2, 100, 2)),
    HANN,
    SftWindow("hamming"),
    SftWindow("blackman"),
)


def require_window(spectra: Sequence[np.ndarray], named: SftWindow, label: str) -> None:
    """Refuse `named` if the transforms, which all have the same bins, contradict it."""
    live = [spectrum for spectrum in spectra if spectrum.any()]
    if not live:
        return
    sample = live[:: math.ceil(len(live) / MOST_TRANSFORMS)]
    better = better_window(sample, named)
    if named.kind == UNKNOWN.kind:
        if better or _ends_fade(sample):
            raise InputError(
                f"{label}: the window is 'unknown', and the data fade at each SFT's ends. "
                "Name the window with the option `window`: hann or tukey:BETA."
            )
        warn(f"{label}: the SFTs name no window and show no taper, so rectangular is taken.")
    elif better:
        fix = "If the option `window` named it, correct that. Otherwise make the files again."
        if better.kind not in REMOVABLE_KINDS:
            fix = "That cannot be undone: make the files again with a Tukey or Hann window."
        raise InputError(
            f"{label}: the data contradict the window {named}, which would give wrong amplitudes. "
            f"They fit a window near {better}. {fix}"
        )


def better_window(spectra: Sequence[np.ndarray], named: SftWindow) -> SftWindow | None:
    """The window that fits the transforms decisively better than `named`, if there is one."""
    bins = len(spectra[0])
    if bins < LEAST_BINS:
        return None
    profile = np.median(_log_power(np.array(spectra, dtype=complex)), axis=0)

    def misfit(window: SftWindow) -> float:
        return float(np.std(profile - _expected_profile(window, bins)))

    if misfit(named) < HARMLESS_MISFIT:
        return None
    if misfit(named) < DECISIVE_RATIO * _noise_misfit(bins, len(spectra)):
        return None
    best = min(CANDIDATES, key=misfit)
    if misfit(named) < DECISIVE_RATIO * misfit(best):
        return None
    return best


@cache
def _cell_times(bins: int) -> tuple[int, np.ndarray]:
    """A number of even times across a transform, and the indices of those in each cell."""
    count = 2 ** math.ceil(math.log2(max(bins, CELLS * LEAST_TIMES_PER_CELL)))
    end = max(END_FRACTION, END_SAMPLES / bins)
    per_cell = int(count * (1 - 2 * end) / CELLS)
    first = (count - CELLS * per_cell) // 2
    return count, first + np.arange(CELLS * per_cell).reshape(CELLS, per_cell)


def _log_power(spectra: np.ndarray) -> np.ndarray:
    """The mean of ln(power) in each cell of each transform, less that transform's typical value."""
    bins = spectra.shape[1]
    count, cells = _cell_times(bins)
    # A band with sharp edges would ring, and carry power from loud times into quiet ones.
    samples = np.fft.ifft(spectra * np.hanning(bins), count)
    power = samples.real**2 + samples.imag**2
    log_power = np.log(power[:, cells] + np.finfo(float).tiny).mean(axis=2)
    return log_power - np.median(log_power, axis=1, keepdims=True)


@cache
def _expected_profile(window: SftWindow, bins: int) -> np.ndarray:
    count, cells = _cell_times(bins)
    return np.log(shape(window, cells / count) ** 2).mean(axis=1)


def _noise_misfit(bins: int, transforms: int) -> float:
    """The misfit that Gaussian noise gives the right window."""
    independent_samples = bins / 2  # softening the band's edges halves its width
    per_cell = max(1, independent_samples / CELLS)
    return MEDIAN_SCATTER * LOG_POWER_SCATTER / math.sqrt(per_cell * transforms)


def _ends_fade(spectra: Sequence[np.ndarray]) -> bool:
    """A cruder test, for a taper of any shape."""
    amplitudes = np.abs(np.fft.ifft(np.array(spectra, dtype=complex), axis=1))
    amplitude = np.mean(amplitudes / amplitudes.mean(axis=1, keepdims=True), axis=0)
    end = max(1, int(FADED_END_FRACTION * len(amplitude)))
    return bool(np.mean([amplitude[:end], amplitude[-end:]]) < FADED_AMPLITUDE)
