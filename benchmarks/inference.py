"""PULSAR08 in O1, H1 and L1, beside cwinpy. About three minutes."""

import common  # isort: skip

import contextlib
import io
import logging
import timeit
from functools import partial

import bilby
import numpy as np
from cwinpy.pe import pe

import py5vec
from benchmarks.trials.folders import configure
from benchmarks.trials.ingredients import DATA

PAR = DATA / "o1/pulsars/PULSAR08.par"
FILES = {d: str(DATA / f"o1/{d}/fine-{d}-PULSAR08.txt.gz") for d in ("H1", "L1")}
PRIOR = py5vec.Prior(amplitude_max=1e-22)


def library():
    pulsar = py5vec.Pulsar.read(PAR)
    vectors = [py5vec.five_vector(py5vec.load(f, pulsar, d), pulsar) for d, f in FILES.items()]
    result = py5vec.posterior(py5vec.Network(vectors), prior=PRIOR)
    return (
        result,
        [(result.mean(k), result.std(k)) for k in result.parameters],
        result.upper_limit(),
    )


def cwinpy(folder, **options):
    priors = {
        "h0": bilby.prior.Uniform(0, 1e-22, "h0"),
        "phi0": bilby.prior.Uniform(0, np.pi, "phi0"),
        "psi": bilby.prior.Uniform(0, np.pi / 2, "psi"),
        "iota": bilby.prior.Sine(name="iota"),
    }
    with contextlib.redirect_stdout(io.StringIO()):
        return pe(
            par_file=str(PAR),
            data_file=FILES,
            prior=bilby.prior.PriorDict(priors),
            outdir=str(folder),
            **options,
        )


def time_calls(name, call):
    seconds = min(timeit.repeat(call, number=2000, repeat=5)) / 2000
    print(f"one likelihood call, {name}: {seconds * 1e6:.1f} µs")


logging.getLogger("bilby").setLevel(logging.ERROR)
with common.scratch() as folder:
    first, _ = common.timed(library)
    ours, (result, _, _) = common.timed(library, 3)
    settings = "inference: {nested: none, amplitude_max: 1e-22}"
    configure(folder, f"pulsars: {PAR}\ndata: {FILES}\n{settings}")
    workflow = common.run(folder, "results/upper_limits.csv")
    marginalised = py5vec.PhaseMarginalisedLikelihood(result.network)
    nested, sampled = common.timed(lambda: py5vec.sample(marginalised, prior=PRIOR))
    peer, theirs = common.timed(lambda: cwinpy(folder, label="a", sampler_kwargs={"nlive": 1024}))
    grid, gridded = common.timed(
        lambda: cwinpy(folder, label="b", grid=True, grid_kwargs={"grid_size": 30})
    )

print(f"cwinpy, dynesty at nlive 1024: {peer:.1f} s, ln Bayes {theirs.result.log_bayes_factor:.1f}")
ln_bayes = gridded.grid.ln_evidence - gridded.grid.ln_noise_evidence
print(f"cwinpy, grid of 30^4: {grid:.1f} s, ln Bayes {ln_bayes:.1f}")
for name, seconds in (
    ("library, first call", first),
    (f"library (ln Bayes {result.ln_bayes:.1f})", ours),
    ("cold workflow to the table", workflow),
    (f"dynesty at nlive 1024 (ln Bayes {sampled.log_bayes_factor:.1f})", nested),
):
    print(f"py5vec, {name}: {seconds:.3f} s, {peer / seconds:.1f} times faster")
point = {"h0": 1.1e-24, "iota": 1.5, "psi": 0.2, "phi0": 2.9}
theirs.likelihood.parameters.update(point)
time_calls("cwinpy", theirs.likelihood.log_likelihood)
for name, likelihood in (
    ("Gaussian", py5vec.GaussianLikelihood(result.network)),
    ("Student's t", py5vec.StudentTLikelihood(result.network)),
    ("φ0 marginalised", marginalised),
    ("both", py5vec.PhaseMarginalisedLikelihood(result.network, noise="student_t")),
):
    time_calls(name, partial(likelihood.log_likelihood, point))
