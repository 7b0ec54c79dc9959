"""2F beside a track: in each stretch of time, at each offset in frequency from it."""

from dataclasses import dataclass

import numpy as np

from py5vec.inference.two_f import degrees_of_freedom, two_f
from py5vec.spectra.prepare import transform
from py5vec.spectra.track import Track, TrackInRun

_COLUMNS_A_BIN = 2  # as in the wandering search, which loses under a fifth of 2F between two
_WIDEST = 8e-4  # Hz on each side. The largest glitches, a few parts in 100,000, are within it
_MOST_COLUMNS = 256  # on each side, which bounds the cost in long stretches


@dataclass(frozen=True, eq=False)
class TrackMap:
    """`two_f` has a row for each stretch between the `edges`, and a column for each of the
    `offsets` in Hz. Its middle column is the track's own. `dof` is that of each row in noise."""

    edges: np.ndarray
    offsets: np.ndarray
    two_f: np.ndarray
    dof: np.ndarray

    @classmethod
    def of(cls, track: Track, seconds: float, hertz: float = _WIDEST) -> "TrackMap":
        """In stretches of about so many seconds, and so many Hz on each side at most."""
        edges = track.even_edges(seconds)
        step = 1 / (_COLUMNS_A_BIN * (edges[1] - edges[0]))
        widest = min(hertz, *(run.half_width for run in track.runs))
        half = min(_MOST_COLUMNS, int(widest / step))
        values, dof = np.zeros((len(edges) - 1, 2 * half + 1)), np.zeros(len(edges) - 1, int)
        for group in {run.group for run in track.runs}:
            parts = [_y_and_M(run, edges, step, half) for run in track.runs if run.group == group]
            y, M = (np.sum(of_runs, axis=0) for of_runs in zip(*parts, strict=True))
            values += two_f(y, M[..., None])
            dof += degrees_of_freedom(M)
        return cls(edges, step * np.arange(-half, half + 1), values, dof)


def _y_and_M(
    run: TrackInRun, edges: np.ndarray, step: float, half: int
) -> tuple[np.ndarray, np.ndarray]:
    """Those of one run. y has a last axis of so many steps in Hz on each side of the track."""
    data, sums = run.data, run.sums(edges)
    terms = run.vector.response.conj().T @ (data.basis[::-1] * data.envelope * data.values)
    places = np.searchsorted(data.times, edges)
    y = np.zeros((2, len(edges) - 1, 2 * half + 1), complex)
    for stretch in np.flatnonzero((sums.seconds > 0) & (np.diff(places) > 0)):
        during = slice(places[stretch], places[stretch + 1])
        elapsed = data.times[during] - edges[stretch : stretch + 2].mean()
        y[:, stretch] = transform(elapsed * step, terms[:, during], half)
    return y, sums.M
