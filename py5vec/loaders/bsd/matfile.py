"""MATLAB files, v7 and v7.3, as nested dictionaries of arrays and text."""

from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import reading
from py5vec.storage import open_hdf5


def read_variables(path: Path) -> dict[str, Any]:
    """Structs and old-style objects become dictionaries. Arrays have MATLAB's shape."""
    import h5py

    with reading(path, "a MATLAB file"):
        if h5py.is_hdf5(path):
            with open_hdf5(path) as file:
                return _from_hdf5(file)
        from scipy.io import loadmat

        return {key: _from_v7(value) for key, value in loadmat(path).items() if key[0] != "_"}


def _from_v7(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.names and value.size == 1:
        return {name: _from_v7(np.asarray(value).flat[0][name]) for name in value.dtype.names}
    return "".join(value.ravel()) if value.dtype.kind == "U" else value


def _from_hdf5(node: Any) -> Any:
    if hasattr(node, "keys"):
        return {name: _from_hdf5(node[name]) for name in node if not name.startswith("#")}
    if node.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    array = np.asarray(node[()])
    if node.attrs.get("MATLAB_class") in (b"char", "char") or array.dtype == np.uint16:
        return "".join(map(chr, array.ravel()))
    if array.dtype.names == ("real", "imag"):
        part = np.float32 if array.dtype["real"].itemsize == 4 else np.float64
        pairs = array.astype([("real", part), ("imag", part)], copy=False)
        array = pairs.view(np.result_type(part, np.complex64))
    return array.T
