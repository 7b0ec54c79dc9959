"""A cell's loudest templates, which need not be significant, on the quick ladder.

Longer coherence times tell a weak star from noise far better than the sweep could afford to. So a
limit is set by the level of these candidates, and not by the sweep's threshold.
"""

import math
from dataclasses import replace

import numpy as np

from py5vec.candidates.quick.blocks import BlockCutter
from py5vec.candidates.quick.climbing import Climbed, climb_quickly
from py5vec.candidates.quick.steps import QuickSteps
from py5vec.model.sky import places_of, triad, unit_vectors
from py5vec.progress import with_bar
from py5vec.scan.axes.sky import SKY_NAMES, directions_of
from py5vec.scan.box import Box, Templates, as_array, pick
from py5vec.scan.noise.clumps import FALSE_ALARM
from py5vec.scan.noise.hierarchy import CellHierarchy, CoherentNoise, independent_peaks
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.sweep import offsets_needed
from py5vec.scan.sums.resampling import frequencies_needed
from py5vec.scan.sums.shortlist import Shortlist
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.every_stage import KEPT_BY_A_STEP
from py5vec.searches.directed.sensitivity import Sensitivity
from py5vec.searches.directed.survivor import Survivor
from py5vec.spectra.band import Band

_MOST_SURVIVORS = 30  # that a cell stores, each from another narrow bin
_OF_THE_LEVEL = 0.8  # of the candidates' excess over noise: weaker signals are seldom among them
_SIGMAS = 1.5  # of a step's noise, by which the weakest signal may fall short and still pass
_PLACES = 16  # at which the sky's peaks are counted
_OFF_THE_SPHERE = (
    2.0  # radians rms through which a candidate's n moves, where it need not be a unit
)


def climb_shortlist(
    shortlist: Shortlist, cell: Cell, data: Band, dof: int, sensitivity: Sensitivity
) -> tuple[CellHierarchy, list[Survivor]]:
    """Of a cell whose sums have that `dof`. The survivors are in order, from the loudest."""
    climber, candidates = Climber(cell, data), shortlist.candidates
    peaks, dimensions = _count_peaks(cell, sensitivity.area, climber)
    hierarchy = CellHierarchy(
        dof=dof,
        kept=float(sensitivity.kept.mean()),
        to_beat=shortlist.to_beat,
        peaks=peaks,
        dimensions=dimensions,
        segments=[len(step.joining) for step in climber.ladder.steps],
    )
    least = least_sums(hierarchy)

    passed, in_bins = np.zeros(len(least) + 1, int), dict[int, Survivor]()
    for number, bin_ in enumerate(with_bar(candidates.bins.tolist(), "Following up")):
        template = pick(candidates.templates, number)
        found = climber.climb(template, least)
        passed[: found.passed + 1] += 1
        if found.passed == len(least) and (
            bin_ not in in_bins or found.two_f > in_bins[bin_].two_f
        ):
            best, sum_two_f = climber.best_template(template, found), candidates.two_f[number]
            in_bins[bin_] = Survivor(bin_, float(sum_two_f), best, found.two_f)
    survivors = sorted(in_bins.values(), key=lambda one: -one.two_f)
    loudest, unjudged = (
        max((one.two_f for one in some), default=0.0)
        for some in (survivors, survivors[_MOST_SURVIVORS:])
    )
    found_out = {"passed": passed.tolist(), "loudest": loudest, "unjudged": unjudged}
    return replace(hierarchy, least=least, **found_out), survivors[:_MOST_SURVIVORS]


