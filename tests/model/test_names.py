import pytest

import py5vec
from py5vec.model.names import second_names


def identity(names, f0=30.0, mjd=59000, ra="05:34:32"):
    text = f"{names}\nRAJ {ra}\nDECJ 22:00:52\nF0 {f0}\nF1 -3.7e-10\nPEPOCH {mjd}\nUNITS TDB"
    return py5vec.Pulsar.from_text(text).identity


@pytest.mark.parametrize(
    ("other", "is_same"),
    [
        (identity("PSR B0531+21"), True),
        (identity("PSR 0531+21", f0=30.32, mjd=49000), True),
        (identity("PSRJ J0534+22"), True),
        (identity("PSRB B0531+21\nPSRJ j0534+2200", ra="12:00:00"), True),
        (identity("PSR B0531+21", f0=30.1), False),  # a neighbour in a cluster
        (identity("PSR B0531+21", ra="05:35:00"), False),
        (identity("PSRJ J0534+2200A"), False),
        (identity("PSRJ J0001+01"), False),
    ],
)
def test_one_star_under_two_names(other, is_same):
    found = second_names([other, identity("PSRJ J0534+2200")])
    assert len(found) == is_same and "B0531+21" not in found.values()
