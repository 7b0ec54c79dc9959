"""The verdicts on stars that are not ideal, on lines, and on noise.

    verdicts.py stars|lines|noise|o1 [COUNT [SEED]]

Each star has one or two faults, drawn at random. Only lines that are loud enough to be more than
noise are counted. `o1` searches sources in one detector's real noise.
"""

import common  # isort: skip

import sys
from collections import Counter

import numpy as np

from benchmarks.trials import real_stars


def star(rng):
    faults = real_stars.drawn_faults(rng)
    row, true = real_stars.star_trial(rng, faults)
    return row | {"kinds": faults, "worst_error": real_stars.worst_error(row, true)}


def line(rng):
    kind, detectors = str(rng.choice(real_stars.LINES)), int(rng.integers(1, 3))
    return real_stars.line_trial(rng, kind, detectors) | {"kinds": [f"{kind} in {detectors}"]}


TRIALS = {
    "stars": (star, 500),
    "lines": (line, 200),
    "noise": (real_stars.noise_trial, 500),
    "o1": (real_stars.o1_trial, 120),
}
if len(sys.argv) < 2 or sys.argv[1] not in TRIALS:
    sys.exit(f"Name one of: {', '.join(TRIALS)}")
trial, usual_count = TRIALS[sys.argv[1]]
count, seed = [*map(int, sys.argv[2:]), *(usual_count, 1)[len(sys.argv) - 2 :]]

rows, seconds = [], []
for number in range(count):
    took, row = common.timed(lambda number=number: trial(np.random.default_rng([seed, number])))
    rows.append(row)
    seconds.append(took)
    shown = [row.get(key) for key in ("kinds", "verdict", "freed", "flags", "two_f", "worst_error")]
    print(number, *shown, f"{took:.1f} s", file=sys.stderr)

print(f"{count} trials, of {np.median(seconds):.2g} s each at the median")
print(dict(Counter(row["verdict"] for row in rows)))
signals = [row for row in rows if row["verdict"] == "signal"]
print(f"Signals with no flag: {sum(not row['flags'] for row in signals)}")
for kind in sorted({kind for row in rows for kind in row.get("kinds", ())}):
    print(f"  {kind}: {dict(Counter(row['verdict'] for row in rows if kind in row['kinds']))}")
if errors := [row["worst_error"] for row in signals if row.get("worst_error")]:
    beyond = ", ".join(f"{np.mean(np.greater(errors, n)):.1%} beyond {n}" for n in (3, 4, 5))
    print(f"The worst parameter of each of {len(errors)} signals, in its own errors: {beyond}")
