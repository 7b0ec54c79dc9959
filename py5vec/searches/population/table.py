"""The population's tables."""

from py5vec.searches.result import Table

_COLUMNS = """
distribution pulsars ln_bayes p_value mean_ellipticity_lo90 mean_ellipticity_hi90
mean_ellipticity_ul95 mean_ellipticity_median best_k left_out status reason flags warnings
""".split()  # noqa: SIM905
TABLE = Table(
    "population",
    _COLUMNS,
    {
        "distribution": ("Distribution", ""),
        "pulsars": ("Pulsars", "d"),
        "p_value": ("p", ".2g"),
        "ln_bayes": ("ln Bayes", "z.1f"),
        "mean_ellipticity_lo90": ("Mean ε, from", ".2e"),
        "mean_ellipticity_hi90": ("to (90%)", ".2e"),
        "mean_ellipticity_ul95": ("Limit", ".2e"),
    },
)
PULSARS = Table("population_pulsars", ["pulsar", "left_out", "k", "two_f", "t_k", "p_value_k"])
