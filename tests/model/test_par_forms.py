"""Par files as timing programs and catalogues write them."""

import math

import pytest

from benchmarks.trials.ingredients import BASIC, pulsar
from py5vec import InputError, Pulsar
from py5vec.model.timing import parfile
from tests.support import need_module

DD = "BINARY DD\nA1 9.2\nPB 12.3\nT0 58601.2\nECC 0.02000\nOM 77.000\n"
ELL1 = "BINARY ELL1\nA1 2\nPB 1.50000000\nTASC 59100.300000\nEPS1 3.000e-5\nEPS2 4.000e-5\n"
DDK = DD.replace("DD", "T2") + "M2 0.2\nKIN 80\nKOM 40\nPX 1\n"


@pytest.mark.parametrize(
    ("cells", "error"),
    [
        ("1.5e-4932", None),
        ("1 1.1e+4932", None),
        ("1 -nan", None),
        ("1 inf", None),
        ("1********************", None),
        ("1 1,5e-20", 1.5e-20),
        ("1,5e-20", None),
        ("2", None),
        ("Y", None),
        ("C 3D-20", 3e-20),
        ("1 3.0-120", 3e-120),
        ("± 3e-20", 3e-20),
        ("0 3e-20 as fitted", 3e-20),
    ],
)
def test_no_uncertainty_or_flag_is_refused(cells, error):
    star = pulsar(f"F1 -1.5e-12 {cells}")
    assert (star.value("F1"), star.par.errors.get("F1")) == (-1.5e-12, error)


def test_an_uncertainty_in_brackets_is_of_the_last_digits():
    assert pulsar("F1 -1.53(12)e-12").par.errors == {"F1": 0.12e-12}


@pytest.mark.parametrize(
    "lines",
    [
        "SATJUMP -MJD_59000_59100_1K -1 -2.5e-06 0\nJUMP_1 0.1\nFDJUMP1 -sys a 1e-5 1",
        "DMMODEL DM 1\nDMOFF 58000 1e-3 1e-4\n_DM 58100.1 0.001 5e-05\n_CM 58100.1 6e-07 1e-07",
        "CONSTRAIN DMMODEL\nPHASE 1 59000\n_NE_SW 58000 4 1\nSX_0001 3\nREFPHS TZR\nROBUST 1",
        "EXPEP_1 57000\nEXPPH_1 1e-6\nGAUSEP_1 58000\nTN_QpPeriod 3\nWAVDM1 1 2\nCHROMX_0001 1",
        "TRES nan\nSTART\nFINISH 0\nDIST *\nTZRSITE\nPLANET_SHAPIRO Y\nPLANET_SHAPIRO -1",
        "START 59000\nSTART 59001\nNE_SW 4\nNE_SW 4.1\nEPHVER TEMPO2\nF2 1.5e-4932",
        "GLEP_1 0\nGLF0_1 0\nGLF0D_1 0\nGLTD_1 0\nT0 0\nA1 0\nPOSEPOCH 0\nX2DOT 0\nP1 0",
        "EDOT 2.6e34\nAGE 1e9\nB_LC 2e4\nS150G 3\nCOORD J2000\nRAJD 83.63321",
    ],
)
def test_harmless_lines_leave_the_model_as_it_is(lines):
    assert pulsar(lines).timing_key == pulsar().timing_key


def test_every_name_that_pint_knows_is_placed():
    need_module("pint")
    from pint.models.timing_model import AllComponents, TimingModel

    parts = [*AllComponents().components.values(), TimingModel()]
    names = {n for p in parts for key in p.params for n in (key, *getattr(p, key).aliases)}
    faults = {name: "".join(parfile.parse(f"{name} 1 1").faults) for name in names}
    assert len(names) > 300
    assert not [name for name, fault in faults.items() if "spelling" in fault]


