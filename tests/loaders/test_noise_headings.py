"""The units in the heading of a noise curve."""

import pytest

from py5vec.errors import InputError
from py5vec.loaders.lists.noise_curves import read_noise


def test_a_unit_is_not_counted_as_a_column(tmp_path):
    text = "# Freq (Hz) quantum total [1/rtHz]\n20 1e-23 2e-23\n200 3e-24 5e-24\n"
    (path := tmp_path / "noise.txt").write_text(text)
    assert read_noise(path, "total").amplitudes.tolist() == [2e-23, 5e-24]


def test_a_displacement_is_not_taken_for_a_strain(tmp_path):
    (path := tmp_path / "noise.txt").write_text("# f DARM [m/rtHz]\n20 4e-20\n200 2e-20\n")
    with pytest.raises(InputError, match="in metres"):
        read_noise(path)
