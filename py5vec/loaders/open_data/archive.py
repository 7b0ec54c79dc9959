"""What GWOSC's server says that it has: its runs, their good times and their files."""

import os
import re
import warnings
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import TypeVar
from urllib.parse import urlsplit

import requests
import tenacity
from gwosc import locate, timeline
from gwosc.api import DEFAULT_URL, v2

from py5vec.errors import InputError
from py5vec.loaders.open_data import retries
from py5vec.loaders.open_data.published import PublishedFile
from py5vec.storage import Record

T = TypeVar("T")

_TRIES = 4  # for a lost connection. The client itself waits for a server that is busy
_PAGE = 500  # results that are asked for at once. The server may give fewer
_NAME = re.compile(r"\w[\w.-]*-\d{9,10}-\d+\.\w+")  # which gives the file's GPS start and length
_RELEASE = re.compile(r"[A-Za-z0-9]+_\d+KHZ_R\d+")  # as in O4a_4KHZ_R1
_CHECKSUM = re.compile(r"^([0-9a-f]{32})\s+\*?(\S+)", re.MULTILINE | re.IGNORECASE)


def server() -> str:
    """The client reads this variable too, but only once, when it is imported."""
    return os.environ.get("GWOSC_SERVER_URL", DEFAULT_URL).rstrip("/")


def use_server(url: str) -> None:
    """For a job, to which a cluster may pass none of the user's variables."""
    os.environ["GWOSC_SERVER_URL"] = url


def url_of(file: PublishedFile) -> str:
    return server() + file.address if file.address.startswith("/") else file.address


def answers() -> bool:
    """Whether the server can be reached now."""
    try:
        return requests.get(f"{server()}/api/v2/runs", timeout=retries.TIMEOUT).ok
    except requests.RequestException:
        return False


def no_answer(cause: str) -> InputError:
    return InputError(
        f"{server()} cannot be asked for open data: {cause}. Check the network, and any "
        "GWOSC_SERVER_URL, and run again."
    )


def observing_runs() -> list[Record]:
    """The `name` of each, its `detectors`, and its `gps_start` and `gps_end`."""
    keys = ("name", "detectors", "gps_start", "gps_end")
    # Not `datasets.run_segment`, which ignores its `host`.
    return _asked(lambda: [{key: run[key] for key in keys} for run in v2.fetch_runs(server())])


def good_times(run: Record, detector: str) -> list[list[float]]:
    """The GPS intervals that have data. Each file's own flags veto some more."""

    def ask() -> list[list[float]]:
        flag, span = f"{detector}_DATA", (run["gps_start"], run["gps_end"])
        found = timeline.get_segments(flag, *span, host=server(), pagesize=_PAGE)
        return [[float(start), float(end)] for start, end in found]

    return _asked(ask)


def published_files(run: Record, detector: str, rate: int) -> list[PublishedFile]:
    """The HDF5 files of a whole run, in order of time."""

    def ask() -> list[PublishedFile]:
        wanted = (run["name"], detector, run["gps_start"], run["gps_end"])
        urls = locate.get_run_urls(*wanted, sample_rate=rate, host=server(), pagesize=_PAGE)
        by_name = {_name_in(url): url for url in urls}
        sums: dict[str, str] = {}
        for release in {found for url in urls for found in _RELEASE.findall(url)}:
            sums |= _checksums(release)
        return [
            PublishedFile(name, _without_server(url), sums.get(name))
            for name, url in by_name.items()
        ]

    return sorted(_asked(ask), key=lambda file: file.span)


def forget_answers() -> None:
    """The client keeps them for as long as Python runs."""
    v2.JSON_CACHE.clear()


def _name_in(url: str) -> str:
    name = PurePosixPath(urlsplit(url).path).name
    if not _NAME.fullmatch(name):
        raise ValueError(f"{url} does not end in a file's GPS start and length")
    return name


def _without_server(url: str) -> str:
    return url.removeprefix(server()) if url.startswith(f"{server()}/") else url


def _checksums(release: str) -> dict[str, str]:
    """By the files' names. The client has no call for these, and some releases have none."""
    url = f"{server()}/archive/md5/{release}/strain-hdf.txt"
    response = requests.get(url, timeout=retries.TIMEOUT)
    if response.status_code == requests.codes.not_found:
        return {}
    response.raise_for_status()
    lines = _CHECKSUM.findall(response.text)
    return {PurePosixPath(path).name: md5.lower() for md5, path in lines}


def _asked(ask: Callable[[], T]) -> T:
    """The client remembers the pages that it has read, so another try goes on from the last."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Your request will need")  # many pages
            return retries.with_retries(ask, _TRIES)
    except tenacity.RetryError:
        raise no_answer("the server stays busy or silent") from None
    except (ValueError, KeyError, TypeError) as error:
        detail = retries.in_words(error)
        raise no_answer(f"its answer is not of the form that GWOSC's have ({detail})") from None
    except requests.RequestException as error:
        raise no_answer(retries.in_words(error)) from None
