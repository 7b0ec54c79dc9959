"""The quadrature's limit under a log-uniform prior, against dynesty's, in simulated data.

Under this prior little of the posterior is near the limit, so dynesty needs many live points.
"""

import logging
import time

import bilby
import numpy as np

import py5vec
from benchmarks.trials.ingredients import corrected, gappy_times, pulsar, white
from py5vec.inference.sampling import weighted_quantile

PRIOR = {"h0": bilby.prior.LogUniform(1e-28, 1e-22)}
LIVE_POINTS = 8000

logging.getLogger("bilby").setLevel(logging.ERROR)
rng, star = np.random.default_rng(0), pulsar()
noise = []
for detector in ("H1", "L1"):
    times = gappy_times(rng)
    noise.append(corrected(times, white(rng, len(times)), detector))

for h0 in (0, 1e-25):
    signal = py5vec.Signal(h0=h0, cosi=0.3, psi=0.6, phi0=1.0)
    series = [py5vec.inject(one, star, signal) for one in noise]
    network = py5vec.Network([py5vec.five_vector(one, star) for one in series])
    started = time.process_time()
    exact = py5vec.posterior(network, prior=PRIOR)
    limit, between = exact.upper_limit(), time.process_time()
    likelihood = py5vec.PhaseMarginalisedLikelihood(network)
    sampled = py5vec.sample(likelihood, prior=PRIOR, nlive=LIVE_POINTS)
    print(
        f"2F {py5vec.detection(network).two_f.value:.1f}: limit {limit:.4g} in "
        f"{between - started:.2f} s, which is {limit / weighted_quantile(sampled, 'h0', 0.95):.4f} "
        f"of dynesty's in {time.process_time() - between:.0f} s. ln Bayes {exact.ln_bayes:.3f} and "
        f"{sampled.log_bayes_factor:.3f} ± {sampled.log_evidence_err:.3f}"
    )
