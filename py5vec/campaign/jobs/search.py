"""How a search is declared, and what it may ask of the planner."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from py5vec.campaign.jobs.step import Step
from py5vec.model.candidate import Candidate
from py5vec.model.pulsar import Pulsar
from py5vec.model.target import FrequencyBand, Target
from py5vec.results.layout import Rows
from py5vec.searches.result import Table
from py5vec.storage import Record


@dataclass(frozen=True)
class SeriesNeeded:
    """The series that a search needs: at a `harmonic`, by default the configured one, and with
    `half_width` Hz on each side of the signal. It can do without any that are `optional`."""

    harmonic: float | None = None
    half_width: float = 0.0
    optional: bool = False


# Gives the GPS intervals in which any detector has data. It may open every file.
Stretches = Callable[[], np.ndarray]
# At some frequencies, each detector's amplitude spectral density.
NoiseSamples = Mapping[float, Mapping[str, float]]


@dataclass(frozen=True)
class SourceData:
    """A source's `span` and `stretches`, as its `Planner` has them, and a way to its `noise`."""

    span: tuple[float, float]
    stretches: Stretches
    noise: Callable[[], NoiseSamples]


@dataclass(frozen=True)
class PlannedSegment:
    """One coherent segment, before any job has run. `held` is the Hz on each side of the signal
    that heterodyned data hold. `check` also knows the `seconds` of data in each detector, and
    the `stretches` of GPS time in which any has some. A source's has the data `of_source`."""

    pulsar: Pulsar
    start: float
    end: float
    held: float
    seconds: Mapping[str, float] = field(default_factory=dict)
    stretches: Sequence[Sequence[float]] = ()
    of_source: SourceData | None = None


# Takes a target's folder, and its rows of each of the search's tables by the table's name.
Contents = Callable[[Path, Mapping[str, Rows]], Record]


@dataclass
class Data:
    """The keys of the jobs that make the series, and those that make their weights and 5-vectors.

    `sizes` has the bytes that each series may take in memory, where that is large. The `required`
    detectors must turn out to have data. `glitches` are GPS times. `retyped` are par files
    that have changed, but not in their phase, since series that cannot be made again.
    """

    series: list[str] = field(default_factory=list)
    vectors: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    detectors: list[str] = field(default_factory=list)
    required: list[str] = field(default_factory=list)
    glitches: list[float] = field(default_factory=list)
    retyped: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class RawData:
    """For a job that heterodynes its own data: the `settings` that `steps.raw.reader` takes, and
    the keys of the jobs that it `needs`, which extract its bands from any strain."""

    settings: Record
    needs: list[str]


