"""Detection."""

from py5vec.results.column import COUNT, Column

COLUMNS = (
    Column("two_f", ".1f", "the F-statistic 2F", label="2F", symbol=r"$2\mathcal{F}$"),
    Column("p_value", ".2g",
           "its false-alarm probability in Gaussian noise. A p-value of 0 means one below 1e-300",
           label="p", symbol="$p$"),
    Column("p_value_corrected", ".2g",
           "the false-alarm probability with the trials factor for all the search's pulsars, "
           "sources or candidates, and all their segments or ranges of time. Skipped rows do not "
           "count. If it is below 0.01, [the report lists the result](report.md#the-front-page)"),
    Column("p_value_empirical", ".2g",
           "the false-alarm probability measured in [the off-source ensemble]"
           "(method.md#5-vectors-and-statistics). It is never below 1 / (trials + 1)",
           label="p, off source"),
    Column("ln_bayes", "z.1f",
           "the natural logarithm of the Bayes factor, for a signal against noise",
           label="ln Bayes", symbol=r"$\ln B$"),
    Column("templates", ".2g", "the number of templates that were searched", label="Templates"),
    Column("outliers", COUNT, "the number of outliers"),
    Column("surviving", COUNT, "how many of the outliers are signals",
           label="Surviving outliers", symbol="Survivors"),
    Column("unexplained", COUNT, "how many of the candidates are unexplained", label="Unexplained"),
)  # fmt: skip
# Each detector's own is named like this one. A table has those that any of its rows has.
OWN_TWO_F = Column(
    "two_f_H1",
    ".1f",
    "a detector's own 2F, in the network's row, and likewise `two_f_L1` and so on. It is of the "
    "same kind as the network's beside it: coherent, in a transient's loudest window, or summed "
    "along a significant path",
)
