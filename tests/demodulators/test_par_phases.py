"""The phase of the forms that are converted on reading, and of damaged par files."""

import math
import re
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import py5vec
from benchmarks.trials.ingredients import BASIC, pulsar
from py5vec import InputError, Pulsar
from py5vec.demodulators import phase_error
from py5vec.model.timing import terms
from tests.demodulators.test_phase import BT, DD, ELL1, MODELS, TIMES, phase, pint_itself, radians
from tests.support import need_module

GLITCH = "GLEP_1 59320\nGLF0_1 2e-5\nGLF0D_1 1e-7\nGLTD_1 9\n"
RECOVERIES = GLITCH + "GLF0D2_1 4e-7\nGLTD2_1 120\nGLF0D3_1 -3e-6\nGLTD3_1 2"
MOTION = "PMRA 300\nPMDEC -500\nM2 0.3\n"


def worst(star, name, text):
    return np.abs(radians(phase(star, name), pint_itself(text))).max()


@pytest.mark.parametrize("name", ["lal", "pint"])
def test_further_recoveries_are_like_further_glitches(name):
    apart = "GLEP_2 59320\nGLF0D_2 4e-7\nGLTD_2 120\nGLEP_3 59320\nGLF0D_3 -3e-6\nGLTD_3 2"
    assert worst(pulsar(RECOVERIES), name, f"{BASIC}F0 50\n{GLITCH}{apart}") < 0.002


def test_the_band_holds_every_recovery():
    one, three = (pulsar(text).band(*TIMES[[0, -1]]) for text in (GLITCH, RECOVERIES))
    assert three[1] - one[1] == pytest.approx(2 * 3.4e-6)


def test_periods():
    star = Pulsar.from_text(f"{BASIC}P0 0.04\nP1 4e-13")
    assert worst(star, "auto", f"{BASIC}F0 25\nF1 -2.5e-10") < 0.002


@pytest.mark.parametrize("parallax", ["", "PX -0.01"])
def test_kin_and_kom_without_a_parallax(parallax):
    star = pulsar(f"{DD.replace('DD', 'T2')}{MOTION}KIN 50\nKOM 20\n{parallax}", 300.0)
    text = f"{BASIC}F0 300\n{DD.replace('DD', 'DDK')}{MOTION}KIN 130\nKOM 70\nPX 1e-9"
    assert worst(star, "auto", text) < 0.004 < 0.03 < worst(pulsar(DD, 300.0), "auto", text)


@pytest.mark.slow
def test_kin_and_kom_beside_tasc():
    common = f"A1 20\nPB 9\n{MOTION}PX 1\n"
    orbit = f"BINARY T2\n{common}TASC 58000\nEPS1 0\nEPS2 2e-5\nSINI KIN\nKIN 50\n"
    text = f"{BASIC}F0 300\nBINARY DDK\n{common}T0 58000\nECC 2e-5\nOM 0\nKIN 130\nKOM 70"
    assert worst(pulsar(orbit + "KOM 20", 300.0), "pint", text) < 0.002
    assert worst(pulsar(orbit + "KOM 20", 300.0), "lal", text) < 0.008
    assert worst(pulsar(orbit, 300.0), "lal", text) > 0.5


def test_a_negative_h3_reverses_the_shapiro_delay():
    need_module("pint")
    none, plus, minus = (
        phase(pulsar(f"{DD.replace('DD', 'DDH')}H3 {h3}\nSTIG 0.8"), name)
        for h3, name in ((0, "lal"), (3e-5, "pint"), (-3e-5, "lal"))
    )
    assert np.abs(radians(plus - none, none - minus)).max() < 0.004 < np.ptp(radians(none, minus))


def test_t2_with_an_outer_orbit():
    orbits = BT + "PB 30\nA1_2 0.01\nPB_2 600\nT0_2 59000"
    t2, bt = (pulsar(orbits.replace("BT", model)) for model in ("T2", "BT1P"))
    assert t2.timing_key == bt.timing_key


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (DD.replace("DD", "DDH"), DD),
        (DD + "EDOT 2.6e34", DD),
        (DD + "TASC 0\nEPS1 0\nH3 0\nFB0 0\nFB1 0\nKOM 0", DD),
        (
            DD.replace("DD", "T2") + "MTOT 2.8\nM2 1.3",
            DD.replace("DD", "DDGR") + "MTOT 2.8\nM2 1.3",
        ),
        (ELL1.replace("ELL1", "ELL1H") + "PB 1\nSINI 0\nECC 0\nSTIG 0\nH4 0", ELL1 + "PB 1"),
        ("SIFUNC 0 0\nWAVE_OM 0.01\nGLF0_3 0\nA1 0\nPMELAT 0", ""),
    ],
)
def test_what_is_not_set_does_not_trouble_pint(typed, meant):
    need_module("pint")
    assert worst(pulsar(typed), "pint", f"{BASIC}F0 50\n{meant}") < 1e-4


