"""The polarisation search's tables."""

from py5vec.candidates import verdict, vetoes
from py5vec.results.column import COUNT, TEXT, Column
from py5vec.results.columns.shared import meaning_here
from py5vec.searches.result import COMMON_COLUMNS, DATA_COLUMNS, SPAN_COLUMNS, Table

FAMILIES = {"tensor": [0, 1], "vector": [2, 3], "scalar": [4]}  # their columns of c
_LIMITS = [f"h_{name}_ul95" for name in FAMILIES]
_EVIDENCES = [f"ln_bayes_{name}" for name in FAMILIES]


def _limit(family: str, under: str) -> Column:
    return Column(
        f"h_{family}_ul95",
        ".2e",
        f"the 95% upper limit on {family} waves{under}",
        label=f"{family.capitalize()} limit",
        symbol=rf"$h_\mathrm{{{family[0]}}}^{{95\%}}$",
    )


def _of_family(family: str) -> tuple[Column, ...]:
    return (
        Column(f"ln_bayes_{family}", "z.1f",
               f"the log Bayes factor for {family} waves alone, against noise",
               label=f"ln Bayes, {family}", symbol=rf"$\ln B_\mathrm{{{family[0]}}}$"),
        _limit(family, " alone"),
        Column(f"two_f_{family}", ".1f", "their 2F"),
        Column(f"p_value_{family}", ".2g", "its false-alarm probability"),
    )  # fmt: skip


_DECLARED = (
    *(column for family in FAMILIES for column in _of_family(family)),
    meaning_here("two_f",
                 "the 2F of all five modes together, which tests for a signal of any polarisation"),
    Column("best_model", TEXT,
           "[the model that the data prefer](polarisations.md#the-best-model), or `noise`",
           label="Best model"),
    Column("separability", ".2g",
           "the smallest fraction of any family's power that the other two families cannot fit"),
)  # fmt: skip
TABLE = Table(
    "polarisations",
    columns=[
        *COMMON_COLUMNS,
        *_EVIDENCES,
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
        "gated_fraction",
    ],
    shown=("p_value", "best_model", *_EVIDENCES, *_LIMITS),
    latex=("f_gw", *_LIMITS, *_EVIDENCES, "p_value"),
    own=_DECLARED,
    row_for="each pulsar",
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
    ("model", "two_f", "dof", "p_value", "ln_bayes", *_LIMITS),
    own=(
        Column("model", TEXT, "the model's name, such as `tensor+scalar`", label="Model"),
        Column("dof", COUNT, "the degrees of freedom of its 2F", label="Degrees of freedom"),
        *(_limit(family, ", under this model") for family in FAMILIES),
    ),
    row_for="each model of each pulsar's polarisation",
)
