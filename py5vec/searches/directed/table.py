"""The directed search's tables."""

from dataclasses import replace

from py5vec.candidates import verdict, vetoes
from py5vec.model.candidate import SKY
from py5vec.results.column import COUNT, TEXT, Column
from py5vec.results.columns.shared import meaning_here
from py5vec.results.columns.templates import EPOCH
from py5vec.scan.axes.orbit import ORBIT_NAMES
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.searches.result import Table

_COMMON = ("source", "detectors", "status", "reason", "flags", "warnings")
_ORBIT = (*ORBIT_NAMES, "eccentricity", "periastron")
_TEMPLATE = (*SPIN_NAMES, "reference_gps", *SKY, *_ORBIT, "mean_two_f_grid", "two_f", "p_value")
STAR_COLUMNS = """
ellipticity_ul95 r_mode_amplitude_ul95 h0_age age_ratio h0_torque_balance torque_balance_ratio
""".split()  # noqa: SIM905
_SEARCH = """
templates segments coherence_days wander threshold candidates passed coherent_threshold
p_value_corrected outliers surviving unexplained
f_low f_high bands disturbed_bands failed_bands h0_ul95 h0_ul95_best frequency_best depth
""".split()  # noqa: SIM905
_GIVEN = """
distance_kpc age_years xray_flux prior t_eff_days removed_fraction data_start_mjd data_end_mjd
""".split()  # noqa: SIM905
_BAND = (
    "f_low",
    "f_high",
    "h0_ul95",
    "h0_ul90",
    "h0_ul95_worst_place",
    "depth",
    "ellipticity_covered",
    "reach_kpc",
    "noise_asd",
    "clean_fraction",
    "mean_two_f_grid",
)
_SIGNIFICANCE = ("segments", "threshold", "p_value")
_ERRORS = [f"{name}_std" for name in ("h0", *SPIN_NAMES, *SKY, *_ORBIT)]
_OUTLIER = ("outlier", "vetoed", "ln_bayes", "h0_mean", *_ERRORS, "lit_low", "lit_high")

_SHOWN_PARAMETERS = ("frequency", "spin_down", *SKY, *ORBIT_NAMES)
_SHOWN_TEMPLATE = (*_SHOWN_PARAMETERS, "mean_two_f_grid", "two_f", "p_value")
_SHOWN_STAR = """
depth ellipticity_ul95 r_mode_amplitude_ul95 age_ratio h0_torque_balance torque_balance_ratio
""".split()  # noqa: SIM905
_SHOWN_FOUND = """
verdict freed surviving unexplained h0_ul95 h0_ul95_best frequency_best h0_age
""".split()  # noqa: SIM905
_LATEX = """
f_low f_high coherence_days templates verdict frequency p_value surviving unexplained frequency_best
h0_ul95_best h0_age h0_torque_balance ellipticity_ul95 r_mode_amplitude_ul95 depth
""".split()  # noqa: SIM905


def _with_errors(*names: str) -> list[str]:
    return [column for name in names for column in (name, f"{name}_std")]


