"""One job, as its step sees it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.review import is_absence, reviewed
from py5vec.model.pulsar import Pulsar
from py5vec.model.target import Target
from py5vec.searches.result import SEPARATOR, own_seed
from py5vec.storage import Record


@dataclass
class Job:
    """What a job file holds. `inputs` are the outputs of the jobs that it needs, by their names.

    `module` is the one in `steps/` that declares its step.
    `origin` has the configuration's words for the raw data. It is no part of the fingerprint.
    """

    key: str
    module: str
    fingerprint: str
    revision: int
    settings: Record
    inputs: dict[str, list[str]]
    outputs: dict[str, list[str]]
    origin: Record | None = None
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, path: storage.PathName) -> "Job":
        record = storage.read_record(path, "job")
        return cls(
            **{entry.name: record[entry.name] for entry in fields(cls) if entry.name in record}
        )

    def paths(self, name: str) -> list[Path]:
        return [Path(path) for path in self.inputs.get(name, ())]

    def output(self, name: str) -> Path:
        (path,) = self.outputs[name]
        return Path(path)

    def shared(self, name: str) -> Any:
        """The input that a setting names by its digest."""
        return json.loads(layout.shared_file(self.settings[name]).read_bytes())

    @cached_property
    def pulsar(self) -> Pulsar:
        par = self.shared("par")
        return Pulsar.from_text(par["text"], source=par["source"])

    @property
    def target(self) -> Target:
        """A job of a whole source has no timing model. One of its bands has a steady wave's."""
        return (
            Target(**self.settings["target"])
            if "target" in self.settings
            else Target.of(self.pulsar)
        )

    @property
    def seed(self) -> int:
        return own_seed(self.settings["seed"], self.target.name)

    def inherit(self, path: Path) -> Record:
        """Take on the warnings of an earlier product, and return its record."""
        record = storage.read_header(path)
        self.warnings += record["provenance"]["warnings"]
        return record

    @property
    def provenance(self) -> Record:
        stored = {name: self.shared(name) for name in ("par", "files") if name in self.settings}
        return {
            "fingerprint": self.fingerprint,
            "revision": self.revision,
            "settings": self.settings | stored,
            "origin": self.origin,
            "inputs": [path for paths in self.inputs.values() for path in paths],
            "warnings": list(dict.fromkeys(map(layout.as_on_the_submit_node, self.warnings))),
        }

    def as_shown(self, result: Record) -> Record:
        """For a page's job: a result, with the flags and notes that planning adds to its rows."""
        said = [*result["provenance"]["warnings"], *self.settings["notes"]]
        planned_flags, accept = self.settings["flags"], self.settings["accept"]
        rows = [reviewed(row, said, planned_flags, accept) for row in result["rows"]]
        result["provenance"]["warnings"] = [text for text in said if not is_absence(text)]
        return result | {"rows": rows}

    def write_result(
        self,
        rows: Iterable[Record],
        *,
        tables: Mapping[str, Iterable[Record]] | None = None,
        own_warnings: Sequence[str] = (),
        **more: Any,
    ) -> None:
        """Store rows of the search's main table, and of its other `tables`, as output `result`.

        Every row is shown with all the job's warnings, but in the tables that have `own_warnings`.
        """

        def stored(values: Iterable[Record], name: str = "") -> list[Record]:
            kept = [{key: cell for key, cell in row.items() if cell is not None} for row in values]
            for row in () if name in own_warnings else kept:
                self.warnings += filter(None, row.pop("warnings", "").split(SEPARATOR))
            return kept

        others = {name: stored(values, name) for name, values in (tables or {}).items()}
        record = {"rows": stored(rows), "tables": others, **more, "provenance": self.provenance}
        storage.write_record(self.output("result"), "result", record)