@pytest.mark.parametrize(
    "line",
    ["EPHEM de-440", "EPHEM DE 440", "EPHEM DE440.1950.2050", "EPH_FILE /de405/de440.bsp"],
)
def test_spellings_of_an_ephemeris(line):
    assert Pulsar.from_text(BASIC.replace("EPHEM DE421", line) + "F0 1").ephemeris == "DE440"


@pytest.mark.parametrize(("word", "units"), [("TEMPO1", "TDB"), ("TEMPO2", "TCB")])
def test_ephver_in_words(word, units):
    assert parfile.parse(f"EPHVER {word}").units == units


@pytest.mark.parametrize("slowing", ["P1 4e-13 1 4e-19\nP2 3e-24", "PDOT 400 4e-4\nP2 3e6"])
def test_periods_become_frequencies(slowing):
    par = Pulsar.from_text(f"{BASIC}P0 0.04 1 1.6e-12\n{slowing}").par
    expected = [25, -2.5e-10, 2 * 4e-13**2 / 0.04**3 - 3e-24 / 0.04**2]
    assert [par.note(f"F{n}") for n in range(3)] == pytest.approx(expected, rel=1e-14, abs=0)
    assert [par.errors["F0"], par.errors["F1"]] == pytest.approx([1e-9, 2.5e-16], rel=1e-6, abs=0)


def test_of_period_and_frequency_the_finer_is_kept():
    assert pulsar("P0 0.0579565259", 17.25431234567).value("F0") == 17.25431234567
    assert pulsar("P0 0.0579565259", 17.25).value("F0") == pytest.approx(1 / 0.0579565259, 1e-15)


@pytest.mark.parametrize(
    ("model", "agrees", "disagrees"),
    [
        ("", "P0 0.02000000", "P0 0.0201"),
        ("F1 -2.500e-12 1 1e-14\n", "P1 1.010e-15", "P1 1.020e-15"),
        ("", "ELONG 84.0976\nELAT -1.2945", "ELONG 84.0996\nELAT -1.2945"),
        ("PMRA 10.0\nPMDEC 0.0\n", "PMELONG 10.0\nPMELAT -0.4", "PMELONG 10.0\nPMELAT 0.4"),
        ("", "DECJD 22.01447", "DECJD 22.1"),
        (ELL1, "FB0 7.716049e-6", "FB0 7.7161e-6"),
        (ELL1 + "PBDOT 1.00e-10\n", "FB1 -5.95e-21", "FB1 5.95e-21"),
        (ELL1, "ECC 5.0e-5\nOM 36.87\nT0 59103.45362", "T0 59100.6"),
        (ELL1, "ECC 5e-5", "ECC 6e-5"),
        (DD, "EPS1 0.019487\nEPS2 0.004499", "EPS1 0.0044\nEPS2 0.0195"),
        (DDK, "SINI 0.9848", "SINI 0.9748"),
        (DD.replace("DD", "DDS") + "SHAPMAX 3.00\n", "SINI 0.950", "SINI 0.960"),
        (DD.replace("DD", "DDH") + "H3 1.00e-6\nSTIG 0.500\n", "H4 5.0e-7", "H4 6.0e-7"),
    ],
)
def test_a_redundant_value_must_agree(model, agrees, disagrees):
    assert pulsar(model + agrees).terms == pulsar(model).terms or "FB" in agrees
    with pytest.raises(InputError, match=rf"\b{disagrees.split()[0][:3]}.*out of date"):
        pulsar(model + disagrees)


def test_the_fitted_frame_is_kept():
    ecliptic = "ELONG 84.0976 2e-5\nELAT -1.2945 2e-5\nPMRA 10\nPMDEC 5"
    star, equatorial = pulsar(ecliptic), pulsar("PMRA 10\nPMDEC 5")
    assert "RAJ" not in star.terms and "PMRA" not in star.terms
    assert star.position.pm_dec == pytest.approx(equatorial.position.pm_dec, rel=1e-5, abs=0)


