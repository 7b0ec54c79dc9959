"""Where things are: in an analysis folder, which is the working directory, and in the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it beside the package.
BUNDLE = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent

CONFIG = Path("config/config.yaml")
DEMO = Path("demo")
RESULTS = Path("results")
TABLE = RESULTS / "upper_limits.csv"
LATEX = RESULTS / "upper_limits.tex"
REPORT = RESULTS / "report/index.html"
JOBS = RESULTS / "jobs"
PLAN = JOBS / "plan.json"
SHARED_INPUTS = JOBS / "inputs"
# Touched when the summary is written outside its rules, so that the next run makes it afresh.
SUMMARY_STAMP = JOBS / "summary/stamp"

_OUTPUTS = {
    "extract": "results/{0}.h5",
    "load": "results/{0}/loaded.h5",
    "heterodyne": "results/{0}/heterodyned.h5",
    "five_vectors": "results/{0}/five_vectors.h5",
    "infer": "results/{0}/result.json",
    "sample": "results/{0}/nested.json",
    "refuse": "results/{0}/refused",
    "page": "results/report/{0}/index.html",
    "table": str(TABLE),
    "overview": str(REPORT),
}


def rule_of(key: str) -> str:
    """A job's key is its wildcards and then its rule: pulsars/J0534+2200/H1/0/heterodyne."""
    return key.rpartition("/")[2]


def output(key: str) -> Path:
    place, _, rule = key.rpartition("/")
    return Path(_OUTPUTS[rule].format(place))


def job_file(key: str) -> Path:
    return JOBS / f"{key}.json"


def log_file(key: str) -> Path:
    return Path("logs", f"{key}.log")


def marker_file(key: str) -> Path:
    """Exists while a job runs, and after it fails."""
    return JOBS / f"{key}.state"


def samples_file(folder: str, detectors: str) -> Path:
    return RESULTS / "pulsars" / folder / detectors / "quadrature_result.json"


def remove_page(folder: str) -> None:
    for path in (REPORT.parent / "pulsars" / folder).glob("*.*"):
        path.unlink()
