"""The follow-up's table."""

from py5vec.candidates import verdict, vetoes
from py5vec.model.candidate import PARAMETERS
from py5vec.results.column import COUNT, TEXT, Column
from py5vec.results.columns.shared import meaning_here
from py5vec.results.columns.templates import EPOCH
from py5vec.searches.result import Table

_LADDER = """
two_f p_value p_value_corrected background_two_f background_p_value least_two_f templates stages
first_coherence_days ln_bayes h0_mean h0_std cosi_mean cosi_std reference_gps
""".split()  # noqa: SIM905
_DECLARED = (
    Column("name", TEXT, "the candidate's name"),
    meaning_here("two_f",
                 "the loudest coherent template's 2F. For a signal that wanders it is its path's"),
    meaning_here("p_value", "the false-alarm probability of that, in the box"),
    Column("background_two_f", ".1f", "the loudest 2F at the off-source positions",
           label="Loudest elsewhere in the sky"),
    Column("background_p_value", ".2g", "the candidate's p-value against them"),
    Column("least_two_f", ".1f",
           "the follow-up's sensitivity: the expected coherent 2F at which a signal in this box "
           "survives 95% of the time. A weaker signal may have been lost"),
    meaning_here("templates",
                 "the number of templates that a fully coherent search of the box would need"),
    Column("stages", COUNT, "the number of stages. The last is fully coherent"),
    Column("first_coherence_days", ".3g", "the coherence time of the first search", "days"),
    meaning_here("ln_bayes", "a survivor's log Bayes factor"),
    EPOCH,
)  # fmt: skip
TABLE = Table(
    "follow_up",
    [
        *("name", "detectors", "status", "reason", "flags", "warnings"),
        *verdict.LADDER_COLUMNS,
        *_LADDER,
        *(column for name in PARAMETERS for column in (name, f"{name}_std")),
        *verdict.GLITCH_COLUMNS,
        *vetoes.COLUMNS,
        *(
            "t_eff_days",
            "removed_fraction",
            "data_start_mjd",
            "data_end_mjd",
            "noise_asd",
            "prior",
            "files",
        ),
        "gated_fraction",
    ],
    ("verdict", "freed", "died_at_days", "two_f", "p_value", "frequency", "spin_down", "h0_mean"),
    printed=("verdict", "freed", "two_f", "p_value", "frequency", "h0_mean"),
    own=_DECLARED,
    title="Follow-up",
    row_for="each candidate, with its loudest template and its verdict",
)
