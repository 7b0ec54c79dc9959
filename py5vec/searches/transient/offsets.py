"""Transients off the timing model: a narrowband search in each of a coarse set of windows.

Each window has steps in frequency and spin-down that suit its own length.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from py5vec.errors import InputError
from py5vec.model.times import SIDEREAL_DAY
from py5vec.searches.maxima import Maxima
from py5vec.searches.transient.windows import Windows
from py5vec.spectra.band import Band
from py5vec.spectra.blocks import draw_noise, noise_roots, two_f, whitened
from py5vec.spectra.offsets import Grid

MAX_TEMPLATES, _MAX_SAMPLES = 3e10, 2**21
_RATIO, _STARTS = 1.3, 5  # between durations; and starts in one duration
_WORK = 3e8  # templates to simulate


@dataclass(frozen=True)
class Peak:
    """`offsets` are at the band's reference. `templates` are those of its own window."""

    two_f: float
    offsets: np.ndarray
    templates: int


class _Scan:
    """The windows on `count` even samples of a band's period, out to the half-`widths` at its
    reference. For noise, a `share` of that search has all its frequencies shrunk in proportion."""

    def __init__(
        self,
        band: Band,
        windows: Windows,
        count: int,
        widths: tuple[float, float],
        share: float = 1,
    ) -> None:
        self.u, self.step, self._lever = band.u(count), band.period / count, share
        self._width, self._spin_down = share * widths[0], widths[1]
        self._edges = np.append(self.u, self.u[-1] + self.step) - self.step / 2
        self.M = band.cells(self._edges, 0.0)
        shift = np.interp(
            windows.first, band.spectra[0].times, band.spectra[0].u - band.spectra[0].times
        )
        self._windows = list(self._coarse(band, windows, shift))
        self.templates = sum(grid.size for *_, grid in self._windows)

    def _coarse(
        self, band: Band, windows: Windows, shift: float
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray, Grid]]:
        ends, reach = windows.durations[[0, -1]], 2.5 if windows.shape == "exponential" else 1
        typical = np.sum(self.M[[0, 2]]) / max(1, np.count_nonzero(self.M[0])) * 3600 / self.step
        for duration in np.geomspace(
            ends[0], ends[1], math.ceil(math.log(ends[1] / ends[0], _RATIO)) + 1
        ):
            number = math.ceil((windows.last - windows.first) / duration * _STARTS)
            for start in (
                shift
                + windows.first
                + (windows.last - windows.first)
                * (np.arange(max(1, number)) + 0.5)
                / max(1, number)
            ):
                stop = min(start + reach * duration, band.span / 2)
                part = slice(*np.searchsorted(self.u, [max(start, -band.span / 2), stop]))
                g = windows.amplitude(self.u[part] - start, duration)
                if len(g) > 1 and (M := self.M[:, part] @ g**2)[[0, 2]].sum() > typical:
                    # A spin-down between two templates moves the frequency at the window.
                    span, lever = len(g) * self.step, self._lever * abs(self.u[part].mean())
                    width = self._width + lever * min(self._spin_down, 0.5 / span**2)
                    yield part, g, M, Grid(span, (width, self._spin_down, 0))

    def loudest(self, y: np.ndarray, scale: tuple[np.ndarray, np.ndarray] | None = None) -> Peak:
        """`scale` gives, at some frequencies, the weight there over that at no offset."""
        best = Peak(0.0, np.zeros(3), 1)
        for part, g, M, grid in self._windows:
            streams, u = whitened(y[:, part] * g, M), self.u[part]
            length, middle = fft.next_fast_len(2 * len(g)), (u[0] + u[-1]) / 2
            frequency = fft.fftfreq(length, self.step)
            factor = 2.0 if scale is None else 2 / np.interp(frequency, *scale)
            reach = grid.widths[0] + 0.5 / (length * self.step)
            for spin in np.arange(-grid.counts[1], grid.counts[1] + 1) * grid.steps[1]:
                turned = (
                    streams * np.exp(-1j * np.pi * spin * (u - middle) ** 2) if spin else streams
                )
                out = fft.fft(turned, length)
                power = np.sum(out.real**2 + out.imag**2, axis=0) * factor
                turns = (frequency - self._lever * spin * middle) * self.step
                power *= np.abs(turns - np.round(turns)) <= reach * self.step
                if power[k := int(np.argmax(power))] > best.two_f:
                    offsets = np.array([frequency[k] - spin * middle, spin, 0])
                    best, self.best = Peak(float(power[k]), offsets, grid.size), (part, g, M, grid)
        return best

    def refined(self, y: np.ndarray, peak: Peak) -> np.ndarray:
        """The offsets on a grid eight times as fine, in the window that `loudest` found."""
        part, g, M, grid = self.best
        u, fine = self.u[part], np.linspace(-1, 1, 17)
        middle = (u[0] + u[-1]) / 2
        streams = (
            y[:, part] * g * np.exp(-2j * np.pi * u * (peak.offsets[0] + peak.offsets[1] * u / 2))
        )
        spins = fine * min(grid.steps[1], grid.widths[1])
        chirped = streams[:, None] * np.exp(-1j * np.pi * np.outer(spins, (u - middle) ** 2))
        values = two_f(chirped @ np.exp(-2j * np.pi * np.outer(u, fine * grid.steps[0])), M)
        row, column = np.unravel_index(np.argmax(values), values.shape)
        spin = peak.offsets[1] + spins[row]
        frequency = peak.offsets[0] + peak.offsets[1] * middle + fine[column] * grid.steps[0]
        # A short window measures its own frequency. Of the offsets that give it, one in the range.
        if abs(middle) > grid.span:
            spin = np.clip(spin, *sorted((frequency + np.array([-1, 1]) * self._width) / middle))
        spin = np.clip(spin, -self._spin_down, self._spin_down)
        return np.array([frequency - spin * middle, spin, 0])


