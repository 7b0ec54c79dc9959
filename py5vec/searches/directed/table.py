"""The directed search's tables."""

from py5vec.candidates import verdict, vetoes
from py5vec.model.candidate import SKY
from py5vec.searches.directed.ranges import ORBIT_NAMES, SPIN_NAMES
from py5vec.searches.result import Table

_COMMON = ("source", "detectors", "status", "reason", "flags", "warnings")
_ORBIT = (*ORBIT_NAMES, "eccentricity", "periastron")
_TEMPLATE = (*SPIN_NAMES, "reference_gps", *SKY, *_ORBIT, "mean_two_f_grid", "two_f", "p_value")
STAR_COLUMNS = """
ellipticity_ul95 r_mode_amplitude_ul95 h0_age age_ratio h0_torque_balance torque_balance_ratio
""".split()  # noqa: SIM905
_SEARCH = """
templates segments coherence_days wander threshold p_value_corrected outliers surviving unexplained
f_low f_high bands disturbed_bands failed_bands h0_ul95 h0_ul95_best frequency_best depth
""".split()  # noqa: SIM905
_GIVEN = """
distance_kpc age_years xray_flux prior t_eff_days removed_fraction data_start_mjd data_end_mjd
""".split()  # noqa: SIM905
_BAND = ("f_low", "f_high", "h0_ul95", "depth", "noise_asd", "clean_fraction", "mean_two_f_grid")
_SIGNIFICANCE = ("segments", "threshold", "p_value")
_ERRORS = [f"{name}_std" for name in ("h0", *SPIN_NAMES, *SKY, *_ORBIT)]
_OUTLIER = ("outlier", "vetoed", "ln_bayes", "h0_mean", *_ERRORS, "lit_low", "lit_high")
# So that a template can be followed from a table.
_EXACT = (*SPIN_NAMES, "reference_gps", *SKY, *_ORBIT)

_SHOWN_TEMPLATE = {
    "frequency": ("Wave frequency (Hz)", ".8f"),
    "spin_down": ("ḟ (Hz/s)", ".4e"),
    "period": ("Period (s)", ".3f"),
    "asini": ("a sin i (s)", ".4f"),
    "ascending_node_gps": ("Ascending node (GPS)", ".1f"),
    "mean_two_f_grid": ("Mean 2F", ".2f"),
    "two_f": ("2F", ".1f"),
    "p_value": ("p", ".2g"),
}
_SHOWN_BAND = {"f_low": ("From (Hz)", ".10g"), "f_high": ("To (Hz)", ".10g")}
_SHOWN_STAR = {
    "depth": ("Depth (1/√Hz)", ".1f"),
    "ellipticity_ul95": ("ε limit", ".2e"),
    "r_mode_amplitude_ul95": ("r-mode limit", ".2e"),
    "age_ratio": ("Ratio to the age's limit", ".3g"),
    "h0_torque_balance": ("Torque balance", ".2e"),
    "torque_balance_ratio": ("Ratio to torque balance", ".3g"),
}


def _with_error(
    name: str, symbol: str, unit: str, form: str, column: str = ""
) -> dict[str, tuple[str, str]]:
    """The LaTeX headings and formats of a parameter, and of its standard deviation."""
    return {
        column or name: (f"${symbol}${unit}", form),
        f"{name}_std": (rf"$\sigma_{{{symbol}}}${unit}", ".1e"),
    }


