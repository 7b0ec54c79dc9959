"""Band data as a BSD file."""

import numpy as np

from py5vec import storage
from py5vec.errors import InputError, require_kind
from py5vec.loaders.bsd.bsd_loader import ANTENNAS, ROME_UNIT
from py5vec.model import intervals
from py5vec.model.series import BandSeries
from py5vec.model.times import utc_from_gps


def write_bsd(series: BandSeries, path: storage.PathName) -> None:
    """Write a BSD file: a MAT v7 struct of single-precision samples, in the Rome group's unit.

    Parameters
    ----------
    series : BandlimitedComplexDataTimeseries
        The band data.
    path : str or path
        The file.
    """
    from scipy.io import savemat

    require_kind("series", series, BandSeries, "band data, which are not yet heterodyned")
    antennas = {detector: name for name, detector in ANTENNAS.items()}
    if series.detector not in antennas or series.band[0] != series.frequency:
        raise InputError(
            f"{path}: a BSD holds data of {', '.join(antennas)}, in a band that starts at the "
            "series' own frequency. This series cannot be written as one."
        )
    cont = {
        "t0": utc_from_gps(series.start),
        "inifr": series.frequency,
        "bandw": series.band[1] - series.band[0],
        "ant": antennas[series.detector],
        "tfstr": {"zeros": (intervals.runs(series.gaps) - [0, 1]) * series.dt},
    }
    if table := series.ephemeris:
        cont["p_eq"] = np.column_stack([table.position, table.times - series.start])
        cont["v_eq"] = np.column_stack([table.velocity, table.times - series.start])
    y = (series.strain / ROME_UNIT).astype(np.complex64)
    gd = {"y": y, "n": float(len(y)), "dx": series.dt, "ini": 0.0, "type": 1.0, "cont": cont}
    with storage.atomic(path) as scratch, scratch.open("wb") as file:
        savemat(file, {"bsd": gd}, oned_as="column")
