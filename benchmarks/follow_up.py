"""The follow-up beside PyFstat's, of the same candidate in the same SFTs.

The case is like PyFstat's own example: 100 days of H1, a signal at 30 Hz and a depth of 40, and a
box in frequency and spin-down. Both times are of one core, from the SFT files to the posterior.
"""

import common  # isort: skip

import gc
import logging
import math
import os
import sys
import time
from pathlib import Path

import numpy as np
import pyfstat

import py5vec

os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)  # PyFstat runs LAL's programs
logging.getLogger("pyfstat").setLevel(logging.ERROR)

SPAN = 100 * 86400
MIDDLE = common.START + SPAN // 2
SKY = {"Alpha": 1.46, "Delta": 0.384}
TRUE = {"F0": 30.0, "F1": -1e-10}
# Each is 316 times as wide as a coherent template.
ERRORS = {"F0": 158 * 3**0.5 / (math.pi * SPAN), "F1": 158 * 180**0.5 / (math.pi * SPAN**2)}
LISTED = {name: TRUE[name] + 0.4 * ERRORS[name] for name in TRUE}
OURS = {"F0": "frequency", "F1": "spin_down"}


def by_pyfstat(folder, files):
    prior = SKY | {"F2": 0}
    for name, error in ERRORS.items():
        prior[name] = {"type": "unif", "lower": LISTED[name] - error, "upper": LISTED[name] + error}
    search = pyfstat.MCMCFollowUpSearch(
        label="peer",
        outdir=str(folder),
        sftfilepattern=files,
        theta_prior=prior,
        tref=MIDDLE,
        minStartTime=common.START,
        maxStartTime=common.START + SPAN,
        nwalkers=100,
        nsteps=[100, 100],
        ntemps=3,
        log10beta_min=-0.5,
    )
    search.run(NstarMax=1000, Nsegs0=100, plot_walkers=False, save_loudest=False)
    return dict(zip(search.theta_keys, search.samples.T, strict=True)), search.get_max_twoF()[1]


def by_py5vec(files):
    values = {OURS[name]: value for name, value in LISTED.items()}
    values |= {name.lower(): value for name, value in SKY.items()}
    errors = {OURS[name]: error for name, error in ERRORS.items()}
    candidate = py5vec.Candidate("example", MIDDLE, values, errors)
    reading, series = cpu_seconds(
        lambda: py5vec.load(files, candidate.pulsar, "H1", sample_time=120)
    )
    following, result = cpu_seconds(lambda: py5vec.follow_up(candidate, [series]))
    return (reading, following), result


def cpu_seconds(action):
    gc.freeze()  # so that neither pays for looking through the other's objects
    begin = time.process_time()
    result = action()
    return time.process_time() - begin, result


np.random.seed(1)  # noqa: NPY002  PyFstat draws from the global generator
with common.scratch() as folder:
    writer = pyfstat.Writer(
        label="data",
        outdir=str(folder),
        tstart=common.START,
        duration=SPAN,
        detectors="H1",
        sqrtSX=1e-23,
        randSeed=1,
        Band=0.3,
        **(TRUE | SKY | {"F2": 0, "tref": MIDDLE, "h0": 1e-23 / 40, "cosi": 1.0}),
    )
    writer.make_data()
    files = writer.sftfilepath
    first, result = by_py5vec(files)
    times = [by_py5vec(files)[0] for _ in range(3)]
    theirs, (samples, two_f) = cpu_seconds(lambda: by_pyfstat(folder, files))
    times += [by_py5vec(files)[0] for _ in range(3)]

reading, following = np.mean(times, axis=0)
print(f"PyFstat {theirs:.0f} s, 2F {two_f:.1f}")
print(
    f"py5vec {reading:.2f} s to read and {following:.2f} s to follow, 2F {result.row['two_f']:.1f}"
)
print(
    f"That is {theirs / (reading + following):.0f} times as fast; {sum(first):.1f} s with imports"
)
for name, own in OURS.items():
    mine, peer = result.samples[own], samples[name]
    shift = (mine.mean() - peer.mean()) / peer.std()
    print(
        f"{own}: the mean is {shift:+.2f} widths off, and the width {mine.std() / peer.std():.2f}"
    )
