"""The two time series that pass between loaders, demodulators and 5-vectors."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec import storage
from py5vec.model import intervals, left_out, series_views
from py5vec.model.left_out import LeftOut

# A band is cut from transforms of some 1000 s, over whose bins a signal spreads. Within so many Hz
# of the band's edge, over 1% of its amplitude is beyond the edge.
BAND_EDGE = 5e-3


def _mark_missing(series: "BandSeries | CorrectedSeries", source: str, lead: float) -> None:
    """Add its zero and non-finite samples to its gaps, and note the non-finite ones that were not
    gaps already. A sample begins `lead` seconds before its time."""
    is_damaged = ~(np.isfinite(series.data) | series.gaps)
    if is_damaged.any():
        starts = series.times[is_damaged] - lead
        damage = LeftOut.of_samples(starts, series.dt, len(series.data), source)
        object.__setattr__(series, "left_out", (*series.left_out, damage))
    object.__setattr__(series, "gaps", (series.data == 0) | is_damaged | series.gaps)


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """A detector's barycentric, equatorial position (light-seconds) and velocity (over c)."""

    times: np.ndarray
    position: np.ndarray
    velocity: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class BandlimitedComplexDataTimeseries:
    """One detector's strain in a narrow band, evenly sampled and not yet demodulated.

    Strain A cos Φ(t) appears in ``data * scale`` as ½ A exp(j[Φ(t) − 2π frequency (t − start)]).

    Parameters
    ----------
    detector : str
        Such as "H1".
    data : array of complex
        The samples.
    start : float
        The time of the first, in GPS seconds.
    dt : float
        The seconds between samples.
    frequency : float
        The frequency that has been moved to zero, in Hz.
    band : (float, float)
        The range that the data hold faithfully, in Hz.
    gaps : array of bool, optional
        True where a sample is not to be used. Zero and non-finite samples are added to it.
    scale : float
        The strain of one unit of `data`.
    ephemeris : Ephemeris, optional
        The detector's positions and velocities, where its file has them.
    source : str
        Where the data came from, for messages.
    left_out : tuple
        The gaps that held damaged data or bursts of noise, and the gates.
    """

    detector: str
    data: np.ndarray
    start: float
    dt: float
    frequency: float
    band: tuple[float, float]
    gaps: np.ndarray = field(default_factory=lambda: np.array(False))
    scale: float = 1.0
    ephemeris: Ephemeris | None = None
    source: str = "band data"
    left_out: tuple[LeftOut, ...] = ()

    def __post_init__(self) -> None:
        _mark_missing(self, self.source, lead=0.0)

    @property
    def times(self) -> np.ndarray:
        return self.start + self.dt * np.arange(len(self.data))

    @property
    def strain(self) -> np.ndarray:
        """The samples as strain, in double precision, with zeros in the gaps."""
        return np.where(self.gaps, 0, self.data).astype(complex) * self.scale

    @property
    def t_obs(self) -> float:
        """Seconds from the first sample to the end of the last."""
        return len(self.data) * self.dt

    @property
    def t_eff(self) -> float:
        """Seconds of data outside the gaps."""
        return (len(self.data) - int(np.count_nonzero(self.gaps))) * self.dt

    @cached_property
    def stretches(self) -> np.ndarray:
        """The GPS intervals that hold data."""
        return self.start + self.dt * intervals.runs(~self.gaps)

    def __repr__(self) -> str:
        return (
            f"<{self._title}: {series_views.extent(self.start, self.t_obs, self.t_eff, self.dt)}>"
        )

    @property
    def _title(self) -> str:
        return f"Band data of {self.detector}, {self.band[0]:g} to {self.band[1]:g} Hz"

    def crop(
        self, start: float | None = None, end: float | None = None
    ) -> "BandlimitedComplexDataTimeseries":
        """The part between two times.

        Parameters
        ----------
        start, end : float, optional
            GPS seconds. A sample at `start` is kept, and one at `end` is not.
        """
        kept = series_views.cropped(self.times, start, end)
        first, last = self.start + self.dt * np.array([kept.start, kept.stop])
        # The phase of the samples is counted from the series' own start.
        turn = np.exp(2j * np.pi * (self.frequency * self.dt * kept.start % 1))
        data = self.data[kept] * complex(turn)
        removed = left_out.within(self.left_out, np.array([[first, last]]))
        return replace(self, start=float(first), data=data, gaps=self.gaps[kept], left_out=removed)

    def plot(self) -> Any:
        """Draw the strain's modulus against time.

        Returns
        -------
        matplotlib.figure.Figure
        """
        good = ~self.gaps
        return series_views.plot_amplitude(self.times[good], self.strain[good], self._title)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CorrectedBandlimitedComplexDataTimeseries:
    """One detector's strain with a pulsar's phase removed, so that its signal sits at 0 Hz.

    Parameters
    ----------
    detector : str
        Such as "H1".
    pulsar : str
        The pulsar's name.
    times : array
        GPS seconds. They increase, but need not lie on one grid: a time without a sample is a gap.
    data : array of complex
        The strain at those times.
    dt : float
        The seconds that each sample covers.
    gaps : array of bool, optional
        True where a sample is not to be used. Zero and non-finite samples are added to it.
    harmonic : float
        The wave's frequency over the spin's.
    passband : float
        The low-pass filter is flat within ± this fraction of the sampling rate.
    noise_bandwidth : float
        That filter's equivalent noise bandwidth, as a fraction of the sampling rate.
    sources : tuple of str
        Where the data came from.
    par : str
        The text of the par file that it was loaded with.
    stored_par : str
        That of the model that was in fact removed, where a heterodyned file records another.
    warnings, flags : tuple of str
        Those that were raised while it was made.
    left_out : tuple
        The times of damaged data, and of the bursts and gates removed before the heterodyne.
    """

    detector: str
    pulsar: str
    times: np.ndarray
    data: np.ndarray
    dt: float
    gaps: np.ndarray = field(default_factory=lambda: np.array(False))
    harmonic: float = 2.0
    passband: float = 0.4
    noise_bandwidth: float = 1.0
    sources: tuple[str, ...] = ()
    par: str = ""
    stored_par: str = ""
    warnings: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()

    def __post_init__(self) -> None:
        if self.times.shape != self.data.shape or not np.all(np.diff(self.times) > 0):
            raise ValueError("times must increase, and there must be one for each sample")
        _mark_missing(self, self.sources[0] if self.sources else "the series", lead=self.dt / 2)

    @property
    def t_obs(self) -> float:
        """Seconds from the first good sample to the end of the last."""
        good = self.times[~self.gaps]
        return float(good[-1] - good[0] + self.dt) if len(good) else 0.0

    @property
    def gates(self) -> np.ndarray:
        """The GPS intervals in which py5vec gated the strain."""
        return left_out.gates(self.left_out)

    @property
    def t_eff(self) -> float:
        """Seconds of data outside the gaps."""
        return int(np.count_nonzero(~self.gaps)) * self.dt

    def __repr__(self) -> str:
        good = self.times[~self.gaps]
        if not len(good):
            return f"<{self._title}: no data>"
        return f"<{self._title}: {series_views.extent(good[0], self.t_obs, self.t_eff, self.dt)}>"

    @property
    def _title(self) -> str:
        return f"Corrected series of {self.detector} for {self.pulsar}, harmonic {self.harmonic:g}"

    def crop(
        self, start: float | None = None, end: float | None = None
    ) -> "CorrectedBandlimitedComplexDataTimeseries":
        """The part between two times.

        Parameters
        ----------
        start, end : float, optional
            GPS seconds. A sample at `start` is kept, and one at `end` is not.
        """
        times = self.times[series_views.cropped(self.times, start, end)]
        return self.within(np.array([[times[0] - self.dt / 2, times[-1] + self.dt / 2]]))

    def plot(self) -> Any:
        """Draw the strain's modulus against time.

        Returns
        -------
        matplotlib.figure.Figure
        """
        good = ~self.gaps
        return series_views.plot_amplitude(self.times[good], self.data[good], self._title)

    def within(self, segments: np.ndarray) -> "CorrectedBandlimitedComplexDataTimeseries":
        """The samples inside some intervals.

        Parameters
        ----------
        segments : array of shape (n, 2)
            The [start, end) GPS times, in seconds.
        """
        segments = intervals.merge(segments)
        inside = self.select(intervals.contains(segments, self.times))
        return replace(inside, left_out=left_out.within(self.left_out, segments))

    def select(self, keep: np.ndarray) -> "CorrectedBandlimitedComplexDataTimeseries":
        return replace(self, times=self.times[keep], data=self.data[keep], gaps=self.gaps[keep])

    def write(self, path: storage.PathName, *, provenance: dict[str, Any] | None = None) -> None:
        """Write it as an HDF5 file, which `read` opens.

        Parameters
        ----------
        path : str or path
            The file.
        provenance : dict, optional
            A record of how it was made, to store with it.
        """
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        arrays = {name: values.pop(name) for name in ("times", "data", "gaps")}
        if parts := values.pop("left_out"):
            values["left_out"] = [part.record() for part in parts]
        storage.write_arrays(path, "series", {"series": values, "provenance": provenance}, arrays)

    @classmethod
    def read(cls, path: storage.PathName) -> "CorrectedBandlimitedComplexDataTimeseries":
        """Open a file that `write` or a run wrote.

        Parameters
        ----------
        path : str or path
            The HDF5 file.
        """
        record, arrays = storage.read_arrays(path, "series")
        made = record["provenance"] or {}  # where format 1 kept the par file and the warnings
        par = made.get("settings", {}).get("par", {}).get("text", "")
        values = {"par": par, "warnings": made.get("warnings", ())} | record["series"]
        values["left_out"] = list(map(LeftOut.from_record, values.get("left_out", ())))
        return cls(**storage.frozen(values | arrays))


BandSeries = BandlimitedComplexDataTimeseries
CorrectedSeries = CorrectedBandlimitedComplexDataTimeseries
