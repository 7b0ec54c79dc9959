"""Which faults of the network are worth another try, and how long to wait before it."""

import logging
from collections.abc import Callable
from typing import TypeVar

import requests
import tenacity

log = logging.getLogger(__name__)

T = TypeVar("T")

TIMEOUT = 60  # seconds of silence, after which a connection is taken to be lost
FIRST_WAIT = 1.0  # seconds. Each wait is twice the last
_LONGEST_WAIT = 600  # seconds, whatever the server asks
_BUSY = (408, 429, 500, 502, 503, 504)
_LOST = (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError)


def with_retries(request: Callable[[], T], tries: int) -> T:
    """What `request` gives, or its last error."""
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(may_pass),
        wait=_wait,
        stop=tenacity.stop_after_attempt(tries),
        before_sleep=_log_wait,
        reraise=True,
    )
    return retrying(request)


def may_pass(error: BaseException) -> bool:
    """Whether the connection was lost or the server is busy. Any other answer is final."""
    return isinstance(error, _LOST) or _status(error) in _BUSY


def in_words(error: BaseException) -> str:
    if status := _status(error):
        return f"the server answered {status}"
    if isinstance(error, requests.Timeout):
        return "the server was silent"
    if isinstance(error, requests.exceptions.SSLError):
        return "no secure connection could be made"
    if isinstance(error, _LOST):
        return "the connection failed"
    return " ".join(str(error).split())[:200]


def _status(error: BaseException) -> int | None:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code
    return None


def _last_error(state: tenacity.RetryCallState) -> BaseException:
    error = state.outcome and state.outcome.exception()
    assert error
    return error


def _wait(state: tenacity.RetryCallState) -> float:
    """In seconds. A busy server may ask for longer."""
    response = getattr(_last_error(state), "response", None)
    asked = "" if response is None else response.headers.get("Retry-After", "").strip()
    doubled = FIRST_WAIT * 2 ** (state.attempt_number - 1)
    return float(min(max(doubled, int(asked) if asked.isdecimal() else 0), _LONGEST_WAIT))


def _log_wait(state: tenacity.RetryCallState) -> None:
    log.info(f"Trying again in {state.upcoming_sleep:g} s, as {in_words(_last_error(state))}.")
