"""Running one job: its settings, its log, and the record of a failure."""

import contextlib
import hashlib
import json
import logging
import resource
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.campaign import layout
from py5vec.errors import InputError, explain, log_to_stderr
from py5vec.model.pulsar import Pulsar
from py5vec.storage import Record


@dataclass
class Job:
    key: str
    fingerprint: str
    settings: Record
    needs: list[str]
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, path: storage.PathName) -> "Job":
        record = storage.read_record(path, "job")
        return cls(record["key"], record["fingerprint"], record["settings"], record["needs"])

    @property
    def output(self) -> Path:
        return layout.output(self.key)

    def inputs(self, *rules: str) -> list[Path]:
        return [layout.output(key) for key in self.needs if layout.rule_of(key) in rules]

    def shared(self, name: str) -> Any:
        """The input that a setting names by its digest."""
        return json.loads((layout.SHARED_INPUTS / f"{self.settings[name]}.json").read_bytes())

    @cached_property
    def pulsar(self) -> Pulsar:
        par = self.shared("par")
        return Pulsar.from_text(par["text"], source=par["source"])

    @property
    def seed(self) -> int:
        """This pulsar's own, so that its numbers do not depend on which others are searched."""
        text = f"{self.settings['seed']} {self.pulsar.name}"
        return int(hashlib.sha256(text.encode()).hexdigest()[:8], 16)

    @property
    def provenance(self) -> Record:
        stored = {name: self.shared(name) for name in ("par", "files") if name in self.settings}
        return {
            "fingerprint": self.fingerprint,
            "settings": self.settings | stored,
            "inputs": [str(layout.output(key)) for key in self.needs],
            "warnings": list(dict.fromkeys(self.warnings)),
        }


class _Collector(logging.Handler):
    def __init__(self, job: Job) -> None:
        super().__init__(logging.WARNING)
        self.job = job

    def emit(self, record: logging.LogRecord) -> None:
        self.job.warnings.append(record.getMessage())


def run(step: Callable[[Job], None], job_file: str) -> int:
    """Run `step`, and return the exit status.

    The marker is written first, so a job that is killed outright still leaves a trace.
    """
    job = Job.read(job_file)
    log = log_to_stderr(logging.INFO)
    log.addHandler(_Collector(job))
    try:
        _mark(job, None)
        step(job)
    except Exception as error:
        reason = explain(error)
        if reason is None:
            traceback.print_exc()
            reason = (
                f"{layout.log_file(job.key)}: the {layout.rule_of(job.key)} job crashed "
                f"({type(error).__name__}: {error}). Please report it, with that log."
            )
        with contextlib.suppress(OSError):
            _mark(job, reason)
            log.error(reason)
        return 1
    layout.marker_file(job.key).unlink(missing_ok=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    log.info(f"done: {time.process_time():.2f} s of CPU, {megabytes:.0f} MB")
    return 0


def _mark(job: Job, reason: str | None) -> None:
    with storage.atomic(layout.marker_file(job.key), flush=False) as scratch:
        scratch.write_text(json.dumps({"fingerprint": job.fingerprint, "reason": reason}))


def read_marker(key: str) -> Record | None:
    """A reason of None means that the job began and has not ended."""
    try:
        return storage.read_json(layout.marker_file(key))
    except InputError:
        return None
