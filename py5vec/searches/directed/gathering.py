"""One cell's peaks, as `candidates.gathering` takes them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from py5vec.candidates.gathering import FREED, Peaks
from py5vec.candidates.verdict import LINE
from py5vec.searches.directed.following import FollowUp
from py5vec.searches.directed.noise import SearchNoise
from py5vec.searches.directed.outliers import Outlier
from py5vec.searches.directed.screening import Screen
from py5vec.searches.directed.swept import Reader, Swept, spectra_of


class CellPeaks(Peaks[Outlier]):
    """`noise` is that of the cell's whole block, whose louder cells gave the `earlier` outliers."""

    def __init__(
        self,
        swept: Swept,
        read: Reader,
        follow_up: FollowUp,
        noise: SearchNoise,
        threshold: float,
        earlier: list[Outlier],
    ) -> None:
        self.two_f, self.threshold = swept.two_f, threshold
        self._swept, self._read, self._follow_up = swept, read, follow_up
        self._noise, self._earlier = noise, earlier

    def follow(self, peak: int, earlier: list[Outlier], is_beside_a_line: bool) -> Outlier:
        spent = sum(one.verdict != LINE for one in (*self._earlier, *earlier))
        given = self._swept, peak, self._read, self._noise
        found = self._follow_up.outlier(*given, spent < FREED, is_beside_a_line)
        if is_beside_a_line and "line_like" in found.columns["flags"].split():
            return replace(found, verdict=LINE)  # a line fits it as well, and there is one
        return found

    def verdict_on(self, found: Outlier) -> str | None:
        return found.verdict

    def explained_by(self, found: Outlier) -> np.ndarray:
        swept, law = self._swept, self._swept.summary.noise.law
        could_be = found.explains(
            swept.templates, swept.two_f, law, swept.cell.setup, self.threshold
        )
        is_no_louder = self.two_f - law.mean <= found.grid_two_f - found.in_noise
        return np.asarray(could_be & (self.threshold <= self.two_f) & is_no_louder)

    def looks_like_a_line(self, peak: int) -> bool:
        return self._screen.looks_like_a_line(self._swept.templates[peak])

    @cached_property
    def _screen(self) -> Screen:
        """It has the whole cell's spectra, which only a cell with lines needs."""
        return Screen(self._swept.cell, spectra_of(self._swept.cell, self._read))
