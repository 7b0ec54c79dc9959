"""What is known of one target before its jobs are planned."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from py5vec.campaign.jobs.search import SeriesNeeded, Stretches
from py5vec.campaign.planning.runs import ObservingRun
from py5vec.errors import explain
from py5vec.loading import with_margin
from py5vec.model.candidate import Candidate
from py5vec.model.names import file_name
from py5vec.model.pulsar import Pulsar
from py5vec.model.star import Star
from py5vec.model.target import FrequencyBand, Target
from py5vec.storage import Record


@dataclass
class Entry:
    """A pulsar; or a `source` with no timing model, which has `bands`; or one `band` of a source.

    `path` is the file that describes it. One that cannot be searched has a `problem`. `wanted` has,
    for each want of its searches, the observing runs or else what is wrong with them. A pulsar has
    a further entry for each `variant` of its analysis. A source whose jobs read the raw data has
    their `span` and `stretches`, and each band has the frequencies that its jobs read, as `met`.
    A batch of `candidates` is such a source. Its rows are its `members`, each with any fault.
    A source's variant builds on what was `planned` for the entries `before` it: the source's own,
    and its earlier variants'.
    """

    path: Path
    name: str
    text: str = ""
    pulsar: Pulsar | None = None
    problem: str | None = None
    source: Target | None = None
    bands: list["Entry"] = field(default_factory=list)
    band: FrequencyBand | None = None
    span: tuple[float, float] | None = None
    stretches: Stretches | None = None
    met: FrequencyBand | None = None
    candidates: list[Candidate] = field(default_factory=list)
    members: dict[str, str] = field(default_factory=dict)
    variant: str = ""
    before: list["Entry"] = field(default_factory=list)
    planned: Record = field(default_factory=dict)
    settings: Record = field(default_factory=dict)
    searches: list[str] = field(default_factory=list)
    wanted: dict[SeriesNeeded, list[ObservingRun] | str] = field(default_factory=dict)
    star: Star = field(default_factory=Star)
    flags: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Any error becomes this target's problem, and so cannot stop the others."""
        try:
            yield
        except Exception as error:
            self.problem = self._explained(error)

    def fault_in(self, function: Callable[..., object], *arguments: Any) -> str | None:
        """Call a function, and give the reason for any error in it."""
        try:
            function(*arguments)
        except Exception as error:
            return self._explained(error)
        return None

    def _explained(self, error: Exception) -> str:
        return explain(error) or (
            f"{self.path}: cannot be planned ({type(error).__name__}: {error}). "
            "Check its values, and please report this."
        )

    def require_safe_name(self) -> None:
        if self.folder != self.name and not self.problem:
            self.problem = (
                f"{self.path}: the name {self.name!r} cannot name a folder or a job. "
                "Rename it with at most 64 letters, digits and + - . _"
            )

    @property
    def runs(self) -> list[ObservingRun]:
        return [run for runs in self.wanted.values() if isinstance(runs, list) for run in runs]

    @property
    def default_want(self) -> SeriesNeeded:
        band = self.met or self.band
        return SeriesNeeded(half_width=with_margin(band.half_width)) if band else SeriesNeeded()

    @property
    def folder(self) -> str:
        return file_name(self.name)

    @property
    def wildcards(self) -> dict[str, str]:
        """`target` is its place under results/, for the steps that serve every kind of target."""
        folder = f"{self.folder}@{self.variant}" if self.variant else self.folder
        if self.band:
            place = f"sources/{folder}/{self.band.name}"
            return {"target": place, "source": folder, "band": self.band.name}
        if self.source:
            return {"target": f"sources/{folder}", "source": folder}
        return {"target": f"pulsars/{folder}", "pulsar": folder}
