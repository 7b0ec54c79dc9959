"""The jobs that make one observing run's series, or the stored series that stand in for them."""

import contextlib
from collections.abc import Callable
from dataclasses import astuple, dataclass, field
from pathlib import Path

import numpy as np

from py5vec.campaign.jobs import versions
from py5vec.campaign.jobs.disk_use import BYTES_A_SAMPLE
from py5vec.campaign.jobs.step import Step
from py5vec.campaign.planning import recall
from py5vec.campaign.planning.extent import extent, likely_times
from py5vec.campaign.planning.graph import Graph, paths_of, pulsars_place
from py5vec.campaign.planning.inputs import DetectorInput, Inputs, Missing
from py5vec.campaign.planning.runs import ObservingRun
from py5vec.campaign.planning.stored_bands import not_gated
from py5vec.campaign.planning.strain_batches import StrainBatches
from py5vec.campaign.steps import data as data_steps
from py5vec.demodulators.heterodyne import sample_time_for
from py5vec.errors import InputError
from py5vec.model import intervals
from py5vec.storage import Record

_MB_A_HERTZ_SECOND = 1e-4  # of a wide series: its samples, times and gaps, with the filter's room
_LEAST_SPAN = 3e6  # seconds, and a fifth more, since the files' names may understate the span
_SHARE_OF_HETERODYNED_FILES = 0.6  # that their series takes. A sample has 30 to 75 bytes in them


@dataclass
class Series:
    """By segment: the key of the job that makes it, and the bytes that it may take in memory.
    `note` says that it is a stored one, and `is_retyped` that its par file's text has changed.
    `doubt` says why a stored one may be worse than a new one would be."""

    keys: dict[int, str] = field(default_factory=dict)
    sizes: dict[int, int] = field(default_factory=dict)
    note: str | None = None
    doubt: str | None = None
    is_retyped: bool = False
    is_wide: bool = False


@dataclass(frozen=True)
class SeriesPlanner:
    """For one pulsar, or one band of a source, whose `wildcards` these are. `add` adds its jobs."""

    add: Callable[..., str]
    wildcards: Record
    inputs: Inputs
    graph: Graph
    strain: StrainBatches

    def plan(self, run: ObservingRun, par: str) -> Series:
        """`par` is the digest of the run's par file. There are no keys if there are no data."""
        if isinstance(run.source, Missing):
            return self._recalled(run, run.source)
        return self._made(run, run.source, par)

    def _made(self, run: ObservingRun, source: DetectorInput, par: str) -> Series:
        step = data_steps.heterodyne if source.collection.format.band else data_steps.load
        settings = {"par": par} | _series_settings(step, run)
        needs, sizes = [], []
        if source in self.strain.bands:
            settings["band"] = astuple(self.strain.bands[source])
            needs = self.strain.keys_for(source)
        else:
            settings["files"] = self.inputs.file_list(source.paths)
            sizes = self.inputs.sizes(settings["files"])
        if step is data_steps.load and not source.request.names_harmonic:
            settings["names_harmonic"] = False
        wide_mb = _wide_mb(run, source) if step is data_steps.heterodyne else 0.0
        # Heterodyned input is as large in memory as on disk; the heterodyne's output is small.
        size = sum(sizes) if step is data_steps.load else int(wide_mb * 2**20)

        series = Series(is_wide="half_width" in settings)
        skipped = 0.0  # the end of the last segment that is over before the data begin
        for index, span in enumerate(run.segments):
            if span[1] <= source.earliest:
                skipped = span[1]
                continue
            place = run.place(index, wide=series.is_wide)
            earlier = self.graph.files.get(step.key(self.wildcards | place))
            others_can_spare_it = not earlier or earlier["origin"]["optional"]
            origin = source.origin | {"optional": run.optional and others_can_spare_it}
            own = settings | {"span": span, "not_before": skipped}
            options = {"sizes": sizes, "origin": origin, "written_mb": wide_mb}
            options["series_bytes"] = _series_bytes(run, source, span, sizes)
            series.keys[index] = self.add(step, needs, own, **options, **place)
            series.sizes[index] = size
        return series

    def _recalled(self, run: ObservingRun, source: Missing) -> Series:
        """The stored series of data that are out of reach, unless any of them is stale."""
        found: dict[int, _Stored] = {}
        skipped = 0.0  # until when the stored series say that there were no data
        lacking = 0.0  # the end of the last segment that has no stored series
        for index, span in enumerate(run.segments):
            if stored := self._stored(run, source, index):
                found[index] = stored
                skipped = stored.provenance["settings"]["not_before"]
            else:
                lacking = span[1]
        if not found or lacking > skipped:
            return Series()
        cause = source.reason.partition(". ")[0]
        series = Series(
            note=f"The {run.detector} data are out of reach and were not checked ({cause}): "
            "the stored series are used."
        )
        for index, stored in found.items():
            made = stored.provenance
            series.keys[index] = self.graph.keep(stored.step, stored.wildcards, made["fingerprint"])
            series.sizes[index] = stored.path.stat().st_size
            self.graph.series_bytes[series.keys[index]] = series.sizes[index]
            series.is_wide = "half_width" in made["settings"]
            series.is_retyped |= made["settings"]["par"]["text"] != run.pulsar.text
        if any(one.provenance.get("revision", 1) != one.step.revision for one in found.values()):
            series.note = (
                f"{series.note} An earlier release made them, and this one would make them anew."
            )
        settings = [one.provenance["settings"] for one in found.values()]
        was_not_gated = any("band" in own and "gates" not in own for own in settings)
        if was_not_gated and "gates" not in (source.origin or {}):
            series.doubt = not_gated(run.detector)
        return series

    def _stored(self, run: ObservingRun, source: Missing, index: int) -> "_Stored | None":
        """In its own place or, for a variant, in that of an analysis that it shared them with."""
        places = []
        for step in (data_steps.heterodyne, data_steps.load):
            is_wide = "half_width" in _series_settings(step, run)
            places.append((step, self.wildcards | run.place(index, wide=is_wide)))
        others = self.graph.kept.get(pulsars_place(self.wildcards["target"]), [])
        shared = [(s, w) for s, w in others if w["target"] != self.wildcards["target"]]
        for step, wildcards in (*shared, *places):
            wanted = _series_settings(step, run) | {"span": run.segments[index]}
            product = Path(*paths_of(step.outputs["series"], wildcards))
            for path in (place(product) for place in versions.PLACES):
                made = recall.series(path, step.key(wildcards), source, run.pulsar, wanted)
                if made and made["settings"].get("half_width") == wanted.get("half_width"):
                    return _Stored(step, wildcards, path, made)
        return None


