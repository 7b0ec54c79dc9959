"""The map of 2F beside LAL's, from the same blocks: two days of starts and 120 days of durations,
at 1800 s. About two minutes, nearly all of it LAL's."""

import common  # isort: skip

import numpy as np

from benchmarks.peers.lal_transients import atoms_of, lal_map, window_range
from benchmarks.trials.ingredients import START
from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.fivevectors.weights import weigh
from py5vec.searches.transient.windows import Windows
from py5vec.spectra.blocks import Blocks

DAY, times = 86400, START + np.arange(0, 122 * 86400, 60.0)
weighted, durations = weigh(Trials(0, 0, [times, times]).noise()[0]), 1800.0 * np.arange(24, 5761)
for shape in ("rectangular", "exponential"):
    windows = Windows(START, START + 2 * DAY, DAY / 2, 120 * DAY, shape, times[-1])
    blocks = Blocks.of_series(weighted, PULSAR.position, windows.edges)
    ours, (two_f, _) = common.timed(lambda w=windows, b=blocks: w.map([b], durations), 3)
    atoms, wanted = atoms_of(blocks, windows), window_range(windows, durations)
    theirs, expected = common.timed(lambda a=atoms, w=wanted: lal_map(a, w))
    each = 1e9 / two_f.size
    print(
        f"{shape}: {ours * each:.1f} ns a window; LAL {theirs * each:.0f} ns, {theirs / ours:.0f} "
        f"times as long; 2F differs by {np.sqrt(np.mean((two_f - expected) ** 2)):.2g} rms"
    )
