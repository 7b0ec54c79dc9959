"""From one pulsar's data to its rows, outliers and limits.

Each coherent segment is searched apart, in this order:

1. `sweep` finds the loudest template of the grid in each sub-band.
2. `scan.noise.neighbourhood` gives the p-value of the loudest of all, and the threshold.
3. `limits` gives each sub-band's upper limit.
4. `candidates` gathers the `peaks` above the threshold into `outliers`, and judges each.

`segment.analyse` takes a segment through the last three, and `rows` picks the tables' figures.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.candidates.known_lines import Lines, known_lines
from py5vec.errors import collected_warnings, warn
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.loaders.given import GivenData
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import GivenPulsar, Pulsar
from py5vec.model.star import Star
from py5vec.options import checks_options
from py5vec.scan.box import concatenated
from py5vec.scan.grid import planned_reach
from py5vec.scan.sums.loudest import LoudestInBins
from py5vec.searches import flags
from py5vec.searches.assessment.quality import Quality, depth
from py5vec.searches.assessment.star import star_columns
from py5vec.searches.data import as_bands, as_given
from py5vec.searches.hardware import Templates, offsets_of, with_injections_named
from py5vec.searches.narrowband import rows
from py5vec.searches.narrowband.orbits import room_for_orbits
from py5vec.searches.narrowband.outliers import NarrowbandOutlier
from py5vec.searches.narrowband.segment import MOST, SegmentResult, analyse
from py5vec.searches.narrowband.sub_bands import SegmentScan, segment_scans
from py5vec.searches.narrowband.sweep import sweep_orbits
from py5vec.searches.narrowband.table import OUTLIERS, TABLE
from py5vec.searches.narrowband.views import views
from py5vec.searches.result import Result, amended, own_seed
from py5vec.spectra.band import Band
from py5vec.storage import Record

FALSE_ALARM = 0.01  # that noise gives an outlier, in all of a pulsar's segments together


@dataclass(frozen=True, eq=False)
class NarrowbandResult(Result):
    """A row for each segment. `outlier_rows`, `outliers` and `samples` go together; an outlier that
    is no signal has no samples. `sub_bands` has a column for each figure of the sub-bands.
    `check_limits` uses the `segments` and the `prior`."""

    outlier_rows: tuple[Record, ...]
    outliers: tuple[NarrowbandOutlier, ...]
    samples: tuple[Mapping[str, np.ndarray], ...]
    sub_bands: Mapping[str, np.ndarray]
    segments: tuple[SegmentResult, ...] = field(default=(), repr=False)
    prior: Prior = field(default_factory=Prior)

    SEARCH = "narrowband"

    @cached_property
    def outlier_views(self) -> list[Record]:
        """What the figure shows of the first few outliers."""
        return views([row["outlier"] for row in self.outlier_rows], self.outliers)

    def contents(self) -> Record:
        pars = [outlier.par for outlier in self.outliers]
        named = self.attributes("outlier_rows", "samples", "sub_bands", "outlier_views")
        return named | {"pars": pars}


@checks_options
def narrowband_search(
    pulsar: GivenPulsar,
    data: GivenData,
    *,
    delta: float = 1e-3,
    frequency: float | None = None,
    spin_down: float | None = None,
    second_spin_down: float = 0.0,
    orbit: Mapping[str, Any] | None = None,
    lines: Any = None,
    prior: GivenPrior = None,
    glitches: Sequence[float] | None = None,
    star: Star | None = None,
    seed: int = 0,
) -> NarrowbandResult:
    """Search offsets from the timing model, and give the rows of `narrowband.csv`.

    Parameters
    ----------
    pulsar : Pulsar or path
        The timing model, or its par file.
    data : files by detector, series, TimeSeries or HeterodynedData
        One of them, a list, or a dictionary by detector.
        Corrected series must have been loaded with a `half_width` that holds the search.
    delta : float
        A half-width that is not given is this fraction of the wave's own value.
    frequency : float, optional
        The half-width in frequency, in Hz.
    spin_down : float, optional
        The half-width in spin-down, in Hz/s.
    second_spin_down : float
        The half-width in its derivative, in Hz/s².
    orbit : dict, optional
        Ranges of `period` (s), `asini` (light-seconds) and `ascending_node_gps` (GPS seconds).
    lines : path, frequencies in Hz, or a dictionary of them by detector, optional
        Known instrumental lines, for the vetoes.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
        The upper limits depend only on its orientations.
    glitches : sequence of float, optional
        GPS seconds at which the phase may jump. By default, those of the par file.
    star : Star, optional
        The distance, and what else the par file does not tell.
    seed : int
        Of all random draws. The same seed gives the workflow's numbers.

    Returns
    -------
    NarrowbandResult
    """
    widths = {"frequency": frequency, "spin_down": spin_down, "second_spin_down": second_spin_down}
    known = known_lines(lines)
    prior = Prior.of(prior).without_sampling("the narrowband search")

    def half_width(model: Pulsar) -> float:
        reach = planned_reach(model, 2.0, widths | {"delta": delta})
        return reach + (room_for_orbits(model, 2.0, orbit) if orbit else 0.0)

    pulsar, data = as_given(pulsar, data, (Band,), half_width=half_width)
    scans = segment_scans(as_bands(pulsar, data, glitches), widths | {"delta": delta}, orbit)
    peaks = [sweep_orbits(*scan) for scan in scans]
    options: Record = {"prior": prior, "star": star, "seed": seed, "glitches": glitches}
    return summarise(pulsar, scans, peaks, known, **options)


def summarise(
    pulsar: Pulsar,
    scans: Sequence[SegmentScan],
    peaks: Sequence[LoudestInBins],
    lines: Lines,
    *,
    prior: Prior,
    star: Star | None,
    seed: int,
    glitches: Sequence[float] | None,
) -> NarrowbandResult:
    """All that follows the sweep."""
    seed, bands = own_seed(seed, pulsar.name), [band for band, _, _ in scans]
    vectors = [vector for band in bands for vector in band.vectors]
    network = network_name(vector.detector for vector in vectors)
    stated_prior = str(replace(prior, uniform_in=prior.amplitude_name("exact")))
    prior, chance = prior.at_harmonic(bands[0].harmonic), FALSE_ALARM / len(bands)
    segments, segment_rows, sub_bands, outlier_rows, samples = [], [], [], [], []
    with collected_warnings() as said:
        prior.warn_of_frequentist_limits()
        for number, (band, grid, orbits) in enumerate(scans):
            rng = np.random.default_rng([seed, number])
            segment = analyse(band, grid, peaks[number], orbits, chance, lines, prior, rng)
            common: Record = {"pulsar": pulsar.name, "detectors": network, "segment": number}
            common["prior"] = stated_prior
            quality = Quality(pulsar, _judged_vectors(segment), grid.widths, glitches=glitches)
            of_data = quality.columns(network)
            if len(segment.outliers) > MOST:
                warn(f"segment {number} has over {MOST} outliers; the loudest are listed.")
                segment = replace(segment, outliers=segment.outliers[:MOST])
                of_data["flags"] = flags.joined(of_data["flags"], "non_gaussian")

            row = amended(common | of_data, rows.segment_row(segment, prior))
            of_star = star_columns(pulsar, quality.spin, row["h0_ul95"], band.harmonic, star)
            row = amended(row, of_star)
            row |= depth(row)
            _warn_of(row, band)
            segments.append(segment)
            segment_rows.append(row)
            spin_down_limit = row.get("h0_spin_down_intrinsic", np.nan)
            sub_bands.append(rows.sub_band_columns(segment, number, spin_down_limit))
            for of_outlier, drawn in rows.outlier_rows(segment, prior, seed):
                outlier_rows.append(amended(common | {"flags": of_data["flags"]}, of_outlier))
                outlier_rows[-1]["outlier"] = len(outlier_rows)
                samples.append(drawn)
    warnings = [*(text for vector in vectors for text in vector.warnings), *said]
    result = NarrowbandResult(
        rows=TABLE.rows(segment_rows, warnings),
        outlier_rows=OUTLIERS.rows(outlier_rows, warnings),
        outliers=tuple(outlier for segment in segments for outlier in segment.outliers),
        samples=tuple(samples),
        sub_bands=concatenated(sub_bands),
        segments=tuple(segments),
        prior=prior,
    )
    paths = [offsets_of(outlier.followed) for outlier in result.outliers]
    templates = Templates(pulsar, bands[0].harmonic, dict(enumerate(paths, start=1)))
    return with_injections_named(result, templates)


def _judged_vectors(segment: SegmentResult) -> list[FiveVector]:
    """With a timing model that has only the errors that the search does not cover."""
    if not segment.orbits:
        return segment.band.vectors
    par = segment.orbits.par_of_the_rest()
    return [replace(vector, par=par) for vector in segment.band.vectors]


def _warn_of(row: Record, band: Band) -> None:
    name, raised = row["pulsar"], row["flags"].split()
    if "out_of_range" in raised:
        warn(
            f"{name}: an outlier of segment {row['segment']} lies at or beyond the edge of the "
            "range, and passes the vetoes. It may be a signal: widen `narrowband` to hold it."
        )
    present = network_name(vector.detector for vector in band.vectors)
    if present != row["detectors"]:
        warn(f"{name}: segment {row['segment']} has data from {present} alone.")
