"""What earlier runs left in place of inputs that are now out of reach."""

import contextlib
import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.planning.inputs import Collection, Inputs, Missing
from py5vec.errors import InputError, OutOfReach
from py5vec.model.pulsar import Pulsar
from py5vec.storage import Record


def _matches(name: str, pattern: str) -> bool:
    whole = str(Path(pattern).expanduser())
    return name == whole or fnmatchcase(name, whole.replace("**/", "*"))


class Memory:
    """The small inputs as they were last seen: par files, lists of lines, the catalogue's stars."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._seen, self._pulsars_are_away = inputs, dict[str, str](), False
        self.strain: dict[str, Collection | None] = {}  # as `recalled_strain` has found it

    @cached_property
    def earlier(self) -> Plan:
        return Plan.earlier()

    @property
    def digests(self) -> dict[str, str]:
        """For the next plan. A pulsar that is dropped while par files are at hand is forgotten."""
        old = self.earlier.remembered.items()
        kept = {k: v for k, v in old if self._pulsars_are_away or not k.startswith("pulsar ")}
        return dict(sorted((kept | self._seen).items()))

    def keep(self, name: str, value: Any) -> None:
        self._seen[name] = self._inputs.share(value)

    def _stored(self, name: str) -> Any:
        return storage.read_json(layout.shared_file(self.earlier.remembered[name]))

    def recall(self, name: str) -> Any:
        """What was last kept under that name, or None."""
        if name not in self.earlier.remembered:
            return None
        try:
            return storage.read_json(layout.shared_file(self.earlier.remembered[name]))
        except InputError:
            return None

    def fetch(self, name: str, read: Callable[[], Record]) -> tuple[Record, list[str]]:
        """What `read` gives, or else the stored copy; and any note for the rows."""
        try:
            value, notes = read(), []
        except OutOfReach as fault:
            if name not in self.earlier.remembered:
                raise
            value, notes = self._stored(name), [unchecked(str(fault).partition(": ")[0])]
        self.keep(name, value)
        return value, notes

    def par_files(self, pattern: str) -> dict[Path, str]:
        """The texts of earlier runs' par files that a pattern would have found."""
        self._pulsars_are_away, pars = True, []
        for name in (name for name in self.earlier.remembered if name.startswith("pulsar ")):
            with contextlib.suppress(InputError):
                pars.append(self._stored(name))
        for pulsar in self.earlier.pulsars.values():  # format 1 names them in its jobs alone
            with contextlib.suppress(InputError, KeyError):
                settings = storage.read_json(layout.job_file(pulsar["jobs"][0]))["settings"]
                pars.append(storage.read_json(layout.shared_file(settings["par"])))
        return {
            Path(par["source"]): par["text"] for par in pars if _matches(par["source"], pattern)
        }


def unchecked(path: object) -> str:
    return f"{path} is out of reach and was not checked: the stored copy is used."


def part_count(place: str, detector: str, label: str, marker: str) -> int:
    """How many kinds of file a run had when it was last planned."""
    files = [
        path
        for path in layout.JOBS.glob(f"{place}/{detector}/*/[hl]*.json")
        if path.parent.name.lstrip("0123456789").removesuffix("-wide") == label + marker
    ]
    with contextlib.suppress(InputError, ValueError):
        last = max(files, key=lambda path: path.stat().st_ctime_ns)
        return int((storage.read_json(last).get("origin") or {}).get("parts", 1))
    return 1


def series(
    path: Path, key: str, source: Missing, pulsar: Pulsar, settings: Record
) -> Record | None:
    """The provenance of a stored series, if it is what `source` would give under `settings`."""
    if source.origin is None:
        return None
    try:
        record = storage.read_header(path)
        made = record["provenance"]
        earlier = Pulsar.from_text(made["settings"]["par"]["text"])
    except InputError:
        return None
    alike = (
        all(made["settings"].get(key) == value for key, value in settings.items())
        and bool(made["settings"]["segments"]) == bool(source.origin["segments"])
        and _is_gated_as_asked(made, source.origin)
        and earlier.timing_key == pulsar.timing_key
    )
    files = record["series"]["sources"] or [name for name, *_ in made["settings"].get("files", ())]
    origin = made.get("origin")
    with contextlib.suppress(InputError):  # other words may since have named the same files
        planned = storage.read_json(layout.job_file(key))
        origin = planned.get("origin") if planned["fingerprint"] == made["fingerprint"] else origin
    if origin:
        same_files = source.origin.items() <= origin.items()
    else:
        patterns = source.origin["files"]
        same_files = all(_may_name([pattern], files, any) for pattern in patterns)
        same_files &= _may_name(patterns, files, all)
    return made if alike and same_files else None


def _is_gated_as_asked(made: Record, origin: Record) -> bool:
    """By default, an earlier release's series serves too, though its strain was not gated."""
    gates = made["settings"].get("gates")
    if "gates" in origin:
        return bool(gates) == bool(origin["gates"])
    return gates is True or not (gates or "gates" in (made.get("origin") or {}))


def _may_name(patterns: list[str], sources: list[str], which: Callable[..., bool]) -> bool:
    """For format 1, which does not record its patterns. A cache could have listed any files."""
    names = [re.sub(r" and \d+ more SFT files$", "", name) for name in sources]
    is_cache = any(Path(pattern).suffix in (".lcf", ".cache") for pattern in patterns)
    return is_cache or not names or which(any(_matches(n, p) for p in patterns) for n in names)
