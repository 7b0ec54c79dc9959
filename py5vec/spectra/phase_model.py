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
    ECCENTRICITY_TERMS,
    GLITCH_TERMS,
    ORBIT_TERMS,
    SKY_TERMS,
    SPIN_TERMS,
    WANDER_TERMS,
    PhaseTerm,
    carried,
    phase_error_of,
    phases,
)
from py5vec.spectra.track import Track

_SPIN = slice(len(SPIN_TERMS))
_SKY = slice(_SPIN.stop, _SPIN.stop + len(SKY_TERMS))
_ORBIT = slice(_SKY.stop, _SKY.stop + len(ORBIT_TERMS))
_PROBES = 256  # times at which a track's frequency is sampled


@dataclass(frozen=True, eq=False)
class DetectorPath:
    """Times u of a band, and a `detector`'s `position` at each, as a last axis of seconds."""

    u: np.ndarray
    position: np.ndarray
    detector: np.ndarray

    @classmethod
    def of(cls, spectrum: Spectrum, u: np.ndarray) -> "DetectorPath":
        detector = spectrum.vector.detector
        return cls(u, earth.positions(detector, spectrum.gps(u)), np.array(detector))

    @classmethod
    def of_each(cls, band: Band, u: np.ndarray) -> "DetectorPath":
        """With a further axis of times, that counts the band's spectra."""
        each = [cls.of(spectrum, u) for spectrum in band.spectra]
        return cls(
            np.stack([one.u for one in each], axis=1),
            np.stack([one.position for one in each], axis=1),
            np.stack([one.detector for one in each]),
        )


