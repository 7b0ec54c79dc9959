"""From one pulsar's data to a row for each range of start times."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from py5vec.errors import collected_warnings
from py5vec.fivevectors.templates import analytic_templates
from py5vec.fivevectors.vectors import FiveVector, has_enough_data, project
from py5vec.fivevectors.weights import Weighted
from py5vec.inference.network import pseudo_inverse
from py5vec.inference.priors import Prior
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.star import Star
from py5vec.model.times import DAY, seconds_from_mjd
from py5vec.searches.data import as_bands, as_weighted
from py5vec.searches.result import Result, own_seed
from py5vec.searches.transient.analysis import Found, analyse
from py5vec.searches.transient.table import TABLE
from py5vec.searches.transient.windows import NO_RANGE, Windows, check_ranges
from py5vec.spectra.band import Band, as_matrices
from py5vec.spectra.blocks import Blocks
from py5vec.spectra.offsets import Offsets

log = logging.getLogger(__name__)

_LOUD = 100.0  # 2F


@dataclass(frozen=True, eq=False)
class TransientResult(Result):
    """A row for each range of start times, and one of `maps` for each that has data.

    A map has `starts` in GPS seconds and `durations` in days; `two_f` and `posterior` by start and
    duration; and `limits`, with the columns duration_days, h0_ul95 and h0_glitch_energy.
    """

    maps: tuple[Mapping[str, Any], ...]


def transient_search(
    pulsar: Pulsar,
    data: Iterable[CorrectedSeries | Weighted | Band],
    *,
    start: Sequence[float] | None = None,
    duration: Sequence[float] = (0.5, 120),
    window: str = "rectangular",
    offsets: bool | Mapping[str, float] = False,
    prior: Prior | None = None,
    glitches: Sequence[float] | None = None,
    star: Star | None = None,
    seed: int = 0,
) -> TransientResult:
    """Search for a signal that starts between two MJDs, and lasts between two numbers of days.

    By default it starts within a day of a glitch. `window` is rectangular or exponential.
    `offsets` are the half-widths that `narrowband_search` takes, by name, to search those too, or
    True for its defaults.
    The other options are those of `targeted_search`.
    """
    check_ranges(start, duration, window)
    known, rows, maps = np.sort(glitches or pulsar.glitches), [], []
    epochs = known[np.diff(known, prepend=-np.inf) > DAY].tolist()  # nearer ones are one glitch
    widths = Offsets(**offsets) if isinstance(offsets, Mapping) else Offsets() if offsets else None
    distance = (star or Star()).completed(pulsar).distance
    ranges = [(epoch - DAY, epoch + DAY) for epoch in epochs]
    if start is not None:
        first, last = (float(seconds_from_mjd(Fraction(mjd))) for mjd in start)
        ranges = [(first, last)]
    with collected_warnings() as said:
        source: Any = (as_bands if widths else as_weighted)(pulsar, data, glitches)
        vectors = [s.vector for band in source for s in band.spectra] if widths else []
        series = [] if widths else [one.series for one in source]
        end = max([*(v.end for v in vectors), *(one.times[-1] for one in series)]) + 600
        name = network_name(one.detector for one in (*vectors, *series))
        common = {"pulsar": pulsar.name, "detectors": name, "window": window}
        for number, (first, last) in enumerate(ranges):
            rng = np.random.default_rng([own_seed(seed, pulsar.name), number])
            windows = Windows(first, last, duration[0] * DAY, duration[1] * DAY, window, end)
            found = (
                _off_model(source, replace(widths, second_spin_down=0), windows, rng)
                if widths
                else _on_model(pulsar, source, windows)
            )
            near = (epoch for epoch in epochs if first - DAY <= epoch <= last + DAY)
            glitch = min(near, key=lambda epoch: abs(epoch - (first + last) / 2), default=None)
            if found and (
                made := analyse(pulsar, found, windows, prior or Prior(), (glitch, distance), rng)
            ):
                rows.append(common | made[0])
                maps.append(made[1])
    if not rows:
        where = f"from {windows}" if len(ranges) == 1 else "after any of the pulsar's glitches"
        rows = [
            common
            | {"status": "skipped", "reason": f"there are no data {where}" if ranges else NO_RANGE}
        ]
    carried = (text for one in source for text in _warnings(one))
    return TransientResult(TABLE.rows(rows, [*carried, *said]), tuple(maps))


def _warnings(source: Weighted | Band) -> Iterable[str]:
    if isinstance(source, Weighted):
        return source.warnings
    return (text for spectrum in source.spectra for text in spectrum.vector.warnings)


def _on_model(pulsar: Pulsar, data: Sequence[Weighted], windows: Windows) -> Found | None:
    """The weights take a loud transient for noise, so they are measured again without it."""
    if not (found := _blocks(pulsar, data, windows)):
        return None
    blocks = Blocks.total([own for _, own in found.blocks])
    two_f = windows.map(blocks)[0]
    if two_f.max() < _LOUD:
        return found
    i, j = np.unravel_index(np.argmax(two_f), two_f.shape)
    start, duration, again = windows.starts[i], windows.durations[j], []
    y, M = windows.terms(blocks, start, duration)
    amplitudes = pseudo_inverse(as_matrices(M)) @ y
    for one in data:
        series = one.series
        if any(
            v.detector == series.detector
            and v.start <= series.times[-1]
            and series.times[0] <= v.end
            for v in found.vectors
        ):
            response = (analytic_templates(series.detector, pulsar.position).T @ one.basis).real
            signal = windows.amplitude(series.times - start, duration) * (amplitudes @ response)
            again.append(one.reweighed(series.data - signal))
    return _blocks(pulsar, again, windows)


def _blocks(pulsar: Pulsar, data: Sequence[Weighted], windows: Windows) -> Found | None:
    """A window needs one phase, so only the timing model with the most weight here is used."""
    models: dict[str, list[tuple[Weighted, FiveVector]]] = {}
    for whole in data:
        if has_enough_data((part := whole.between(*windows.edges[[0, -1]])).series):
            vector = project(part, pulsar, "exact", 0, 0)
            models.setdefault(vector.model, []).append((part, vector))
    if not models:
        return None
    own = max(models.values(), key=lambda pairs: sum(v.total_weight for _, v in pairs))
    if len(models) > 1:
        log.warning(
            f"{pulsar.name}: of the timing models from {windows}, only one's data are used."
        )
    blocks = [(v.detector, Blocks.of_series(w, pulsar.position, windows.edges)) for w, v in own]
    return Found(blocks, [vector for _, vector in own])


def _off_model(
    bands: Sequence[Band], offsets: Offsets, windows: Windows, rng: np.random.Generator
) -> Found | None:
    """The offsets hold until the next glitch, so the segment that the last start is in is used."""
    from py5vec.searches.transient.offsets import search_offsets
    from py5vec.spectra.prepare import grid_of

    band = next(
        (b for b in bands if b.reference + b.span / 2 > windows.last + windows.shortest), bands[-1]
    )
    reach = windows.first + 1.01 * DAY, windows.last + windows.longest
    for other in (b for b in bands if b is not band):
        start, end = other.reference - other.span / 2, other.reference + other.span / 2
        if end > reach[0] and start < reach[1]:
            log.warning(
                f"{band.pulsar.name}: offsets hold in one segment, so the search from GPS "
                f"{windows.first:.0f} leaves out the data from {start:.0f} to {end:.0f}."
            )
    grid = grid_of(band, offsets)
    if not (searched := search_offsets(band, grid, windows, rng)):
        return None
    (peak, noise), first = searched, band.spectra[0]
    edges = windows.edges + np.interp(windows.edges, first.times, first.u - first.times)
    vectors = [spectrum.vector for spectrum in band.spectra]
    columns = {
        "frequency_offset": float(peak.offsets[0]),
        "spin_down_offset": float(peak.offsets[1]),
        "reference_gps": int(band.reference),
        "templates": peak.templates,
    }
    blocks = zip(
        (v.detector for v in vectors), Blocks.of_band(band, peak.offsets, edges), strict=True
    )
    return Found(list(blocks), vectors, (peak.two_f, noise, columns, grid.widths))
