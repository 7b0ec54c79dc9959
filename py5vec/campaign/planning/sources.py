"""The targets that have no par file. Each search that has such sources reads its own."""

from collections.abc import Sequence

from py5vec.campaign.configuration.config import Config
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.steps import registry
from py5vec.errors import InputError
from py5vec.model.target import FrequencyBand, Target


def read_sources(config: Config) -> list[Entry]:
    entries: dict[str, Entry] = {}
    for name, search in registry.searches().items():
        if not (search.sources and config.values.get(search.sources.key)):
            continue
        for target, bands in search.sources.read(config.values[search.sources.key]).items():
            if target.name.casefold() in entries:
                raise InputError(
                    f"{config.path}: two sources are called {target.name}. Rename one."
                )
            entries[target.name.casefold()] = _entry(config, name, target, bands)
    return sorted(entries.values(), key=lambda entry: entry.name)


def _entry(config: Config, search: str, target: Target, bands: Sequence[FrequencyBand]) -> Entry:
    settings = config.settings(None)
    entry = Entry(config.path, target.name, source=target, settings=settings, searches=[search])
    entry.require_safe_name()
    with entry.blamed():
        for band in bands:
            model = target.model_at(band.middle / settings["harmonic"])
            entry.bands.append(
                Entry(config.path, target.name, model.text, model, band=band, settings=settings)
            )
    return entry