class Climber:
    """Of any template of a cell."""

    def __init__(self, cell: Cell, data: Band, near: Box | None = None) -> None:
        """If all of them are `near` one another, less of the band is cut into segments."""
        scan = cell.scan(data)
        offsets = (offsets_needed if scan.sky else frequencies_needed)(data, scan, near or cell.box)
        self.cutter = BlockCutter.for_box(SkyData(data, scan, offsets), cell.box)
        self.ladder = QuickSteps(self.cutter, cell.box.by_name(cell.box.middle))
        self._has_an_orbit = bool(cell.setup.orbit_axis)

    def climb(self, template: Templates, least: list[float]) -> Climbed:
        ladder = self.ladder
        if (
            self._has_an_orbit
        ):  # the way that a change of orbit moves the phase depends on the orbit
            ladder = QuickSteps(self.cutter, template, like=ladder)
        return climb_quickly(self.cutter.cut(template), ladder.steps, least)

    def best_template(self, template: Templates, found: Climbed) -> Templates:
        """Where its climb ended."""
        cutter, moves = self.cutter, found.moves
        if cutter.scan.sky:
            place, moves = _on_the_sphere(
                template, moves, cutter.widths[-1], self.ladder.coherent_metric
            )
            template = template | dict(zip(SKY_NAMES, place.tolist(), strict=True))
        changes = dict(zip(cutter.names, (moves * cutter.widths).tolist(), strict=True))
        return {name: float(value + changes.get(name, 0.0)) for name, value in template.items()}


def least_sums(hierarchy: CellHierarchy) -> list[float]:
    """Each step's threshold is that which the weakest signal that could count still passes."""
    of_noise = CoherentNoise([hierarchy]).threshold(FALSE_ALARM) - 4
    weakest = max(of_noise, _OF_THE_LEVEL * (hierarchy.to_beat.min() - hierarchy.dof))
    dof = 4 * np.array(hierarchy.segments)
    least = dof + KEPT_BY_A_STEP * weakest - _SIGMAS * np.sqrt(2 * (dof - 4))
    return list(least.tolist())


def _count_peaks(cell: Cell, area: float, climber: Climber) -> tuple[float, int]:
    """`CellHierarchy.peaks` and `dimensions`, from the coherent metric. Its sky has that `area`."""
    cutter, G = climber.cutter, climber.ladder.coherent_metric

    def extents(axes: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.svd(root @ axes, compute_uv=False))

    squares, vectors = np.linalg.eigh(G)
    root, sky = (vectors * np.sqrt(squares.clip(0))).T, cutter.scan.sky
    if not sky:
        lengths = extents(np.eye(len(G)))
        return independent_peaks(lengths), int(np.count_nonzero(lengths > 1))
    side, counts = math.sqrt(area) / cutter.widths[-1], []
    for place in as_array(sky.draw(cell.box, _PLACES, np.random.default_rng(0)), SKY_NAMES):
        axes = np.eye(len(G))[:, :-1]
        axes[-3:, -2:] = side * triad(*place)[1:].T
        lengths = np.append(extents(axes), _OFF_THE_SPHERE)
        counts.append(independent_peaks(lengths))
    return float(np.mean(counts)), int(np.count_nonzero(lengths > 1))


def _on_the_sphere(
    template: Templates, moves: np.ndarray, unit: float, G: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The true place whose phase is nearest to that of those moves, and the moves that go with
    it."""
    from scipy.optimize import least_squares

    tilt = np.linalg.solve(G[:-3, :-3], G[:-3, -3:])  # by which the spin makes up for a place
    squares, vectors = np.linalg.eigh(G[-3:, -3:] - G[-3:, :-3] @ tilt)
    root, found = (
        (vectors * np.sqrt(squares.clip(0))).T,
        directions_of(template) + unit * moves[-3:],
    )

    def radians(place: np.ndarray) -> np.ndarray:
        return np.asarray(root @ (unit_vectors(place) - found) / unit)

    # Near the ecliptic there is such a place on each side of it.
    starts = (places_of(found + side * vectors[:, 0]) for side in (-0.1, 0.1))
    place = min((least_squares(radians, start) for start in starts), key=lambda one: one.cost).x
    change = (unit_vectors(place) - found) / unit
    alpha, delta = places_of(unit_vectors(place))
    return np.array([alpha % math.tau, delta]), moves + np.append(-tilt @ change, change)
