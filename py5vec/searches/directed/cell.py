"""The templates of one sweep, and the data that they need."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from py5vec.demodulators.lowpass import PASSBAND
from py5vec.model.orbit import Orbit
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.times import DAY
from py5vec.scan.any_box import seconds_to_sweep
from py5vec.scan.axes.spin_downs import SPIN_DOWNS, SPIN_NAMES
from py5vec.scan.box import Box, Templates, as_array, from_array
from py5vec.scan.scan import Scan
from py5vec.searches.directed.setup import Setup
from py5vec.spectra.band import Band
from py5vec.spectra.prepare import make_bands
from py5vec.spectra.terms import SPIN_TERMS, carried

HARMONIC = 2.0  # of the model that stands in for the star's. Only the wave's frequency matters

# Gives each detector's data with a model's phase removed, and so many Hz on each side of it.
Reader = Callable[[Pulsar, float], Sequence[CorrectedSeries]]

# The time that a cell's data take to read, heterodyne and transform, for each detector.
_SECONDS_A_CELL, _SECONDS_A_SAMPLE, _SECONDS_A_DAY = 0.1, 2e-6, 0.01
# The bytes that are kept of its sweep, for each narrow bin and besides: in one place, and the sky.
_BYTES, _BYTES_OF_THE_SKY = (32, 8_000), (48, 24_000)


@dataclass(frozen=True)
class Cell:
    """Its data are heterodyned at the middle of its `box`, so it reads little more than its width.

    Only the cell of a single template has a `removed_orbit`, whose delay its data lose too. If
    its source gives a number of `candidates` to follow up below the threshold, that is its share.
    """

    setup: Setup
    box: Box
    removed_orbit: Orbit | None = None
    candidates: int | None = None

    @cached_property
    def spin(self) -> np.ndarray:
        """The `SPIN_TERMS` in its middle."""
        return as_array(self.box.by_name(self.box.middle), SPIN_NAMES)

    @cached_property
    def model(self) -> Pulsar:
        """Whose phase is removed from its data."""
        rotation, *derivatives = self.spin / HARMONIC
        setup = self._setup_at(self.box.by_name(self.box.middle))
        return setup.target.model_at(rotation, derivatives, setup.reference_gps, self.removed_orbit)

    def _setup_at(self, template: Templates) -> Setup:
        return self.setup.at(template["alpha"], template["delta"]) if self.setup.sky else self.setup

    @property
    def swing(self) -> float:
        box = None if self.removed_orbit else self.box
        return self.setup.swing(max(self.box["frequency"]), box)

    @property
    def half_width(self) -> float:
        """The Hz that its data should hold on each side of the model."""
        widths = self.box.by_name(self.box.high - self.box.low)
        frequency, first, second = (widths[name] for name in SPIN_NAMES)
        time = self.setup.farthest
        spread = frequency + first * time + second * time**2 / 2
        return float(spread / 2 + self.swing + self.setup.room)

    @property
    def memory(self) -> float:
        """As a share of what a job usually asks for. Only a fast orbit needs more than 1."""
        return self.half_width / self.setup.most_reach

    @cached_property
    def sweep_seconds(self) -> float:
        return seconds_to_sweep(self.setup.scan, self.box)

    def seconds(self, detectors: int) -> float:
        """On one core, with the time to prepare its data."""
        span = self.setup.segments.span
        samples = span * self.half_width / PASSBAND
        preparing = _SECONDS_A_CELL + _SECONDS_A_SAMPLE * samples + _SECONDS_A_DAY * span / DAY
        return detectors * preparing + self.sweep_seconds

    @property
    def stored_bytes(self) -> float:
        """Of its sweep, which keeps the loudest template of each narrow bin."""
        of_a_bin, besides = _BYTES_OF_THE_SKY if self.setup.sky else _BYTES
        return float(of_a_bin * np.ptp(self.box["frequency"]) / self.setup.scan.bin_width + besides)

    def at(self, template: Templates) -> "Cell":
        """The cell of that template alone. Its orbit is given by the node amid the data."""
        box, axis = Box.at(SPIN_TERMS, as_array(template, SPIN_NAMES)), self.setup.orbit_axis
        orbit = axis.orbit(template).carried_to(self.setup.segments.middle) if axis else None
        return Cell(self._setup_at(template), box, orbit)

    def spectra(self, read: Reader) -> Band:
        series = read(self.model, self.half_width)
        if self.setup.sky:
            from py5vec.searches.directed.steady_lines import without_steady_lines

            series = [without_steady_lines(one) for one in series]
        loaders = [(0, partial(replace, one)) for one in series]
        (data,) = make_bands(self.model, loaders, semicoherent=True)  # one, for there is no glitch
        return data

    def scan(self, data: Band) -> Scan:
        """Between the times at which those spectra's data left the star."""
        half = data.span / 2
        scan = self.setup.scan_between(data.reference - half, data.reference + half)
        return replace(scan, axes=SPIN_DOWNS) if self.removed_orbit else scan

    def offsets(self, template: Templates, data: Band) -> np.ndarray:
        """A template's `SPIN_TERMS`, from the model and in the middle of the data."""
        offsets = as_array(template, SPIN_NAMES) - self.spin
        return carried(offsets, data.reference - self.setup.reference_gps)

    def template(self, offsets: np.ndarray, data: Band) -> Templates:
        """The inverse of `offsets`."""
        spin = self.spin + carried(offsets, self.setup.reference_gps - data.reference)
        return from_array(spin, SPIN_NAMES)
