"""The columns that turn a limit on h0 into statements about the star."""

import math

from py5vec.errors import warn
from py5vec.inference import astrophysics
from py5vec.model.distances import BARE_PARALLAX_ERROR
from py5vec.model.pulsar import Pulsar
from py5vec.model.sky import MILLIARCSECOND
from py5vec.model.star import Star, doubt_of_distance
from py5vec.model.times import YEAR
from py5vec.searches import flags
from py5vec.searches.assessment.spin import Spin
from py5vec.storage import Record

CLUSTER_AGE = 1e9 * YEAR  # the convention, since the cluster's own pull is unknown
_FAR_FROM_CONVENTION = 5  # times the conventional spin-down, which that pull seldom explains
_GALAXY_ERROR = 0.1  # of the Galactic term, by which models of the Galaxy differ
_UNSURE = 1 / 3  # a relative error of the spin-down that puts the first digit of its limit in doubt
_LITTLE_LEFT = 0.1  # of the observed spin-down
_MATTERS = 0.01  # of the spin-down: a correction below this is not worth a warning

INTRINSIC_COLUMNS = """
distance_source spin_down_method f1_intrinsic f1_shklovskii f1_galactic h0_spin_down_intrinsic
spin_down_ratio_intrinsic
""".split()  # noqa: SIM905
SPIN_COLUMNS = (
    "spin_epoch_gps",
    "f_spin",
    "f1_observed",
    "f1_intrinsic_error",
    "distance_error_kpc",
)
LIMIT_COLUMNS = ("ellipticity_spin_down", "spin_down_power_share", "depth")
# The ways to the intrinsic spin-down.
METHODS = {
    "corrected": "Spin-down corrected for the proper motion and the Galaxy's pull.",
    "galactic": "Spin-down corrected for the Galaxy's pull; the proper motion is unknown.",
    "cluster": "In a globular cluster: a characteristic age of a billion years is assumed.",
    "given": "Intrinsic spin-down given in the configuration.",
    "negative": "The corrected spin-down is negative, so there is no spin-down limit.",
}


def star_columns(
    pulsar: Pulsar, spin: Spin, limit: float, harmonic: float, star: Star | None
) -> Record:
    star = Star.of(star).completed(pulsar)
    row = distance_columns(pulsar, star)
    row["spin_epoch_gps"] = round(spin.gps)
    row["f_spin"] = spin.frequency
    row["f1_observed"] = spin.derivative
    if not star.distance:
        return row
    row |= _intrinsic(pulsar, star, spin)
    for suffix, derivative in (("", spin.derivative), ("_intrinsic", row.get("f1_intrinsic", 0))):
        most = astrophysics.spin_down_limit(spin.frequency, derivative, star.distance, harmonic)
        if most:
            row[f"h0_spin_down{suffix}"] = most
            row[f"spin_down_ratio{suffix}"] = limit / most
    if "spin_down_ratio_intrinsic" in row:
        row["spin_down_power_share"] = row["spin_down_ratio_intrinsic"] ** 2
    if harmonic == 2 and (most := row.get("h0_spin_down_intrinsic")):
        row["ellipticity_spin_down"] = astrophysics.ellipticity(most, spin.frequency, star.distance)
    if harmonic == 2:
        row["ellipticity_ul95"] = astrophysics.ellipticity(limit, spin.frequency, star.distance)
        row["q22_ul95"] = astrophysics.mass_quadrupole(row["ellipticity_ul95"])
    return row


def distance_columns(pulsar: Pulsar, star: Star) -> Record:
    """Of a completed star, with the flag `distance` where that is in doubt."""
    for remark in star.remarks:
        warn(f"{pulsar.name}: {remark}")
    if star.distance is None or star.distance_error is None:
        return {"flags": ""}
    if doubt := doubt_of_distance(star):
        warn(f"{pulsar.name}: {doubt}")
    elif star.distance_source.endswith("with no uncertainty"):
        warn(
            f"{pulsar.name}: its distance rests on a PX with no uncertainty, which is taken as "
            f"{BARE_PARALLAX_ERROR:.0%}. Add that to the par file, or give `distance`."
        )
    return {
        "distance_kpc": star.distance,
        "distance_error_kpc": star.distance * star.distance_error,
        "distance_source": star.distance_source,
        "flags": flags.raised({"distance": doubt}),
    }


