"""How a step and a search are declared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from py5vec.model.pulsar import Pulsar
from py5vec.searches.result import Table
from py5vec.storage import Record

if TYPE_CHECKING:
    from py5vec.campaign.jobs.job import Job
    from py5vec.campaign.planning.pulsar_planner import PulsarPlanner

_MB = 2**20
# The settings that name, by its digest, a file that jobs share.
SHARED = ("par", "files", "segments", "bands")


@dataclass(frozen=True, eq=False)
class Step:
    """All that planning and running need to know of a function. Its rule has the same name.

    `place` has the wildcards of a job's key. `outputs` are the rule's, by name, and the first
    records the job's fingerprint. `settings` are the keys of the configuration that the result
    depends on. Raise `revision` whenever a change to the code changes a result: the next run then
    redoes this step and what follows from it.

    A job asks for `megabytes`, plus `unpacking` for each megabyte of its largest file, and for
    `minutes`, which allow for a slow node. `benchmarks/resources.py` measures what they use.
    `imports` and `warm_up` ready the process that local jobs are forked from. `outdates` are globs
    of files that show an earlier result, and go when the step is about to be redone. `excerpts`
    names the only arrays that a job reads of some inputs, so that no others are carried to it.
    """

    function: Callable[["Job"], None]
    outputs: Mapping[str, str]
    place: str = "pulsars/{pulsar}"
    settings: Sequence[str] = ()
    revision: int = 1
    megabytes: int = 500
    unpacking: int = 0
    minutes: int = 5
    imports: Sequence[str] = ()
    warm_up: Callable[["Job"], None] | None = None
    outdates: Sequence[str] = ()
    excerpts: Callable[["Job"], Mapping[str, Sequence[str]]] = lambda _: {}

    @property
    def name(self) -> str:
        return self.function.__name__

    def key(self, wildcards: Mapping[str, Any]) -> str:
        return f"{self.place.format_map(wildcards)}/{self.name}"

    def pick(self, settings: Record) -> Record:
        """This step's part of a pulsar's settings. A key may be dotted, as in inference.nlive."""
        picked: Record = {}
        for key in self.settings:
            block, _, inner = key.partition(".")
            if inner:
                picked.setdefault(block, {})[inner] = settings[block][inner]
            else:
                picked[key] = settings[key]
        return picked

    def resources(self, sizes: Sequence[int] = (), written_mb: float = 0) -> dict[str, int]:
        """`sizes` are those of the job's input files in bytes, which it reads at 5 MB/s or more."""
        memory = self.megabytes + self.unpacking * max(sizes, default=0) // _MB
        return {
            "mem_mb": int(memory + 3 * written_mb),
            "disk_mb": int(200 + written_mb),
            "runtime": self.minutes + sum(sizes) // (300 * _MB),
        }


def step(**declaration: Any) -> Callable[[Callable[["Job"], None]], Step]:
    """Make a function a `Step`."""
    return lambda function: Step(function, **declaration)


@dataclass(frozen=True)
class Want:
    """The series that a search needs: at a `harmonic`, by default the configured one, and with
    `half_width` Hz on each side of the signal. It can do without any that are `optional`."""

    harmonic: float | None = None
    half_width: float = 0.0
    optional: bool = False


@dataclass(frozen=True)
class Seen:
    """One coherent segment, before any job has run. `held` is the Hz on each side of the signal
    that heterodyned data hold."""

    pulsar: Pulsar
    start: float
    end: float
    held: float


@dataclass(frozen=True, eq=False)
class Search:
    """What a module in `steps/searches/` calls `SEARCH`.

    `plan` adds one pulsar's jobs. The first of `tables` has the search's rows: the network's
    alone, or with `each_detector` theirs too. `check` raises an
    `InputError` for settings that the schema cannot judge. `wants` are the series that it needs.
    `preview` tells `py5vec check` the cost, or raises an `InputError`. `figures` draw, from the
    networks' rows, the files of the report's front page. `epilogue` gives the terminal further
    text, from the rows and from each pulsar's first result.
    """

    title: str
    tables: Sequence[Table]
    plan: Callable[["PulsarPlanner"], None]
    check: Callable[[Record], object] = lambda _: None
    wants: Callable[[Pulsar, Record], Sequence[Want]] = lambda *_: [Want()]
    preview: Callable[[Sequence[Seen], Record], str | None] = lambda *_: None
    each_detector: bool = False
    figures: Mapping[str, Callable[[Sequence[Record]], Any]] = field(default_factory=dict)
    epilogue: Callable[[Sequence[Record], Mapping[str, Record]], str] = lambda *_: ""
