"""The size and the sweep of any box, whether or not it covers some of the sky."""

from typing import TYPE_CHECKING

from py5vec.scan.box import Box
from py5vec.scan.cost import sweep_seconds, tile_shape, tiles_in
from py5vec.scan.lattice import lattices_of, templates_in
from py5vec.scan.scan import Scan
from py5vec.scan.sky.plan import plan_of, sky_seconds, sky_templates
from py5vec.spectra.band import Band

if TYPE_CHECKING:  # the sweeps are compiled, and planning must not wait for that
    from py5vec.scan.sums.loudest import LoudestInBins


def seconds_to_sweep(scan: Scan, box: Box) -> float:
    return sky_seconds(scan, box) if scan.sky else sweep_seconds(scan, box)


def template_count(scan: Scan, box: Box) -> float:
    return sky_templates(scan, box) if scan.sky else templates_in(scan, box)


def tile_count(scan: Scan, box: Box) -> float:
    """That share each of its frequencies."""
    if scan.sky:
        return plan_of(scan, box).tile_count(scan.sky, box)
    return sum(tiles_in(lattice, tile_shape(lattice)) for lattice in lattices_of(scan, box))


def can_sweep(band: Band, scan: Scan, box: Box) -> bool:
    from py5vec.scan.sky.sweep import offsets_needed
    from py5vec.scan.sums.resampling import frequencies_needed
    from py5vec.scan.sums.sweep import holds

    return holds(band, scan, (offsets_needed if scan.sky else frequencies_needed)(band, scan, box))


def peaks_of(band: Band, scan: Scan, box: Box) -> "LoudestInBins":
    from py5vec.scan.sky.sweep import data_of, sweep_sky
    from py5vec.scan.sums.sweep import sweep

    return sweep_sky(data_of(band, scan, box), box).peaks if scan.sky else sweep(band, scan, box)
