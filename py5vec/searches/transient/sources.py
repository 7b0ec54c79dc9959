"""The blocks of one range of start times: on the timing model, or at the best offsets from it."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from py5vec.fivevectors.templates import analytic_templates
from py5vec.fivevectors.vectors import FiveVector, has_enough_data, project
from py5vec.fivevectors.weights import Weighted
from py5vec.inference.network import Network, pseudo_inverse
from py5vec.model.pulsar import Pulsar
from py5vec.searches.transient.analysis import Found
from py5vec.searches.transient.windows import Windows
from py5vec.spectra.band import Band, as_matrices
from py5vec.spectra.blocks import Blocks
from py5vec.spectra.offsets import Offsets

log = logging.getLogger(__name__)

_LOUD = 100.0  # 2F


def on_model(
    pulsar: Pulsar, data: Sequence[Weighted], windows: Windows
) -> Iterator[tuple[Windows, Found]]:
    if found := _reweighed(pulsar, data, windows):
        yield windows, found


def off_model(
    bands: Sequence[Band], offsets: Offsets, windows: Windows, rng: np.random.Generator
) -> Iterator[tuple[Windows, Found]]:
    """Offsets hold only between glitches, so each segment has its own part of the range."""
    earlier = -np.inf
    for band in bands:
        start, end = (band.reference + side * band.span / 2 for side in (-1, 1))
        first = max(windows.first, min(earlier, start))
        last = windows.last if band is bands[-1] else min(windows.last, end - windows.block)
        earlier = end
        if first <= last and start < last + windows.longest:
            own = replace(windows, first=first, last=last, end=min(windows.end, end + 1200))
            if found := _at_best_offsets(band, replace(offsets, second_spin_down=0), own, rng):
                yield own, found


def _reweighed(pulsar: Pulsar, data: Sequence[Weighted], windows: Windows) -> Found | None:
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
    return Found(blocks, Network(vector for _, vector in own).vectors)


def _at_best_offsets(
    band: Band, offsets: Offsets, windows: Windows, rng: np.random.Generator
) -> Found | None:
    from py5vec.searches.transient.offsets import search_offsets
    from py5vec.spectra.prepare import grid_of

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
