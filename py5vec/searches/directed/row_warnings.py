"""A source's warnings, each in the rows that it concerns.

The source's own row has them all. A row of any other table has those of the data at its own
frequencies, and those of the whole search that bear on its numbers.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

from py5vec.errors import collected_warnings, warn
from py5vec.inference.priors import Prior
from py5vec.model import unreal
from py5vec.results.layout import Rows
from py5vec.searches.directed.limits import BandLimit
from py5vec.searches.directed.source import Source
from py5vec.searches.directed.table import BANDS, OUTLIERS, PATHS, SETUP, TABLE
from py5vec.searches.result import SEPARATOR
from py5vec.storage import Record

_MOST_WARNINGS = 10  # of the data, which thousands of cells may each put in other words


class RowWarnings:
    """Making it raises the warnings. Each method gives the whole rows of one table."""

    def __init__(self, source: Source, limits: Sequence[BandLimit], prior: Prior) -> None:
        self._limits = limits
        self._lows = [min(band.frequency) for band in limits]
        of_data = {"warnings": SEPARATOR.join(_of_cells(limits))}
        self._of_every_row = unreal.statements([of_data])
        with collected_warnings() as self._of_limits:
            prior.warn_of_frequentist_limits()
            _warn_of_the_star(source)
        with collected_warnings() as self._of_p_values:
            _warn_of_the_noise(source.name, limits)
        with collected_warnings() as self._of_the_source:
            _warn_of_missing_limits(source.name, limits)

    def source_rows(self, row: Record) -> Rows:
        of_search = [*self._of_the_source, *self._of_p_values, *self._of_limits]
        return TABLE.whole([row], [*self._of_data(self._limits), *of_search])

    def band_rows(self, rows: Sequence[Record]) -> Rows:
        warned = []
        for row, band in zip(rows, self._limits, strict=True):
            texts = self._of_data([band])
            texts += self._of_p_values if "p_value" in row else []
            texts += self._of_limits if "h0_ul95" in row else []
            warned.append(_with(row, texts))
        return BANDS.whole(warned)

    def outlier_rows(self, rows: Sequence[Record]) -> Rows:
        return OUTLIERS.whole(
            _with(row, [*self._of_data([self._band_at(row["frequency"])]), *self._of_p_values])
            for row in rows
        )

    def path_rows(self, rows: Sequence[Record]) -> Rows:
        return PATHS.whole(rows, self._of_every_row)

    def setup_rows(self, rows: Sequence[Record]) -> Rows:
        """Their thresholds rest on the p-values."""
        return SETUP.whole(rows, [*self._of_every_row, *self._of_p_values])

    def _band_at(self, frequency: float) -> BandLimit:
        """Or the nearest, for a follow-up may end outside them all."""
        return self._limits[max(0, bisect_right(self._lows, frequency) - 1)]

    def _of_data(self, bands: Sequence[BandLimit]) -> list[str]:
        texts = list(dict.fromkeys([*self._of_every_row, *_of_cells(bands)]))
        if len(texts) <= _MOST_WARNINGS:
            return texts
        more = f"The sweeps' logs have {len(texts) - _MOST_WARNINGS} more warnings."
        return [*texts[:_MOST_WARNINGS], more]


def _with(row: Record, texts: Iterable[str]) -> Record:
    return row | {"warnings": SEPARATOR.join(texts)}


def _of_cells(bands: Sequence[BandLimit]) -> list[str]:
    texts = (text for band in bands for cell in band.cells for text in cell.warnings)
    return list(dict.fromkeys(texts))


def _warn_of_missing_limits(name: str, limits: Sequence[BandLimit]) -> None:
    """Each such band has its own `reason`."""
    if failed := [band for band in limits if band.failure]:
        low, high = failed[0].frequency
        warn(
            f"{name}: {len(failed)} of {len(limits)} bands could not be searched. The first is "
            f"{low:.10g} to {high:.10g} Hz: {failed[0].failure}"
        )
    if not any(band.clean_fraction for band in limits):
        warn(
            f"{name}: has no upper limit, because lines or noise that is not Gaussian fill every "
            "band. Widen its range of frequency, or leave out the detector or the times at fault."
        )


def _warn_of_the_noise(name: str, limits: Sequence[BandLimit]) -> None:
    sweeps = [cell.sweep_noise for band in limits for cell in band.cells]
    half = sum(one.templates for one in sweeps) / 2
    unmeasured = [one for one in sweeps if one.is_unmeasured]
    if sum(one.templates for one in unmeasured if one.is_non_gaussian) > half:
        warn(f"{name}: most of its noise is not Gaussian, so the p-value may be too low.")
    elif sum(one.templates for one in unmeasured if not one.is_non_gaussian) > half:
        warn(
            f"{name}: the range has too few quiet frequencies to measure its noise, so the "
            "p-value counts every template as independent, and is too high."
        )


def _warn_of_the_star(source: Source) -> None:
    name = source.name
    if source.is_too_far:
        warn(f"{name}: {source.distance:g} kpc is beyond any known neutron star. Is it in parsecs?")
    is_accreting = source.orbit or source.wander  # whose spin is expected to have no trend
    if source.age is None and source.spin_down is None and not is_accreting:
        warn(f"{name}: has no `age` and no `spin_down`, so only a steady frequency is searched.")
