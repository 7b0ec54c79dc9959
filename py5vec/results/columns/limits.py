"""Upper limits."""

from py5vec.results.column import Column

COLUMNS = (
    Column("h0_ul95", ".2e",
           "the 95% [Bayesian upper limit](method.md#posterior-and-limits) on h0. In [some "
           "searches](README.md#words-that-this-manual-uses) it is a frequentist upper limit",
           label="h₀ limit", symbol=r"$h_0^{95\%}$"),
    Column("h0_ul95_median", ".2e", "the median of the sub-bands' upper limits"),
    Column("h0_expected", ".2e",
           "the typical upper limit in noise of the measured level, averaged over the sky: "
           "10.8 √(S / T)"),
    Column("depth", ".1f", "the sensitivity depth, which is `noise_asd` divided by `h0_ul95`",
           "1/√Hz", "Depth"),
)  # fmt: skip
