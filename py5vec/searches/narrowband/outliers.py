"""The peaks above the threshold, gathered so that one signal or one line is one outlier."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.inference.network import Network
from py5vec.inference.priors import Prior
from py5vec.model.times import SIDEREAL_DAY
from py5vec.searches.known_lines import Lines
from py5vec.searches.narrowband import follow_up
from py5vec.searches.narrowband.vetoes import vetoes
from py5vec.spectra.band import Band
from py5vec.spectra.candidate import Candidate
from py5vec.spectra.offsets import Grid

MOST = 200  # of a segment
_TESTABLE = 2.0  # times the threshold


@dataclass(frozen=True, eq=False)
class Outlier:
    """`peak` is the number of its loudest sub-band, and `sub_bands` is how many it lights."""

    candidate: Candidate
    grid: Grid
    peak: int
    sub_bands: int
    vetoes: dict[str, bool | None]

    @property
    def vetoed(self) -> bool:
        return any(self.vetoes.values())

    @cached_property
    def network(self) -> Network:
        """Its 5-vectors, as the targeted search would have them."""
        return Network(self.candidate.vectors()[0])

    @property
    def par(self) -> str:
        """A par file with its offsets."""
        return follow_up.par_text(self.candidate)

    def likelihood(self) -> Any:
        """A bilby likelihood of its offsets, h0, cosi and psi. Its `priors` suit it."""
        from py5vec.searches.narrowband.bilby_likelihood import OffsetLikelihood

        return OffsetLikelihood(self.candidate, self.grid)

    def posterior(
        self, prior: Prior | None = None, seed: int = 0
    ) -> tuple[dict[str, np.ndarray], float]:
        """Samples of those parameters, and ln Bayes for offsets uniform over the whole search."""
        return follow_up.posterior(self.candidate, self.grid, self.network, prior or Prior(), seed)


def _leakage(band: Band, distances: np.ndarray, near: float) -> np.ndarray:
    """The most of a signal's amplitude that gaps can carry to about each distance in Hz."""
    step = 60.0
    count = 2 ** int(np.ceil(np.log2(max(64, band.span / step + 2))))
    window = np.zeros(count // 2 + 1)
    for spectrum in band.spectra:
        cells = np.bincount(((spectrum.u + band.span / 2) / step).astype(int), spectrum.weights)
        window += np.abs(np.fft.rfft(cells, count)) * np.trace(spectrum.M) / cells.sum()
    beyond = np.maximum.accumulate(window[::-1])[::-1] / window[0]
    places = np.maximum(distances - near, 0) * count * step
    return beyond[np.minimum(places, count // 4).astype(int)] / np.maximum(1, 4 * places / count)


def find_outliers(
    band: Band, grid: Grid, two_f: np.ndarray, offsets: np.ndarray, threshold: float, lines: Lines
) -> list[Outlier]:
    """The loudest first, up to one more than `MOST`. Each takes in the peaks that its own sidebands
    can explain. A line is spread over a run of sub-bands, so a vetoed outlier takes those in too,
    but for any that passes the vetoes and is loud enough for that to mean something."""
    left = two_f > threshold
    found: list[Outlier] = []
    runs = np.cumsum(np.convolve(left, np.ones(3))[1:-1] == 0)
    lined: dict[int, int] = {}  # for each run that has a vetoed outlier, the number of that
    while left.any() and len(found) <= MOST:
        peak = int(np.argmax(two_f * left))
        candidate = Candidate(band, offsets[peak])
        distances = np.abs(offsets[:, 0] - offsets[peak, 0])
        leaked = 1.5 * _leakage(band, distances, 4.5 / SIDEREAL_DAY + 2 * grid.drift)
        own = np.sqrt(two_f) < np.sqrt(threshold) + leaked * np.sqrt(two_f[peak])
        outlier = Outlier(candidate, grid, peak, 0, vetoes(candidate, lines))
        number = lined.setdefault(runs[peak], len(found)) if outlier.vetoed else len(found)
        own |= outlier.vetoed & (runs == runs[peak]) & (two_f < _TESTABLE * threshold)
        found += [outlier] * (number == len(found))
        lit = found[number].sub_bands + int(np.count_nonzero(own & left))
        found[number] = replace(found[number], sub_bands=lit)
        left &= ~own
    return found
