"""A path for a candidate whose frequency wanders, as an accreting star's does."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from py5vec.inference.network import Network
from py5vec.inference.posterior import posterior
from py5vec.inference.priors import Prior
from py5vec.model.times import DAY
from py5vec.scan.near.posterior import SAMPLES, OffsetPosterior
from py5vec.scan.paths import viterbi
from py5vec.spectra.band import SIDEREAL_REACH
from py5vec.spectra.track import Track
from py5vec.spectra.track_map import TrackMap

# The share of a true signal's power that a path may fail to fit. A path keeps one frequency through
# a stretch, where the signal may lie between two columns and drift by a bin.
MISMATCH = 0.3
_SHORTEST = DAY / 8  # of a stretch. In a shorter one a star cannot be told from a line
_MOST_STRETCHES = 512  # which bounds the cost
_NOISE_ON_A_PATH = 7.0  # the mean 2F of a stretch, along the best path through noise
_NEARLY_ALL = 0.9  # of the best path's power. The longest stretches that hold so much are taken
_CHOICES = 2 * viterbi.REACH + 1  # that a path has from one stretch to the next


@dataclass(frozen=True, eq=False)
class Path:
    """Between each two `edges` it is so many `hertz` from a track, and has that `two_f`. Noise
    gives a path as loud with a chance of at most `p_value`."""

    edges: np.ndarray
    hertz: np.ndarray
    two_f: np.ndarray
    p_value: float

    @property
    def middles(self) -> np.ndarray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def power(self) -> float:
        """Beyond what noise gives a path."""
        return float(self.two_f.sum() - _NOISE_ON_A_PATH * np.count_nonzero(self.two_f))


def best_path(track: Track) -> Path:
    """That meets the track where that is loudest. It may move by a Fourier bin in each stretch."""
    start, end = track.window
    most = np.clip((end - start) / _SHORTEST, 2, _MOST_STRETCHES)
    counts = 2 ** np.arange(1, math.floor(math.log2(most)) + 1)
    paths = [_path_in(TrackMap.of(track, (end - start) / count), len(counts)) for count in counts]
    most_power = max(path.power for path in paths)
    enough = min(most_power, _NEARLY_ALL * most_power)  # in noise, the power can be below 0
    return next(path for path in paths if path.power >= enough)


def _path_in(found: TrackMap, maps: int) -> Path:
    """Of one of so many `maps`."""
    length = found.edges[1] - found.edges[0]
    is_on_the_track = np.abs(found.offsets) < SIDEREAL_REACH / 2 + 1 / length
    loudest = int(np.argmax(found.two_f[:, len(found.offsets) // 2]))
    columns = viterbi.best_path_through(found.two_f, loudest, is_on_the_track, viterbi.REACH)
    two_f = viterbi.along(found.two_f, columns)

    ln_paths = math.log(maps * is_on_the_track.sum()) + (len(columns) - 1) * math.log(_CHOICES)
    ln_chance = ln_paths + _ln_chance(float(two_f.sum()), int(found.dof.sum()))
    return Path(found.edges, found.offsets[columns], two_f, math.exp(min(0.0, ln_chance)))


def _ln_chance(value: float, dof: int) -> float:
    """Of a sum of 2F in noise. Where that is too small for a float, Chernoff's bound serves."""
    if chance := float(chdtrc(dof, value)):
        return math.log(chance)
    return (dof * math.log(value / dof) + dof - value) / 2


def amplitudes_along(track: Track, prior: Prior, seed: int) -> OffsetPosterior:
    """The posterior of h0, cosi and psi, on a path's track. It allows for the power that the path
    may have missed, and its ln Bayes for the paths that it was chosen from."""
    found = posterior(Network(track.vectors()), prior=prior)
    drawn = found.samples(SAMPLES, seed=seed)
    kept = np.random.default_rng(seed).uniform(1 - MISMATCH, 1, SAMPLES)
    samples = {"h0": drawn["h0"] / np.sqrt(kept), "cosi": drawn["cosi"], "psi": drawn["psi"]}
    ln_paths = (len(track.edges) - 2) * math.log(_CHOICES)
    return OffsetPosterior(samples, found.ln_bayes - ln_paths, found.conflicts_with_prior)
