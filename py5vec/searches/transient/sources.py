"""The blocks of one range of start times: on the timing model, or at the best offsets from it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from py5vec.errors import warn
from py5vec.fivevectors.vectors import FiveVector, has_enough_data, project
from py5vec.fivevectors.weights import Weighted
from py5vec.inference.network import Network, pseudo_inverse
from py5vec.model.pulsar import Pulsar
from py5vec.searches.known_lines import Lines, on_a_line
from py5vec.searches.transient.analysis import Found
from py5vec.searches.transient.windows import Windows
from py5vec.spectra.band import Band, as_matrices
from py5vec.spectra.blocks import Blocks, response_of
from py5vec.spectra.candidate import Candidate
from py5vec.spectra.offsets import Offsets

_LOUD = 100.0  # 2F
_SHARP = 7200.0  # seconds. A band blurs the edges of fewer data, which spoils their five lines


def on_model(pulsar: Pulsar, data: Sequence[Weighted], windows: Windows) -> list[Found]:
    """The weights take a loud transient for noise, so they are measured again without it."""
    if not (chosen := _of_one_model(pulsar, data, windows)):
        return []
    if (found := _found(pulsar, chosen, windows)).map[0].max() < _LOUD:
        return [found]
    (start, duration), again = found.loudest, []
    y, M = windows.terms(found.total, start, duration)
    amplitudes = pseudo_inverse(as_matrices(M)) @ y
    for one in chosen:
        envelope = windows.amplitude(one.series.times - start, duration)
        signal = envelope * (amplitudes @ response_of(one, pulsar.position))
        again.append(one.reweighed(one.series.data - signal))
    return [_found(pulsar, again, windows)]


def off_model(
    bands: Sequence[Band],
    offsets: Offsets,
    lines: Lines,
    windows: Windows,
    rng: np.random.Generator,
) -> Iterator[Found]:
    """Offsets hold only between glitches, so each segment has its own part of the range."""
    earlier, offsets = -np.inf, replace(offsets, second_spin_down=0)
    for band in bands:
        start, end = (band.reference + side * band.span / 2 for side in (-1, 1))
        first = max(windows.first, min(earlier, start))
        last = windows.last if band is bands[-1] else min(windows.last, end - windows.block)
        earlier = end
        if first <= last and start < last + windows.longest:
            own = replace(windows, first=first, last=last, end=min(windows.end, end + 1200))
            if found := _at_best_offsets(band, offsets, lines, own, rng):
                yield found


def _parts(
    pulsar: Pulsar, data: Sequence[Weighted], start: float, end: float
) -> Iterator[tuple[Weighted, Weighted, FiveVector]]:
    """Each series that has data between those times, those data, and their 5-vector."""
    for whole in data:
        if has_enough_data((part := whole.between(start, end)).series):
            yield whole, part, project(part, pulsar, "exact", 0, 0)


def _of_one_model(pulsar: Pulsar, data: Sequence[Weighted], windows: Windows) -> list[Weighted]:
    """A window needs one phase. Data that come soon after the start serve the most durations, so
    the timing model with the most of those is used."""
    models: dict[str, list[Weighted]] = {}
    scores: dict[str, float] = {}
    for whole, part, vector in _parts(pulsar, data, *windows.edges[[0, -1]]):
        models.setdefault(vector.model, []).append(whole)
        since = np.maximum((times := part.series.times) - windows.last, 0) + windows.shortest
        begun = np.clip((times - windows.first) / (windows.last - windows.first + 1), 0, 1) ** 2
        scores[vector.model] = scores.get(vector.model, 0) + part.series.dt * np.sum(begun / since)
    if len(models) > 1:
        warn(
            f"{pulsar.name}: the data from {windows} have several timing models. Only those of "
            "the model that holds soonest after the start are searched."
        )
    return models[max(scores, key=scores.__getitem__)] if models else []


def _found(pulsar: Pulsar, data: Sequence[Weighted], windows: Windows) -> Found:
    parts = list(_parts(pulsar, data, *windows.edges[[0, -1]]))
    return Found(
        windows,
        [(v.detector, Blocks.of_series(w, pulsar.position, windows.edges)) for _, w, v in parts],
        Network(vector for *_, vector in parts).vectors,
        lambda start, end: [vector for *_, vector in _parts(pulsar, data, start, end)],
    )


def _at_best_offsets(
    band: Band, offsets: Offsets, lines: Lines, windows: Windows, rng: np.random.Generator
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

    best = Candidate(band, peak.offsets)

    def within(*times: float) -> list[FiveVector]:
        ends = times + np.interp(times, first.times, first.u - first.times)
        own = best.vectors(np.array([-np.inf, *ends, np.inf]))[1]
        return [vector for vector in own if vector.t_eff >= _SHARP]

    def listed(start: float, end: float) -> bool | None:
        return on_a_line(band, lines, best.frequency, (start, end), 1 / (end - start))

    over_offsets = peak.two_f, noise, columns, grid.widths
    return Found(windows, list(blocks), vectors, within, over_offsets, listed)
