"""The lists of LAL and PyFstat: as their programs write them, and as people keep them."""

import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import py5vec
from benchmarks.peers import lists
from benchmarks.peers.lists import DAY, MIDDLE, SPAN, START
from tests.support import need_module

REFERENCE = 1_262_000_000
INJECTION = "{Alpha=4; Delta=-1; Freq=88.5; f1dot=-7e-10; refTime=1111111111; h0=1e-24; cosi=1}"
SPIN, SKY = {"frequency", "spin_down"}, {"alpha", "delta"}


def read(tmp_path, text, **options):
    (path := tmp_path / "list.txt").write_text(text, newline="")
    return py5vec.read_candidates(path, **options).candidates


def first(path, **options):
    return py5vec.read_candidates(path, **options).candidates[0]


def exactly(value):
    return pytest.approx(value, rel=1e-6, abs=0)


def of_gct(*words, rows="88.1 1 -0.3 0 0 0 20 7\n", chosen_by="<2F>"):
    lines = [f"argv[{n}]: '{word}'" for n, word in enumerate(["GCT", *words])]
    lines += [f"candidates selected by {chosen_by} as toplist statistic", "columns:"]
    lines += ["freq alpha delta f1dot f2dot nc <2F> log10BSGL"]
    return "".join(f"%% {line}\n" for line in lines) + f"{rows}%DONE\n"


def of_cfs(options, rows="88.1 1 -0.3 0 0 0 20\n", reference=REFERENCE):
    lines = [f"cmdline: CFS {options}", "LALPulsar: 8", f"Pulsar-params refTime = {reference}"]
    lines += ["freq alpha delta f1dot f2dot f3dot 2F"]
    return "".join(f"%% {line}\n" for line in lines) + f"{rows}%DONE\n"


def of_pyfstat(search, arguments, heading, *rows):
    lines = ["PyFstat: 2.4.0", f"search: {search}", "parameters: ", "{"]
    lines += [*(f"  {key!r}: {value}," for key, value in arguments.items()), "}", heading]
    return "".join(f"# {line}\n" for line in lines) + "".join(f"{row}\n" for row in rows)


def of_grid(heading="twoF", rows=("88 0 0 1 -0.3 9", "88.00003 0 0 1 -0.3 50"), **arguments):
    axes = {"F0s": [88, 88.0003, 3e-5], "F1s": [0], "Alphas": [1], "Deltas": [-0.3]}
    arguments = axes | arguments | {"tref": REFERENCE}
    return of_pyfstat("GridSearch", arguments, f"F0 F1 F2 Alpha Delta {heading}", *rows)


def uniform(lower, upper):
    return {"type": "unif", "lower": lower, "upper": upper}


def of_chain(heading="F0 twoF", rows=("88.00002 60", "88.00005 70"), prior=None, **arguments):
    prior = {"F0": uniform(87, 89), "F1": 0, "Alpha": 1, "Delta": -0.3} | (prior or {})
    arguments |= {"theta_prior": prior, "tref": REFERENCE}
    return of_pyfstat("MCMCSearch", arguments, heading, *rows)


@pytest.mark.parametrize(
    "text",
    [
        of_cfs(f'--FreqBand=1 --injectionSources="{INJECTION}" --outputLogfile="a --f1dotBand=1"'),
        of_gct(f"--injectionSources={INJECTION}", f"--refTime={REFERENCE}", "--skyRegion=(1,0)"),
        of_gct("--injectionSources", INJECTION, "--refTime", REFERENCE, "--skyRegion", "(1,0)"),
        of_grid(injectSources=repr(INJECTION)),
        of_chain(injectSources={"Alpha": 4, "asini": 2, "period": 1e5, "tp": 1e9, "tref": 1.1e9}),
    ],
)
def test_an_injections_values_are_not_the_searchs(tmp_path, text):
    one = read(tmp_path, text)[0]
    assert one.reference_gps == REFERENCE
    assert (one.value("alpha"), one.value("delta")) == (1, -0.3)
    assert one.orbit is None
    assert one.search.varied == ("frequency",)


def test_an_injections_reference_time_does_not_stand_in_for_none(tmp_path):
    text = of_gct(f"--injectionSources={INJECTION}")
    with pytest.raises(py5vec.InputError, match="no reference time"):
        read(tmp_path, text)
    assert read(tmp_path, text, reference_gps=1.3e9)[0].reference_gps == 1.3e9


