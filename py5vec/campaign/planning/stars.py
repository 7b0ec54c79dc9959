"""What the configuration, a table of distances and the ATNF catalogue say of each star."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from py5vec.campaign.configuration.config import Config, star_of
from py5vec.campaign.planning.recall import Memory
from py5vec.loaders.lists.atnf import Catalogue
from py5vec.loaders.lists.distance_table import read_distances
from py5vec.model.distances import Distance
from py5vec.model.names import bare_name
from py5vec.model.pulsar import Pulsar
from py5vec.model.star import Star, star_from, star_record
from py5vec.storage import Record


class Stars:
    """`notes` say which of those files are out of reach."""

    def __init__(self, config: Config, pulsars: Sequence[Pulsar], memory: Memory) -> None:
        self._config = config
        self.notes: list[str] = []
        self._listed: Mapping[str, Record] = {}
        self._tabled: Mapping[str, Record] = {}
        if catalogue := config.values["catalogue"]:
            self._listed, notes = memory.fetch(
                f"catalogue {catalogue}", lambda: _listed(catalogue, pulsars)
            )
            self.notes += notes
        if table := config.values["distances"]:
            self._tabled, notes = memory.fetch(f"distances {table}", lambda: _tabled(table))
            self.notes += notes

    def names(self, pulsar: Pulsar) -> list[str]:
        """Those in its par file, and the catalogue's."""
        return [*pulsar.names, *self._listed.get(pulsar.name, {}).get("names", ())]

    def star(self, pulsar: Pulsar, variant: str = "") -> Star:
        star = self._configured(pulsar, variant)
        listed = self._listed.get(pulsar.name)
        return star.completed(pulsar, star_from(listed) if listed else None)

    def _configured(self, pulsar: Pulsar, variant: str) -> Star:
        """A pulsar's own `distance` comes before the table's, and that before a common one."""
        settings = self._config.settings(pulsar.name)
        own = self._config.overrides.get(pulsar.name, {})
        if variant:
            own = own | settings["variants"][variant]
            settings = self._config.variants(pulsar.name)[variant]
        rows = map(self._tabled.get, dict.fromkeys(map(bare_name, self.names(pulsar))))
        tabled = tuple(Distance(**row) for row in rows if row)
        star = replace(star_of(settings), estimates=tabled)
        if not tabled or own.get("distance"):
            return star
        error = own.get("distance_error")
        return replace(
            star,
            distance=tabled[0].kpc,
            distance_error=tabled[0].error if error is None else error,
            distance_source=tabled[0].source,
        )


def _listed(path: str, pulsars: Sequence[Pulsar]) -> Record:
    catalogue = Catalogue(Path(path).expanduser())
    stars = {pulsar.name: catalogue.star(pulsar) for pulsar in pulsars}
    return {name: star_record(star) for name, star in stars.items() if star}


def _tabled(path: str) -> Record:
    return {name: asdict(row) for name, row in read_distances(Path(path).expanduser()).items()}
