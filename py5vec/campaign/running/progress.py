"""What a run shows while it goes: one bar or a line now and then, and each failure."""

import sys
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

from py5vec.reporting.terminal import printable

LINE_EVERY = 30.0  # seconds between lines, where the output is a file and a bar would fill it
_BAR_FORMAT = "{percentage:3.0f}% |{bar}| {desc}, {elapsed} gone, {remaining} left"

# Given some jobs' logs, the reasons of those among them that failed.
Reasons = Callable[[list[str]], list[str]]


class Progress:
    """How far the run is. Snakemake's main thread, its logger and its executor all report here."""

    def __init__(self) -> None:
        self.quiet = False  # whether this speaks in place of Snakemake
        self.started = False  # whether there were jobs to run
        self.interrupted = False
        self.explained = False  # whether an error has been shown together with its remedy
        self._lock = threading.RLock()
        self._running = False
        self._weights: Mapping[int, int] = {}
        self._reasons: Reasons | None = None
        self._jobs_done = 0
        self._weight_done = 0
        self._start_time = 0.0
        self._last_line_time = 0.0
        self._bar: Any = None
        self._already_said: set[str] = set()

    def start(self, weights: Mapping[int, int], reasons: Reasons) -> None:
        """`weights` go as the time that each job takes, by Snakemake's number for the job."""
        with self._lock:
            self.started = True
            self._running = True
            self._weights = weights
            self._reasons = reasons
            self._start_time = time.monotonic()
            self._last_line_time = self._start_time
            if not self.quiet:
                return
            if sys.stderr.isatty():
                self._open_bar()
            else:
                self.say(f"{len(weights)} jobs to run.")

    def stop(self) -> None:
        with self._lock:
            self._running = False
            if self._bar is not None:
                self._bar.close()
                self._bar = None

    def say(self, text: str) -> None:
        """Each thing once, and above the bar."""
        with self._lock:
            if text in self._already_said:
                return
            self._already_said.add(text)
            if self._bar is not None:
                self._bar.write(printable(text), file=sys.stderr)
            else:
                print(printable(text), file=sys.stderr, flush=True)

    def job_finished(self, number: int) -> None:
        with self._lock:
            # The logger's thread may bring the news after the run has stopped.
            if not self._running or number not in self._weights:
                return
            self._jobs_done += 1
            self._weight_done += self._weights[number]
            if self._bar is not None:
                self._bar.set_description_str(self._count(), refresh=False)
                self._bar.update(self._weights[number])
            elif self.quiet:
                self._say_time_left()

    def jobs_failed(self, logs: list[str]) -> None:
        if self._reasons is None:
            return
        for reason in self._reasons(logs):
            self.say(f"Failed: {reason}")

    def _open_bar(self) -> None:
        from tqdm import tqdm

        self._bar = tqdm(
            desc=self._count(),
            total=sum(self._weights.values()),
            bar_format=_BAR_FORMAT,
            smoothing=0,  # the time left comes from the whole run's pace
            miniters=1,
            dynamic_ncols=True,
            leave=False,
        )

    def _count(self) -> str:
        return f"{self._jobs_done} of {len(self._weights)} jobs"

    def _say_time_left(self) -> None:
        now = time.monotonic()
        if now - self._last_line_time < LINE_EVERY or self._weight_done == 0:
            return
        self._last_line_time = now
        weight_left = sum(self._weights.values()) - self._weight_done
        seconds_left = (now - self._start_time) * weight_left / self._weight_done
        minutes_left = max(1, round(seconds_left / 60))
        self.say(f"{self._count()} done, about {minutes_left} min left.")


# `py5vec run`, the Snakefile and the plugins share one process, and Snakemake passes no object
# between them.
progress = Progress()
