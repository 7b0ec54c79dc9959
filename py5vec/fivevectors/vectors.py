"""The 5-vectors of one detector over one inter-glitch segment."""

import hashlib
import logging
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from py5vec import storage
from py5vec.errors import InputError
from py5vec.fivevectors import offsource
from py5vec.fivevectors.templates import (
    analytic_templates,
    covariance_of,
    harmonics_of,
    projected_templates,
)
from py5vec.fivevectors.weights import MIN_SAMPLES, Weighted, weigh
from py5vec.loaders.given import GivenData
from py5vec.loading import one_series
from py5vec.model import left_out
from py5vec.model.pulsar import GivenPulsar, Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.times import DAY
from py5vec.model.timing import parfile
from py5vec.model.timing.terms import is_term

log = logging.getLogger(__name__)

METHODS = ("exact", "published")
# Uneven steps, so that the times do not keep pace with an orbit.
LEVELS = np.sort((0.5 + np.arange(96) * (5**0.5 - 1) / 2) % 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class FiveVector:
    """All that the data say about the signal: z_k = Σ w x exp(−jkΘ), for k from −2 to 2.

    Make one with `five_vector`.

    Attributes
    ----------
    detector : str
        Such as "H1".
    segment : int
        Which stretch between glitches it is of.
    method : {"exact", "published"}
        How the data were weighted and the templates normalised.
    z : array of complex
        The five components.
    covariance : array
        C, that of z in noise.
    response : array
        c, the analytic templates as two columns, so that a signal adds C c λ to z.
    offsource : array
        A row for each draw of z in noise alone.
    start, end : float
        The span of the data, in GPS seconds.
    t_eff : float
        The seconds of data that were used.
    outliers : int
        How many samples were removed as too loud.
    harmonic : float
        The wave's frequency over the spin's.
    t_removed : float
        The seconds of outliers, of bursts, and of dead or damaged data.
    gated_fraction : float
        The share of the strain's time that py5vec gated.
    t_weighted : float or None
        (Σw)² / Σw², in seconds.
    times : tuple of float
        Some GPS times that share the weight evenly.
    slow_power : (float, int)
        A χ² of the noise among the five lines, with its degrees of freedom.
    par, stored_par : str
        Those of the series.
    model : str
        A name for the phase that was removed. Only 5-vectors of one model can add coherently.
    warnings, flags : tuple of str
        Whatever casts doubt on it.
    """

    detector: str
    segment: int
    method: str
    z: np.ndarray
    covariance: np.ndarray
    response: np.ndarray
    offsource: np.ndarray
    start: float
    end: float
    t_eff: float
    outliers: int
    harmonic: float = 2.0
    t_removed: float = 0.0
    gated_fraction: float = 0.0
    t_weighted: float | None = None
    times: tuple[float, ...] = ()
    slow_power: tuple[float, int] = (0.0, 0)
    par: str = ""
    stored_par: str = ""
    model: str = ""
    warnings: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<FiveVector of {self.detector}, segment {self.segment}: {self.t_eff / DAY:.3g} days "
            f"of data, method {self.method}, {len(self.offsource)} off-source draws>"
        )

    @property
    def total_weight(self) -> float:
        return float(self.covariance[0, 0].real)

    @property
    def data(self) -> np.ndarray:
        """X, the data 5-vector."""
        return self.z / self.total_weight

    @property
    def templates(self) -> np.ndarray:
        """A⁺ and A× as columns, under the gaps and weights of the data."""
        return self.covariance @ self.response / self.total_weight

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
        arrays = {name: values.pop(name) for name in ("z", "covariance", "response", "offsource")}
        storage.write_arrays(path, "5-vector", {"vector": values, "provenance": provenance}, arrays)

    @classmethod
    def read(cls, path: storage.PathName) -> "FiveVector":
        """Open a file that `write` or a run wrote.

        Parameters
        ----------
        path : str or path
            The HDF5 file.
        """
        record, arrays = storage.read_arrays(path, "5-vector")
        if record["vector"] is None:
            raise InputError(f"{path}: this detector has no data in this segment. Leave it out.")
        return cls(**storage.frozen(record["vector"] | arrays))


def has_enough_data(series: CorrectedSeries) -> bool:
    return int(np.count_nonzero(~series.gaps)) >= MIN_SAMPLES