@pytest.mark.parametrize("typed", [["--tStack=7200"], ["--tStack", 7200], ["-T", 7200], ["-T7200"]])
def test_gcts_options_however_they_are_typed(tmp_path, typed):
    words = "--printCand1", *typed, "--f1dotBand", "-1e-9", "--df1dot", "3e-9"
    (one,) = read(tmp_path, of_gct(*words, f"--refTime={REFERENCE}"))
    assert one.search.coherence == 7200
    assert one.error("spin_down") == exactly(6e-9)


@pytest.mark.parametrize(("chosen_by", "frequency"), [("<2F>", 88.1), ("BSGL", 88.2), ("nc", 88.4)])
def test_gcts_own_ranking_is_kept(tmp_path, chosen_by, frequency):
    rows = "88.1 1 0 0 0 1 90 -9\n88.2 1 0 0 0 1 20 7\n88.3 1 0 0 0 3 8 0\n88.4 1 0 0 0 3 9 0\n"
    text = of_gct(f"--refTime={REFERENCE}", rows=rows, chosen_by=chosen_by)
    assert read(tmp_path, text, loudest=1)[0].value("frequency") == frequency


@pytest.mark.parametrize(("robust", "frequency"), [(False, 88), (True, 88.00003)])
def test_pyfstats_own_ranking_is_kept(tmp_path, robust, frequency):
    text = of_grid("twoF log10BSGL", ["88 0 0 1 0 90 -5", "88.00003 0 0 1 0 40 6"], BSGL=robust)
    assert read(tmp_path, text)[0].value("frequency") == frequency


@pytest.mark.parametrize("text", [of_cfs("--Freq=88"), of_gct("--refTime", REFERENCE, "-T", 7200)])
@pytest.mark.parametrize(
    "kept",
    [
        lambda text: "".join(sorted(text.splitlines(keepends=True))),
        lambda text: "".join(sorted(text.splitlines(keepends=True), reverse=True)),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text + text,
    ],
)
def test_a_list_of_lals_that_was_sorted_resaved_or_joined(tmp_path, text, kept):
    assert read(tmp_path, kept(text)) == read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        of_cfs("") + of_cfs("", reference=REFERENCE + 1),
        of_gct(f"--refTime={REFERENCE}") + of_gct("--refTime=1e9"),
        of_grid() + of_grid().replace(str(REFERENCE), "1e9"),
    ],
)
def test_joined_lists_of_different_reference_times_are_refused(tmp_path, text):
    with pytest.raises(py5vec.InputError, match="reference times differ"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "arguments",
    [
        {"F0s": [88, 88.0003, 3e-5]},
        {"F0s": [88, 88.00003, 88.00006, 88.00009]},
        {"F0s": [88, 88.00003, 88.00006], "input_arrays": True},
        {"F0s": "array([88. , 88.00003, ..., 88.3], shape=(10001,))"},
        {"F0s": "(np.float64(88.0), np.float64(88.0003), 3e-05)", "x": "<class 'pyfstat.Grid'>"},
    ],
)
def test_a_grids_box_is_two_of_its_steps_however_they_are_given(tmp_path, arguments):
    (one,) = read(tmp_path, of_grid(**arguments))
    assert one.errors == {"frequency": exactly(6e-5)}


def test_listed_spin_downs_are_not_held_though_the_rows_have_only_one(tmp_path):
    (one,) = read(tmp_path, of_grid(F1s=[-9e-11, -6e-11, -3e-11, 0]))
    assert one.error("spin_down") == exactly(6e-11)


def test_a_header_is_never_run(tmp_path):
    (one,) = read(tmp_path, of_grid(label=f"open({str(tmp_path / 'ran')!r}, 'w')"))
    assert one.value("frequency") == 88.00003
    assert not (tmp_path / "ran").exists()


def test_a_damaged_header_is_refused(tmp_path):
    with pytest.raises(py5vec.InputError, match="list.txt: .* not a whole dictionary"):
        read(tmp_path, of_grid(F1s="[0, "))


def test_a_chains_box_is_round_its_samples_and_not_its_start_or_its_prior(tmp_path):
    (one,) = read(tmp_path, of_chain(theta_initial={"F0": uniform(88, 88 + 1e-8)}))
    assert one.value("frequency") == 88.00005
    assert 3e-5 < one.error("frequency") < 1e-3


