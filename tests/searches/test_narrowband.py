"""The narrowband search against direct sums, LAL's generator and real data."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

import py5vec
from benchmarks.trials.ingredients import START, corrected, gappy_times, pulsar, white
from benchmarks.trials.offsets import PULSAR, Trials, narrowband_trials
from py5vec.demodulators import emission
from py5vec.fivevectors.templates import antenna_response
from py5vec.model.timing.retiming import with_spin
from py5vec.scan.grid import Grid
from py5vec.scan.sums.one_segment import loudest
from py5vec.searches.data import as_bands
from tests import fake_data
from tests.support import data, o1

DAY = 86400
ORBIT = "BINARY DD\nA1 20\nPB 3\nT0 59290.2\nECC 0.4\nOM 30\nF1 -1e-11"


def moved(star, frequency, spin_down, at):
    """The model that the wave is that far from, at the time of emission `at`."""
    from fractions import Fraction

    since = float(star.epoch("PEPOCH")) - at
    changes = [Fraction(-(frequency + spin_down * since) / 2), Fraction(-spin_down / 2), 0]
    return py5vec.Pulsar.from_text(with_spin(star, changes))


def noise(rng, days=10, dt=60.0):
    times = [gappy_times(rng, days, dt) for _ in "HL"]
    return [
        corrected(t, white(rng, len(t)), d, dt) for t, d in zip(times, ("H1", "L1"), strict=True)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("extra", [ORBIT, ORBIT.replace("DD", "DDH") + "\nH3 1e-7\nSTIGMA 0.5"])
def test_the_time_of_emission_is_that_of_the_phase(extra):
    star, times = pulsar(extra.replace("F1 -1e-11", "")), START + np.arange(0, 9 * DAY, 7001.0)
    cycles = py5vec.make_demodulator(star, "H1").phase(times)
    elapsed = times - times[0] + emission.delay(star, "H1", times[0], times[-1])(times)
    assert np.ptp(cycles / 50 - elapsed) < 2e-3


def test_each_template_agrees_with_a_direct_sum_in_double_precision():
    star, series = pulsar(ORBIT), noise(np.random.default_rng(0), 6)
    (band,) = as_bands(star, series, None)
    sums = []
    for one, spectrum in zip(series, band.spectra, strict=True):
        x = one.data[np.isin(one.times, spectrum.times)]
        response = antenna_response(one.detector, star.position, spectrum.times) / 2
        sums.append(
            (spectrum, response * spectrum.weights * x, response * spectrum.weights @ response.T)
        )

    def direct(f, spin, second):
        y, M = 0, 0
        for spectrum, terms, own in sums:
            u, gain = spectrum.u, np.sinc(60 * f)
            turn = np.exp(-2j * np.pi * (f * u + spin * u**2 / 2 + second * u**3 / 6))
            y, M = y + spectrum.scale(f) / gain * terms @ turn, M + spectrum.scale(f) * own
        return 2 * (y.conj() @ np.linalg.solve(M, y)).real

    for widths in ((4e-3, 0, 0), (4e-3, 150 / band.span**2, 10 / band.span**3)):
        grid = Grid(band.span, widths)
        count, spins, seconds = grid.counts
        values, which = loudest(band, grid, -count, count + 1)
        for k in (*range(0, len(values), 29), len(values) - 1):
            second, spin = divmod(which[k], 2 * spins + 1)
            expected = direct(*grid.steps * (k - count, spin - spins, second - seconds))
            assert values[k] == pytest.approx(expected, rel=0.01, abs=0.01)
    every = [direct(*grid.steps * (7, n, m)) for n in range(-spins, spins + 1) for m in (-1, 0, 1)]
    assert values[count + 7] == pytest.approx(max(every), rel=0.01)


@pytest.mark.slow
def test_each_template_agrees_with_lals_f_statistic(tmp_path):
    flags = ("--outSingleSFT", "--outSFTdir=.", "--fmin=99.5", "--Band=1", "--sqrtSX=1e-23")
    true = fake_data.make(tmp_path, *flags, duration=6 * DAY, h0=1e-24)
    star = moved(true, 1e-3, 0, START)
    (band,) = as_bands(star, [py5vec.load(tmp_path / "*.sft", star, "H1")], None)
    grid = Grid(band.span, (2e-3, 2 / band.span**2, 0))
    (count, spins, _), (step, spin_step, _) = grid.counts, grid.steps
    ours, options = loudest(band, grid, -count, count + 1)[0], {"at": band.reference, "step": step}
    lowest, options["count"] = 100 - 1e-3 - count * step, len(ours)
    each = [
        fake_data.lal_f_statistic(tmp_path, star, (lowest, n * spin_step), **options)
        for n in range(-spins, spins + 1)
    ]
    theirs = np.max([results.twoF for results in each], axis=0)
    assert ours.max() == pytest.approx(theirs.max(), rel=0.03) and theirs.max() > 100
    assert np.argmax(ours) == np.argmax(theirs) and np.std(ours - theirs) < 0.1 * np.median(theirs)


@pytest.mark.slow
def test_a_makefakedata_binary_is_found_far_from_its_par_file():
    true, middle = py5vec.Pulsar.read(data("bsd/J0119-1538.par")), 1369335000
    wrong, spin_down = moved(true, 0.01, 8e-11, middle), 8e-11
    files = {name: data("sft") / f"{name[0]}-*" for name in ("H1", "L1")}
    targeted = py5vec.targeted_search(true, [py5vec.load(f, true, n) for n, f in files.items()]).row
    series = [py5vec.load(f, wrong, name, half_width=0.03) for name, f in files.items()]
    result = py5vec.narrowband_search(wrong, series, frequency=0.03, spin_down=2e-10)
    (row,), (outlier,), (samples,) = result.outlier_rows, result.outliers, result.samples
    assert row["two_f"] == pytest.approx(targeted["two_f"], rel=0.02) and not result.flags
    offset = 0.01 + spin_down * (row["reference_gps"] - middle)
    assert abs(row["frequency_offset"] - offset) < 4 * row["frequency_offset_std"] < 1e-7
    assert abs(row["spin_down_offset"] - spin_down) < 4 * row["spin_down_offset_std"] < 1e-12
    assert not outlier.vetoed and row["sub_bands"] > 1 and result.row["h0_ul95"] > 2e-24
    assert samples["h0"].mean() == pytest.approx(targeted["h0_mean"], rel=0.02, abs=0)
    found = py5vec.Pulsar.from_text(outlier.par)
    again = py5vec.targeted_search(found, [py5vec.load(f, found, n) for n, f in files.items()])
    assert again.row["two_f"] == pytest.approx(targeted["two_f"], rel=0.005) and not again.flags
    assert 2 * found.par.errors["F1"] == pytest.approx(row["spin_down_offset_std"], rel=0.1, abs=0)
    times = middle + 3e7 + np.arange(0, 20 * 86400, 600.0)
    later = corrected(times, white(np.random.default_rng(0), len(times)), dt=600.0)
    assert py5vec.targeted_search(found, [later], trials=0).flags == ("timing",)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["JPULSAR03", "JPULSAR08"])
def test_real_injections_are_found_under_a_wrong_par_file(name):
    true, series = o1(name)
    wrong = moved(true, 1.3e-3, 4e-13, 1.133e9)
    # As if the files had stored the model that they were heterodyned with.
    series = [replace(one, par=wrong.text, stored_par=true.text) for one in series]
    result = py5vec.narrowband_search(wrong, series, frequency=2e-3, spin_down=1e-12)
    expected = py5vec.targeted_search(*o1(name), trials=0).row["two_f"]
    assert result.row["two_f"] == pytest.approx(expected, rel=0.02) and not result.flags
    offset = 1.3e-3 + 4e-13 * (result.row["reference_gps"] - 1.133e9)
    assert result.row["frequency_offset"] == pytest.approx(offset, abs=3e-8)
    assert result.row["spin_down_offset"] == pytest.approx(4e-13, abs=3e-14)
    assert [outlier.vetoed for outlier in result.outliers] == [False]


@pytest.mark.slow
def test_p_values_are_uniform_and_limits_recover_their_share():
    found = narrowband_trials(20, seed=0, days=4, frequency=3e-4, spin_downs=3)
    assert kstest(found["p_value"], "uniform").pvalue > 0.01
    assert np.mean(found["recovered"]) >= 0.8 and np.sum(found["vetoed"]) <= 1


@pytest.mark.slow
def test_a_line_in_one_detector_is_vetoed_and_a_listed_one_that_is_absent_is_only_flagged():
    rng, star = np.random.default_rng(1), pulsar(f0=12.0)
    h1, l1 = noise(rng)
    phase = py5vec.make_demodulator(star, "H1").phase(h1.times, harmonic=2)
    frequency = np.polyfit(h1.times - START, phase, 1)[0] + 1e-3
    line = 3e-25 * np.exp(2j * np.pi * ((frequency * (h1.times - START) - phase) % 1))
    options = {"frequency": 3e-3, "spin_down": 3e-11}
    result = py5vec.narrowband_search(star, [replace(h1, data=h1.data + line), l1], **options)
    assert result.flags == ("vetoed",) and result.row["surviving"] == 0
    assert [row["veto_detectors"] for row in result.outlier_rows] == ["vetoed"]
    loud = [py5vec.inject(one, star, py5vec.Signal(5e-25, 0.3, 0.4, 0)) for one in (h1, l1)]
    beside = py5vec.narrowband_search(
        star, [replace(loud[0], data=loud[0].data + 2 * line), loud[1]], **options
    )
    assert [row["verdict"] for row in beside.outlier_rows] == ["line", "signal"]
    assert (beside.row["verdict"], beside.flags) == ("signal", ())
    assert beside.row["p_value"] == beside.outlier_rows[1]["p_value"]
    assert beside.row["frequency_offset"] == pytest.approx(0, abs=3e-6)
    for lines, flags in (([frequency - 1e-3], "listed_line"), ({"H1": [[25, 0.5]]}, "")):
        (row,) = py5vec.narrowband_search(star, loud, lines=lines, frequency=1e-4).outlier_rows
        assert (row["veto_known_line"], row["verdict"], row["flags"]) == ("passed", "signal", flags)


def test_a_signal_that_stops_is_vetoed_by_its_growth():
    signal, star = py5vec.Signal(1e-24, 0.3, 0.4, 0), pulsar()
    series = [
        replace(
            one,
            data=np.where(
                one.times < START + 4 * DAY, py5vec.inject(one, star, signal).data, one.data
            ),
        )
        for one in noise(np.random.default_rng(2))
    ]
    row = py5vec.narrowband_search(star, series, frequency=1e-4).outlier_rows[0]
    assert (row["veto_growth"], row["veto_detectors"]) == ("vetoed", "passed")


@pytest.mark.slow
def test_noise_that_varies_across_the_band_is_normalised():
    rng, times = np.random.default_rng(3), START + np.arange(0, 10 * DAY, 5.0)
    shape = 1 + 3 * np.exp(-(((np.fft.fftfreq(len(times), 5.0) - 0.02) / 0.015) ** 2))
    series = corrected(times, np.fft.ifft(np.fft.fft(white(rng, len(times))) * shape), dt=5.0)
    result = py5vec.narrowband_search(
        pulsar(), [replace(series, noise_bandwidth=0.99)], frequency=0.05
    )
    columns = result.sub_bands
    loud, quiet = (np.abs(columns["frequency_offset"] - centre) < 0.004 for centre in (0.02, -0.03))
    assert result.row["p_value"] > 0.01
    assert np.median(columns["two_f"][loud]) / np.median(columns["two_f"][quiet]) == pytest.approx(
        1, abs=0.1
    )
    assert np.median(
        columns["h0_ul95"][loud] / np.median(columns["h0_ul95"][quiet])
    ) == pytest.approx(3.9, rel=0.1)


@pytest.mark.slow
def test_bilbys_posterior_of_an_outlier_is_the_searchs_own():
    import bilby

    star, signal = pulsar(), py5vec.Signal(4e-25, 0.3, 0.4, 0)
    series = [py5vec.inject(one, star, signal) for one in noise(np.random.default_rng(4), 4)]
    result = py5vec.narrowband_search(star, series, frequency=1e-4, spin_down=1e-10)
    likelihood, (samples,) = result.outliers[0].likelihood(), result.samples
    priors = likelihood.priors
    priors["h0"] = bilby.prior.Uniform(0, 1e-24)
    bilby.core.utils.random.seed(0)
    drawn = priors.sample(40000)
    logs = np.array(
        [
            likelihood.log_likelihood(dict(zip(drawn, row, strict=True)))
            for row in zip(*drawn.values(), strict=True)
        ]
    )
    weights = np.exp(logs - logs.max())
    for name in ("h0", "frequency_offset", "spin_down_offset"):
        mean = np.average(drawn[name], weights=weights)
        assert abs(mean - samples[name].mean()) < 0.5 * samples[name].std()


def test_what_the_data_do_not_hold_or_is_too_large_is_refused():
    star, series = o1("JPULSAR08")
    with pytest.raises(py5vec.InputError, match="hold only 0.005 Hz"):
        py5vec.narrowband_search(star, series)
    true = py5vec.Pulsar.read(data("bsd/J0119-1538.par"))
    with pytest.raises(py5vec.InputError, match=r"hold only 0\.1\d+ Hz"):
        py5vec.load(data("sft/H-243*"), true, "H1", half_width=0.23)


@pytest.mark.slow
def test_a_signal_beside_a_vetoed_line_survives_and_its_par_file_needs_its_own_series():
    star, signal = pulsar(), py5vec.Signal(5e-25, 0.3, 0.5, 1.0)

    def turn(frequency):
        return lambda times: np.exp(2j * np.pi * frequency * (times - START))

    h1, l1 = (
        replace(py5vec.inject(one, star, signal, envelope=turn(3.5e-4)), par=star.text)
        for one in noise(np.random.default_rng(3), 20)
    )
    lined = replace(h1, data=h1.data + 3e-25 * turn(5e-5)(h1.times))
    line, found = py5vec.narrowband_search(star, [lined, l1], frequency=1e-3).outliers
    assert line.vetoed and not found.vetoed
    with pytest.raises(py5vec.InputError, match="Load them again"):
        py5vec.targeted_search(py5vec.Pulsar.from_text(found.par), [h1, l1])


@pytest.mark.slow
def test_an_outlier_among_fringes_has_no_widths_and_one_at_the_priors_end_is_flagged():
    days = 1.3e9 + np.arange(0, 4 * 86400, 60.0)
    for times, prior, raised in (
        (np.append(days, days + 100 * 86400), None, "ambiguous"),
        (days, py5vec.Prior(amplitude_max=3e-25), "prior_limited"),
        (days, None, ""),
    ):
        trials = Trials(1, 0, [times] * 2)
        data = trials.with_signal(6e-25, (np.exp(2e-4j * np.pi * u) for u in trials.u.values()))
        row = py5vec.narrowband_search(PULSAR, data, frequency=2e-4, prior=prior).outlier_rows[0]
        assert row["flags"] == raised
        assert (row["frequency_offset_std"] is None) == (raised == "ambiguous")


def test_a_segment_of_an_hour_does_not_refuse_a_band_that_the_data_hold():
    times = 1.3e9 + np.arange(0, 2 * 86400, 60.0)
    h1, l1 = Trials(1, 0, [times, times[:2000]]).noise()
    found = py5vec.narrowband_search(PULSAR, [h1, l1], frequency=4.5e-3, glitches=[times[-60]])
    assert len(found.rows) == 2 and "segment 1 has data from H1 alone" in found.row["warnings"]


def test_an_outliers_par_file_keeps_what_a_braking_index_gave():
    star = py5vec.Pulsar.from_text(PULSAR.text + "\nF1 -3.7e-10\nBRAKE 2.5")
    again = py5vec.Pulsar.from_text(with_spin(star, [0, 0, 0]))
    assert again.value("F3") == pytest.approx(star.value("F3"), abs=0) != 0
