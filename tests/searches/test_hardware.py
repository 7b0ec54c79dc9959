"""Each search names a hardware injection in its data, and leaves a star beside it unnamed."""

import math
from functools import cache

import numpy as np
import pytest

import py5vec
from py5vec.model.hardware_injections import injections_of
from py5vec.model.times import DAY, utc_from_gps
from py5vec.searches.hardware import Templates, with_injections_named

pytestmark = pytest.mark.slow

THREE = injections_of("O1")[3].pulsar
FREQUENCY = 2 * THREE.value("F0")
IN_O1, AFTER_O1, DAYS = 1_130_000_000, 1_140_000_000, 10
ASD = 6e-24  # in which the injection has an SNR of 35
STAR_OFFSET = 4e-4  # Hz


def pulsar(hertz=0.0, degrees=0.0, name="J1153-3326"):
    """So far from the injection in the wave's frequency, and to its north."""
    text = THREE.text.replace("JPULSAR03", name).replace("-33:", f"-{33 - degrees:.0f}:")
    return py5vec.Pulsar.from_text(text.replace("54.4285797", repr((FREQUENCY + hertz) / 2)))


@cache
def bands(star_h0=0.0, degrees=0, start=IN_O1):
    """Injection 3, and a star that is `STAR_OFFSET` above it."""
    found = []
    for seed, detector in enumerate(("H1", "L1")):
        locks = start + np.arange(0, DAYS, 0.9)[:, None] * DAY + [0, 0.7 * DAY] + seed * 9000
        band = py5vec.simulate_band(
            detector, start, DAYS * DAY, (108.8, 108.9), asd=ASD, seed=seed, segments=locks
        )
        band = py5vec.inject(band, THREE)
        star = py5vec.Signal(star_h0, 0.3, 0.2, 1.0)
        found.append(py5vec.inject(band, pulsar(STAR_OFFSET, degrees), star) if star_h0 else band)
    return found


def names(rows):
    return [row.get("hardware_injection") for row in rows if row["verdict"] == "signal"]


@pytest.mark.parametrize("search", ["targeted", "marginalised", "polarisations"])
def test_a_search_on_a_timing_model(search):
    result = getattr(py5vec, f"{search}_search")(pulsar(), bands())
    assert result.row["hardware_injection"] == "JPULSAR03"
    assert "hardware injection JPULSAR03" in repr(result)


def test_a_saved_result_keeps_the_name(tmp_path):
    py5vec.targeted_search(pulsar(), bands()).save(tmp_path / "a.h5")
    assert set(py5vec.read_result(tmp_path / "a.h5").table["hardware_injection"]) == {"JPULSAR03"}


def test_the_same_signal_between_two_runs_is_a_discovery():
    assert names(py5vec.targeted_search(pulsar(), bands(start=AFTER_O1)).rows) == [None]


@pytest.mark.parametrize("search", ["narrowband", "wandering"])
def test_a_fainter_star_takes_the_injections_row(search):
    result = getattr(py5vec, f"{search}_search")(pulsar(1e-4), bands(3e-25), frequency=6e-4)
    found = result.outlier_rows if search == "narrowband" else result.path_rows
    assert names(found) == ["JPULSAR03", None]
    assert names(result.rows) == [None]
    assert result.row["surviving"] == 1
    assert result.row["frequency_offset"] == pytest.approx(STAR_OFFSET - 1e-4, abs=1e-5)
    assert with_injections_named(result, Templates(pulsar(1e-4))).rows == result.rows
    if search == "wandering":
        assert result.path["two_f"].sum() == pytest.approx(result.row["statistic"])


@pytest.mark.parametrize("search", ["narrowband", "wandering"])
@pytest.mark.parametrize("degrees", [1, 8])
def test_the_echo_at_a_pulsar_nearby(search, degrees):
    result = getattr(py5vec, f"{search}_search")(pulsar(0, degrees), bands(), frequency=1.5e-3)
    assert result.row["p_value"] < 1e-6
    assert result.row["hardware_injection"] == "JPULSAR03"
    assert (result.row["surviving"], result.row["unexplained"]) == (0, 0)


@pytest.mark.parametrize(
    ("window", "star_h0", "expected"),
    [("exponential", 0, "JPULSAR03"), ("rectangular", 2e-24, None)],
)
def test_a_transient_at_a_pulsar_nearby(window, star_h0, expected):
    first = utc_from_gps(IN_O1)
    result = py5vec.transient_search(
        pulsar(0, 2),
        bands(star_h0, 2),
        start=(first + 2, first + 3),
        duration=(1, 2),
        window=window,
        offsets={"frequency": 6e-4, "spin_down": 0},
    )
    assert result.row["p_value"] < 1e-6
    assert result.row.get("hardware_injection") == expected


@pytest.mark.parametrize(
    ("hertz", "degrees", "expected"), [(0, 0, "JPULSAR03"), (STAR_OFFSET, 8, None)]
)
def test_a_listed_candidate(hertz, degrees, expected):
    values = {"frequency": FREQUENCY + hertz, "spin_down": 0.0, "alpha": THREE.position.ra}
    values["delta"] = THREE.position.dec + math.radians(degrees)
    candidate = py5vec.Candidate("one", IN_O1, values, {"frequency": 1e-5, "spin_down": 1e-12})
    assert names(py5vec.follow_up(candidate, bands(3e-25, 8)).rows) == [expected]


@pytest.mark.parametrize("wander", [False, True])
def test_a_source_a_degree_away(wander):
    place = {"ra": "11:53:29.4", "dec": "-32:26:11.8"}
    ranges = {"frequency": (108.855, 108.859), "spin_down": (0, 0), "coherence_days": 1}
    source = py5vec.Source(name="near", **place, **ranges, wander=wander)
    result = py5vec.directed_search(source, bands())
    assert result.row["hardware_injection"] == "JPULSAR03"
    assert (result.row["surviving"], result.row["unexplained"]) == (0, 0)
    assert sum(row["signals"] for row in result.band_rows) == 0
