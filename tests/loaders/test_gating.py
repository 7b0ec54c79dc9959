"""Glitches in strain are gated. `benchmarks/gating.py` makes the same checks on more data."""

from functools import cache

import h5py
import numpy as np
import pytest

import py5vec
from benchmarks.trials import gates as with_signal
from benchmarks.trials import glitchy_strain as trial
from benchmarks.trials.folders import configure, table
from benchmarks.trials.ingredients import BASIC, START, pulsar
from py5vec import InputError
from py5vec.campaign.planning.planner import CampaignPlanner
from py5vec.campaign.planning.survey import Survey
from py5vec.loaders.gates.gating import apply_gates
from py5vec.loaders.long_transform import LongTransform
from py5vec.loaders.strain.bandpass import STEP
from py5vec.loaders.strain.strain_loader import STRETCH
from py5vec.model import intervals, left_out
from tests.support import cli, data

RATE, SECONDS = 256, 4 * 3600


@cache
def noise():
    return trial.steep_noise(SECONDS, RATE)


def short_strain(*glitch_times, snr=1000, seconds=2000):
    strain = noise()[: seconds * RATE].copy()
    for time in glitch_times:
        trial.add_glitch(strain, RATE, time, snr)
    return strain


def band_of(paths, **options):
    (series,) = py5vec.read_strain(paths, "H1", (59, 61), **options)
    return series


def gates_in(paths, **options):
    days = py5vec.read_strain(paths, "H1", (59, 61), **options)
    return left_out.gates([part for day in days for part in day.left_out])


def sinusoid(frequency, amplitude, seconds=SECONDS):
    return amplitude * np.cos(2 * np.pi * frequency * np.arange(seconds * RATE) / RATE)


@pytest.fixture(scope="module")
def quiet_rows(tmp_path_factory):
    path = trial.saved(tmp_path_factory.mktemp("quiet") / "a.h5", noise(), RATE)
    return trial.rows_among_the_glitches(path, 24)


@pytest.mark.slow
@pytest.mark.parametrize(("per_hour", "loudest"), trial.GLITCH_RATES)
def test_glitches_cost_a_limit_under_five_percent(tmp_path, quiet_rows, per_hour, loudest):
    strain = noise() + trial.glitches(SECONDS, RATE, per_hour, loudest)
    rows = trial.rows_among_the_glitches(trial.saved(tmp_path / "a.h5", strain, RATE), 24)
    assert trial.mean_ratio(rows, quiet_rows, "h0_ul95") == pytest.approx(1, abs=0.05)
    assert trial.mean_ratio(rows, quiet_rows, "noise_asd") == pytest.approx(1, abs=0.025)
    assert 0.5 < rows[0]["gated_fraction"] / (per_hour * 5 / 3600) < 1.1


@pytest.mark.slow
def test_without_gating_they_ruin_it(tmp_path, quiet_rows):
    path = trial.saved(tmp_path / "a.h5", noise() + trial.glitches(SECONDS, RATE, 30, 3000), RATE)
    rows = trial.rows_among_the_glitches(path, 24, gates=False)
    assert trial.mean_ratio(rows, quiet_rows, "h0_ul95") > 2
    assert rows[0]["gated_fraction"] == 0


@pytest.mark.slow
def test_a_loud_signal_keeps_its_amplitude_when_a_seventh_of_the_time_is_gated(tmp_path):
    assert trial.amplitude_among(tmp_path, SECONDS, 120, 3000) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("amplitude", [5e-25, 1e-20], ids=["too weak for a line", "a line"])
