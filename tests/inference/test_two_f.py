import numpy as np
import pytest
from scipy.stats import ncx2

from py5vec.inference import two_f
from py5vec.inference.injections import Injections
from py5vec.inference.priors import Prior
from py5vec.spectra.simulated import GaussianNoise


def rows_with(ratio, angle=0.7, size=1e50):
    axes = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return two_f.as_rows(size * axes @ np.diag([1, ratio]) @ axes.T)


@pytest.mark.slow
@pytest.mark.parametrize(("ratio", "dof"), [(0.5, 4), (4e-4, 4), (2e-4, 2), (0, 2)])
@pytest.mark.parametrize("angle", [0, 0.7, np.pi / 2])
def test_2f_is_numpys_and_averages_its_degrees_of_freedom_in_noise(ratio, dof, angle):
    M = rows_with(ratio, angle)
    y = GaussianNoise(np.tile(M[:, None], 20000)).draw(np.random.default_rng(0))
    inverse = np.linalg.pinv(two_f.as_matrices(M), rtol=3e-4)
    expected = 2 * np.einsum("in,ij,jn->n", y.conj(), inverse, y).real
    assert two_f.two_f(y, M) == pytest.approx(expected, rel=1e-6)
    assert two_f.degrees_of_freedom(M) == dof == pytest.approx(expected.mean(), abs=0.06)


def test_no_data_give_nothing():
    assert two_f.two_f(np.ones(2), np.zeros(3)) == 0 == two_f.degrees_of_freedom(np.zeros(3))


def test_the_limit_by_injection_is_that_of_the_noncentral_chi_square():
    """Face on, with equal responses, every signal has 2F = 4 h0² × the share kept."""
    face_on, rng = Prior(iota=(0.0, 1e-3)), np.random.default_rng(0)
    limit = Injections.in_gaussian_noise(np.eye(2), face_on, rng, kept=0.8).limit(50)
    assert ncx2.sf(50, 4, 4 * 0.8 * limit**2) == pytest.approx(0.95, abs=0.007)
