"""A progress bar for long work, where a person is watching: in a notebook or at a terminal."""

import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sized
from typing import Any, Self, TypeVar

PATIENCE = 2.0  # seconds. Work that ends sooner shows no bar, and does not import tqdm

Item = TypeVar("Item")

_is_hidden = False


def hide() -> None:
    """For a workflow's job, whose output is a log."""
    global _is_hidden
    _is_hidden = True


def _is_watched() -> bool:
    return not _is_hidden and ("ipykernel" in sys.modules or sys.stderr.isatty())


class Bar:
    """It appears once the work has taken `PATIENCE`, and goes when that ends or is interrupted."""

    def __init__(self, label: str, total: int | None = None) -> None:
        self._label, self._total, self._done = label, total, 0
        self._due = time.monotonic() + PATIENCE
        self._shown: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown is not None:
            self._shown.close()

    def advance(self, steps: int = 1) -> None:
        self._done += steps
        if self._shown is not None:
            self._shown.update(steps)
        elif self._done != self._total and time.monotonic() >= self._due and _is_watched():
            with warnings.catch_warnings():  # without ipywidgets, tqdm warns and draws with text
                warnings.simplefilter("ignore")
                from tqdm.auto import tqdm

            self._shown = tqdm(desc=self._label, total=self._total, initial=self._done, leave=False)


def with_bar(items: Iterable[Item], label: str) -> Iterator[Item]:
    """The same items, each of which is one step of a `Bar`."""
    with Bar(label, len(items) if isinstance(items, Sized) else None) as bar:
        for item in items:
            yield item
            del item  # which may be a whole file's data, before the next is read
            bar.advance()
