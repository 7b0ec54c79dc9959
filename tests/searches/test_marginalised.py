from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

import py5vec
from benchmarks.trials.folders import SMALL, add_pulsar, configure, rows, small_search
from benchmarks.trials.ingredients import START, corrected, pulsar, white
from benchmarks.trials.marginalised import TERMS, marginalised_trials, model, noise, with_signal
from py5vec.fivevectors.vectors import project
from py5vec.fivevectors.weights import weigh
from py5vec.model.timing.correlations import Correlations
from tests.support import cli

SIGNAL = py5vec.Signal(6e-25, 0.3, 0.4, 1.0)
SPIN = {"F0": (50.0, 3e-7)}


def loud(stated, true, seed=0):
    data = noise(np.random.default_rng(seed), detectors=("H1", "L1"))
    return [with_signal(one, stated, true, SIGNAL) for one in data]


def test_one_template_gives_the_targeted_row():
    star, data = model(terms={"F0": (50.0, 1e-9)}), noise(np.random.default_rng(0))
    row, targeted = (
        py5vec.marginalised_search(star, data).row,
        py5vec.targeted_search(star, data).row,
    )
    assert row["templates"] == 1 and row["flags"] == row["warnings"] == ""
    for name in ("two_f", "p_value", "ln_bayes", "h0_mean", "h0_std", "h0_ul95"):
        assert row[name] == pytest.approx(targeted[name], rel=1e-9, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(("days", "flags"), [(3e-4, ""), (4e-3, "timing")])
def test_an_error_too_large_to_change_the_phase_linearly_is_flagged(days, flags):
    star = pulsar(f"BINARY ELL1\nPB 1\nA1 2\nTASC 59290 1 {days}\n")
    row = py5vec.marginalised_search(star, noise(np.random.default_rng(0), days=3)).row
    # The phase 2π f a sin(x + ε) has the second derivative 2π f a sin(x), whose rms is this.
    curvature = 2 * np.pi * 100 * 2 * (2 * np.pi * days) ** 2 / np.sqrt(2)
    assert row["timing_error_rad"] == pytest.approx(curvature, rel=0.1)
    assert row["flags"] == flags and ("linearly" in row["warnings"]) == bool(flags)


@pytest.mark.slow
def test_a_signal_that_the_targeted_search_loses_is_found():
    data = loud(model(), model([1.5, -1, 2]))
    row = py5vec.marginalised_search(model(), data).row
    at_truth = py5vec.targeted_search(pulsar(), loud(model(), model())).row
    assert row["flags"] == "" and row["directions"] == 3 and row["p_value"] < 1e-20
    assert row["two_f"] == pytest.approx(at_truth["two_f"], rel=0.25)
    assert abs(row["h0_mean"] - SIGNAL.h0) < 3 * row["h0_std"] < 0.5 * SIGNAL.h0
    lost = py5vec.targeted_search(model(), data).row
    assert "timing" in lost["flags"] and "`marginalised`" in lost["warnings"]
    assert lost["h0_ul95"] < SIGNAL.h0 / 2


@pytest.mark.slow
def test_a_position_that_is_wrong_by_tens_of_radians_over_a_year_loses_nothing():
    place = "PSRJ J1\nF0 200\nPEPOCH 59290\nUNITS TDB\nRAJ 07:38:00\nDECJ 51:30:"
    stated, true = (py5vec.Pulsar.from_text(place + end) for end in ("00 1 30", "30"))
    times = (START + 15 * 86400 * np.arange(25)[:, None] + np.arange(0, 43200, 60.0)).ravel()
    quiet = corrected(times, white(np.random.default_rng(0), len(times)))
    row = py5vec.marginalised_search(stated, [with_signal(quiet, stated, true, SIGNAL)]).row
    at_truth = py5vec.targeted_search(true, [with_signal(quiet, true, true, SIGNAL)]).row
    assert row["marginalised_rad"] > 30 and not row["flags"]
    assert row["two_f"] == pytest.approx(at_truth["two_f"], rel=0.2)


@pytest.mark.slow
def test_the_errors_are_those_of_the_pulsar_that_is_passed():
    (series,) = noise(np.random.default_rng(0), days=3)
    loaded = replace(series, par=model(terms={"F0": (50.0, 1e-10)}).text)
    uncertain = model(terms={"F0": (50.0, 1e-6)})
    assert py5vec.marginalised_search(uncertain, [loaded]).row["templates"] > 1
    assert "timing" in py5vec.targeted_search(uncertain, [loaded]).flags


@pytest.mark.slow
def test_it_is_the_plain_average_of_targeted_searches_over_the_error():
    star, prior = model(terms=SPIN), py5vec.Prior(amplitude_max=1e-23)
    weak = replace(SIGNAL, h0=2e-25)
    (series,) = noise(np.random.default_rng(3))
    series = with_signal(series, star, model([1], SPIN), weak)
    sigmas, posteriors, weighted = np.linspace(-4, 4, 65), [], weigh(series)
    kept = weighted.series
    for sigma in sigmas:
        turn = np.exp(-4j * np.pi * sigma * SPIN["F0"][1] * (kept.times - START))
        turned = replace(weighted, series=replace(kept, data=kept.data * turn))
        vector = project(turned, star, "exact", 0, 0)
        posteriors.append(py5vec.posterior(py5vec.Network([vector]), prior=prior))
    evidence = np.exp(-(sigmas**2) / 2 + [one.ln_bayes for one in posteriors])
    row = py5vec.marginalised_search(star, [series], prior=prior).row
    expected = np.log(evidence.sum() / np.exp(-(sigmas**2) / 2).sum())
    assert row["ln_bayes"] == pytest.approx(expected, abs=0.1)
    below = np.average([one.cdf("h0", row["h0_ul95"]) for one in posteriors], weights=evidence)
    assert below == pytest.approx(0.95, abs=0.005)


@pytest.mark.slow
def test_limits_cover_where_the_targeted_ones_do_not():
    """`benchmarks/calibration.py` has more trials."""
    found = marginalised_trials(4, seed=0, terms={"F0": (50.0, 2e-6)})
    assert np.mean(found["covered"]) >= 3 / 4 and np.mean(found["covered_by_targeted"]) <= 1 / 2
    for name in ("p_value", "h0_rank"):
        assert kstest(found[name], "uniform").pvalue > 0.02
    assert not any(found["vetoed"])


@pytest.mark.slow
def test_correlations_that_cancel_leave_few_templates_and_their_sign_counts(tmp_path):
    """Long after PEPOCH, an error in F1 is one in F0, and a fit makes the two cancel."""
    terms = {"F0": (50.0, 1e-5), "F1": (-1e-11, 1e-13)}
    lever = 1e8  # seconds, the ratio of the errors

    def early(sigmas=None):
        text = model(sigmas, terms).text
        return py5vec.Pulsar.from_text(
            text.replace("PEPOCH 59290", f"PEPOCH {59295 - lever / 86400}")
        )

    def searched(correlation):
        (tmp_path / "a.cor").write_text(f"  F0 F1\nF0 1.000000\nF1 {correlation:.6f} 1.000000\n")
        return py5vec.marginalised_search(early(), data, correlations=tmp_path / "a.cor").row

    data = loud(early(), early([1.02, -1]))
    right, wrong = searched(-0.9995), searched(0.9995)
    assert right["templates"] < wrong["templates"] / 10 and right["flags"] == ""
    assert right["marginalised_rad"] / wrong["marginalised_rad"] == pytest.approx(0.016, rel=0.15)
    assert right["ln_bayes"] - wrong["ln_bayes"] == pytest.approx(np.log(1 / 0.016) - 0.2, abs=1)


@pytest.mark.slow
def test_a_glitchs_error_is_marginalised_across_its_segments():
    glitch = "GLEP_1 59293\nGLF0_1 "
    stated, true = pulsar(f"{glitch}1e-5 1 1.5e-6"), pulsar(f"{glitch}1.2e-5")
    row = py5vec.marginalised_search(stated, loud(stated, true)).row
    assert (row["segments"], row["directions"], row["flags"]) == (2, 1, "")
    assert abs(row["h0_mean"] - SIGNAL.h0) < 3 * row["h0_std"] < 0.5 * SIGNAL.h0


def test_what_cannot_be_marginalised_is_still_flagged_or_refused():
    data = noise(np.random.default_rng(0))
    assert "timing" in py5vec.marginalised_search(pulsar("TRES 2000"), data).flags
    assert "states no errors" in py5vec.marginalised_search(pulsar(), data).row["warnings"]
    wide = {name: (value, 100 * error) for name, (value, error) in TERMS.items()}
    with pytest.raises(py5vec.InputError, match=r"need .*e\+\d\d templates.*`narrowband`"):
        py5vec.marginalised_search(model(terms=wide), data)


def test_errors_that_are_not_marginalised_keep_the_flag():
    data = noise(np.random.default_rng(0))
    fitted_long_ago = pulsar("F1 -1e-10 1 1e-22\nSTART 58000\nFINISH 58100\nTRES 10")
    row = py5vec.marginalised_search(fitted_long_ago, data).row
    assert row["templates"] == 1 and "timing" in row["flags"]
    each_small = py5vec.Pulsar.from_text(model(terms={"F0": (50.0, 8e-8)}).text + "TRES 400")
    row = py5vec.marginalised_search(each_small, data).row
    targeted = py5vec.targeted_search(each_small, data).row
    assert row["timing_error_rad"] == pytest.approx(targeted["timing_error_rad"], rel=0.02)
    assert (row["templates"], row["flags"]) == (1, "timing")


def test_a_correlation_printed_as_one_is_no_better_than_its_digits():
    found = Correlations.from_text("F0 F1 DM\nF0 1\nF1 -1.000 1\nDM 1.234e-05 0 1", "a.cor")
    assert np.sum(found.root[:2].sum(axis=0) ** 2) == pytest.approx(1e-3, rel=0.01)


@pytest.mark.slow
def test_a_line_in_one_detector_is_flagged():
    one, other = noise(np.random.default_rng(1), detectors=("H1", "L1"))
    line = 3e-25 * np.exp(2e-6j * np.pi * (one.times - START))
    result = py5vec.marginalised_search(model(), [replace(one, data=one.data + line), other])
    assert result.row["p_value"] < 1e-6 and "incoherent" in result.flags


def test_tempos_labels_give_the_row_of_the_par_files_names_and_a_strange_one_is_said(tmp_path):
    orbit = "BINARY ELL1\nA1 2\nPB 3 1 1e-9\nTASC 59000 1 1e-7\nEPS1 0\nEPS2 0"
    star = pulsar(extra=orbit)
    data = [corrected(START + 60 * np.arange(2000), white(np.random.default_rng(0), 2000))]

    def searched(epoch):
        (tmp_path / "a.cor").write_text(f"Pb {epoch}\nPb 1\n{epoch} -0.9 1\n")
        return py5vec.marginalised_search(star, data, correlations=tmp_path / "a.cor").row

    own, tempos, strange = map(searched, ("TASC", "T0", "Node"))
    assert tempos["timing_error_rad"] == own["timing_error_rad"] != strange["timing_error_rad"]
    assert "correlations" not in tempos["warnings"]
    assert "no such parameter for the correlations of" in strange["warnings"]


@pytest.mark.slow
def test_through_the_workflow_too_many_templates_cost_only_that_search(tmp_path):
    folder = small_search(tmp_path, [])
    add_pulsar(folder, "JA", extra="F1 -1e-11 1 2e-11")
    add_pulsar(folder, "JB", 1, extra="F1 -1e-11 1 1e-8\nF2 0 1 1e-12")
    (folder / "JA.cor").write_text("F1 DM\nF1 1\nDM 0.3 1")
    text = (
        SMALL + "searches: [targeted, marginalised]\nmarginalised: {correlations: '{pulsar}.cor'}"
    )
    said = cli("check", "-d", configure(folder, text), check=False).stdout
    assert "JA: marginalised: errors of" in said and "JB: the timing errors of" in said
    cli("run", "-d", folder, "results/marginalised.csv", "results/upper_limits.csv", check=False)
    good, refused = rows(folder, "marginalised")
    assert (good["status"], good["flags"], good["correlations"]) == ("ok", "", "True")
    assert int(good["templates"]) > 100 and "templates, over the limit" in refused["reason"]
    assert all("timing" in row["flags"] for row in rows(folder, "upper_limits"))
