"""Where things are: in an analysis folder, which is the working directory, and in the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it beside the package.
BUNDLE = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent
SNAKEFILE = BUNDLE / "Snakefile"
DEFAULT_PROFILE = BUNDLE / "profiles/default"

CONFIG = Path("config/config.yaml")
DEMO = Path("demo")
DEMO_CANDIDATES = DEMO / "candidates.csv"
RESULTS = Path("results")
REPORT = RESULTS / "report/index.html"
JOBS = RESULTS / "jobs"
PLAN = JOBS / "plan.json"
OPEN_DATA = RESULTS / "open_data"  # what GWOSC's server has said, and the work in hand
FETCHED = OPEN_DATA / "strain"  # where a file waits until every job has cut its bands
# Both are below results/, because a hard link cannot leave its file system.
SET_ASIDE = RESULTS / ".set-aside"
REPLACED = RESULTS / ".replaced"
# On a node that cannot see them, files with absolute paths are carried to below this folder.
CARRIED = ".carried"


def as_on_the_submit_node(text: str) -> str:
    """Give a file that was carried to this node the path by which the user knows it."""
    return text.replace(f"{CARRIED}/", "/")


def step_of(key: str) -> str:
    """A job's key is its place and then its step: pulsars/J0534+2200/H1/0/heterodyne."""
    return key.rpartition("/")[2]


def is_summary(key: str) -> bool:
    """Whether a job spans targets."""
    return key.startswith("summary/")


def job_file(key: str) -> Path:
    return JOBS / f"{key}.json"


def key_of_job_file(path: object) -> str:
    return str(path).removeprefix(f"{JOBS}/").removesuffix(".json")


def shared_file(digest: str) -> Path:
    return JOBS / f"inputs/{digest}.json"


def log_file(key: str) -> Path:
    return Path("logs", f"{key}.log")


def folder_of(variant: str) -> str:
    """Of an analysis's tables, below results/. It is empty, or ends in a slash."""
    return f"variants/{variant}/" if variant else ""


def table_file(name: str, ending: str = "csv", variant: str = "") -> Path:
    return RESULTS / f"{folder_of(variant)}{name}.{ending}"


def key_of(log: object) -> str:
    """The job that writes that log."""
    return str(log).removeprefix("logs/").removesuffix(".log")
