"""Two harmonics in three days of H1 and L1, beside cwinpy. Each case takes five to ten minutes.

two_harmonics.py [loud] [weak] [noise]
"""

import common  # isort: skip

import contextlib
import io
import logging
import sys

import bilby
import numpy as np
from cwinpy import HeterodynedData
from cwinpy.pe import pe

import py5vec
from benchmarks.trials.models import with_amplitudes
from benchmarks.trials.offsets import PULSAR, Trials

MOST, SIZES = 1e-23, {"loud": 2, "weak": 1, "noise": 0}


def cwinpy(folder, series):
    (par := folder / "J.par").write_text(f"{PULSAR.text}\n")
    files = {1: {}, 2: {}}
    for one in series:
        path = files[one.harmonic][one.detector] = str(
            folder / f"{one.detector}{one.harmonic}.hdf5"
        )
        options = {"detector": one.detector, "par": str(par), "freqfactor": one.harmonic}
        HeterodynedData(one.data, times=one.times, window=0, **options).write(path, overwrite=True)
    ends = {"c21": MOST, "c22": MOST, "phi21": 2 * np.pi, "phi22": 2 * np.pi, "psi": np.pi / 2}
    priors = {name: bilby.prior.Uniform(0, end, name) for name, end in ends.items()}
    with contextlib.redirect_stdout(io.StringIO()):
        return pe(
            par_file=str(par),
            data_file_1f=files[1],
            data_file_2f=files[2],
            prior=bilby.prior.PriorDict(priors | {"iota": bilby.prior.Sine(name="iota")}),
            outdir=str(folder),
            sampler_kwargs={"nlive": 1024, "seed": 1},
        )


def reweighted_limits(found, likelihood):
    """Those of cwinpy's likelihood without its sampler, which can lose the thin tail of C21."""
    samples, ours, logs = found.posterior.samples(20_000), found.bilby_likelihood(), []
    for values in zip(*samples.values(), strict=True):
        point = dict(zip(samples, map(float, values), strict=True))
        point["iota"] = np.arccos(point.pop("cosi"))
        likelihood.parameters.update(point)
        logs.append(likelihood.log_likelihood() - ours.log_likelihood(point))
    options = {"weights": np.exp(np.subtract(logs, max(logs))), "method": "inverted_cdf"}
    return {name: np.quantile(samples[name], 0.95, **options) for name in ("c21", "c22")}


logging.getLogger("bilby").setLevel(logging.ERROR)
for title in sys.argv[1:] or SIZES:
    size = SIZES[title]
    angles = {"cosi": 0.4, "psi": 0.8, "phi21": 2.0, "phi22": 3.5}
    signal, trials = (
        py5vec.TwoHarmonicSignal(c21=6e-25 * size, c22=2e-25 * size, **angles),
        Trials(7, 3),
    )
    series = [x for n in (1, 2) for x in with_amplitudes(trials, signal.amplitudes_at(n), n)]
    prior = py5vec.Prior(amplitude_max=MOST)
    ours, found = common.timed(
        lambda s=series, p=prior: py5vec.two_harmonics_search(PULSAR, s, prior=p), 3
    )
    with common.scratch() as folder:
        peer, run = common.timed(lambda f=folder, s=series: cwinpy(f, s))
    result, limits = run.result, reweighted_limits(found, run.likelihood)
    row, theirs = found.row, result.posterior.assign(cosi=np.cos(result.posterior["iota"]))
    print(f"{title}: {ours:.3f} s; cwinpy {peer:.0f} s, {peer / ours:.0f} times as long")
    print(f"  ln Bayes {row['ln_bayes']:.2f}; cwinpy {result.log_bayes_factor:.2f}")
    for name in ("c21", "c22", "cosi", *(("psi", "phi21", "phi22") * bool(size))):
        apart = (row[f"{name}_mean"] - theirs[name].mean()) / theirs[name].std()
        line = f"  {name}: means {apart:+.2f} widths apart"
        if name[:2] == "c2":
            line += f", limits {row[f'{name}_ul95'] / theirs[name].quantile(0.95) - 1:+.1%}"
            line += f"; {row[f'{name}_ul95'] / limits[name] - 1:+.1%} from its likelihood alone"
        print(line, flush=True)