@pytest.mark.parametrize("seconds", [0.5, 7, 30])
def test_a_gate_of_any_length_leaves_a_signal_its_amplitude(tmp_path, amplitude, seconds):
    """The same noise, gated alike, is taken away."""
    starts = START + np.arange(100.3, 1900, 97)
    listed, found = np.column_stack([starts, starts + seconds]), []
    for strain in (short_strain(), short_strain() + sinusoid(60, amplitude, 2000)):
        path = trial.saved(tmp_path / "a.h5", strain, RATE)
        (series,) = py5vec.read_strain([path], "H1", (59.95, 60.05), gates=listed)
        found.append(series.data[~series.gaps])
    times = series.times[~series.gaps] - START
    signal = (found[1] - found[0]) * np.exp(-2j * np.pi * (60 - series.frequency) * times)
    assert 2 * abs(signal.mean()) / amplitude == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "lines",
    [(), ((90, 1e-19),), ((90, 1e-20), (90.2, 1e-20))],
    ids=["noise", "a loud line", "two that beat"],
)
def test_quiet_strain_is_not_changed(tmp_path, lines):
    strain = short_strain() + sum(sinusoid(*line, 2000) for line in lines)
    strain[700 * RATE : 800 * RATE] = 0
    paths = [trial.saved(tmp_path / "a.h5", strain, RATE)]
    assert np.array_equal(band_of(paths).data, band_of(paths, gates=False).data)


def test_a_signal_without_noise_is_not_gated(tmp_path):
    path = trial.saved(tmp_path / "a.h5", with_signal.signal(1800), with_signal.RATE)
    assert not len(py5vec.load(path, with_signal.STAR, "H1").gates)


def test_real_strain_is_not_changed_until_a_glitch_is_added(tmp_path):
    (path,) = data("strain").glob("*.hdf5")
    assert np.array_equal(band_of([path]).data, band_of([path], gates=False).data)
    with h5py.File(path) as file:
        strain = file["strain/Strain"][()]
    trial.add_glitch(strain, 4096, 10, snr=100, frequency=150)
    ((start, end),) = gates_in([trial.saved(tmp_path / "a.h5", strain, 4096)]) - START
    assert (start, end) == pytest.approx((7.7, 12.3), abs=0.4)


@pytest.mark.parametrize(("snr", "number"), [(8, 0), (40, 1), (1e6, 1)])
def test_only_a_glitch_that_costs_more_than_its_gate_is_gated(tmp_path, snr, number):
    gates = gates_in([trial.saved(tmp_path / "a.h5", short_strain(900, snr=snr), RATE)])
    assert len(gates) == number
    assert intervals.duration(gates) < 5.5


def test_noise_that_grows_louder_for_good_is_no_glitch(tmp_path):
    strain = short_strain()
    strain *= np.interp(np.arange(len(strain)) / RATE, [880, 900], [1, 3])
    assert intervals.duration(gates_in([trial.saved(tmp_path / "a.h5", strain, RATE)])) < 10


def test_gates_spread_neither_a_loud_line_nor_the_noise_below_10_hz(tmp_path):
    strain = noise() + trial.glitches(SECONDS, RATE, 30, 3000) + sinusoid(90.0007, 1e-20)
    path = trial.saved(tmp_path / "a.h5", strain + sinusoid(5, 1e-16), RATE)
    assert trial.noise_beside(path, 90, [0.2, 0.5, 1, 3]) == pytest.approx([1.02] * 4, abs=0.06)
    at_15_hz = trial.asd_at(15.05) / trial.ASD
    assert trial.noise_beside(path, 15, [0])[0] / at_15_hz == pytest.approx(1.02, abs=0.06)


def test_gates_do_not_depend_on_files_blocks_or_jobs(tmp_path):
    """Glitches lie where two files meet, where two blocks do, and where two jobs do."""
    start, times = START // STRETCH * STRETCH - 1000, [300, 1000 - STEP, 1000]
    strain = short_strain(*times)
    whole = gates_in([trial.saved(tmp_path / "a.h5", strain, RATE, start)])
    first = trial.saved(tmp_path / "b.h5", strain[: 300 * RATE], RATE, start)
    second = trial.saved(tmp_path / "c.h5", strain[300 * RATE :], RATE, start + 300)
    assert np.array_equal(gates_in([first, second]), whole)
    assert whole.mean(axis=1) - start == pytest.approx(times, abs=0.2)
    shifted = gates_in([trial.saved(tmp_path / "d.h5", strain, RATE, start + 123)])
    assert shifted - 123 == pytest.approx(whole, abs=1e-6, rel=0)


