"""The wandering search's table."""

from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, Table
from py5vec.searches.star import INTRINSIC_COLUMNS, SPIN_COLUMNS

_OWN = """
statistic p_value h0_ul95 p_value_corrected frequency_offset frequency_wander stretches
coherence_days frequency_half_width semicoherent_statistic semicoherent_p_value
semicoherent_frequency_offset veto_detectors veto_known_line distance_kpc
h0_spin_down spin_down_ratio
""".split()  # noqa: SIM905
TABLE = Table(
    "wandering",
    [*COMMON_COLUMNS, *_OWN, *INTRINSIC_COLUMNS, *DATA_COLUMNS, *SPIN_COLUMNS],
    {
        "statistic": ("Path's sum of 2F", ".1f"),
        "p_value": ("p", ".2g"),
        "frequency_offset": ("Mean Δf (Hz)", ".6f"),
        "semicoherent_p_value": ("p, one frequency", ".2g"),
        "stretches": ("Stretches", "d"),
        "h0_ul95": ("h₀ limit", ".2e"),
    },
    {
        "f_gw": (r"$f_\mathrm{gw}$ (Hz)", ".3f"),
        "coherence_days": (r"$T_\mathrm{coh}$ (d)", ".3g"),
        "p_value": ("$p$", ".2g"),
        "h0_ul95": (r"$h_0^{95\%}$", ".2e"),
    },
)
