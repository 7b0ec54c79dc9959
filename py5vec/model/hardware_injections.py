"""The pulsars that LIGO imitated by moving its mirrors, in each observing run.

The values in `hardware_injections.csv` and the times are the LIGO Scientific Collaboration's, which
the Gravitational Wave Open Science Center (gwosc.org) publishes, as cwinpy (Pitkin 2022) has them.
The table has a par file's terms, and a column of h0 for each run. Virgo and KAGRA had none.
"""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from py5vec.model.pulsar import Pulsar

# For each run and detector, the GPS times between which the injections were made.
SWITCHED_ON = {
    "S5": {
        "H1": (829412600, 875232014),
        "H2": (829412616, 875232014),
        "L1": (829413522, 875232014),
    },
    "S6": dict.fromkeys(("H1", "L1"), (931035615, 971622015)),
    "O1": dict.fromkeys(("H1", "L1"), (1126051217, 1137254417)),
    "O2": dict.fromkeys(("H1", "L1"), (1164556817, 1187733618)),
    "O3": dict.fromkeys(("H1", "L1"), (1238166018, 1269363618)),
    "O4a": dict.fromkeys(("H1", "L1"), (1368975618, 1389456018)),
}
_EPHEMERIS = dict.fromkeys(SWITCHED_ON, "DE405") | {"S5": "DE200", "S6": "DE200"}


@dataclass(frozen=True, eq=False)
class HardwareInjection:
    """One injection in one `run`. Its `pulsar` has the timing model and the true signal."""

    number: int
    run: str
    h0: float
    pulsar: Pulsar


def injection_name(number: int) -> str:
    """As the collaboration's files have it."""
    return f"JPULSAR{number:02}"


@cache
def injections_of(run: str) -> dict[int, HardwareInjection]:
    """By their numbers."""
    table = Path(__file__).with_suffix(".csv").read_text("utf-8")
    found = {}
    for row in csv.DictReader(table.splitlines()):
        if not row[run]:
            continue
        number = int(row.pop("number"))
        terms = {key: value for key, value in row.items() if value and key not in SWITCHED_ON}
        terms |= {"H0": row[run], "EPHEM": _EPHEMERIS[run], "UNITS": "TDB"}
        lines = [f"# Hardware injection {number} of {run}", f"PSRJ {injection_name(number)}"]
        lines += [f"{key} {value}" for key, value in terms.items()]
        pulsar = Pulsar.from_text("\n".join(lines) + "\n")
        found[number] = HardwareInjection(number, run, float(row[run]), pulsar)
    return found


def runs_during(detector: str, start: float, end: float) -> dict[str, tuple[float, float]]:
    """The runs that had injections in a detector between two GPS times, each with those times."""
    found = {}
    for run, by_detector in SWITCHED_ON.items():
        first, last = by_detector.get(detector, (0, 0))
        if min(end, last) > max(start, first):
            found[run] = max(start, first), min(end, last)
    return found
