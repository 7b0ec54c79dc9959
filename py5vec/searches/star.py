"""The columns that turn a limit on h0 into statements about the star."""

import logging
import math

from py5vec.inference import astrophysics
from py5vec.model.pulsar import Pulsar
from py5vec.model.sky import ECLIPTIC, EQUATORIAL, MILLIARCSECOND
from py5vec.model.star import Star
from py5vec.model.times import YEAR
from py5vec.storage import Record

log = logging.getLogger(__name__)

CLUSTER_AGE = 1e9 * YEAR
INTRINSIC_COLUMNS = """
distance_source spin_down_method f1_intrinsic f1_shklovskii f1_galactic h0_spin_down_intrinsic
spin_down_ratio_intrinsic
""".split()  # noqa: SIM905
# The ways to the intrinsic spin-down.
METHODS = {
    "corrected": "Spin-down corrected for the proper motion and the Galaxy's pull.",
    "galactic": "Spin-down corrected for the Galaxy's pull; the proper motion is unknown.",
    "cluster": "In a globular cluster: a characteristic age of a billion years is assumed.",
    "given": "Intrinsic spin-down given in the configuration.",
    "negative": "The corrected spin-down is negative, so there is no spin-down limit.",
}


def star_columns(
    pulsar: Pulsar, gps: float, limit: float, harmonic: float, star: Star | None
) -> Record:
    star = (star or Star()).completed(pulsar)
    if not (distance := star.distance):
        return {}
    spin, slowing = pulsar.frequency(gps), pulsar.frequency(gps, derivative=1)
    row: Record = {"distance_kpc": distance, "distance_source": star.distance_source}
    row |= _intrinsic(pulsar, star, distance, spin, slowing)
    for suffix, derivative in (("", slowing), ("_intrinsic", row.get("f1_intrinsic", 0))):
        if spin_down := astrophysics.spin_down_limit(spin, derivative, distance, harmonic):
            row[f"h0_spin_down{suffix}"] = spin_down
            row[f"spin_down_ratio{suffix}"] = limit / spin_down
    if harmonic == 2:
        row["ellipticity_ul95"] = astrophysics.ellipticity(limit, spin, distance)
        row["q22_ul95"] = astrophysics.mass_quadrupole(row["ellipticity_ul95"])
    return row


def _intrinsic(pulsar: Pulsar, star: Star, distance: float, spin: float, slowing: float) -> Record:
    if star.intrinsic_spin_down:
        return {"spin_down_method": "given", "f1_intrinsic": star.intrinsic_spin_down}
    if star.cluster:
        if slowing < 5 * (assumed := -spin / (2 * CLUSTER_AGE)):
            log.warning(
                f"{pulsar.name}: its spin-down is {slowing / assumed:.0f} times that assumed in a "
                "cluster. If it is the star's own, give `cluster: false`."
            )
        return {"spin_down_method": "cluster", "f1_intrinsic": assumed}
    if not slowing:  # it was not measured, and the corrections alone say nothing
        return {}
    row: Record = {"spin_down_method": "corrected" if star.proper_motion else "galactic"}
    row["f1_galactic"] = -spin * astrophysics.galactic(*pulsar.position.galactic, distance)
    if star.proper_motion:
        motion = star.proper_motion * MILLIARCSECOND / YEAR
        row["f1_shklovskii"] = -spin * astrophysics.shklovskii(motion, distance)
    row["f1_intrinsic"] = slowing - row["f1_galactic"] - row.get("f1_shklovskii", 0)
    if abs(row.get("f1_shklovskii", 0)) > 0.1 * abs(slowing) and _motion_is_unsure(pulsar):
        log.warning(
            f"{pulsar.name}: its proper motion is under three times its uncertainty, so the "
            "corrected spin-down is unsure. Give `intrinsic_spin_down` if you know it."
        )
    if row["f1_intrinsic"] >= 0:
        log.warning(
            f"{pulsar.name}: the corrected spin-down is negative, so it has no intrinsic spin-down "
            "limit. Check the distance, or give `intrinsic_spin_down` or `cluster`."
        )
        row["spin_down_method"] = "negative"
    return row


def _motion_is_unsure(pulsar: Pulsar) -> bool:
    """As near the ecliptic, where timing hardly measures one component."""
    names = (*EQUATORIAL[2:], *ECLIPTIC[2:])
    parts = [(pulsar.value(name), pulsar.par.errors.get(name, 0)) for name in names]
    return sum(value**2 for value, _ in parts) < 3 * math.hypot(*(a * b for a, b in parts))
