"""What GWOSC's server has said, stored so that no question is put twice.

Each answer is of a whole observing run, so it serves whatever `start` and `end` are given later.
"""

from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from py5vec import storage
from py5vec.campaign import layout
from py5vec.errors import InputError
from py5vec.loaders.open_data.published import PublishedFile
from py5vec.model import intervals
from py5vec.storage import Record

_KIND = "open data"


def _archive() -> ModuleType:
    from py5vec.loaders.open_data import archive

    return archive


class ArchiveAnswers:
    def __init__(self) -> None:
        self._answers: dict[str, list[Any] | InputError] = {}
        self.run = cache(self._find_run)
        self.good_times = cache(self._good_times)
        self.files = cache(self._files)

    @property
    def server(self) -> str:
        return str(_archive().server())

    def _find_run(self, name: str, detector: str) -> Record:
        """Its `name` as the server spells it, its `gps_start` and its `gps_end`."""

        def named(runs: list[Record]) -> list[Record]:
            return [run for run in runs if run["name"].casefold() == name.strip().casefold()]

        runs = self._answer("runs", lambda: _archive().observing_runs())
        if not named(runs):  # it may have been published since
            runs = _archive().observing_runs()
            if named(runs):
                _store("runs", runs)
        if not named(runs):
            known = ", ".join(run["name"] for run in runs) or "none"
            raise InputError(
                f"data.{detector}.open_data is {name!r}, which is no run that "
                f"{self.server} has. Use one of those that it has: {known}."
            )
        run = named(runs)[0]
        if detector not in run["detectors"]:
            raise InputError(
                f"data.{detector}: {run['name']} has no open data of {detector}. "
                f"Use {' or '.join(run['detectors'])}."
            )
        return run

    def _good_times(self, name: str, detector: str) -> np.ndarray:
        run = self.run(name, detector)
        question = f"{run['name']}-{detector}-times"
        return intervals.merge(self._answer(question, lambda: _archive().good_times(run, detector)))

    def _files(self, name: str, detector: str, rate: int) -> list[PublishedFile]:
        run = self.run(name, detector)

        def ask() -> list[Record]:
            return list(map(asdict, _archive().published_files(run, detector, rate)))

        answer = self._answer(_files_question(run, detector, rate), ask)
        return [PublishedFile(**entry) for entry in answer]

    def corrected_files(self, name: str, detector: str, rate: int) -> list[PublishedFile]:
        """`files`, with any addresses and checksums that the server has changed since. The files
        themselves stay the same, so that no stored band goes out of date."""
        run = self.run(name, detector)
        now = {file.name: file for file in _archive().published_files(run, detector, rate)}
        files = [now.get(file.name, file) for file in self.files(name, detector, rate)]
        _store(_files_question(run, detector, rate), list(map(asdict, files)))
        return files

    def _answer(self, question: str, ask: Callable[[], list[Any]]) -> list[Any]:
        """A failure is remembered while planning lasts, or each pulsar would wait for it."""
        if question not in self._answers:
            try:
                self._answers[question] = _stored_or_asked(question, ask)
            except InputError as fault:
                self._answers[question] = fault
        if isinstance(answer := self._answers[question], InputError):
            raise InputError(str(answer))
        return answer


def _files_question(run: Record, detector: str, rate: int) -> str:
    return f"{run['name']}-{detector}-files-{rate}"


def _path(question: str) -> Path:
    return layout.OPEN_DATA / f"{question}.json"


def _store(question: str, answer: list[Any]) -> None:
    storage.write_record(_path(question), _KIND, {"answer": answer})


def _stored_or_asked(question: str, ask: Callable[[], list[Any]]) -> list[Any]:
    """An empty answer may have been the server's slip. It stands only if no other can be had."""
    is_stored = _path(question).exists()
    if is_stored and (stored := storage.read_record(_path(question), _KIND)["answer"]):
        return list(stored)
    try:
        answer = ask()
    except InputError:
        if is_stored:
            return []
        raise
    _store(question, answer)
    return answer
