"""The plan of a search, as the workflow and its jobs read it."""

import json
import re
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.errors import InputError, reading
from py5vec.storage import Record


@dataclass
class Plan:
    """`pulsars` has, by folder, each one's name and par file, and for each of its searches the
    detector sets, the notes, and the keys of its results and its page, or else a problem.

    `jobs` has, by key and in an order in which they can run, the jobs that each needs, its shared
    inputs, outputs and resources, and its fingerprint: a digest of all that its result depends on.
    A product is current if it carries that fingerprint. A job is `kept` if its product is current
    and its raw data are out of reach, so that it must not be run. `remembered` has the digests of
    small inputs, by their names, for when they are out of reach.
    """

    config: Record
    pulsars: dict[str, Record]
    jobs: dict[str, Record]
    batches: Record
    remembered: dict[str, str] = field(default_factory=dict)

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

    @property
    def searches(self) -> list[str]:
        """Those that any pulsar has."""
        names = (name for pulsar in self.pulsars.values() for name in pulsar["searches"])
        return list(dict.fromkeys(names))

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
