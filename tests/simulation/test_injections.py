"""`inject`'s signals are LAL's, and `check_limits` tells a right limit from a wrong one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, corrected, pulsar, white
from py5vec.simulation.configured import Injection
from py5vec.simulation.efficiency.curve import FACTORS
from tests import fake_data
from tests.support import o1

SEARCHES = {
    "targeted": py5vec.targeted_search,
    "polarisations": py5vec.polarisations_search,
    "narrowband": lambda *given: py5vec.narrowband_search(*given, frequency=1e-3, spin_down=1e-14),
    "wandering": lambda *given: py5vec.wandering_search(*given, frequency=1e-3, coherence_days=8),
    "transient": lambda *given: py5vec.transient_search(
        *given, start=[57330, 57331], duration=[1, 5]
    ),
    "transient over offsets": lambda *given: py5vec.transient_search(
        *given, start=[57330, 57331], duration=[3, 5], offsets={"frequency": 1e-3, "spin_down": 0}
    ),
}


@cache
def searched(name):
    star, series = o1("JPULSAR03A")
    span = np.array([[1_130_500_000, 1_134_000_000]])
    return SEARCHES[name](star, [one.within(span) for one in series])


@pytest.mark.slow
@pytest.mark.parametrize("name", SEARCHES)
def test_real_noise_confirms_each_limit_from_both_sides(name):
    checked = py5vec.check_limits(searched(name), count=70)
    assert checked.rows == searched(name).rows
    assert {row["verdict"] for row in checked.injections} == {"confirmed"}
    shares = np.reshape([row["share"] for row in checked.injections], (-1, len(FACTORS)))
    is_bayesian = checked.injections[0]["kind"] == "bayesian"  # which promises no share
    assert np.all(shares[:, FACTORS.index(1)] > (0.75 if is_bayesian else 0.88))
    assert np.all(shares[:, FACTORS.index(1 / 3)] < 0.8)
    assert all(row["share_lo90"] <= row["share"] <= row["share_hi90"] for row in checked.injections)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "factor", "verdict"),
    [
        ("narrowband", 0.5, "too low"),
        ("narrowband", 2, "too high"),
        ("wandering", 0.5, "too low"),
        ("transient over offsets", 0.4, "too low"),
        ("targeted", 0.2, "too low"),
        ("targeted", 10, "too high"),
    ],
)
def test_a_wrong_limit_is_flagged(name, factor, verdict):
    right = searched(name)
    wrong = replace(right, rows=(right.row | {"h0_ul95": factor * right.row["h0_ul95"]},))
    checked = py5vec.check_limits(wrong, count=300 if name == "targeted" else 70)
    assert checked.injections[0]["verdict"] == verdict
    assert "contradicted" in checked.flags and verdict in checked.row["warnings"]


def test_a_bayesian_limit_on_a_candidate_is_not_judged():
    checked = py5vec.check_limits(py5vec.targeted_search(*o1("JPULSAR08"), trials=200))
    assert checked.injections[0]["verdict"] == "not judged" and "contradicted" not in checked.flags


def test_too_few_signals_confirm_nothing():
    assert (
        py5vec.check_limits(searched("targeted"), count=60).injections[0]["verdict"] == "not judged"
    )


def test_the_data_are_left_as_they_were():
    result = searched("narrowband")
    before = result.segments[0].band.spectra[0].values.copy()
    first, second = (py5vec.check_limits(result, count=10).injections for _ in range(2))
    assert first == second and np.array_equal(result.segments[0].band.spectra[0].values, before)


def test_a_transient_at_offsets_is_makefakedatas(tmp_path):
    window = {"transientWindowType": "exp", "transientStartTime": START + 20_000}
    more = window | {"transientTau": 40_000, "Freq": 100.01, "f1dot": -2e-9}
    fake_data.make(tmp_path, "--fmin=99.5", "--Band=1", "--outSFTdir=.", more=more)
    series = py5vec.load(tmp_path / "*.sft", pulsar(), "H1", half_width=0.02)
    injection = Injection(
        **vars(fake_data.SIGNAL),
        frequency_offset=0.01,
        spin_down_offset=-2e-9,
        reference_gps=fake_data._PEPOCH,
        start=py5vec.model.times.mjd_from_seconds(START + 20_000),
        duration=40_000 / 86400,
        window="exponential",
    )
    nothing = replace(series, data=np.full(len(series.data), 1e-40j), gaps=np.array(False))
    ours = injection.wave(2).added_to(nothing, pulsar()).data
    assert np.vdot(ours, series.data) / np.vdot(ours, ours) == pytest.approx(1, abs=0.02)
    beyond = replace(injection, frequency_offset=0.2).wave(2).added_to(nothing, pulsar())
    assert np.abs(beyond.data).max() < 1e-39


def injected(harmonic=2, days=12, **keys):
    rng, found = np.random.default_rng(harmonic), []
    times = START + np.arange(0, days * 86400, 60.0)
    for detector in ("H1", "L1", "V1"):
        noise = replace(corrected(times, white(rng, len(times)), detector), harmonic=harmonic)
        found.append(Injection(**keys).wave(harmonic).added_to(noise, pulsar()))
    return found


def test_each_other_kind_is_found_by_its_search():
    keys = {"c21": 4e-25, "c22": 1e-25, "cosi": 0.3, "psi": 0.4, "phi22": 1.0}
    row = py5vec.two_harmonics_search(
        pulsar(), injected(1, **keys) + injected(2, **keys), trials=0
    ).row
    for name in ("c21", "c22", "phi22"):
        assert abs(row[f"{name}_mean"] - keys[name]) < 4 * row[f"{name}_std"] < 0.8 * keys[name]
    as_h0 = Injection(**keys).signal.amplitudes
    np.testing.assert_allclose(as_h0, Injection(**keys).wave(2).amplitudes[:2])

    for family in ("vector", "scalar"):
        row = py5vec.polarisations_search(
            pulsar(), injected(**{f"h_{family}": 3e-25}), trials=0
        ).row
        assert row["best_model"] == family and 3e-25 < row[f"h_{family}_ul95"] < 3.8e-25

    keys = {"h0": 5e-25, "cosi": 0.9, "psi": 0, "wander_days": 1, "reference_gps": START}
    found = py5vec.wandering_search(pulsar(), injected(**keys), frequency=2e-4, coherence_days=1)
    walk = [Injection(**keys).offset_at(gps) for gps in found.path["gps"]]
    assert np.ptp(walk) > 1 / 86400 > np.abs(found.path["frequency_offset"] - walk).max()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cosi": 0, "psi": 0}, "no amplitude"),
        ({"h0": 1e-25}, "`cosi` and `psi`"),
        ({"h0": 1e-25, "c22": 1e-25, "cosi": 0, "psi": 0}, "both h0 and c22"),
        ({"h_scalar": 1e-25, "start": 58000}, "`duration`"),
        ({"h_scalar": 1e-25, "spin_down_offset": 1e-12}, "reference_gps"),
    ],
)
def test_an_incomplete_signal_is_refused(keys, message):
    with pytest.raises(py5vec.InputError, match=message):
        Injection(**keys)
