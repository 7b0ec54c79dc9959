"""The 5-vectors of one detector over one inter-glitch segment."""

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
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries

log = logging.getLogger(__name__)

METHODS = ("exact", "published")


@dataclass(frozen=True, eq=False, kw_only=True)
class FiveVector:
    """All that the data say about the signal: z_k = Σ w x exp(−jkΘ), for k from −2 to 2.

    `covariance` is C, that of z in noise. `response` is c, the analytic templates as two columns,
    so that a signal adds C c λ to z. `offsource` has a row for each draw of z in noise alone.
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
    warnings: tuple[str, ...] = ()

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
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        arrays = {name: values.pop(name) for name in ("z", "covariance", "response", "offsource")}
        storage.write_arrays(path, "5-vector", {"vector": values, "provenance": provenance}, arrays)

    @classmethod
    def read(cls, path: storage.PathName) -> "FiveVector":
        record, arrays = storage.read_arrays(path, "5-vector")
        if record["vector"] is None:
            raise InputError(f"{path}: this detector has no data in this segment. Leave it out.")
        return cls(**storage.frozen(record["vector"] | arrays))


def has_enough_data(series: CorrectedSeries) -> bool:
    return int(np.count_nonzero(~series.gaps)) >= MIN_SAMPLES


def five_vector(
    series: CorrectedSeries,
    pulsar: Pulsar,
    *,
    method: str = "exact",
    trials: int = offsource.TRIALS,
    segment: int = 0,
) -> FiveVector:
    """Weight the series and project it on the five sidereal harmonics.

    `trials` is the most off-source draws to make; fewer are made if the data hold fewer
    independent ones. 5-vectors with the same `segment` add coherently.
    """
    if method not in METHODS:
        raise InputError(f"method is {method!r}. Use exact or published.")
    if not has_enough_data(series):
        raise InputError(
            f"{pulsar.name} has under {MIN_SAMPLES} samples in {series.detector}, too few to "
            "measure the noise. Add data, or widen the segments."
        )
    return project(weigh(series, uniform=method == "published"), pulsar, method, trials, segment)


def templates_by_projection(series: CorrectedSeries, pulsar: Pulsar) -> np.ndarray:
    """`five_vector(series, pulsar).templates` by the other route, as a check: LAL's antenna
    response, projected under the gaps and weights of the data."""
    weighted = weigh(series)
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
        warnings=weighted.warnings,
    )
