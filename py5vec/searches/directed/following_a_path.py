"""The verdict on a peak of a search with `wander`."""

from dataclasses import replace

import numpy as np

from py5vec.candidates import exports, sidebands, wander
from py5vec.candidates.followed import Inquiry
from py5vec.candidates.judge_of_tracks import JudgedTrack, judge_track
from py5vec.candidates.verdict import LINE, NOISE, UNEXPLAINED, WORTH_FREEDOMS, Verdict
from py5vec.searches import flags
from py5vec.searches.directed.at_template import AtTemplate
from py5vec.searches.directed.findings import details_of, path_rows
from py5vec.searches.directed.outliers import Outlier
from py5vec.searches.directed.path import best_path
from py5vec.searches.directed.ranges import SPIN_NAMES
from py5vec.storage import Record

# A signal keeps all of its sum above the noise when its own phase is removed, but for small changes
# in the weights. A line that an orbit sweeps across the band turns into bursts, and keeps little.
_LEAST_KEPT = 0.7


def along_its_path(
    outlier: Outlier, data: AtTemplate, inquiry: Inquiry, threshold: float
) -> Outlier:
    """A wandering wave keeps no phase between segments, so there is no ladder to climb."""
    tiling, spin = data.cell.tiling(data.band), outlier.template[: len(SPIN_NAMES)]
    hertz, two_f = best_path(data.band, tiling, data.cell.ranges, spin)
    best, track = data.candidate_at({}), data.track(hertz)
    columns: Record = dict(best.values) | {"two_f": float(two_f.sum()), "flags": ""}
    assert inquiry.chance is not None
    if inquiry.chance >= WORTH_FREEDOMS:
        return replace(outlier, verdict=NOISE, columns=columns | Verdict(NOISE).columns())

    judged, test = judge_track(track, inquiry.lines, inquiry.chance, threshold), "vetoes"
    if two_f.sum() - outlier.in_noise < _LEAST_KEPT * (outlier.grid_two_f - outlier.in_noise):
        judged, test = _having_faded(judged, outlier, float(two_f.sum()), threshold), "growth"
    verdict, checks = judged.verdict, judged.checks
    columns |= verdict.columns() | checks.columns()
    columns |= {"vetoed": checks.vetoed or verdict.word == LINE}
    conditions: dict[str, object] = {"vetoed": not verdict.may_be_a_star}
    conditions["unexplained"] = verdict.word == UNEXPLAINED
    samples: dict[str, np.ndarray] = {}
    if verdict.is_signal:
        found, orbit = wander.amplitudes_along(track, inquiry.prior, inquiry.seed), best.orbit
        samples = found.samples
        columns |= {"h0_mean": float(samples["h0"].mean()), "h0_std": float(samples["h0"].std())}
        conditions |= checks.doubts(inquiry.chance) | {"prior_conflict": found.conflicts_with_prior}
        conditions["out_of_range"] = orbit and sidebands.is_orbital(
            track, orbit.period, tiling.length
        )
    else:
        columns["died_of"] = test
    columns["flags"] = flags.raised(conditions)
    outlier = replace(outlier, verdict=verdict.word, columns=columns)
    if not verdict.may_be_a_star:
        return outlier
    return replace(
        outlier,
        power=float(two_f.sum()) - outlier.in_noise,
        path=path_rows(tiling.middles, spin, best.reference_gps, hertz, two_f),
        details=details_of(best, exports.par_text(best, {}), samples, track),
    )


def _having_faded(
    judged: JudgedTrack, outlier: Outlier, again: float, threshold: float
) -> JudgedTrack:
    """Whose sum of 2F is far lower when it is measured `again`."""
    if judged.verdict.word == LINE:
        return judged
    why = f"its sum of 2F falls from {outlier.grid_two_f:.0f} to {again:.0f} at its own template"
    return replace(judged, verdict=Verdict(UNEXPLAINED if again > threshold else NOISE, why))
