"""Whether the lists of Weave, GCT, ComputeFstatistic_v2 and PyFstat lead to a loud signal.

    other_lists.py [COUNT [FOLDER]]

The signals are anywhere in the sky. Each list's loudest candidate is followed up, and in every
fifth its faintest too, whose box may hold only a side lobe.
If a FOLDER is given, the data and lists are kept there.
"""

import common  # isort: skip

import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.peers.lists import SEARCHES, Trial, candidates_of, follow
from py5vec.errors import muted_warnings

count = int(sys.argv[1]) if sys.argv[1:] else 100

with common.scratch() as scratch, muted_warnings():
    root = Path(sys.argv[2]).resolve() if sys.argv[2:] else scratch
    root.mkdir(exist_ok=True)
    trials = [Trial(root, number) for number in range(count)]
    for search in SEARCHES:
        listed = [(trial, candidates_of(trial, search)) for trial in trials]
        begin = time.process_time()
        loudest = [follow(trial, own[0]) for trial, own in listed]
        seconds = (time.process_time() - begin) / count
        faintest = [follow(trial, own[-1]) for trial, own in listed[::5] if len(own) > 1]

        lost = [number for number, one in enumerate(loudest) if not one["is_found"]]
        print(f"{search}: {count - len(lost)} found, in {seconds:.1f} s each. Lost: {lost}")
        for title, results in (("loudest", loudest), ("faintest", faintest)):
            rows = [one["row"] for one in results]
            flags = Counter((row["flags"], row["freed"]) for row in rows if row["flags"])
            off = np.array([one["errors_off"] for one in results if one["is_clean"]] or [0])
            print(
                f"    Of the {len(results)} {title}, {sum(one['is_clean'] for one in results)} are "
                f"clean signals, {np.sqrt(np.mean(off**2)):.2f} errors off rms and {off.max():.1f} "
                f"at most. Flags, and what was freed: {dict(flags)}",
                flush=True,
            )
