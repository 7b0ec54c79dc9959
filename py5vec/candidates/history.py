"""A candidate's 2F against time in each detector, and a spectrogram round its track.

Time is cut into the columns of a picture. Each column is one or more pieces, and a piece is summed
coherently, so none may span a jump in the track's phase.
"""

from dataclasses import replace

import numpy as np

from py5vec.candidates.detector_frame import DetectorFrame
from py5vec.errors import InputError
from py5vec.inference.two_f import degrees_of_freedom, two_f
from py5vec.spectra.track import Sums, Track, TrackInRun
from py5vec.storage import Record

_MOST_COLUMNS = 40  # with more, a faint candidate would not show in any one of them
_SHORTEST_COLUMN = 3600.0  # seconds. The data are blurred over up to ten minutes
_ROWS_EACH_SIDE = 30  # of the track. They are a Fourier bin apart, if the data hold so many bins
_HELD_SHARE = 0.8  # of a run's half-width, within which its filter keeps the noise whole
_FREQUENCY_POINTS = 300  # enough to draw the daily Doppler shift over some weeks


def history_of(track: Track) -> Record:
    """`edges_gps` bound the columns, and `offsets_hz` are the rows, counted from the track. Each of
    the `detectors` has:

    `two_f`, `dof`    its 2F from the start to the end of each column, and the mean of that in noise
    `weight`          the share of its weight up to there, which a steady signal's 2F follows
    `spectrogram`     for each column, 2F over its mean in noise at each row. Zeros without data
    `gps`, `frequency_hz`    the track's frequency at the detector, if a demodulator can give it
    """
    columns = _columns(track)
    inner = track.edges[(columns[0] < track.edges) & (track.edges < columns[-1])]
    pieces = np.union1d(columns, inner)
    widest = _HELD_SHARE * min(run.half_width for run in track.runs)
    step = min(1 / np.diff(pieces).max(), widest / _ROWS_EACH_SIDE)
    offsets = step * np.arange(-_ROWS_EACH_SIDE, _ROWS_EACH_SIDE + 1)
    detectors = {}
    for name in track.detectors:
        runs = [run for run in track.runs if run.vector.detector == name]
        sums = [run.sums(pieces) for run in runs]
        detectors[name] = {
            **_growth(runs, sums, pieces, columns, track.edges),
            "spectrogram": _spectrogram(runs, sums, pieces, columns, offsets),
            **_frequencies(runs, columns[0], columns[-1]),
        }
    return {"edges_gps": columns.tolist(), "offsets_hz": offsets.tolist(), "detectors": detectors}


def _columns(track: Track) -> np.ndarray:
    """Their edges, over the data in the track's window. They are of equal length, unless the track
    has so many stretches that a column can be a whole number of those."""
    start, end = track.window
    stretches = np.unique(np.clip(track.edges, start, end))
    if len(stretches) > _MOST_COLUMNS / 4:
        every = int(np.ceil((len(stretches) - 1) / _MOST_COLUMNS))
        return np.append(stretches[:-1:every], end)
    count = int(np.clip((end - start) // _SHORTEST_COLUMN, 1, _MOST_COLUMNS))
    return np.linspace(start, end, count + 1)


def _growth(
    runs: list[TrackInRun],
    sums: list[Sums],
    pieces: np.ndarray,
    columns: np.ndarray,
    edges: np.ndarray,
) -> Record:
    """The runs of a group add coherently within a stretch. Groups and stretches add their 2F."""
    stretch_of_piece = np.searchsorted(edges, pieces[:-1], side="right")
    gains = np.zeros((3, len(pieces) - 1))  # what each piece adds to 2F, dof and weight
    for group in {run.group for run in runs}:
        of_group = [one for run, one in zip(runs, sums, strict=True) if run.group == group]
        y = np.sum([one.y for one in of_group], axis=0)
        M = np.sum([one.M for one in of_group], axis=0)
        for stretch in np.unique(stretch_of_piece):
            inside = stretch_of_piece == stretch
            y_so_far = np.cumsum(y[:, inside], axis=1)
            M_so_far = np.cumsum(M[:, inside], axis=1)
            trace = M_so_far[0] + M_so_far[2]
            so_far = np.array([two_f(y_so_far, M_so_far), degrees_of_freedom(M_so_far), trace])
            gains[:, inside] += np.diff(so_far, prepend=0)
    last_pieces = np.searchsorted(pieces, columns[1:]) - 1
    total, dof, weight = np.cumsum(gains, axis=1)[:, last_pieces]
    return {
        "two_f": total.round(1).tolist(),
        "dof": dof.round().tolist(),
        "weight": (weight / (weight[-1] or 1)).round(4).tolist(),
    }


def _spectrogram(
    runs: list[TrackInRun],
    sums: list[Sums],
    pieces: np.ndarray,
    columns: np.ndarray,
    offsets: np.ndarray,
) -> list[list[float]]:
    """Of the data as they are, with any line that was taken out of the track."""
    power = np.zeros((len(pieces) - 1, len(offsets)))
    dof = np.zeros(len(pieces) - 1)
    for run, on_track in zip(runs, sums, strict=True):
        data, M = run.data, on_track.M
        dof += degrees_of_freedom(M)
        for row, hertz in enumerate(offsets):
            turn = np.exp(-2j * np.pi * hertz * (data.times - pieces[0]))
            z = data.harmonics(data.envelope * data.values * turn, pieces)
            power[:, row] += two_f(replace(on_track, z=z).y, M)
    first_pieces = np.searchsorted(pieces, columns[:-1])
    power = np.add.reduceat(power, first_pieces)
    dof = np.add.reduceat(dof, first_pieces)
    return list((power / np.maximum(dof, 1)[:, None]).round(1).tolist())


def _frequencies(runs: list[TrackInRun], start: float, end: float) -> Record:
    gps: list[float] = []
    frequencies: list[float] = []
    for run in sorted(runs, key=lambda run: run.vector.start):
        try:
            times, hertz = DetectorFrame(run, start, end).frequencies
        except InputError:
            continue
        every = len(times[1:-2]) * len(runs) // _FREQUENCY_POINTS + 1
        chosen = slice(1, -2, every)  # a frequency at either end lacks a neighbour
        gps += times[chosen].round().tolist()
        frequencies += hertz[chosen].round(8).tolist()
    return {"gps": gps, "frequency_hz": frequencies}
