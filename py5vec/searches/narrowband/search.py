"""From one pulsar's data to its rows, outliers and limits.

Each coherent segment is searched apart, in these steps:

1. `sweep` finds the loudest template of the grid in each sub-band.
2. `significance` gives the p-value of the loudest of all, and the threshold.
3. `limits` gives each sub-band's upper limit.
4. `candidates` gathers the `peaks` above the threshold into `outliers`, and judges each.

`segment.analyse` takes a segment through the last three, and `rows` picks the tables' figures.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from py5vec.candidates.known_lines import Lines, known_lines
from py5vec.errors import collected_warnings, warn
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.star import Star
from py5vec.scan.grid import Grid, grid_of
from py5vec.searches import flags
from py5vec.searches.data import as_bands
from py5vec.searches.narrowband import rows
from py5vec.searches.narrowband.orbits import OrbitGrid, orbit_grids
from py5vec.searches.narrowband.outliers import Outlier
from py5vec.searches.narrowband.segment import MOST, Segment, analyse
from py5vec.searches.narrowband.sweep import Peaks, sweep_orbits
from py5vec.searches.narrowband.table import OUTLIERS, TABLE
from py5vec.searches.quality import Quality, depth
from py5vec.searches.result import Result, amended, own_seed
from py5vec.searches.star import star_columns
from py5vec.spectra.band import Band
from py5vec.storage import Record

FALSE_ALARM = 0.01  # that noise gives an outlier, in all of a pulsar's segments together
_SAMPLED = 20  # of a segment's loudest signals, which get a posterior


@dataclass(frozen=True, eq=False)
class NarrowbandResult(Result):
    """A row for each segment. `outlier_rows`, `outliers` and `samples` go together; an outlier that
    is no signal has no samples. `sub_bands` has a column for each figure of the sub-bands.
    `check_limits` uses the `segments` and the `prior`."""

    outlier_rows: tuple[Record, ...]
    outliers: tuple[Outlier, ...]
    samples: tuple[Mapping[str, np.ndarray], ...]
    sub_bands: Mapping[str, np.ndarray]
    segments: tuple[Segment, ...] = field(default=(), repr=False)
    prior: Prior = field(default_factory=Prior)


def narrowband_search(
    pulsar: Pulsar,
    data: Iterable[CorrectedSeries | Band],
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

    `data` are corrected series, loaded with a `half_width` that holds the search. The half-widths
    are `delta` times the wave's frequency and spin-down, unless they are given in Hz, Hz/s and
    Hz/s². `orbit` has ranges of `period`, `asini` and `ascending_node_gps`. `lines` are files of
    known lines or their frequencies, perhaps by detector. The other options
    are those of `targeted_search`.
    """
    widths = {"frequency": frequency, "spin_down": spin_down, "second_spin_down": second_spin_down}
    known = known_lines(lines)
    bands = as_bands(pulsar, data, glitches)
    grids = [grid_of(band, widths | {"delta": delta}) for band in bands]
    orbits = orbit_grids(bands, grids, orbit)
    peaks = [sweep_orbits(*segment) for segment in zip(bands, grids, orbits, strict=True)]
    prior = Prior.of(prior).for_frequentist_limits("the narrowband search")
    options: Record = {"prior": prior, "star": star, "seed": seed, "glitches": glitches}
    return summarise(pulsar, bands, grids, orbits, peaks, known, **options)


def summarise(
    pulsar: Pulsar,
    bands: Sequence[Band],
    grids: Sequence[Grid],
    orbits: Sequence[OrbitGrid | None],
    peaks: Sequence[Peaks],
    lines: Lines,
    *,
    prior: Prior,
    star: Star | None,
    seed: int,
    glitches: Sequence[float] | None,
) -> NarrowbandResult:
    """All that follows the sweep."""
    seed = own_seed(seed, pulsar.name)
    vectors = [vector for band in bands for vector in band.vectors]
    network = network_name(vector.detector for vector in vectors)
    stated_prior = str(replace(prior, uniform_in="h0"))
    prior = prior.at_harmonic(bands[0].harmonic)
    found = _Found()
    with collected_warnings() as said:
        for number, (band, grid, own_peaks) in enumerate(zip(bands, grids, peaks, strict=True)):
            rng = np.random.default_rng([seed, number])
            chance = FALSE_ALARM / len(bands)
            segment = analyse(
                band,
                grid,
                own_peaks,
                false_alarm=chance,
                lines=lines,
                prior=prior,
                rng=rng,
                orbits=orbits[number],
            )
            common = {
                "pulsar": pulsar.name,
                "detectors": network,
                "segment": number,
                "prior": stated_prior,
            }
            quality = Quality(pulsar, _judged_vectors(segment), grid.widths, glitches=glitches)
            data_columns = quality.columns(network)
            if len(segment.outliers) > MOST:
                warn(f"segment {number} has over {MOST} outliers; the loudest are listed.")
                segment = replace(segment, outliers=segment.outliers[:MOST])
                data_columns["flags"] = flags.joined(data_columns["flags"], "non_gaussian")

            row = amended(common | data_columns, rows.segment_row(segment, prior))
            row = amended(
                row, star_columns(pulsar, quality.spin, row["h0_ul95"], band.harmonic, star)
            )
            row |= depth(row)
            _warn_of(row, band)
            found.rows.append(row)
            found.segments.append(segment)
            spin_down_limit = row.get("h0_spin_down_intrinsic", np.nan)
            found.sub_bands.append(rows.sub_band_columns(segment, number, spin_down_limit))
            found.add_outliers(segment, common | {"flags": data_columns["flags"]}, prior, seed)
    return found.result([*(text for vector in vectors for text in vector.warnings), *said], prior)


def _judged_vectors(segment: Segment) -> list[FiveVector]:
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


@dataclass
class _Found:
    """A result, while its segments are added."""

    rows: list[Record] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    sub_bands: list[Record] = field(default_factory=list)
    outlier_rows: list[Record] = field(default_factory=list)
    outliers: list[Outlier] = field(default_factory=list)
    samples: list[Mapping[str, np.ndarray]] = field(default_factory=list)

    def add_outliers(self, segment: Segment, common: Record, prior: Prior, seed: int) -> None:
        followed = [outlier for outlier in segment.outliers if outlier.survives][:_SAMPLED]
        for outlier in segment.outliers:
            row = amended(common, rows.outlier_row(segment, outlier, prior))
            row["outlier"] = len(self.outliers) + 1
            samples: Mapping[str, np.ndarray] = {}
            if outlier in followed:
                samples, ln_bayes = outlier.posterior(prior, seed)
                row = amended(row, rows.posterior_columns(outlier, samples, ln_bayes, prior))
            self.outlier_rows.append(row)
            self.outliers.append(outlier)
            self.samples.append(samples)

    def result(self, warnings: Sequence[str], prior: Prior) -> NarrowbandResult:
        names = self.sub_bands[0]
        return NarrowbandResult(
            rows=TABLE.rows(self.rows, warnings),
            outlier_rows=OUTLIERS.rows(self.outlier_rows, warnings),
            outliers=tuple(self.outliers),
            samples=tuple(self.samples),
            sub_bands={
                name: np.concatenate([own[name] for own in self.sub_bands]) for name in names
            },
            segments=tuple(self.segments),
            prior=prior,
        )