@pytest.mark.parametrize("name", ["lal", "pint"])
def test_an_eccentricity_that_drifts_past_one_is_refused(name):
    need_module("pint")
    with pytest.raises(InputError, match="test.par: EDOT takes ECC"):
        phase(pulsar(DD + "EDOT 9e-8"), name)


def test_a_phase_that_is_no_number_names_the_terms():
    with pytest.raises(InputError, match="test.par.*not a number.*A1"):
        py5vec.make_demodulator(pulsar(DD), "H1").finite(np.array([math.nan]))


VALID = [
    f"{BASIC}F0 150 1 1e-10\n{model}".strip().split("\n")
    for model in (
        *MODELS.values(),
        RECOVERIES,
        "P0 0.0066666667\nP1 1e-18 1 1e-22\nP2 1e-30\nELONG 84.0976\nELAT -1.2945",
        DD.replace("DD", "T2") + MOTION + "KIN 50\nKOM 20\nPX 1\nSINI 0.766",
        ELL1.replace("ELL1", "T2") + MOTION + "PB 2\nKIN 50\nKOM 20\nSINI KIN\nFB0 5.787e-6",
        ELL1.replace("ELL1", "ELL1H") + "PB 2\nH3 1e-6\nH4 5e-7\nNHARM 7",
        DD.replace("DD", "DDH") + "H3 1e-5\nSTIG 0.8\nDR 1e-5\nDTH 1e-5",
        DD.replace("DD", "DDGR") + "MTOT 2.8\nM2 1.3",
        BT.replace("BT", "BT1P") + "PB 3\nA1_2 0.1\nPB_2 60\nT0_2 59000\nECC_2 0.1",
        ELL1 + "PB 1\nORBWAVE_OM 1e-8\nORBWAVE_EPOCH 59000\nORBWAVEC0 1e-4\nORBWAVES0 1e-4",
        "SIFUNC 2 0\nIFUNC1 59200 0.001 0\nIFUNC2 59600 -0.002 0",
        "WXEPOCH 59000\nWXFREQ_0001 0.003\nWXSIN_0001 0.001\nWXCOS_0001 0.002",
        "PWEP_1 59300\nPWSTART_1 59300\nPWSTOP_1 59400\nPWPH_1 0.1\nPWF0_1 1e-7",
    )
]
FACTORS = [
    "0",
    "-1",
    "0.5",
    "2",
    "1e3",
    "1e-3",
    "1e6",
    "1e12",
    "1e-12",
    "1e34",
    "1e-290",
    "1e-4932",
]


@st.composite
def damaged(draw):
    lines = list(draw(st.sampled_from(VALID)))
    for _ in range(draw(st.integers(1, 3))):
        index = -draw(st.integers(1, len(lines)))
        name, value, *rest = lines[index].split()
        change = draw(st.sampled_from(["rescale", "drop", "repeat", "repeat and rescale"]))
        if "rescale" in change and re.fullmatch(r"[-\d.eE+]+", value):
            value = str(Decimal(value) * Decimal(draw(st.sampled_from(FACTORS))))
        if "repeat" not in change:
            del lines[index]
        if change != "drop":
            lines.append(" ".join([name, value, *rest]))
    return "\n".join(draw(st.permutations(lines)))


@pytest.mark.slow
@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(damaged())
def test_a_damaged_file_gives_a_finite_phase_or_names_a_term(text):
    need_module("pint")
    try:
        star = Pulsar.from_text(text)
        cycles = py5vec.make_demodulator(star, "H1").phase(TIMES[::50])
    except InputError as error:
        known = (*terms.WORDS, *terms.OTHER_FORMS)
        assert any(terms.is_term(w) or w in known for w in re.findall(r"\w+", str(error)))
        assert "PINT" not in str(error)
    else:
        assert np.isfinite([*cycles, *star.band(*TIMES[[0, -1]])]).all()
        phase_error.uncertainty(star, TIMES[::50])
