"""Whatever form the pulsar, the data and the prior come in, a search gives the same numbers."""

import gc
import tempfile

import numpy as np
import pytest
from bilby.core import prior as bp

import py5vec
from benchmarks.trials.ingredients import START, corrected, pulsar, white
from py5vec import InputError

PULSAR = pulsar()
SIGNAL = py5vec.Signal(h0=2e-24, cosi=0.3, psi=0.6, phi0=1.0)
LOG_UNIFORM = {"h0": bp.LogUniform(1e-30, 1e-22)}
MJD = 44244 + START / 86400
OPTIONS = {
    "targeted": {},
    "marginalised": {},
    "polarisations": {},
    "two_harmonics": {},
    "transient": {"start": (MJD + 0.1, MJD + 0.2), "duration": (0.5, 0.6)},
    "narrowband": {"frequency": 0.01, "spin_down": 0},
    "wandering": {"frequency": 0.008, "coherence_days": 0.25},
}


def search(name, *arguments, **options):
    return getattr(py5vec, f"{name}_search")(*arguments, **OPTIONS[name], **options)


@pytest.fixture(scope="module")
def band():
    return py5vec.simulate_band("H1", START, 2 * 86400, (99.875, 100.125), asd=1e-23, seed=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, band):
    folder = tmp_path_factory.mktemp("given")
    (folder / "a.par").write_text(PULSAR.text)
    py5vec.write_bsd(band, folder / "H1-noise.mat")
    py5vec.write_bsd(py5vec.inject(band, folder / "a.par", SIGNAL), folder / "signal.mat")
    return folder


@pytest.fixture(scope="module")
def series(band):
    return py5vec.load(band, PULSAR, "H1")


@pytest.fixture(scope="module")
def limit(series):
    return py5vec.targeted_search(PULSAR, [series]).row["h0_ul95"]


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
def test_every_search_takes_a_par_file_and_files_by_detector(folder, name):
    width = OPTIONS[name].get("frequency", 0)
    loaded = py5vec.load(folder / "H1-noise.mat", PULSAR, "H1", half_width=width)
    expected = search(name, PULSAR, [loaded]).row
    row = search(name, str(folder / "a.par"), {"H1": f"{folder}/H1-*.mat"}).row
    column = next(key for key in expected if key.endswith("_ul95") and expected[key])
    assert row[column] / expected[column] == pytest.approx(1, abs=0.02 if width else 1e-9)


def test_one_series_a_dictionary_band_data_and_a_named_file_agree(folder, band, series, limit):
    for data in (series, {"H1": series}, {"H1": [series]}, band, folder / "H1-noise.mat"):
        found = py5vec.targeted_search(folder / "a.par", data).row["h0_ul95"]
        assert found / limit == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
def test_cwinpys_data_are_taken_and_leave_no_file(folder, series, limit, tmp_path, monkeypatch):
    from cwinpy import HeterodynedData, MultiHeterodynedData

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    good = series.select(~series.gaps)
    theirs = HeterodynedData(good.data, times=good.times, detector="H1", bbminlength=np.inf)
    for data in (theirs, MultiHeterodynedData(theirs)):
        found = py5vec.targeted_search(PULSAR, data).row["h0_ul95"]
        assert found / limit == pytest.approx(1, abs=0.02)
    assert py5vec.five_vector(theirs, folder / "a.par").t_eff == pytest.approx(good.t_eff, rel=0.01)
    assert py5vec.plot_spectrum(theirs).axes[0].get_legend_handles_labels()[1] == ["H1"]
    with pytest.raises(InputError, match="detector H1, not L1"):
        py5vec.targeted_search(PULSAR, {"L1": theirs})
    gc.collect()
    assert not list(tmp_path.glob("py5vec-*"))


