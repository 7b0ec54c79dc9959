"""The marginalised search's table."""

from py5vec.candidates import verdict, vetoes
from py5vec.results.column import COUNT, TEXT, Column
from py5vec.results.columns.shared import meaning_here
from py5vec.searches.assessment.star import INTRINSIC_COLUMNS, LIMIT_COLUMNS, SPIN_COLUMNS
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table

_OWN = """
two_f p_value ln_bayes h0_mean h0_std h0_ul95 templates p_value_corrected directions
marginalised_rad correlations segments prior distance_kpc h0_spin_down spin_down_ratio
ellipticity_ul95 q22_ul95
""".split()  # noqa: SIM905
_DECLARED = (
    meaning_here("two_f", "the F-statistic 2F of the best template"),
    meaning_here("h0_ul95",
                 "as in the targeted search, but averaged over the timing errors. So are "
                 "`h0_mean`, `h0_std` and `ln_bayes`"),
    meaning_here("templates", "the number of templates that cover the errors"),
    Column("directions", COUNT, "the number of directions that cover them"),
    Column("marginalised_rad", ".2g",
           "the root mean square of the phase error that was marginalised", "rad", "Marginalised"),
    meaning_here("timing_error_rad", "the root mean square of the phase error that remains"),
    Column("correlations", TEXT, "whether a correlation matrix was given"),
)  # fmt: skip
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
        "gated_fraction",
    ],
    ("templates", "marginalised_rad", "two_f", "p_value", "ln_bayes", "h0_ul95"),
    ("f_gw", "templates", "h0_ul95", "spin_down_ratio_intrinsic", "p_value", "h0_mean"),
    own=_DECLARED,
    title="Marginalised search",
    row_for="each pulsar",
    latex_groups={"h0_mean": ""},
    headline={
        f"marginalised_{name}": name for name in ("h0_ul95", "spin_down_ratio_intrinsic", "p_value")
    },
)
