"""The mean ellipticity of 40 pulsars beside cwinpy.hierarchical, and the time for 500.

That module needs `pip install cweqgen`.
"""

import common  # isort: skip

import contextlib
import io
import logging

import bilby
import numpy as np
import pandas as pd
from cwinpy.hierarchical import MassQuadrupoleDistribution

import py5vec
from benchmarks.trials.models import Catalogues
from py5vec.searches.members import Member
from py5vec.searches.population.ellipticity import ratios_by_ellipticity
from py5vec.searches.population.hierarchy import Hierarchy


def as_samples(result):
    """What cwinpy's own runs would hand it. The distances are taken as known."""
    posterior, scale = result.posteriors["H1L1"], result.row["ellipticity_ul95"]
    return bilby.result.Result(
        posterior=pd.DataFrame({"ell": posterior.samples()["h0"] * scale}),
        priors={"ell": bilby.prior.Uniform(0, posterior.prior.amplitude_max * scale, "ell")},
        log_evidence=posterior.ln_bayes,
        search_parameter_keys=["ell"],
    )


def hierarchy(stored):
    """From the stored curves, under the uniform prior that cwinpy is given."""
    curves = [ratios_by_ellipticity(own, 1 / rows[0]["ellipticity_ul95"]) for rows, own in stored]
    return Hierarchy.of("exponential", curves, 1.0, (1e-11, 1e-3))


def cwinpy(samples, most, **options):
    prior = {"mu": bilby.prior.Uniform(most / 1000, most, "mu")}
    with contextlib.redirect_stdout(io.StringIO()):
        return MassQuadrupoleDistribution(
            samples,
            gridrange=[most / 1e5, 10 * most],
            bins=500,
            distribution="exponential",
            distkwargs=prior,
            use_ellipticity=True,
            **options,
        ).sample()


logging.getLogger("bilby").setLevel(logging.ERROR)
catalogues, levels = Catalogues(0, 3), (0.05, 0.5, 0.95)
for snr in (4, 0):
    mean, most = snr * catalogues.unit, (2 + 3 * snr) * catalogues.unit
    results = catalogues.results(mean * catalogues.rng.exponential(1, 40), error=0)
    stored, samples = [(r.rows, Member.of(r)) for r in results], list(map(as_samples, results))
    ours, uniform = common.timed(lambda s=stored: hierarchy(s), 3)
    quantiles = np.array([uniform.quantile(level) for level in levels])
    print(f"mean ellipticity {mean:.2e}: {ours:.3f} s; quantiles {quantiles}")
    means = np.linspace(most / 1000, most, 500)
    peer, grid = common.timed(lambda s=samples, m=means: cwinpy(s, m[-1], grid={"mu": m}))
    below = np.cumsum(masses := np.exp(grid.ln_posterior - grid.ln_posterior.max())) - masses / 2
    ratios = np.interp(levels, below / masses.sum(), means) / quantiles
    print(f"  cwinpy on a grid: {peer:.1f} s, {peer / ours:.0f} times as long; over ours {ratios}")
    if snr:
        with common.scratch() as folder:
            settings = {"nlive": 500, "outdir": str(folder), "seed": 1}
            peer, run = common.timed(
                lambda s=samples, m=most, k=settings: cwinpy(s, m, sampler_kwargs=k)
            )
        ratios = run.posterior["mu"].quantile(levels).to_numpy() / quantiles
        print(f"  with dynesty: {peer:.1f} s, {peer / ours:.0f} times as long; over ours {ratios}")
results = catalogues.results(catalogues.unit * catalogues.rng.exponential(1, 500))
seconds = common.timed(lambda: py5vec.population_search(results))[0]
print(f"500 pulsars and three distributions: {seconds:.1f} s")
