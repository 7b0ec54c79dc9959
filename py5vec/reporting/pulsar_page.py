"""One pulsar's page of the report: its star, and all its searches and variants."""

from collections.abc import Sequence
from dataclasses import dataclass

from py5vec.errors import muted_warnings
from py5vec.model import unreal
from py5vec.model.pulsar import Pulsar
from py5vec.model.star import Star
from py5vec.model.times import mjd_from_seconds
from py5vec.reporting import attention
from py5vec.reporting.html import text_of
from py5vec.reporting.section import Section, main_rows
from py5vec.reporting.terminal import nearest_injection
from py5vec.reporting.warning_groups import warnings_of
from py5vec.results.figures.captions import targeted_figures
from py5vec.searches.assessment.spin import Spin
from py5vec.searches.assessment.star import METHODS, star_columns
from py5vec.searches.result import SEPARATOR
from py5vec.searches.targeted.table import TABLE as TARGETED
from py5vec.storage import Record

_OF_A_LIMIT = ("spin_down_ratio_intrinsic", "spin_down_power_share", "ellipticity_ul95", "q22_ul95")
_BY_DETECTOR = """
h0_ul95 h0_ul95_frequentist spin_down_ratio_intrinsic two_f p_value p_value_empirical ln_bayes
ln_coherence p_value_line_fit timing_error_rad t_eff_days t_weighted_days removed_fraction
gated_fraction segments
""".split()  # noqa: SIM905
_ESTIMATED = ("h0", "cosi", "psi", "phi0")


@dataclass(frozen=True)
class StarFigures:
    """The star's columns of a row. `search` is the title of that whose row it is, if any."""

    row: Record
    search: str = ""

    @property
    def epoch_mjd(self) -> float:
        return mjd_from_seconds(self.row["spin_epoch_gps"])

    @property
    def method(self) -> str:
        return METHODS.get(self.row.get("spin_down_method", ""), "")


def star_of_searches(sections: Sequence[Section]) -> StarFigures | None:
    """From the first search of the main analysis that gives them. Of its segments, that with the
    greatest limit, which holds for them all."""
    for section in sections:
        rows = [row for row in section.good if "spin_epoch_gps" in row]
        if rows and not section.variant:
            return StarFigures(max(rows, key=lambda row: row.get("h0_ul95", 0)), section.title)
    return None


def star_of_par_file(pulsar: Pulsar, star: Star) -> StarFigures:
    """At the par file's own epoch, and with none of the figures that need an upper limit."""
    spin = Spin.near(pulsar, float(pulsar.epoch("PEPOCH")))
    with muted_warnings():
        row = star_columns(pulsar, spin, limit=0.0, harmonic=2, star=star)
    return StarFigures({key: value for key, value in row.items() if key not in _OF_A_LIMIT})


def targeted_parts(result: Record) -> Record:
    """What `templates/targeted_parts.html` shows of the targeted search's result."""
    injection = result["injection"]
    return {
        "columns": [TARGETED.columns[name] for name in _BY_DETECTOR],
        "estimates": {name: TARGETED.columns[f"{name}_mean"] for name in _ESTIMATED},
        "figures": targeted_figures(result),
        "injection": injection and nearest_injection(injection, result["rows"][-1]),
    }


def absences(rows: Sequence[Record]) -> list[str]:
    texts = (text for row in rows for text in (row.get("absent") or "").split(SEPARATOR))
    return list(filter(None, dict.fromkeys(texts)))


def remarks_on(sections: Sequence[Section]) -> Record:
    """What `templates/remarks.html` shows of one pulsar's sections. No warning is shortened."""
    rows = [row for section in sections for row in section.rows_among_others]
    return {
        "flagged": attention.open_flags(sections),
        "accepted": attention.accepted_flags(sections),
        "failed": attention.failures(sections),
        "warnings": list(dict.fromkeys(text for row in rows for text in warnings_of(row))),
        "absent": absences(rows),
        "has_several": len(sections) > 1,
    }


def pulsar_page_text(
    name: str,
    sections: Sequence[Section],
    *,
    star: StarFigures | None,
    targeted: Record | None,
    fingerprint: str | None,
) -> str:
    """`sections` hold this pulsar's rows alone. `targeted` is the result of the main analysis's
    targeted search, if its figures have been drawn."""
    return text_of(
        "pulsar.html",
        name=name,
        sections=sections,
        star=star,
        remarks=remarks_on(sections),
        targeted=targeted and targeted_parts(targeted),
        unreal=unreal.label(main_rows(sections)),
        fingerprint=fingerprint,
    )
