"""What the judge is asked, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from py5vec.candidates import background
from py5vec.candidates.fit import CoherentFit, Failure
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import WORTH_FREEDOMS, Verdict
from py5vec.candidates.vetoes import Checks
from py5vec.candidates.wander import Path
from py5vec.inference.priors import Prior
from py5vec.scan.box import Box
from py5vec.scan.near.posterior import OffsetPosterior
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.track import Track

# A list does not say how many templates its candidates were chosen from. This is more than the
# independent ones of all but the largest searches of the whole sky.
ANY_SEARCH = 1e13
_A_LARGE_SEARCH = 1e9  # independent templates, as one for a supernova remnant has
_MOST_SIDEBANDS = 20  # on each side, among which an orbit's eccentricity shares a signal's power


@dataclass(frozen=True)
class Inquiry:
    """What the search that found a candidate tells the judge.

    It tried so many independent `trials`, and noise is as loud in all of them with that `chance`,
    if it can say. It covered the `ranges`, if a box can hold them, and so many `hertz` on each
    side. A star that `has_a_timing_model` keeps its place. Unless it `may_free`, the search's
    budget for freedoms is spent. If it `has_the_whole_sky`, no user's box bounds the posterior's
    place, and the fit's model is `as_seen`.
    """

    lines: Lines
    prior: Prior
    seed: int = 0
    trials: float = ANY_SEARCH
    chance: float | None = None
    ranges: Box | None = None
    hertz: float = np.inf
    has_a_timing_model: bool = False
    may_free: bool = True
    has_the_whole_sky: bool = False

    def chance_of(self, fit: CoherentFit) -> float:
        return min(1.0, self.trials * fit.least_chance) if self.chance is None else self.chance

    def is_worth_freedoms(self, fit: CoherentFit) -> bool:
        """A star that its template fits poorly is louder than it looks, so less is asked here."""
        if self.chance is None:
            return min(self.trials, _A_LARGE_SEARCH) * fit.least_chance < WORTH_FREEDOMS
        return self.chance < WORTH_FREEDOMS


@dataclass(frozen=True, eq=False)
class Followed:
    """A candidate's best coherent `fit`, and its `verdict`. `failure` is the first test that it
    failed. `p_value` is in Gaussian noise, and counts its box and any freedoms. `power` is the most
    excess of 2F that any fit found, whether or not it kept its phase. Noise is as loud as a signal
    with that `chance`, in all that was searched.

    `checks` and `off_sky` are None if it did not come to them. A signal that wanders has a `path`.
    Only a signal has a `posterior` and `errors`, which are by the names of their terms.
    """

    fit: CoherentFit
    verdict: Verdict
    p_value: float
    power: float
    chance: float = 1.0
    failure: Failure | None = None
    checks: Checks | None = None
    off_sky: background.OffSky | None = None
    path: "PathFit | None" = None
    sidereal_gain: float = -np.inf
    is_a_sideband: bool = False
    is_out_of_range: bool = False
    is_ambiguous: bool = False
    posterior: OffsetPosterior | None = None
    errors: Mapping[str, float] = field(default_factory=dict)

    @property
    def survives(self) -> bool:
        return self.verdict.is_signal

    @property
    def model(self) -> PhaseModel:
        return self.fit.model

    @property
    def two_f(self) -> float:
        """Of its best template, or the sum along its path."""
        return float(self.path.found.two_f.sum()) if self.path else self.fit.two_f

    @property
    def offsets(self) -> dict[str, float]:
        """The true ones of its best template, or of the straight line through its path."""
        offsets = self.path.straight if self.path else self.fit.offsets
        return {name: float(value) for name, value in self.model.by_name(offsets).items()}

    @property
    def reach(self) -> float:
        """The most Hz from its template at which it shows in a search that lacks its freedoms."""
        if self.path:
            return float(np.abs(self.path.hertz).max())
        reach = 0.0
        if "glitch" in self.verdict.freed:
            jumps, span = self.offsets, self.model.band.span
            reach += abs(jumps["glitch_frequency"]) + abs(jumps["glitch_spin_down"]) * span
        if self.model.orbit and "eccentricity" in self.verdict.freed:
            reach += _MOST_SIDEBANDS / self.model.orbit.period
        return reach

    @property
    def track(self) -> Track:
        """That shows it best."""
        if self.path:
            return self.path.track
        return self.fit.track if self.survives else self.fit.loudest_track


@dataclass(frozen=True, eq=False)
class PathFit:
    """The path that was `found`, and its `track`. The `straight` line through it has those offsets
    in the fit's model, and the path is so many `hertz` from that."""

    found: Path
    track: Track
    straight: np.ndarray
    hertz: np.ndarray
