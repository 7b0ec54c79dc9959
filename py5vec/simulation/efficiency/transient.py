"""The transient limits. A signal is recovered if a window near its own has a 2F above the loudest
that the search found, and above the median of the loudest in noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from py5vec.inference.priors import Prior
from py5vec.progress import with_bar
from py5vec.scan.near.template import BandTemplate
from py5vec.searches.transient.at_offsets import AtOffsets
from py5vec.searches.transient.limits import level_to_exceed
from py5vec.searches.transient.off_model import in_bands_time, samples_for
from py5vec.searches.transient.on_model import OnModel
from py5vec.searches.transient.posterior import WindowPosterior, evenly_through
from py5vec.searches.transient.scan import WindowScan
from py5vec.searches.transient.search import TransientResult
from py5vec.searches.transient.sources import SearchedWindows
from py5vec.searches.transient.windows import TransientWindow, WindowMap, Windows
from py5vec.simulation.efficiency.curve import BAYESIAN, FACTORS, FREQUENTIST, EfficiencyCurve
from py5vec.simulation.efficiency.testbed import Trial, copy_of, draw_amplitudes
from py5vec.simulation.waves import Wave, noise_beside
from py5vec.spectra.band import Slice
from py5vec.spectra.blocks import Blocks
from py5vec.spectra.prepare import held_width

_NEAR = 0.25  # of a signal's duration, by which the start and duration that find it may be wrong
# Over offsets, the part that is searched round a signal has, on each side:
_NEAR_BINS = 2  # Fourier bins of the shortest window
_NEAR_SPIN_DOWNS = 2  # steps of the longest window
_EDGE_BINS = 16  # further bins that are held, so that the shortest window's edges stay sharp
_Signals = Iterator[tuple[TransientWindow, np.ndarray]]  # each one's window and amplitudes


def curves(
    result: TransientResult, count: int, rng: np.random.Generator
) -> Iterator[EfficiencyCurve]:
    for part, searched in enumerate(result.searched):
        prior = result.prior.at_harmonic(searched.vectors[0].harmonic)
        injected = _windows(searched, prior, count)
        amplitudes = draw_amplitudes(result.rows[part]["h0_ul95"], prior, count, rng)
        signals = zip(with_bar(injected, "Injections"), amplitudes, strict=True)
        source, windows = searched.fit.source, searched.fit.map.windows
        if isinstance(source, AtOffsets):
            loudest, kind = _over_offsets(source, windows, signals, rng), FREQUENTIST
        else:
            assert isinstance(source, OnModel)
            loudest, kind = _on_model(source, windows, signals, rng), BAYESIAN
        yield EfficiencyCurve(
            part, "h0_ul95", kind, np.array(list(loudest)) > level_to_exceed(searched)
        )


def _windows(searched: SearchedWindows, prior: Prior, count: int) -> list[TransientWindow]:
    """Spread as those are of which the limit speaks: by the posterior on the timing model, and by
    the prior over offsets."""
    posterior = WindowPosterior(searched.fit.map, prior)
    masses = posterior.prior_masses if searched.offsets else posterior.masses
    return [searched.fit.map.windows.at(*place) for place in evenly_through(masses, count)]


def _on_model(
    source: OnModel, windows: Windows, signals: _Signals, rng: np.random.Generator
) -> Iterator[list[float]]:
    """Each signal's loudest 2F at each amplitude, in the noise of another frequency each time."""
    reach = min(held_width(one.series) for one in source.data)
    for window, own in signals:
        wave, shift = Wave(own, window.amplitude), rng.uniform(-reach, reach)
        noise = _blocks(source, windows, [noise_beside(one, shift).data for one in source.data])
        strains = [
            wave.strain(one.series.detector, source.pulsar, one.series.times) for one in source.data
        ]
        signal = _blocks(source, windows, strains)
        near = _is_near(windows, window)
        pairs = list(zip(noise, signal, strict=True))
        together = ([replace(n, y=n.y + factor * s.y) for n, s in pairs] for factor in FACTORS)
        yield [float(WindowMap.of(windows, models).two_f[near].max()) for models in together]


def _blocks(source: OnModel, windows: Windows, samples: list[np.ndarray]) -> list[Blocks]:
    """Of other `samples` in place of each series', under its weights."""
    data = [
        replace(one, series=replace(one.series, data=own))
        for one, own in zip(source.data, samples, strict=True)
    ]
    return replace(source, data=data).blocks(windows.edges)


def _is_near(windows: Windows, window: TransientWindow) -> np.ndarray:
    """For each start and duration."""
    allowed = _NEAR * window.duration
    starts = np.abs(windows.starts - window.start) <= allowed
    durations = np.abs(windows.durations - window.duration) <= allowed
    return np.outer(starts, durations)


def _over_offsets(
    source: AtOffsets, windows: Windows, signals: _Signals, rng: np.random.Generator
) -> Iterator[list[float]]:
    """The same for signals at random offsets, round each of which a small part is searched."""
    band, grid = copy_of(source.band), source.grid
    windows = in_bands_time(band, windows)
    longest = min(band.span, windows.durations[-1])
    wanted = [_NEAR_BINS / windows.shortest, _NEAR_SPIN_DOWNS / longest**2, 0]
    near = np.minimum(wanted, grid.widths)
    held = near[0] + near[1] * band.span + band.margin + _EDGE_BINS / windows.shortest
    count = samples_for(band, held)
    scan = WindowScan(band, windows, count, near[0], near[1])
    for window, own in signals:
        middle = rng.uniform(-1, 1) * (grid.widths[0] - near[0])
        true = BandTemplate(band, rng.uniform(-near, near) + np.array([middle, 0, 0]))
        trial = Trial([band], Wave.along(true, own, window.amplitude), *true.frequency_range)
        relative_weight = float(band.weight(middle) / band.weight(0.0))
        loudest = []
        for factor in FACTORS:
            with trial.added(factor):
                y = Slice(band, round(middle * band.period), count).streams
            loudest.append(scan.loudest(y).two_f / relative_weight)
        yield loudest
