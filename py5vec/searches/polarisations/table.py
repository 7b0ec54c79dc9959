"""The polarisation search's tables."""

from py5vec.candidates import verdict, vetoes
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table

FAMILIES = {"tensor": [0, 1], "vector": [2, 3], "scalar": [4]}  # their columns of c
_LIMITS = {f"h_{name}_ul95": (f"{name.capitalize()} limit", ".2e") for name in FAMILIES}
TABLE = Table(
    "polarisations",
    columns=[
        *COMMON_COLUMNS,
        *(f"ln_bayes_{name}" for name in FAMILIES),
        *_LIMITS,
        *(f"two_f_{name}" for name in FAMILIES),
        *(f"p_value_{name}" for name in FAMILIES),
        "best_model",
        "two_f",
        "p_value",
        "p_value_corrected",
        "separability",
        "segments",
        "prior",
        *DATA_COLUMNS,
        *vetoes.COLUMNS,
        *verdict.COLUMNS,
        *SPAN_COLUMNS,
    ],
    shown={
        "p_value": ("p", ".2g"),
        "best_model": ("Best model", ""),
        **{f"ln_bayes_{name}": (f"ln Bayes, {name}", "z.1f") for name in FAMILIES},
        **_LIMITS,
    },
    latex={
        "f_gw": (r"$f_\mathrm{gw}$ (Hz)", ".3f"),
        **{f"h_{name}_ul95": (rf"$h_\mathrm{{{name[0]}}}^{{95\%}}$", ".2e") for name in FAMILIES},
        **{f"ln_bayes_{name}": (rf"$\ln B_\mathrm{{{name[0]}}}$", "z.1f") for name in FAMILIES},
        "p_value": ("$p$", ".2g"),
    },
    printed=("p_value", "best_model", *_LIMITS),
    latex_groups={"ln_bayes_tensor": ""},
    headline={name: name for name in _LIMITS} | {"polarisations_p_value": "p_value"},
)
MODELS = Table(
    "polarisation_models",
    [
        *COMMON_COLUMNS,
        "model",
        "two_f",
        "dof",
        "p_value",
        "p_value_empirical",
        "ln_bayes",
        *_LIMITS,
    ],
    {"model": ("Model", ""), "two_f": ("2F", ".1f"), "dof": ("Degrees of freedom", "d")}
    | {"p_value": ("p", ".2g"), "ln_bayes": ("ln Bayes", "z.1f")}
    | _LIMITS,
)
