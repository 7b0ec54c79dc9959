"""From one pulsar's data to its rows, outliers and limits."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from py5vec.errors import collected_warnings, warn
from py5vec.inference import frequentist
from py5vec.inference.priors import Prior
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.star import Star
from py5vec.searches import flags
from py5vec.searches.data import as_bands
from py5vec.searches.known_lines import Lines, known_lines
from py5vec.searches.narrowband import outliers as gathering
from py5vec.searches.narrowband.follow_up import OFFSETS, has_rival
from py5vec.searches.narrowband.outliers import Outlier
from py5vec.searches.narrowband.significance import Significance
from py5vec.searches.narrowband.sub_bands import count_templates, sub_band_edges
from py5vec.searches.narrowband.sweep import Peaks, sweep
from py5vec.searches.narrowband.table import OUTLIERS, TABLE
from py5vec.searches.quality import Quality
from py5vec.searches.result import Result, amended, own_seed
from py5vec.searches.star import star_columns
from py5vec.spectra.band import Band
from py5vec.spectra.candidate import metric, refine
from py5vec.spectra.offsets import Grid, Offsets
from py5vec.spectra.prepare import grid_of
from py5vec.storage import Record

FALSE_ALARM = 0.01  # for all of a pulsar's segments together
FOLLOWED = 20  # outliers of a segment


@dataclass(frozen=True, eq=False)
class NarrowbandResult(Result):
    """A row for each segment. `outlier_rows`, `outliers` and `samples` go together; an outlier that
    is not followed up has no samples. `sub_bands` has a column for each figure of the sub-bands."""

    outlier_rows: tuple[Record, ...]
    outliers: tuple[Outlier, ...]
    samples: tuple[Mapping[str, np.ndarray], ...]
    sub_bands: Mapping[str, np.ndarray]


def narrowband_search(
    pulsar: Pulsar,
    data: Iterable[CorrectedSeries | Band],
    *,
    delta: float = 1e-3,
    frequency: float | None = None,
    spin_down: float | None = None,
    second_spin_down: float = 0.0,
    lines: Any = None,
    prior: Prior | None = None,
    glitches: Sequence[float] | None = None,
    star: Star | None = None,
    seed: int = 0,
) -> NarrowbandResult:
    """Search offsets from the timing model, and give the rows of `narrowband.csv`.

    `data` are corrected series, loaded with a `half_width` that holds the search. The half-widths
    are `delta` times the wave's frequency and spin-down, unless they are given in Hz, Hz/s and
    Hz/s². `lines` is a list of frequencies, a file of them, or either by detector. The other
    options are those of `targeted_search`.
    """
    offsets = Offsets(
        delta=delta, frequency=frequency, spin_down=spin_down, second_spin_down=second_spin_down
    )
    known = known_lines(lines)
    bands = as_bands(pulsar, data, glitches)
    grids = [grid_of(band, offsets) for band in bands]
    count_templates(grids, pulsar.name)
    peaks = [sweep(band, grid) for band, grid in zip(bands, grids, strict=True)]
    return summarise(pulsar, bands, grids, peaks, known, prior or Prior(), star, seed)


def summarise(
    pulsar: Pulsar,
    bands: Sequence[Band],
    grids: Sequence[Grid],
    peaks: Sequence[Peaks],
    lines: Lines,
    prior: Prior,
    star: Star | None,
    seed: int,
) -> NarrowbandResult:
    """All that follows the sweep."""
    seed, own = own_seed(seed, pulsar.name), prior.at_harmonic(bands[0].harmonic)
    network = network_name(s.vector.detector for band in bands for s in band.spectra)
    common = {
        "pulsar": pulsar.name,
        "detectors": network,
        "prior": str(replace(prior, uniform_in="h0")),
    }
    rows: list[Record] = []
    columns = []
    found: list[tuple[Record, Outlier, Mapping[str, np.ndarray]]] = []
    with collected_warnings() as said:
        for number, parts in enumerate(zip(bands, grids, peaks, strict=True)):
            segment = _Segment(pulsar, number, *parts, own, FALSE_ALARM / len(bands), seed)
            outliers = segment.outliers(lines)
            rows.append(common | segment.row(pulsar, outliers, star))
            followed = [outlier for outlier in outliers if not outlier.vetoed][:FOLLOWED]
            for outlier in outliers:
                samples, more = segment.follow_up(outlier) if outlier in followed else ({}, {})
                row = common | segment.outlier_row(outlier) | more | {"outlier": len(found) + 1}
                found.append((amended(row, {"flags": segment.flags}), outlier, samples))
            ratio = rows[-1].get("spin_down_ratio_intrinsic", np.nan) / rows[-1]["h0_ul95"]
            columns.append(
                segment.sub_bands | {"spin_down_ratio_intrinsic": ratio * segment.limits}
            )
            if (present := network_name(s.vector.detector for s in parts[0].spectra)) != network:
                warn(f"{pulsar.name}: segment {number} has data from {present} alone.")
    warnings = [
        *(text for band in bands for s in band.spectra for text in s.vector.warnings),
        *said,
    ]
    return NarrowbandResult(
        TABLE.rows(rows, warnings),
        OUTLIERS.rows([row for row, _, _ in found], warnings),
        tuple(outlier for _, outlier, _ in found),
        tuple(samples for _, _, samples in found),
        {name: np.concatenate([part[name] for part in columns]) for name in columns[0]},
    )


class _Segment:
    def __init__(
        self,
        pulsar: Pulsar,
        number: int,
        band: Band,
        grid: Grid,
        peaks: Peaks,
        prior: Prior,
        chance: float,
        seed: int,
    ) -> None:
        self.number, self.band, self.grid, self.peaks = number, band, grid, peaks
        self.prior, self.seed, rng = prior, seed, np.random.default_rng([seed, number])
        self.significance = Significance(band, grid, peaks.two_f.max(), rng)
        self.threshold = self.significance.threshold(chance)
        G = metric(band)
        refined = [refine(band, grid, steps, G) for steps in peaks.steps]
        self.offsets, self.two_f = (np.array(part) for part in zip(*refined, strict=True))
        self.centre = band.harmonic * band.pulsar.frequency(band.reference)
        self.limits = self._limits(rng)
        vectors = [spectrum.vector for spectrum in band.spectra]
        quality = Quality(pulsar, vectors, grid.widths)
        self.quality = quality.columns(network_name(v.detector for v in vectors))
        self.spin = quality.spin
        self.flags = self.quality["flags"]

    def _limits(self, rng: np.random.Generator) -> np.ndarray:
        """Where 95% of signals exceed a sub-band's loudest template, and the threshold."""
        levels, M = (
            np.sqrt(np.maximum(self.peaks.two_f, self.threshold)),
            self.band.M(self.offsets[:, 0]),
        )
        traces = np.trace(M, axis1=1, axis2=2)
        nodes = np.geomspace(levels.min(), levels.max(), 16)
        kept = self.significance.kept(rng, frequentist.DRAWS)
        shape = M.mean(axis=0) / traces.mean()
        limits = frequentist.limit_above(nodes**2, shape, self.prior, rng, kept)
        return np.interp(levels, nodes, limits) / np.sqrt(traces)

    @property
    def sub_bands(self) -> dict[str, np.ndarray]:
        edges = (sub_band_edges(self.grid) - 0.5) * self.grid.steps[0]
        return {
            "segment": np.full(len(self.limits), self.number),
            "f_low": self.centre + edges[:-1],
            "f_high": self.centre + edges[1:],
            "two_f": self.two_f,
            "two_f_grid": self.peaks.two_f,
            **dict(zip(OFFSETS, self.offsets.T, strict=True)),
            "h0_ul95": self.limits,
        }

    def outliers(self, lines: Lines) -> list[Outlier]:
        where = self.band, self.grid, self.peaks.two_f, self.offsets, self.threshold
        found = gathering.find_outliers(*where, lines)
        if len(found) > gathering.MOST:
            self.flags = flags.joined(self.flags, "non_gaussian")
            warn(
                f"segment {self.number} has over {gathering.MOST} outliers; the loudest are listed."
            )
        return found[: gathering.MOST]

    def _template(self, peak: int) -> Record:
        return {
            "segment": self.number,
            "templates": self.grid.size,
            "two_f": float(self.two_f[peak]),
            "two_f_grid": float(self.peaks.two_f[peak]),
            **dict(zip(OFFSETS, self.offsets[peak].tolist(), strict=True)),
            "reference_gps": int(self.band.reference),
            "p_value": self.significance.p_value(self.peaks.two_f[peak]),
        }

    def row(self, pulsar: Pulsar, outliers: Sequence[Outlier], star: Star | None) -> Record:
        limit, band = float(self.limits.max()), self.band
        vetoed = flags.raised({"vetoed": outliers and outliers[0].vetoed})
        if vetoed and (surviving := sum(not outlier.vetoed for outlier in outliers)):
            warn(f"{pulsar.name}: the loudest outlier is vetoed, but {surviving} others are not.")
        names = (name.replace("offset", "half_width") for name in OFFSETS)
        row = (
            self.quality
            | self._template(int(np.argmax(self.peaks.two_f)))
            | dict(zip(names, self.grid.widths, strict=True))
            | {"h0_ul95": limit, "h0_ul95_median": float(np.median(self.limits))}
            | {"outliers": len(outliers), "surviving": sum(not one.vetoed for one in outliers)}
            | {"threshold": self.threshold, "flags": flags.joined(self.flags, vetoed)}
        )
        return amended(row, star_columns(pulsar, self.spin, limit, band.harmonic, star))

    def outlier_row(self, outlier: Outlier) -> Record:
        return (
            self._template(outlier.peak)
            | {f"veto_{name}": flags.VERDICTS[verdict] for name, verdict in outlier.vetoes.items()}
            | {"f_gw": self.centre + float(self.offsets[outlier.peak, 0])}
            | {"h0_ul95": float(self.limits[outlier.peak]), "sub_bands": outlier.sub_bands}
            | {"vetoed": outlier.vetoed, "flags": flags.raised({"vetoed": outlier.vetoed})}
        )

    def follow_up(self, outlier: Outlier) -> tuple[Mapping[str, np.ndarray], Record]:
        samples, ln_bayes = outlier.posterior(self.prior, self.seed)
        conditions = {
            "ambiguous": has_rival(outlier.candidate, self.grid),
            "prior_limited": np.quantile(samples["h0"], 0.999) > 0.95 * self.prior.amplitude_max,
        }
        measured = ["h0"] if conditions["ambiguous"] else samples
        row: Record = {f"{name}_std": float(samples[name].std()) for name in measured}
        row |= {"ln_bayes": ln_bayes, "h0_mean": float(samples["h0"].mean())}
        return samples, row | {"flags": flags.raised(conditions)}
