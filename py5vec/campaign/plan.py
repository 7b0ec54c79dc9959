"""The plan of a search, as the workflow and its jobs read it."""

import json
from dataclasses import dataclass, fields

from py5vec import storage
from py5vec.campaign import layout
from py5vec.storage import Record


@dataclass
class Plan:
    """`pulsars` has, by folder, each one's name, detector sets, job keys and any problem.

    `jobs` has, by key, the jobs that each needs, its resources, and its fingerprint: a digest of
    all that its result depends on. A product is current if it carries that fingerprint.
    """

    config: Record
    pulsars: dict[str, Record]
    jobs: dict[str, Record]
    batches: Record

    def to_json(self) -> str:
        return json.dumps(storage.stamp("plan", vars(self)))

    @classmethod
    def read(cls) -> "Plan":
        record = storage.read_record(layout.PLAN, "plan")
        return cls(**{entry.name: record[entry.name] for entry in fields(cls)})

    def keys(self, folder: str, *rules: str) -> list[str]:
        return [key for key in self.pulsars[folder]["jobs"] if layout.rule_of(key) in rules]
