"""What a run shows while it goes: one bar or a line now and then, and each failure."""

import logging
import re
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

from py5vec.errors import explain
from py5vec.reporting.terminal import printable

LINE_EVERY = 30.0  # seconds, in a log
# Snakemake's accounts of a failed job, for which the job's own reason stands.
_RETOLD = re.compile(
    r"CalledProcessError|Exiting because|did not complete successfully|^Error in (rule|group)"
    r"|Error executing rule|Removing output files of failed job"
)


class Progress:
    """Follows Snakemake's log. With `quiet`, it also speaks in its place."""

    def __init__(self) -> None:
        self.quiet = self.started = self.interrupted = self.explained = False
        self._weights: Mapping[int, int] = {}
        self._reasons: Callable[[list[str]], list[str]] = list
        self._done = self._work = 0
        self._bar: Any = None
        self._said: set[str] = set()

    def listen(self) -> None:
        logging.raiseExceptions = False  # on a full disk, each line of its log would be a traceback
        logging.getLogger("snakemake.logging").addFilter(self._hear)

    def start(self, weights: Mapping[int, int], reasons: Callable[[list[str]], list[str]]) -> None:
        """`weights` are in proportion to the time that each job takes, by Snakemake's number for
        it. `reasons` gives those of the jobs that failed, among those with the given logs."""
        self.started, self._weights, self._reasons = True, weights, reasons
        self._last = self._begun = time.monotonic()
        if self.quiet and sys.stderr.isatty():
            from tqdm import tqdm

            form = "{percentage:3.0f}% |{bar}| {desc}, {elapsed} gone, {remaining} left"
            self._bar = tqdm(
                desc=self._count(),
                total=sum(weights.values()),
                bar_format=form,
                smoothing=0,
                miniters=1,
                dynamic_ncols=True,
                leave=False,
            )
        elif self.quiet:
            self.say(f"{len(weights)} jobs to run.")

    def stop(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None

    def say(self, text: str) -> None:
        """Each thing once, and above the bar."""
        if text not in self._said:
            self._said.add(text)
            if self._bar is not None:
                self._bar.write(printable(text), file=sys.stderr)
            else:
                print(printable(text), file=sys.stderr, flush=True)

    def _count(self) -> str:
        return f"{self._done} of {len(self._weights)} jobs"

    def _advance(self, number: int) -> None:
        weight, now = self._weights.get(number, 0), time.monotonic()
        self._done, self._work = self._done + (number in self._weights), self._work + weight
        if self._bar is not None:
            self._bar.set_description_str(self._count(), refresh=False)
            self._bar.update(weight)
        elif self.quiet and weight and now - self._last > LINE_EVERY:
            left = (now - self._begun) * (sum(self._weights.values()) / self._work - 1)
            self._last = now
            self.say(f"{self._count()} done, about {max(1, round(left / 60))} min left.")

    def _hear(self, record: logging.LogRecord) -> bool:
        event, about = str(getattr(record, "event", "")), vars(record)
        if event == "job_finished":
            self._advance(about["job_id"])
        elif event in ("job_error", "group_error"):
            jobs = about.get("job_error_info", [about])
            for reason in self._reasons([str(log) for job in jobs for log in job["log"]]):
                self.say(f"Failed: {reason}")
        if not self.quiet:
            return "CalledProcessError" not in record.getMessage()
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":  # its file keeps everything
                handler.setLevel(logging.CRITICAL + 1)
        text = record.getMessage()
        is_news = event not in ("job_error", "group_error") and not _RETOLD.search(text)
        if record.levelno >= logging.ERROR and is_news and not self.interrupted:
            error = sys.exception()  # of a fault of the disk, Snakemake gives only the traceback
            if isinstance(error, OSError) and (cause := explain(error)):
                text, self.explained = cause, True
            self.say("error: " + re.sub(r"^\w+(Error|Exception)\b[^\n]*:\n", "", text.strip()))
        return True


# Shared with `py5vec run`, which runs Snakemake in its own process and has the last word.
progress = Progress()