@dataclass(frozen=True)
class _Stored:
    step: Step
    wildcards: Record
    path: Path
    provenance: Record


def _wide_mb(run: ObservingRun, source: DetectorInput) -> float:
    """The size of a wide series. It is not worth a failure here to know it."""
    if run.want.half_width:
        with contextlib.suppress(InputError):
            span = max(_LEAST_SPAN, 1.2 * np.ptp(extent(source)))
            return float(_MB_A_HERTZ_SECOND * run.want.half_width * span)
    return 0.0


def _series_bytes(
    run: ObservingRun, source: DetectorInput, span: list[float], sizes: list[int]
) -> float:
    """Of one segment's series, on the disk. `sizes` are those of the files that it is made from."""
    if not source.collection.format.band:
        return _SHARE_OF_HETERODYNED_FILES * sum(sizes) / len(run.segments)
    half_width = run.want.half_width
    sample_time = sample_time_for(half_width) if half_width else run.settings["sample_time"]
    seconds = intervals.duration(intervals.intersect(likely_times(source), np.array([span])))
    return float(BYTES_A_SAMPLE * seconds / sample_time)


def _series_settings(step: Step, run: ObservingRun) -> Record:
    settings = step.pick(run.settings) | {"detector": run.detector} | run.source.options
    if "switched_on" in run.settings:
        settings["while_injecting"] = True
    if _was_misread(run):
        settings["timing"] = run.pulsar.timing_key
    if run.want.half_width and step is data_steps.heterodyne:
        settings["half_width"] = run.want.half_width
    return settings


def _was_misread(run: ObservingRun) -> bool:
    """By an earlier release, whose series of this par file must therefore be made again."""
    par = run.pulsar.par
    has_other_units = par.units_from in ("TEMPO's exponents", "PINT's header")
    is_rescaled = any(map(par.note, ("DR", "DTH", "A0", "B0")))
    return has_other_units or is_rescaled or "EPH_FILE" in run.pulsar.text.upper()
