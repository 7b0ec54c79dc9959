import numpy as np
from scipy.special import i0e

from py5vec.inference.bessel import log_i0e


def test_the_table_agrees_with_scipy_from_no_signal_to_the_loudest():
    x = np.append(0.0, np.geomspace(1e-12, 1e20, 100_000))
    np.testing.assert_allclose(log_i0e(x), np.log(i0e(x)), rtol=0, atol=1e-11)
    assert log_i0e(x)[0] == 0


def test_one_value_is_scipys_own():
    assert log_i0e(3.0) == np.log(i0e(3.0))
