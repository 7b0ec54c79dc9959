"""The list of candidates, as batches that each read one band of the data.

A batch is planned as a source is. Rows that cannot be followed up make one more, which fails.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict

from py5vec.campaign.configuration.config import Config, runs_of
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.inputs import Inputs, digest
from py5vec.campaign.planning.recall import Memory
from py5vec.campaign.planning.sources import OF_RAW_DATA, band_entry, span_of
from py5vec.errors import InputError
from py5vec.loaders.lists.candidate_list import CandidateList, read_candidates
from py5vec.model.candidate import Candidate
from py5vec.model.target import FrequencyBand, Target
from py5vec.searches.follow_up.widths import half_width_for, not_within_louder_boxes
from py5vec.storage import Record

_SEARCH = "follow_up"
_BAND = 0.25  # Hz of a batch. A wider one reads the files less often, but slows each heterodyne
_MOST_IN_BATCH = 2000  # which share their spectra, and take a minute or two if they are noise
_ROUNDING = 0.01  # Hz, of the edges of the band that a batch reads
_WIDEST_TRACK = 4.0  # Hz, several times the sweep of the youngest star or the tightest binary
_MOST_PROBES = 1000
_FAULTY = "faulty-candidates"
_MOST_SHOWN = 5  # of their faults, in the terminal


def read_batches(config: Config, inputs: Inputs, memory: Memory) -> list[Entry]:
    """A list that cannot be read at all costs only the follow-up."""
    if not config.values.get("candidates"):
        return []
    whole = _entry(config, "candidates")
    with whole.blamed():
        return _batches(config, inputs, memory)
    return [whole]


def _entry(config: Config, name: str) -> Entry:
    """Each candidate has its own place in the sky, so the batch's is a mere stand-in."""
    target, settings = Target(name, "00:00:00", "00:00:00"), config.settings(None) | OF_RAW_DATA
    return Entry(config.path, name, source=target, searches=[_SEARCH], settings=settings)


def _listed(block: Record | str, memory: Memory) -> CandidateList:
    options = dict(block) if isinstance(block, dict) else {"file": block}
    path = options.pop("file")
    name = f"candidates {path} {digest(options)}"
    stored, notes = memory.fetch(name, lambda: asdict(read_candidates(path, **options)))
    candidates = [Candidate.from_record(one) for one in stored["candidates"]]
    return CandidateList(candidates, dict(stored["faults"]), [*stored["notes"], *notes])


def _batches(config: Config, inputs: Inputs, memory: Memory) -> list[Entry]:
    listed = _listed(config.values["candidates"], memory)
    entries = []
    if _each_has_its_own_files(config):
        for candidate in listed.candidates:
            own = _entry(config, candidate.name)
            own.require_safe_name()
            own.members = {candidate.name: ""}
            with own.blamed():
                span = _span(own, [candidate], inputs, memory)
                entries.append(_filled(own, {candidate.name: _met(candidate, span)}, [candidate]))
            if own.problem:
                entries.append(own)
    elif listed.candidates:
        entries = _by_band(config, listed, inputs, memory)
    for entry in entries:
        entry.notes += listed.notes
        for band in entry.bands[:1]:
            band.notes += listed.notes  # for `check`
    if listed.faults:
        entries.append(faulty := _entry(config, _FAULTY))
        faulty.members = listed.faults
        faulty.problem = _summary(listed.faults)
    return entries


def _each_has_its_own_files(config: Config) -> bool:
    runs = [run for own in config.settings(None)["data"].values() for run in runs_of(own)]
    patterns = [text for run in runs for text in (*run.get("files", ()), run.get("par") or "")]
    return any("{pulsar}" in pattern for pattern in patterns)


def _by_band(config: Config, listed: CandidateList, inputs: Inputs, memory: Memory) -> list[Entry]:
    whole = _entry(config, "candidates")
    with whole.blamed():
        span = _span(whole, listed.candidates, inputs, memory)
    if whole.problem:
        whole.members = {candidate.name: "" for candidate in listed.candidates}
        return [whole]
    distinct = not_within_louder_boxes(listed.candidates, *span)
    if left_out := len(listed.candidates) - len(distinct):
        listed.notes.append(f"{left_out:,} of them are in a louder one's box, and are left out.")
    met, by_band = {}, defaultdict(list)
    for candidate in distinct:
        try:
            met[candidate.name] = band = _met(candidate, span)
        except InputError as fault:
            listed.faults[candidate.name] = f"{candidate.name}: {fault}"
        else:
            by_band[math.floor(band.middle / _BAND)].append(candidate)
    entries = []
    for index, own in sorted(by_band.items()):
        for number, first in enumerate(range(0, len(own), _MOST_IN_BATCH), 1):
            entry = _entry(config, f"candidates-{index * _BAND:.2f}Hz-{number}")
            entry.span, entry.notes = span, list(whole.notes)
            entries.append(_filled(entry, met, own[first : first + _MOST_IN_BATCH]))
    return entries


def _span(
    entry: Entry, candidates: Sequence[Candidate], inputs: Inputs, memory: Memory
) -> tuple[float, float]:
    """Of the data, which are looked for at the candidates' frequencies until some are found."""
    frequencies = [round(candidate.value("frequency"), 2) for candidate in candidates]
    probes = [FrequencyBand(one, one + _ROUNDING) for one in frequencies[:_MOST_PROBES]]
    entry.span, entry.notes = span_of(entry, probes, inputs, memory)
    return entry.span


def _met(candidate: Candidate, span: tuple[float, float]) -> FrequencyBand:
    """The frequencies at any detector that its follow-up reads."""
    half_width = half_width_for(candidate, *span)
    low, high = candidate.pulsar.band(*span)
    if not 0 < low - half_width < high + half_width < low + _WIDEST_TRACK:
        raise InputError(
            f"over these data its frequency would run from {low:.6g} to {high:.6g} Hz. Check its "
            "half-widths, its spin-downs, its orbit and its reference_gps."
        )
    return FrequencyBand(low - half_width, high + half_width)


def _filled(entry: Entry, met: dict[str, FrequencyBand], candidates: Sequence[Candidate]) -> Entry:
    low = min(met[one.name].low for one in candidates)
    high = max(met[one.name].high for one in candidates)
    band = FrequencyBand(
        _ROUNDING * math.floor(low / _ROUNDING), _ROUNDING * math.ceil(high / _ROUNDING)
    )
    entry.bands = [band_entry(entry, band, band)]
    entry.members = {candidate.name: "" for candidate in candidates}
    entry.candidates = list(candidates)
    return entry


def _summary(faults: dict[str, str]) -> str:
    shown = list(faults.values())[:_MOST_SHOWN]
    more = len(faults) - len(shown)
    return " ".join([*shown, f"The table has {more} more."] if more else shown)
