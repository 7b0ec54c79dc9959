"""The flags that any search can raise, and what each tells a reader."""

from collections.abc import Iterable, Mapping
from typing import Any

FLAGS = {
    "timing": "the timing model may not hold the phase over these data, so a signal could be lost",
    "time_scale": "the par file has no UNITS, and a wrong guess would lose the signal",
    "other_model": "the data were heterodyned with another phase than the par file's",
    "shared_data": "other pulsars or detectors are given the same heterodyned data",
    "uncalibrated": "a detector is not calibrated at this frequency",
    "distance": "the distance is in doubt, and so are the ellipticity and the spin-down limit",
    "too_quiet": "some data are far quieter than their detector otherwise is, and may be dead",
    "poor_fit": "a detector's five sidereal lines do not fit a signal: suspect a disturbance",
    "excess_noise": "a detector is noisier among the five lines than beside them, so p is too low",
    "prior_conflict": "the data hold a signal that the prior on its orientation rules out",
    "non_gaussian": "the off-source noise is not Gaussian, so the analytic p-value is unsafe",
    "incoherent": "the detectors disagree, as they do over an instrumental line",
    "vetoed": "the loudest result behaves as an instrumental line does, and not as a pulsar",
    "line_like": "an instrumental line fits a survivor as well as a star, or may have lifted it",
    "listed_line": "a signal meets a listed line, though the data do not show that line",
    "one_detector": "a signal is marginal, and no second detector confirms it",
    "unexplained": "a loud candidate fits no star and no line: a person must look at it",
    "out_of_range": "a candidate lies at or beyond the edge of what was searched: widen the search",
    "one_harmonic": "one harmonic has no usable data, so the row is of the other alone",
    "harmonics_disagree": "no one orientation of the star fits the signals at both harmonics",
    "degenerate": "these data cannot tell the polarisations apart, so no model is preferred",
    "calibration": "errors of calibration are needed to fit it, or could explain what fits best",
    "mostly_gaps": "most of the windows hold no data, and the limit says nothing of those",
    "disturbed": "lines spoil part of a band, and its upper limit holds only for the rest",
    "incomplete": "a band could not be searched, or an outlier could not be followed up",
    "ambiguous": "other offsets fit as well, as they do across a long gap, so it has no widths",
    "outlier": "one loud pulsar does not fit the others' distribution, and distorts its mean",
    "prior_limited": "the posterior reaches the end of its prior, which therefore sets the limit",
    "contradicted": "injections into these data say that the limit is too low, or too high",
    "nested_disagrees": "nested sampling and the quadrature differ by more than sampling error",
}

_BETWEEN = " | "  # the entries of an `accepted` cell
CANDIDATE = 0.01  # the p-value below which a result is tested as a line


def raised(conditions: Mapping[str, object]) -> str:
    """The `flags` cell of a row."""
    return " ".join(flag for flag, holds in conditions.items() if holds)


def joined(*cells: str) -> str:
    return " ".join(dict.fromkeys(" ".join(cells).split()))


def accepted_cell(raised: Iterable[str], reasons: Mapping[str, str]) -> str:
    """The `accepted` cell of a row: each of its flags that a person has reviewed, and why."""
    own = [flag for flag in reasons if flag in set(raised)]
    return _BETWEEN.join(
        f"{flag}: {' '.join(reasons[flag].replace('|', '/').split())}" for flag in own
    )


def accepted(row: Mapping[str, Any]) -> dict[str, str]:
    """The reason for each of a row's flags that a person has accepted."""
    cell = row.get("accepted")
    entries = cell.split(_BETWEEN) if isinstance(cell, str) and cell else []
    return {flag: reason for flag, _, reason in (entry.partition(": ") for entry in entries)}


def unreviewed(row: Mapping[str, Any]) -> list[str]:
    """The flags that still count against a row."""
    cell = row.get("flags")
    return (
        [flag for flag in cell.split() if flag not in accepted(row)]
        if isinstance(cell, str)
        else []
    )