@pytest.mark.slow
def test_gwpys_strain_is_taken_as_its_file_is(tmp_path):
    from gwpy.timeseries import TimeSeries, TimeSeriesDict

    samples = np.random.default_rng(0).normal(0, 1e-22, 256 * 20_000)
    strain = TimeSeries(samples, t0=START, sample_rate=256, name="H1:STRAIN")
    strain.write(tmp_path / "a.h5")
    expected = py5vec.targeted_search(PULSAR, {"H1": tmp_path / "a.h5"}).row["h0_ul95"]
    unnamed = TimeSeries(samples, t0=START, sample_rate=256)
    halves = [strain[: len(strain) // 2], strain[len(strain) // 2 :]]
    for data in (strain, {"H1": unnamed}, TimeSeriesDict({"H1:STRAIN": strain}), halves):
        assert py5vec.targeted_search(PULSAR, data).row["h0_ul95"] == expected
    with pytest.raises(InputError, match="does not name its detector"):
        py5vec.targeted_search(PULSAR, unnamed)
    with pytest.raises(InputError, match="no GPS start"):
        py5vec.targeted_search(PULSAR, {"H1": TimeSeries(samples[:512], sample_rate=256)})


@pytest.mark.slow
def test_a_candidate_is_followed_up_in_files(folder):
    star, band = PULSAR.position, py5vec.read_bsd(folder / "signal.mat")
    values = {"frequency": 100.0, "spin_down": 0.0, "alpha": star.ra, "delta": star.dec}
    candidate = py5vec.Candidate("c", START + 86400, values, {"frequency": 1e-4})
    expected = py5vec.follow_up(candidate, band).row["two_f"]
    assert expected > 100
    py5vec.load(band, PULSAR, "H1").write(folder / "heterodyned.h5")
    for file in ("signal.mat", "heterodyned.h5"):
        found = py5vec.follow_up(candidate, {"H1": folder / file}).row["two_f"]
        assert found == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("data", [np.zeros(5), None, [3], {"H1": 1.5}, "nowhere/*.sft", []])
def test_anything_else_is_told_what_is_taken(name, data):
    with pytest.raises(InputError, match="files by detector.*TimeSeries.*HeterodynedData"):
        search(name, PULSAR, data)


def test_other_first_arguments_are_told_what_is_taken(series):
    with pytest.raises(InputError, match="path of a par file"):
        py5vec.targeted_search(series, PULSAR)
    with pytest.raises(InputError, match=r"py5vec\.Source"):
        py5vec.directed_search("CasA", series)
    with pytest.raises(InputError, match=r"py5vec\.Candidate"):
        py5vec.follow_up("list.csv", series)
    with pytest.raises(InputError, match="results of targeted_search"):
        py5vec.population_search([series])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["targeted", "marginalised", "transient", "two_harmonics"])
def test_a_log_uniform_prior_lowers_a_bayesian_limit_and_is_stated(series, name):
    column = "c22_ul95" if name == "two_harmonics" else "h0_ul95"
    row = search(name, PULSAR, series, prior=LOG_UNIFORM).row
    assert 0.1 < row[column] / search(name, PULSAR, series).row[column] < 0.7
    assert "LogUniform(minimum=1e-30, maximum=1e-22)" in row["prior"]
    assert "prior_limited" not in row["flags"]


@pytest.mark.slow
def test_a_prior_on_the_phase_is_sampled_by_the_targeted_search(series):
    loud = py5vec.inject(series, PULSAR, SIGNAL)
    prior = {"h0": bp.Uniform(0, 1e-23), "phi0": bp.Uniform(0.5, 1.5)}
    sampled = py5vec.targeted_search(PULSAR, loud, prior=prior, nlive=100).row
    free = py5vec.targeted_search(PULSAR, loud, prior={"h0": prior["h0"]}).row
    assert sampled["ln_bayes"] - free["ln_bayes"] == pytest.approx(np.log(2 * np.pi), abs=1)
    assert sampled["phi0_mean"] == pytest.approx(free["phi0_mean"], abs=free["phi0_std"])
    assert "phi0 Uniform(minimum=0.5, maximum=1.5)" in sampled["prior"]


@pytest.mark.parametrize("name", sorted(OPTIONS.keys() - {"targeted"}))
def test_a_search_without_a_sampler_refuses_a_prior_that_needs_one(series, name):
    with pytest.raises(InputError, match="needs a sampler"):
        search(name, PULSAR, series, prior={"phi0": 1.0})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["narrowband", "wandering"])
