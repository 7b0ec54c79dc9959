"""The two-harmonic search's table."""

from py5vec.candidates import verdict, vetoes
from py5vec.results.column import TEXT, Column
from py5vec.results.columns.estimates import amplitude, mean_and_std
from py5vec.results.columns.shared import meaning_here
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table

_OWN = """
harmonics c21_mean c21_std c21_ul95 c22_mean c22_std c22_ul95 cosi_mean cosi_std psi_mean psi_std
ln_bayes ln_bayes_harmonic_2 ln_bayes_against_harmonic_2 two_f two_f_1 two_f_2 p_value
p_value_corrected phi21_mean phi21_std phi22_mean phi22_std f_spin segments likelihood prior
""".split()  # noqa: SIM905
_STAR = ["q21_ul95", "q22_ul95", "distance_kpc", "distance_error_kpc", "distance_source"]
_PHASE = ", which goes with `psi_mean`. It is empty if there is more than one segment"
_DECLARED = (
    Column("harmonics", TEXT,
           "the harmonics that were used. The columns that describe the data refer to the higher"),
    *amplitude("c21", "C₂₁", "$C_{21}$"),
    Column("c21_ul95", ".2e", "its 95% upper limit", label="C₂₁ limit", symbol=r"$C_{21}^{95\%}$"),
    *amplitude("c22", "C₂₂", "$C_{22}$"),
    Column("c22_ul95", ".2e", "its 95% upper limit", label="C₂₂ limit", symbol=r"$C_{22}^{95\%}$"),
    *mean_and_std("phi21", "Φ₂₁", ".3f", "rad", _PHASE),
    *mean_and_std("phi22", "Φ₂₂", ".3f", "rad", _PHASE),
    Column("two_f_1", ".1f", "the F-statistic 2F at the spin frequency", label="2F at the spin"),
    Column("two_f_2", ".1f", "the same at twice that", label="2F at twice it"),
    meaning_here("two_f", "their sum, which `p_value` is of"),
    meaning_here("ln_bayes", "the log Bayes factor against noise, for both harmonics"),
    Column("ln_bayes_harmonic_2", "z.1f", "the same for harmonic 2 alone"),
    Column("ln_bayes_against_harmonic_2", "z.1f",
           "the difference between those two, which is positive if there is a signal at the spin "
           "frequency", label="Against harmonic 2 alone"),
    Column("q21_ul95", ".1e", "the upper limit on Q21", "kg m²", "Q₂₁ limit", r"$Q_{21}^{95\%}$"),
    meaning_here("q22_ul95", "the upper limit on Q22, which follows from `c22_ul95`"),
)  # fmt: skip
_SHOWN = """
two_f_1 two_f_2 p_value ln_bayes ln_bayes_against_harmonic_2 c21_ul95 c22_ul95
""".split()  # noqa: SIM905
_LATEX = """
f_spin c21_ul95 c22_ul95 q21_ul95 q22_ul95 ln_bayes p_value c21_mean c22_mean
""".split()  # noqa: SIM905
TABLE = Table(
    "two_harmonics",
    [
        *COMMON_COLUMNS,
        *_OWN,
        *DATA_COLUMNS,
        *vetoes.COLUMNS,
        *SPAN_COLUMNS,
        *_STAR,
        *verdict.COLUMNS,
        "gated_fraction",
    ],
    _SHOWN,
    _LATEX,
    ("two_f_1", "two_f_2", "p_value", "ln_bayes", "c21_ul95", "c22_ul95"),
    own=_DECLARED,
    title="Two harmonics",
    row_for="each pulsar",
    latex_groups={"q21_ul95": "", "ln_bayes": "", "c21_mean": ""},
    headline={
        "c21_ul95": "c21_ul95",
        "c22_ul95": "c22_ul95",
        "q21_ul95": "q21_ul95",
        "two_harmonics_q22_ul95": "q22_ul95",
        "two_harmonics_p_value": "p_value",
    },
)