def five_vector(
    series: GivenData,
    pulsar: GivenPulsar,
    *,
    method: str = "exact",
    trials: int = offsource.TRIALS,
    segment: int = 0,
) -> FiveVector:
    """Weight the series and project it on the five sidereal harmonics.

    Parameters
    ----------
    series : series, files, TimeSeries or HeterodynedData
        One detector's data. They are loaded if they are not a corrected series.
    pulsar : Pulsar or path
        The timing model, or its par file.
    method : {"exact", "published"}
        How the data are weighted and the templates are normalised.
    trials : int
        The most off-source draws to make. Fewer are made if the data hold fewer independent ones.
    segment : int
        5-vectors with the same `segment` and timing model add coherently.

    Returns
    -------
    FiveVector
    """
    pulsar = Pulsar.of(pulsar)
    series = one_series(series, pulsar)
    return project(weigh_for(method, series, pulsar), pulsar, method, trials, segment)


def weigh_for(method: str, series: CorrectedSeries, pulsar: Pulsar) -> Weighted:
    if method not in METHODS:
        raise InputError(f"method is {method!r}. Use exact or published.")
    if not has_enough_data(series):
        raise InputError(
            f"{pulsar.name} has under {MIN_SAMPLES} samples in {series.detector}, too few to "
            "measure the noise. Add data, or widen the segments."
        )
    return weigh(series, uniform=method == "published")


def templates_by_projection(series: GivenData, pulsar: GivenPulsar) -> np.ndarray:
    """The `templates` of `five_vector` by another route, as a check.

    They are LAL's antenna response, projected under the gaps and weights of the data.

    Parameters
    ----------
    series : series, files, TimeSeries or HeterodynedData
        One detector's data.
    pulsar : Pulsar or path
        The timing model, or its par file.

    Returns
    -------
    array of complex
    """
    pulsar = Pulsar.of(pulsar)
    weighted = weigh(one_series(series, pulsar))
    times = weighted.series.times
    return projected_templates(series.detector, pulsar.position, times, weighted.weights)


def project(
    weighted: Weighted, pulsar: Pulsar, method: str, trials: int, segment: int
) -> FiveVector:
    """`five_vector`, from a series that is already weighted as `method` wants."""
    series, basis, weights = weighted.series, weighted.basis, weighted.weights
    log.info(
        f"{series.detector}: {len(weights)} samples, after removing {weighted.outliers} outliers"
    )
    noise = np.empty((0, 5), complex)
    if trials:
        noise = offsource.ensemble(series, weights * weighted.residual, basis, trials)
    shares = np.cumsum(weights)
    t_unweighted = (weighted.outliers + weighted.dead) * series.dt
    return FiveVector(
        detector=series.detector,
        segment=segment,
        method=method,
        z=harmonics_of(weights * series.data, basis),
        covariance=covariance_of(weights, basis),
        response=analytic_templates(series.detector, pulsar.position),
        offsource=noise,
        start=float(series.times[0]),
        end=float(series.times[-1]),
        t_eff=series.t_eff,
        outliers=weighted.outliers,
        harmonic=series.harmonic,
        t_removed=t_unweighted + left_out.seconds(series.left_out),
        gated_fraction=left_out.gated_fraction(series.left_out, series.times, series.dt),
        t_weighted=float(series.dt * weights.sum() ** 2 / (weights @ weights)),
        times=tuple(series.times[np.searchsorted(shares, shares[-1] * LEVELS)].tolist()),
        slow_power=offsource.slow_power(series.times, weights, weighted.residual),
        par=series.par or pulsar.text,
        stored_par=series.stored_par,
        model=model_of(series, pulsar),
        warnings=weighted.warnings,
        flags=weighted.flags,
    )


def model_of(series: CorrectedSeries, pulsar: Pulsar) -> str:
    """A name for the phase that was removed from a series."""
    key = (Pulsar.remembered(series.par) if series.par else pulsar).timing_key
    if not series.stored_par:
        return key
    stored = parfile.parse(series.stored_par)
    values = sorted((k, float(v[0])) for k, v in stored.numbers.items() if is_term(k) and any(v))
    described = repr((key, values, stored.units, stored.ephemeris, stored.words.get("BINARY")))
    return hashlib.sha256(described.encode()).hexdigest()[:16]