_MEAN_TWO_F = Column(
    "mean_two_f_grid", ".2f", "its sum of 2F on the sweep's grid, over the number of segments",
    label="Mean 2F",
)  # fmt: skip
_P_VALUE = meaning_here(
    "p_value",
    "of that sum, or of its coherent 2F if it was a candidate below the threshold, in the source's "
    "whole search",
)
_OF_A_TEMPLATE = (
    EPOCH,
    _MEAN_TWO_F,
    _P_VALUE,
    meaning_here("two_f",
                 "the coherent 2F where its follow-up ended. For one that wanders it is the sum "
                 "along its path"),
    meaning_here("survives",
                 "whether it is a signal. This and the verdict are empty, and the row is flagged "
                 "`incomplete`, if the data were too narrow for a verdict"),
)  # fmt: skip
_OF_A_RANGE = (
    Column("f_low", ".10g", "its lowest frequency, at the reference time", "Hz", "From"),
    Column("f_high", ".10g", "its highest", "Hz", "To"),
    Column("r_mode_amplitude_ul95", ".2e", "what the limit says of the star's r-modes",
           label="r-mode limit", symbol=r"$\alpha^{95\%}$"),
    Column("h0_age", ".2e", "the limit on h0 from the age",
           label="Age's limit", symbol=r"$h_0^\mathrm{age}$"),
    Column("age_ratio", ".3g", "the upper limit over that", label="Ratio to the age's limit"),
    Column("h0_torque_balance", ".2e",
           "the amplitude at [torque balance](accreting.md#torque-balance)",
           label="Torque balance", symbol=r"$h_0^\mathrm{tb}$"),
    Column("torque_balance_ratio", ".3g", "the upper limit over that",
           label="Ratio to torque balance"),
)  # fmt: skip
_OF_THE_STAGES = (
    Column("candidates", COUNT,
           "how many were [followed up below the threshold](directed.md#below-the-threshold)",
           label="Candidates"),
    Column("passed", TEXT, "how many of them passed each longer coherence time, in turn",
           label="Passed"),
    Column("coherent_threshold", ".1f", "the coherent 2F above which one of them is an outlier",
           label="Coherent threshold", symbol=r"$2\mathcal{F}_\mathrm{th}$"),
)  # fmt: skip
_OF_A_SOURCE = (
    meaning_here("flags", "those of all its bands and surviving outliers"),
    meaning_here("segments", "the number of segments that were searched"),
    Column("wander", TEXT, "whether paths were searched"),
    Column("threshold", ".2f",
           "on `mean_two_f_grid`, in the band with the most data. If a budget chose several "
           "coherence times, this and `segments` are those of the row's template"),
    *_OF_THE_STAGES,
    Column("bands", COUNT, "the number of bands"),
    Column("disturbed_bands", COUNT, "how many are disturbed"),
    Column("failed_bands", COUNT, "how many could not be searched"),
    meaning_here("h0_ul95",
                 "the worst limit among the bands that are not disturbed, or that hold a "
                 "candidate"),
    meaning_here("depth", "the median depth, among the bands that are not disturbed"),
    Column("h0_ul95_best", ".2e", "the lowest limit among the bands that are not disturbed",
           label="Best h₀ limit", symbol=r"$h_0^{95\%}$"),
    Column("frequency_best", ".2f",
           "the middle of its band. The columns from `ellipticity_ul95` to `torque_balance_ratio` "
           "are that band's", "Hz", "Best at", r"$f_\mathrm{best}$"),
    Column("age_years", ".3g", "the source's `age`", "years"),
    Column("xray_flux", ".2g", "the source's `xray_flux`", "erg/cm²/s"),
)  # fmt: skip
_OF_A_BAND = (
    meaning_here("h0_ul95",
                 "the band's upper limit. In a search of the sky it is for a star anywhere in it"),
    Column("h0_ul90", ".2e", "the same at 90% confidence", label="h₀ limit at 90%",
           symbol=r"$h_0^{90\%}$"),
    Column("h0_ul95_worst_place", ".2e",
           "in a search of the sky, the limit for a star in the place that is seen least well",
           label="At the worst place"),
    Column("ellipticity_covered", ".2e",
           "in a search of the sky, the ellipticity whose waves alone give a star the steepest "
           "spin-down that was searched"),
    Column("reach_kpc", ".3g",
           "the distance out to which `h0_ul95` excludes that star. For a smaller ellipticity it "
           "is less in proportion", "kpc"),
    Column("clean_fraction", ".3f", "the share of the band for which it holds",
           label="Clean share"),
    Column("signals", COUNT, "how many signals the band holds. Its limit lies above them"),
    meaning_here("unexplained", "the same for unexplained candidates"),
    replace(_MEAN_TWO_F, meaning="its loudest template's sum of 2F, over the number of segments"),
    meaning_here("p_value", "of that sum, in the source's whole search"),
    meaning_here("segments", "how many segments hold its data"),
    Column("threshold", ".2f", "its threshold on `mean_two_f_grid`"),
)  # fmt: skip
_OF_AN_OUTLIER = (
    meaning_here("vetoed",
                 "whether it is a line, or any of [the vetoes](vetoes.md#the-vetoes) fails. The "
                 "flag `vetoed` marks every outlier that is a line or noise"),
    meaning_here("ln_bayes",
                 "from a signal's posterior, as `h0_mean` is. The prior is uniform over the "
                 "follow-up's box"),
    Column("lit_low", ".6f",
           "the lowest frequency at which it raises templates above the threshold", "Hz"),
    Column("lit_high", ".6f", "the highest", "Hz"),
)  # fmt: skip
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
        "gated_fraction",
    ],
    ("f_low", "f_high", "templates", *_SHOWN_TEMPLATE, *_SHOWN_FOUND, *_SHOWN_STAR),
    _LATEX,
    ("templates", "frequency", "p_value", "verdict", "surviving", "h0_ul95_best"),
    own=(*_OF_A_TEMPLATE, *_OF_A_RANGE, *_OF_A_SOURCE),
    title="Directed search",
    row_for=(
        "each source. Its template is its loudest signal, else its loudest unexplained candidate, "
        "else its loudest"
    ),
    latex_groups={"frequency_best": ""},
)
BANDS = Table(
    "directed_bands",
    [*_COMMON, *_BAND, *STAR_COLUMNS, "signals", "unexplained", *_SIGNIFICANCE],
    ("f_low", "f_high", "h0_ul95", "h0_ul95_worst_place", "clean_fraction", *_SHOWN_STAR),
    own=(*_OF_A_RANGE, *_OF_A_BAND),
    row_for="each band of a source, with its upper limit",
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
    ("outlier", *_SHOWN_TEMPLATE, "verdict", "freed"),
    [
        *("verdict", "freed", "two_f", "p_value", "h0_mean"),
        *_with_errors(*SPIN_NAMES),
        "reference_gps",
        *_with_errors(*SKY, *ORBIT_NAMES, "eccentricity"),
    ],
    ("outlier", "frequency", "spin_down", *SKY, "two_f", "p_value", "verdict"),
    own=(*_OF_A_TEMPLATE, *_OF_AN_OUTLIER),
    row_for="each outlier, with the template where its follow-up ended",
    # A value and its error stay in one part of the table, and so does the whole place.
    latex_groups=dict.fromkeys(("h0_mean", *SPIN_NAMES, "alpha", *ORBIT_NAMES, "eccentricity"), ""),
)
PATHS = Table(
    "directed_paths",
    [*_COMMON, "outlier", "gps", "frequency", "two_f"],
    own=(
        Column("gps", ".1f", "the segment's middle", "GPS", is_exact=True),
        meaning_here("frequency", "the path's frequency there"),
        meaning_here("two_f", "its 2F there"),
    ),
    row_for="each segment of each outlier with [a wandering spin](accreting.md#a-wandering-spin)",
)


