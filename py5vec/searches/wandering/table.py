"""The wandering search's tables."""

from py5vec.candidates import verdict, vetoes
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table
from py5vec.searches.star import INTRINSIC_COLUMNS, LIMIT_COLUMNS, SPIN_COLUMNS

_OWN = """
statistic p_value h0_ul95 p_value_corrected frequency_offset frequency_wander stretches
coherence_days frequency_half_width semicoherent_statistic semicoherent_p_value
semicoherent_frequency_offset veto_detectors veto_known_line distance_kpc
h0_spin_down spin_down_ratio
""".split()  # noqa: SIM905
_OF_PATHS = """
paths surviving h0_ul95_median statistic_in_range at_edge too_fast
veto_growth veto_five_lines veto_detector_frame
""".split()  # noqa: SIM905
_PATH = """
path f_gw statistic p_value frequency_offset frequency_wander statistic_in_range at_edge too_fast
vetoed
""".split()  # noqa: SIM905
_SHOWN = {
    "statistic": ("Path's sum of 2F", ".1f"),
    "p_value": ("p", ".2g"),
    "frequency_offset": ("Mean Δf (Hz)", ".6f"),
}
TABLE = Table(
    "wandering",
    [
        *COMMON_COLUMNS,
        *_OWN,
        *INTRINSIC_COLUMNS,
        *DATA_COLUMNS,
        *SPIN_COLUMNS,
        *_OF_PATHS,
        *SPAN_COLUMNS,
        *LIMIT_COLUMNS,
        *verdict.COLUMNS,
        "unexplained",
    ],
    {
        **_SHOWN,
        "semicoherent_p_value": ("p, one frequency", ".2g"),
        "stretches": ("Stretches", "d"),
        "h0_ul95": ("h₀ limit", ".2e"),
        "surviving": ("Surviving paths", "d"),
        "unexplained": ("Unexplained", "d"),
    },
    {
        "f_gw": (r"$f_\mathrm{gw}$ (Hz)", ".3f"),
        "frequency_half_width": (r"$\pm\Delta f$ (Hz)", ".2g"),
        "coherence_days": (r"$T_\mathrm{coh}$ (d)", ".3g"),
        "p_value": ("$p$", ".2g"),
        "h0_ul95": (r"$h_0^{95\%}$", ".2e"),
    },
    headline={f"wandering_{name}": name for name in ("h0_ul95", "p_value")},
)
PATHS = Table(
    "wandering_paths",
    [*COMMON_COLUMNS, *_PATH, *vetoes.COLUMNS, "survives", *verdict.COLUMNS],
    {"path": ("Path", "d"), **_SHOWN, **verdict.HEADINGS, **vetoes.HEADINGS},
)