TABLE = Table(
    "directed",
    [
        *_COMMON,
        *_TEMPLATE,
        "vetoed",
        "survives",
        *verdict.COLUMNS,
        *_SEARCH,
        *STAR_COLUMNS,
        *_GIVEN,
    ],
    _SHOWN_BAND
    | {"templates": ("Templates", ".2g")}
    | _SHOWN_TEMPLATE
    | verdict.HEADINGS
    | {"surviving": ("Surviving outliers", "d"), "unexplained": ("Unexplained", "d")}
    | {"h0_ul95": ("h₀ limit", ".2e"), "h0_ul95_best": ("Best h₀ limit", ".2e")}
    | {"frequency_best": ("Best at (Hz)", ".2f"), "h0_age": ("Age's limit", ".2e")}
    | _SHOWN_STAR,
    {
        "f_low": ("From (Hz)", ".6g"),
        "f_high": ("To (Hz)", ".6g"),
        "coherence_days": (r"$T_\mathrm{coh}$ (days)", ".3g"),
        "templates": ("Templates", ".1e"),
        "verdict": ("Verdict", ""),
        "frequency": ("$f$ (Hz)", ".6f"),
        "p_value": ("$p$", ".2g"),
        "surviving": ("Survivors", "d"),
        "unexplained": ("Unexplained", "d"),
        "frequency_best": (r"$f_\mathrm{best}$ (Hz)", ".2f"),
        "h0_ul95_best": (r"$h_0^{95\%}$", ".2e"),
        "h0_age": (r"$h_0^\mathrm{age}$", ".2e"),
        "h0_torque_balance": (r"$h_0^\mathrm{tb}$", ".2e"),
        "ellipticity_ul95": (r"$\varepsilon^{95\%}$", ".2e"),
        "r_mode_amplitude_ul95": (r"$\alpha^{95\%}$", ".2e"),
        "depth": ("Depth (Hz$^{-1/2}$)", ".1f"),
    },
    ("templates", "frequency", "p_value", "verdict", "surviving", "h0_ul95_best"),
    latex_groups={"frequency_best": ""},
    exact=_EXACT,
)
BANDS = Table(
    "directed_bands",
    [*_COMMON, *_BAND, *STAR_COLUMNS, "signals", "unexplained", *_SIGNIFICANCE],
    _SHOWN_BAND
    | {"h0_ul95": ("h₀ limit", ".2e"), "clean_fraction": ("Clean share", ".3f")}
    | _SHOWN_STAR,
)
OUTLIERS = Table(
    "directed_outliers",
    [
        *_COMMON,
        *_TEMPLATE,
        *_OUTLIER,
        *verdict.LADDER_COLUMNS,
        *verdict.GLITCH_COLUMNS,
        *vetoes.COLUMNS,
        "files",
    ],
    {"outlier": ("Outlier", "d")} | _SHOWN_TEMPLATE | verdict.HEADINGS,
    {
        **verdict.HEADINGS,
        "two_f": (r"$2\mathcal{F}$", ".1f"),
        "p_value": ("$p$", ".2g"),
        **_with_error("h0", "h_0", "", ".2e", column="h0_mean"),
        **_with_error("frequency", "f", " (Hz)", ".9f"),
        **_with_error("spin_down", r"\dot f", " (Hz/s)", ".5e"),
        **_with_error("second_spin_down", r"\ddot f", " (Hz/s$^2$)", ".2e"),
        "reference_gps": ("Epoch (GPS)", ".1f"),
        **_with_error("alpha", r"\alpha", " (rad)", ".7f"),
        **_with_error("delta", r"\delta", " (rad)", ".7f"),
        **_with_error("period", "P", " (s)", ".3f"),
        **_with_error("asini", r"a\sin i", " (s)", ".5f"),
        **_with_error("ascending_node_gps", r"t_\mathrm{asc}", " (GPS)", ".1f"),
        **_with_error("eccentricity", "e", "", ".2g"),
    },
    # A value and its error stay in one part of the table, and so does the whole place.
    latex_groups=dict.fromkeys(("h0_mean", *SPIN_NAMES, "alpha", *ORBIT_NAMES, "eccentricity"), ""),
    exact=_EXACT,
)
PATHS = Table(
    "directed_paths", [*_COMMON, "outlier", "gps", "frequency", "two_f"], exact=("gps", "frequency")
)
