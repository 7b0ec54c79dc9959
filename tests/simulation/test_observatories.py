"""Simulated data, their noise curves, and detectors at new sites."""

import csv

import lal
import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, pulsar
from py5vec.loaders.lists.noise_curves import NAMED, read_noise
from py5vec.loaders.strain.simulated import Recipe
from py5vec.model.detectors import site
from tests import fake_data
from tests.support import cli

HANFORD = {  # LIGO-T980044
    "latitude": 46 + 27 / 60 + 18.528 / 3600,
    "longitude": -(119 + 24 / 60 + 27.5657 / 3600),
    "elevation": 142.554,
    "x_arm": 324.0006,
    "y_arm": 234.0006,
    "x_tilt": np.degrees(-6.195e-4),
    "y_tilt": np.degrees(1.25e-5),
}


def recipe(folder, detector="E1", noise="ET-D", days=10, duty=1.0, lines=(), start=START, seed=0):
    curve = read_noise(noise)
    columns = curve.frequencies.tolist(), curve.amplitudes.tolist()
    made = Recipe(detector, start, days, duty, seed, curve.name, *columns, lines)
    (path := folder / f"{detector}.json").write_text(made.to_json())
    return path


def test_the_named_curves():
    published = [1.16e-24, 5.10e-25, 3.27e-25]
    assert read_noise("et_d").at(np.array([10, 60, 200])) == pytest.approx(
        published, rel=3e-3, abs=0
    )
    assert all(1e-25 < read_noise(name).at(200) < 1e-23 for name in NAMED)
    assert read_noise("Aplus").name == "A+"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("10 1e-46\n100 1e-47\n", "power spectrum.*square root"),
        ("1e-23 10\n1e-22 100\n", "after the frequency"),
        ("10 1e-23 1e-22\n100 1e-23 1e-22\n", "3 columns.*noise_column.*one of 2, 3"),
        ("f [kHz],asd\n0.01,1e-23\n1,1e-23\n", "in kHz"),
        ("10 1e-23\n10 2e-23\n", "given once"),
        ("10 1e-23\n20 0\n", "positive"),
        ("10 1e-23\n20 nan\n", "positive"),
    ],
)
def test_a_bad_curve_is_explained(tmp_path, content, message):
    (tmp_path / "curve.txt").write_text(content)
    with pytest.raises(py5vec.InputError, match=f"curve.txt.*{message}"):
        read_noise(tmp_path / "curve.txt")


def test_a_bad_name_or_number_is_explained():
    with pytest.raises(py5vec.InputError, match="Did you mean ET-"):
        read_noise("ET-C")
    with pytest.raises(py5vec.InputError, match="power spectrum"):
        read_noise(1e-46)


CURVES = "# Two designs\n# f  short  long\n10 4e-46 1e-46\n1000 16e-46 9e-46\n"


@pytest.mark.parametrize("column", ["long", "LONG", 3, "3"])
@pytest.mark.parametrize(
    "text",
    [
        CURVES,
        "f,short,long,note\nHz,1/Hz,1/Hz,\n10,4e-46,1e-46,wall\n1000,16e-46,9e-46,shot\n",
        ",frequency,long\n0,10,1e-46\n1,1000,9e-46\n",
    ],
)
def test_a_column_of_power_is_chosen_by_its_heading_or_its_number(tmp_path, text, column):
    (tmp_path / "curve.txt").write_text(text)
    curve = read_noise(tmp_path / "curve.txt", column, "psd")
    assert curve.frequencies.tolist() == [10, 1000]
    np.testing.assert_allclose(curve.amplitudes, [1e-23, 3e-23])


@pytest.mark.parametrize(
    ("column", "kind", "message"),
    [
        (1, "psd", "no noise in a column 1.*one of short, long, 2, 3"),
        (4, "psd", "no noise in a column 4"),
        ("long", None, "noise_kind: psd"),
        ("long", "power", "Give asd"),
    ],
)
def test_a_wrong_column_or_kind_is_explained(tmp_path, column, kind, message):
    (tmp_path / "curve.txt").write_text(CURVES)
    with pytest.raises(py5vec.InputError, match=message):
        read_noise(tmp_path / "curve.txt", column, kind)


def test_an_amplitude_is_not_taken_for_a_power():
    with pytest.raises(py5vec.InputError, match="no detector's power spectrum"):
        read_noise(1e-23, kind="psd")
    assert np.array_equal(read_noise("CE", 3, "psd").amplitudes, read_noise("CE").amplitudes)


@pytest.mark.slow
def test_the_configuration_and_the_forecast_take_a_column_and_a_kind(tmp_path):
    (tmp_path / "curve.txt").write_text("f a b\n10 4e-46 9e-46\n1000 4e-46 9e-46\n")
    (tmp_path / "a.par").write_text(pulsar().text)
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(
        "pulsars: a.par\ndata: {H1: {simulate: {noise: curve.txt, noise_column: 3, "
        f"noise_kind: psd, start: {START}, days: 2}}}}}}"
    )
    cli("check", "-d", tmp_path, check=True)
    (made,) = map(Recipe.read, tmp_path.glob("results/simulated/*.json"))
    np.testing.assert_allclose(made.amplitudes, 3e-23)

    options = "--pulsars", tmp_path / "a.par", "--noise", tmp_path / "curve.txt", "--days=9"
    options += "--detectors=H1", "--noise-column=a", "--detectors=H1", "--noise-column=b"
    cli("forecast", *options, "--noise-kind=psd", "--output", tmp_path, check=True)
    with (tmp_path / "forecast.csv").open() as table:
        levels = [float(row["noise_asd"]) for row in csv.DictReader(table)]
    np.testing.assert_allclose(levels, [2e-23, 3e-23], rtol=1e-5)


