"""The marginalised search's table."""

from py5vec.candidates import verdict, vetoes
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table
from py5vec.searches.star import INTRINSIC_COLUMNS, LIMIT_COLUMNS, SPIN_COLUMNS

_OWN = """
two_f p_value ln_bayes h0_mean h0_std h0_ul95 templates p_value_corrected directions
marginalised_rad correlations segments prior distance_kpc h0_spin_down spin_down_ratio
ellipticity_ul95 q22_ul95
""".split()  # noqa: SIM905
TABLE = Table(
    "marginalised",
    [
        *COMMON_COLUMNS,
        *_OWN,
        *INTRINSIC_COLUMNS,
        *DATA_COLUMNS,
        *SPIN_COLUMNS,
        *vetoes.COLUMNS,
        *verdict.COLUMNS,
        *SPAN_COLUMNS,
        *LIMIT_COLUMNS,
    ],
    {
        "templates": ("Templates", ".0f"),
        "marginalised_rad": ("Marginalised (rad)", ".2g"),
        "two_f": ("2F", ".1f"),
        "p_value": ("p", ".2g"),
        "ln_bayes": ("ln Bayes", "z.1f"),
        "h0_ul95": ("h₀ limit", ".2e"),
    },
    {
        "f_gw": (r"$f_\mathrm{gw}$ (Hz)", ".3f"),
        "templates": ("Templates", ".0f"),
        "h0_ul95": (r"$h_0^{95\%}$", ".2e"),
        "spin_down_ratio_intrinsic": (r"$h_0^{95\%}/h_0^\mathrm{sd}$", ".3g"),
        "p_value": ("$p$", ".2g"),
    },
    headline={
        f"marginalised_{name}": name for name in ("h0_ul95", "spin_down_ratio_intrinsic", "p_value")
    },
)
