"""A signal from a star that has no timing model."""

from dataclasses import replace

import numpy as np

from py5vec.model import unreal
from py5vec.model.orbit import Orbit
from py5vec.model.polarisation import Signal
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.target import Target
from py5vec.model.timing.retiming import orbit_of
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.searches.directed.cell import HARMONIC
from py5vec.searches.directed.setup import Setup
from py5vec.simulation.waves import OfTime, Wave
from py5vec.spectra.terms import phases
from py5vec.storage import Record


def phase_from(model: Pulsar, spin: np.ndarray, reference: float, orbit: Orbit | None) -> OfTime:
    """A `Wave.phase`, for a wave from the model's place with its own `spin` and `orbit`. The spin
    is the wave's frequency and its two derivatives, at the `reference` time."""
    removed = HARMONIC * np.array([model.frequency(reference, derivative=n) for n in range(3)])
    of_model = orbit_of(model) if model.binary else None

    def phase(times: np.ndarray) -> np.ndarray:
        by_the_model = at_barycentre = times - reference
        if of_model:
            at_barycentre = by_the_model + of_model.light_time(by_the_model, reference)
        emitted = at_barycentre - (orbit.delay(at_barycentre, reference) if orbit else 0.0)
        of_delay = removed @ (phases(emitted) - phases(by_the_model))
        return np.asarray((spin - removed) @ phases(emitted) + of_delay)

    return phase


def with_signal(
    series: CorrectedSeries, model: Pulsar, setup: Setup, given: Record
) -> CorrectedSeries:
    """A copy of a series that has lost the phase of `model`, with the wave that is `given` by a
    source's `inject` block."""
    spin = np.array([given.get(name, 0.0) for name in SPIN_NAMES])
    orbit = setup.orbit_axis.orbit(given["orbit"]) if setup.orbit_axis else None
    signal = Signal(given["h0"], given["cosi"], given["psi"], given.get("phi0", 0.0))
    phase = phase_from(model, spin, setup.reference_gps, orbit)
    place = Target(model.name, given["ra"], given["dec"]).model_at(1.0) if "ra" in given else None
    wave = Wave(signal.amplitudes, phase=phase, elsewhere=place)
    return replace(wave.added_to(series, model), warnings=(*series.warnings, unreal.INJECTED))
