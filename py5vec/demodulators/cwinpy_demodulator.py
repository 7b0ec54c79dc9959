"""Delays from cwinpy's `HeterodynedCWSimulator`, as in the paper."""

import numpy as np

from py5vec.demodulators import lal_ephemeris, spin
from py5vec.demodulators.lal_demodulator import OUTER_ORBITS, LalDemodulator, delay_parameters
from py5vec.model.pulsar import Pulsar


class CwinpyDemodulator(LalDemodulator):
    """The simulator's `phase_evolution` is not used: it wraps the phase, so that it cannot be
    interpolated, and cwinpy 1.5 gives its glitch and wave terms the wrong sign."""

    name = "cwinpy"
    modules = ("cwinpy",)

    @classmethod
    def unsupported(cls, pulsar: Pulsar) -> list[str]:
        if pulsar.binary in OUTER_ORBITS:
            return [f"BINARY {pulsar.binary}"]
        return super().unsupported(pulsar)

    def phase(self, times: np.ndarray, *, harmonic: float = 1.0) -> np.ndarray:
        from cwinpy.parfile import PulsarParameters
        from cwinpy.signal import HeterodynedCWSimulator

        self.require_dates(times, *lal_ephemeris.DATES)
        self.require_orbit(times)
        parameters = PulsarParameters()
        for name, value in delay_parameters(self.pulsar).items():
            parameters[name] = value
        try:
            simulator = HeterodynedCWSimulator(
                parameters, self.site, times=times, dt=1.0, ephem=self.ephemeris, units="TDB"
            )
        except RuntimeError:
            raise self.failure("cannot compute the delays") from None
        delay = simulator.ssbdelay.data + (simulator.bsbdelay.data if self.pulsar.binary else 0)
        return self.finite(spin.rotation(self.pulsar, times, delay, harmonic))
