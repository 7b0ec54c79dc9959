"""The par files of a search. One that is unusable becomes an entry with a problem."""

import difflib
import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.configuration.config import Config, star_of
from py5vec.campaign.jobs.step import Want
from py5vec.campaign.planning import recall
from py5vec.campaign.planning.runs import Run
from py5vec.errors import InputError, explain
from py5vec.loaders.atnf import read_stars
from py5vec.loaders.formats import matching
from py5vec.model import parfile
from py5vec.model.pulsar import Pulsar
from py5vec.model.star import Star
from py5vec.storage import Record
from py5vec.textfile import read_text

log = logging.getLogger(__name__)

MAX_PULSARS = 20_000
# A name becomes a folder, a word on a scheduler's command line, and part of a link.
_SAFE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9+._-]{0,63}")


@dataclass
class Entry:
    path: Path
    name: str
    text: str = ""
    pulsar: Pulsar | None = None
    problem: str | None = None
    # The survey fills in the rest, unless there is a problem.
    # For each want of its searches: the runs, or what is wrong with them.
    wanted: dict[Want, list[Run] | str] = field(default_factory=dict)
    star: Star = field(default_factory=Star)
    flags: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Any error becomes this pulsar's problem, and so cannot stop the others."""
        try:
            yield
        except Exception as error:
            self.problem = explain(error) or (
                f"{self.path}: cannot be planned ({type(error).__name__}: {error}). "
                "Check its values, and please report this."
            )

    @property
    def runs(self) -> list[Run]:
        return [run for runs in self.wanted.values() if isinstance(runs, list) for run in runs]

    @property
    def folder(self) -> str:
        if _SAFE_NAME.fullmatch(self.name):
            return self.name
        return "_" + hashlib.sha256(self.name.encode(errors="replace")).hexdigest()[:12]


def _read(path: Path, stored: str | None) -> Entry:
    entry = Entry(path, path.stem)
    if stored:
        entry.notes.append(recall.unchecked(path))
    with entry.blamed():
        entry.text = stored or read_text(path, "par file")
        entry.pulsar = Pulsar.from_text(entry.text, source=str(path))
    entry.name = (
        entry.pulsar.par if entry.pulsar else parfile.parse(entry.text)
    ).name or entry.name
    if entry.folder != entry.name and not entry.problem:
        entry.problem = (
            f"{path}: the name {entry.name!r} cannot name a folder or a job. "
            "Rename the pulsar with at most 64 letters, digits and + - . _"
        )
    return entry


def read_catalogue(config: Config, memory: recall.Memory) -> list[Entry]:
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
    _check_names(config, entries)
    _describe_stars(config, entries, memory)
    return sorted(entries, key=lambda entry: entry.name)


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
            log.warning(message)  # it may be meant for a par file that cannot be read


def _describe_stars(config: Config, entries: list[Entry], memory: recall.Memory) -> None:
    def read() -> Record:
        stars = read_stars(Path(path).expanduser(), [e.pulsar for e in entries if e.pulsar])
        return {name: vars(star) for name, star in stars.items()}

    path = config.values["catalogue"]
    listed, notes = memory.fetch(f"catalogue {path}", read) if path else ({}, [])
    for entry in entries:
        if entry.pulsar:
            own, known = star_of(config.settings(entry.name)), listed.get(entry.name)
            entry.star = own.completed(entry.pulsar, Star(**known) if known else None)
            entry.notes += notes
            if path and not entry.star.distance:
                entry.notes.append(f"{path} has no distance for this pulsar. Give it `distance`.")