def _intrinsic(pulsar: Pulsar, star: Star, spin: Spin) -> Record:
    if star.intrinsic_spin_down:
        return {"spin_down_method": "given", "f1_intrinsic": star.intrinsic_spin_down}
    if star.cluster:
        assumed = -spin.frequency / (2 * CLUSTER_AGE)
        if spin.derivative / assumed > _FAR_FROM_CONVENTION:
            warn(
                f"{pulsar.name}: its spin-down is {spin.derivative / assumed:.0f} times that "
                "assumed in a cluster. If it is the star's own, give `cluster: false`."
            )
        return {"spin_down_method": "cluster", "f1_intrinsic": assumed}
    if not spin.derivative:  # it was not measured, and the corrections alone say nothing
        return {}
    row = _corrected(pulsar, star, spin)
    _warn_of_corrections(pulsar, star, row, spin.derivative)
    if row["f1_intrinsic"] >= 0:
        row["spin_down_method"] = "negative"
    return row


def _corrected(pulsar: Pulsar, star: Star, spin: Spin) -> Record:
    """The observed spin-down less what the star's motion and the Galaxy's pull add to it."""

    def galactic(kpc: float) -> float:
        return -spin.frequency * astrophysics.galactic(*pulsar.position.galactic, kpc)

    def shklovskii(kpc: float, mas_a_year: float) -> float:
        return -spin.frequency * astrophysics.shklovskii(mas_a_year * MILLIARCSECOND / YEAR, kpc)

    kpc, motion = star.distance or 0.0, star.proper_motion or 0.0
    farther = kpc * (1 + (star.distance_error or 0))
    faster = motion + (star.proper_motion_error or 0)
    correction = galactic(kpc) + shklovskii(kpc, motion)
    errors = (
        spin.derivative_error,
        galactic(farther) + shklovskii(farther, motion) - correction,
        shklovskii(kpc, faster) - shklovskii(kpc, motion),
        _GALAXY_ERROR * galactic(kpc),
    )
    row: Record = {
        "spin_down_method": "corrected" if motion else "galactic",
        "f1_galactic": galactic(kpc),
        "f1_intrinsic": spin.derivative - correction,
        "f1_intrinsic_error": math.hypot(*errors),
    }
    if motion:
        row["f1_shklovskii"] = shklovskii(kpc, motion)
    return row


def _warn_of_corrections(pulsar: Pulsar, star: Star, row: Record, observed: float) -> None:
    intrinsic, error = row["f1_intrinsic"], row["f1_intrinsic_error"]
    if star.proper_motion_is_partial and abs(row["f1_shklovskii"]) > _MATTERS * abs(observed):
        warn(
            f"{pulsar.name}: only one component of its proper motion is known, and the spin-down "
            "is corrected for that much. The intrinsic spin-down may be smaller still."
        )
    if intrinsic >= 0:
        warn(
            f"{pulsar.name}: the corrected spin-down is negative, so it has no intrinsic spin-down "
            "limit. Check the distance, or give `intrinsic_spin_down` or `cluster`."
        )
    elif error > _UNSURE * abs(intrinsic) or abs(intrinsic) < _LITTLE_LEFT * abs(observed):
        warn(
            f"{pulsar.name}: the corrections leave an intrinsic spin-down of {intrinsic:.2g} ± "
            f"{error:.2g} Hz/s from the observed {observed:.2g}, so its spin-down limit is "
            "uncertain. Give a better `distance`, or `intrinsic_spin_down`, if you know one."
        )
