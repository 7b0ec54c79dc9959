"""The plan of a search, as the workflow and its jobs read it."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.errors import InputError, reading
from py5vec.storage import Record


@dataclass
class Plan:
    """`pulsars` has, by folder, each one's name, and for each of its searches the
    detector sets, the notes, and the keys of its results and its page, or else a problem.
    `sources` has the same for the targets that have no par file and for their variants, and
    `of_variants` for each further analysis of a pulsar, by a folder such as J0534+2200@restricted.

    `jobs` has, by key and in an order in which they can run, the jobs that each needs, its shared
    inputs, outputs, resources and disk, and its fingerprint: a digest of all that it depends on.
    A product is current if it carries that fingerprint. A job is `kept` if its product is current
    and its raw data are out of reach, so that it must not be run. `remembered` has the digests of
    small inputs, by their names, for when they are out of reach.
    """

    config: Record
    pulsars: dict[str, Record]
    jobs: dict[str, Record]
    batches: Record
    remembered: dict[str, str] = field(default_factory=dict)
    sources: dict[str, Record] = field(default_factory=dict)
    of_variants: dict[str, Record] = field(default_factory=dict)
    inputs: Record = field(default_factory=dict)  # what the report needs to say how to reproduce it

    def to_json(self) -> str:
        return json.dumps(
            storage.stamp("plan", {f.name: getattr(self, f.name) for f in fields(self)})
        )

    @classmethod
    def read(cls) -> "Plan":
        record = storage.read_record(layout.PLAN, "plan")
        return cls(
            **{entry.name: record[entry.name] for entry in fields(cls) if entry.name in record}
        )

    @classmethod
    def earlier(cls) -> "Plan":
        """The last run's, which may be of an earlier release, or an empty one."""
        try:
            return cls.read()
        except InputError:
            return cls({}, {}, {}, {})

    @cached_property
    def targets(self) -> dict[str, Record]:
        """By their places under results/, such as pulsars/J0534+2200."""
        kinds = {"pulsars": self.pulsars | self.of_variants, "sources": self.sources}
        return {f"{kind}/{name}": one for kind, own in kinds.items() for name, one in own.items()}

    @cached_property
    def variants(self) -> list[str]:
        return list(filter(None, dict.fromkeys(one["variant"] for one in self.targets.values())))

    @cached_property
    def searches(self) -> list[str]:
        """Those of the main analysis."""
        return self.searches_of("")

    @cached_property
    def all_searches(self) -> list[str]:
        return self.searches_of(None)

    def searches_of(self, variant: str | None) -> list[str]:
        """Those that any target has in a variant; under None, in any analysis."""
        return list(dict.fromkeys(search for search, _ in self._searched(variant)))

    def results(self, searches: Sequence[str], variant: str | None) -> list[str]:
        """The keys of the jobs that give those searches' rows."""
        searched = self._searched(variant)
        return [key for search, own in searched if search in searches for key in own["results"]]

    @property
    def pages(self) -> list[str]:
        """The keys of the jobs that draw the targets' pages."""
        return [own["page"] for _, own in self._searched(None) if own["page"]]

    def page_files(self, place: str, search: str) -> list[Path]:
        return list(map(Path, self.targets[place]["searches"][search]["page_files"]))

    def _searched(self, variant: str | None) -> list[tuple[str, Record]]:
        own = [one for one in self.targets.values() if variant in (None, one["variant"])]
        return [pair for target in own for pair in target["searches"].items()]

    @property
    def summaries(self) -> list[str]:
        return list(filter(layout.is_summary, self.jobs))

    @cached_property
    def done(self) -> set[str]:
        """The jobs whose products were current when this was first asked."""
        return {key for key in self.jobs if not layout.is_summary(key) and self.current(key)}

    @cached_property
    def order(self) -> dict[str, int]:
        return {key: number for number, key in enumerate(self.jobs)}

    def outputs(self, key: str) -> list[Path]:
        """The first is the one that records the fingerprint."""
        return [Path(path) for paths in self.jobs[key]["outputs"].values() for path in paths]

    def current(self, key: str) -> Record | None:
        """The record of a job's product, if it is current."""
        path = self.outputs(key)[0]
        try:
            record = _page_record(path) if path.suffix == ".html" else storage.read_header(path)
        except InputError:
            return None
        found = (record.get("provenance") or {}).get("fingerprint")
        return record if found == self.jobs[key]["fingerprint"] else None


def _page_record(path: Path) -> Record:
    with reading(path, "a page"), path.open("rb") as file:
        found = re.search(rb'name="fingerprint" content="(\w+)"', file.read(1000))
    return {"provenance": {"fingerprint": found and found[1].decode()}}
