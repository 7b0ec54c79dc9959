"""The follow-up beside PyFstat's, of the same candidate in the same SFTs.

The case is like PyFstat's own example: 100 days of H1, a signal at 30 Hz and a depth of 40, a box
in frequency and spin-down, and SFTs of the band that its Writer chooses. Both times are of one
core, from the SFT files to the posterior.

PyFstat's chain has a sampling error, and its weights have the error of a running median. So its
likelihood is also summed on a grid, with the true noise level.
"""

import common  # isort: skip

import gc
import logging
import math
import os
import sys
import time
from functools import partial
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
import pyfstat

import py5vec
from benchmarks.trials.ingredients import START

os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)  # PyFstat runs LAL's programs
logging.getLogger("pyfstat").setLevel(logging.ERROR)

SPAN = 100 * 86400
MIDDLE = START + SPAN // 2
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
        minStartTime=START,
        maxStartTime=START + SPAN,
        nwalkers=100,
        nsteps=[100, 100],
        ntemps=3,
        log10beta_min=-0.5,
    )
    # Its sampler makes a generator of its own, with no seed.
    with mock.patch("numpy.random.mtrand.RandomState", partial(np.random.RandomState, 1)):
        search.run(NstarMax=1000, Nsegs0=100, plot_walkers=False, save_loudest=False)
    return dict(zip(search.theta_keys, search.samples.T, strict=True)), search.get_max_twoF()[1]


def on_a_grid(files, samples):
    """The mean and the width of each parameter under exp(F), within five widths of the chain."""
    axes = [one.mean() + one.std() * np.linspace(-5, 5, 31) for one in map(samples.get, TRUE)]
    points = np.array(list(product(*axes)))
    held = SKY | {"F2": 0}
    ranges = {name: [value] for name, value in held.items()}
    ranges |= {name: [axis[0], axis[-1]] for name, axis in zip(TRUE, axes, strict=True)}
    statistic = pyfstat.ComputeFstat(
        tref=MIDDLE, sftfilepattern=files, search_ranges=ranges, assumeSqrtSX=1e-23
    )
    two_f = np.array(
        [statistic.get_fullycoherent_twoF(params=held | {"F0": f, "F1": f1}) for f, f1 in points]
    )
    weights = np.exp((two_f - two_f.max()) / 2)
    means = np.average(points, axis=0, weights=weights)
    widths = np.average((points - means) ** 2, axis=0, weights=weights) ** 0.5
    return dict(zip(TRUE, zip(means, widths, strict=True), strict=True))


def by_py5vec(files):
    values = {OURS[name]: value for name, value in LISTED.items()}
    values |= {name.lower(): value for name, value in SKY.items()}
    errors = {OURS[name]: error for name, error in ERRORS.items()}
    # PyFstat takes what it holds to be known.
    errors |= {"alpha": 1e-10, "delta": 1e-10, "second_spin_down": 1e-30}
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
        tstart=START,
        duration=SPAN,
        detectors="H1",
        sqrtSX=1e-23,
        randSeed=1,
        **(TRUE | SKY | {"F2": 0, "tref": MIDDLE, "h0": 1e-23 / 40, "cosi": 1.0}),
    )
    writer.make_data()
    files = writer.sftfilepath
    first, result = by_py5vec(files)
    times = [by_py5vec(files)[0] for _ in range(3)]
    theirs, (samples, two_f) = cpu_seconds(lambda: by_pyfstat(folder, files))
    times += [by_py5vec(files)[0] for _ in range(3)]
    of_chain = {name: (one.mean(), one.std()) for name, one in samples.items()}
    peers = {"PyFstat's chain": of_chain, "its grid": on_a_grid(files, samples)}

reading, following = np.mean(times, axis=0)
print(f"PyFstat {theirs:.0f} s, 2F {two_f:.1f}")
print(
    f"py5vec {reading:.2f} s to read and {following:.2f} s to follow, 2F {result.row['two_f']:.1f}"
)
print(
    f"That is {theirs / (reading + following):.0f} times as fast; {sum(first):.1f} s with imports"
)
for (peer, moments), (name, own) in product(peers.items(), OURS.items()):
    mine, (mean, width) = result.samples[own], moments[name]
    shift, ratio = (mine.mean() - mean) / width, mine.std() / width
    print(f"{own}, beside {peer}: the mean is {shift:+.2f} widths off, and the width {ratio:.2f}")
