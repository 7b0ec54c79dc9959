"""What a semicoherent scan is: its segments, its axes, and how finely it covers them.

Nothing here needs data or is slow, for a run's plan asks about every band.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.scan.axes.axis import Axis
from py5vec.scan.axes.sky import SkyAxis
from py5vec.scan.axes.spin_downs import SPIN_DOWNS, SPIN_NAMES
from py5vec.scan.box import Box, Range, Templates, as_array, difference
from py5vec.scan.segments import Segments
from py5vec.scan.spacing import Steps, choose_steps
from py5vec.spectra.band import Band
from py5vec.spectra.terms import FREQUENCY, PhaseTerm, phases

BIN_UNIT = 32  # Fourier bins, of which a narrow bin has a multiple, so that the kernels' rows align
_DELAY_PASSES = 5  # each of which gains a factor of the star's speed over c, which is under 0.01


@dataclass(frozen=True)
class Scan:
    """Its templates have a frequency at the time `reference_gps`, and the parameters of its `axes`.

    `mismatch` is the mean share of a signal's 2F that its best template loses. A sweep keeps the
    loudest template of each narrow bin, which is `bin_size` Fourier bins of a segment wide. With
    `wander`, a template's 2F is summed along the best path that moves by up to a Fourier bin from
    each segment to the next, and its frequency is the one at which that path ends.
    """

    segments: Segments
    reference_gps: float
    axes: tuple[Axis, ...] = SPIN_DOWNS
    mismatch: float = 0.12
    bin_size: int = 128
    wander: bool = False

    def __post_init__(self) -> None:
        if self.bin_size < BIN_UNIT or self.bin_size % BIN_UNIT:
            raise InputError(f"bin_size is {self.bin_size}. Give a multiple of {BIN_UNIT}.")

    @cached_property
    def terms(self) -> tuple[PhaseTerm, ...]:
        return (FREQUENCY, *(term for axis in self.axes for term in axis.terms))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(term.parameter for term in self.terms)

    @cached_property
    def delaying_axes(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.has_delay]

    @cached_property
    def sky(self) -> SkyAxis | None:
        return next((axis for axis in self.axes if isinstance(axis, SkyAxis)), None)

    @property
    def bin_width(self) -> float:
        """In Hz. Narrow bin k holds the templates from k times this."""
        return self.bin_size / self.segments.length

    @property
    def has_paths(self) -> bool:
        """In one segment there are none."""
        return self.wander and self.segments.count > 1

    def box(self, **ranges: Range) -> Box:
        """A parameter that is left out is held at 0."""
        return Box.of(self.terms, ranges)

    def steps(self, box: Box) -> Steps:
        """If it has several zones, they are those of the finest."""
        finest = tuple(item for axis in self.axes for item in axis.finest(box).items())
        free = box.free_names - {"frequency"}
        return choose_steps(self.segments, self.axes, self.mismatch, self.has_paths, free, finest)

    def swing(self, box: Box, frequency: float) -> float:
        """The Hz on each side over which its delays spread a wave."""
        return sum(axis.swing(box, frequency) for axis in self.delaying_axes)

    def turns(self, template: Templates) -> float:
        """The most times that its delay swings to and fro in a segment."""
        return sum(axis.turns(template, self.segments.length) for axis in self.delaying_axes)

    def carried(self, templates: Templates, seconds: Any) -> Templates:
        """The same templates, for a reference time that is so much later."""
        for axis in self.axes:
            templates = templates | axis.carried(templates, seconds)
        return templates

    def in_segment(self, templates: Templates, segment: int, hertz: float = 0.0) -> Templates:
        """With that segment's middle as their reference time, and so many `hertz` higher."""
        found = self.carried(templates, self.segments.middles[segment] - self.reference_gps)
        return found | {"frequency": found["frequency"] + hertz}

    def model_of(self, band: Band) -> Templates:
        """The template whose phase was removed from a band."""
        model = dict.fromkeys(self.names, 0.0)
        for order, name in enumerate(SPIN_NAMES):
            if value := band.harmonic * band.pulsar.frequency(band.reference, derivative=order):
                if name not in model:
                    raise ValueError(f"The band's model has a {name}, so the scan needs its axis.")
                model[name] = float(value)
        return self.carried(model, self.reference_gps - band.reference)

    # In what follows, times are seconds from `gps`, the templates' reference time. Each result has
    # a row of times for each template.

    def cycles(self, templates: Templates, emitted: np.ndarray) -> np.ndarray:
        """The phase with which waves were `emitted`."""
        terms = [FREQUENCY]
        for axis in self.axes:
            if not axis.has_delay:
                terms += [one for one in axis.terms if np.count_nonzero(templates[one.parameter])]
        if len(terms) == 1:  # for which a product of matrices is slow
            return np.asarray(np.multiply.outer(templates["frequency"], emitted))
        values = as_array(templates, (term.parameter for term in terms))
        return np.asarray(values / (2 * np.pi) @ phases(emitted, terms))

    def delay(self, templates: Templates, emitted: np.ndarray, gps: float) -> Any:
        """The seconds from a wave's emission to its arrival in a band's time."""
        delays = [axis.delay(templates, emitted, gps) for axis in self.delaying_axes]
        return reduce(np.add, delays) if delays else 0.0

    def emitted(self, template: Templates, arrived: np.ndarray, gps: float) -> np.ndarray:
        """When the waves that `arrived` at those times left the star."""
        emitted = arrived
        for _ in range(_DELAY_PASSES if self.delaying_axes else 0):
            emitted = arrived - self.delay(template, emitted, gps)
        return emitted

    def receding(self, templates: Templates, emitted: np.ndarray, gps: float) -> Any:
        """The star's speed away from us, over c."""
        return self.delay(templates, emitted + 0.5, gps) - self.delay(templates, emitted - 0.5, gps)

    def cycles_in_band(
        self, template: Templates, model: Templates, emitted: np.ndarray, arrived: np.ndarray
    ) -> np.ndarray:
        """What is left of its phase in a band, which lost the `model`'s as each wave arrived."""
        if not self.delaying_axes:
            return self.cycles(difference(template, model), emitted)
        return self.cycles(template, emitted) - self.cycles(model, arrived)

    def cycles_ahead(
        self, templates: Templates, other: Templates, emitted: np.ndarray, gps: float
    ) -> np.ndarray:
        """By which they are ahead of an `other` that is near them."""
        ahead = self.cycles(difference(templates, other), emitted)
        if self.delaying_axes:
            later = self.delay(templates, emitted, gps)
            later -= self.delay(other, emitted, gps)
            later *= np.asarray(other["frequency"])[..., None]
            ahead -= later
        return ahead
