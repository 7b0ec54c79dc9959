"""What a page says of a figure."""

from dataclasses import dataclass, replace

from py5vec.storage import Record

_FEWEST_TRIALS = 20  # off source. Fewer say nothing of a distribution, and the tests need as many


@dataclass(frozen=True)
class Captioned:
    """A figure, by its `name`. If it has nothing to show it is not drawn, and `text` says why."""

    name: str
    title: str
    text: str
    is_drawn: bool = True

    def left_out(self, reason: str) -> "Captioned":
        return replace(self, text=reason, is_drawn=False)


def targeted_figures(result: Record) -> list[Captioned]:
    network = result["rows"][-1]
    trials = network.get("offsource_trials", 0)
    spectrum = Captioned(
        "spectrum",
        "Spectrum",
        "A signal would appear at the five dotted sidereal lines, and gaps in the data would give "
        "it sidebands. On average, noise gives 1.",
    )
    coverage = Captioned(
        "coverage",
        "Data and noise",
        "The times with data, and the noise level by which they are weighted. A black tick "
        "marks each time at which py5vec gated the strain.",
    )
    offsource = Captioned(
        "offsource",
        "Off-source 5-vectors",
        "Real and imaginary parts together. The Gaussian is predicted from the weights, and is "
        "not fitted.",
    )
    if trials < _FEWEST_TRIALS:
        offsource = offsource.left_out(
            f"The data allow {trials} off-source trials, which are too few to test the noise."
        )
    beside = f"and {trials} off-source trials" if trials else "with no off-source trials"
    statistics = Captioned(
        "statistics",
        "Detection statistics",
        f"The values in {network['detectors']}, beside Gaussian noise {beside}. S is the classic "
        "5-vector statistic, and 2F the maximum-likelihood one.",
    )
    text = "Contours hold 39%, 86% and 99% (1, 2 and 3σ), from samples of the quadrature."
    if result["injection"]:
        text += " The injected values are marked."
    return [spectrum, coverage, offsource, statistics, Captioned("corner", "Posterior", text)]
