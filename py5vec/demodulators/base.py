"""What every demodulator is."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib.util import find_spec
from typing import ClassVar

import numpy as np

from py5vec.demodulators import spin
from py5vec.errors import InputError, warn
from py5vec.model.detectors import site
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import BandSeries


class Demodulator(ABC):
    """A pulsar's phase as one detector sees it."""

    name: ClassVar[str]
    modules: ClassVar[tuple[str, ...]] = ()  # what the extra of the same name installs
    needs_data: ClassVar[bool] = False  # whether `phase` works only after `prepare`

    def __init__(self, pulsar: Pulsar, detector: str) -> None:
        self.require_support(pulsar)
        self.pulsar, self.detector, self.site = pulsar, detector, site(detector)

    @classmethod
    @abstractmethod
    def unsupported(cls, pulsar: Pulsar) -> list[str]:
        """The parts of the timing model that this demodulator cannot apply."""

    @abstractmethod
    def phase(self, times: np.ndarray, *, harmonic: float = 1.0) -> np.ndarray:
        """`harmonic` times the rotational phase at GPS `times`, in cycles, and 0 at PEPOCH.

        It is not wrapped, but each call may leave out its own whole number of cycles.
        """

    def prepare(self, series: BandSeries) -> None:  # noqa: B027
        """Called before `phase` is asked for the times of `series`."""

    @classmethod
    def require_support(cls, pulsar: Pulsar) -> None:
        if missing := cls.unsupported(pulsar):
            fix = "Use demodulator: auto." if cls.name != "pint" else "Refit without them."
            raise InputError(
                f"{pulsar.source}: the {cls.name} demodulator cannot apply "
                f"{', '.join(missing[:8])}. {fix}"
            )
        if not all(map(find_spec, cls.modules)):
            raise InputError(
                f"{pulsar.source}: needs the {cls.name} demodulator, which is not installed. "
                f"In py5vec's folder, run: pip install -c envs/requirements.txt '.[{cls.name}]'"
            )

    def choose_ephemeris(self, available: Sequence[str]) -> str:
        """The par file's ephemeris, else the available one nearest to it in the JPL series."""
        wanted = self.pulsar.ephemeris
        number = int(wanted[2:5]) if wanted.startswith("DE") else 999
        chosen = min(available, key=lambda name: abs(int(name[2:]) - number))
        if chosen != wanted:
            warn(
                f"{self.pulsar.source}: the {self.name} demodulator has no ephemeris {wanted} and "
                f"uses {chosen}, which can shift φ0 and move the phase by microseconds a year."
            )
        return chosen

    def require_dates(self, times: np.ndarray, first: float, last: float, years: str) -> None:
        outside = times[~((times >= first) & (times <= last))]
        if len(outside):
            raise InputError(
                f"{self.pulsar.source}: GPS {outside[0]:.0f} lies outside the dates of the "
                f"{self.name} demodulator's ephemeris, {years}. Check the times of the data."
            )

    def require_orbit(self, times: np.ndarray, *, least: float = -1.0) -> None:
        """Refuse an eccentricity that drifts to 1, or below `least`, within `times`."""
        pulsar = self.pulsar
        if pulsar.binary is None or not len(times):
            return
        epoch = pulsar.epoch("TASC" if pulsar.binary.startswith("ELL1") else "T0")
        for name, rate in (("ECC", "EDOT"), ("EPS1", "EPS1DOT"), ("EPS2", "EPS2DOT")):
            for time in (times.min(), times.max()):
                value = pulsar.value(name) + pulsar.value(rate) * (time - float(epoch))
                if not (least if name == "ECC" else -1) <= value < 1:
                    raise InputError(
                        f"{pulsar.source}: {rate} takes {name} to {value:.3g} at GPS {time:.0f}. "
                        f"Check the unit of {rate}, or use a model fitted nearer to the data."
                    )

    def finite(self, phase: np.ndarray) -> np.ndarray:
        if not np.all(np.isfinite(phase)):
            raise self.failure("gives a phase that is not a number")
        return phase

    def failure(self, what: str) -> InputError:
        """For a fault that no check foresaw. It names the terms that can be to blame."""
        active = self.pulsar.active_terms
        suspects = [name for name in active if not spin.TERMS.fullmatch(name)] or active
        kinds = {re.sub(r"_?\d{2,}$", "", name): name for name in suspects}
        return InputError(
            f"{self.pulsar.source}: the {self.name} demodulator {what}. Check the values and "
            f"units of {', '.join(kinds.values())}."
        )
