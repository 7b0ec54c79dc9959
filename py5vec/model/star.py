"""What is known of a star beside its timing model."""

import math
import re
from dataclasses import dataclass, replace

from py5vec.errors import InputError
from py5vec.model.pulsar import Pulsar
from py5vec.model.sky import MILLIARCSECOND
from py5vec.model.times import YEAR

IN_CLUSTER = re.compile(r"^\s*ASSOC\s+(?:\S*,)?GC\b", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True, kw_only=True)
class Star:
    """What is None is taken from the par file.

    `distance` is in kpc, and `distance_error` a fraction of it. `cluster` says whether the star is
    in a globular cluster. `intrinsic_spin_down` is the spin's F1 in Hz/s, where it is known better
    than by correcting the observed one. `proper_motion` is the total, in mas/yr.
    """

    distance: float | None = None
    distance_error: float = 0.2
    distance_source: str = "configuration"
    cluster: bool | None = None
    intrinsic_spin_down: float | None = None
    proper_motion: float | None = None

    def __post_init__(self) -> None:
        if self.distance is not None and not 0 < self.distance < 1e4:
            raise InputError(f"distance is {self.distance}. Give it in kpc, above 0.")
        if not 0 <= self.distance_error <= 1:
            raise InputError(f"distance_error is {self.distance_error}. Give a fraction up to 1.")
        if self.intrinsic_spin_down is not None and not -1e-6 < self.intrinsic_spin_down < 0:
            raise InputError(
                f"intrinsic_spin_down is {self.intrinsic_spin_down}. Give F1 in Hz/s, below 0."
            )

    def completed(self, pulsar: Pulsar, catalogue: "Star | None" = None) -> "Star":
        """With its gaps filled from the par file, and then from a catalogue's entry."""
        motion = math.hypot(pulsar.position.pm_ra, pulsar.position.pm_dec) * YEAR / MILLIARCSECOND
        own = Star(
            distance=pulsar.distance if pulsar.distance and pulsar.distance < 1e4 else None,
            distance_source="par file " + ("DIST" if pulsar.par.note("DIST") > 0 else "PX"),
            cluster=bool(IN_CLUSTER.search(pulsar.text)) or None,
            proper_motion=motion or None,
        )
        sources = [self, own, *filter(None, [catalogue])]
        nearest = next((one for one in sources if one.distance), Star(distance_source=""))
        return replace(
            self,
            distance=nearest.distance,
            distance_source=nearest.distance_source,
            cluster=next((one.cluster for one in sources if one.cluster is not None), None),
            proper_motion=next((one.proper_motion for one in sources if one.proper_motion), None),
        )
