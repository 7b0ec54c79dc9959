"""A signal of any kind that is searched for, and how it is added to a corrected series."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from py5vec.demodulators import emission
from py5vec.fivevectors.weights import Weighted
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.scan.near.template import BandTemplate
from py5vec.simulation.band_data import heterodyned_signal
from py5vec.spectra.prepare import held_width, holds_plain_means, stored_less_wanted
from py5vec.spectra.terms import SPIN_TERMS, phases

OfTime = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Wave:
    """The complex `amplitudes` of its polarisations, as `Signal.amplitudes` gives them.

    `envelope` multiplies it at each GPS time. `phase` is the radians by which it is ahead of the
    timing model, at each time of emission; without one it is locked to the model. A wave from
    `elsewhere` has the delays and the antenna patterns of that model's place, and needs a `phase`.
    """

    amplitudes: np.ndarray
    envelope: OfTime = np.ones_like
    phase: OfTime | None = None
    elsewhere: Pulsar | None = None

    @classmethod
    def along(
        cls, template: BandTemplate, amplitudes: np.ndarray, envelope: OfTime = np.ones_like
    ) -> "Wave":
        """With the offsets of a template."""
        reference = template.band.reference
        return cls(amplitudes, envelope, lambda times: template.phase(times - reference))

    def strain(self, detector: str, pulsar: Pulsar, times: np.ndarray) -> np.ndarray:
        """At GPS `times`, without its `phase`."""
        star = self.elsewhere or pulsar
        return self.envelope(times) * heterodyned_signal(self.amplitudes, detector, star, times)

    def phase_in(self, detector: str, pulsar: Pulsar, times: np.ndarray) -> OfTime:
        """Its `phase` in a detector whose data have those GPS `times`, at each time of emission
        from the `pulsar`."""
        own_phase, star = self.phase, self.elsewhere
        assert own_phase
        if not star:
            return own_phase
        of_model, of_star = (
            emission.delay(one, detector, times[0], times[-1]) for one in (pulsar, star)
        )
        start = float(times[0])
        spin = np.array([pulsar.frequency(start, derivative=n) for n in range(len(SPIN_TERMS))])

        def phase(emitted: np.ndarray) -> np.ndarray:
            gps = emitted - of_model(emitted - of_model(emitted))
            later = of_star(gps) - of_model(gps)
            # Meanwhile the model's own wave, at twice its spin, has moved on too.
            meanwhile = 2 * spin @ (phases(emitted - start + later) - phases(emitted - start))
            return np.asarray(own_phase(emitted + later) + meanwhile)

        return phase

    def added_to(self, series: CorrectedSeries, pulsar: Pulsar) -> CorrectedSeries:
        """A copy, as the series would be if the wave had been in the strain."""
        times = series.times
        if not len(times):
            return series
        signal = self.strain(series.detector, pulsar, times)
        frequency = np.zeros(len(times))  # in the series, in which the timing model is at 0 Hz
        if self.phase:
            delay = emission.delay(pulsar, series.detector, times[0], times[-1])
            emitted, phase = times + delay(times), self.phase_in(series.detector, pulsar, times)
            signal = signal * np.exp(1j * phase(emitted))
            frequency += (phase(emitted + 0.5) - phase(emitted - 0.5)) / (2 * np.pi)
        if series.stored_par:  # another model's phase was removed
            cycles, offsets = stored_less_wanted(series, pulsar)
            signal = signal * np.exp(-2j * np.pi * (cycles % 1))
            frequency -= offsets
        signal = signal * _passed(series, frequency) * ~series.gaps
        return replace(series, data=series.data + signal)


def _passed(series: CorrectedSeries, frequency: np.ndarray) -> np.ndarray:
    """The share of a wave's amplitude that the heterodyne keeps, so many Hz off its own."""
    if holds_plain_means(series):
        return np.sinc(frequency * series.dt)
    return np.abs(frequency) <= held_width(series)


def noise_beside(weighted: Weighted, offset: float) -> CorrectedSeries:
    """The series' own noise from `offset` Hz beside the signal, moved to where the signal is."""
    series = weighted.series
    elapsed = series.times - series.times[0]
    return replace(series, data=weighted.residual * np.exp(-2j * np.pi * offset * elapsed))


def walking_phase(edges: np.ndarray, frequencies: np.ndarray) -> OfTime:
    """A `Wave.phase` whose offset is each of `frequencies` in turn, between times `edges`."""
    at_edges = 2 * np.pi * np.append(0, np.cumsum(frequencies * np.diff(edges)))
    return lambda times: np.interp(times, edges, at_edges)
