"""A pulsar's observing runs in each detector, each with its timing model and its segments."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from py5vec.campaign.configuration.config import runs_of
from py5vec.campaign.jobs.search import SeriesNeeded
from py5vec.campaign.planning import recall
from py5vec.campaign.planning.inputs import DetectorInput, Inputs, Missing
from py5vec.campaign.planning.open_data import open_source
from py5vec.campaign.planning.recalled_strain import recalled_strain
from py5vec.demodulators import lowpass
from py5vec.errors import InputError, OutOfReach
from py5vec.loaders.request import Request
from py5vec.model.pulsar import Pulsar
from py5vec.model.target import is_stand_in
from py5vec.model.times import DAY, seconds_from_mjd
from py5vec.storage import Record
from py5vec.textfile import read_text

MAX_SEGMENTS = 200


@dataclass(frozen=True, eq=False)
class ObservingRun:
    """`label` tells a detector's runs apart, and the kinds of file within one, as in -run2-part3.
    `settings` are the pulsar's, with any that the run has of its own. `glitches` and the
    inter-glitch `segments` are in GPS seconds."""

    detector: str
    label: str
    pulsar: Pulsar
    source: DetectorInput | Missing
    settings: Record
    optional: bool
    want: SeriesNeeded
    marker: str  # for a harmonic that is not the configured one
    notes: list[str]

    @property
    def glitches(self) -> list[float]:
        epochs = self.settings["glitches"]["epochs"]
        if epochs is None:
            return self.pulsar.glitches
        return [float(seconds_from_mjd(Fraction(mjd))) for mjd in epochs]

    @property
    def segments(self) -> list[list[float]]:
        exclude = tuple(
            self.settings["glitches"][f"exclude_{side}"] * DAY for side in ("before", "after")
        )
        spans = self.pulsar.segments(glitches=self.glitches, exclude=exclude).clip(0, 1e10)
        if switched_on := self.settings.get("switched_on"):  # of a hardware injection
            spans = spans.clip(*switched_on[self.detector])
        if len(spans) > MAX_SEGMENTS:
            raise InputError(
                f"{self.pulsar.source}: {len(spans)} inter-glitch segments, over the limit of "
                f"{MAX_SEGMENTS}. List the glitches within the data under glitches.epochs."
            )
        return list(spans.tolist())

    def place(self, segment: int, *, wide: bool = False) -> Record:
        """The wildcards of one segment's folder, such as H1/0, H1/0-run2 or H1/0-wide."""
        ending = "-wide" if wide else ""
        return {"detector": self.detector, "segment": f"{segment}{self.label}{self.marker}{ending}"}


def detector_runs(
    pulsar: Pulsar,
    place: str,
    detector: str,
    settings: Record,
    inputs: Inputs,
    memory: recall.Memory,
    want: SeriesNeeded,
) -> Iterator[ObservingRun]:
    harmonic = settings["harmonic"] if want.harmonic is None else want.harmonic
    marker = "" if harmonic == settings["harmonic"] else f"-harmonic{harmonic:g}"
    for number, block in enumerate(runs_of(settings["data"][detector]), 1):
        own = settings | {key: block[key] for key in ("sample_time",) if key in block}
        own["harmonic"] = harmonic
        if simulated := block.get("simulate"):
            recipe = inputs.simulations.recipe_file(detector, simulated, settings["seed"])
            block = block | {"files": [recipe]}
        label = "" if number == 1 else f"-run{number}"
        fits = want.half_width <= lowpass.PASSBAND / own["sample_time"]
        wanted = replace(want, half_width=0.0) if fits else want
        sources: list[DetectorInput | Missing]
        try:
            model, notes = _timing_model(pulsar, block.get("par"), memory)
        except OutOfReach as fault:
            model, notes, sources = pulsar, [], [Missing(str(fault), {}, None)]
        else:
            stored_par = ""
            if is_stand_in(pulsar) and model is not pulsar:  # it says only what the files have lost
                model, stored_par = pulsar, model.text
            asked = model, detector, block, harmonic, pulsar.name, wanted.half_width, stored_par
            if "open_data" in block:
                request = Request(model, detector, harmonic, half_width=wanted.half_width)
                sources = [open_source(request, block, pulsar.name, inputs)]
            else:
                sources = inputs.sources(*asked)
                if strain := recalled_strain(detector, sources[0], memory):
                    sources = inputs.sources(*asked, recalled=strain)
        if isinstance(sources[0], Missing) and sources[0].origin:
            sources *= recall.part_count(place, detector, label, marker)
        for part, source in enumerate(sources, 1):
            heterodyned = isinstance(source, DetectorInput) and source.collection.format.corrected
            if marker and heterodyned and not any("{harmonic}" in name for name in block["files"]):
                source = Missing(
                    f"data.{detector} is heterodyned, and has no {{harmonic}}", {}, None
                )
            optional = block.get("optional", False) or want.optional
            part_label = label if part == 1 else f"{label}-part{part}"
            yield ObservingRun(
                detector, part_label, model, source, own, optional, wanted, marker, notes
            )


def _timing_model(
    pulsar: Pulsar, pattern: str | None, memory: recall.Memory
) -> tuple[Pulsar, list[str]]:
    if not pattern:
        return pulsar, []
    path = Path(pattern.replace("{pulsar}", pulsar.name)).expanduser()
    par, notes = memory.fetch(f"run {path}", lambda: {"text": read_text(path, "par file")})
    model = Pulsar.from_text(par["text"], source=str(path))
    if not (is_stand_in(pulsar) or pulsar.is_same_star(model)):
        raise InputError(
            f"{path}: is the par file of {model.name}, not of {pulsar.name}. "
            "Use {pulsar} in `par`, or an override."
        )
    return model, notes
