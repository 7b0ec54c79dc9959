"""The bands that earlier runs extracted, which stand in for strain that is out of reach."""

from dataclasses import replace

from py5vec.campaign.planning.inputs import DetectorInput, Inputs, Missing
from py5vec.campaign.planning.recall import Memory
from py5vec.campaign.planning.recalled_strain import ungated, ways_of_cutting
from py5vec.campaign.planning.strain_batches import SharedStrain, band_of, name_of


class StoredBands:
    def __init__(self, inputs: Inputs, memory: Memory) -> None:
        self._inputs, self._memory = inputs, memory
        self._groups: dict[str, SharedStrain] = {}

    def standing_in(self, source: DetectorInput) -> tuple[DetectorInput | Missing, list[str]]:
        """A source whose strain is out of reach, as its band was cut, with the notes for its rows.
        It is `Missing` unless its band is stored for all of its times."""
        detector, band = source.request.detector, band_of(source)
        cause = source.collection.absence.partition(". ")[0]
        for options in ways_of_cutting(source.options, source.origin):
            as_cut = replace(source, options=options)
            group = self._group(as_cut)
            if not (place := group.stored_place(band)):
                continue
            notes = [
                f"The {detector} data are out of reach and were not checked ({cause}): "
                "the stored bands are used."
            ]
            if "gates" in options or "gates" in source.origin:
                return as_cut, notes
            if group.is_of_an_earlier_release(place.batch):
                return as_cut, [*notes, not_gated(detector)]
        reason = (
            f"{cause}, and results/strain/ lacks {band.low:g} to {band.high:g} Hz of all that "
            "strain, with the present `segments`, `channel` and `gates`. Supply the strain again, "
            "or search only what was extracted."
        )
        options = source.options if "gates" in source.origin else ungated(source.options)
        return Missing(reason, options, source.origin), []

    def _group(self, source: DetectorInput) -> SharedStrain:
        name = name_of(source.request.detector, source.options, source.collection.patterns)
        if name not in self._groups:
            earlier = self._memory.earlier.batches.get(name, {})
            self._groups[name] = SharedStrain(source, earlier, self._inputs)
        return self._groups[name]


def not_gated(detector: str) -> str:
    return (
        f"An earlier release cut the {detector} strain without gating it, so its glitches may have "
        "raised the limits. Supply the strain again, and it will be gated."
    )
