"""From a source's data to its rows, outliers and upper limits.

1. `budget` chooses the set-ups, and `division` cuts the ranges into batches, bands and cells.
2. `swept` sweeps each cell with the scan, and measures the trials factor in its noise.
3. `batch` gathers each batch's outliers, and follows them up to full coherence.
4. `summarise` joins the batches. `scan.noise.clumps` gives the whole search's thresholds and
   p-value, and `limits` gives each band's upper limit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from py5vec.candidates.known_lines import known_lines
from py5vec.candidates.verdict import BEYOND_NOISE, NOISE, UNEXPLAINED
from py5vec.errors import InputError
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.loaders.given import GivenData
from py5vec.loaders.lists.published_limits import read_published
from py5vec.model.detectors import network_name
from py5vec.model.times import DAY
from py5vec.options import checks_options
from py5vec.progress import with_bar
from py5vec.results.layout import Rows
from py5vec.scan.noise.hierarchy import HierarchyNoise
from py5vec.searches import flags
from py5vec.searches.directed import division, rows
from py5vec.searches.directed.batch import FollowedBatch, follow_batch
from py5vec.searches.directed.budget import choose_setups
from py5vec.searches.directed.cell import Reader
from py5vec.searches.directed.data import as_reader
from py5vec.searches.directed.limits import BandLimit, band_limits
from py5vec.searches.directed.outliers.following import FollowUp
from py5vec.searches.directed.outliers.outlier import Outlier, joined, leading_first
from py5vec.searches.directed.row_warnings import RowWarnings
from py5vec.searches.directed.search_cost import require_affordable
from py5vec.searches.directed.setup_rows import setup_rows
from py5vec.searches.directed.setups import Setups, setup_of
from py5vec.searches.directed.source import Source
from py5vec.searches.directed.swept import CellSummary, noise_of, sweep_or_fail
from py5vec.searches.directed.variant_batches import VariantBatches
from py5vec.searches.hardware import with_injections_named
from py5vec.searches.result import Result, amended, own_seed
from py5vec.searches.saved import survivors_among
from py5vec.storage import Record


@dataclass(frozen=True, eq=False)
class DirectedResult(Result):
    """`row` is the source's. `band_rows` go with `limits`, and `outlier_rows` with `outliers`.
    `path_rows` are those of wandering survivors, and `setup_rows` say what was swept.
    The result of each of its `variants` has its name as `variant`. `published` has each file's
    `frequency` and `h0`. `check_limits` uses the rest."""

    band_rows: tuple[Record, ...]
    outlier_rows: Rows
    path_rows: tuple[Record, ...]
    setup_rows: Rows
    limits: tuple[BandLimit, ...] = field(repr=False)
    outliers: tuple[Outlier, ...] = field(repr=False)
    source: Source
    setups: Setups = field(repr=False)
    prior: Prior
    read: Reader = field(repr=False)
    variants: Mapping[str, "DirectedResult"] = field(default_factory=dict)
    variant: str = ""
    published: Mapping[str, Record] = field(default_factory=dict, repr=False)

    SEARCH = "directed"

    @property
    def survivors(self) -> dict[int, Result]:
        """The result of each signal and each unexplained candidate, by its number."""
        return survivors_among(self.outlier_rows, [one.details for one in self.outliers])

    def contents(self) -> Record:
        found = {number: one.contents() for number, one in self.survivors.items()}
        details = [found.get(row["outlier"]) for row in self.outlier_rows]
        named = self.attributes("band_rows", "outlier_rows", "path_rows", "setup_rows")
        if self.variants:
            named["of_variants"] = {
                name: {"rows": one.rows} | one.contents() for name, one in self.variants.items()
            }
        named |= {"published": self.published} if self.published else {}
        return named | {"outlier_details": details}


@checks_options
def directed_search(
    source: Source,
    data: GivenData,
    *,
    lines: Any = None,
    prior: GivenPrior = None,
    seed: int = 0,
) -> DirectedResult:
    """Search for a star that has no timing model, and give the rows of the directed tables.

    Parameters
    ----------
    source : Source
        The star's place, and the ranges to search.
    data : files by detector, series, TimeSeries or HeterodynedData
        One of them, a list, or a dictionary by detector.
        Heterodyned data serve only for the frequencies that they hold.
    lines : path, frequencies in Hz, or a dictionary of them by detector, optional
        Known instrumental lines, for the vetoes.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
        The upper limits depend only on its orientations.
    seed : int
        Of all random draws. The same seed gives the workflow's numbers.

    Returns
    -------
    DirectedResult
    """
    if not isinstance(source, Source):
        raise InputError(
            f"source is a {type(source).__name__}. Give a py5vec.Source, with its name, ra, dec "
            "and frequency."
        )
    prior = Prior.of(prior).without_sampling("the directed search")
    read, detectors, stretches = as_reader(data, source)
    span = float(stretches[0, 0]), float(stretches[-1, 1])
    setups = choose_setups(source, *span, lambda: stretches, len(detectors))
    variants, published = VariantBatches(source), read_published(source.published)
    for one in (source, *variants.sources.values()):
        require_affordable(one, setups, len(detectors))
    known, batches = known_lines(lines), []
    for batch in with_bar(division.cut(source.frequency, division.BATCH_WIDTH), "Frequencies"):
        cells = division.cells_of(source, setup_of(setups, batch), batch)
        swept = [sweep_or_fail(cell, read) for cell in with_bar(cells, "Cells")]
        follow_up = FollowUp(read, source.widths(batch), known, prior, own_seed(seed, source.name))
        batches.append(follow_batch(batch, swept, follow_up))
        variants.add(cells, swept, follow_up, batches[-1])

    def result_of(one: Source, followed: Sequence[FollowedBatch]) -> DirectedResult:
        result = summarise(one, setups, followed, read, prior=prior, seed=seed)
        return with_injections_named(result)

    of_variants = {
        name: replace(result_of(one, variants.batches[name]), variant=name)
        for name, one in variants.sources.items()
    }
    return replace(result_of(source, batches), variants=of_variants, published=published)


def summarise(
    source: Source,
    setups: Setups,
    batches: Sequence[FollowedBatch],
    read: Reader,
    *,
    prior: Prior,
    seed: int,
) -> DirectedResult:
    """All that follows the batches."""
    summaries = [one for batch in batches for one in batch.cells]
    if not summaries:
        raise InputError(batches[0].failures[0].reason)
    noise = noise_of(summaries)
    setup, *_ = setups.values()  # for the reference time and the orbit, which all of them share
    followed = [one for batch in batches for one in batch.outliers]
    loud = [one for one in followed if one.is_loud(noise)]
    outliers = joined([_in_the_whole_search(one, noise) for one in loud], setups, noise)
    limits = band_limits(batches, outliers, noise, prior, own_seed(seed, source.name))
    if all(band.failure for band in limits):
        raise InputError(limits[0].failure)

    network = network_name(name for one in summaries for name in one.detectors)
    common = {"source": source.name, "detectors": network}
    band_rows = [common | rows.band_row(band, source, noise) for band in limits]
    outlier_rows = [
        common | {"outlier": number} | rows.outlier_row(outlier, source, setup, noise)
        for number, outlier in enumerate(outliers, 1)
    ]
    rows.share_flags(band_rows, outlier_rows)
    path_rows = [
        common | {"outlier": number} | row
        for number, outlier in enumerate(outliers, 1)
        for row in rows.path_rows(outlier)
    ]
    row = common | _search_columns(source, summaries, noise)
    row |= rows.limit_columns(band_rows)
    row["prior"] = str(replace(prior, uniform_in=prior.amplitude_name("exact")))
    row["flags"] = flags.joined(*(one["flags"] for one in band_rows))
    if outliers:
        shown = leading_first(outliers)[0]
        leading = outlier_rows[outliers.index(shown)]
        row = amended(row, _of_outliers(leading, outlier_rows)) | common
    else:
        shown = max(followed, key=lambda one: one.loudness)
        row |= rows.template_columns(shown, setup, noise)
        if noise.hierarchies:  # another template may have the rarer coherent 2F
            row["p_value"] = min(one["p_value"] for one in band_rows if "p_value" in one)
        row |= {"verdict": NOISE, "outliers": 0, "surviving": 0, "unexplained": 0}
    if len({one.coherence_days for one in setups.values()}) > 1:  # so these are its template's
        row |= {"segments": shown.segments, "coherence_days": None}
        row["threshold"] = noise.threshold_for(shown.null) / shown.segments
    row["p_value_corrected"] = row["p_value"]

    warned = RowWarnings(source, limits, prior)
    return DirectedResult(
        rows=warned.source_rows(row),
        band_rows=warned.band_rows(band_rows),
        outlier_rows=warned.outlier_rows(outlier_rows),
        path_rows=warned.path_rows(path_rows),
        setup_rows=warned.setup_rows([common | one for one in setup_rows(source, batches, noise)]),
        limits=tuple(limits),
        outliers=tuple(outliers),
        source=source,
        setups=setups,
        prior=prior,
        read=read,
    )


def _search_columns(
    source: Source, summaries: Sequence[CellSummary], noise: HierarchyNoise
) -> Record:
    fullest = max(summaries, key=lambda one: one.columns["t_eff_days"])
    return fullest.columns | {
        "templates": sum(one.sweep_noise.templates for one in summaries),
        "segments": fullest.segments,
        "coherence_days": fullest.segment_seconds / DAY,
        "threshold": noise.threshold_for(fullest.null) / fullest.segments,
        **rows.stage_columns(summaries, noise),
        "distance_kpc": source.distance,
        "age_years": source.age,
        "wander": source.wander,
        "xray_flux": source.flux,
    }


def _in_the_whole_search(outlier: Outlier, noise: HierarchyNoise) -> Outlier:
    """Its batch alone could not have made it of noise, but all of them together might."""
    p_value = outlier.chance(noise)
    if outlier.verdict != UNEXPLAINED or p_value < BEYOND_NOISE:
        return outlier
    columns = outlier.columns | {"flags": "vetoed"}
    return replace(outlier, verdict=NOISE, power=0.0, columns=columns, details=None)


def _of_outliers(leading: Record, outlier_rows: Sequence[Record]) -> Record:
    """The leading one's columns, with the flags of any that survive."""
    survivors = [row for row in outlier_rows if row["survives"]]
    return leading | {
        "outliers": len(outlier_rows),
        "surviving": len(survivors),
        "unexplained": sum(row["verdict"] == UNEXPLAINED for row in outlier_rows),
        "flags": flags.joined(*(row["flags"] for row in (leading, *survivors))),
    }
