"""The loudest transient of a search: followed out of its ranges if need be, and then checked."""

from dataclasses import dataclass

import numpy as np

from py5vec.candidates import vetoes
from py5vec.candidates.judge_of_tracks import judge_track
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import LINE, NOISE, Verdict
from py5vec.inference.priors import Prior
from py5vec.scan.near import posterior
from py5vec.searches import flags
from py5vec.searches.transient.follow_out import follow_out, has_another_shape
from py5vec.searches.transient.sources import FittedWindows, SearchedWindows

# The tail of the p-value is that of steady noise, so it is too low for a window with a burst.
_BURSTY = 1.1  # the window's noise power over what its weights assume: 2F of 40 then gains 4
_BEYOND_DOUBT = 1e-10  # a p-value that is left after allowing for the burst, and needs no flag


@dataclass(frozen=True, eq=False)
class Loudest:
    """`fit` is the search's own, or a better one from beyond its ranges."""

    fit: FittedWindows
    checks: vetoes.Checks
    verdict: Verdict
    fits_the_ranges: bool = True
    is_in_a_burst: bool = False

    def conflicts_with(self, prior: Prior) -> bool:
        return posterior.conflicts_with(prior, self.fit.source.track(self.fit.map.loudest))

    def conditions(self) -> dict[str, object]:
        """For each flag, whether to raise it."""
        failed = self.checks.by_check
        # What comes and goes alike in several detectors is no line. Its window does not fit it.
        detectors_agree = failed["detectors"] is False
        misfit = failed["growth"] and detectors_agree
        unsteady = failed["growth"] and not detectors_agree
        is_a_line = self.verdict.word == LINE and not self.checks.vetoed
        return {
            **(self.checks.doubts() if self.verdict.is_signal else {}),
            "incoherent": failed["detectors"],
            "poor_fit": failed["five_lines"],
            "vetoed": failed["known_line"] or failed["detector_frame"] or unsteady or is_a_line,
            "out_of_range": misfit or not self.fits_the_ranges,
            "non_gaussian": self.is_in_a_burst,
        }


def examine_loudest(searched: SearchedWindows, lines: Lines) -> Loudest:
    chance = searched.noise.p_value(searched.loudest)
    if chance >= flags.CANDIDATE:
        return Loudest(searched.fit, _detectors_alone(searched.fit), Verdict(NOISE))
    followed = follow_out(searched.fit)
    fit = followed or searched.fit
    threshold = searched.noise.threshold(flags.CANDIDATE)
    judged = judge_track(fit.source.track(fit.map.loudest), lines, chance, threshold)
    is_beyond = followed is not None and judged.verdict.is_signal
    return Loudest(
        fit,
        judged.checks,
        judged.verdict.freeing("range") if is_beyond else judged.verdict,
        fits_the_ranges=followed is None and not has_another_shape(fit),
        is_in_a_burst=_is_in_a_burst(searched),
    )


def _detectors_alone(fit: FittedWindows) -> vetoes.Checks:
    """What is no candidate needs no veto. But a line in one detector may still spoil the limit."""
    track = fit.source.track(fit.map.loudest)
    singles = vetoes.each_detector(track)
    by_check: dict[str, bool | None] = dict.fromkeys(vetoes.CHECKS)
    by_check["detectors"] = vetoes.detectors_disagree(track, singles)
    return vetoes.Checks(by_check, {name: own.value for name, own in singles.items()})


def _is_in_a_burst(searched: SearchedWindows) -> bool:
    """Whether a burst of noise in the loudest window puts its p-value in doubt."""
    mapped = searched.fit.map
    power = mapped.windows.envelope(mapped.loudest) ** 2
    real = np.sum(searched.fit.source.covariance(mapped.windows.edges), axis=0) @ power
    assumed = mapped.blocks.M @ power
    excess = (real[0] + real[2]) / (assumed[0] + assumed[2])
    return excess > _BURSTY and searched.noise.p_value(searched.loudest / excess) > _BEYOND_DOUBT