def test_a_frequentist_limit_says_that_it_does_not_depend_on_the_prior_on_h0(band, name):
    result = search(name, PULSAR, band, prior=LOG_UNIFORM)
    assert any("do not depend on the prior h0 LogUniform" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("name", "prior", "said"),
    [
        ("polarisations", LOG_UNIFORM, "uniform from 0"),
        ("polarisations", {"H0": bp.Uniform(0, 1e-22)}, "has no H0"),
        ("two_harmonics", {"H0": bp.Uniform(0, 1e-22)}, "has no H0"),
    ],
)
def test_a_prior_on_the_amplitude_that_cannot_be_honoured_is_refused(series, name, prior, said):
    with pytest.raises(InputError, match=said):
        search(name, PULSAR, series, prior=prior)


def test_things_print_in_a_few_lines(band, series):
    vector = py5vec.five_vector(series, PULSAR)
    network = py5vec.Network([vector])
    values = {"frequency": 100.0, "spin_down": 0.0, "alpha": 1.0, "delta": 0.5}
    source = py5vec.Source(name="CasA", ra="23:23:27.9", dec="58:48:42", frequency=(100, 101))
    for thing, said in (
        (band, "Band data of H1, 99.875 to 100.125 Hz: 2 days"),
        (series, f"H1 for {PULSAR.name}, harmonic 2: 2 days"),
        (PULSAR, "F0 50 Hz"),
        (py5vec.Star(distance=2), "2 kpc, distance error 20%"),
        (py5vec.Prior.of(LOG_UNIFORM), "h0 LogUniform"),
        (vector, "FiveVector of H1"),
        (network, "Network H1"),
        (py5vec.posterior(network), "Posterior of H1: h0 < "),
        (py5vec.Candidate("c", START, values, {"frequency": 1e-4}), "frequency 100 ± 0.0001 Hz"),
        (source, "100 to 101 Hz"),
    ):
        assert said in repr(thing)
        assert len(repr(thing)) < 200


def test_cropped_band_data_keep_the_signals_phase(band):
    loud = py5vec.inject(band, PULSAR, SIGNAL)
    part = loud.crop(START + 10_001, START + 90_000)
    assert (part.times[0], part.times[-1]) == (START + 10_004, START + 89_996)
    inner = START + 20_000, START + 80_000
    a, b = (py5vec.load(one, PULSAR, "H1").crop(*inner) for one in (part, loud))
    assert np.abs(np.vdot(a.data, b.data) / np.vdot(b.data, b.data) - 1) < 0.01


def test_a_series_is_cropped_and_drawn():
    times = START + 60.0 * np.arange(6000)
    series = corrected(times, white(np.random.default_rng(0), 6000))
    np.testing.assert_array_equal(series.crop(times[5], times[9]).times, times[5:9])
    np.testing.assert_array_equal(series.crop(end=times[2]).times, times[:2])
    with pytest.raises(InputError, match="runs from GPS"):
        series.crop(0, 100)
    rms = series.plot().axes[0].lines[1].get_ydata()
    assert np.sqrt(np.mean(rms**2)) / 1e-24 == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_a_source_is_searched_for_in_one_series_or_in_a_dictionary_of_them(band):
    source = py5vec.Source(
        name="S", ra="01:00:00", dec="20:00:00", frequency=(100, 100.002), coherence_days=0.5
    )
    expected = py5vec.directed_search(source, {"H1": band}, prior=LOG_UNIFORM).row
    assert "do not depend on the prior" in expected["warnings"]
    assert py5vec.directed_search(source, band).row["h0_ul95"] == expected["h0_ul95"]
    heterodyned = py5vec.load(band, PULSAR, "H1", half_width=0.05)
    found = py5vec.directed_search(source, heterodyned).row
    assert found["h0_ul95"] / expected["h0_ul95"] == pytest.approx(1, abs=0.1)


@pytest.fixture(scope="module")
def found(series):
    return py5vec.targeted_search(PULSAR, series)


def test_five_vectors_or_a_result_stand_for_their_network(found):
    two_f = py5vec.detection(found.network).two_f.value
    assert py5vec.detection(found).two_f.value == two_f
    assert py5vec.detection(found.network.vectors[0]).two_f.value == two_f


