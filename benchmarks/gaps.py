"""Whether 2F follows χ²(4) and the 90% region covers, with the gaps of real O1 data."""

import common  # noqa: F401  # isort: skip

from scipy import stats

from benchmarks.trials.gaps import METHODS, gap_trials

for name, trials in (("JPULSAR03", 150), ("JPULSAR08", 600)):
    found = gap_trials(name, trials, seed=6)
    fit = stats.kstest(found["two_f"], stats.chi2(4).cdf).pvalue
    print(f"{name}, {trials} trials: the KS p of 2F is {fit:.2f}")
    for column in ("p_value", "s_p_value", "empirical"):
        print(f"  {column}: KS p {stats.kstest(found[column], 'uniform').pvalue:.2f}")
    for method in METHODS:
        print(f"  {method}: the region holds the truth in {found[method].mean():.0%}")
