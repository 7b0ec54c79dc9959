"""The time that each stage of a directed sweep takes, and the bare operations that bound it."""

import contextlib
import time
from collections import Counter
from unittest import mock

import numpy as np

from py5vec.scan.box import how_many
from py5vec.scan.sky import coherent as sky_coherent
from py5vec.scan.sky import lattice, sums
from py5vec.scan.sums import coherent, levels, resampling, running

STAGES = {
    "cutting the band into segments": [(resampling.SegmentSpectra, "__init__")],
    "resampling": [(resampling.SegmentSpectra, "whitened")],
    "coherent templates": [(coherent.CoherentTwoF, "fill")],
    "tables of rows": [(levels.SumInLevels, "__init__"), (running.RunningSum, "__init__")],
    "sums of groups": [(levels, "add_rows"), (levels, "_bound_rows")],
    "top level, pruned": [(levels, "_search_top")],
    "running sums": [(running, "add_segment"), (running, "_keep_all_loudest")],
}
SKY_STAGES = {
    "resampling": [
        (sky_coherent.RobustTwoF, one) for one in ("_slice_shape", "_slices", "_whitening")
    ],
    "coherent templates": [(sky_coherent.RobustTwoF, "fill")],
    "tables of rows": [(lattice.TileLattice, "__init__"), (sums, "links_of")],
    "sums of groups": [(sums, "add_rows"), (sums, "_bound_rows")],
    "top level, pruned": [(sums, "_search_top")],
}


def cpu_seconds(action, repeats=1):
    """The least time of the processor, and the result."""
    times = []
    for _ in range(repeats):
        begin = time.process_time()
        result = action()
        times.append(time.process_time() - begin)
    return min(times), result


def bare_transform():
    """Seconds for each frequency of the two transforms that a coherent template needs."""
    plan = resampling.fft_plan((8, 2, 2048))
    return cpu_seconds(plan.execute, 300)[0] / (8 * 2048)


def bare_addition():
    """Seconds for each frequency of a row that is added, within the cache."""
    rows, below = np.zeros((100, levels.PIECE), np.uint16), np.ones(8 * levels.PIECE, np.uint16)
    places = np.random.default_rng(0).integers(0, 7 * levels.PIECE, (100, 12))
    seconds = cpu_seconds(lambda: levels.add_rows(rows, below, places), 100)[0]
    return seconds / (places.size * levels.PIECE)


def _counts_filled(maker, rows, *others):
    if isinstance(maker, sky_coherent.RobustTwoF):
        return rows.size
    _, points, _, width = others
    return how_many(points) * width


def _counts_added(rows, below, places, width=None):
    return places.size * (width or max(rows.shape[1], levels.PIECE))


def stages(sweep, parts=STAGES, detectors=1):
    """Print the seconds of each, beside what its transforms or additions alone would take. The
    sweep transforms the data of so many `detectors` apart."""
    seconds, bare = Counter(), Counter()
    transform, addition = bare_transform(), bare_addition()

    def timing(stage, function):
        def timed(*arguments):
            taken, result = cpu_seconds(lambda: function(*arguments))
            seconds[stage] += taken
            if stage == "coherent templates":
                bare[stage] += _counts_filled(*arguments) * detectors * transform
            if stage == "sums of groups":
                bare[stage] += _counts_added(*arguments) * addition
            return result

        return timed

    with contextlib.ExitStack() as patches:
        for stage, functions in parts.items():
            for owner, name in functions:
                timed = timing(stage, getattr(owner, name))
                patches.enter_context(mock.patch.object(owner, name, timed))
        whole = cpu_seconds(sweep)[0]
    seconds["coherent templates"] -= seconds["resampling"]  # which is called from within it
    seconds["the rest"] = whole - seconds.total()
    for stage in [*parts, "the rest"]:
        if seconds[stage]:
            alone = f" (bare: {bare[stage]:.3f} s)" if bare[stage] else ""
            print(f"    {stage}: {seconds[stage]:.3f} s{alone}")
    return whole
