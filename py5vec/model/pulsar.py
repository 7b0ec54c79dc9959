"""A pulsar: its timing model, in TDB, and what else its par file tells."""

import hashlib
import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from os import PathLike

import numpy as np

from py5vec.errors import InputError, require_kind, warn
from py5vec.model import intervals
from py5vec.model.names import Identity, bare_name
from py5vec.model.polarisation import Signal
from py5vec.model.sky import ECLIPTIC, EQUATORIAL, OBLIQUITY, Position
from py5vec.model.times import DAY, mjd_from_seconds, seconds_from_mjd
from py5vec.model.timing import parfile, terms
from py5vec.model.timing.binary_models import binary_model
from py5vec.model.timing.checks import check_terms, drop_unset
from py5vec.storage import PathName, as_path
from py5vec.textfile import read_text

log = logging.getLogger(__name__)

EARTH_SPEED = 1.03e-4  # the most that a detector moves, over c


@dataclass(frozen=True, eq=False)
class Pulsar:
    """A timing model. Make one with `Pulsar.read` or `Pulsar.from_text`.

    Attributes
    ----------
    name : str
        The pulsar's name.
    source : str
        Where the model came from, for messages.
    terms : dict
        Exact values in a par file's units, except that RAJ is in degrees.
    binary : str or None
        The name of its model of the orbit.
    par : ParFile
        The par file, as it was parsed.
    text : str
        The par file, as it was written.
    glitches : list of float
        Their GPS times, in seconds.
    distance : float or None
        In kpc.
    injection : Signal or None
        The steady signal that the par file describes.
    """

    name: str
    source: str
    terms: Mapping[str, tuple[Fraction, ...]]
    binary: str | None
    par: parfile.ParFile
    text: str = ""

    def __repr__(self) -> str:
        spin = f"F0 {self.value('F0'):.9g} Hz, F1 {self.value('F1'):.4g} Hz/s"
        ra, dec = math.degrees(self.position.ra), math.degrees(self.position.dec)
        orbit = f"{self.binary} binary" if self.binary else "isolated"
        glitches = f", glitches: {len(self.glitches)}" if len(self.glitches) else ""
        return (
            f"<Pulsar {self.name}: {spin} at MJD {self.value('PEPOCH'):g}, "
            f"RA {ra:.4f}°, Dec {dec:.4f}°, {orbit}{glitches}>"
        )

    @classmethod
    def of(cls, given: "GivenPulsar") -> "Pulsar":
        """A pulsar as it is, or that of a par file's path."""
        if isinstance(given, Pulsar):
            return given
        if not isinstance(given, str | PathLike):
            raise InputError(
                f"pulsar is a {type(given).__name__}. Give the path of a par file, or a "
                "py5vec.Pulsar."
            )
        return cls.read(given)

    @classmethod
    def read(cls, path: PathName) -> "Pulsar":
        """Read a par file.

        Parameters
        ----------
        path : str or Path
            A timing model of TEMPO, TEMPO2 or PINT.
        """
        return cls.from_text(read_text(as_path(path), "par file"), source=str(path))

    @classmethod
    def from_text(cls, text: str, *, source: str = "par file") -> "Pulsar":
        """Read the text of a par file.

        Parameters
        ----------
        text : str
            The timing model, with a parameter on each line.
        source : str
            What messages call it.
        """
        require_kind("text", text, str, "a par file's text, or pass its path to Pulsar.read")
        par = parfile.parse(text)
        if par.faults:
            more = f" ({len(par.faults)} faulty lines in all.)" if len(par.faults) > 3 else ""
            raise InputError(f"{source}, {' Also '.join(par.faults[:3])}{more}")
        if par.name is None:
            raise InputError(f"{source}: the pulsar has no name. Add a PSRJ line.")
        values = {key: value for key, value in par.numbers.items() if terms.is_term(key)}
        try:
            drop_unset(values)
            binary = binary_model(par, values)
            check_terms(values, binary, par.words)
        except InputError as fault:
            raise InputError(f"{source}: {fault}") from None
        if par.units == "TCB":
            values = {key: terms.tdb_from_tcb(key, value) for key, value in values.items()}
        return cls(par.name, source, values, binary, par, text)

    @classmethod
    @lru_cache(maxsize=64)
    def remembered(cls, text: str) -> "Pulsar":
        """The pulsar of a par file that a product stores."""
        return cls.from_text(text)

    @property
    def names(self) -> list[str]:
        """All that the par file gives, with `name` first."""
        others = (self.par.words[key] for key in terms.NAMES if key in self.par.words)
        return [self.name, *(name for name in others if name != self.par.name)]

    def is_called(self, name: str) -> bool:
        """By any of the par file's names, with or without the J or B."""
        return bare_name(name) in map(bare_name, self.names)

    def is_same_star(self, other: "Pulsar") -> bool:
        return self.identity.is_same_star(other.identity)

    @cached_property
    def identity(self) -> Identity:
        spin = self.value("F0"), self.value("F1"), float(self.epoch("PEPOCH"))
        return Identity(self.names, self.position.ra, self.position.dec, *spin)

    def value(self, name: str) -> float:
        """A term, or 0 where the model has none."""
        return float(self.terms.get(name, (0,))[0])

    def epoch(self, name: str, default: str = "PEPOCH") -> Fraction:
        """An epoch, as barycentric seconds on the scale of GPS."""
        return seconds_from_mjd(self.terms[name if name in self.terms else default][0])

    def series(self, prefix: str) -> list[Fraction]:
        """The terms F0, F1, … or FB0, FB1, …, with zeros for those left out."""
        orders = [int(m[1]) for key in self.terms if (m := re.fullmatch(prefix + r"(\d+)", key))]
        count = max(orders, default=-1) + 1
        return [self.terms.get(f"{prefix}{n}", (Fraction(0),))[0] for n in range(count)]

    @property
    def active_terms(self) -> list[str]:
        return [name for name, values in self.terms.items() if any(values)]

    @cached_property
    def timing_key(self) -> str:
        """Equal for par files that give the same phase, however they are written."""
        values = sorted((name, *map(str, self.terms[name])) for name in self.active_terms)
        words = [self.binary, self.ephemeris, *map(self.par.words.get, ("ECL", "K96"))]
        return hashlib.sha256(repr((values, words)).encode()).hexdigest()[:16]

    @cached_property
    def position(self) -> Position:
        ecliptic = "ELONG" in self.terms
        values = [self.value(name) for name in (ECLIPTIC if ecliptic else EQUATORIAL)]
        tilt = OBLIQUITY[self.par.words.get("ECL", "IERS2010")] if ecliptic else 0.0
        return Position.from_frame(values[:2], values[2:], tilt, float(self.epoch("POSEPOCH")))

    @property
    def ephemeris(self) -> str:
        return self.par.ephemeris

    @property
    def glitch_labels(self) -> list[str]:
        return [key.removeprefix("GLEP_") for key in self.terms if key.startswith("GLEP_")]

    @property
    def recoveries(self) -> list[tuple[str, float, float]]:
        """Each exponential recovery: its glitch's label, its size in Hz and its time in days."""
        found = filter(None, map(terms.RECOVERY.fullmatch, self.active_terms))
        return [(m[2], self.value(m[0]), self.value(m.expand(r"GLTD\1_\2"))) for m in found]

    @property
    def glitches(self) -> list[float]:
        """The glitch epochs, as GPS times at the barycentre."""
        return sorted({float(self.epoch(f"GLEP_{label}")) for label in self.glitch_labels})

    @property
    def waves(self) -> dict[int, tuple[float, float]]:
        """Sine and cosine amplitudes in seconds, by harmonic of WAVE_OM."""
        return {
            int(key[4:]): (float(pair[0]), float(pair[1]))
            for key, pair in self.terms.items()
            if re.fullmatch(r"WAVE\d+", key)
        }

    @property
    def orbital_frequency(self) -> float:
        """In Hz; 0 for an isolated pulsar."""
        return self.value("FB0") or (1 / (self.value("PB") * DAY) if self.binary else 0.0)

    @property
    def eccentricity(self) -> float:
        return self.value("ECC") or math.hypot(self.value("EPS1"), self.value("EPS2"))

    @property
    def distance(self) -> float | None:
        """In kpc: DIST, else from a parallax, unless that is under three times its uncertainty."""
        if self.par.note("DIST") > 0:
            return self.par.note("DIST")
        parallax = self.value("PX")
        return 1 / parallax if parallax > 3 * abs(self.par.errors.get("PX", 0)) else None

    @property
    def injection(self) -> Signal | None:
        """The steady signal in the par file, if any. Its PHI0 is rotational, half of φ0."""
        is_transient = self.par.ignored.get("TRANSIENTWINDOWTYPE", "NONE") != "NONE"
        if is_transient or not self.par.note("H0"):
            return None
        by_angle = "IOTA" in self.par.numbers and "COSIOTA" not in self.par.numbers
        cosi = math.cos(self.par.note("IOTA")) if by_angle else self.par.note("COSIOTA")
        return Signal(
            self.par.note("H0"), cosi, self.par.note("PSI"), 2 * self.par.note("PHI0") % math.tau
        )

    def frequency(self, gps: float, *, derivative: int = 0) -> float:
        """The spin frequency in Hz, or its first derivative, with the lasting steps of glitches.

        Parameters
        ----------
        gps : float
            The time, in GPS seconds.
        derivative : int
            0 for the frequency, or 1 for its derivative in Hz/s.
        """
        return sum(
            f * (gps - epoch) ** n / math.factorial(n)
            for number, (epoch, series) in enumerate(self._spin_series)
            if number == 0 or gps > epoch
            for n, f in enumerate(series[derivative:])
        )

    @cached_property
    def _spin_series(self) -> list[tuple[float, list[float]]]:
        """The Taylor series of the spin, and then of each glitch's step, each with its epoch."""
        found = [(float(self.epoch("PEPOCH")), [float(f) for f in self.series("F")])]
        for label in self.glitch_labels:
            steps = [self.value(f"GLF{n}_{label}") for n in range(3)]
            found.append((float(self.epoch(f"GLEP_{label}")), steps))
        return found

    def band(self, start: float, end: float, *, harmonic: float = 2.0) -> tuple[float, float]:
        """Bounds in Hz on the signal's frequency at any detector between two GPS times."""
        spins = [self.frequency(gps) for gps in np.linspace(start, end, 9)]
        e = self.eccentricity
        orbit = math.tau * self.orbital_frequency * self.value("A1") * math.sqrt((1 + e) / (1 - e))
        recovery = sum(abs(size) for _, size, _ in self.recoveries)
        doppler = EARTH_SPEED + 1.02 * abs(orbit)
        return (
            harmonic * (min(spins) * (1 - doppler) - recovery),
            harmonic * (max(spins) * (1 + doppler) + recovery),
        )

    def segments(
        self, *, glitches: Sequence[float] | None = None, exclude: Sequence[float] = (0, 0)
    ) -> np.ndarray:
        """The GPS intervals between glitches.

        Parameters
        ----------
        glitches : sequence of float, optional
            Their GPS times, in seconds. By default, those of the par file.
        exclude : (float, float)
            The seconds to leave out before each glitch, and after it.
        """
        epochs = np.unique(self.glitches if glitches is None else glitches)
        starts = np.concatenate([[-np.inf], epochs + exclude[1]])
        ends = np.concatenate([epochs - exclude[0], [np.inf]])
        return np.column_stack([starts, ends])[ends > starts]

    def report_defaults(self) -> None:
        """Log what the par file leaves unsaid, for whoever is about to compute its phase."""
        for remark in self.par.remarks:
            warn(f"{self.source}: {remark}")
        if "UNITS" not in self.par.words:
            say = log.info if "EPHVER" in self.par.numbers else warn
            say(
                f"{self.source}: no UNITS line, so {self.par.units} is taken. The wrong choice "
                "loses the signal: add UNITS TDB if TEMPO or PINT made the file, TCB if TEMPO2 did."
            )
        if "EPHEM" not in self.par.words:
            warn(f"{self.source}: no EPHEM line, so the ephemeris {self.ephemeris} is taken.")

    @property
    def fitted_span(self) -> tuple[float, float]:
        """START and FINISH as MJDs, or no bound where the file has none."""
        return self.par.note("START") or -math.inf, self.par.note("FINISH") or math.inf

    def report_validity(self, start: float, end: float) -> None:
        """Warn if data from `start` to `end` lie outside the span that the model was fitted to."""
        first, last = self.fitted_span
        span = np.array([[mjd_from_seconds(start), mjd_from_seconds(end)]])
        if len(intervals.subtract(span, np.array([[first, last]]))):
            warn(
                f"{self.source}: the data (MJD {span[0, 0]:.0f} to {span[0, 1]:.0f}) lie outside "
                f"START and FINISH ({first:.0f} to {last:.0f}), where the phase may have drifted."
            )


GivenPulsar = Pulsar | str | PathLike[str]
