"""Gating: setting the strain to zero round a glitch, with a taper on each side.

A gate spreads every line, and the loud noise at low frequencies, over the width of its taper's
spectrum. So the taper is long and very smooth. Its slope is a sin⁴, and what it spreads falls as
the sixth power of the distance in frequency, from 0.75 Hz on.
"""

from pathlib import Path

import numpy as np

from py5vec.errors import InputError
from py5vec.loaders.lists.segment_list import read_segments
from py5vec.model import intervals
from py5vec.model.times import PLAUSIBLE_GPS
from py5vec.storage import PathName

TAPER = 4.0  # seconds
_SHORT = 12.0  # seconds. The strain round a shorter gate can make up for what it takes

# Whether to gate glitches; or else GPS intervals, which are gated as well as the glitches.
Gating = bool | np.ndarray


def gating_of(gates: Gating | PathName) -> Gating:
    """From what a user gives, which may also name a list of the intervals."""
    if isinstance(gates, bool | np.bool_):
        return bool(gates)
    if isinstance(gates, str | Path):
        return read_segments(Path(gates).expanduser())
    fault = InputError(
        "`gates` must be True, False, a file, or rows of a start and a later end in GPS seconds."
    )
    try:
        rows = np.asarray(gates, float)
    except (TypeError, ValueError):
        raise fault from None
    if not rows.size:
        return intervals.NOTHING
    if rows.shape[1:] != (2,) or not np.all(rows > PLAUSIBLE_GPS[0]) or np.any(np.diff(rows) <= 0):
        raise fault
    return intervals.merge(rows)


def gates_round(times: np.ndarray) -> np.ndarray:
    """The gates that make those intervals zero, each from the middle of one taper to the middle of
    the other. A gate with sharp edges there would take as much of a signal."""
    return intervals.merge(times + [-TAPER / 2, TAPER / 2])


def short_ones(gates: np.ndarray) -> np.ndarray:
    return gates[gates[:, 1] - gates[:, 0] < _SHORT]


def never_gaps(gates: np.ndarray) -> np.ndarray:
    """The short gates, and the tapers of all. A gap's sharp edge there would spread a loud line."""
    tapers = gates.reshape(-1, 1) + [-TAPER / 2, TAPER / 2]
    return intervals.union(short_ones(gates), tapers)


def apply_gates(samples: np.ndarray, rate: int, gates: np.ndarray) -> None:
    """Overwrites the `samples`. The `gates` are in seconds from the first, and may lie beyond."""
    # Gates whose tapers overlap are applied together, so that each takes exactly its own length.
    for first, end in intervals.merge(gates + [-TAPER / 2, TAPER / 2]):
        own = gates[(first < gates[:, 0]) & (gates[:, 0] < end)]
        part = slice(*np.clip(np.ceil([first * rate, end * rate]), 0, len(samples)).astype(int))
        times = np.arange(part.start, part.stop) / rate
        share_left = np.ones(len(times))
        for closes, opens in own:
            share_left -= _rise(times - closes) - _rise(times - opens)
        samples[part] *= share_left


def _rise(seconds: np.ndarray) -> np.ndarray:
    """A taper from 0 to 1, at so many seconds from its middle."""
    rise = 1.0 * (seconds > 0)
    is_in_taper = np.abs(seconds) < TAPER / 2
    angle = 2 * np.pi * (seconds[is_in_taper] / TAPER + 0.5)
    rise[is_in_taper] = (angle - np.sin(angle) * (4 - np.cos(angle)) / 3) / (2 * np.pi)
    return rise
