"""Samples from the quadrature in bilby's result format, written without importing bilby."""

from collections.abc import Mapping

import numpy as np
import orjson

from py5vec import storage
from py5vec.inference.posterior import Posterior
from py5vec.model.candidate import PARAMETERS

_LABELS = {
    "h0": "$h_0$",
    "c21": "$C_{21}$",
    "c22": "$C_{22}$",
    "cosi": r"$\cos\iota$",
    "psi": r"$\psi$",
    "phi0": r"$\phi_0$",
    "phi21": r"$\Phi_{21}$",
    "phi22": r"$\Phi_{22}$",
    "frequency_offset": r"$\Delta f$",
    "spin_down_offset": r"$\Delta\dot f$",
    "second_spin_down_offset": r"$\Delta\ddot f$",
    **{name: name.replace("_", " ") for name in PARAMETERS},
}


def write_samples(
    path: storage.PathName, result: Posterior | None, seed: int, provenance: storage.Record
) -> None:
    """None is for a detector that turned out to have no data."""
    if result is None:
        return storage.write_record(path, "no samples", {"provenance": provenance})
    samples = result.samples(seed=seed)
    return write_result(path, samples, result.network.name, result.ln_bayes, provenance)


def write_result(
    path: storage.PathName,
    samples: Mapping[str, np.ndarray],
    label: str,
    ln_bayes: float,
    provenance: storage.Record,
) -> None:
    keys = [name for name in _LABELS if name in samples]
    record = {
        "label": label,
        "outdir": ".",
        "sampler": "py5vec quadrature",
        "search_parameter_keys": keys,
        "fixed_parameter_keys": [],
        "constraint_parameter_keys": [],
        "parameter_labels": [_LABELS[name] for name in keys],
        "parameter_labels_with_unit": [_LABELS[name] for name in keys],
        "priors": {
            "__prior_dict__": True,
            "__module__": "bilby.core.prior",
            "__name__": "PriorDict",
        },
        "log_evidence": ln_bayes,
        "log_evidence_err": 0.0,
        "log_noise_evidence": 0.0,
        "log_bayes_factor": ln_bayes,
        "use_ratio": True,
        "meta_data": {"py5vec": storage.stamp("samples", {"provenance": provenance})},
        "posterior": {
            "__dataframe__": True,
            "content": {name: _rounded(name, values) for name, values in samples.items()},
        },
    }
    # `json` would take as long to write the samples as it takes to draw them.
    storage.write_text(path, orjson.dumps(record, option=orjson.OPT_SERIALIZE_NUMPY).decode())


def _rounded(name: str, values: np.ndarray) -> np.ndarray:
    """Seven digits keep the file small. A signal's own frequency or place needs every digit."""
    needs_every_digit = name in PARAMETERS or "offset" in name
    return np.ascontiguousarray(values, np.float64 if needs_every_digit else np.float32)


def read_samples(path: storage.PathName) -> dict[str, np.ndarray]:
    content = storage.read_json(path)["posterior"]["content"]
    return {name: np.array(values, float) for name, values in content.items()}
