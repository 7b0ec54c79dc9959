"""The peaks above the threshold, gathered so that one signal or one line is one outlier."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.inference.network import Network
from py5vec.inference.priors import Prior
from py5vec.model.times import SIDEREAL_DAY
from py5vec.searches.narrowband import follow_up
from py5vec.searches.narrowband.candidate import Candidate
from py5vec.searches.narrowband.lines import Lines
from py5vec.searches.narrowband.vetoes import vetoes
from py5vec.spectra.band import Band
from py5vec.spectra.offsets import Grid

MOST = 200  # of a segment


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
) -> Iterator[Outlier]:
    """The loudest first. Each takes in the peaks that its own sidebands can explain. One that is
    vetoed also takes in the run of sub-bands round it, over which a line is spread."""
    left = two_f > threshold
    while left.any():
        peak = int(np.argmax(two_f * left))
        candidate = Candidate(band, offsets[peak])
        distances = np.abs(offsets[:, 0] - offsets[peak, 0])
        leaked = 1.5 * _leakage(band, distances, 4.5 / SIDEREAL_DAY + 2 * grid.drift)
        own = np.sqrt(two_f) < np.sqrt(threshold) + leaked * np.sqrt(two_f[peak])
        verdicts = vetoes(candidate, lines)
        if any(verdicts.values()):
            breaks = np.cumsum(np.convolve(two_f > threshold, np.ones(3))[1:-1] == 0)
            own |= breaks == breaks[peak]
        yield Outlier(candidate, grid, peak, int(np.count_nonzero(own & left)), verdicts)
        left &= ~own
