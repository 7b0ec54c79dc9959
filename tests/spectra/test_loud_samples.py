"""Which single samples are left out of a band's spectra."""

import numpy as np

from py5vec.spectra.prepare import _outliers
from tests.support import START, corrected, white


def test_spikes_are_left_out_and_a_wave_that_is_as_loud_is_kept():
    times = START + np.arange(0, 86400, 10.0)
    data = white(np.random.default_rng(0), len(times))
    loud = 20 * np.std(data)
    data[3010:3400] += loud  # for just over an hour
    spikes = [100, 101, 3200, 7000]
    data[spikes] += loud * np.array([1, 1, 20, 1])
    found = _outliers(corrected(times, data, dt=10.0), np.ones(len(times)))
    assert np.flatnonzero(found).tolist() == spikes
