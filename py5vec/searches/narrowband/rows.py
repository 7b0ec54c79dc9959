"""A segment's rows of the two tables, and its columns of sub_bands.csv."""

from collections.abc import Iterator

import numpy as np

from py5vec.candidates import vetoes
from py5vec.candidates.rows import flag_conditions, verdict_columns
from py5vec.candidates.verdict import LINE, NOISE, UNEXPLAINED, place_of_the_leader
from py5vec.inference.priors import Prior
from py5vec.model.timing.retiming import orbit_of
from py5vec.scan.axes.orbit import NODE, ORBIT_NAMES
from py5vec.scan.near.posterior import is_limited_by
from py5vec.scan.near.template import BandTemplate
from py5vec.searches import flags
from py5vec.searches.narrowband.outliers import NarrowbandOutlier
from py5vec.searches.narrowband.segment import SegmentResult
from py5vec.searches.result import amended
from py5vec.spectra.terms import SPIN_TERMS
from py5vec.storage import Record

_SAMPLED = 20  # of a segment's loudest signals, which get a posterior


def segment_row(segment: SegmentResult, prior: Prior) -> Record:
    sub_bands, outliers = segment.sub_bands, segment.outliers
    if outliers:
        leader = outliers[place_of_the_leader([one.verdict for one in outliers])]
        row = _template_columns(segment, leader.peak, leader.candidate)
        row |= verdict_columns(leader.followed) | {"two_f": leader.two_f}
    else:
        row = _template_columns(segment, int(np.argmax(sub_bands.two_f_grid)), segment.loudest)
        row |= vetoes.own_two_f_columns(segment.loudest.track()) | {"verdict": NOISE}
    for term, width in zip(SPIN_TERMS, segment.grid.widths, strict=True):
        row[term.name.replace("offset", "half_width")] = width
    clean = sub_bands.limits[~sub_bands.is_raised_by_a_line]
    survivors = [outlier for outlier in outliers if outlier.survives]
    unexplained = sum(outlier.verdict.word == UNEXPLAINED for outlier in outliers)
    conditions = {
        "vetoed": row["verdict"] == LINE,
        **(_survivor_conditions(survivors[0], prior) if survivors else {}),
        "unexplained": unexplained,
        "out_of_range": any(outlier.out_of_range for outlier in outliers),
    }
    return row | {
        "threshold": segment.threshold,
        "h0_ul95": float(sub_bands.limits.max()),
        "h0_ul95_median": float(np.median(sub_bands.limits)),
        "h0_ul95_clean": float(clean.max()) if len(clean) else None,
        "clean_fraction": len(clean) / len(sub_bands.limits),
        "outliers": len(outliers),
        "surviving": len(survivors),
        "unexplained": unexplained,
        "flags": flags.raised(conditions),
    }


def _survivor_conditions(outlier: NarrowbandOutlier, prior: Prior) -> dict[str, object]:
    """Those that say something of the segment, and not only of the outlier's posterior."""
    conditions = flag_conditions(outlier.followed, prior)
    return conditions | {"ambiguous": False, "prior_limited": False}


def outlier_rows(
    segment: SegmentResult, prior: Prior, seed: int
) -> Iterator[tuple[Record, Record]]:
    """Each one's, with the samples of its posterior if it has any."""
    sampled = [outlier for outlier in segment.outliers if outlier.survives][:_SAMPLED]
    for outlier in segment.outliers:
        row, samples = _outlier_row(segment, outlier, prior), Record()
        if outlier in sampled:
            samples, ln_bayes = outlier.posterior(prior, seed)
            row = amended(row, _posterior_columns(outlier, samples, ln_bayes, prior))
        yield row, samples


def _outlier_row(segment: SegmentResult, outlier: NarrowbandOutlier, prior: Prior) -> Record:
    row = _template_columns(segment, outlier.peak, outlier.candidate)
    row |= verdict_columns(outlier.followed) | {"two_f": outlier.two_f}
    conditions = {"vetoed": outlier.verdict.word == LINE} | _survivor_conditions(outlier, prior)
    return row | {
        "f_gw": _model_frequency(segment) + row["frequency_offset"],
        "h0_ul95": float(segment.sub_bands.limits[outlier.peak]),
        "sub_bands": outlier.sub_bands,
        "vetoed": outlier.vetoed,
        "flags": flags.raised(conditions),
    }


def _posterior_columns(
    outlier: NarrowbandOutlier, samples: Record, ln_bayes: float, prior: Prior
) -> Record:
    is_ambiguous = outlier.is_ambiguous
    row: Record = {"ln_bayes": ln_bayes, "h0_mean": float(samples["h0"].mean())}
    for name in ["h0"] if is_ambiguous else samples:
        row[f"{name}_std"] = float(samples[name].std())
    if outlier.followed.path:  # whose spin has no samples
        row |= {f"{name}_std": error for name, error in outlier.followed.errors.items()}
    conditions = {"ambiguous": is_ambiguous, "prior_limited": is_limited_by(prior, samples["h0"])}
    return row | {"flags": flags.raised(conditions)}


def sub_band_columns(segment: SegmentResult, number: int, spin_down_limit: float) -> Record:
    sub_bands = segment.sub_bands
    edges = _model_frequency(segment) + sub_bands.edges
    return {
        "segment": np.full(len(sub_bands.limits), number),
        "f_low": edges[:-1],
        "f_high": edges[1:],
        "two_f": sub_bands.two_f,
        "two_f_grid": sub_bands.two_f_grid,
        **{term.name: sub_bands.offsets[term.parameter] for term in SPIN_TERMS},
        "h0_ul95": sub_bands.limits,
        "spin_down_ratio_intrinsic": sub_bands.limits / spin_down_limit,
        "spoiled": sub_bands.is_raised_by_a_line.astype(int),
    }


def _model_frequency(segment: SegmentResult) -> float:
    band = segment.band
    return band.harmonic * band.pulsar.frequency(band.reference)


def _template_columns(segment: SegmentResult, peak: int, candidate: BandTemplate) -> Record:
    """Of a candidate that was found in the sub-band `peak`."""
    on_the_grid = float(segment.sub_bands.two_f_grid[peak])
    return _orbit_columns(segment, candidate) | {
        "templates": segment.significance.templates,
        "two_f": candidate.two_f,
        "two_f_grid": on_the_grid,
        "p_value": segment.significance.p_value(on_the_grid),
        "reference_gps": int(segment.band.reference),
        **{term.name: float(candidate.offsets[n]) for n, term in enumerate(candidate.terms)},
    }


def _orbit_columns(segment: SegmentResult, candidate: BandTemplate) -> Record:
    """With the node at the epoch of the ranges."""
    if not segment.orbits:
        return {}
    epoch = sum(segment.orbits.ranges[NODE]) / 2
    orbit = orbit_of(candidate.band.pulsar).carried_to(epoch)
    return {"orbits": segment.orbits.size} | {name: getattr(orbit, name) for name in ORBIT_NAMES}