def search_offsets(
    band: Band, grid: Grid, windows: Windows, rng: np.random.Generator
) -> tuple[Peak, Maxima] | None:
    """The loudest template, refined, and what noise would give. None if no window has data."""
    width, spin_down, _ = grid.widths
    margin = 2 * grid.drift + band.margin + 16 / windows.shortest
    count = 2 * fft.next_fast_len(int((width + margin) * band.period) + 1)
    scan = _Scan(band, windows, count, (width, spin_down)) if count <= _MAX_SAMPLES else None
    if scan is None or scan.templates > MAX_TEMPLATES:
        raise InputError(
            f"{band.pulsar.name}: transients over so many offsets are beyond the limits of "
            f"{MAX_TEMPLATES:.0e} templates and {_MAX_SAMPLES:,} frequencies. Narrow the band."
        )
    if not scan.templates:
        return None
    y, nodes = band.streams(0, count), np.linspace(-1, 1, 257) * (width + grid.drift)
    traces = np.trace(band.M(nodes), axis1=1, axis2=2) / np.trace(band.M(0.0))
    peak = scan.loudest(y, (nodes, traces))
    # Noise is searched in a band that still holds the sidereal lines and any window's peak.
    share = min(1, max(2.5 / SIDEREAL_DAY, 2 / windows.shortest) / (width or 1e-30))
    fewer = min(spin_down, 8 / min(band.span, windows.durations[-1]) ** 2)
    part = share * (width + fewer * band.span / 2)
    few = 2 * fft.next_fast_len(int(max(1.3 * part, 12 / windows.shortest) * band.period) + 1)
    small = _Scan(band, windows, min(count, few), (width, fewer), share)
    roots, draws = noise_roots(small.M), int(np.clip(_WORK / (small.templates + 3e5), 200, 1000))
    noise = np.array([small.loudest(draw_noise(roots, rng)).two_f for _ in range(draws)])
    copies = max(1.0, scan.templates / small.templates)
    return Peak(peak.two_f, scan.refined(y, peak), peak.templates), Maxima(noise, copies, 3.0)
