"""The disk that one job takes, as nearly as can be told before it runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from py5vec.storage import Record

BYTES_A_SAMPLE = 25  # of a series: its time, its complex value, and whether it is a gap
# For each byte of the series that a job reads, by the name of its output.
_SHARE_OF_SERIES = {"series": 1.0, "weights": 0.65, "spectra": 0.55}
_BYTES_A_TRIAL = 80  # of the off-source ensemble: five complex numbers
_MOST_OF_TRIALS = 0.4  # of the bytes of their series, which holds only so many independent trials
_SAMPLE_FILES = {"samples": 310_000, "nested": 350_000}  # a posterior's, by the output's name
_A_FIGURE = 70_000  # they take from 20 to 300 kB
_A_FILE = 8_000  # its header or its rows, and Snakemake's record of it
_A_JOB = 5_000  # its settings, its log and its entry in the plan
_A_NEED = 200  # an input's path, in the job's settings, its product and the plan


@dataclass(frozen=True)
class DiskUse:
    """In bytes. A job's products are `kept`, its `scratch` is there only while it runs, and it may
    `download` its input."""

    kept: float = 0.0
    scratch: float = 0.0
    download: float = 0.0


def usual_bytes(
    outputs: Mapping[str, Sequence[str]], settings: Record, needs: int, series: float
) -> float:
    """What a job keeps, but for any bulk that only its planner can tell. `series` are the bytes of
    those that it reads or makes. A candidate's files, of about 1 MB, cannot be foreseen."""
    total = float(_A_JOB + _A_NEED * needs)
    for name, paths in outputs.items():
        total += _SHARE_OF_SERIES.get(name, 0) * series
        total += len(paths) * (_A_FILE + _SAMPLE_FILES.get(name, 0))
        total += _A_FIGURE * sum(path.endswith(".png") for path in paths)
    if "vectors" in outputs:
        total += min(_MOST_OF_TRIALS * series, _BYTES_A_TRIAL * settings["trials"])
    return total
