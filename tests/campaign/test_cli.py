import re

import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import SMALL, configure, small_search
from benchmarks.trials.ingredients import START, pulsar
from tests.support import cli


def test_init_never_overwrites_a_users_configuration(tmp_path):
    configure(tmp_path)
    assert "already exists" in cli("init", tmp_path, check=False).stdout
    assert (tmp_path / "config/config.yaml").read_text() == SMALL


@pytest.mark.parametrize("command", ["run", "check", "status"])
def test_a_folder_without_a_configuration(tmp_path, command):
    assert "py5vec init" in cli(command, "--directory", tmp_path, check=False).stdout


@pytest.mark.parametrize(
    ("slip", "hint"),
    [
        (["."], "--directory ."),
        (["--pulsr", "J1"], "Did you mean --pulsar"),
        (["a.csv"], "usual targets"),
    ],
)
def test_slips_on_the_command_line_get_a_hint(tmp_path, slip, hint):
    assert hint in cli("run", *slip, cwd=small_search(tmp_path, ["J1"]), check=False).stdout


def test_compare_finds_a_known_ratio(tmp_path):
    star = pulsar()
    band = py5vec.simulate_band("H1", START, 3 * 86400, (99.875, 100.125), asd=1e-23)
    band = py5vec.inject(band, star, py5vec.Signal(1e-23, 0.35, 0.7, 2.1))
    py5vec.write_bsd(band, tmp_path / "band.mat")
    series = py5vec.load(band, star, "H1")
    series.write(path := tmp_path / "a.h5")
    turned = series.data[100:] * 0.8 * np.exp(np.radians(-16) * 1j)
    np.savetxt(tmp_path / "b.txt", np.column_stack([series.times[100:], turned.real, turned.imag]))
    said = cli("compare", path, "b.txt", cwd=tmp_path, check=True).stdout
    assert len(re.findall(r"1\.2500", said)) == len(re.findall(r"\+16\.000", said)) == 5
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")
    assert "heterodyne" in cli("compare", path, tmp_path / "band.mat", check=False).stdout


@pytest.mark.slow
def test_validate_writes_its_table_and_plot(tmp_path):
    small_search(tmp_path, ["J1"])
    cli("validate", "-d", tmp_path, "--injections", 15, check=True)
    assert len((tmp_path / "results/validation/coverage.csv").read_text().splitlines()) == 5
    assert (tmp_path / "results/validation/pp.png").stat().st_size > 10_000
