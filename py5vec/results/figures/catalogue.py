"""Each search's figures and their captions, from the attributes of its result.

A result that was just found, one that was saved and one from a run's folder have the same
attributes. So they, and the report, all draw the same figures. The first is the default.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from py5vec.model.polarisation import Signal
from py5vec.results.figures import (
    efficiency,
    follow_up,
    history,
    models,
    noise,
    offsets,
    population,
    posteriors,
    sky,
    sources,
    wandering,
)
from py5vec.results.figures.captions import Captioned, targeted_figures
from py5vec.results.figures.rows import plot_rows
from py5vec.storage import Record

Figures = dict[Captioned, Callable[[], Figure]]


def figures_of(result: Any) -> Figures:
    """A search that has none of its own, or that has found nothing to draw, gets its rows drawn."""
    has_failed = all(row.get("status") == "failed" for row in result.rows)
    own = {} if has_failed else _BY_SEARCH.get(result.search, lambda _: {})(result)
    rows = Captioned("rows", "Results", "The numbers in each row of the table.")
    return own or {rows: lambda: plot_rows(result.rows)}


def _filled(rows: Iterable[Record]) -> list[Record]:
    """Without their empty cells."""
    return [{key: cell for key, cell in row.items() if cell is not None} for row in rows]


def _targeted(result: Any) -> Figures:
    injection = result.injection and Signal(**result.injection)
    draw = {
        "corner": lambda: posteriors.plot_corner(result.samples, injection=injection),
        "offsource": lambda: noise.plot_offsource(result.network),
        "statistics": lambda: noise.plot_statistics(result.network),
    }
    captions = targeted_figures({"rows": _filled(result.rows), "injection": result.injection})
    by_name = {caption.name: caption for caption in captions}
    return {by_name[name]: function for name, function in draw.items()}


def _marginalised(result: Any) -> Figures:
    posterior = Captioned(
        "posterior",
        "Posterior",
        "The posterior of h₀, averaged over the timing model's errors. The dashed line is the "
        "95% upper limit.",
    )
    limit = result.row["h0_ul95"]
    return {posterior: lambda: models.plot_amplitude(**result.h0_curve, limit=limit)}


def _two_harmonics(result: Any) -> Figures:
    corner = Captioned(
        "corner",
        "Posterior",
        "Contours are at 1 and 2σ. An amplitude's axis may leave out the far tail, of up to 3%.",
    )
    return {corner: lambda: models.plot_two_harmonics(result.samples)}


def _polarisations(result: Any) -> Figures:
    caption = Captioned(
        "models",
        "Models",
        "How far each model's evidence lies below the highest, which may be that of noise. "
        "The shorter the bar, the higher the evidence.",
    )
    return {caption: lambda: models.plot_models(result.models)}


def _transient(result: Any) -> Figures:
    maps = result.thinned_maps
    text = (
        "For each range of windows: their 2F, the 95% upper limit for each duration, and the "
        "posteriors of the start and of the duration."
    )
    if any(np.isfinite(one["limits"]["h0_glitch_energy"]).any() for one in maps):
        text += " A dashed line is the h₀ that would carry off the glitch's energy."
    windows = Captioned("windows", "Windows", text)
    if not maps:
        windows = windows.left_out("No window was searched.")
    return {windows: lambda: offsets.plot_transients(maps)}


def _narrowband(result: Any) -> Figures:
    band = Captioned(
        "band",
        "The band",
        "The loudest 2F and the 95% upper limit in each sub-band. The dashed line is the "
        "threshold, for a false-alarm chance of 1% in this pulsar's whole search.",
    )
    views, listed = result.outlier_views, len(result.outlier_rows)
    which = "each outlier" if len(views) == listed else f"{len(views)} of the {listed} outliers"
    outliers = Captioned(
        "outliers",
        "Outliers",
        f"For {which}, with any that survive first: 2F round it, its growth with the data, and "
        "the amplitude folded at the sidereal day, beside the best signal's.",
    )
    if not views:
        outliers = outliers.left_out("No template is above the threshold, so there are none.")
    shown = {"sub_bands": result.sub_bands, "thresholds": [row["threshold"] for row in result.rows]}
    return {band: lambda: offsets.plot_band(shown), outliers: lambda: offsets.plot_outliers(views)}


def _wandering(result: Any) -> Figures:
    path = Captioned(
        "path",
        "The best path",
        "2F in each stretch, round the best path, which is marked. Any stretch without data is "
        "white. Noise has a best path too: the table's p says whether it is significant.",
    )
    text = "The 95% upper limit in each sub-band."
    if result.row.get("paths"):
        text += " The significant paths are shaded and numbered."
    limits = Captioned("limits", "Upper limits", text)
    if not hasattr(result, "limits"):
        limits = limits.left_out("The release that made this result set no limits in sub-bands.")
    shown = {"path": result.path, "offsets": result.offsets, "two_f": result.two_f}
    return {
        path: lambda: wandering.plot_path(shown, result.row["coherence_days"]),
        limits: lambda: wandering.plot_limits({"limits": result.limits, "tracks": result.tracks}),
    }


def _directed(result: Any) -> Figures:
    limits = Captioned(
        "limits",
        "Against frequency",
        "Each band's loudest template and its 95% upper limits. The thresholds give a false-alarm "
        "chance of 1% in this source's whole search. A disturbed band's limit holds only away "
        "from its lines.",
    )
    paths = Captioned("paths", "Best paths", "The frequency of each survivor, in each segment.")
    if not result.path_rows:
        has_paths = result.row.get("wander")
        reason = "No outlier survives." if has_paths else "Paths are searched with `wander`."
        paths = paths.left_out(reason)
    bands, outliers = _filled(result.band_rows), _filled(result.outlier_rows)
    return {
        limits: lambda: sources.plot_source(result.row, bands, outliers),
        **_of_the_sky(result, bands, outliers),
        paths: lambda: sources.plot_paths(result.path_rows),
    }


def _of_the_sky(result: Any, bands: list[Record], outliers: list[Record]) -> Figures:
    reach = Captioned(
        "reach",
        "Depth and distance",
        "The depth is the noise's amplitude over the limit on h0. A star of some ellipticity is "
        "excluded out to the distance shown, if its spin-down is among those searched. A line ends "
        "where the waves alone would slow the star faster than that.",
    )
    places = Captioned(
        "sky",
        "Outliers in the sky",
        "Where each outlier's follow-up ended. Lines gather near the ecliptic's poles.",
    )
    setup: Record = next((row for row in result.setup_rows if row.get("sky_area")), {})
    if not setup:
        reason = "The sky is searched with `radius_deg` or `sky: all`."
        reach, places = reach.left_out(reason), places.left_out(reason)
    elif not any("depth" in band for band in bands):
        reach = reach.left_out("No band has an upper limit.")
    return {
        reach: lambda: sky.plot_reach(result.row, bands),
        places: lambda: sky.plot_sky(setup, outliers),
    }


_GROWTH = Captioned(
    "growth",
    "2F against time",
    "Each detector's 2F, from the start of the data up to each time. A steady signal follows the "
    "dashed line, which allows for gaps and noise. A line often grows in one detector alone, or in "
    "a step. A star that leaves the track turns downwards in all detectors at once.",
)
_SPECTROGRAM = Captioned(
    "spectrogram",
    "Spectrogram",
    "The power round the track, in each detector. A signal stays on the track. An instrumental "
    "line that is steady at the detector would follow the dotted curve. Gaps are white.",
)
_LADDER = Captioned(
    "ladder",
    "The ladder",
    "A signal keeps its excess of 2F as the segments lengthen, until there is only one. Any "
    "crosses are where the same ladder ends at other places in the sky.",
)
_POSTERIOR = Captioned(
    "posterior",
    "Posterior",
    "Of the amplitude, the inclination and each parameter that was searched. Offsets are from the "
    "loudest template, which the table above gives.",
)


def _follow_up(result: Any) -> Figures:
    """A path has no ladder, and only a signal has a posterior."""
    figures: Figures = {}
    if result.history:
        figures[_GROWTH] = lambda: history.plot_growth(result.history)
        figures[_SPECTROGRAM] = lambda: history.plot_spectrograms(result.history)
    if result.ladder:
        figures[_LADDER] = lambda: follow_up.plot_ladder(result.ladder)
    if result.samples:
        (row,) = _filled(result.rows)
        figures[_POSTERIOR] = lambda: follow_up.plot_marginals(result.samples, row)
    return figures


def _population(result: Any) -> Figures:
    caption = Captioned(
        "population",
        "The population",
        "The p-value of the k most significant pulsars together, and the posterior of the mean "
        "ellipticity.",
    )
    curves = {
        name: {"means": one.means, "density": one.density}
        for name, one in result.posteriors.items()
    }
    shown = {"pulsars": result.pulsars, "posteriors": curves}
    return {caption: lambda: population.plot_population(shown)}


def _checked(result: Any) -> Figures:
    caption = Captioned(
        "efficiency", "Efficiency", "The share of signals that is recovered, round each limit."
    )
    return {caption: lambda: efficiency.plot_efficiency(result.injections)}


_BY_SEARCH: dict[str, Callable[[Any], Figures]] = {
    "targeted": _targeted,
    "marginalised": _marginalised,
    "two_harmonics": _two_harmonics,
    "polarisations": _polarisations,
    "transient": _transient,
    "narrowband": _narrowband,
    "wandering": _wandering,
    "directed": _directed,
    "follow_up": _follow_up,
    "population": _population,
    "check_limits": _checked,
}
