"""Time scales. Times are GPS seconds unless a name says otherwise."""

from datetime import UTC, datetime
from fractions import Fraction
from typing import Any

from py5vec.errors import InputError

DAY = 86400
YEAR = 365.25 * DAY
SIDEREAL_DAY = 86164.09053083288
GPS_EPOCH_MJD = 44244
TT_MINUS_GPS = Fraction("51.184")
# 1995 to 2075: catches MJDs and offsets that were mistaken for GPS times.
PLAUSIBLE_GPS = (4.7e8, 3.0e9)


def seconds_from_mjd(mjd: Fraction | float) -> Fraction:
    """A barycentric (TDB) MJD as seconds on the scale of GPS, as LAL counts them."""
    return (Fraction(mjd) - GPS_EPOCH_MJD) * DAY - TT_MINUS_GPS


def mjd_from_seconds(seconds: Any) -> Any:
    return (seconds + float(TT_MINUS_GPS)) / DAY + GPS_EPOCH_MJD


def require_gps(time: float, name: str) -> None:
    """Refuse what cannot be the GPS time of any observing run. `name` is the user's for it."""
    earliest, latest = PLAUSIBLE_GPS
    if earliest < time < latest:
        return
    if mjd_from_seconds(earliest) < time < mjd_from_seconds(latest):
        raise InputError(
            f"{name} is {time:.10g}, which looks like an MJD. "
            f"Give a GPS time: that MJD is GPS {gps_from_utc(time):.0f}."
        )
    raise InputError(f"{name} is {time:.10g}. Give a GPS time in seconds, from 1995 to 2075.")


def _leap_seconds(gps: float) -> int:
    import lal

    return lal.GPSLeapSeconds(int(gps))


def gps_from_utc(mjd: float) -> float:
    elapsed = (mjd - GPS_EPOCH_MJD) * DAY
    return elapsed + _leap_seconds(round(elapsed) + _leap_seconds(round(elapsed)))


def gps_from_date(date: datetime) -> int:
    """To the nearest second. A date that has no time zone is in UTC."""
    since_epoch = date.replace(tzinfo=date.tzinfo or UTC) - datetime(1980, 1, 6, tzinfo=UTC)
    return round(gps_from_utc(GPS_EPOCH_MJD + since_epoch.total_seconds() / DAY))


def utc_from_gps(gps: float) -> float:
    """The MJD in UTC."""
    return (gps - _leap_seconds(gps)) / DAY + GPS_EPOCH_MJD
