"""The transient search's table."""

from py5vec.candidates import verdict, vetoes
from py5vec.results.column import AS_MJD, TEXT, Column
from py5vec.results.columns.shared import meaning_here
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
_LATEX = """
first_start_gps last_start_gps shortest_days longest_days frequency_half_width spin_down_half_width
start_gps duration_days two_f p_value h0_ul95 h0_mean
""".split()  # noqa: SIM905
_DECLARED = (
    meaning_here("two_f", "the 2F of the loudest window, after any climb beyond the ranges"),
    Column("start_gps", ".0f", "that window's start", "GPS", "Start"),
    Column("duration_days", ".3g", "its duration", "days", "Duration", r"$\tau$"),
    Column("best_window", TEXT, "its shape"),
    meaning_here("p_value",
                 "the false-alarm probability, for the whole range of windows and offsets"),
    meaning_here("ln_bayes", "the log Bayes factor, for that whole range"),
    meaning_here("h0_ul95",
                 "from the posterior over all windows that have data, as `h0_mean` is. The short "
                 "windows set this upper limit. With offsets, see "
                 "[the method](transient.md#offsets-from-the-timing-model)"),
    Column("start_mean_gps", ".0f", "the posterior mean of the start", "GPS"),
    Column("start_std_days", ".2g", "its standard deviation", "days"),
    Column("duration_mean_days", ".3g", "the posterior mean of the duration", "days"),
    Column("duration_std_days", ".2g", "its standard deviation", "days"),
    Column("window", TEXT, "the shape of the windows that were searched"),
    Column("first_start_gps", ".0f", "their earliest start", "GPS", "First start",
           latex_form=AS_MJD),
    Column("last_start_gps", ".0f", "their latest start", "GPS", "Last start", latex_form=AS_MJD),
    Column("shortest_days", ".3g", "their shortest duration",
           "days", symbol=r"$\tau_\mathrm{min}$"),
    Column("longest_days", ".4g", "their longest duration", "days", symbol=r"$\tau_\mathrm{max}$"),
    meaning_here("glitch_gps", "the time of the glitch round which they start"),
    Column("h0_glitch_energy", ".2e",
           "the glitch energy limit, for the duration of the loudest window",
           label="Glitch's limit"),
)  # fmt: skip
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
        "gated_fraction",
    ],
    ("two_f", "p_value", "ln_bayes", "start_gps", "duration_days", "h0_ul95", "h0_glitch_energy"),
    _LATEX,
    own=_DECLARED,
    title="Transient search",
    row_for="each range of start times of a pulsar that has data",
    latex_groups={
        "first_start_gps": "Searched",
        "start_gps": "Loudest window; limit over all",
        "h0_mean": "",
    },
    headline={f"transient_{name}": name for name in ("h0_ul95", "p_value")},
)
