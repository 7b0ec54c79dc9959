"""Upper limits by injection: the h0 at which 95% of transients would have been the loudest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.inference.injections import INJECTIONS, Injections
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_matrices
from py5vec.searches.transient.posterior import evenly_through
from py5vec.searches.transient.sources import SearchedWindows
from py5vec.searches.transient.windows import TransientWindow

_DURATIONS = 24  # at which the limit is given: enough to draw it
_STARTS = 24  # of each duration's injections: two days of starts in steps of two hours
_WINDOWS = 400  # of the injections over all durations, so that 20 are among the weakest 5%


@dataclass(frozen=True, eq=False)
class LimitsByDuration:
    """The `durations` are in seconds."""

    durations: np.ndarray
    h0: np.ndarray


def by_duration(
    searched: SearchedWindows, prior: Prior, rng: np.random.Generator
) -> LimitsByDuration:
    """Each duration's injections start at any time in the range that leaves them some data."""
    mapped = searched.fit.map
    durations = mapped.windows.durations
    wanted = np.geomspace(durations[0], durations[-1], _DURATIONS)
    columns = np.unique(np.searchsorted(durations, wanted - 1))  # less a second, for the rounding
    columns = columns[mapped.has_data[:, columns].any(axis=0)]
    limits = []
    for column in columns:
        rows = np.flatnonzero(mapped.has_data[:, column])
        stride = 1 + len(rows) // _STARTS
        injected = [mapped.windows.at(row, column) for row in rows[::stride]]
        limits.append(_limit(searched, injected, prior, rng))
    return LimitsByDuration(durations[columns], np.array(limits))


def over_all_windows(
    searched: SearchedWindows, masses: np.ndarray, prior: Prior, rng: np.random.Generator
) -> float:
    """For injections whose starts and durations are spread as the `masses` of a map are."""
    windows = searched.fit.map.windows
    injected = [windows.at(*place) for place in evenly_through(masses, _WINDOWS)]
    return _limit(searched, injected, prior, rng)


def _limit(
    searched: SearchedWindows,
    injected: Sequence[TransientWindow],
    prior: Prior,
    rng: np.random.Generator,
) -> float:
    mapped = searched.fit.map
    each = np.array([as_matrices(mapped.windows.terms(mapped.blocks, one)[1]) for one in injected])
    M = each[np.arange(INJECTIONS) % len(each)]
    kept = rng.choice(searched.offsets.kept, INJECTIONS) if searched.offsets else 1.0
    return Injections.in_gaussian_noise(M, prior, rng, kept).limit(level_to_exceed(searched))


def level_to_exceed(searched: SearchedWindows) -> float:
    """The median stands in for a loudest 2F that is lower, lest luck give too good a limit."""
    return max(searched.loudest, searched.noise.median)
