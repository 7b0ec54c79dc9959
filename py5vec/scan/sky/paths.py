"""Where the detectors are, at some times of each segment of a band."""

from dataclasses import dataclass

import numpy as np

from py5vec.demodulators import earth
from py5vec.scan.box import Templates
from py5vec.scan.scan import Scan
from py5vec.spectra.band import Band

_PASSES = 2  # each of which gains a factor of 1e-4 in a time of arrival


@dataclass(frozen=True, eq=False)
class DetectorPaths:
    """The axes are the segment, the detector and the sample. `times` are those of emission from the
    band's own `direction`, in seconds from the scan's reference time. Those waves arrive at the
    `gps` times, when the detectors have those `positions`."""

    direction: np.ndarray
    times: np.ndarray
    gps: np.ndarray
    positions: np.ndarray

    @classmethod
    def of(cls, band: Band, scan: Scan, emitted: np.ndarray) -> "DetectorPaths":
        """`emitted` has a row of GPS times for each segment."""
        direction, arrivals, positions = band.pulsar.position.unit_vector, [], []
        for detector in band.detectors:
            known, *_ = band.of([detector]).spectra
            # A band's times differ from GPS times by the light's path, and by a constant.
            light_time = (earth.positions(detector, known.times[:1]) @ direction).item()
            constant = band.reference + known.u[0] - known.times[0] - light_time
            gps = emitted
            for _ in range(_PASSES):
                gps = emitted - constant - earth.positions(detector, gps) @ direction
            arrivals.append(gps)
            positions.append(earth.positions(detector, gps))
        times = (emitted - scan.reference_gps)[:, None]
        return cls(direction, times, np.stack(arrivals, axis=1), np.stack(positions, axis=1))

    def __getitem__(self, segments: int | np.ndarray) -> "DetectorPaths":
        each = (self.times[segments], self.gps[segments], self.positions[segments])
        return DetectorPaths(self.direction, *each)

    def later(self, direction: np.ndarray) -> np.ndarray:
        """The seconds by which the same waves left a star in another `direction` later."""
        return np.asarray(self.positions @ (direction - self.direction))

    def emitted(self, direction: np.ndarray) -> np.ndarray:
        return np.asarray(self.times + self.later(direction))

    def cycles_in_band(
        self, spin: Templates, direction: np.ndarray, model: Templates
    ) -> np.ndarray:
        """What is left of a star's phase in the band, which has lost that of the `model`."""
        later = self.later(direction)
        cycles = (spin["frequency"] - model["frequency"]) * self.times + spin["frequency"] * later
        return np.asarray(cycles + _slowing(spin, self.times + later) - _slowing(model, self.times))


def _slowing(spin: Templates, times: np.ndarray) -> np.ndarray:
    """The cycles that the two spin-downs add."""
    return np.asarray(times**2 * (spin["spin_down"] / 2 + spin["second_spin_down"] * times / 6))