class Planner(Protocol):
    """What a search's `plan` is given, for a pulsar, for a source, or for one band of a source.

    `settings` are the target's. `sets` are its detectors and their network, which `data` narrows to
    those that have files. `notes` become warnings of its rows.
    """

    settings: Record
    sets: list[str]
    notes: list[str]

    @property
    def pulsar(self) -> Pulsar:
        """The timing model; for a band of a source, that of a steady wave in its middle."""

    @property
    def bands(self) -> Sequence["Planner"]:
        """For a source: a planner for each of its bands, which alone have data."""

    @property
    def band(self) -> FrequencyBand:
        """For a band of a source."""

    @property
    def span(self) -> tuple[float, float]:
        """For a source that has `frequencies_met`: the GPS start and end of its data."""

    @property
    def stretches(self) -> Stretches:
        """For such a source too."""

    @property
    def candidates(self) -> Sequence[Candidate]:
        """For a batch of them."""

    @property
    def name(self) -> str:
        """The target's."""

    @property
    def planned(self) -> Record:
        """For a source or its variant: where the search notes what later variants may build on."""

    @property
    def planned_before(self) -> Mapping[str, Record]:
        """For a variant: those notes, by variant. The source's own are under "". One whose
        planning failed has none."""

    @property
    def want(self) -> SeriesNeeded:
        """The series that hold a band's width; for a pulsar, those of the targeted search."""

    @property
    def required(self) -> list[str]:
        """The detectors that the configuration does not make optional."""

    def add(
        self, step: Step, needs: Sequence[str] = (), settings: Record | None = None, **options: Any
    ) -> str:
        """Add a job, and return its key. It has the target, the step's own part of the
        configuration, and any further `settings`. The options are the `sizes` of its inputs in
        bytes, its `written_mb`, its further `minutes` and `megabytes`, the `kept_bytes` of any
        bulky product, and any more wildcards."""

    def add_result(
        self, step: Step, needs: Sequence[str] = (), settings: Record | None = None, **options: Any
    ) -> str:
        """`add` a job whose first output has rows of the search's tables."""

    def add_page(self, step: Step, needs: Sequence[str], settings: Record, **options: Any) -> None:
        """`add` the job whose first output is the page that the report links to."""

    def data(self, want: SeriesNeeded | None = None, *, vectors: bool = True) -> Data:
        """Add the jobs of each detector, run and segment, which all searches share. `want` is one
        of the search's `wants`, by default `want`. Without `vectors` only series are made."""

    def raw_data(self, bands: Sequence["Planner"]) -> RawData:
        """The files of some of a source's bands, in place of `data`. No series are stored."""

    def seen(self, want: SeriesNeeded) -> list[PlannedSegment] | None:
        """The coherent segments, roughly, or None if some data are out of reach."""

    def glitches(self, want: SeriesNeeded) -> list[float]:
        """The GPS times of any run's."""

    def lines(self) -> Record:
        """The known lines near the signal, as a job's setting."""

    def count_earlier(self, step: Step) -> int:
        """How many jobs of a step, whose last wildcard counts them, the last plan had."""


@dataclass(frozen=True)
class Sources:
    """Targets with no par file. `read` gives them, each with the bands to search, from the block
    `key` of the configuration. That block's presence switches their search on.

    A search whose jobs heterodyne their own `raw_data` has `frequencies_met`. Given the settings,
    a source's name, its bands, and the span and stretches of its data, that gives the frequencies
    that each band's jobs read, or refuses the source. Such bands are also cut wherever a finished
    one ended.

    It may name `variants` too, given the settings and a source's name. Each is planned after the
    source, with the same bands, and with its name in the settings as `variant`. `total` tells
    `py5vec check` the cost of several sources together, given the settings and each one's data.
    """

    key: str
    read: Callable[[Any], Mapping[Target, Sequence[FrequencyBand]]]
    frequencies_met: (
        Callable[
            [Record, str, Sequence[FrequencyBand], tuple[float, float], Stretches],
            list[FrequencyBand],
        ]
        | None
    ) = None
    variants: Callable[[Record, str], Sequence[str]] = lambda *_: ()
    total: Callable[[Record, Mapping[str, SourceData]], str] | None = None


@dataclass(frozen=True, eq=False)
class Search:
    """What a module in `steps/searches/` calls `SEARCH`.

    `plan` adds one target's jobs. The targets are the pulsars, unless it has `sources` of its own.
    The first of `tables` has the search's rows: the network's alone, or with `each_detector` theirs
    too. `check` raises an `InputError` for settings that the schema cannot judge. `wants` are the
    series that it needs of a pulsar. `preview` tells `py5vec check` the cost, or raises an
    `InputError`. `figures` draw, from the networks' rows, the files of the report's front page.
    `epilogue` gives the terminal further text, from the rows and from each target's first result.
    `contents` gives the attributes of a target's result in `open_run`: by default, further tables.
    """

    title: str
    tables: Sequence[Table]
    plan: Callable[[Planner], None]
    check: Callable[[Record], object] = lambda _: None
    wants: Callable[[Pulsar, Record], Sequence[SeriesNeeded]] = lambda *_: [SeriesNeeded()]
    preview: Callable[[Sequence[PlannedSegment], Record], str | None] = lambda *_: None
    each_detector: bool = False
    figures: Mapping[str, Callable[[Sequence[Record]], Any]] = field(default_factory=dict)
    epilogue: Callable[[Sequence[Record], Mapping[str, Record]], str] = lambda *_: ""
    sources: Sources | None = None
    contents: Contents = lambda _, tables: dict(list(tables.items())[1:])
