import numpy as np
import pytest

from py5vec.inference.sample_file import read_samples, write_result


@pytest.mark.parametrize(
    ("name", "given", "stored"),
    [
        ("h0", [1.23456789123e-25, 0.0], [1.2345679e-25, 0.0]),
        ("cosi", [-1.0, 1.0], [-1.0, 1.0]),
        ("frequency_offset", [1.23456789123456e-3], [1.23456789123456e-3]),
        ("frequency", [100.12345678912345], [100.12345678912345]),
        ("psi", [np.nan, 0.5], [np.nan, 0.5]),
        ("phi0", [], []),
    ],
)
def test_samples_are_stored_with_the_digits_that_they_need(tmp_path, name, given, stored):
    write_result(tmp_path / "result.json", {name: np.array(given)}, "H1", 0.0, {})
    found = read_samples(tmp_path / "result.json")[name]
    np.testing.assert_array_equal(found, np.array(stored), strict=True)