def test_psrqpys_slips_are_known_by_their_values(caplog):
    star = pulsar(f"{DD}EPS1 {0.02 * math.sin(77):.15f}\nEPS2 {0.02 * math.cos(77):.15f}")
    assert star.terms == pulsar(DD).terms
    star.report_defaults()
    assert "psrqpy" in caplog.text
    star = pulsar(f"{ELL1}FB1 2e-20\nPBDOT {-(1.5**2) * 2e-20:.15e}")
    assert star.terms == pulsar(f"{ELL1}FB1 2e-20").terms


@pytest.mark.parametrize(
    ("typed", "name", "value"),
    [
        ("F1 -1e-10\nBRAKE 3", "F2", 3e-20 / 50),
        ("WAVE_FREQ 2", "WAVE_OM", 4 * math.pi / 365.25),
        (DD + "DTHETA 12.6", "DTH", 12.6e-6),
        (DD + "M2 1\nSINI 1.0002", "SINI", 1),
        (DD.replace("DD", "DDS") + "SINI 0.9", "SHAPMAX", math.log(10)),
        (ELL1 + "KIN 30\nKOM 10", "SINI", 0.5),
        ("BINARY ELL1\nA1 2\nFB0 1e-5\nTASC 59100\nPBDOT 2e-10", "FB1", -2e-20),
        ("BINARY ELL1\nA1 2\nPB 1\nTASC 59100\nECC 2e-5\nOM 30", "EPS1", 1e-5),
        ("GLEP_1 59000\nGLF0D_1 1e-7\nGLTD_1 0", "GLF0D_1", 0),
    ],
)
def test_other_forms_are_converted(typed, name, value):
    assert pulsar(typed).value(name) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("COORD B1950", "COORD.*J2000"),
        ("F1 -1.5", "F1.*exponent"),
        ("F1 -1.5 × 10^-12", "F1"),
        ("F1 -1.5e-12 1 1e-20 F2 1e-22", "F1 and F2"),
        (DD.replace("12.3", "12.3 hours"), "PB.*unit"),
        (DD.replace("12.3", "0.001"), "A1 and PB"),
        (DD + "X2DOT 1e-22", "X2DOT is a higher derivative"),
        (DD.replace("DD", "DDGR") + "M2 1.2", "needs MTOT"),
        (DD.replace("DD", "DDGR") + "M2 0.1\nMTOT 2", "MTOT and M2"),
        (DD.replace("DD", "DDH") + "H3 1e-6", "needs STIGMA"),
        ("GLEP_1 59000\nGLF0D2_1 1e-7\nGLTD_1 9", "GLTD2_1"),
        ("IFUNC1 59000 0.1", "SIFUNC"),
        ("PMRA 3\nPOSEPOCH 0", "POSEPOCH"),
    ],
)
def test_refusals_name_the_term(extra, cause):
    with pytest.raises(InputError, match=f"test.par.*{cause}"):
        pulsar(extra)


def test_notes_that_searches_use():
    par = pulsar("C21 1e-25\nPHI22 1.3\nASSOC GC:47Tuc").par
    assert (par.note("C21"), par.note("PHI22"), par.ignored["ASSOC"]) == (1e-25, 1.3, "GC:47TUC")


@pytest.mark.parametrize(("window", "is_steady"), [("RECT", False), ("exp", False), ("none", True)])
def test_a_transient_injection_is_read_and_not_taken_for_a_steady_one(window, is_steady):
    keys = f"TRANSIENTWINDOWTYPE {window}\nTRANSIENTSTARTTIME 59300\nTRANSIENTTAU 2.5"
    star = pulsar(f"H0 1e-25\n{keys}")
    assert star.terms == pulsar().terms
    assert (star.injection is not None) == is_steady


def test_a_papers_dashes_and_thin_spaces_are_read():
    assert pulsar("F1\u2009–1.5e–12").terms == pulsar("F1 -1.5e-12").terms


def test_digits_are_not_lost_in_silence():
    assert "F1's uncertainty is left out" in pulsar("F1 -1e-12 1,5e-20").par.remarks[0]
    with pytest.raises(InputError, match="as one number"):
        pulsar("PX 1.234 567 8")