def test_a_chains_box_in_an_orbit_whose_priors_are_wide(tmp_path):
    prior = {"F0": 88, "asini": 3, "period": 5e4, "ecc": 0.2}
    prior |= {"argp": uniform(0, 6.28), "tp": uniform(REFERENCE - 1e5, REFERENCE + 1e5)}
    # The second sample is a whole orbit and 4 s later, and its periastron has passed through 0.
    rows = f"{REFERENCE} 6.2825 90", f"{REFERENCE + 50004} 0.0003 80"
    (one,) = read(tmp_path, of_chain("tp argp twoF", rows, prior, binary=True))
    assert one.orbit.periastron_gps == pytest.approx(REFERENCE, abs=1e-3)
    assert 1e-3 < one.error("periastron") < 0.02
    assert 4 < one.error("ascending_node_gps") < 100


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (of_grid(transientWindowType="'rect'"), "transients"),
        (of_grid("maxTwoF t0_ML", ["88 0 0 1 0 9 1.3e9"]), "transients"),
        (of_chain(prior={"transient_duration": 9e4}, transientWindowType="'exp'"), "transients"),
        (of_cfs('--transient-WindowType="rect"'), "transients"),
        (of_chain("F0 delta_F0 twoF", ["88 1e-6 9"]), "glitches"),
    ],
)
def test_a_search_for_what_is_not_steady_is_refused(tmp_path, text, kind):
    with pytest.raises(py5vec.InputError, match=f"a search for {kind}"):
        read(tmp_path, text)


def test_what_varies_in_a_list_with_no_header_is_not_held(tmp_path):
    text = "%% freq alpha delta f1dot 2F\n100.1 1 0.5 0 40\n100.2 1 0.5 -1e-10 50\n%DONE\n"
    found = read(tmp_path, text, reference_gps=1.3e9)
    assert [one.value("frequency") for one in found] == [100.2, 100.1]
    assert set(found[0].search.varied) == SPIN | SKY


def test_half_widths_for_all_that_was_varied_make_a_plain_box(tmp_path):
    (one,) = read(tmp_path, of_grid(), errors={"frequency": 1e-4})
    assert (one.errors, one.search) == ({"frequency": 1e-4}, None)


@pytest.mark.parametrize(
    ("title", "frequency"), [(None, 70.5), ("mean2F_toplist", 70.25), ("log10BSGL_toplist", 70.5)]
)
def test_a_weave_file_with_no_ranges_and_perhaps_no_titles(tmp_path, title, frequency):
    def table(**columns):
        return fits.BinTableHDU.from_columns(
            [fits.Column(k, "D", array=v) for k, v in columns.items()]
        )

    place = {"alpha": [1, 1], "delta": [0.2, 0.2], "f1dot": [-1e-9, -1e-9]}
    toplist = table(**place, freq=[70.5, 70.25], mean2F=[9, 30], log10BSGL=[2, -8])
    toplist.name = title or ""
    primary = fits.PrimaryHDU(header=fits.Header({"DATE-OBS": "2020-01-02T11:33:02"}))
    fits.HDUList([primary, table(count=[3]), toplist]).writeto(tmp_path / "old.fits")
    one = first(tmp_path / "old.fits")
    assert (one.value("frequency"), one.reference_gps) == (frequency, REFERENCE)
    assert set(one.search.varied) == SPIN | SKY


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    made = lists.Trial(tmp_path_factory.mktemp("lists"), 5)
    made.make_sfts()
    return made


def assert_near_the_signal(one, trial, varied):
    assert set(one.search.varied) == varied
    true = trial.true(one.reference_gps)
    assert abs(one.value("frequency") - true.value("frequency")) < 2e-5


def at_the_signal(trial, reference):
    frequency, spin_down, alpha, delta = trial.true(reference).values.values()
    return frequency - 1e-4, spin_down, alpha, delta


