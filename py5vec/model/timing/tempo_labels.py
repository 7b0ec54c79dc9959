"""TEMPO's own labels for the parameters of a fit, which its `mxprt.f` gives to the correlations."""

import re

# In capitals, and only those that differ from a par file's. TEMPO cuts a label to five letters.
_NAMES = {
    "PMDC": "PMDEC", "LAMBD": "ELONG", "PMLAM": "PMELONG", "PMBET": "PMELAT", "X": "A1",
    "OMDT": "OMDOT", "PBDT": "PBDOT", "XOMD": "XOMDOT", "XPBD": "XPBDOT", "E1DT": "EPS1DOT",
    "E2DT": "EPS2DOT", "S": "SINI", "M": "MTOT", "PPNG": "PPNGAMMA",
    **{
        f"{label}{orbit}": f"{name}_{orbit}"
        for label, name in {"X": "A1", "E": "ECC", "T0": "T0", "PB": "PB", "OM": "OM"}.items()
        for orbit in (2, 3)
    },
}  # fmt: skip
_OF_A_GLITCH = ("GLPH", "GLF0", "GLF1", "GLF0D", "GLTD")
# Jumps between receivers, and dispersion in each epoch. None moves a gravitational wave.
RADIO_LABELS = re.compile(r"(O|DX|D1|XX|XE)\d{3}")


def par_name(label: str) -> str:
    """A par file's name for a label in capitals. Any other name comes back as it is."""
    if glitch := re.fullmatch(r"GL(\d)([1-5])", label):
        return f"{_OF_A_GLITCH[int(glitch[2]) - 1]}_{glitch[1]}"
    if derivative := re.fullmatch(r"(FB?)0(\d)", label):
        return derivative[1] + derivative[2]
    return _NAMES.get(label, label)


def sign_in_fit(name: str) -> int:
    """TEMPO subtracts what it fits from the spin and the glitches, and adds it to all other terms
    (see its `newval.f`). It prints the correlations of what it fits."""
    return -1 if re.fullmatch(r"F\d+|GL\w+", name) else 1
