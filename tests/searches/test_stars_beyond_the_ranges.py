"""A steady star whose spin-down was not searched has its true values, and no other freedom."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.directed import CAS_A, DAY, START, noise, with_signal

pytestmark = pytest.mark.slow

DAYS, BAND = 6, (99.95, 100.07)
MIDDLE = START + DAYS * DAY // 2
SOURCE = py5vec.Source(
    **CAS_A, frequency=(100, 100.02), spin_down=(-4.5e-9, 0), coherence_days=1, reference_gps=MIDDLE
)


@pytest.mark.parametrize(
    ("seed", "h0", "spin_down", "keys"),
    [
        (0, 8e-25, -8e-9, {}),
        (2, 3e-24, -8e-9, {}),
        (3, 8e-25, -2e-8, {}),
        (7, 8e-25, 4e-9, {}),
        (1, 1.5e-24, -4e-9, {"spin_down": 0}),
        (4, 1.5e-24, -4e-9, {"spin_down": (-1e-10, 0), "radius_deg": 5}),
    ],
)
def test_it_is_one_signal_that_is_out_of_range(seed, h0, spin_down, keys):
    signal, data = py5vec.Signal(h0, 0.8, 0.3, 1), noise(np.random.default_rng(seed), DAYS, BAND)
    data = with_signal(data, signal, 100.01, spin_down, reference=MIDDLE)
    (row,) = py5vec.directed_search(replace(SOURCE, **keys), data).outlier_rows
    assert (row["verdict"], row["freed"], row["flags"]) == ("signal", "range", "out_of_range")
    assert abs(row["frequency"] - 100.01) < 4 * row["frequency_std"] < 3e-4
    assert abs(row["spin_down"] - spin_down) < 4 * row["spin_down_std"] < 1e-10
    assert abs(row["h0_mean"] - h0) < 3 * row["h0_std"]