@pytest.mark.slow
def test_what_compute_fstatistic_writes(trial):
    low, spin_down, alpha, delta = at_the_signal(trial, START)
    (trial.folder / "options").write_text(f"Freq={low}\nFreqBand=2e-4\nf1dot={spin_down}\n")
    # The injection, a tenth as loud, has another reference time.
    injection = f"{{Alpha=1; Delta=0; Freq={low}; refTime={MIDDLE}; h0=1e-25; cosi=0}}"
    shared = "@options", "-D", "*.sft", f"--injectionSources={injection}", *trial.ephemerides
    place = "-a", f"{alpha}", "-d", f"{delta}"
    robust = "--computeBSGL", "--Fstar0=10", "--RankingStatistic=BSGL", "--NumCandidatesToKeep=9"
    files = "--outputFstat=all.txt", "--outputLoudest=loudest.txt"
    lists.call(trial.folder, "ComputeFstatistic_v2", *shared, *place, *robust, *files)
    for name in ("all.txt", "loudest.txt"):
        one = first(trial.folder / name)
        assert_near_the_signal(one, trial, {"frequency"})
        assert (one.reference_gps, one.search.coherence) == (START, SPAN)

    orbit = "--orbitasini=1e-5", "--orbitasiniBand=2e-5", "--dorbitasini=1e-5", "--orbitPeriod=9e4"
    orbit += "--orbitTp=59290MJD", "--outputFstat=orbit.txt"
    lists.call(trial.folder, "ComputeFstatistic_v2", *shared, *place, *orbit)
    one = first(trial.folder / "orbit.txt")
    assert_near_the_signal(one, trial, {"frequency", "asini"})
    assert one.error("asini") == exactly(2e-5)


@pytest.mark.slow
def test_what_gct_writes_with_a_list_of_segments_and_several_toplists(trial):
    low, spin_down, alpha, delta = at_the_signal(trial, MIDDLE)
    segments = [f"{START + n * DAY} {START + (n + 1) * DAY} 24 96\n" for n in range(4)]
    (trial.folder / "segments").write_text("".join(segments))
    lists.call(
        trial.folder,
        "HierarchSearchGCT",
        *("--DataFiles1=*.sft", "--segmentList=segments", "-o", "gct", "--printCand1", "-n", "30"),
        *("-f", f"{low}", "-b", "2e-4", "--dFreq", "3e-6", "--f1dot", f"{spin_down}", "--f3dot=0"),
        *(f"--skyRegion=({alpha},{delta})", "--refTime", f"{MIDDLE}", *trial.ephemerides),
        *("--computeBSGL", "--Fstar0sc=30", "--getMaxFperSeg", "--SortToplist=6"),
        "--recalcToplistStats",
    )
    for name, statistic in (("gct", 8), ("gct-BSGLtL", 11), ("gct-BtSGLtL", 12)):
        one, rows = first(trial.folder / name), np.loadtxt(trial.folder / name, comments="%")
        assert one.value("frequency") == rows[np.argmax(rows[:, statistic]), 0]
        assert one.search.varied == ("frequency",)
        assert one.search.coherence == DAY


@pytest.mark.slow
def test_what_weave_writes_and_concatenates(trial):
    patch = first(trial.list_of("Weave"))
    assert set(patch.search.varied) == SPIN | SKY
    assert patch.search.coherence == pytest.approx(DAY, rel=0.05)

    low, spin_down, alpha, delta = at_the_signal(trial, MIDDLE)
    setup = trial.root / f"setup-{MIDDLE}.fits"
    shared = f"--setup-file={setup}", "--sft-files=*.sft", f"--alpha={alpha}", f"--delta={delta}"
    shared += f"--freq={low}/2e-4", f"--f1dot={spin_down}~1e-10", "--toplist-limit=200"
    shared += "--semi-max-mismatch=0.1", "--coh-max-mismatch=0.4", "--toplists=log10BSGL"
    shared += "--lrs-Fstar0sc=30", "--extra-statistics=coh2F,mean2F_det"
    for name, more in (("plain.fits", ()), ("segments.fits", ["--segment-info"])):
        lists.call(trial.folder, "Weave", f"--output-file={name}", *shared, *more)
        one = first(trial.folder / name)
        assert_near_the_signal(one, trial, SPIN)
        assert one.search.coherence == pytest.approx(DAY, rel=0.2)
    assert (one.search.start, one.search.end) == (START, START + SPAN)

    files = "--input-result-files=plain.fits,segments.fits", "--output-result-file=both.fits"
    lists.call(trial.folder, "WeaveConcat", *files)
    joined = first(trial.folder / "both.fits")
    assert_near_the_signal(joined, trial, SPIN)
    assert (joined.reference_gps, joined.search.segments) == (MIDDLE, 4)
    with pytest.raises(py5vec.InputError, match="no toplist"):
        py5vec.read_candidates(setup)