WRONG_CALLS = {
    "takes 5-vectors": lambda series, _: py5vec.posterior(series),
    "Use five_vector": lambda series, _: py5vec.GaussianLikelihood(series),
    "py5vec.Star": lambda series, _: py5vec.targeted_search(PULSAR, series, star={"distance": 2}),
    "a list": lambda series, _: py5vec.targeted_search(PULSAR, series, glitches=START),
    "no option priors": lambda series, _: py5vec.targeted_search(PULSAR, series, priors={}),
    "a number": lambda series, _: py5vec.targeted_search(PULSAR, series, trials="many"),
    "start is a float": lambda series, _: py5vec.transient_search(PULSAR, series, start=MJD),
    "a string or a Path": lambda series, _: py5vec.marginalised_search(
        PULSAR, series, correlations=[[1]]
    ),
    "have a key": lambda series, _: py5vec.targeted_search(PULSAR, {"H1": {"files": series}}),
    "detector's name": lambda series, _: py5vec.load(series, PULSAR, ["H1"]),
    "read_segments": lambda series, _: series.within("segments.txt"),
    "pairs of GPS": lambda series, _: series.within([[0, START, START + 600, 600]]),
    "in seconds": lambda series, _: series.crop("2020-01-01"),
    "py5vec.Signal": lambda series, _: py5vec.inject(series, PULSAR, {"h0": 1e-24}),
    "cosine": lambda series, _: py5vec.inject(series, PULSAR, py5vec.Signal(1e-24, 30, 0, 0)),
    "make_demodulator": lambda series, _: py5vec.heterodyne(series, PULSAR),
    "band data": lambda series, _: py5vec.write_bsd(series, "never.mat"),
    "of a search": lambda series, _: py5vec.check_limits(series),
    "high edges": lambda *_: py5vec.simulate_band("H1", START, 600, 100, asd=1e-23),
    "mean, sigma": lambda *_: py5vec.Prior(psi=0.3),
    "file's path": lambda _, found: py5vec.read_result(found),
    "not an HDF5": lambda *_: py5vec.read_result(__file__),
    "to_csv": lambda _, found: found.save("never.csv"),
    "by detector": lambda _, found: py5vec.plot_corner(found),
    "no detector": lambda _, found: py5vec.plot_corner(found.samples["H1"]),
    "its rows": lambda _, found: py5vec.plot_limits([found]),
    "0.95": lambda _, found: found.posteriors["H1"].upper_limit("h0", 95),
}


@pytest.mark.parametrize("advice", WRONG_CALLS)
def test_a_wrong_argument_is_told_what_is_taken(series, found, advice):
    with pytest.raises(InputError, match=advice):
        WRONG_CALLS[advice](series, found)


def test_a_result_is_saved_in_the_home_folder_and_refuses_a_percentage(
    found, tmp_path, monkeypatch
):
    monkeypatch.setenv("HOME", str(tmp_path))
    found.save("~/result.h5")
    assert (tmp_path / "result.h5").is_file()
    with pytest.raises(InputError, match="For 95%"):
        py5vec.read_result("~/result.h5").posteriors["H1"].upper_limit("h0", 95)


def test_limits_are_plotted_from_a_table(found):
    (axis,) = py5vec.plot_limits(found.table).axes
    assert axis.get_ylim() == py5vec.plot_limits(found.rows).axes[0].get_ylim()


def test_what_holds_arrays_or_rows_prints_in_a_few_lines(series, found):
    for one in (found.rows, py5vec.detection(found), py5vec.compare(series, series)):
        assert len(repr(one)) < 400


def test_the_searches_of_ranges_and_a_source_check_their_options(series):
    with pytest.raises(InputError, match="frequency is a tuple. Give a number"):
        py5vec.narrowband_search(PULSAR, series, frequency=(99, 101))
    with pytest.raises(InputError, match="has no option coherence"):
        py5vec.wandering_search(PULSAR, series, coherence=2)
    with pytest.raises(InputError, match="age is a str. Give a number"):
        py5vec.Source(name="S", ra="01:00:00", dec="+10:00:00", frequency=(100, 101), age="1 kyr")
