"""The transient search's table."""

from py5vec.candidates import verdict, vetoes
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table

_OWN = """
two_f start_gps duration_days ln_bayes p_value h0_ul95 p_value_corrected h0_mean start_mean_gps
start_std_days duration_mean_days duration_std_days window first_start_gps last_start_gps
glitch_gps distance_kpc h0_glitch_energy frequency_offset spin_down_offset reference_gps
veto_known_line prior
""".split()  # noqa: SIM905
_CHECKS = [column for column in (*vetoes.COLUMNS, *verdict.COLUMNS) if column not in _OWN]
_RANGES = ["shortest_days", "longest_days", "frequency_half_width", "spin_down_half_width"]
_DISTANCE = ["distance_source", "distance_error_kpc"]
TABLE = Table(
    "transient",
    [
        *COMMON_COLUMNS,
        *_OWN,
        *DATA_COLUMNS,
        *_DISTANCE,
        *_CHECKS,
        "best_window",
        *SPAN_COLUMNS,
        "depth",
        *_RANGES,
    ],
    {
        "two_f": ("2F", ".1f"),
        "p_value": ("p", ".2g"),
        "ln_bayes": ("ln Bayes", "z.1f"),
        "start_gps": ("Start (GPS)", ".0f"),
        "duration_days": ("Duration (days)", ".2f"),
        "h0_ul95": ("h₀ limit", ".2e"),
        "h0_glitch_energy": ("Glitch's limit", ".2e"),
    },
    {
        "first_start_gps": ("First start (MJD)", "mjd"),
        "last_start_gps": ("Last start (MJD)", "mjd"),
        "shortest_days": (r"$\tau_\mathrm{min}$ (d)", ".3g"),
        "longest_days": (r"$\tau_\mathrm{max}$ (d)", ".4g"),
        "frequency_half_width": (r"$\pm\Delta f$ (Hz)", ".2g"),
        "spin_down_half_width": (r"$\pm\Delta\dot f$ (Hz/s)", ".2g"),
        "start_gps": ("Start (GPS)", ".0f"),
        "duration_days": (r"$\tau$ (d)", ".3g"),
        "two_f": (r"$2\mathcal{F}$", ".1f"),
        "p_value": ("$p$", ".2g"),
        "h0_ul95": (r"$h_0^{95\%}$", ".2e"),
    },
    latex_groups={"first_start_gps": "Searched", "start_gps": "Loudest window; limit over all"},
    headline={f"transient_{name}": name for name in ("h0_ul95", "p_value")},
)