@pytest.mark.parametrize("count", [8 * 64, 8 * 25])
def test_a_long_transform_has_the_bins_of_a_plain_one(count):
    samples = np.random.default_rng(0).standard_normal(count)
    expected = np.fft.rfft(samples, norm="forward")[3:]
    assert LongTransform(samples).bins(range(3, count)) == pytest.approx(expected, abs=1e-14)


def test_gates_whose_tapers_overlap_take_exactly_their_lengths():
    share = np.ones(60 * 64)
    apply_gates(share, 64, np.array([[-9, -3], [10, 14.5], [15, 20], [40, 45]]))
    assert (1 - share).sum() / 64 == pytest.approx(14.5, rel=1e-6)
    assert share.min() == pytest.approx(0, abs=1e-12)


def test_a_list_is_gated_as_well_and_only_times_that_are_searched_count(tmp_path):
    path = trial.saved(tmp_path / "a.h5", short_strain(900, 1800), RATE)
    (listed := tmp_path / "gates.txt").write_text(f"{START + 500.25} {START + 501}\n")
    segments = np.array([[START, START + 1500]])
    series = py5vec.load(path, pulsar(f0=30), "H1", gates=listed, segments=segments)
    expected = np.array([[498.25, 503], [897.5, 902.5]])
    assert series.gates - START == pytest.approx(expected, abs=0.2)
    series.write(tmp_path / "series.h5")
    assert np.array_equal(type(series).read(tmp_path / "series.h5").gates, series.gates)
    row = py5vec.targeted_search(pulsar(f0=30), series, trials=0).row
    assert row["gated_fraction"] == pytest.approx(9.75 / 1500, rel=0.1)
    assert row["removed_fraction"] == 0
    (ticks,) = py5vec.plot_coverage(series).axes[0].lines
    assert len(ticks.get_xdata()) == 2


@pytest.mark.parametrize("gates", [None, 1, [1, 2], [[5, 6]], [[START + 1, START]], [["a", "b"]]])
def test_other_things_than_gates_are_refused(tmp_path, gates):
    with pytest.raises(InputError, match="`gates` must be True, False, a file, or rows"):
        py5vec.load(tmp_path / "a.h5", pulsar(), "H1", gates=gates)


def test_gates_are_refused_for_other_data_than_strain(tmp_path):
    path = with_signal.sfts_by_library(tmp_path / "a.sft", with_signal.noise(1800))
    with pytest.raises(InputError, match="`gates` does not apply to SFT data"):
        py5vec.load(path, with_signal.STAR, "H1", gates=False)


def search_in(folder, options=""):
    trial.saved(folder / "a.h5", short_strain(900, seconds=4000), RATE)
    (folder / "a.par").write_text(f"{BASIC}F0 30")
    (folder / "gates.txt").write_text(f"{START + 500} {START + 531}\n")
    text = f"pulsars: a.par\ndata: {{H1: {{files: a.h5, {options}}}}}\ninference: {{nested: none}}"
    return configure(folder, text)


def test_each_choice_of_gates_has_bands_of_its_own(tmp_path, monkeypatch):
    def fingerprints():
        jobs = CampaignPlanner(Survey()).plan.jobs
        return tuple(job["fingerprint"] for job in jobs.values() if "bands" in job["outputs"])

    monkeypatch.chdir(search_in(tmp_path))
    found = set()
    for gates in ("null", "false", "gates.txt"):
        configure(tmp_path, f"pulsars: a.par\ndata: {{H1: {{files: a.h5, gates: {gates}}}}}")
        found.add(fingerprints())
    (tmp_path / "gates.txt").write_text(f"{START + 500} {START + 532}\n")
    assert len(found | {fingerprints()}) == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "seconds"), [("", 5), ("gates: false", 0), ("gates: gates.txt", 40)]
)
def test_the_workflow_gates_as_it_is_told(tmp_path, options, seconds):
    cli("run", "-d", search_in(tmp_path, options), "results/upper_limits.csv", check=True)
    fraction = float(table(tmp_path)["J0000+0000", "H1"]["gated_fraction"])
    assert fraction * 4000 == pytest.approx(seconds, rel=0.08)