PYFSTAT = """
import numpy as np, pyfstat
np.random.seed(0)
f, f1, a, d = {values}
common = dict(outdir="peer", sftfilepattern="*.sft", tref={epoch},
              earth_ephem="../earth.dat", sun_ephem="../sun.dat")
other = dict(F0=f + 1e-3, F1=0, F2=0, Alpha=1, Delta=0, h0=1e-25, cosi=0, psi=0, phi=0, tref=1.3e9)
axes = dict(F1s=[f1], F2s=[0], Alphas=[a], Deltas=[d])
pyfstat.GridSearch(label="ends", F0s=[f - 2e-5, f + 2e-5, 2e-6], injectSources=other, BSGL=True,
                   **axes, **common).run()
pyfstat.GridSearch(label="array", F0s=f + 1e-7 * np.arange(-600, 600), input_arrays=True,
                   minCoverFreq=f - 0.03, maxCoverFreq=f + 0.03, **axes, **common).run()
open("points", "w").write("%% freq alpha delta f1dot f2dot f3dot\\n" + "".join(
    f"{{f + n * 1e-6}} {{a}} {{d}} {{f1}} 0 0\\n" for n in range(-9, 9)))
pyfstat.SearchOverGridFile(label="file", gridfile="points", **common).run()
pyfstat.TransientGridSearch(label="transient", F0s=[f], transientWindowType="rect", t0Band=3600,
                            tauBand=3600, **axes, **common).run()
prior = dict(F0=dict(type="norm", loc=np.float64(f), scale=1e-6), F1=f1, F2=0, Alpha=a,
             Delta=np.float64(d))
walk = pyfstat.MCMCSearch(label="walk", theta_prior=prior, nsteps=[5, 5], nwalkers=10, ntemps=1,
                          injectSources=other, **common)
walk.run(plot_walkers=False, save_loudest=False)
walk.write_par()
walk.write_par("twoFmax")
"""


@pytest.mark.slow
def test_what_pyfstat_writes(trial):
    need_module("pyfstat")
    script = PYFSTAT.format(epoch=MIDDLE, values=list(trial.true().values.values()))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": trial.folder, "env": os.environ | {"PATH": path}, "text": True}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, **options)
    assert not done.returncode, done.stderr[-2000:]

    def written(pattern):
        (path,) = trial.folder.glob(f"peer/{pattern}")
        return path

    for pattern, step in (("ends*.txt", 2e-6), ("array*.txt", 1e-7), ("file*.txt", 1e-6)):
        one = first(written(pattern))
        assert_near_the_signal(one, trial, {"frequency"})
        assert one.error("frequency") == pytest.approx(2 * step, rel=0.06)
    for name in ("walk_samples.dat", "walk_median.par", "walk_max2F.par"):
        one = first(written(name))
        assert_near_the_signal(one, trial, {"frequency"})
        assert math.isclose(one.value("alpha"), trial.true().value("alpha"))
    with pytest.raises(py5vec.InputError, match="transients"):
        first(written("transient*.txt"))
    with pytest.raises(py5vec.InputError, match="binary data"):  # and it is never unpickled
        first(written("walk_saved_data.p"))


def test_gcts_options_may_be_cut_short(tmp_path):
    whole = [f"--refTime={REFERENCE}", "--skyRegion=(1,-0.3)", "--tStack=43200", "--f1dot=0"]
    whole += ["--f1dotBand=1e-9", "--df1dot=1e-10"]
    cut = [f"--refT={REFERENCE}", "--skyReg=(1,-0.3)", "--tSt", "43200", "--f1dot=0"]
    cut += ["--f1dotB=1e-9", "--df1=1e-10"]
    (found,), (right,) = (read(tmp_path, of_gct(*words)) for words in (cut, whole))
    assert set(found.errors) == SPIN
    assert found.errors == right.errors


@pytest.mark.parametrize(("band", "varied"), [("", SPIN | SKY), ("--FreqBand=1", {"frequency"})])
def test_a_single_template_is_taken_as_another_searchs_best(tmp_path, band, varied):
    text = of_cfs(f"--Alpha=1 --Delta=-0.3 --Freq=88.1 {band}", "88.1 1 -0.3 -2e-10 0 0 20\n")
    assert set(read(tmp_path, text)[0].search.varied) == varied


def test_a_log_uniform_prior_bounds_the_box(tmp_path):
    prior = {"F0": {"type": "log10unif", "log10lower": 1, "log10upper": 2}}
    assert read(tmp_path, of_chain(prior=prior))[0].search.widest["frequency"] == exactly(90)
