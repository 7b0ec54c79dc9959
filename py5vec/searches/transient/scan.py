"""A narrowband search in each of a coarse set of windows.

Each window has steps in frequency and spin-down that suit its own length. Times here are u, the
band's own, and offsets are at its reference unless they are said to be at a window's middle.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from py5vec.inference.two_f import two_f_of_whitened, whitening
from py5vec.progress import with_bar
from py5vec.scan.grid import Grid
from py5vec.searches.transient.windows import TransientWindow, Windows
from py5vec.spectra.band import Band

DURATION_RATIO = 1.3  # between the durations, and
STARTS_IN_DURATION = 5  # starts in one duration: together they cost about 13% of 2F
TIME_CONSTANTS = 2.5  # of an exponential window that are summed, which hold 99.3% of its power
_LEAST_DATA = 3600.0  # seconds' worth of weight in a window. Less is mostly the blur of its edges


@dataclass(frozen=True, eq=False)
class TransientPeak:
    """The loudest template. `templates` counts those of its own window."""

    two_f: float
    offsets: np.ndarray
    window: TransientWindow
    templates: int


@dataclass(frozen=True, eq=False)
class _Coarse:
    """One window: the `samples` that it covers, its amplitude g at each, the whitening W of its M,
    and its templates."""

    window: TransientWindow
    samples: slice
    g: np.ndarray
    W: np.ndarray
    grid: Grid


class WindowScan:
    """Of `count` even samples of a band's period, out to half-widths in Hz and Hz/s.

    Noise is searched in a smaller copy, whose frequencies are all shrunk by the factor `shrunk`.
    """

    def __init__(
        self,
        band: Band,
        windows: Windows,
        count: int,
        frequency: float,
        spin_down: float,
        shrunk: float = 1.0,
    ) -> None:
        self._u = band.u(count)
        self._step = band.period / count
        self._frequency = shrunk * frequency
        self._spin_down = spin_down
        self._shrunk = shrunk
        self._half_span = band.span / 2
        self.edges = np.append(self._u, self._u[-1] + self._step) - self._step / 2
        self._M = band.blocks_of_M(self.edges)
        weights = self._M[0] + self._M[2]
        self._weight_of_second = weights.sum() / max(1, np.count_nonzero(weights)) / self._step
        self._windows = [coarse for one in _coarse_windows(windows) if (coarse := self._at(one))]
        self.templates = sum(coarse.grid.size for coarse in self._windows)

    def _at(self, window: TransientWindow) -> _Coarse | None:
        """None if it has too few data."""
        start = max(window.start, -self._half_span)
        end = min(window.end(TIME_CONSTANTS), self._half_span)
        samples = slice(*np.searchsorted(self._u, [start, end]))
        g = window.amplitude(self._u[samples])
        M = self._M[:, samples] @ g**2
        if len(g) < 2 or M[0] + M[2] <= _LEAST_DATA * self._weight_of_second:
            return None
        # A spin-down between two templates moves the frequency at the window, so that needs more.
        span = len(g) * self._step
        between_templates = min(self._spin_down, 0.5 / span**2)
        lever = self._shrunk * abs(self._u[samples].mean())
        frequency = self._frequency + lever * between_templates
        return _Coarse(
            window, samples, g, whitening(M), Grid(span, (frequency, self._spin_down, 0))
        )

    def loudest(
        self, y: np.ndarray, weights: tuple[np.ndarray, np.ndarray] | None = None
    ) -> TransientPeak:
        """`y` has its terms at each sample. `weights` are some frequencies, and the weight at each
        over that at no offset."""
        peaks = (self._loudest_in(one, y, weights) for one in with_bar(self._windows, "Windows"))
        return max(peaks, key=lambda peak: peak.two_f)

    def _loudest_in(
        self, coarse: _Coarse, y: np.ndarray, weights: tuple[np.ndarray, np.ndarray] | None
    ) -> TransientPeak:
        """One Fourier transform for each spin-down gives every frequency at the window's middle."""
        streams = coarse.W @ (y[:, coarse.samples] * coarse.g)
        u, grid = self._u[coarse.samples], coarse.grid
        middle = (u[0] + u[-1]) / 2
        length = fft.next_fast_len(2 * len(u))  # padded, for two templates to a Fourier bin
        frequencies = fft.fftfreq(length, self._step)
        weight = 1.0 if weights is None else np.interp(frequencies, *weights)
        reach = grid.widths[0] + 0.5 / (length * self._step)

        best_two_f, best_offsets = -1.0, (0.0, 0.0, 0.0)
        for spin_down in np.arange(-grid.counts[1], grid.counts[1] + 1) * grid.steps[1]:
            turned = streams
            if spin_down:
                turned = streams * np.exp(-1j * np.pi * spin_down * (u - middle) ** 2)
            two_f = two_f_of_whitened(fft.fft(turned, length)) / weight
            # In cycles a sample, since the frequencies of a transform wrap round.
            at_reference = (frequencies - self._shrunk * spin_down * middle) * self._step
            two_f *= np.abs(at_reference - np.round(at_reference)) <= reach * self._step
            loudest = int(np.argmax(two_f))
            if two_f[loudest] > best_two_f:
                best_two_f = float(two_f[loudest])
                best_offsets = (frequencies[loudest] - spin_down * middle, spin_down, 0.0)
        return TransientPeak(best_two_f, np.array(best_offsets), coarse.window, grid.size)


def _coarse_windows(windows: Windows) -> Iterator[TransientWindow]:
    shortest, longest = windows.durations[[0, -1]]
    steps = math.ceil(math.log(longest / shortest, DURATION_RATIO))
    range_of_starts = windows.last - windows.first
    for duration in np.geomspace(shortest, longest, steps + 1):
        count = max(1, math.ceil(range_of_starts / duration * STARTS_IN_DURATION))
        for start in windows.first + range_of_starts * (np.arange(count) + 0.5) / count:
            yield TransientWindow(start, duration, windows.shape)


def kept_shares(windows: Windows, count: int, rng: np.random.Generator) -> np.ndarray:
    """For signals at random places between the templates: the share of each one's power that its
    nearest template keeps. Time is in units of the signal's duration."""
    times = np.linspace(-0.25, TIME_CONSTANTS + 0.5, 400)
    length = TransientWindow(0.0, 1.0, windows.shape).end(TIME_CONSTANTS)
    frequency_step, spin_down_step, _ = Grid(length, (0, 0, 0)).steps
    start_step = min(1 / STARTS_IN_DURATION, (windows.last - windows.first) / windows.shortest)
    signal = windows.amplitude(times, 1.0)
    from_middle = times - length / 2
    shares = []
    for start, duration, frequency, spin_down in rng.uniform(-0.5, 0.5, (count, 4)):
        template = windows.amplitude(times - start * start_step, DURATION_RATIO**duration)
        cycles = frequency * frequency_step * from_middle
        cycles += spin_down * spin_down_step * from_middle**2 / 2
        overlap = np.sum(signal * template * np.exp(2j * np.pi * cycles))
        shares.append(abs(overlap) ** 2 / (signal @ signal) / (template @ template))
    return np.array(shares)