@pytest.mark.parametrize(("spin", "level"), [(5, 1.16e-24), (100, 3.27e-25)])
def test_the_noise_has_its_curves_level(tmp_path, spin, level):
    star = pulsar(f0=spin)
    series = py5vec.load(recipe(tmp_path, days=60, duty=0.85), star, "E1")
    row = py5vec.targeted_search(star, [series], trials=100).row
    assert row["noise_asd"] / level == pytest.approx(1, abs=0.01)
    assert row["t_eff_days"] == pytest.approx(0.85 * 60, rel=2e-3)
    assert row["flags"] == "" and "simulated" in row["warnings"]


def test_the_strain_itself_has_that_level_and_realistic_stretches(tmp_path):
    made = Recipe.read(recipe(tmp_path, noise=1e-23, days=365, duty=0.7))
    band = made.band(3, 100, 100.5)
    # Strain A cos Φ is ½ A here, so this series has a quarter of twice the strain's variance.
    assert np.sqrt(2 * np.mean(np.abs(band.data) ** 2) * band.dt) / 1e-23 == pytest.approx(
        1, abs=5e-3
    )
    hours = np.diff(made.stretches).ravel() / 3600
    assert hours.sum() == pytest.approx(0.7 * 365 * 24)
    assert hours.mean() == pytest.approx(12, abs=0.1) and 9 < hours.std() < 15


def test_all_searches_see_one_strain_and_other_seeds_do_not(tmp_path):
    def amplitudes(path, **options):
        series = py5vec.load(path, pulsar(), "E1", **options)
        elapsed = series.times - START
        return np.array([np.mean(series.data * np.exp(1e-4j * k * elapsed)) for k in range(50)])

    narrow = amplitudes(path := recipe(tmp_path))
    assert np.std(amplitudes(path, half_width=0.1) - narrow) < 0.05 * np.std(narrow)
    assert np.std(amplitudes(recipe(tmp_path, seed=1)) - narrow) > np.std(narrow)


def test_a_line_has_its_amplitude_and_keeps_its_phase(tmp_path):
    made = Recipe.read(recipe(tmp_path, noise=1e-25, lines=[[100.013, 1e-22]]))
    for piece, low in ((0, 100), (2, 99.9)):
        band = made.band(piece, low, 100.1)
        cycles = 100.013 * (band.times - START) - band.frequency * (band.times - band.start)
        assert np.mean(band.data * np.exp(-2j * np.pi * cycles)) / 1e-22 == pytest.approx(
            0.5, abs=1e-3
        )


def test_a_frequency_outside_the_curve_and_a_date_outside_the_ephemeris(tmp_path):
    with pytest.raises(py5vec.InputError, match=r"O4: J0000\+0000, at 5.99.* outside this noise"):
        py5vec.load(recipe(tmp_path, "H1", "O4"), pulsar(f0=3), "H1")
    with pytest.raises(py5vec.InputError, match="outside the dates"):
        py5vec.load(recipe(tmp_path, start=1_893_000_000, days=30), pulsar(), "E1")


def test_a_site_at_hanford_gives_h1s_numbers():
    py5vec.define_detector("X1", **HANFORD)
    ours, theirs = site("X1"), lal.cached_detector_by_prefix["H1"]
    assert np.abs(ours.location - theirs.location).max() < 0.01
    assert np.abs(ours.response - theirs.response).max() < 1e-6
    rows = []
    for name in ("H1", "X1"):
        noise = py5vec.simulate_band(name, START, 2 * 86400, (99.9, 100.1), asd=1e-23)
        band = py5vec.inject(noise, pulsar(), py5vec.Signal(1e-24, 0.3, 0.4, 1.0))
        series = py5vec.heterodyne(band, py5vec.make_demodulator(pulsar(), name))
        rows.append(py5vec.targeted_search(pulsar(), [series], trials=100).row)
    for column in ("two_f", "h0_ul95", "psi_mean", "phi0_mean"):
        assert rows[1][column] == pytest.approx(rows[0][column], rel=1e-4, abs=0)
    assert np.abs(site("CE").response - theirs.response).max() < 1e-3


def test_a_name_keeps_its_site_and_a_slip_is_refused():
    py5vec.define_detector("X1", **HANFORD)
    for name, place, message in [
        ("X1", HANFORD | {"latitude": 3}, "already has another site"),
        ("H1", HANFORD, "already has another site"),
        ("Moon", HANFORD, "a letter and a digit"),
        ("X2", HANFORD | {"x_arm": 5.65, "y_arm": 4.08}, "not radians"),
    ]:
        with pytest.raises(py5vec.InputError, match=message):
            py5vec.define_detector(name, **place)


def test_makefakedatas_signal_in_the_triangle_is_recovered_with_no_flag(tmp_path):
    band = ("--fmin=99.8", "--Band=0.4", "--outSFTdir=.", "--sqrtSX=4e-25,4e-25,4e-25")
    star = fake_data.make(tmp_path, *band, h0=2e-25, duration=3 * 86400, ifos="E1,E2,E3")
    series = [py5vec.load(tmp_path / f"*_{d}_*.sft", star, d) for d in ("E1", "E2", "E3")]
    result = py5vec.targeted_search(star, series)
    truth = vars(fake_data.SIGNAL) | {"h0": 2e-25}
    assert result.flags == () and result.row["detectors"] == "E1E2E3"
    for name, value in truth.items():
        assert abs(result.row[f"{name}_mean"] - value) < 3 * result.row[f"{name}_std"]
    assert result.row["h0_std"] < 0.03 * truth["h0"]
