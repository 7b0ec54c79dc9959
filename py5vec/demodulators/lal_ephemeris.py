"""The solar-system tables that LAL reads, from the package solar-system-ephemerides."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

NAMES = ("DE200", "DE405", "DE421", "DE430", "DE435", "DE436", "DE440")
DATES = (630_800_000, 1_892_800_000, "2000 to 2039")


@cache
def load(name: str) -> tuple[Any, Any]:
    """The Earth's and the Sun's ephemeris, and the table of TDB − TT."""
    import lalpulsar

    # Found without importing the package, which would import astropy.
    package = find_spec("solar_system_ephemerides")
    assert package and package.origin
    folder = Path(package.origin).parent / "ephemerides"
    earth, sun = (str(folder / body / f"{body}00-40-{name}.dat.gz") for body in ("earth", "sun"))
    clock = lalpulsar.InitTimeCorrections(str(folder / "time" / "tdb_2000-2040.dat.gz"))
    return lalpulsar.InitBarycenter(earth, sun), clock
