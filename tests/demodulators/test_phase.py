import io

import lal
import lalpulsar
import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import BASIC, START, pulsar
from py5vec import InputError
from py5vec.demodulators import lal_ephemeris
from tests.support import cli, data, need_module

TIMES = START + np.arange(150) * 104729.0
PUBLISHED = [
    ("J0023+0923_ell1_simple", "lal"),
    ("J0613-0200_NANOGrav_9yv1.gls", "lal"),
    ("J0613-0200_NANOGrav_9yv1_ELL1H.gls", "pint"),
    ("J1048+2339_orbwaves", "pint"),
    ("J1713+0747_NANOGrav_11yv0_short.gls", "pint"),
    ("J1744-1134.basic", "lal"),
    ("J1909-3744.NB", "lal"),
    ("vela_wave", "lal"),
]
BT = "BINARY BT\nA1 5\nT0 59100.3\nOM 70\nECC 0.3\n"
DD = BT.replace("BT", "DD") + "PB 3.7\n"
ELL1 = "BINARY ELL1\nA1 2\nTASC 59100.3\nEPS1 2e-5\nEPS2 -3e-5\n"
# Each term is large enough to move the phase by far more than the tolerance.
MODELS = {
    "spin": "F1 -3e-11\nF2 1e-20\nF4 1e-35",
    "astrometry": "PMRA 900\nPMDEC -700\nPX 300\nPOSEPOCH 57000",
    "glitches": "GLEP_1 59320\nGLPH_1 0.3\nGLF0_1 1e-6\nGLF1_1 -1e-13\nGLF2_1 1e-20\n"
    "GLF0D_1 2e-6\nGLTD_1 11\nGLEP_2 59400\nGLF0_2 3e-7",
    "waves": "WAVE_OM 0.01\nWAVEEPOCH 59000\nWAVE1 0.1 -0.2\nWAVE2 0.03 0.01",
    "BT": BT + "PB 3.7\nPBDOT 3e-9\nXDOT 20\nEDOT 3e-12\nOMDOT 0.2\nGAMMA 0.002",
    "BT with FB": BT + "FB0 3e-6\nFB1 1e-19\nFB2 2e-26",
    "DD": DD + "PBDOT 3e-9\nXDOT 2e-11\nEDOT 3e-12\nOMDOT 4\nGAMMA 0.002\nM2 9\nSINI 0.95",
    "DDS": DD.replace("DD", "DDS") + "M2 9\nSHAPMAX 3",
    "ELL1": ELL1 + "PB 0.9\nPBDOT 1e-9\nXDOT 1e-11\nEPS1DOT 3\nEPS2DOT -2\nM2 9\nSINI 0.95",
    "ELL1 with FB": ELL1 + "FB0 1.3e-5\nFB1 1e-18",
}


def radians(a, b):
    """The difference at twice the spin frequency."""
    return np.angle(np.exp(4j * np.pi * ((a - b) % 1)))


def phase(star, name):
    demodulator = py5vec.make_demodulator(star, "H1", name)
    if name == "snag":
        span = TIMES[-1] - START
        demodulator.prepare(py5vec.simulate_band("H1", START, span, (1, 1.0001), asd=1e-23))
    return demodulator.phase(TIMES)


def pint_itself(text):
    """PINT reading the par file for itself, at its own LIGO Hanford site."""
    need_module("pint")
    from pint.models import get_model

    helper = py5vec.make_demodulator(pulsar(), "H1", "pint")
    helper.phase(TIMES[:1])
    model = get_model(io.StringIO(text), allow_tcb=True)
    return np.asarray(model.phase(helper._arrivals(TIMES), abs_phase=False).frac, float)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "chosen"), PUBLISHED)
def test_published_models_by_the_command(name, chosen):
    if chosen == "pint":
        need_module("pint")
    reference = data("timing") / f"{name}.phase.txt"
    done = cli("phase", data("timing") / f"{name}.par", "--detector", "H1", "--times", reference)
    ours = np.loadtxt([line for line in done.stdout.splitlines() if line[0].isdigit()])
    assert f"the {chosen} demodulator" in done.stdout
    assert np.array_equal(ours[:, 0], np.loadtxt(reference)[:, 0])
    assert np.sqrt(np.mean(radians(ours[:, 1], np.loadtxt(reference)[:, 1]) ** 2)) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lal", "cwinpy", "snag", "pint"])
@pytest.mark.parametrize("model", MODELS)
def test_every_term_is_applied_as_pint_applies_it(model, name):
    if (model, name) == ("DDS", "snag"):
        with pytest.raises(InputError, match="snag.*BINARY DDS"):
            phase(pulsar(MODELS[model]), name)
        return
    need_module("cwinpy" if name == "cwinpy" else "pint")
    expected = pint_itself(
        f"{BASIC}F0 150\nF3 0\n{MODELS[model]}".replace("F3 0\n", "F3 0\n" * (model == "spin"))
    )
    # Here snag has only ERFA's Earth, which is good to tens of microseconds.
    tolerance = 0.06 if name == "snag" else 0.004
    assert np.abs(radians(phase(pulsar(MODELS[model], 150.0), name), expected)).max() < tolerance


