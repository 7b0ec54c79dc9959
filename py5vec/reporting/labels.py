"""Naming points in a figure, so that no name covers another name or a marker.

The library textalloc places each name once, in turn. In a journal's column it then leaves some of a
dozen pulsars unnamed, or with no line to their marker.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from py5vec.results.figures.style import SMALLEST_FONT

# Lengths are in points, of 1/72 inch.
_DISTANCES = (5, 8, 13, 20, 30, 42, 56, 72, 90)  # from a point to its name
_DIRECTIONS = (270, 0, 180, 90, 315, 225, 45, 135, 292, 248, 338, 202, 22, 158, 68, 112)  # degrees
_SPACE = 0.7  # around a name
_CLEARANCE = 3  # about a marker's radius
_PENALTY = 40  # how much further a name is moved, to keep clear of something
_LEFT_OUT = 1000  # the cost of a name without a place: more than any place has
_ROUNDS = 12  # about one for each name
_LONGEST_NAME = 24  # characters, which span a third of a journal's column


@dataclass(frozen=True)
class Label:
    """`x` and `y` are in the units of the axes."""

    text: str
    x: float
    y: float


@dataclass(frozen=True)
class _Place:
    """Where a name would lie, and the line from its point to it, in pixels."""

    box: Bbox
    line: Path
    cost: float  # its distance in points, and any penalties

    def collides_with(self, other: "_Place") -> bool:
        return bool(
            self.box.overlaps(other.box)
            or self.line.intersects_bbox(other.box)
            or other.line.intersects_bbox(self.box)
        )


def add_labels(
    axis: Axes, labels: Sequence[Label], *, markers: np.ndarray, background: np.ndarray
) -> None:
    """Call this last. `markers` are never covered, and the `background` is only for want of room.
    Both have the x and y of each point. A name with no room at all is left out."""
    figure = axis.get_figure(root=True)
    assert figure is not None
    figure.draw_without_rendering()  # settles the layout, and with it every position
    point = figure.dpi / 72
    markers = axis.transData.transform(markers)
    background = axis.transData.transform(background)
    names = [_annotate(axis, label) for label in labels]
    choices = []
    for name in names:
        places = _places_around(
            axis.transData.transform(name.xy), Text.get_window_extent(name), point
        )
        clear = [place for place in places if _is_clear(place, axis.bbox, markers, point)]
        costed = [replace(one, cost=_cost(one, markers, background, point)) for one in clear]
        choices.append(sorted(costed, key=lambda place: place.cost))
    chosen = _best_arrangement(choices)
    for index, name in enumerate(names):
        if index in chosen:
            anchor, centre = np.asarray(chosen[index].line.vertices)
            name.xyann = tuple((centre - anchor) / point)
        else:
            name.remove()


def _best_arrangement(choices: Sequence[Sequence[_Place]]) -> dict[int, _Place]:
    """The names choose in turn. Whichever came off worst then chooses first in another round."""
    order = list(range(len(choices)))
    best: dict[int, _Place] = {}
    least_cost = math.inf
    for _ in range(_ROUNDS if choices else 0):
        chosen = _arrangement(choices, order)
        costs = {index: chosen[index].cost if index in chosen else _LEFT_OUT for index in order}
        if sum(costs.values()) < least_cost:
            best = chosen
            least_cost = sum(costs.values())
        worst = max(reversed(order), key=lambda index: costs[index] - _least(choices[index]))
        order.remove(worst)
        order.insert(0, worst)
    return best


def _least(places: Sequence[_Place]) -> float:
    return places[0].cost if places else _LEFT_OUT


def _arrangement(choices: Sequence[Sequence[_Place]], order: Sequence[int]) -> dict[int, _Place]:
    chosen: dict[int, _Place] = {}
    for index in order:
        for place in choices[index]:
            if not any(place.collides_with(other) for other in chosen.values()):
                chosen[index] = place
                break
    return chosen


def _is_clear(place: _Place, frame: Bbox, markers: np.ndarray, point: float) -> bool:
    with_margin = place.box.padded(_CLEARANCE * point)
    is_inside = frame.count_contains(with_margin.corners()) == 4
    return bool(is_inside and not with_margin.count_contains(markers))


def _cost(place: _Place, markers: np.ndarray, background: np.ndarray, point: float) -> float:
    """The distance, with a penalty for each thing that makes the figure harder to read."""
    cost = place.cost
    if place.box.padded(_CLEARANCE * point).count_contains(background):
        cost += _PENALTY
    start, end = np.asarray(place.line.vertices)
    along = np.clip((markers - start) @ (end - start) / np.sum((end - start) ** 2), 0, 1)
    from_line = np.linalg.norm(markers - start - np.outer(along, end - start), axis=1)
    from_start = np.linalg.norm(markers - start, axis=1)
    if np.any((from_line < _CLEARANCE * point) & (from_start > _CLEARANCE * point)):
        cost += _PENALTY  # the line seems to point at another marker
    return cost


def _annotate(axis: Axes, label: Label) -> Annotation:
    text = label.text.replace("-", "−")
    if len(text) > _LONGEST_NAME:  # both ends are kept, since either may tell two names apart
        half = _LONGEST_NAME // 2
        text = f"{text[:half]}…{text[-half:]}"
    name = axis.annotate(
        text,
        (label.x, label.y),
        (0, 0),
        textcoords="offset points",
        size=SMALLEST_FONT,
        ha="center",
        va="center",
        parse_math=False,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.3},
        arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 1},
    )
    name.set_in_layout(False)
    return name


def _places_around(anchor: np.ndarray, size: Bbox, point: float) -> Iterator[_Place]:
    """`point` is the number of pixels in one."""
    half = np.array([size.width, size.height]) / 2 + _SPACE * point
    for distance in _DISTANCES:
        for angle in map(math.radians, _DIRECTIONS):
            direction = np.array([math.cos(angle), math.sin(angle)])
            centre = anchor + direction * (distance * point + half)
            yield _Place(Bbox([centre - half, centre + half]), Path([anchor, centre]), distance)
