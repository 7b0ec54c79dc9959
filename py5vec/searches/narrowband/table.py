"""The narrowband search's tables."""

from py5vec.candidates import verdict, vetoes
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table
from py5vec.searches.star import INTRINSIC_COLUMNS, LIMIT_COLUMNS, SPIN_COLUMNS

_TEMPLATE = """
segment templates two_f frequency_offset spin_down_offset second_spin_down_offset reference_gps
p_value h0_ul95 two_f_grid
""".split()  # noqa: SIM905
_SEARCH = """
threshold p_value_corrected outliers surviving h0_ul95_median distance_kpc h0_spin_down
spin_down_ratio frequency_half_width spin_down_half_width second_spin_down_half_width prior
""".split()  # noqa: SIM905
_OUTLIER = """
outlier f_gw sub_bands vetoed veto_known_line veto_detectors veto_growth veto_five_lines
ln_bayes h0_mean h0_std frequency_offset_std spin_down_offset_std second_spin_down_offset_std
""".split()  # noqa: SIM905
_ORBIT = ("period", "asini", "ascending_node_gps")
_SHOWN = {
    "segment": ("Segment", "d"),
    "two_f": ("2F", ".1f"),
    "p_value": ("p", ".2g"),
    "frequency_offset": ("Δf (Hz)", ".8f"),
    "spin_down_offset": ("Δḟ (Hz/s)", ".2e"),
    "period": ("Period (s)", ".4f"),
    "asini": ("a sin i (s)", ".5f"),
    "ascending_node_gps": ("Ascending node (GPS)", ".1f"),
}
TABLE = Table(
    "narrowband",
    [
        *COMMON_COLUMNS,
        *_TEMPLATE,
        *_SEARCH,
        *INTRINSIC_COLUMNS,
        *DATA_COLUMNS,
        *SPIN_COLUMNS,
        "h0_ul95_clean",
        "clean_fraction",
        *vetoes.COLUMNS,
        *SPAN_COLUMNS,
        *LIMIT_COLUMNS,
        "orbits",
        *_ORBIT,
        *verdict.COLUMNS,
        "unexplained",
    ],
    _SHOWN
    | {"h0_ul95": ("h₀ limit", ".2e"), "spin_down_ratio_intrinsic": ("Spin-down ratio", ".3g")}
    | {"h0_ul95_clean": ("h₀ limit, away from lines", ".2e")}
    | {"spin_down_method": ("Spin-down", "")}
    | {"templates": ("Templates", ".2g"), "surviving": ("Surviving outliers", "d")}
    | {"unexplained": ("Unexplained", "d")},
    {
        "data_start_mjd": ("From (MJD)", ".1f"),
        "data_end_mjd": ("To (MJD)", ".1f"),
        "f_gw": (r"$f_\mathrm{gw}$ (Hz)", ".3f"),
        "frequency_half_width": (r"$\pm\Delta f$ (Hz)", ".2g"),
        "spin_down_half_width": (r"$\pm\Delta\dot f$ (Hz/s)", ".2g"),
        "second_spin_down_half_width": (r"$\pm\Delta\ddot f$ (Hz/s$^2$)", ".2g"),
        "templates": ("Templates", ".1e"),
        "h0_ul95": (r"$h_0^{95\%}$", ".2e"),
        "spin_down_ratio_intrinsic": (r"$h_0^{95\%}/h_0^\mathrm{sd}$", ".3g"),
        "p_value": ("$p$", ".2g"),
    },
    ("segment", "templates", "two_f", "p_value", "frequency_offset", "h0_ul95"),
    exact=_ORBIT,
    latex_groups={"templates": ""},
    headline={
        f"narrowband_{name}": name
        for name in ("h0_ul95", "h0_ul95_clean", "spin_down_ratio_intrinsic", "p_value")
    },
)
OUTLIERS = Table(
    "narrowband_outliers",
    [
        *COMMON_COLUMNS,
        *_TEMPLATE,
        *_OUTLIER,
        "veto_detector_frame",
        *verdict.LADDER_COLUMNS,
        *verdict.GLITCH_COLUMNS,
        *_ORBIT,
        *(f"{name}_std" for name in _ORBIT),
    ],
    {"outlier": ("Outlier", "d")} | _SHOWN | verdict.HEADINGS | vetoes.HEADINGS,
    exact=_ORBIT,
)