@pytest.mark.parametrize("model", ["spin", "DD", "glitches"])
def test_tcb_matches_lals_own_handling_of_it(tmp_path, model):
    from solar_system_ephemerides import time_ephemeris_path

    text = f"{BASIC}F0 150\n{MODELS[model]}\n".replace("TDB", "TCB").replace("F4 1e-35", "")
    (tmp_path / "a.par").write_text(text)
    stamps = lalpulsar.CreateTimestampVector(len(TIMES))
    for index, time in enumerate(TIMES):
        stamps.data[index] = lal.LIGOTimeGPS(time)
    par, site = (
        lalpulsar.ReadTEMPOParFile(str(tmp_path / "a.par")),
        lal.cached_detector_by_prefix["H1"],
    )
    clock = lalpulsar.InitTimeCorrections(time_ephemeris_path("TCB", string=True))
    bodies = lal_ephemeris.load("DE421")[0]
    delay = lalpulsar.HeterodynedPulsarGetSSBDelay(
        par, stamps, site, bodies, clock, lalpulsar.TIMECORRECTION_TCB
    )
    orbit = (
        lalpulsar.HeterodynedPulsarGetBSBDelay(par, stamps, delay, bodies)
        if model == "DD"
        else None
    )
    tau = (TIMES - (59290 - 44244) * 86400) + 51.184 + delay.data + (orbit.data if orbit else 0)
    expected = 150 * tau + (model == "spin") * (-3e-11 * tau**2 / 2 + 1e-20 * tau**3 / 6)
    if model == "glitches":
        expected += lalpulsar.HeterodynedPulsarGetGlitchPhase(par, stamps, delay, orbit).data
    difference = radians(phase(py5vec.Pulsar.from_text(text), "lal"), expected)
    assert np.abs(difference).max() < 0.02, difference


@pytest.mark.slow
@pytest.mark.parametrize(
    "extra",
    [
        "SIFUNC 2 0\nIFUNC1 59200 0.001 0\nIFUNC2 59600 -0.002 0",
        "WXEPOCH 59000\nWXFREQ_0001 0.003\nWXSIN_0001 0.001\nWXCOS_0001 0.002",
        "PWEP_1 59300\nPWSTART_1 59300\nPWSTOP_1 59400\n"
        "PWPH_1 0.1\nPWF0_1 1e-7\nPWF1_1 0\nPWF2_1 0",
        DD.replace("DD", "DDH") + "H3 1e-5\nSTIGMA 0.8",
        DD.replace("DD", "DDGR") + "MTOT 2.8\nM2 1.3",
        DD.replace("PB 3.7", "FB0 3e-6\nFB1 1e-19"),
        ELL1.replace("ELL1", "ELL1k") + "PB 0.9\nOMDOT 30\nLNEDOT 0.1",
    ],
    ids=["IFUNC", "WaveX", "piecewise", "DDH", "DDGR", "DD with FB", "ELL1k"],
)
def test_what_lal_lacks_is_refused_by_it_and_goes_to_pint(extra):
    with pytest.raises(InputError, match="lal demodulator cannot apply"):
        phase(pulsar(extra), "lal")
    expected = pint_itself(f"{BASIC}F0 50\n{extra}")
    assert np.abs(radians(phase(pulsar(extra), "auto"), expected)).max() < 1e-4


def test_pint_keeps_the_periastron_of_a_circular_orbit():
    need_module("pint")
    star = pulsar(DD.replace("ECC 0.3", ""))
    assert np.abs(radians(phase(star, "pint"), phase(star, "lal"))).max() < 0.004
    with pytest.raises(InputError, match="SIFUNC"):
        phase(pulsar("SIFUNC 0 0\nIFUNC1 59200 0.001"), "auto")


def test_an_outer_orbit_adds_its_own_delay():
    inner, outer = BT + "PB 3.7\n", "A1_2 0.01\nPB_2 60\nT0_2 59000\nOM_2 0\nECC_2 0"
    both, one = (
        phase(pulsar(inner.replace("BT", "BT1P") + outer), "auto"),
        phase(pulsar(inner), "auto"),
    )
    expected = -50 * 0.01 * np.sin(2 * np.pi * (TIMES / 86400 + 44244 - 59000) / 60)
    assert np.abs(radians(both - one, expected)).max() < 0.01


def test_dates_outside_the_ephemeris_are_refused():
    with pytest.raises(InputError, match="test.par.*2000 to 2039"):
        py5vec.make_demodulator(pulsar(), "H1").phase(np.array([1.95e9]))
