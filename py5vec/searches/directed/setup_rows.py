"""The rows of directed_setup.csv.

The segments, templates and cost are those of the cells that were swept, whoever chose them. The
ranges are the source's, or its variant's, which those cells may exceed.
"""

import math
from collections.abc import Sequence
from itertools import groupby

from py5vec.model.detectors import network_name
from py5vec.scan.noise.hierarchy import HierarchyNoise
from py5vec.searches.directed.batch import FollowedBatch
from py5vec.searches.directed.coverage import hull
from py5vec.searches.directed.rows import stage_columns
from py5vec.searches.directed.source import Source
from py5vec.storage import Record

_SQUARE_DEGREES = math.degrees(1) ** 2  # in a steradian


def setup_rows(
    source: Source, batches: Sequence[FollowedBatch], noise: HierarchyNoise
) -> list[Record]:
    """One for each run of neighbouring batches that have the same set-up."""
    runs = groupby(batches, lambda batch: batch.coverage.get("setup"))
    return [_of_the_star(source) | _row(source, list(run), noise) for setup, run in runs if setup]


def _row(source: Source, batches: Sequence[FollowedBatch], noise: HierarchyNoise) -> Record:
    cells = [cell for batch in batches for cell in batch.cells]
    fullest = max(cells, key=lambda one: one.columns["t_eff_days"])
    row: Record = batches[0].coverage["setup"] | {
        "detectors": network_name(name for cell in cells for name in cell.detectors),
        "f_low": min(batches[0].frequency),
        "f_high": max(batches[-1].frequency),
        "segments": fullest.segments,
        "templates": sum(cell.sweep_noise.templates for cell in cells),
        "threshold": noise.threshold_for(fullest.null) / fullest.segments,
        **stage_columns(cells, noise),
        "sweep_core_hours": sum(batch.coverage["core_hours"] for batch in batches),
    }
    at_low, at_high = (source.ranges_at(row[end]) for end in ("f_low", "f_high"))
    for name in at_low:
        row[f"{name}_low"], row[f"{name}_high"] = hull([at_low[name], at_high[name]])
    return row


def _of_the_star(source: Source) -> Record:
    row: Record = {"age_years": source.age, "distance_kpc": source.distance}
    if not source.sky:
        row |= {"alpha": source.target.position.ra, "delta": source.target.position.dec}
    if source.sky_axis:
        radius = math.radians(source.radius_deg or 180)
        row["sky_area"] = 4 * math.pi * math.sin(radius / 2) ** 2 * _SQUARE_DEGREES
    if source.braking_index:
        row["braking_index_low"], row["braking_index_high"] = source.braking_index
    return row
