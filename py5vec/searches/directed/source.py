"""A star whose frequency is unknown, and the ranges in which to look for it."""

import math
import os
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model.candidate import GREATEST_BRAKING_INDEX
from py5vec.model.distances import FARTHEST
from py5vec.model.names import check_variant_name
from py5vec.model.target import Target
from py5vec.model.times import PLAUSIBLE_GPS, YEAR
from py5vec.options import check_kind
from py5vec.scan.axes.orbit import OrbitAxis, read_orbit
from py5vec.scan.axes.sky import SkyAxis
from py5vec.scan.box import Box, Range, as_range
from py5vec.searches.directed.braking import allowed_by
from py5vec.storage import PathName

LOWEST_FREQUENCY, HIGHEST_FREQUENCY = 1.0, 4000.0  # Hz
DIGITS = 6  # after the point, to which the ends of a band are kept
LEAST_MISMATCH, MOST_MISMATCH = 0.02, 0.4
SHORTEST_COHERENCE = 0.1  # days: a detector must turn, if it is to measure both polarisations
PLACE_KEYS = ("ra", "dec")
_OF_SECOND_SPIN_DOWN = ("second_spin_down", "braking_index")
VARIED_KEYS = ("age", "distance", "spin_down", *_OF_SECOND_SPIN_DOWN, "xray_flux")

_LARGEST = {"spin_down": 1e-5, "second_spin_down": 1e-12}  # beyond a star of a few years
_BRIGHTEST = 1e-4  # erg/cm²/s, hundreds of times any accreting star's flux
_SCO_X1, _SCO_X1_FLUX = Target("ScoX1", "16:19:55.07", "-15:38:24.8"), 3.9e-7  # erg/cm²/s
_SAME_PLACE = math.radians(1 / 60)


def check_place(block: str, ra: Any, dec: Any) -> None:
    """`block` is the name of the settings that hold it."""
    forms = {
        "ra": (ra, "hours, minutes and seconds", "23:23:27.94"),
        "dec": (dec, "degrees, minutes and seconds", "+58:48:42.4"),
    }
    examples = {key: example for key, (*_, example) in forms.items()}
    for key, (value, units, example) in forms.items():
        fault = InputError(
            f'{block}.{key} is {value!r}. Give {units} as text, such as "{example}".'
        )
        if not isinstance(value, str):
            raise fault
        try:
            place = examples | {key: value}
            Target("example", place["ra"], place["dec"]).model_at(1.0)
        except InputError:
            raise fault from None


def _is_block_of(block: object, kind: Any) -> bool:
    """Whether it is left out, or is a dictionary whose values are of that kind."""
    if not isinstance(block, Mapping):
        return block is None
    return all(isinstance(value, kind) for value in block.values())


