import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from py5vec import Signal
from py5vec.model.polarisation import AVERAGED_FACTOR, amplitude_ratio, eta


@given(st.floats(-0.99, 0.99), st.floats(0.001, 1.57), st.floats(0.001, 6.28))
def test_amplitudes_are_the_papers_and_can_be_inverted(cosi, psi, phi0):
    signal, e = Signal(2.0, cosi, psi, phi0), eta(cosi)
    c, s = np.cos(2 * psi), np.sin(2 * psi)
    paper = np.array([c - 1j * e * s, s + 1j * e * c]) / np.hypot(1, e)
    expected = 2 * amplitude_ratio(cosi) * paper * np.exp(1j * phi0)
    np.testing.assert_allclose(signal.amplitudes, expected, atol=1e-8)
    assert vars(Signal.from_amplitudes(signal.amplitudes)) == pytest.approx(vars(signal), abs=1e-8)


def test_the_averaged_factor():
    assert round(AVERAGED_FACTOR, 3) == 1.311
