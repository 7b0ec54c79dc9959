"""A third spin-down, added in this one file."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.trials.sweeps import Data, each, exact_sum, small_box
from py5vec.scan.axes.axis import Axis
from py5vec.scan.box import pick
from py5vec.scan.cost import sweep_seconds
from py5vec.scan.loss import losses
from py5vec.scan.sums.sweep import sweep
from py5vec.spectra.terms import PhaseTerm
from tests.scan.test_sweep import assert_as_plain


class ThirdSpinDown(Axis):
    terms = (PhaseTerm("third_spin_down_offset", lambda u: np.pi / 12 * u**4),)

    def carried(self, templates, seconds):
        third = templates["third_spin_down"]
        return {
            "frequency": templates["frequency"] + third * seconds**3 / 6,
            "spin_down": templates["spin_down"] + third * seconds**2 / 2,
            "second_spin_down": templates["second_spin_down"] + third * seconds,
        }


@pytest.fixture(scope="module")
def data():
    return Data(seed=1, days=12)


def scan_and_box(data, segments, away=0, **options):
    """Its steepest third spin-down moves the frequency by 48 Fourier bins at the ends."""
    scan = data.scan(segments, away, [ThirdSpinDown()], **options)
    steepest = 48 / scan.segments.length * 6 / (scan.segments.span / 2) ** 3
    return scan, small_box(scan, first=3, second=0.1, third_spin_down=(-steepest, 0))


@pytest.mark.parametrize("away", [0, 2])
def test_a_signal_that_has_one_is_found_and_is_far_weaker_without_the_axis(data, away):
    scan, box = scan_and_box(data, 12, away)
    assert scan.steps(box).is_in_levels
    length, third = scan.segments.length, 0.83 * min(box["third_spin_down"])
    signal = {"frequency": 100.0012, "spin_down": -2.6 / length**2, "third_spin_down": third}
    signal["second_spin_down"] = 0.04 / length**3
    band = data.band([signal], scan.reference_gps, 2e-24, extra=lambda t: third * t**4 / 24)
    in_noise = 4 * scan.segments.count
    whole = exact_sum(band, scan, signal) - in_noise
    assert whole > 20 * in_noise

    found = sweep(band, scan, box)
    assert found.two_f.max() - in_noise > 0.8 * whole
    assert found.loudest_template["third_spin_down"] == pytest.approx(third, rel=0.1, abs=0)
    frequency = found.loudest_template["frequency"]
    assert frequency == pytest.approx(signal["frequency"], rel=0, abs=0.5 / length)

    without = replace(scan, axes=scan.axes[:-1])
    missed = sweep(band, without, small_box(without, first=3, second=0.1))
    assert missed.two_f.max() - in_noise < 0.5 * whole


@pytest.mark.parametrize("segments", [3, 9], ids=["running", "in levels"])
def test_its_sums_are_the_plain_ones(data, segments):
    scan, box = scan_and_box(data, segments, bin_size=32, mismatch=0.3)
    box = box.with_ranges(third_spin_down=(min(box["third_spin_down"]) / 16, 0), spin_down=(0, 0))
    assert_as_plain(data.band(), scan, box)


@pytest.mark.parametrize("segments", [3, 12])
def test_its_grid_loses_the_mismatch_that_was_asked_for(data, segments):
    scan, box = scan_and_box(data, segments)
    box = box.with_ranges(second_spin_down=(0, 20 / scan.segments.length**3))
    lost = losses(scan, box, box.draw(100, np.random.default_rng(0)))
    assert 0.6 * scan.mismatch < lost.mean() < 1.1 * scan.mismatch


def test_a_signal_loses_what_is_predicted(data):
    scan, box = scan_and_box(data, 8, mismatch=0.25)
    signals = box.draw(4, np.random.default_rng(1))
    for number, signal in enumerate(each(signals)):
        third = signal["third_spin_down"]
        band = data.band(
            [signal], scan.reference_gps, 1e-23, extra=lambda t, c=third: c * t**4 / 24
        )
        (predicted,) = losses(scan, box, pick(signals, [number]), band=band)
        lost = 1 - sweep(band, scan, box).two_f.max() / exact_sum(band, scan, signal)
        assert lost == pytest.approx(predicted, abs=0.03)


def test_a_wider_range_of_it_costs_more(data):
    scan, box = scan_and_box(data, 12)
    wider = box.with_ranges(third_spin_down=(4 * min(box["third_spin_down"]), 0))
    assert 3 < sweep_seconds(scan, wider) / sweep_seconds(scan, box) < 8