@dataclass(frozen=True, kw_only=True)
class Source:
    """What a directed search looks for. The fields are a star's keys under `sources`.

    Parameters
    ----------
    name : str
        What its rows are called.
    ra, dec : str
        Its place, as RAJ and DECJ are written: "hh:mm:ss" and "dd:mm:ss".
    radius_deg : float, optional
        Search every place within so many degrees of that one.
    sky : "all", optional
        Search the whole sky. It takes no `ra` and `dec`.
    frequency : (float, float)
        The range of the wave's frequency, in Hz.
    distance : float, optional
        In kpc.
    age : float, optional
        In years.
    spin_down, second_spin_down : (float, float) or float, optional
        A range or one value of the wave's, in Hz/s and Hz/s². One that is not given follows from
        the `age`, or else is 0.
    braking_index : (float, float) or float, optional
        A range or one value of n, in place of `second_spin_down`, which is then n ḟ² / f.
    reference_gps : float, optional
        The GPS seconds at which those hold. By default, the middle of the data.
    core_hours : float, optional
        A budget. Those of the next three that are not given are chosen to give the greatest depth.
    coherence_days : float, optional
        The length of a segment, in days. By default 5.
    mismatch : float, optional
        The mean fraction of 2F that is lost between templates. By default 0.12.
    candidates_per_hz : float, optional
        The peaks that are followed up though they are below the threshold. By default, as many as a
        quarter of the sweep's cost allows. 0 follows only those above it.
    job_hours : float
        About the longest that one of the workflow's jobs should take, in hours.
    orbit : dict, optional
        A range or one value for each of `period` in seconds, `asini` in light-seconds and
        `ascending_node_gps`. It may have an `eccentricity`, with its `periastron` in radians.
    wander : bool
        Whether 2F is summed along the best path through the segments.
    xray_flux : float, optional
        In erg/cm²/s. It gives the amplitude at torque balance.
    variants : dict, optional
        By name, further analyses of the same sweeps. Each is a dictionary with any of `age`,
        `distance`, `spin_down`, `second_spin_down`, `braking_index` and `xray_flux`.
    published : dict, optional
        By its label in a figure, each file of frequency and h0 that is drawn beside the limits.
    """

    name: str
    ra: str = ""
    dec: str = ""
    radius_deg: float | None = None
    sky: str | None = None
    frequency: Range
    distance: float | None = None
    age: float | None = None
    spin_down: Range | None = None
    second_spin_down: Range | None = None
    braking_index: Range | None = None
    reference_gps: float | None = None
    core_hours: float | None = None
    coherence_days: float | None = None
    mismatch: float | None = None
    candidates_per_hz: float | None = None
    job_hours: float = 1.0
    orbit: Mapping[str, Any] | None = field(default=None, hash=False)
    wander: bool = False
    xray_flux: float | None = None
    variants: Mapping[str, Mapping[str, Any]] | None = field(default=None, hash=False)
    published: Mapping[str, PathName] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        for one in fields(self):
            if one.type in (float, float | None):
                check_kind(f"sources.{self.name}.{one.name}", getattr(self, one.name), one.type)
        for key in ("frequency", "spin_down", "second_spin_down", "braking_index"):
            if key == "frequency" or getattr(self, key) is not None:
                ends = as_range(f"sources.{self.name}.{key}", getattr(self, key))
                object.__setattr__(self, key, ends)
        # Its ends name folders, so they must be written exactly.
        object.__setattr__(self, "frequency", tuple(round(end, DIGITS) for end in self.frequency))
        self._check_ranges()
        self._check_values()
        self._check_braking()
        self._check_age()
        self._check_sky()
        if not self.sky:
            check_place(f"sources.{self.name}", self.ra, self.dec)
        _ = self.orbit_axis_and_ranges
        self._check_further_blocks()

    def __repr__(self) -> str:
        """With those of its other keys that are not the defaults."""
        low, high = self.frequency
        place = "anywhere" if self.sky else f"at {self.ra} {self.dec}"
        lines = [f"<Source {self.name} {place}, {low:.10g} to {high:.10g} Hz"]
        for key in fields(self):
            value = getattr(self, key.name)
            if key.default not in (MISSING, "") and value != key.default:
                lines.append(f"  {key.name}: {value}")
        return "\n".join(lines) + ">"

    def _fault(self, key: str, fix: str) -> InputError:
        value = getattr(self, key)
        shown = list(value) if isinstance(value, tuple) else value
        return InputError(f"sources.{self.name}.{key} is {shown!r}. {fix}")

    def _check_ranges(self) -> None:
        low, high = self.frequency
        if not LOWEST_FREQUENCY <= low < high <= HIGHEST_FREQUENCY:
            limits = f"{LOWEST_FREQUENCY:g} and {HIGHEST_FREQUENCY:g} Hz"
            raise self._fault("frequency", f"Give a range between {limits}.")
        for key, largest in _LARGEST.items():
            if max(map(abs, getattr(self, key) or [0])) > largest:
                raise self._fault(key, f"The limit is ±{largest:g}. Check the exponent.")

    def _check_further_blocks(self) -> None:
        if not _is_block_of(self.variants, Mapping):
            raise self._fault("variants", "Name each, as in {far: {age: 5100, distance: 0.9}}.")
        if not _is_block_of(self.published, str | os.PathLike):
            raise self._fault(
                "published", "Label each file, as in {An earlier search: limits.csv}."
            )
        for name in self.variants or ():
            check_variant_name(name, f"sources.{self.name}.variants")
            self.variant(name)

    def variant(self, name: str) -> "Source":
        """The source as one of its `variants` has it.

        Parameters
        ----------
        name : str
            The variant's.
        """
        block = f"sources.{self.name}.variants.{name}"
        if name not in (self.variants or {}):
            raise InputError(f"{block} is not given. Add it to `variants`.")
        assert self.variants
        changes = dict(self.variants[name])
        if others := [str(key) for key in changes if key not in VARIED_KEYS]:
            raise InputError(
                f"{block} has `{others[0]}`. A variant may have only {', '.join(VARIED_KEYS)}. For "
                "other keys, give a further source."
            )
        if any(key in changes for key in _OF_SECOND_SPIN_DOWN):  # either replaces the other
            changes = dict.fromkeys(_OF_SECOND_SPIN_DOWN) | changes
        try:
            return replace(self, variants=None, **changes)
        except InputError as fault:
            raise InputError(str(fault).replace(f"sources.{self.name}", block, 1)) from None

    def _check_braking(self) -> None:
        if self.braking_index is None:
            return
        if self.second_spin_down is not None:
            raise self._fault("braking_index", "Leave out `second_spin_down`, or else this.")
        if self.age is None and self.spin_down is None:
            raise self._fault("braking_index", "It needs an `age` or a `spin_down`. Give one.")

    def _check_age(self) -> None:
        """The ranges that follow from it have the same limits as those that are typed."""
        self._check_implied("spin_down", self.spin_downs(self.frequency))
        second = self.ranges_at(max(self.frequency))["second_spin_down"]
        largest = _LARGEST["second_spin_down"]
        if self.braking_index and (widest := max(map(abs, second))) > largest:
            raise self._fault(
                "braking_index",
                f"It gives a `second_spin_down` of {widest:.2g}, and the limit is {largest:g}. "
                "Narrow it, or the range of spin-down.",
            )
        self._check_implied("second_spin_down", second)

    def _check_implied(self, key: str, implied: Range) -> None:
        if (widest := max(map(abs, implied))) > _LARGEST[key]:
            raise self._fault(
                "age",
                f"So young a star could have a `{key}` of {widest:.2g}, and the limit is "
                f"{_LARGEST[key]:g}. Give the age in years, or give `{key}` too.",
            )

    def _check_sky(self) -> None:
        if self.sky not in (None, "all"):
            raise self._fault(
                "sky", "Give `all`. For a part of it give `ra`, `dec` and `radius_deg`."
            )
        if self.sky and (self.ra or self.dec or self.radius_deg is not None):
            raise self._fault(
                "sky", "Leave out `ra`, `dec` and `radius_deg`, or else leave out this."
            )
        if not (self.sky or (self.ra != "" and self.dec != "")):
            raise InputError(
                f"sources.{self.name} has no place. Give `ra` and `dec`, or `sky: all`."
            )
        if self.radius_deg is not None and not 0 < self.radius_deg <= 180:
            raise self._fault("radius_deg", "Give an angle above 0 and up to 180 degrees.")
        if (self.sky or self.radius_deg) and (self.orbit is not None or self.wander):
            raise self._fault(
                "sky" if self.sky else "radius_deg",
                "The sky is searched only for steady, isolated stars. Leave out `orbit` and "
                "`wander`, or search one place.",
            )

    def _check_values(self) -> None:
        for key in ("distance", "age", "core_hours", "job_hours", "xray_flux"):
            if getattr(self, key) is not None and not 0 < getattr(self, key) < math.inf:
                raise self._fault(key, "It must be above 0.")
        if self.candidates_per_hz is not None and not 0 <= self.candidates_per_hz < math.inf:
            raise self._fault("candidates_per_hz", "Give a number, which is 0 or more.")
        if self.candidates_per_hz and self.wander:
            raise self._fault(
                "candidates_per_hz", "A wandering spin keeps no phase, so leave it out."
            )
        if self.core_hours and self.wander and self.coherence_days is None:
            raise self._fault(
                "core_hours",
                "With `wander` give `coherence_days` too, which sets how fast the spin may move.",
            )
        days = self.coherence_days
        if days is not None and not SHORTEST_COHERENCE <= days < math.inf:
            raise self._fault("coherence_days", f"It must be at least {SHORTEST_COHERENCE}.")
        if self.mismatch is not None and not LEAST_MISMATCH <= self.mismatch <= MOST_MISMATCH:
            raise self._fault(
                "mismatch", f"Give a mean loss of 2F from {LEAST_MISMATCH} to {MOST_MISMATCH}."
            )
        earliest, latest = PLAUSIBLE_GPS
        if self.reference_gps is not None and not earliest < self.reference_gps < latest:
            raise self._fault("reference_gps", "Give a GPS time near the data, and not an MJD.")
        if self.xray_flux is not None and self.xray_flux > _BRIGHTEST:
            raise self._fault("xray_flux", f"Give it in erg/cm²/s, as Sco X-1's {_SCO_X1_FLUX}.")
        if not isinstance(self.wander, bool):
            raise self._fault("wander", "Give true or false.")

    @cached_property
    def orbit_axis_and_ranges(self) -> tuple[OrbitAxis | None, Box | None]:
        try:
            return (None, None) if self.orbit is None else read_orbit(self.orbit)
        except InputError as fault:
            raise InputError(f"sources.{self.name}.orbit: {fault}") from None

    @cached_property
    def sky_axis(self) -> SkyAxis | None:
        if self.radius_deg is None:
            return SkyAxis() if self.sky else None
        place = self.target.position
        return SkyAxis(place.ra, place.dec, math.radians(self.radius_deg))

    @cached_property
    def orbit_ranges(self) -> Box | None:
        _, ranges = self.orbit_axis_and_ranges
        return ranges

    def ranges_at(self, frequency: float) -> dict[str, Range]:
        """Of each parameter but the frequency, by name."""
        first = self.spin_downs((frequency, frequency))
        second = self.second_spin_downs((frequency, frequency), first)
        of_orbit = self.orbit_ranges.ranges if self.orbit_ranges else {}
        return {"spin_down": first, "second_spin_down": second} | of_orbit

    @cached_property
    def flux(self) -> float | None:
        """The `xray_flux`, or else Sco X-1's if the source is in its place."""
        place, known = self.target.position.unit_vector, _SCO_X1.position.unit_vector
        if self.xray_flux is None and np.linalg.norm(place - known) < _SAME_PLACE:
            return _SCO_X1_FLUX
        return self.xray_flux

    @property
    def is_too_far(self) -> bool:
        """Whether its distance is likely to be in parsecs."""
        return self.distance is not None and self.distance > FARTHEST

    @property
    def target(self) -> Target:
        """Of the whole sky, it is the place in the middle of the map."""
        if self.sky:
            return Target.at(self.name, SkyAxis.alpha, SkyAxis.delta)
        return Target(self.name, self.ra, self.dec)

    def spin_downs(self, frequency: Range) -> Range:
        """The range for a band. A star of age τ has −f/τ ≤ ḟ ≤ 0, for braking indices from 2."""
        if self.spin_down is not None:
            return self.spin_down
        if self.age is None:
            return 0.0, 0.0
        return -max(frequency) / (self.age * YEAR), 0.0

    def second_spin_downs(self, frequency: Range, spin_down: Range) -> Range:
        """The range for a band and some of its spin-downs. With an age it is 0 ≤ f̈ ≤ 7 ḟ²/f."""
        if self.second_spin_down is not None:
            return self.second_spin_down
        if self.braking_index is not None:
            return allowed_by(self.braking_index, frequency, spin_down)
        if self.age is None:
            return 0.0, 0.0
        steepest = max(map(abs, spin_down))
        return 0.0, GREATEST_BRAKING_INDEX * steepest**2 / min(frequency)

    def widths(self, frequency: Range) -> tuple[float, float]:
        """Of a band's whole ranges of the two spin-downs."""
        first = self.spin_downs(frequency)
        second = self.second_spin_downs(frequency, first)
        return max(first) - min(first), max(second) - min(second)
