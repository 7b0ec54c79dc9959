"""An injected signal's parameters, beside those that a search found."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from py5vec.model.times import DAY
from py5vec.reporting.terminal import nearest_injection
from py5vec.results.column import TEXT, Column
from py5vec.results.columns.shared import meaning_here
from py5vec.searches.result import Table
from py5vec.storage import Record

if TYPE_CHECKING:
    from py5vec.simulation.configured import Injection

TABLE = Table(
    "injected",
    "search pulsar parameter injected recovered error p_value part warnings".split(),  # noqa: SIM905
    ("pulsar", "search", "parameter", "injected", "recovered", "error"),
    own=(
        Column("parameter", TEXT, "the parameter's name", label="Parameter"),
        Column("injected", ".10g", "its injected value", label="Injected"),
        Column("recovered", ".10g", "the value that the search found", label="Recovered"),
        Column("error", ".2g", "the error of that", label="±"),
        meaning_here("p_value", "the search's p-value"),
    ),
    row_for="each parameter of [a software injection](simulation.md#adding-a-signal), by search",
)
# Each parameter's columns in a search's row: that of its estimate, and that of its error.
_COLUMNS = {
    **{name: (f"{name}_mean", f"{name}_std") for name in ("h0", "c21", "c22")},
    **{name: (f"{name}_mean", f"{name}_std") for name in ("cosi", "psi", "phi0")},
    **{name: (name, f"{name}_std") for name in ("frequency_offset", "spin_down_offset")},
    "start_gps": ("start_mean_gps", ""),
    "duration_days": ("duration_mean_days", "duration_std_days"),
    "h_tensor_limit": ("h_tensor_ul95", ""),
    "h_vector_limit": ("h_vector_ul95", ""),
    "h_scalar_limit": ("h_scalar_ul95", ""),
}


def beside_recovered(injection: "Injection", row: Record, times: Sequence[float]) -> list[Record]:
    """A row for each parameter that the search's `row` has. Its offset in frequency is the mean
    over those GPS `times`."""
    row = {key: cell for key, cell in row.items() if cell is not None}
    found = []
    for name, value in _injected(injection, row, times).items():
        estimate, error = _COLUMNS[name]
        if estimate in row and value is not None:
            pair = {"injected": value, "recovered": row[estimate], "error": row.get(error)}
            found.append({"parameter": name, **pair, "p_value": row["p_value"]})
    return found


def _injected(injection: "Injection", row: Record, times: Sequence[float]) -> Record:
    signal = injection.signal
    values: Record = {"h0": signal.h0 if signal else None, "c21": injection.c21}
    values["c22"] = signal.h0 / 2 if signal else 0.0
    values |= {"cosi": injection.cosi, "psi": injection.psi}
    if signal and "psi_mean" in row:
        values |= nearest_injection(vars(signal), row)
    if len(times):
        values["frequency_offset"] = float(np.mean([injection.offset_at(gps) for gps in times]))
        elapsed = float(np.mean(times)) - (injection.reference_gps or 0.0)
        drift = injection.second_spin_down_offset * elapsed
        values["spin_down_offset"] = injection.spin_down_offset + drift
    if window := injection.transient:
        values |= {"start_gps": round(window.start), "duration_days": window.duration / DAY}
    values["h_tensor_limit"] = float(np.linalg.norm(signal.amplitudes)) if signal else 0.0
    return values | {"h_vector_limit": injection.h_vector, "h_scalar_limit": injection.h_scalar}
