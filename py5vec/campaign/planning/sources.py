"""The targets that have no par file. Each search that has such sources reads its own."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from py5vec.campaign import layout
from py5vec.campaign.configuration.config import Config
from py5vec.campaign.jobs.search import SeriesNeeded, Sources
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.extent import stretches, whole_extent
from py5vec.campaign.planning.inputs import DetectorInput, Inputs, Missing, digest
from py5vec.campaign.planning.recall import Memory
from py5vec.campaign.planning.runs import detector_runs
from py5vec.campaign.steps import registry
from py5vec.campaign.steps.data import OPTIONAL_HINT
from py5vec.errors import InputError, NoData, OutOfReach
from py5vec.model import intervals
from py5vec.model.target import FrequencyBand
from py5vec.storage import Record

_Times = Callable[[DetectorInput], ArrayLike]  # gives the GPS intervals of one run's files

_PROBES = 5  # bands at which the data are looked for, spread over a source's range
# Such a search is of the wave's own frequency, and knows of no glitch.
OF_RAW_DATA = {
    "harmonic": 2,
    "glitches": {"epochs": None, "exclude_before": 0, "exclude_after": 0},
}


def read_sources(config: Config, inputs: Inputs, memory: Memory) -> list[Entry]:
    entries: dict[str, Entry] = {}
    for name, search in registry.searches().items():
        sources = search.sources
        if not (sources and config.values.get(sources.key)):
            continue
        for target, bands in sources.read(config.values[sources.key]).items():
            if target.name.casefold() in entries:
                raise InputError(
                    f"{config.path}: two sources are called {target.name}. Rename one."
                )
            entry = Entry(config.path, target.name, source=target, searches=[name])
            entry.settings = config.settings(None)
            entry.require_safe_name()
            with entry.blamed():
                if sources.frequencies_met:
                    _add_raw_bands(entry, sources, bands, inputs, memory)
                else:
                    entry.bands = [band_entry(entry, band) for band in bands]
            entries[target.name.casefold()] = entry
    ordered = sorted(entries.values(), key=lambda entry: entry.name)
    return [one for entry in ordered for one in _with_its_variants(entry, memory)]


def _with_its_variants(source: Entry, memory: Memory) -> list[Entry]:
    (search,) = source.searches
    sources, entries = registry.searches()[search].sources, [source]
    assert sources
    for name in _oldest_first(sources.variants(source.settings, source.name), source, memory):
        settings = source.settings | {"variant": name, "inject": None, "injections": None}
        entry = replace(source, variant=name, settings=settings, before=list(entries))
        entry.problem, entry.bands, entry.planned = None, [], {}
        with entry.blamed():
            if not source.problem:
                entry.bands = _bands_of_variant(entry, sources)
        entries.append(entry)
    return entries


def _oldest_first(variants: Sequence[str], source: Entry, memory: Memory) -> list[str]:
    """Each builds on those before it. So a new one comes last, wherever it is written."""
    name = f"variants of {source.name}"
    before = memory.recall(name) or {"variants": []}
    earlier = [one for one in before["variants"] if one in variants]
    ordered = list(dict.fromkeys([*earlier, *variants]))
    if ordered:
        memory.keep(name, {"variants": ordered})
    return ordered


def _bands_of_variant(variant: Entry, sources: Sources) -> list[Entry]:
    """Its jobs also read whatever those of the entries before it do."""
    assert sources.frequencies_met and variant.span and variant.stretches
    last = [one for one in variant.before if one.bands][-1]
    bands = [one.band for one in last.bands if one.band]
    given = variant.settings, variant.name, bands, variant.span, variant.stretches
    entries = []
    for band, own, other in zip(bands, sources.frequencies_met(*given), last.bands, strict=True):
        assert other.met
        met = FrequencyBand(min(own.low, other.met.low), max(own.high, other.met.high))
        entries.append(replace(band_entry(variant, band, met), variant=variant.variant))
    return entries


def band_entry(source: Entry, band: FrequencyBand, met: FrequencyBand | None = None) -> Entry:
    assert source.source
    model = source.source.model_at((met or band).middle / source.settings["harmonic"])
    entry = Entry(source.path, source.name, model.text, model, band=band, settings=source.settings)
    # Jobs that heterodyne their own data choose their own models, so they are sent the source.
    return replace(entry, met=met, source=source.source) if met else entry


def _add_raw_bands(
    source: Entry, sources: Sources, bands: Sequence[FrequencyBand], inputs: Inputs, memory: Memory
) -> None:
    assert sources.frequencies_met
    if source.problem:
        return
    source.settings = source.settings | OF_RAW_DATA
    probes = [*bands[:: max(1, len(bands) // _PROBES)], bands[-1]]
    source.span, source.notes = span_of(source, probes, inputs, memory)
    source.stretches = cache(lambda: _stretches_of(source, probes, inputs, memory))
    bands = _cut_as_before(bands, source, memory)
    met = sources.frequencies_met(
        source.settings, source.name, bands, source.span, source.stretches
    )
    source.bands = [band_entry(source, *pair) for pair in zip(bands, met, strict=True)]


def span_of(
    source: Entry, probes: Sequence[FrequencyBand], inputs: Inputs, memory: Memory
) -> tuple[tuple[float, float], list[str]]:
    """The GPS start and end of the data, and any note that they are out of reach."""
    name = f"span of {source.name} in {digest(source.settings['data'])}"

    def read() -> Record:
        times = _times(source, probes, inputs, memory, lambda files: [whole_extent(files)])
        return {"start": float(times[0, 0]), "end": float(times[-1, 1])}

    stored, notes = memory.fetch(name, read)
    return (stored["start"], stored["end"]), notes


def _stretches_of(
    source: Entry, probes: Sequence[FrequencyBand], inputs: Inputs, memory: Memory
) -> np.ndarray:
    def read() -> Record:
        return {"stretches": _times(source, probes, inputs, memory, stretches).tolist()}

    stored, _ = memory.fetch(
        f"stretches of {source.name} in {digest(source.settings['data'])}", read
    )
    return np.array(stored["stretches"])


def _times(
    source: Entry, probes: Sequence[FrequencyBand], inputs: Inputs, memory: Memory, times_in: _Times
) -> np.ndarray:
    """The GPS intervals of the first band that has data."""
    faults = []
    for band in dict.fromkeys(probes):
        try:
            return _times_of_band(band_entry(source, band), inputs, memory, times_in)
        except NoData as fault:
            faults.append(fault)
    raise faults[0]


def _times_of_band(entry: Entry, inputs: Inputs, memory: Memory, times_in: _Times) -> np.ndarray:
    assert entry.pulsar
    place, times, absences = entry.wildcards["target"], intervals.NOTHING, []
    for name in entry.settings["data"]:
        for run in detector_runs(
            entry.pulsar, place, name, entry.settings, inputs, memory, SeriesNeeded()
        ):
            if not isinstance(run.source, Missing):
                times = intervals.union(times, intervals.merge(times_in(run.source)))
            elif run.source.origin and not run.optional:
                raise OutOfReach(f"{run.source.reason} {OPTIONAL_HINT}")
            else:
                absences.append(run.source.reason)
    if not len(times):
        none = f"{entry.path}: no data lie within the segments. Check them."
        raise NoData(absences[0] if absences else none)
    return times


def _cut_as_before(
    bands: Sequence[FrequencyBand], source: Entry, memory: Memory
) -> list[FrequencyBand]:
    """A range that has been searched keeps the bands that it had, whatever was planned since."""
    name = f"bands of {source.name} in {digest([[band.low, band.high] for band in bands])}"
    before = memory.recall(name) or {"bands": []}
    cut = [FrequencyBand(*ends) for ends in before["bands"]]
    folder = layout.RESULTS / source.wildcards["target"]
    if not cut or not all((folder / band.name).exists() for band in cut):
        cut = _cut_where_finished(bands, source, memory)
    memory.keep(name, {"bands": [[band.low, band.high] for band in cut]})
    return cut


def _cut_where_finished(
    bands: Sequence[FrequencyBand], source: Entry, memory: Memory
) -> list[FrequencyBand]:
    """A band that a narrower range cut short stays as it was, so that its jobs are not redone."""
    of_a_band = re.compile(re.escape(source.wildcards["target"]) + r"/([\d.]+)-([\d.]+)/")
    edges = {edge for band in bands for edge in (band.low, band.high)}
    earlier = set()
    for key, job in memory.earlier.jobs.items():
        if found := of_a_band.match(key):
            others = set(map(float, found.groups())) - edges
            product, *_ = next(iter(job["outputs"].values()))
            if others and Path(product).exists():
                earlier |= others
    cut = []
    for band in bands:
        inner = sorted(edge for edge in earlier if band.low < edge < band.high)
        cut += [FrequencyBand(*ends) for ends in pairwise([band.low, *inner, band.high])]
    return cut
