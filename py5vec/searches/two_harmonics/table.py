"""The two-harmonic search's table."""

from py5vec.candidates import verdict, vetoes
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table

_OWN = """
harmonics c21_mean c21_std c21_ul95 c22_mean c22_std c22_ul95 cosi_mean cosi_std psi_mean psi_std
ln_bayes ln_bayes_harmonic_2 ln_bayes_against_harmonic_2 two_f two_f_1 two_f_2 p_value
p_value_corrected phi21_mean phi21_std phi22_mean phi22_std f_spin segments likelihood prior
""".split()  # noqa: SIM905
_STAR = ["q21_ul95", "q22_ul95", "distance_kpc", "distance_error_kpc", "distance_source"]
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
    ],
    {
        "two_f_1": ("2F at the spin", ".1f"),
        "two_f_2": ("2F at twice it", ".1f"),
        "p_value": ("p", ".2g"),
        "ln_bayes": ("ln Bayes", "z.1f"),
        "ln_bayes_against_harmonic_2": ("Against harmonic 2 alone", "z.1f"),
        "c21_ul95": ("C₂₁ limit", ".2e"),
        "c22_ul95": ("C₂₂ limit", ".2e"),
    },
    {
        "f_spin": (r"$f_\mathrm{rot}$ (Hz)", ".3f"),
        "c21_ul95": (r"$C_{21}^{95\%}$", ".2e"),
        "c22_ul95": (r"$C_{22}^{95\%}$", ".2e"),
        "q21_ul95": (r"$Q_{21}^{95\%}$ (kg\,m$^2$)", ".1e"),
        "q22_ul95": (r"$Q_{22}^{95\%}$ (kg\,m$^2$)", ".1e"),
        "ln_bayes": (r"$\ln B$", "z.1f"),
        "p_value": ("$p$", ".2g"),
    },
    ("two_f_1", "two_f_2", "p_value", "ln_bayes", "c21_ul95", "c22_ul95"),
    latex_groups={"q21_ul95": "", "ln_bayes": ""},
    headline={
        "c21_ul95": "c21_ul95",
        "c22_ul95": "c22_ul95",
        "q21_ul95": "q21_ul95",
        "two_harmonics_q22_ul95": "q22_ul95",
        "two_harmonics_p_value": "p_value",
    },
)
