"""What each job asks a scheduler for. `benchmarks/resources.py` measures what they use."""

from collections.abc import Sequence

_MB = 2**20
# rule: (megabytes of memory, minutes), before its data. The minutes allow for a slow node.
_BASE = {
    "extract": (900, 10),
    "load": (300, 5),
    "heterodyne": (900, 10),
    "five_vectors": (700, 5),
    "infer": (500, 5),
    "sample": (800, 30),
    "refuse": (200, 1),
    "page": (900, 5),
    "table": (400, 5),
    "overview": (600, 5),
}
# Megabytes of memory for each megabyte of the largest file, which is read whole.
_UNPACKING = {"extract": 4, "load": 20, "heterodyne": 4, "five_vectors": 30, "page": 30}


def estimate(rule: str, sizes: Sequence[int] = (), *, written_mb: float = 0) -> dict[str, int]:
    """`sizes` are those of the job's input files in bytes, which it reads at 5 MB/s or more."""
    memory, minutes = _BASE[rule]
    memory += _UNPACKING.get(rule, 0) * max(sizes, default=0) // _MB
    return {
        "mem_mb": int(memory + 3 * written_mb),
        "disk_mb": int(200 + written_mb),
        "runtime": minutes + sum(sizes) // (300 * _MB),
    }
