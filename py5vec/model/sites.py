"""Where a detector stands and how its arms point, for those that LAL does not know."""

import math
from dataclasses import dataclass
from typing import Any

from py5vec.errors import InputError

_LEAST_OPENING = 10.0  # degrees between the arms: nearly parallel ones see nothing, and are a slip
_HALF_ARM = 2000.0  # metres. LAL asks for it, but the response at these frequencies does not use it


@dataclass(frozen=True, kw_only=True)
class Site:
    """Angles are in degrees, and `elevation` is in metres. Longitude grows eastwards.

    `x_arm` and `y_arm` are compass bearings from the corner: 0 is north, and 90 is east.
    The tilts are the arms' slopes above the horizontal.
    """

    latitude: float
    longitude: float
    x_arm: float
    y_arm: float
    elevation: float = 0.0
    x_tilt: float = 0.0
    y_tilt: float = 0.0

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 360):
            raise InputError(
                f"the site's latitude and longitude are {self.latitude} and {self.longitude}. "
                "Give them in degrees, north and east."
            )
        between_arms = math.radians(self.x_arm - self.y_arm)
        if not abs(math.sin(between_arms)) > math.sin(math.radians(_LEAST_OPENING)):
            raise InputError(
                f"the site's arms, at {self.x_arm} and {self.y_arm}, are nearly in line. "
                "Give their compass bearings in degrees, not radians."
            )

    def for_lal(self, name: str) -> Any:
        import lal

        frame = lal.FrDetector()
        frame.name = frame.prefix = name
        frame.vertexLatitudeRadians = math.radians(self.latitude)
        frame.vertexLongitudeRadians = math.radians(self.longitude)
        frame.vertexElevation = self.elevation
        frame.xArmAzimuthRadians = math.radians(self.x_arm)
        frame.yArmAzimuthRadians = math.radians(self.y_arm)
        frame.xArmAltitudeRadians = math.radians(self.x_tilt)
        frame.yArmAltitudeRadians = math.radians(self.y_tilt)
        frame.xArmMidpoint = frame.yArmMidpoint = _HALF_ARM
        detector = lal.Detector()
        lal.CreateDetector(detector, frame, lal.LALDETECTORTYPE_IFODIFF)
        return detector


# None of these has a final site. They stand where the design studies put them.
PLANNED = {
    # The Einstein Telescope as two Ls, in Sardinia and by the Meuse, the second turned by 45°
    # (Branchesi and others 2023).
    "E4": Site(latitude=40.5167, longitude=9.4167, x_arm=90, y_arm=0),
    "E5": Site(latitude=50.7231, longitude=5.9206, x_arm=45, y_arm=315),
    # Cosmic Explorer, at Hanford's site, as bilby has it.
    "CE": Site(latitude=46.45515, longitude=-119.40766, x_arm=324.0006, y_arm=234.0006),
}
# A name that stands for several interferometers. E1, E2 and E3 are LAL's triangle.
OBSERVATORIES = {"ET": ("E1", "E2", "E3"), "ET-2L": ("E4", "E5")}
