"""The names in par files that do not enter the phase: the harmless ones, and the refused."""

import re

# None of these moves the phase of a gravitational wave by more than a constant or a microsecond.
_HARMLESS = {
    "radio propagation": r"DM.*|CM.*|FD.*|SW.*|NE_SW.*|_(DM|CM|NE_SW)|NE1AU|SOLARN0.*|IPM|RM|NDDM"
    r"|SX(R[12]|ER)?_\d+|TDSW.*|CHROM.*|WAVDM.*|WAVE_DM|WAVEEPOCH_?DM?|XMX.*|DIA?LATEFREQ"
    r"|CORRECT_TROPOSPHERE|PLANET_SHAPIRO2",
    "changes of the radio pulse": r"EXPDIP.*|EXP(EP|PH|TAU|INDEX)_\d+|GAUS(EP|AMP|SIG|INDEX)_\d+"
    r"|AFAC",
    "the radio telescope": r"(SAT|F)?JUMP.*|TOFFSET|PHOFF|PHASE\d*|REFPHS|TZR.*|CLK.*|CLOCK|TIMEEPH"
    r"|T2CMETHOD|EOP_FILE|S?TEL_\w+|TEL[XYZ]\d?|TELEPOCH",
    "noise models": r"(ADD)?TN.*|T2E.*|RN(AMP|IDX)|(EFAC|EQUAD|ES?CORR).*|PL.*NOISE|WHITE_NOISE.*",
    "the fit": r"NTOA|CHI2R?|NITS|MODE|WEIGHT|ROBUST|INFO|IBOOT|NPRNT|(NO)?TRACK|TEMPO1|GAIN|PHIMIN"
    r"|CONSTRAIN.*|AVERAGE.*|[NT]SPAN|TRES\w+|HEAD|PLAN|PPNGAMMA|EPH(EM)?_FILE|COORD?",
    "a fit to gamma rays": r"LAT[A-Z]\w*",
    "a timing array's own waves": r"C?GW(M|B|CS|ECC)?_\w+|QUAD(\d+|_\w+)|S?QIFUNC_\w+",
    "under a microsecond": r"PMRV|D_AOP|IPERHARM|ORBPX|PAASCNODE|DPHASEPLANET\d",
    "a catalogue's notes": r"DIST(1|_.*)|S\d+G?|SI414|W[15]0|SPINDX|TAU_SC|ASSOC|O?SURVEY|TYPE|NGLT"
    r"|BINCOMP|DATE|\w+_REF(_YEAR)?|G[LB]|PM(L|B|TOT)|XX|YY|ZZ|VTRANS|R_LUM(14)?|(AGE|BSURF)(_I)?"
    r"|B_LC|EDOT(D2|_I)|P1_I|H0_SD|MASSFN|(MIN|MED|UPR)MASS|MASS_Q|MINOMDOT|OM_ASC",
    "derived by PINT": r"MP|(KIN|KOM)IAU",
    "a signal's amplitude": r"Q2[12]|I[23]1|COSTHETA|THETA|[HA](PLUS|CROSS)(_F)?|H0_F"
    r"|H(SCALAR[BL]|VECTOR[XY])(_F)?|(PHI0|PSI)(TENSOR|SCALAR|VECTOR)(_F)?",
    "a transient signal's window": r"TRANSIENT(WINDOWTYPE|STARTTIME|TAU(DAYS)?)",
}
HARMLESS = re.compile("|".join(_HARMLESS.values()))

# These move the phase, and no demodulator has them.
_REFUSED = {
    r"[XAE]2DOT|A12DOT|A1DOT2|(OM|PB)2DOT|(X|E|OM)DOT[2-9A-F]": "a higher derivative of the orbit",
    r"BPJ(EP|PH|A1|EC|OM|PB)_\d+|T?FBJ_\w+": "a jump in the orbit",
    r"S?ORBIFUNC\d*": "a tabulated variation of the orbit",
    r"BINARY2|(?!GL|PW|WX)\w+_[2-4]": "a part of an outer orbit beyond A1, PB, T0, ECC and OM",
    r"BPP?|ALPHA0|BETA0|EOS|COMP_TYPE|CGW": "a parameter of another theory of gravity",
    r"DF1|NUDOT_\w+": "a switch of the spin-down rate",
    r"DSHK": "a Shklovskii term kept apart from F1",
    r"PM(RA|DEC|ELONG|ELAT|LAMBDA|BETA)2": "a change of the proper motion",
    r"VLBIA[XYZ]": "a rotation of the celestial frame",
    r"NO_SS_SHAPIRO": "a fit without the Sun's Shapiro delay",
    r"WAVE_SCALE": "a dependence of the WAVE terms on radio frequency",
}


def refusal(name: str) -> str:
    """Why a name that is neither applied nor harmless is refused, and what to do."""
    for names, meaning in _REFUSED.items():
        if re.fullmatch(names, name):
            return (
                f"{name} is {meaning}, which py5vec cannot apply. Refit without it, "
                "or comment it out with # if it is too small to matter."
            )
    return (
        f"{name} is not a timing term that py5vec can apply. Correct its spelling, "
        "or comment it out with # if it does not affect the phase."
    )
