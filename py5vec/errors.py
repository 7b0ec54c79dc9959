"""How faults reach the user: the one exception that bad input raises, and the log."""

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike


class InputError(ValueError):
    """A fault that the user can mend. The message names the file, the cause and the fix."""


class OutOfReach(InputError):
    """An input is missing or may not be read, as when a search is copied without its data."""


class NoData(InputError):
    """The files are sound, but hold nothing for this pulsar."""


def require_kind(name: str, given: object, kinds: type | tuple[type, ...], wanted: str) -> None:
    """For an argument in Python. `wanted` says in words what is taken."""
    if not isinstance(given, kinds):
        raise InputError(f"{name} is a {type(given).__name__}. Give {wanted}.")


def require_probability(level: float) -> None:
    """A level of 95, meant as a percentage, would otherwise give the end of a distribution."""
    if not 0 <= level <= 1:
        raise InputError("A credibility or a level lies between 0 and 1. For 95%, give 0.95.")


@contextmanager
def reading(path: str | PathLike[str], kind: str) -> Iterator[None]:
    """Turn whatever a format library raises for a damaged file into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise OutOfReach(f"{path}: no such file. Correct the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name the files inside it.") from None
    except PermissionError:
        raise OutOfReach(f"{path}: permission denied. Make the file readable.") from None
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path}: cannot be read as {kind} ({detail}). "
            "The file is truncated or corrupt: fetch or make it again."
        ) from None


def explain(error: Exception) -> str | None:
    """What to tell the user, or None for an error that is a fault in py5vec itself."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Run fewer jobs at once, or give each more memory."
    if isinstance(error, OSError) and error.strerror:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "Free some space" if full else "Mend that"
        return f"{error.filename or 'A file'}: {error.strerror}. {fix}, and run again."
    return None


# The lists that are collecting warnings now. Each thread has its own.
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_muted: ContextVar[bool] = ContextVar("muted", default=False)


def warn(message: str) -> None:
    """Log a warning, and put it in the result that is being made, however logging is set up."""
    if _muted.get():
        return
    for collected in _collectors.get():
        if message not in collected:
            collected.append(message)
    logging.getLogger("py5vec").warning(message, stacklevel=2)


@contextmanager
def collected_warnings(*, apart: bool = False) -> Iterator[list[str]]:
    """Yield a list that gains each different warning, so that a result can carry them. Those that
    are kept `apart` reach no other such list."""
    collected: list[str] = []
    others = () if apart else _collectors.get()
    token = _collectors.set((*others, collected))
    try:
        yield collected
    finally:
        _collectors.reset(token)


@contextmanager
def muted_warnings() -> Iterator[None]:
    """Drop this thread's warnings, for simulated data that are none of the user's concern."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)


def log_to_stderr(level: int) -> logging.Logger:
    """For the command and the jobs. A notebook's logging is its owner's to set up."""
    log, stream = logging.getLogger("py5vec"), logging.StreamHandler()
    stream.setFormatter(logging.Formatter("%(levelname)s: %(message)s"))
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        before = len(said)
        said.add(record.getMessage())
        return len(said) > before

    stream.addFilter(is_new)
    log.handlers, log.propagate = [stream], False
    log.setLevel(level)
    return log
