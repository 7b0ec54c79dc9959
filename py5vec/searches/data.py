"""What a notebook passes to a search, made ready as the workflow's steps would make it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from py5vec.errors import InputError, require_kind
from py5vec.fivevectors.vectors import FiveVector, has_enough_data, project, weigh_for
from py5vec.fivevectors.weights import Weighted, weigh
from py5vec.loaders.given import GivenData, sorted_out
from py5vec.loading import load_all
from py5vec.model.pulsar import GivenPulsar, Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.spectra.band import Band

ON_MODEL = (FiveVector, Weighted)


def as_given(
    pulsar: GivenPulsar,
    data: GivenData,
    ready: tuple[type, ...],
    *,
    harmonics: Sequence[float] = (2.0,),
    half_width: Callable[[Pulsar], float] = lambda _: 0.0,
) -> tuple[Pulsar, list[Any]]:
    """A search's first two arguments, with all its data as corrected series, or as the other kinds
    that are `ready` for it. `half_width` gives the Hz that it needs on each side of the signal."""
    pulsar = Pulsar.of(pulsar)
    given = sorted_out(data, (CorrectedSeries, *ready))
    if not (given.files or given.band_series):
        return pulsar, given.ready
    return pulsar, [*given.ready, *load_all(given, pulsar, harmonics, half_width(pulsar))]


def _require_own(pulsar: Pulsar, par: str) -> None:
    if par and not pulsar.is_same_star(other := Pulsar.remembered(par)):
        raise InputError(f"Data of {other.name} cannot be searched for {pulsar.name}.")


def _split(
    pulsar: Pulsar, series: CorrectedSeries, glitches: Sequence[float] | None
) -> tuple[Pulsar, np.ndarray]:
    """The timing model that a series was loaded with, and its inter-glitch segments."""
    _require_own(pulsar, series.par)
    if glitches is not None:
        require_kind("glitches", glitches, Iterable, "a list of GPS times")
    if glitches is not None and any(epoch < 1e6 for epoch in glitches):
        raise InputError(f"glitches is {list(glitches)}. Give GPS times, and not MJDs.")
    model = Pulsar.remembered(series.par) if series.par else pulsar
    return model, model.segments(glitches=glitches)


def _listed(pulsar: Pulsar, data: Iterable[Any]) -> list[Any]:
    """A series keeps the timing model that it was loaded with, whichever is passed beside it. If
    the two have the same phase, the uncertainties are those of the one that is passed."""
    items = list(data)
    pars = {one.par for one in items if isinstance(one, CorrectedSeries) and one.par}
    if not pars or pulsar.text in pars:
        return items
    same_phase = {par for par in pars if Pulsar.remembered(par).timing_key == pulsar.timing_key}
    if not same_phase:
        raise InputError(
            f"The series were loaded with another timing model than this one of {pulsar.name}. "
            "Load them again with it."
        )
    for number, one in enumerate(items):
        if isinstance(one, CorrectedSeries) and one.par in same_phase:
            _require_own(pulsar, one.par)
            items[number] = replace(one, par=pulsar.text)
    return items


def as_bands(pulsar: Pulsar, data: Iterable[Any], glitches: Sequence[float] | None) -> list[Band]:
    """Bands as they are, or those of the series' inter-glitch segments."""
    from py5vec.spectra.prepare import make_bands

    items = _listed(pulsar, data)
    if bands := [item for item in items if isinstance(item, Band)]:
        return bands
    series = [item for item in items if isinstance(item, CorrectedSeries)]
    _require_one_harmonic(pulsar, series)
    spans = ((one, *pair) for one in series for pair in enumerate(_split(pulsar, one, glitches)[1]))
    return make_bands(pulsar, ((index, partial(one.within, span)) for one, index, span in spans))


def as_weighted(
    pulsar: Pulsar, data: Iterable[Any], glitches: Sequence[float] | None
) -> list[Weighted]:
    """Weighted series as they are, and those of each series' inter-glitch segments."""
    found = series_among(pulsar, _listed(pulsar, data), glitches)
    _require_one_harmonic(pulsar, [one.series for one in found])
    return found


def series_among(
    pulsar: Pulsar, data: Iterable[Any], glitches: Sequence[float] | None
) -> list[Weighted]:
    """`as_weighted`, for data of any harmonics, among which there may be 5-vectors."""
    found = []
    for item in data:
        if isinstance(item, Weighted):
            found.append(item)
        elif isinstance(item, CorrectedSeries):
            parts = map(item.within, _split(pulsar, item, glitches)[1])
            found += [weigh(part) for part in parts if has_enough_data(part)]
    return found


def _require_one_harmonic(pulsar: Pulsar, data: Iterable[CorrectedSeries | FiveVector]) -> None:
    if len({item.harmonic for item in data}) != 1:
        raise InputError(f"{pulsar.name}: a search needs data, all of one harmonic. Pass them so.")


def require_exact(methods: Iterable[str], search: str) -> None:
    if set(methods) - {"exact"}:
        raise InputError(f"{search} needs weights that follow the noise. Use method: exact.")


def vectors_and_weights(
    pulsar: Pulsar,
    data: Iterable[CorrectedSeries | FiveVector | Weighted],
    *,
    method: str,
    trials: int,
    glitches: Sequence[float] | None,
) -> tuple[list[FiveVector], list[Weighted]]:
    """5-vectors as they are, and those of each series' inter-glitch segments; and the series behind
    them, with weights that follow the noise. A given 5-vector has those only if they are given."""
    vectors, weighted = [], []
    for item in _listed(pulsar, data):
        if isinstance(item, Weighted):
            weighted.append(item)
        elif isinstance(item, FiveVector):
            _require_own(pulsar, item.par)
            vectors.append(item)
        else:
            model, spans = _split(pulsar, item, glitches)
            parts = [item.within(span) for span in spans]
            usable = [segment for segment, part in enumerate(parts) if has_enough_data(part)]
            for segment in usable or [0]:  # if none has enough data, the first is left to say so
                own = weigh_for(method, parts[segment], model)
                vectors.append(project(own, model, method, trials, segment))
                weighted.append(own if method == "exact" else weigh(parts[segment]))
    _require_one_harmonic(pulsar, vectors)
    return vectors, weighted
