"""A candidate from any search, as the vetoes see it: a phase against time, within a window.

Each detector's data are held with that phase removed, so that a true signal lies at 0 Hz.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.fivevectors.templates import HARMONICS
from py5vec.fivevectors.vectors import FiveVector
from py5vec.fivevectors.weights import Weighted
from py5vec.inference.diagnostics import TwoF
from py5vec.inference.network import coherent_groups
from py5vec.inference.two_f import as_rows, degrees_of_freedom, two_f
from py5vec.spectra.band import Band, sums_between

OfTime = Callable[[np.ndarray], np.ndarray]
ALWAYS = np.array([-np.inf, np.inf])

# A band's slice blurs the data over a sample. That must be short beside the day, and beside a
# stretch. The weights are known only minute by minute.
_COARSEST, _FINEST = 600.0, 60.0  # seconds
_SAMPLES_A_STRETCH = 100
_LEAST_SECONDS = 300.0  # of a detector in an interval. Less is mostly the blur of other data
_WELL_MEASURED = 1e-2  # of the largest eigenvalue of C. The blur swamps a weaker mixture of lines


@dataclass(frozen=True, eq=False)
class TrackSamples:
    """`values` at the track's own `times`, which reach the detector at `gps`. `basis` is exp(jkΘ)
    there, `phase` the track's offset from the timing model, and `envelope` its amplitude."""

    values: np.ndarray
    times: np.ndarray
    gps: np.ndarray
    basis: np.ndarray
    phase: np.ndarray
    envelope: np.ndarray

    def harmonics(self, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Σ values exp(−jkΘ), in a row for each interval."""
        return sums_between(self.basis[::-1] * values, self.times, edges).T


@dataclass(frozen=True, eq=False)
class Sums:
    """One run's 5-vector z and its covariance C, and its seconds of data, for each interval.
    `templates` are the detector's, which turn those into y and M."""

    z: np.ndarray
    covariance: np.ndarray
    seconds: np.ndarray
    templates: np.ndarray

    @property
    def y(self) -> np.ndarray:
        return (self.z @ self.templates.conj()).T

    @property
    def M(self) -> np.ndarray:
        return as_rows(self.templates.conj().T @ self.covariance @ self.templates)


@dataclass(frozen=True, eq=False)
class TrackInRun:
    """One detector's data in one observing run and segment. Runs of a `group` share one phase.

    `data` has w x, and holds `half_width` Hz on each side of the track. `weights` has w. `vector`
    is the 5-vector of those weights. `disturbance` is a model of w x at the weights' times, which
    is taken off the data.
    """

    vector: FiveVector
    group: int
    data: TrackSamples
    weights: TrackSamples
    half_width: float
    disturbance: np.ndarray | None = None

    def sums(self, edges: np.ndarray) -> Sums:
        data, weights = self.data, self.weights
        z = data.harmonics(data.envelope * data.values, edges)
        if self.disturbance is not None:
            z -= weights.harmonics(weights.envelope * self.disturbance, edges)
        # C depends only on the difference k − l, which runs up to 4.
        windowed = weights.envelope**2 * weights.values
        by_lag = weights.harmonics(windowed * weights.basis[0], edges)
        lags = np.subtract.outer(HARMONICS, HARMONICS)
        covariance = np.where(lags >= 0, by_lag[:, abs(lags)], by_lag[:, abs(lags)].conj())
        samples = sums_between(weights.envelope**2, weights.times, edges)
        seconds = samples * self.vector.t_eff / len(weights.times)
        enough = seconds >= _LEAST_SECONDS
        z[~enough], covariance[~enough], seconds[~enough] = 0, 0, 0
        return Sums(z, covariance, seconds, self.vector.response)


@dataclass(frozen=True, eq=False)
class IntervalFits:
    """The best signal's 2F in each of some intervals, with its degrees of freedom in noise, and the
    weight that it had: the trace of M. Each is summed over the groups of runs."""

    two_f: np.ndarray
    dof: np.ndarray
    weight: np.ndarray

    @property
    def total(self) -> TwoF:
        return TwoF(float(self.two_f.sum()), int(self.dof.sum()))


@dataclass(frozen=True, eq=False)
class Track:
    """The signal keeps its amplitudes and its phase between two of the `edges`, and the first and
    last of those bound its window. `mismatch` is the share of a true signal's power that the
    search's template may fail to fit."""

    runs: tuple[TrackInRun, ...]
    edges: np.ndarray
    mismatch: float

    @classmethod
    def of_bands(
        cls,
        bands: Sequence[Band],
        phase: OfTime,
        *,
        edges: np.ndarray = ALWAYS,
        envelope: OfTime = np.ones_like,
        mismatch: float = 0.0,
    ) -> "Track":
        """Its times are times of emission, `band.reference` + u. `phase` is in radians from the
        timing model, and may jump at the `edges`. `envelope` is the amplitude, at most 1."""
        runs = [
            run
            for group, band in enumerate(bands)
            for run in _runs_of_band(band, group, phase, edges, envelope)
        ]
        return cls(tuple(runs), edges, mismatch)

    @classmethod
    def of_series(
        cls,
        series: Sequence[Weighted],
        vectors: Sequence[FiveVector],
        *,
        edges: np.ndarray = ALWAYS,
        envelope: OfTime = np.ones_like,
        mismatch: float = 0.0,
    ) -> "Track":
        """On the timing model itself, from weighted series and the 5-vector of each. Its times are
        GPS times."""
        groups = {v: number for number, group in enumerate(coherent_groups(vectors)) for v in group}
        runs = []
        for weighted, vector in zip(series, vectors, strict=True):
            times, no_phase = weighted.series.times, np.zeros(len(weighted.weights))
            weights = TrackSamples(
                weighted.weights, times, times, weighted.basis, no_phase, envelope(times)
            )
            data = replace(weights, values=weighted.weights * weighted.series.data)
            half_width = weighted.series.passband / weighted.series.dt
            runs.append(TrackInRun(vector, groups[vector], data, weights, half_width))
        return cls(tuple(runs), edges, mismatch)

    @property
    def detectors(self) -> list[str]:
        return sorted({run.vector.detector for run in self.runs})

    @cached_property
    def _sums(self) -> list[Sums]:
        return [run.sums(self.edges) for run in self.runs]

    def fit(self, detector: str | None = None) -> IntervalFits:
        """In each stretch between its edges, for one detector or for their network."""
        pairs = zip(self.runs, self._sums, strict=True)
        own = [(run, sums) for run, sums in pairs if detector in (None, run.vector.detector)]
        return _fit(own)

    def sums_by_group(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """y and M in each stretch, for each group of runs that share a phase."""
        return _by_group(zip(self.runs, self._sums, strict=True))

    def fit_between(self, edges: np.ndarray) -> IntervalFits:
        """The network's, if it had amplitudes of its own between each two of those edges."""
        return _fit((run, run.sums(edges)) for run in self.runs)

    def shifted(self, hertz: float) -> "Track":
        """The same track at a frequency that is higher by so much."""
        origin, runs = self.runs[0].data.times[0], []
        for run in self.runs:
            turn = np.exp(-2j * np.pi * hertz * (run.data.times - origin))
            runs.append(replace(run, data=replace(run.data, values=run.data.values * turn)))
        return replace(self, runs=tuple(runs))

    def along_path(self, edges: np.ndarray, hertz: np.ndarray, mismatch: float) -> "Track":
        """The track that is higher by so many `hertz` between each two `edges`, and has a phase
        and amplitudes of its own there."""
        runs = []
        for run in self.runs:
            data, weights = run.data, run.weights
            of_data = phase_of_path(data.times, edges, hertz)
            of_weights = phase_of_path(weights.times, edges, hertz)
            turned = data.values * np.exp(-1j * of_data)
            data = replace(data, values=turned, phase=data.phase + of_data)
            weights = replace(weights, phase=weights.phase + of_weights)
            runs.append(replace(run, data=data, weights=weights))
        return Track(tuple(runs), edges, mismatch)

    def of_detector(self, name: str) -> "Track":
        return replace(self, runs=tuple(run for run in self.runs if run.vector.detector == name))

    @property
    def is_a_path(self) -> bool:
        """Whether it has a phase of its own in each of several stretches."""
        return len(self.edges) > 2

    @property
    def window(self) -> tuple[float, float]:
        """The first and the last of its times at which there are data."""
        first = min(run.weights.times[0] for run in self.runs)
        last = max(run.weights.times[-1] for run in self.runs)
        return max(first, self.edges[0]), min(last + 1, self.edges[-1])

    def even_edges(self, length: float) -> np.ndarray:
        """That cut its window into equal stretches of about that many seconds."""
        start, end = self.window
        return np.linspace(start, end, max(1, round((end - start) / length)) + 1)

    def equal_parts(self, count: int) -> np.ndarray:
        """Edges that cut its window into parts of equal weight."""
        times = np.concatenate([run.weights.times for run in self.runs])
        weights = np.concatenate(
            [run.weights.envelope**2 * run.weights.values for run in self.runs]
        )
        inside = np.flatnonzero((self.edges[0] <= times) & (times < self.edges[-1]))
        order = inside[np.argsort(times[inside], kind="stable")]
        shares = np.cumsum(weights[order]) / weights[order].sum()
        inner = times[order][np.searchsorted(shares, np.arange(1, count) / count)]
        return np.concatenate([self.edges[:1], inner, self.edges[-1:]])

    def vectors(self, detector: str | None = None) -> list[FiveVector]:
        """The 5-vector of each run in each stretch. Those of one `segment` add coherently."""
        found = []
        for run, sums in zip(self.runs, self._sums, strict=True):
            if detector not in (None, run.vector.detector):
                continue
            for stretch in np.flatnonzero(sums.seconds):
                segment = run.group * len(sums.seconds) + int(stretch)
                found.append(
                    replace(
                        run.vector,
                        z=sums.z[stretch],
                        covariance=_well_measured(sums.covariance[stretch]),
                        t_eff=float(sums.seconds[stretch]),
                        segment=segment,
                    )
                )
        return found


def _by_group(parts: Iterable[tuple[TrackInRun, Sums]]) -> list[tuple[np.ndarray, np.ndarray]]:
    y: dict[int, np.ndarray] = {}
    M: dict[int, np.ndarray] = {}
    for run, sums in parts:
        y[run.group] = y.get(run.group, 0) + sums.y
        M[run.group] = M.get(run.group, 0) + sums.M
    return [(y[group], M[group]) for group in y]


def _fit(parts: Iterable[tuple[TrackInRun, Sums]]) -> IntervalFits:
    groups = _by_group(parts)
    return IntervalFits(
        two_f=np.sum([two_f(y, M) for y, M in groups], axis=0),
        dof=np.sum([degrees_of_freedom(M) for _, M in groups], axis=0),
        weight=np.sum([M[0] + M[2] for _, M in groups], axis=0),
    )


def _well_measured(covariance: np.ndarray) -> np.ndarray:
    """Without the mixtures of sidereal lines that some hours of data can barely tell apart."""
    variances, axes = np.linalg.eigh(covariance)
    variances[variances < _WELL_MEASURED * variances[-1]] = 0
    return (axes * variances) @ axes.conj().T


def _runs_of_band(
    band: Band, group: int, phase: OfTime, edges: np.ndarray, envelope: OfTime
) -> list[TrackInRun]:
    edges = np.clip(edges, band.reference - band.span / 2, band.reference + band.span / 2)
    lengths = np.diff(edges)
    if not lengths.any():
        return []
    resolution = np.clip(lengths.max() / _SAMPLES_A_STRETCH, _FINEST, _COARSEST)
    half_width = 0.5 / resolution
    low, high = _frequency_range(phase, edges)
    piece = band.slice(low - half_width, high + half_width)
    times = band.reference + piece.u
    phases, amplitudes = phase(times), envelope(times)
    turn = piece.turn(phases)
    runs = []
    for spectrum, x, basis in zip(band.spectra, piece.series, band.bases(piece.count), strict=True):
        data = TrackSamples(x * turn, times, spectrum.gps(piece.u), basis, phases, amplitudes)
        emitted = band.reference + spectrum.u
        w = spectrum.scale((low + high) / 2) * spectrum.weights
        weights = TrackSamples(
            w, emitted, spectrum.times, spectrum.basis, phase(emitted), envelope(emitted)
        )
        runs.append(TrackInRun(spectrum.vector, group, data, weights, half_width))
    return runs


def phase_of_path(times: np.ndarray, edges: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    """In radians, for so many `hertz` between each two `edges`. It is 0 midway between them."""
    middles = (edges[1:] + edges[:-1]) / 2
    stretch = np.searchsorted(edges[1:-1], times, side="right")
    return np.asarray(2 * np.pi * hertz[stretch] * (times - middles[stretch]))


def _frequency_range(phase: OfTime, edges: np.ndarray) -> tuple[float, float]:
    """Over all the stretches, each of which is sampled clear of the phase's jumps at its ends."""
    is_long = np.diff(edges) > _FINEST
    starts, lengths = edges[:-1][is_long] + 2, np.diff(edges)[is_long] - 4
    if not len(starts):
        return 0.0, 0.0
    count = max(2, 256 // len(starts))
    times = (starts + np.outer(np.linspace(0, 1, count), lengths)).ravel()
    along = (phase(times + 0.5) - phase(times - 0.5)) / (2 * np.pi)
    return float(along.min()), float(along.max())
