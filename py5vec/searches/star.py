"""The columns that turn a limit on h0 into statements about the star."""

from py5vec.inference import astrophysics
from py5vec.model.pulsar import Pulsar
from py5vec.storage import Record


def star_columns(
    pulsar: Pulsar, gps: float, limit: float, harmonic: float, distance: float | None
) -> Record:
    """`distance` is in kpc, by default the par file's."""
    if not (distance := distance or pulsar.distance):
        return {}
    spin, row = pulsar.frequency(gps), {"distance_kpc": distance}
    slowing = pulsar.frequency(gps, derivative=1)
    if spin_down := astrophysics.spin_down_limit(spin, slowing, distance, harmonic):
        row |= {"h0_spin_down": spin_down, "spin_down_ratio": limit / spin_down}
    if harmonic == 2:
        row["ellipticity_ul95"] = astrophysics.ellipticity(limit, spin, distance)
        row["q22_ul95"] = astrophysics.mass_quadrupole(row["ellipticity_ul95"])
    return row
