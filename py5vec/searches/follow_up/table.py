"""The follow-up's table."""

from py5vec.candidates import verdict, vetoes
from py5vec.model.candidate import PARAMETERS
from py5vec.searches.result import Table

_LADDER = """
two_f p_value p_value_corrected background_two_f background_p_value least_two_f templates stages
first_coherence_days ln_bayes h0_mean h0_std cosi_mean cosi_std reference_gps
""".split()  # noqa: SIM905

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
    ],
    verdict.HEADINGS
    | {
        "died_at_days": ("Died at (days)", ".3g"),
        "two_f": ("2F", ".1f"),
        "p_value": ("p", ".2g"),
        "frequency": ("Wave frequency (Hz)", ".8f"),
        "spin_down": ("ḟ (Hz/s)", ".4e"),
        "h0_mean": ("Mean h₀", ".2e"),
    },
    printed=("verdict", "freed", "two_f", "p_value", "frequency", "h0_mean"),
    exact=(*PARAMETERS, "reference_gps"),
)
