"""How a step is declared: one function, and all that planning and running must know of it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from py5vec.campaign.jobs.job import Job
from py5vec.storage import Record

_MB = 2**20
_LEAST_DISK_MB = 200  # for the logs, and for a node's own scratch files
_COPIES = 3  # of what a job writes, that it may hold in memory at once
_MB_A_MINUTE = 300  # the slowest that a node reads its input
# The settings that name, by its digest, a file that jobs share.
SHARED = ("par", "files", "segments", "bands", "runs")


@dataclass(frozen=True)
class Excerpt:
    """The only `parts` of an input that a job reads. `write` takes the input, a new file, and the
    parts that any jobs want, and makes the new file a copy that holds only those."""

    write: Callable[[Path, Path, Sequence[Any]], None]
    parts: Sequence[Any]


@dataclass(frozen=True, eq=False)
class Step:
    """Its rule has the same name and the same paths, and a test holds the two together.

    `place` has the wildcards of a job's key. `outputs` are the paths that it writes, by name, and
    the first records the job's fingerprint. `settings` are the keys of the configuration that the
    result depends on, and it has those that are `optional` only where they are set. Raise
    `revision` whenever a change to the code changes a result: the next run then redoes this step
    and what follows from it.

    A job asks for `megabytes`, plus `unpacking` for each megabyte of its largest file, and for
    `minutes`, which allow for a slow node. `benchmarks/resources.py` measures what they use.
    `imports` and `warm_up` ready the process that local jobs are forked from. `outdates` are globs
    of other files that show an earlier result, and are replaced with this step's outputs.
    `excerpts` gives, for some inputs, the only parts that need be carried to a node.
    """

    function: Callable[[Job], None]
    outputs: Mapping[str, str]
    place: str = "pulsars/{pulsar}"
    settings: Sequence[str] = ()
    optional: Sequence[str] = ()
    revision: int = 1
    megabytes: int = 500
    unpacking: int = 0
    minutes: int = 5
    imports: Sequence[str] = ()
    warm_up: Callable[[Job], None] | None = None
    outdates: Sequence[str] = ()
    excerpts: Callable[[Job], Mapping[str, Excerpt]] = lambda _: {}

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def key_pattern(self) -> str:
        return f"{self.place}/{self.name}"

    def key(self, wildcards: Mapping[str, Any]) -> str:
        return self.key_pattern.format_map(wildcards).replace("//", "/")  # a folder may be empty

    def wildcards(self, key: str) -> dict[str, str]:
        """Those that give a job that key."""
        found = re.fullmatch(re.sub(r"\{(\w+)\}", r"(?P<\1>.*)", self.key_pattern), key)
        assert found
        return found.groupdict()

    def pick(self, settings: Record) -> Record:
        """This step's part of a target's settings. A key may be dotted, as in inference.nlive."""
        picked: Record = {key: settings[key] for key in self.optional if settings[key]}
        for key in self.settings:
            block, _, inner = key.partition(".")
            if inner:
                picked.setdefault(block, {})[inner] = settings[block][inner]
            else:
                picked[key] = settings[key]
        return picked

    def resources(self, sizes: Sequence[int] = (), written_mb: float = 0) -> dict[str, int]:
        """`sizes` are those of the job's input files, in bytes."""
        memory = self.megabytes + self.unpacking * max(sizes, default=0) // _MB
        return {
            "mem_mb": int(memory + _COPIES * written_mb),
            "disk_mb": int(_LEAST_DISK_MB + written_mb),
            "runtime": self.minutes + sum(sizes) // (_MB_A_MINUTE * _MB),
        }


def step(**declaration: Any) -> Callable[[Callable[[Job], None]], Step]:
    """Make a function a `Step`."""
    return lambda function: Step(function, **declaration)
