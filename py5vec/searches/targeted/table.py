"""The table of upper limits."""

from py5vec.candidates import verdict, vetoes
from py5vec.searches.result import SPAN_COLUMNS, Table
from py5vec.searches.star import INTRINSIC_COLUMNS, LIMIT_COLUMNS, SPIN_COLUMNS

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
_SHOWN = {
    "h0_ul95": ("h₀ limit", ".2e"),
    "f_gw": ("f (Hz)", ".3f"),
    "two_f": ("2F", ".1f"),
    "p_value": ("p", ".2g"),
    "ln_bayes": ("ln Bayes", "z.1f"),
    "spin_down_ratio_intrinsic": ("Spin-down ratio", ".3g"),
    "spin_down_method": ("Spin-down", ""),
    "ellipticity_ul95": ("ε limit", ".1e"),
    "t_eff_days": ("Data (days)", ".1f"),
    "nested_agrees": ("dynesty agrees", ""),
}
_LATEX = {
    "f_gw": (r"$f_\mathrm{gw}$ (Hz)", ".3f"),
    "distance_kpc": ("$d$ (kpc)", ".3g"),
    "h0_spin_down_intrinsic": (r"$h_0^\mathrm{sd}$", ".1e"),
    "h0_ul95": (r"$h_0^{95\%}$", ".2e"),
    "spin_down_ratio_intrinsic": (r"$h_0^{95\%}/h_0^\mathrm{sd}$", ".3g"),
    "ellipticity_ul95": (r"$\varepsilon^{95\%}$", ".1e"),
    "q22_ul95": (r"$Q_{22}^{95\%}$ (kg\,m$^2$)", ".1e"),
    "p_value": ("$p$", ".2g"),
}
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
    ],
    _SHOWN,
    _LATEX,
    ("f_gw", "two_f", "p_value", "ln_bayes", "h0_ul95"),
    latex_groups={"h0_ul95": ""},
    headline={name: name for name in _HEADLINE},
)


def sampled_sets(sets: list[str], nested: str) -> list[str]:
    """The rows that have `nested_` columns."""
    return {"none": [], "network": sets[-1:], "all": sets}[nested]
