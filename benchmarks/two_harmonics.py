"""A two-harmonic signal, and noise alone, in H1 and L1, beside cwinpy. A quarter of an hour."""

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
from tests.trials.models import with_amplitudes
from tests.trials.offsets import PULSAR, Trials

MOST, NLIVE = 1e-23, int(sys.argv[1]) if sys.argv[1:] else 1024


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
            sampler_kwargs={"nlive": NLIVE, "seed": 1},
        ).result


logging.getLogger("bilby").setLevel(logging.ERROR)
for title, size in (("signal", 1), ("noise", 0)):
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
        peer, result = common.timed(lambda f=folder, s=series: cwinpy(f, s))
    row, theirs = found.row, result.posterior.assign(cosi=np.cos(result.posterior["iota"]))
    print(f"{title}: {ours:.3f} s; cwinpy {peer:.0f} s, {peer / ours:.0f} times as long")
    print(f"  ln Bayes {row['ln_bayes']:.2f}; cwinpy {result.log_bayes_factor:.2f}")
    for name in ("c21", "c22", "cosi", *(("psi", "phi21", "phi22") * size)):
        apart = (row[f"{name}_mean"] - theirs[name].mean()) / theirs[name].std()
        line = f"  {name}: means {apart:+.2f} widths apart"
        if name[:2] == "c2":
            line += f", limits {row[f'{name}_ul95'] / theirs[name].quantile(0.95) - 1:+.1%}"
        print(line, flush=True)