@dataclass(frozen=True, eq=False)
class PhaseModel:
    """Its offsets are those of `terms`: the spin's, the sky's, the orbit's if it has one, and any
    `further` ones. A glitch among those is at the time u = `glitch`.

    The spin's are from the band's model, at the GPS time `epoch`, by default the band's reference.
    The orbit's are from `orbit`. `removed` is the orbit that the band's own model has, if it has
    one. With no `orbit`, that of the band's model stays as it is.

    Over some weeks, a change of place looks almost like a change of frequency and spin-down. So if
    the model is `as_seen`, the spin's offsets are those that the Earth sees in the middle of the
    data. The place can then be moved far while they stay as they are. `by_name` has the true ones.
    """

    band: Band
    epoch: float | None = None
    orbit: Orbit | None = None
    removed: Orbit | None = None
    further: tuple[PhaseTerm, ...] = ()
    glitch: float = 0.0
    as_seen: bool = False

    @cached_property
    def terms(self) -> tuple[PhaseTerm, ...]:
        return (*SPIN_TERMS, *SKY_TERMS, *(ORBIT_TERMS if self.orbit else ()), *self.further)

    @property
    def has_freedoms(self) -> bool:
        """Whether it is of a refit, which has terms that no search has."""
        return bool(self.further)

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
        own = np.array(list(vars(self.orbit).values()))
        return Orbit(*(own + self._true_orbit(offsets)).tolist())

    def by_name(self, offsets: np.ndarray) -> dict[str, np.ndarray]:
        """The true offsets, by the names of their terms. They lie along the last axis."""
        true = offsets.copy()
        true[..., _SPIN] = self._true_spin(offsets)
        if self.orbit:
            true[..., _ORBIT] = self._true_orbit(offsets)
        return {term.name: true[..., n] for n, term in enumerate(self.terms)}

    def same_template(self, other: "PhaseModel", offsets: np.ndarray) -> np.ndarray:
        """The offsets here, of the template that has those `offsets` in another model of the same
        epoch and orbit. A term that the other lacks is 0."""
        given = dict(zip(other.terms, offsets, strict=True))
        own = np.array([given.get(term, 0.0) for term in self.terms])
        own[_SPIN] = other._true_spin(offsets)
        if self.as_seen:
            amid_the_data = carried(own[_SPIN], self.band.reference - self.reference)
            own[_SPIN] = amid_the_data + self.doppler_shift(own)
        return own

    def _true_spin(self, offsets: np.ndarray) -> np.ndarray:
        if not self.as_seen:
            return offsets[..., _SPIN]
        amid_the_data = offsets[..., _SPIN] - self.doppler_shift(offsets)
        return carried(amid_the_data, self.reference - self.band.reference)

    def doppler_shift(self, offsets: np.ndarray) -> np.ndarray:
        """What the offsets in place add to the spin that the Earth sees."""
        own = self.band.pulsar.position
        alpha, delta = own.ra + offsets[..., _SKY][..., 0], own.dec + offsets[..., _SKY][..., 1]
        x, y, z = np.cos(delta) * np.cos(alpha), np.cos(delta) * np.sin(alpha), np.sin(delta)
        turned_by = np.stack([x, y, z], axis=-1) - own.unit_vector
        return np.asarray(self.spin[0] * turned_by @ self._earths_motion.T)

    @cached_property
    def _earths_motion(self) -> np.ndarray:
        """Rows of the velocity and the acceleration that best fit its path through the data, and
        one of zeros, since the second spin-down is left as it is."""
        u, position = self._probes.u[0], self._probes.position[0]
        span = self.band.span
        _, velocity, half_acceleration = np.polynomial.polynomial.polyfit(u / span, position, 2)
        return np.array([velocity / span, 2 * half_acceleration / span**2, np.zeros(3)])

    def _true_orbit(self, offsets: np.ndarray) -> np.ndarray:
        """With any offsets in e cos ω and e sin ω turned into those of e and ω."""
        assert self.orbit
        true = offsets[..., _ORBIT].copy()
        if not set(ECCENTRICITY_TERMS) <= set(self.further):
            return true
        e_cos, e_sin = (offsets[..., self.terms.index(term)] for term in ECCENTRICITY_TERMS)
        *_, of_e, of_omega = np.moveaxis(true, -1, 0)
        e, omega = self.orbit.eccentricity + of_e, self.orbit.periastron + of_omega
        turned = e + (e_cos + 1j * e_sin) * np.exp(-1j * omega)
        true[..., -2] += np.abs(turned) - e
        true[..., -1] += np.angle(turned)
        return true

    def phase(self, offsets: np.ndarray, when: DetectorPath) -> np.ndarray:
        """The radians by which the star at those offsets is ahead of the band's model."""
        phase = self._phase_of_spin(offsets, when.u, self._later(offsets, when))
        for term in self._linear_terms:
            if offset := offsets[self.terms.index(term)]:
                phase += offset * self._phase_of(term, when)
        return phase

    def _phase_of_spin(self, offsets: np.ndarray, u: np.ndarray, later: np.ndarray) -> np.ndarray:
        """For waves that left the star so much `later` than u."""
        frequency, spin_down, second = self.spin
        midway = u + later / 2
        of_model = later * (frequency + midway * (spin_down + midway * second / 2))
        since_epoch = u + later + (self.band.reference - self.reference)
        df, df1, df2 = self._true_spin(offsets)
        of_offsets = since_epoch * (df + since_epoch * (df1 / 2 + since_epoch * df2 / 6))
        return np.asarray(2 * np.pi * (of_model + of_offsets))

    @cached_property
    def _linear_terms(self) -> tuple[PhaseTerm, ...]:
        """The further terms that add to the phase. The eccentricity's act through the orbit."""
        return tuple(term for term in self.further if term not in ECCENTRICITY_TERMS)

    def _phase_of(self, term: PhaseTerm, when: DetectorPath) -> np.ndarray:
        """For a unit of one of those."""
        if term in GLITCH_TERMS:
            since = when.u - self.glitch
            return np.asarray(term.phase(since) * (since > 0))
        if term in WANDER_TERMS:
            return term.phase((2 * when.u / self.band.span).clip(-1, 1))
        is_its_detector = [phase_error_of(name) == term for name in when.detector.ravel()]
        return np.reshape(is_its_detector, when.detector.shape)

    def _later(self, offsets: np.ndarray, when: DetectorPath) -> np.ndarray:
        """The seconds by which the wave left the star later than the band's model has it."""
        later = np.zeros(when.u.shape)
        if offsets[_SKY].any():
            own, moved = self.band.pulsar.position, self.position(offsets)
            turned_by = moved.unit_vector - own.unit_vector
            later = (when.position.reshape(-1, 3) @ turned_by).reshape(when.u.shape)
        if orbit := self.orbit_at(offsets):
            if self.removed:
                later = later + self.removed.light_time(when.u, self.band.reference)
            later = later - orbit.delay(when.u + later, self.band.reference)
        return later

    def rows(self, offsets: np.ndarray, when: DetectorPath, nudges: np.ndarray) -> np.ndarray:
        """For each term, the radians that a unit of it adds. Each slope is taken over its nudge,
        and a term whose nudge is 0 gets none."""
        later = self._later(offsets, when)
        own = self._phase_of_spin(offsets, when.u, later)
        rows = np.zeros((len(offsets), *own.shape))
        since_epoch = when.u + later
        if not self.as_seen:
            since_epoch += self.band.reference - self.reference
        for n in np.flatnonzero(nudges):
            term = self.terms[n]
            if term in SPIN_TERMS:
                rows[n] = term.phase(since_epoch)
            elif term in self._linear_terms:
                rows[n] = self._phase_of(term, when)
            else:
                moved = offsets.copy()
                moved[n] += nudges[n]
                there = self._phase_of_spin(moved, when.u, self._later(moved, when))
                rows[n] = (there - own) / nudges[n]
        return rows

    def rows_of_direction(self, when: DetectorPath) -> np.ndarray:
        """As `rows`, for each component of the unit vector to the star. The phase is linear in
        those all over the sky. It is for a model that is `as_seen`."""
        frequency, spin_down, second = self.spin
        u = when.u
        of_delay = (frequency + u * (spin_down + u * second / 2)) * np.moveaxis(
            when.position, -1, 0
        )
        of_spin = frequency * np.tensordot(self._earths_motion.T, phases(u), 1)
        return np.asarray(2 * np.pi * of_delay - of_spin)

    @cached_property
    def _probes(self) -> DetectorPath:
        """Pairs of times a second apart: at both ends of the data, and unevenly between, so that
        they cannot keep pace with an orbit."""
        golden_ratio = (5**0.5 - 1) / 2
        shares = np.append(np.arange(_PROBES) * golden_ratio % 1, 1)
        u = self.band.span * (shares - 0.5)
        return DetectorPath.of(self.band.spectra[0], np.array([u - 0.5, u + 0.5]))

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
            return self.phase(offsets, DetectorPath.of(spectrum, times - band.reference))

        return Track.of_bands([Band(band.reference, band.span, band.reach, (spectrum,))], phase)
