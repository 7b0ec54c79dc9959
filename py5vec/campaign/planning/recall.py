"""What earlier runs left in place of inputs that are now out of reach."""

import contextlib
import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.planning.inputs import Missing
from py5vec.errors import InputError
from py5vec.model.pulsar import Pulsar
from py5vec.storage import Record


def _matches(name: str, pattern: str) -> bool:
    whole = str(Path(pattern).expanduser())
    return name == whole or fnmatchcase(name, whole.replace("**/", "*"))


def par_files(pattern: str) -> dict[Path, str]:
    """The texts of the last run's par files that a pattern would have found."""
    texts = {}
    for pulsar in Plan.earlier().pulsars.values():
        with contextlib.suppress(InputError, KeyError):
            # Format 1 names a pulsar's par file in its jobs alone.
            holder = pulsar
            if "jobs" in pulsar:
                holder = storage.read_json(layout.job_file(pulsar["jobs"][0]))["settings"]
            par = storage.read_json(layout.shared_file(holder["par"]))
            if _matches(par["source"], pattern):
                texts[Path(par["source"])] = par["text"]
    return texts


def run_par(name: str, source: str) -> str | None:
    """The text of an observing run's own par file, as a pulsar's stored series record it."""
    for path in layout.RESULTS.glob(f"pulsars/{name}/*/*/*ed.h5"):
        with contextlib.suppress(InputError):
            par = storage.read_header(path)["provenance"]["settings"]["par"]
            if par["source"] == source:
                return str(par["text"])
    return None


def part_count(name: str, detector: str, label: str, marker: str) -> int:
    """How many kinds of file a run had when it was last planned."""
    files = [
        path
        for path in layout.JOBS.glob(f"pulsars/{name}/{detector}/*/[hl]*.json")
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


def _may_name(patterns: list[str], sources: list[str], which: Callable[..., bool]) -> bool:
    """For format 1, which does not record its patterns. A cache could have listed any files."""
    names = [re.sub(r" and \d+ more SFT files$", "", name) for name in sources]
    is_cache = any(Path(pattern).suffix in (".lcf", ".cache") for pattern in patterns)
    return is_cache or not names or which(any(_matches(n, p) for p in patterns) for n in names)
