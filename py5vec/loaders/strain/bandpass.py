"""Narrow bands out of real strain, any number from one Fourier transform (overlap-save)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

BLOCK = 512  # seconds in a transform
PAD = 48  # seconds discarded at each end, over five widths of the slowest filter's response
STEP = BLOCK - 2 * PAD
GRID = 1 / 16  # Hz. Such frequencies complete whole cycles by the start of every block.
_LEAST_ROLL_OFF = 0.1875  # Hz


@dataclass(frozen=True)
class Passband:
    """A band that passes unchanged from `low` to `high` Hz, both multiples of `GRID`.

    The filter rolls off as an error function, so its response dies away as a Gaussian: the jump
    at a gap's edge is gone after `settling` seconds, however loud the low-frequency noise.
    """

    low: float
    high: float

    @classmethod
    def covering(cls, low: float, high: float) -> "Passband":
        return cls(math.floor(low / GRID) * GRID, math.ceil(high / GRID) * GRID)

    @property
    def name(self) -> str:
        return f"{self.low}-{self.high}"

    @property
    def rate(self) -> float:
        width = self.high - self.low
        return 2.0 ** math.ceil(math.log2(width + 2 * max(_LEAST_ROLL_OFF, width / 8)))

    @property
    def frequency(self) -> float:
        """The frequency that is moved to 0 Hz."""
        return self.low - (self.rate - self.high + self.low) / 2 // GRID * GRID

    @property
    def _sigma(self) -> float:
        return (self.low - self.frequency) / 8

    @property
    def settling(self) -> int:
        return math.ceil(4 / (2 * math.pi * self._sigma))

    @cached_property
    def _response(self) -> np.ndarray:
        from scipy.special import ndtr

        f = self.frequency + np.arange(round(self.rate * BLOCK)) / BLOCK
        return ndtr((f - self.low) / self._sigma + 4) * ndtr((self.high - f) / self._sigma + 4)

    def fits(self, sampling_rate: float) -> bool:
        return self.frequency > 0 and self.frequency + self.rate <= sampling_rate / 2

    @property
    def bins(self) -> range:
        """Those of a block's spectrum that the filter takes."""
        first = round(self.frequency * BLOCK)
        return range(first, first + round(self.rate * BLOCK))

    def extract(self, bins: np.ndarray, clearance: np.ndarray) -> np.ndarray:
        """The middle `STEP` seconds of a block, zero where a gap disturbs them.

        `bins` are its own of the block's spectrum. `clearance` counts, for each of the block's
        seconds, the seconds to the nearest gap. Both may have a row for each of several blocks.
        """
        shaped = bins * self._response
        kept = np.arange(round(PAD * self.rate), round((PAD + STEP) * self.rate))
        settled = clearance[..., (kept / self.rate).astype(int)] > self.settling
        return np.fft.ifft(shaped, norm="forward")[..., kept] * settled


def zero_unfit_seconds(samples: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Overwrites those of a block that are not fit to use, and returns its clearance."""
    seconds = samples.reshape(BLOCK, -1)
    power = np.einsum("ij,ij->i", seconds, seconds)
    bad = ~(allowed & np.isfinite(power) & (power > 0))
    seconds[bad] = 0
    distances = np.abs(np.subtract.outer(np.flatnonzero(bad), np.arange(BLOCK)))
    return distances.min(axis=0, initial=BLOCK)
