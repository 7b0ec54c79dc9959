"""The par files of a search. One that is unusable becomes an entry with a problem."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.configuration.config import Config
from py5vec.campaign.planning import recall
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.hardware import injection_par_files, keep_to_times_switched_on
from py5vec.campaign.planning.inputs import Inputs
from py5vec.campaign.planning.stars import Stars
from py5vec.errors import InputError, warn
from py5vec.loaders.formats import matching
from py5vec.model.names import second_names
from py5vec.model.pulsar import Pulsar
from py5vec.model.timing import parfile
from py5vec.textfile import read_text

MAX_PULSARS = 20_000


def _read(path: Path, stored: str | None) -> Entry:
    entry = Entry(path, path.stem)
    if stored:
        entry.notes.append(recall.unchecked(path))
    with entry.blamed():
        entry.text = stored or read_text(path, "par file")
        entry.pulsar = Pulsar.from_text(entry.text, source=str(path))
    par = entry.pulsar.par if entry.pulsar else parfile.parse(entry.text)
    entry.name = par.name or entry.name
    entry.require_safe_name()
    return entry


def read_catalogue(config: Config, inputs: Inputs, memory: recall.Memory) -> list[Entry]:
    paths: dict[Path, Path] = {}
    stored: dict[Path, str] = {}
    for pattern in config.pulsar_patterns:
        if not (found := matching(pattern)):
            stored |= (recalled := memory.par_files(pattern))
            found = list(recalled)
        if not found and re.search(r"[*?[]", pattern):
            raise InputError(f"{config.path}: pulsars: no file matches {pattern}. Correct it.")
        for path in found or [Path(pattern)]:
            paths.setdefault(path.resolve(), path)
    injections = injection_par_files(config, inputs, memory)
    paths |= {path.resolve(): path for path in injections}
    if len(paths) > MAX_PULSARS:
        raise InputError(f"{config.path}: over {MAX_PULSARS:,} par files. Split the search.")
    namesakes = defaultdict(list)
    for entry in (_read(path, stored.get(path)) for path in paths.values()):
        namesakes[entry.name.casefold()].append(entry)
        memory.keep(f"pulsar {entry.path}", {"source": str(entry.path), "text": entry.text})
    entries = []
    for first, *others in namesakes.values():
        if others:
            files = " and ".join(str(entry.path) for entry in (first, *others))
            first.problem = f"{files} are both for {first.name}. Keep one, or rename one's PSRJ."
        entries.append(first)
    stars = Stars(config, [entry.pulsar for entry in entries if entry.pulsar], memory)
    _resolve_other_names(config, entries, stars)
    _check_names(config, entries)
    for entry in entries:
        entry.settings = config.settings(entry.name)
        entry.searches = entry.settings["searches"]
    _note_second_names(entries, stars)
    entries += [variant for entry in entries for variant in _variants_of(entry, config)]
    for entry in entries:
        if entry.path in injections:
            keep_to_times_switched_on(entry, injections[entry.path])
    _describe_stars(config, entries, stars)
    return sorted(entries, key=lambda entry: (bool(entry.variant), entry.name))


def _variants_of(entry: Entry, config: Config) -> Iterator[Entry]:
    for name, settings in config.variants(entry.name).items():
        yield replace(
            entry,
            variant=name,
            settings=settings,
            searches=settings["searches"],
            wanted={},
            flags=[],
            notes=list(entry.notes),
        )


def _resolve_other_names(config: Config, entries: list[Entry], stars: Stars) -> None:
    """The configuration may call a pulsar by its other name."""
    taken = {entry.name for entry in entries}
    for entry in entries:
        for name in stars.names(entry.pulsar) if entry.pulsar else ():
            if name not in taken:
                config.rename(name, entry.name)


def _check_names(config: Config, entries: list[Entry]) -> None:
    names = [entry.name for entry in entries]
    excluded = (config.values.get("population") or {}).get("exclude", ())
    for where, given in (("overrides.", config.overrides), ("population.exclude: ", excluded)):
        for name in sorted(set(given) - set(names)):
            if f"\n  {name}:" in (layout.BUNDLE / layout.CONFIG).read_text("utf-8"):
                # An override that is left from the example, and has no real pulsar's name.
                continue
            close = difflib.get_close_matches(name.upper(), names, n=1)
            fix = f"Did you mean {close[0]}?" if close else "Use the par file's PSRJ, or remove it."
            message = f"{config.path}: {where}{name} matches no pulsar. {fix}"
            if all(entry.pulsar for entry in entries):
                raise InputError(message)
            warn(message)  # it may be meant for a par file that cannot be read


def _describe_stars(config: Config, entries: list[Entry], stars: Stars) -> None:
    files = list(filter(None, [config.values["distances"], config.values["catalogue"]]))
    for entry in entries:
        if entry.pulsar is None:
            continue
        entry.notes += stars.notes
        with entry.blamed():
            entry.star = stars.star(entry.pulsar, entry.variant)
        if files and not entry.star.distance:
            where = " with ".join(files)
            entry.notes.append(f"{where} has no distance for this pulsar. Give it `distance`.")


def _note_second_names(entries: list[Entry], stars: Stars) -> None:
    usable = {entry.name: entry for entry in entries if entry.pulsar and not entry.problem}
    identities = [
        replace(entry.pulsar.identity, names=stars.names(entry.pulsar))
        for entry in usable.values()
        if entry.pulsar
    ]
    for second, first in second_names(identities).items():
        for name in (first, second):
            usable[name].notes.append(
                f"{first} and {second} are one star, which a population counts once. Publish one "
                f"row, and remove {usable[second].path} or {usable[first].path}."
            )
