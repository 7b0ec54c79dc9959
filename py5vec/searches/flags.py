"""The flags that any search can raise, and what each tells a reader."""

from collections.abc import Mapping

FLAGS = {
    "non_gaussian": "the off-source noise is not Gaussian, so the analytic p-value is unsafe",
    "incoherent": "the detectors disagree, as they do over an instrumental line",
    "prior_limited": "the posterior reaches amplitude_max, so the limit is too low",
    "nested_disagrees": "nested sampling and the quadrature differ by more than sampling error",
}


def raised(conditions: Mapping[str, object]) -> str:
    """The `flags` cell of a row."""
    return " ".join(flag for flag, holds in conditions.items() if holds)


def joined(*cells: str) -> str:
    return " ".join(dict.fromkeys(" ".join(cells).split()))
