"""The table of upper limits."""

from py5vec.candidates import verdict, vetoes
from py5vec.results.column import COUNT, TEXT, Column
from py5vec.results.columns.estimates import interval, mean_and_std
from py5vec.searches.assessment.star import INTRINSIC_COLUMNS, LIMIT_COLUMNS, SPIN_COLUMNS
from py5vec.searches.result import SPAN_COLUMNS, Table

_COLUMNS = """
pulsar detectors status reason f_gw segments t_eff_days two_f p_value ln_bayes
h0_mean h0_std cosi_mean cosi_std psi_mean psi_std phi0_mean phi0_std h0_ul95 flags
big_h0_ul95 h0_ul95_averaged h0_ul95_frequentist h0_expected
distance_kpc h0_spin_down spin_down_ratio ellipticity_ul95 q22_ul95
p_value_corrected p_value_empirical s_statistic p_value_s p_value_s_empirical offsource_trials
p_value_gaussian ln_coherence big_h0_mean big_h0_std
h0_lo90 h0_hi90 big_h0_lo90 big_h0_hi90 cosi_lo90 cosi_hi90 psi_lo90 psi_hi90 phi0_lo90 phi0_hi90
mf_big_h0 mf_big_h0_err mf_eta mf_eta_err mf_psi mf_psi_err mf_phi0 mf_phi0_err
nested_agrees nested_ln_bayes nested_ln_bayes_err nested_h0_ul95 method likelihood warnings
prior timing_error_rad t_weighted_days removed_fraction line_fit_chi2 line_fit_dof p_value_line_fit
p_value_near
""".split()  # noqa: SIM905
_HEADLINE = """
h0_ul95 ellipticity_ul95 q22_ul95 spin_down_ratio_intrinsic spin_down_power_share depth p_value
p_value_corrected ln_bayes
""".split()  # noqa: SIM905
_SHOWN = """
h0_ul95 f_gw two_f p_value ln_bayes spin_down_ratio_intrinsic spin_down_method ellipticity_ul95
t_eff_days nested_agrees
""".split()  # noqa: SIM905
_LATEX = """
f_gw distance_kpc h0_spin_down_intrinsic h0_ul95 spin_down_ratio_intrinsic ellipticity_ul95 q22_ul95
p_value h0_mean
""".split()  # noqa: SIM905


def _matched_filter(name: str, words: str, form: str, unit: str = "") -> tuple[Column, Column]:
    meaning = f"the matched filter's estimate of {words}. It is meaningful only for a detection"
    return (
        Column(f"mf_{name}", form, meaning, unit),
        Column(f"mf_{name}_err", form, "its standard error", unit),
    )


_PHASE = ", the wave's phase that goes with that ψ. It is empty if there is more than one segment"
_DECLARED = (
    Column("big_h0_ul95", ".2e", "the Bayesian upper limit on [H0](method.md#conventions)"),
    Column("h0_ul95_averaged", ".2e",
           "`big_h0_ul95` times the mean of h0 / H0, as in the paper. It is empty if there is a "
           "prior on ι"),
    Column("h0_ul95_frequentist", ".2e",
           "the frequentist upper limit on h0, from software injections. It needs 20 off-source "
           "trials", label="Frequentist limit"),
    Column("offsource_trials", COUNT, "the number of trials in the off-source ensemble"),
    Column("s_statistic", ".1f", "the classic 5-vector statistic S, divided by its mean in noise"),
    Column("p_value_s", ".2g", "its false-alarm probability in Gaussian noise"),
    Column("p_value_s_empirical", ".2g", "the same, measured in the off-source ensemble"),
    Column("ln_coherence", "z.1f",
           "the log Bayes factor for one signal in all detectors, against unrelated signals in "
           "each. It is about 0 in noise", label="ln coherence"),
    Column("p_value_gaussian", ".2g",
           "the p-value of the hypothesis that the off-source ensemble is Gaussian. It needs 20 "
           "trials"),
    Column("p_value_near", ".2g",
           "the p-value of the hypothesis that the noise among the five sidereal lines is within "
           "10% of the noise beside them"),
    Column("line_fit_chi2", ".1f",
           "[how well a signal fits](method.md#lines-and-calibration) a detector's five sidereal "
           "lines. A network's row has the sum over its detectors"),
    Column("line_fit_dof", COUNT, "its degrees of freedom, likewise"),
    Column("p_value_line_fit", ".2g", "its p-value. A network's row has its detectors' smallest",
           label="p, fit of the five lines"),
    *mean_and_std("big_h0", "H₀", ".2e"),
    *mean_and_std("phi0", "φ₀", ".3f", "rad", _PHASE),
    *interval("h0", "h₀", ".2e"),
    *interval("big_h0", "H₀", ".2e"),
    *interval("cosi", "cos ι", ".3f"),
    *interval("psi", "ψ, which may extend past the ends of the mean's range", ".3f", "rad"),
    *interval("phi0", "φ₀", ".3f", "rad"),
    *_matched_filter("big_h0", "H₀", ".2e"),
    *_matched_filter("eta", "η", ".3f"),
    *_matched_filter("psi", "ψ", ".3f", "rad"),
    *_matched_filter("phi0", "φ₀", ".3f", "rad"),
    Column("nested_ln_bayes", "z.1f", "the log Bayes factor from nested sampling with dynesty"),
    Column("nested_ln_bayes_err", ".2g", "its error"),
    Column("nested_h0_ul95", ".2e", "the upper limit from that sampling"),
    Column("nested_agrees", TEXT,
           "whether dynesty's evidence, and its quantiles of h0 and cos ι, match the quadrature's "
           "within four sampling errors", label="dynesty agrees"),
)  # fmt: skip
TABLE = Table(
    "upper_limits",
    [
        *_COLUMNS,
        *INTRINSIC_COLUMNS,
        *SPIN_COLUMNS,
        *vetoes.COLUMNS,
        *SPAN_COLUMNS,
        *LIMIT_COLUMNS,
        *verdict.COLUMNS,
        "gated_fraction",
    ],
    _SHOWN,
    _LATEX,
    ("f_gw", "two_f", "p_value", "ln_bayes", "h0_ul95"),
    own=_DECLARED,
    title="Targeted search",
    row_for="each pulsar in each detector, and in their network",
    latex_groups={"h0_ul95": "", "h0_mean": ""},
    headline={name: name for name in _HEADLINE},
)


def sampled_sets(sets: list[str], nested: str) -> list[str]:
    """The rows that have `nested_` columns."""
    return {"none": [], "network": sets[-1:], "all": sets}[nested]
