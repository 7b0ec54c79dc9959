"""The wandering search's tables."""

from py5vec.candidates import verdict, vetoes
from py5vec.results.column import COUNT, TEXT, Column
from py5vec.results.columns.shared import meaning_here
from py5vec.searches.assessment.star import INTRINSIC_COLUMNS, LIMIT_COLUMNS, SPIN_COLUMNS
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table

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
_SHOWN = ("statistic", "p_value", "frequency_offset")
_BEYOND = "(wandering.md#a-wave-that-is-out-of-range)"
_OF_A_PATH = (
    Column("statistic", ".1f", "the sum of 2F along the path", label="Path's sum of 2F"),
    Column("statistic_in_range", ".1f", "that sum before the path was followed beyond the range"),
    meaning_here("p_value", "the false-alarm probability of the latter"),
    Column("frequency_offset", ".6f", "the path's mean offset from the timing model",
           "Hz", "Mean Δf"),
    Column("frequency_wander", ".2e", "the range that it covers", "Hz"),
    Column("at_edge", TEXT, f"whether it [reaches the edge of the band]{_BEYOND}"),
    Column("too_fast", TEXT, f"whether [a faster path fits far better]{_BEYOND}"),
)  # fmt: skip
_OF_A_PULSAR = (
    meaning_here("h0_ul95", "the upper limit for the whole band"),
    Column("paths", COUNT, "the number of significant paths"),
    Column("surviving", COUNT, "how many of them are signals", label="Surviving paths"),
    Column("semicoherent_statistic", ".1f", "the greatest sum at a constant frequency"),
    Column("semicoherent_p_value", ".2g", "its p-value", label="p, one frequency"),
    Column("semicoherent_frequency_offset", ".6f", "that frequency's offset", "Hz"),
    Column("stretches", COUNT,
           "the number of stretches. One counts if it has half an hour of data", label="Stretches"),
)  # fmt: skip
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
        "gated_fraction",
    ],
    (*_SHOWN, "semicoherent_p_value", "stretches", "h0_ul95", "surviving", "unexplained"),
    ("f_gw", "frequency_half_width", "coherence_days", "p_value", "h0_ul95"),
    own=(*_OF_A_PATH, *_OF_A_PULSAR),
    title="Wandering search",
    row_for="each pulsar: its loudest signal, else its loudest unexplained path, else its loudest",
    headline={f"wandering_{name}": name for name in ("h0_ul95", "p_value")},
)
PATHS = Table(
    "wandering_paths",
    [*COMMON_COLUMNS, *_PATH, *vetoes.COLUMNS, "survives", *verdict.COLUMNS],
    ("path", *_SHOWN, "verdict", "freed", *vetoes.COLUMNS),
    printed=("path", *_SHOWN, "verdict"),
    own=(Column("path", COUNT, "the path's number", label="Path"), *_OF_A_PATH),
    row_for="each significant path",
)
