"""Each limit in JPULSAR03A's real noise: the signals recovered round it, and what they cost."""

import common  # isort: skip

import logging
from functools import partial

import py5vec
from benchmarks.trials.ingredients import read_o1
from py5vec.simulation.efficiency.curve import FACTORS

logging.getLogger("py5vec").addHandler(logging.NullHandler())
given = read_o1("JPULSAR03A")
transient = partial(py5vec.transient_search, *given, start=[57330, 57332])
SEARCHES = {
    "targeted": partial(py5vec.targeted_search, *given),
    "narrowband": partial(py5vec.narrowband_search, *given, frequency=3e-3, spin_down=2e-14),
    "transient": partial(transient, duration=[0.5, 30]),
    "transient over offsets": partial(
        transient, duration=[2, 10], offsets={"frequency": 1e-3, "spin_down": 0}
    ),
    "wandering": partial(py5vec.wandering_search, *given, frequency=3e-3),
}
print("Recovered of 100, at", ", ".join(f"{factor:.2f}" for factor in FACTORS), "of the limit")
for name, search in SEARCHES.items():
    searching, result = common.timed(search, repeats=2)
    injecting, checked = common.timed(partial(py5vec.check_limits, result))
    recovered = [row["recovered"] for row in checked.injections]
    verdict = checked.injections[0]["verdict"]
    print(f"{name}: {recovered}, {verdict}; {injecting / searching:.2g} runs of {searching:.1f} s")
