"""h0 from gated SFTs, over h0 from the same data without gates; and the time to read them."""

import common  # isort: skip

import logging
import time

import numpy as np

import py5vec
from benchmarks.trials.gates import STAR, Gates, h0_of, noise, sfts_by_library, signal

SECONDS, SHARES = 43200, (0.01, 0.04, 0.12)
WIDE, ONE_HZ = (10.0, 63.0), (44.5, 45.5)
# The band, the window, whether the noise is coloured, and the seconds of a gate and of its taper.
CASES = (
    (WIDE, "tukey", False, 0.25, 0.0),
    (WIDE, "tukey", True, 1.0, 0.25),
    (WIDE, "hann", True, 10.0, 4.0),
    (WIDE, "rectangular", False, 100.0, 0.25),
    (ONE_HZ, "tukey", False, 10.0, 0.25),
    (ONE_HZ, "tukey", False, 3.0, 0.25),
    (ONE_HZ, "tukey", False, 1.0, 0.25),
)


def h0_and_seconds(path):
    began = time.process_time()
    series = py5vec.load(path, STAR, "H1")
    seconds = time.process_time() - began
    return h0_of(series), seconds


logging.disable(logging.WARNING)
with common.scratch() as folder:
    for band, window, coloured, *lengths in CASES:
        strain = signal(SECONDS) + noise(SECONDS, coloured)
        found = []
        for share in (0, *SHARES):
            gated = strain * Gates(share, *lengths).factor(SECONDS)
            found.append(h0_and_seconds(sfts_by_library(folder / "a.sft", gated, window, band)))
        h0, seconds = np.array(found).T
        print(f"{np.ptp(band):g} Hz, {window}, coloured {coloured}, gates {lengths} s:", end=" ")
        print(*(f"{error:+.2%}" for error in h0[1:] / h0[0] - 1), "CPU s:", *seconds.round(2))
