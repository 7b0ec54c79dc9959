"""The phase of a star whose spin, place in the sky and orbit all differ from a band's model.

A change of place or of orbit moves the time at which each wave left the star. The phase is exact in
those, and `rows` gives its slopes, from which `nearby` goes on.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.demodulators import earth
from py5vec.fivevectors.templates import analytic_templates
from py5vec.model.orbit import Orbit
from py5vec.model.sky import Position
from py5vec.spectra.band import Band, Spectrum
from py5vec.spectra.terms import (
    ALPHA,
    DELTA,
    ORBIT_TERMS,
    SKY_TERMS,
    SPIN_TERMS,
    PhaseTerm,
)
from py5vec.spectra.track import Track

_SKY = slice(len(SPIN_TERMS), len(SPIN_TERMS) + len(SKY_TERMS))
_ORBIT = slice(_SKY.stop, None)
_PROBES = 256  # times at which a track's frequency is sampled


@dataclass(frozen=True, eq=False)
class Moments:
    """Times u of a band, and a detector's `position` at each, as a last axis of seconds."""

    u: np.ndarray
    position: np.ndarray

    @classmethod
    def of(cls, spectrum: Spectrum, u: np.ndarray) -> "Moments":
        return cls(u, earth.positions(spectrum.vector.detector, spectrum.gps(u)))


@dataclass(frozen=True, eq=False)
class PhaseModel:
    """Its offsets are those of `terms`: the spin's, the sky's, and the orbit's if it has one.

    The spin's are from the band's model, at the GPS time `epoch`, by default the band's reference.
    The orbit's are from `orbit`. `removed` is the orbit that the band's own model has, if it has
    one. With no `orbit`, that of the band's model stays as it is.
    """

    band: Band
    epoch: float | None = None
    orbit: Orbit | None = None
    removed: Orbit | None = None

    @property
    def terms(self) -> tuple[PhaseTerm, ...]:
        return (*SPIN_TERMS, *SKY_TERMS, *(ORBIT_TERMS if self.orbit else ()))

    @property
    def reference(self) -> float:
        return self.band.reference if self.epoch is None else self.epoch

    @cached_property
    def spin(self) -> np.ndarray:
        """The wave's frequency and its two derivatives in the band's model, at its reference."""
        pulsar, band = self.band.pulsar, self.band
        own = [pulsar.frequency(band.reference, derivative=order) for order in range(3)]
        return band.harmonic * np.array(own)

    def position(self, offsets: np.ndarray) -> Position:
        own = self.band.pulsar.position
        alpha, delta = offsets[self.terms.index(ALPHA)], offsets[self.terms.index(DELTA)]
        return replace(own, ra=own.ra + alpha, dec=own.dec + delta)

    def orbit_at(self, offsets: np.ndarray) -> Orbit | None:
        if self.orbit is None:
            return None
        own = vars(self.orbit).values()
        return Orbit(*(float(a + b) for a, b in zip(own, offsets[_ORBIT], strict=True)))

    def phase(self, offsets: np.ndarray, when: Moments) -> np.ndarray:
        """The radians by which the star at those offsets is ahead of the band's model."""
        later = self._later(offsets, when)
        frequency, spin_down, second = self.spin
        midway = when.u + later / 2
        of_model = later * (frequency + midway * (spin_down + midway * second / 2))
        since_epoch = when.u + later + (self.band.reference - self.reference)
        df, df1, df2 = offsets[: _SKY.start]
        of_offsets = since_epoch * (df + since_epoch * (df1 / 2 + since_epoch * df2 / 6))
        return 2 * np.pi * (of_model + of_offsets)

    def _later(self, offsets: np.ndarray, when: Moments) -> np.ndarray:
        """The seconds by which the wave left the star later than the band's model has it."""
        later = np.zeros(when.u.shape)
        if offsets[_SKY].any():
            own, moved = self.band.pulsar.position, self.position(offsets)
            later = when.position @ (moved.unit_vector - own.unit_vector)
        if orbit := self.orbit_at(offsets):
            if self.removed:
                later = later + self.removed.light_time(when.u, self.band.reference)
            later = later - orbit.delay(when.u + later, self.band.reference)
        return later

    def rows(self, offsets: np.ndarray, when: Moments, nudges: np.ndarray) -> np.ndarray:
        """For each term, the radians that a unit of it adds. Each slope is taken over its nudge,
        and a term whose nudge is 0 gets none."""
        own = self.phase(offsets, when)
        rows = np.zeros((len(offsets), *own.shape))
        for term in np.flatnonzero(nudges):
            moved = offsets.copy()
            moved[term] += nudges[term]
            rows[term] = (self.phase(moved, when) - own) / nudges[term]
        return rows

    @cached_property
    def _probes(self) -> Moments:
        """Pairs of times a second apart: at both ends of the data, and unevenly between, so that
        they cannot keep pace with an orbit."""
        golden_ratio = (5**0.5 - 1) / 2
        shares = np.append(np.arange(_PROBES) * golden_ratio % 1, 1)
        u = self.band.span * (shares - 0.5)
        return Moments.of(self.band.spectra[0], np.array([u - 0.5, u + 0.5]))

    def frequency_range(self, offsets: np.ndarray) -> tuple[float, float]:
        """The least and the greatest offset in Hz from the band's model, over the data."""
        before, after = self.phase(offsets, self._probes) / (2 * np.pi)
        return float(np.min(after - before)), float(np.max(after - before))

    def frequency_spread(
        self, offsets: np.ndarray, axes: np.ndarray, nudges: np.ndarray | None = None
    ) -> float:
        """The most Hz by which a template ever strays, for the moves `axes` @ [−1, 1]. The slopes
        are taken over the `nudges`, by default those moves themselves."""
        nudges = np.abs(axes).sum(axis=1) if nudges is None else nudges
        rows = self.rows(offsets, self._probes, nudges)
        each = axes.T @ (rows[:, 1] - rows[:, 0]) / (2 * np.pi)
        return float(np.max(np.abs(each).sum(axis=0)))

    def pointed_at(self, offsets: np.ndarray) -> "PhaseModel":
        """With the detectors' antenna responses for the place in the sky at those offsets."""
        if not offsets[_SKY].any():
            return self
        spectra = []
        for one in self.band.spectra:
            response = analytic_templates(one.vector.detector, self.position(offsets))
            spectra.append(replace(one, vector=replace(one.vector, response=response)))
        return replace(self, band=replace(self.band, spectra=tuple(spectra)))

    def track(self, offsets: np.ndarray) -> Track:
        """As a steady signal that lasts through the band's data. Each detector has its own phase,
        since each is in its own place."""
        tracks = [self._track_in(spectrum, offsets) for spectrum in self.band.spectra]
        return replace(tracks[0], runs=tuple(run for track in tracks for run in track.runs))

    def _track_in(self, spectrum: Spectrum, offsets: np.ndarray) -> Track:
        band = self.band

        def phase(times: np.ndarray) -> np.ndarray:
            return self.phase(offsets, Moments.of(spectrum, times - band.reference))

        return Track.of_bands([Band(band.reference, band.span, band.reach, (spectrum,))], phase)
