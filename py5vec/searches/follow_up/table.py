"""The follow-up's table."""

from py5vec.candidates import vetoes
from py5vec.model.candidate import PARAMETERS
from py5vec.searches.result import Table

# What the follow-up adds to an outlier of any search.
VERDICT_COLUMNS = ("survives", "died_at_stage", "died_at_days", "died_of", "why")
_LADDER = """
two_f p_value p_value_corrected background_two_f background_p_value least_two_f templates stages
first_coherence_days ln_bayes h0_mean h0_std cosi_mean cosi_std reference_gps
""".split()  # noqa: SIM905
VERDICT_HEADINGS = {"survives": ("Survives", ""), "died_of": ("Died of", "")}

TABLE = Table(
    "follow_up",
    [
        *("name", "detectors", "status", "reason", "flags", "warnings"),
        *VERDICT_COLUMNS,
        *_LADDER,
        *(column for name in PARAMETERS for column in (name, f"{name}_std")),
        *vetoes.COLUMNS,
        *("t_eff_days", "data_start_mjd", "data_end_mjd", "noise_asd", "prior", "files"),
    ],
    VERDICT_HEADINGS
    | {
        "died_at_days": ("Died at (days)", ".3g"),
        "two_f": ("2F", ".1f"),
        "p_value": ("p", ".2g"),
        "frequency": ("Wave frequency (Hz)", ".8f"),
        "spin_down": ("ḟ (Hz/s)", ".4e"),
        "h0_mean": ("Mean h₀", ".2e"),
    },
    printed=("survives", "died_of", "two_f", "p_value", "frequency", "h0_mean"),
    exact=(*PARAMETERS, "reference_gps"),
)
