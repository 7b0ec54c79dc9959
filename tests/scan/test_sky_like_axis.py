"""An axis that delays the wave and is summed in levels, as a small patch of sky would be."""

import numpy as np
import pytest

from benchmarks.trials.sweeps import Data, each, exact_sum, small_box
from py5vec.model.orbit import Orbit
from py5vec.model.times import YEAR
from py5vec.scan.axes.axis import Axis, Spacing
from py5vec.scan.box import pick
from py5vec.scan.loss import losses
from py5vec.scan.metric import metric_of_rows
from py5vec.scan.sums.sweep import sweep
from py5vec.spectra.terms import PhaseTerm
from tests.scan.test_sweep import assert_as_plain

RADIUS, RATE = 499.0, 2 * np.pi / YEAR  # of the Earth's orbit, in light-seconds and rad/s
FREQUENCY = 100.0


def doppler(gps):
    """The frequency and the spin-down that a radian of longitude adds at that time."""
    swing = FREQUENCY * RADIUS * RATE
    return -swing * np.cos(RATE * gps), swing * RATE * np.sin(RATE * gps)


class Longitude(Axis):
    terms = (PhaseTerm("longitude_offset"),)
    has_delay = True

    def delay(self, templates, emitted, gps):
        return np.multiply.outer(templates["longitude"], RADIUS * np.sin(RATE * (gps + emitted)))

    def swing(self, box, frequency):
        return frequency * RADIUS * RATE * np.abs(box["longitude"]).max()

    def spacings(self, grouping, finest, wander):
        segments = grouping.segments
        times = grouping.places[:, None] * segments.length + segments.block_middles(32)
        middles = (segments.middles - grouping.places * segments.length)[:, None]
        cycles = -FREQUENCY * self.delay({"longitude": 1.0}, times, middles)
        if grouping.groups > 1:  # whose frequency and spin-down take up most of it
            frequency, spin_down = doppler(middles)
            cycles -= frequency * times + spin_down * times**2 / 2
        metric = metric_of_rows(2 * np.pi * cycles[None], np.ones(times.shape))
        return {"longitude": Spacing(metric.item())}

    def to_group(self, offsets, group, zone, sign=1):
        moves = zip(("frequency", "spin_down"), doppler(group.middle), strict=True)
        return {name: offsets[name] + sign * offsets["longitude"] * move for name, move in moves}

    def from_group(self, offsets, group, zone):
        return self.to_group(offsets, group, zone, sign=-1)


@pytest.fixture(scope="module")
def data():
    return Data(seed=1, days=12)


def test_a_segment_needs_far_fewer_places_than_the_sum_which_is_the_plain_one(data):
    scan = data.scan(9, 0, [Longitude()], bin_size=32, mismatch=0.3)
    box = small_box(scan, first=1, second=0, longitude=(0, 0.02))
    top, *_, in_a_segment = (level.steps["longitude"] for level in scan.steps(box).levels)
    assert scan.steps(box).is_in_levels
    assert top < 0.003
    assert in_a_segment > 100 * top
    assert_as_plain(data.band(), scan, box)


def test_a_signal_loses_what_is_predicted_and_no_more_than_was_asked(data):
    scan = data.scan(12, 0, [Longitude()], mismatch=0.2)
    box = small_box(scan, second=0, longitude=(0, 0.02))
    signals = box.draw(4, np.random.default_rng(0))
    assert losses(scan, box, box.draw(50, np.random.default_rng(1))).mean() < scan.mismatch
    for number, signal in enumerate(each(signals)):
        orbit = Orbit(YEAR, RADIUS * signal["longitude"], 0.0)
        band = data.band([signal], scan.reference_gps, 1e-23, orbit=orbit)
        exact = exact_sum(band, scan, signal)
        assert exact > 5 * exact_sum(band, scan, signal | {"longitude": signal["longitude"] + 0.01})
        (predicted,) = losses(scan, box, pick(signals, [number]), band=band)
        assert 1 - sweep(band, scan, box).two_f.max() / exact == pytest.approx(predicted, abs=0.05)
