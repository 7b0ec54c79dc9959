"""The narrowband search's tables."""

from py5vec.candidates import verdict, vetoes
from py5vec.results.column import COUNT, Column
from py5vec.results.columns.shared import meaning_here
from py5vec.searches.assessment.star import INTRINSIC_COLUMNS, LIMIT_COLUMNS, SPIN_COLUMNS
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table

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
_SHOWN = ("segment", "two_f", "p_value", "frequency_offset", "spin_down_offset", *_ORBIT)
_FURTHER_SHOWN = """
h0_ul95 spin_down_ratio_intrinsic h0_ul95_clean spin_down_method templates surviving unexplained
""".split()  # noqa: SIM905
_LATEX = """
data_start_mjd data_end_mjd f_gw frequency_half_width spin_down_half_width
second_spin_down_half_width templates h0_ul95 spin_down_ratio_intrinsic p_value
""".split()  # noqa: SIM905
_OF_BOTH = (
    Column("segment", COUNT, "the segment's number, from 0 in order of time", label="Segment"),
    meaning_here("templates", "the number of templates in the segment's grid"),
    meaning_here("two_f", "the template's 2F, after refinement"),
    Column("two_f_grid", ".1f", "its 2F on the grid"),
    meaning_here("p_value", "its false-alarm probability, over the segment's whole search"),
    meaning_here("ascending_node_gps",
                 "in a search over orbits, the node that is nearest to the middle of its range"),
)  # fmt: skip
_OF_A_SEGMENT = (
    Column("threshold", ".1f", "the threshold on `two_f_grid`"),
    Column("orbits", COUNT, "the number of orbits that were searched"),
    meaning_here("h0_ul95", "the highest of the sub-bands' upper limits"),
    Column("h0_ul95_clean", ".2e", "the upper limit without the sub-bands that lines spoil",
           label="h₀ limit, away from lines"),
    Column("clean_fraction", ".3f", "the fraction of the sub-bands that is left"),
    meaning_here("outliers", "the number of outliers, up to 200"),
)  # fmt: skip
_OF_AN_OUTLIER = (
    meaning_here("h0_ul95", "the upper limit of the outlier's own sub-band"),
    Column("sub_bands", COUNT, "how many sub-bands it raises above the threshold"),
    meaning_here("ln_bayes",
                 "from its posterior over offsets and amplitudes, as `h0_mean` and the widths are. "
                 "Only a segment's 20 loudest that pass the vetoes have a posterior"),
    Column("frequency_offset_std", ".1e", "that posterior's width in frequency", "Hz"),
    Column("spin_down_offset_std", ".1e", "its width in spin-down", "Hz/s"),
    Column("second_spin_down_offset_std", ".1e", "its width in the second spin-down", "Hz/s²"),
)  # fmt: skip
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
        "gated_fraction",
    ],
    [*_SHOWN, *_FURTHER_SHOWN],
    _LATEX,
    ("segment", "templates", "two_f", "p_value", "frequency_offset", "h0_ul95"),
    own=(*_OF_BOTH, *_OF_A_SEGMENT),
    title="Narrowband search",
    row_for=(
        "each segment of a pulsar: its loudest signal, else its loudest unexplained candidate, "
        "else its loudest template"
    ),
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
    ("outlier", *_SHOWN, "verdict", "freed", *vetoes.COLUMNS),
    printed=("outlier", "segment", "two_f", "p_value", "frequency_offset", "verdict"),
    own=(*_OF_BOTH, *_OF_AN_OUTLIER),
    row_for="each outlier",
)
