"""The table of a whole search, as CSV and as LaTeX."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from py5vec import storage
from py5vec.storage import Record

COLUMNS = """
pulsar detectors status reason f_gw segments t_eff_days two_f p_value ln_bayes
h0_mean h0_std cosi_mean cosi_std psi_mean psi_std phi0_mean phi0_std h0_ul95 flags
big_h0_ul95 h0_ul95_averaged h0_ul95_frequentist h0_expected
distance_kpc h0_spin_down spin_down_ratio ellipticity_ul95 q22_ul95
p_value_corrected p_value_empirical s_statistic p_value_s p_value_s_empirical offsource_trials
p_value_gaussian ln_coherence big_h0_mean big_h0_std
h0_lo90 h0_hi90 big_h0_lo90 big_h0_hi90 cosi_lo90 cosi_hi90 psi_lo90 psi_hi90 phi0_lo90 phi0_hi90
mf_big_h0 mf_big_h0_err mf_eta mf_eta_err mf_psi mf_psi_err mf_phi0 mf_phi0_err
nested_agrees nested_ln_bayes nested_ln_bayes_err nested_h0_ul95 method likelihood warnings
""".split()  # noqa: SIM905
CANDIDATE_BELOW = 0.01

_LATEX_COLUMNS = {
    "f_gw": (r"$f_\mathrm{gw}$ (Hz)", "{:.3f}"),
    "distance_kpc": ("$d$ (kpc)", "{:.3g}"),
    "h0_spin_down": (r"$h_0^\mathrm{sd}$", "{:.1e}"),
    "h0_ul95": (r"$h_0^{95\%}$", "{:.2e}"),
    "spin_down_ratio": (r"$h_0^{95\%}/h_0^\mathrm{sd}$", "{:.3g}"),
    "ellipticity_ul95": (r"$\varepsilon^{95\%}$", "{:.1e}"),
    "q22_ul95": (r"$Q_{22}^{95\%}$ (kg\,m$^2$)", "{:.1e}"),
    "p_value": ("$p$", "{:.2g}"),
}
_LATEX_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
    | {"-": "$-$"}
)


def finish_rows(rows: list[Record], *, pulsars: int) -> list[Record]:
    """Add what depends on the whole search, or on the sampling."""
    from py5vec.inference.statistics import corrected_p_value

    for row in (row for row in rows if row["status"] == "ok"):
        row["p_value_corrected"] = corrected_p_value(row["p_value"], pulsars)
        if row.get("nested_agrees") is False:
            row["flags"] = f"{row['flags']} nested_disagrees".strip()
    return rows


def network_rows(rows: Sequence[Record]) -> list[Record]:
    """Each pulsar's last row, which is that of all its detectors."""
    return list({row["pulsar"]: row for row in rows}.values())


def _cell(value: object) -> str:
    if isinstance(value, str):
        text = " ".join(value.split())
        return f"'{text}" if text[:1] in ("=", "+", "-", "@") else text  # not a formula
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def write_csv(rows: Sequence[Record], path: Path) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [COLUMNS, *([_cell(row.get(column)) for column in COLUMNS] for row in rows)]
    )
    storage.write_text(path, text.getvalue())


def _latex_number(value: float | None, form: str) -> str:
    if value is None:
        return "--"
    mantissa, _, exponent = form.format(value).partition("e")
    return f"${mantissa}" + (rf"\times10^{{{int(exponent)}}}$" if exponent else "$")


def write_latex(rows: Sequence[Record], path: Path) -> None:
    """A longtable of each pulsar's network row."""
    headings = ["Pulsar", "Detectors", *(heading for heading, _ in _LATEX_COLUMNS.values())]
    lines = [
        r"% Needs \usepackage{longtable}.",
        rf"\begin{{longtable}}{{ll{'r' * len(_LATEX_COLUMNS)}}}",
        r"\hline " + " & ".join(headings) + r" \\ \hline \endhead",
    ]
    for row in network_rows(rows):
        name = "".join(c if c.isprintable() and c.isascii() else "?" for c in row["pulsar"])
        cells = [
            _latex_number(row.get(column), form) for column, (_, form) in _LATEX_COLUMNS.items()
        ]
        if row["status"] != "ok":
            cells = [rf"\multicolumn{{{len(cells)}}}{{l}}{{failed}}"]
        lines.append(
            " & ".join([name.translate(_LATEX_ESCAPES), row["detectors"], *cells]) + r" \\"
        )
    storage.write_text(path, "\n".join([*lines, r"\hline", r"\end{longtable}", ""]))
