"""The figure for print of one directed search's result, or of several."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from py5vec.errors import InputError
from py5vec.results.figures.source_limits import QUANTITIES, SourceLimits, plot_for_print
from py5vec.searches.result import Result
from py5vec.storage import Record


def plot_source_limits(results: Result | Sequence[Result], column: str = "h0_ul95") -> Figure:
    """Draw directed searches' upper limits against frequency, one column of a journal wide.

    Each source's `variants` are drawn too, and its `published` limits beside those on h0.

    Parameters
    ----------
    results : Result, or sequence of Result
        Each from `directed_search`, from `read_result`, or from a run's `sources`.
    column : str
        One of ``"h0_ul95"``, ``"h0_ul90"``, ``"ellipticity_ul95"`` and
        ``"r_mode_amplitude_ul95"``.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if column not in QUANTITIES:
        raise InputError(f"column is {column!r}. Use one of these: {', '.join(QUANTITIES)}.")
    listed: Sequence[Any] = results if isinstance(results, Sequence) else [results]
    if not all(isinstance(one, Result) and one.search == "directed" for one in listed):
        raise InputError("results must be a directed search's result, or a list of those.")
    analyses, published = [], Record()
    for result in listed:
        for variant, one in ({"": result} | dict(result.variants)).items():
            analyses.append(SourceLimits(one.row, getattr(one, "band_rows", ()), variant))
        published |= getattr(result, "published", {})
    return plot_for_print(analyses, column, published)
