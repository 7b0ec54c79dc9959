"""The population's tables."""

from py5vec.results.column import COUNT, TEXT, Column
from py5vec.results.columns.shared import meaning_here
from py5vec.searches.result import Table

_COLUMNS = """
distribution pulsars ln_bayes p_value mean_ellipticity_lo90 mean_ellipticity_hi90
mean_ellipticity_ul95 mean_ellipticity_median best_k left_out status reason flags warnings
""".split()  # noqa: SIM905
_SHOWN = """
distribution pulsars p_value ln_bayes mean_ellipticity_lo90 mean_ellipticity_hi90
mean_ellipticity_ul95
""".split()  # noqa: SIM905
_DECLARED = (
    Column("distribution", TEXT, "the form of the distribution", label="Distribution"),
    Column("pulsars", COUNT, "the number of pulsars that were used", label="Pulsars"),
    Column("left_out", COUNT, "the number that were left out"),
    meaning_here("p_value",
                 "the ensemble's false-alarm probability, which allows for the choice of k"),
    Column("best_k", COUNT, "the best k"),
    meaning_here("ln_bayes", "the log Bayes factor for such a population, against noise"),
    Column("mean_ellipticity_median", ".2e", "the median of the mean ellipticity's posterior"),
    Column("mean_ellipticity_lo90", ".2e", "the start of its central 90% interval",
           label="Mean ε, from"),
    Column("mean_ellipticity_hi90", ".2e", "the end of that", label="to (90%)"),
    Column("mean_ellipticity_ul95", ".2e", "its 95% upper limit", label="Limit"),
)  # fmt: skip
TABLE = Table(
    "population", _COLUMNS, _SHOWN, own=_DECLARED, row_for="each distribution of ellipticities"
)
PULSARS = Table(
    "population_pulsars",
    ["pulsar", "left_out", "k", "two_f", "t_k", "p_value_k"],
    own=(
        Column("left_out", TEXT, "why it was left out, if it was"),
        Column("k", COUNT, "otherwise, its rank"),
        Column("t_k", ".1f", "the sum T(k) up to it"),
        Column("p_value_k", ".2g", "the p-value of that sum"),
    ),
    row_for="each pulsar",
)