def _ends(name: str, form: str, what: str, unit: str, label: str, symbol: str) -> list[Column]:
    """The two columns of a range."""
    return [
        Column(f"{name}_low", form, f"the lowest {what}", unit, f"{label} from",
               rf"${symbol}_\mathrm{{min}}$", is_exact=True),
        Column(f"{name}_high", form, "the highest", unit, f"{label} to",
               rf"${symbol}_\mathrm{{max}}$", is_exact=True),
    ]  # fmt: skip


_SEARCHED_RANGES = (
    *_ends("spin_down", ".2e",
           "spin-down that was asked for. A range that follows from the `age` is narrower at the "
           "row's lower frequencies", "Hz/s", "ḟ", r"\dot f"),
    *_ends("second_spin_down", ".2e", "second spin-down, at any frequency and spin-down",
           "Hz/s²", "f̈", r"\ddot f"),
    *_ends("braking_index", "g", "`braking_index`, if the source has one", "", "n", "n"),
    *_ends("period", ".4f", "period of an orbit", "s", "Period", "P"),
    *_ends("asini", ".4f", "projected semi-major axis", "s", "a sin i", r"(a\sin i)"),
    *_ends("ascending_node_gps", ".1f", "time of the ascending node", "GPS", "Node",
           r"t^\mathrm{asc}"),
)  # fmt: skip
_OF_A_SETUP = (
    meaning_here("alpha", "the source's right ascension, or that of the middle of its patch"),
    meaning_here("delta", "its declination"),
    Column("sky_area", ".5g", "of the patch, or of the whole sky", "deg²", "Sky"),
    Column("age_years", "g", "the source's `age`", "years", "Age"),
    meaning_here("templates", "how many were swept. A variant's include all of its source's"),
    meaning_here("segments", "how many hold data, in the band with the most"),
    Column("mismatch", ".2f", "the mean share of 2F that is lost between templates",
           label="Mismatch"),
    Column("wander", TEXT, "whether paths were searched"),
    Column("threshold", ".2f",
           "on `mean_two_f_grid`, for a false-alarm probability of 1% in the source's whole search",
           label="Threshold", symbol=r"$\overline{2\mathcal{F}}_\mathrm{th}$"),
    *_OF_THE_STAGES,
    Column("sweep_core_hours", ".3g",
           "the cost of its sweeps and their candidates, as `check` estimates it on any machine",
           "core-h", "Sweep"),
)  # fmt: skip
_RANGE_NAMES = [column.name for column in _SEARCHED_RANGES]
_GRID = """
segments coherence_days mismatch templates threshold candidates coherent_threshold sweep_core_hours
""".split()  # noqa: SIM905
SETUP = Table(
    "directed_setup",
    [
        *_COMMON,
        *("f_low", "f_high", *_RANGE_NAMES, "reference_gps", "alpha", "delta", "sky_area"),
        *("age_years", "distance_kpc", "wander", *_GRID, "passed"),
    ],
    ("f_low", "f_high", "spin_down_low", "spin_down_high", *_GRID),
    ("f_low", "f_high", *_RANGE_NAMES, "sky_area", *_GRID),
    own=(*_OF_A_RANGE, EPOCH, *_SEARCHED_RANGES, *_OF_A_SETUP),
    title="Set-up",
    row_for="each source, and each range of frequency that it swept with one set-up",
    latex_groups=dict.fromkeys((*_RANGE_NAMES[::2], "sky_area", "segments"), ""),
)
