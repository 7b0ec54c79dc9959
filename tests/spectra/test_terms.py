"""The metric, the refinement and the posterior serve terms that they know nothing of."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import corrected, gappy_times, lal_signal, pulsar, white
from py5vec.scan.box import Box
from py5vec.scan.metric import metric
from py5vec.scan.near.posterior import offset_posterior
from py5vec.scan.near.template import BandTemplate, refine
from py5vec.searches.data import as_bands
from py5vec.spectra.terms import FREQUENCY, PhaseTerm

ORBIT = "BINARY BT\nA1 {}\nPB 1.7\nT0 59290.2\nECC 0\nOM 0"


def test_an_error_of_the_orbit_is_found_as_one_more_term():
    star, true, rng = (
        pulsar(ORBIT.format(2)),
        pulsar(ORBIT.format(2.0004)),
        np.random.default_rng(0),
    )
    times = gappy_times(rng, 12)
    wrong, right = (py5vec.make_demodulator(p, "H1").phase(times, harmonic=2) for p in (star, true))
    signal = lal_signal(times, "H1", star, py5vec.Signal(2e-24, 0.3, 0.4, 1))
    noise = corrected(times, white(rng, len(times)))
    (band,) = as_bands(
        star,
        [replace(noise, data=noise.data + signal * np.exp(2j * np.pi * (right - wrong)))],
        None,
    )

    node = float(star.epoch("T0")) - band.reference
    radius = PhaseTerm("asini", lambda u: -200 * np.pi * np.sin(2 * np.pi * (u - node) / 146880))
    terms, steps = (FREQUENCY, radius), np.array([0.5 / band.span, 5e-4])
    G = metric(band, terms)
    assert G[1, 1] == pytest.approx(2 * np.pi**2 * 100**2, rel=0.15)  # Leaci and Prix 2015

    box = Box(terms, -4 * steps, 4 * steps, steps)
    peak, two_f = refine(BandTemplate(band, np.zeros(2), terms), box, G)
    on_the_model = py5vec.targeted_search(
        star, [replace(noise, data=noise.data + signal)], trials=0
    )
    assert two_f == pytest.approx(on_the_model.row["two_f"], rel=0.02)
    posterior = offset_posterior(peak.nearby(), peak.track(), box, py5vec.Prior(), seed=0)
    samples = posterior.samples["asini"]
    assert abs(samples.mean() - 4e-4) < 3 * samples.std()
    assert samples.std() == pytest.approx((two_f * G[1, 1]) ** -0.5, rel=0.2)
