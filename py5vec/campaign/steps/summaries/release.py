"""The folder of the sources' upper limits, to be released with a paper."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState, rows_of
from py5vec.campaign.jobs.summary import Summary, SummaryJob, summary_step
from py5vec.reporting.release import FIRST_COLUMNS, TITLE, ReleasedFile, note_on
from py5vec.searches.directed.table import BANDS, SETUP
from py5vec.textfile import read_bytes

_SEARCH = "directed"
_FOLDER = layout.RESULTS / "release"
_NOTE = _FOLDER / "README.md"


def _file_of(place: str) -> str:
    return f"{Path(place).name}.csv"


def release(job: Job, plan: Plan, everyone: Sequence[TargetState]) -> None:
    files = []
    for state in (one for one in everyone if one.search == _SEARCH):
        (row,), bands, setups = (rows_of(state, name) for name in (None, BANDS.name, SETUP.name))
        if not state.results:
            bands, setups = [], []
        files.append(ReleasedFile(_file_of(state.place), row, bands, setups, state.variant))
        files[-1].write(_FOLDER)
    versions = {result["py5vec_version"] for state in everyone for result in state.results}
    storage.write_text(_NOTE, note_on(files, sorted(versions)))


def _jobs(plan: Plan) -> list[SummaryJob]:
    names = [_file_of(place) for place, one in plan.targets.items() if _SEARCH in one["searches"]]
    return [SummaryJob([_SEARCH], wildcards={"file": names}, variant=None)] if names else []


def _files() -> Iterator[Path]:
    """They are known by their first words, so a file that the user has added is none of them."""
    starts = {_NOTE.name: TITLE.encode(), "*.csv": ",".join(FIRST_COLUMNS).encode()}
    for pattern, start in starts.items():
        found = (path for path in _FOLDER.glob(pattern) if path.is_file())
        yield from (path for path in found if read_bytes(path, len(start)) == start)


_OUTPUTS = {"note": str(_NOTE), "limits": f"{_FOLDER}/{{file}}"}
SUMMARY = Summary(
    summary_step(release, place="summary", outputs=_OUTPUTS, megabytes=400),
    release,
    _jobs,
    files=lambda: list(_files()),
)
