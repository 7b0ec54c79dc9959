"""What a follow-up found, at the source's own epochs and in the form in which it is stored."""

import math
from dataclasses import asdict

import numpy as np

from py5vec.candidates import history, rows
from py5vec.candidates.followed import Followed
from py5vec.model.candidate import Candidate
from py5vec.searches.directed.at_template import AtTemplate
from py5vec.searches.directed.ranges import ORBIT_NAMES, SPIN_NAMES
from py5vec.spectra.terms import carried
from py5vec.spectra.track import Track
from py5vec.storage import Record


def samples_of(found: Followed, data: AtTemplate) -> dict[str, np.ndarray]:
    """A signal's posterior, at the source's own epochs."""
    if not found.posterior:
        return {}
    drawn = found.posterior.samples
    samples = {name: values for name, values in drawn.items() if not name.endswith("_offset")}
    offsets = {name: np.full(len(drawn["h0"]), value) for name, value in found.offsets.items()}
    star = data.star_at(offsets | drawn)
    return samples | {name: values for name, values in star.items() if np.ptp(values)}


def error_columns(found: Followed, samples: dict[str, np.ndarray], best: Candidate) -> Record:
    """The errors of the spin and the node depend on their epoch, so they are taken from samples.
    A path has none. Its errors are of a straight line, and are for the epoch of its fit."""
    row = {name.replace("_offset", ""): one for name, one in rows.error_columns(found).items()}
    if found.posterior:
        row["ln_bayes"] = found.posterior.ln_bayes
    for name in (*SPIN_NAMES, *ORBIT_NAMES):
        if f"{name}_std" in row and name in samples:
            row[f"{name}_std"] = float(np.sqrt(np.mean((samples[name] - best.value(name)) ** 2)))
    if found.path and "frequency_std" in row:
        elapsed = best.reference_gps - found.model.reference
        row["frequency_std"] = math.hypot(row["frequency_std"], row["spin_down_std"] * elapsed)
    return row


def path_of(found: Followed, straight: Candidate) -> np.ndarray:
    if not found.path:
        return np.empty(0)
    path, spin = found.path.found, np.array([straight.value(name) for name in SPIN_NAMES])
    return path_rows(path.middles, spin, straight.reference_gps, found.path.hertz, path.two_f)


def path_rows(
    times: np.ndarray, spin: np.ndarray, epoch: float, hertz: np.ndarray, two_f: np.ndarray
) -> np.ndarray:
    """As `Outlier.path`, for one that is so many `hertz` from a straight track."""
    frequencies = hertz + [carried(spin, seconds)[0] for seconds in times - epoch]
    return np.column_stack([times, frequencies, two_f])[two_f > 0]


def details_of(best: Candidate, par: str, samples: dict[str, np.ndarray], track: Track) -> Record:
    return {
        "best": asdict(best),
        "par": par,
        "samples": {name: values.tolist() for name, values in samples.items()},
        "history": history.history_of(track),
    }
