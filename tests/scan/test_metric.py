"""The closed forms that space the grid, against the numerical metric of each axis's phase."""

import numpy as np
import pytest

from benchmarks.trials.ingredients import START
from py5vec.model.times import DAY
from py5vec.scan.axes.axis import Axis
from py5vec.scan.axes.orbit import NODE, OrbitAxis
from py5vec.scan.axes.spin_downs import SecondSpinDown, SpinDown
from py5vec.scan.metric import metric_of_rows
from py5vec.scan.segments import Grouping, Segments
from py5vec.spectra.terms import FREQUENCY, SECOND_SPIN_DOWN

FULL = Segments(START, START + 36 * DAY, DAY)
TWO_RUNS = Segments(
    START, START + 36 * DAY, DAY, ((START, START + 5 * DAY), (START + 28 * DAY, START + 36 * DAY))
)
GROUPINGS = [Grouping(segments, groups) for segments in (FULL, TWO_RUNS) for groups in (1, 3, 36)]


def times_in(grouping):
    """Of each block of each segment with data, from the middle of its group."""
    return grouping.places[:, None] * DAY + grouping.segments.block_middles(400)


def numerical(radians):
    return metric_of_rows(radians[None], np.ones(radians.shape)).item()


def close_to(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("grouping", GROUPINGS)
def test_the_spin_downs(grouping):
    closed = SpinDown().spacings(grouping, {}, False)["spin_down"].metric
    assert closed == close_to(
        Axis.spacings(SpinDown(), grouping, {}, False)["spin_down"].metric, 2e-3
    )


@pytest.mark.parametrize("grouping", GROUPINGS)
def test_the_second_spin_downs_once_the_frequency_has_taken_up_its_part(grouping):
    axis, times = SecondSpinDown(), times_in(grouping)
    unit = {"frequency": 0.0, "second_spin_down": 1.0}
    frequency = axis.from_group(unit, grouping.group(0), None)["frequency"]
    radians = SECOND_SPIN_DOWN.phase(times) + frequency * FREQUENCY.phase(times)
    closed = axis.spacings(grouping, {}, False)["second_spin_down"].metric
    # With gaps, the closed form leaves out a cross term that is 0 in a full group.
    assert closed == close_to(numerical(radians), 1e-3 if grouping.segments is FULL else 5e-3)


@pytest.mark.parametrize(
    ("period", "eccentricity", "least", "most"),
    [
        (DAY / 4.3, 0, 0.97, 1.03),
        (DAY / 0.79, 0, 0.95, 1.05),
        (DAY * 2.7, 0, 0.85, 1.2),  # the closed form is a mean over many turns, and here are five
        (DAY / 4.3, 0.4, 0.97, 1.25),  # for which the closed form is a bound
    ],
)
@pytest.mark.parametrize("name", ["period", "asini", NODE])
@pytest.mark.parametrize("segments", [FULL, TWO_RUNS], ids=["full", "two runs"])
def test_the_orbits(segments, name, period, eccentricity, least, most):
    axis, grouping = OrbitAxis(eccentricity, 1.0), Grouping(segments, 1)
    orbit = {"frequency": 100.0, "period": period, "asini": 1.5, NODE: 0.0}
    times, change = times_in(grouping), 1e-4
    later = axis.delay(orbit | {name: orbit[name] + change}, times, 0.0) - axis.delay(
        orbit, times, 0.0
    )
    radians = 2 * np.pi * orbit["frequency"] * later / change
    assert least < axis.spacings(grouping, orbit, False)[name].metric / numerical(radians) < most
