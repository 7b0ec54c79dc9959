"""Templates a second, beside LAL's resampling F-statistic on the same grid; and the Crab's memory.

H1 and L1, 120 days, 0.118 Hz and 1,001 spin-downs. LAL is timed on a few of those spin-downs, after
its first call, which barycentres the data. About two minutes.
"""

import common  # isort: skip

import lal
import lalpulsar
import numpy as np

from benchmarks.trials.ingredients import START
from py5vec.demodulators import lal_ephemeris
from py5vec.scan.grid import Grid
from py5vec.scan.sums.one_segment import POINTS
from py5vec.scan.sums.resampling import fft_plan
from py5vec.searches.data import as_bands
from py5vec.searches.narrowband import sweep

SPAN, HALF_WIDTH, FREQUENCY = 120 * 86400, 0.059, 59.0
SETUP = f"""
import numpy as np, py5vec
pulsar = py5vec.Pulsar.from_text({common.par_text("J1", FREQUENCY / 2)!r})
def series(detector):
    bands = (
        py5vec.simulate_band(detector, start, {SPAN} / 4, (58.875, 59.125), asd=1e-23,
                             seed=start + ord(detector[0]))
        for start in range({START}, {START + SPAN}, {SPAN // 4})
    )
    return py5vec.heterodyne(bands, py5vec.make_demodulator(pulsar, detector), half_width=0.0612)
data = [series("H1"), series("L1")]
"""


def lal_seconds(grid):
    """For one template."""
    options = lalpulsar.FstatOptionalArgs(lalpulsar.FstatOptionalArgsDefaults)
    options.FstatMethod, options.randSeed = lalpulsar.FMETHOD_RESAMP_BEST, 1
    options.injectSqrtSX = lalpulsar.MultiNoiseFloor()
    options.injectSqrtSX.length, options.injectSqrtSX.sqrtSn[:2] = 2, 1e-23
    stamps = lalpulsar.MakeMultiTimestamps(START, SPAN, 1800, 0, 2)
    catalogue = lalpulsar.MultiAddToFakeSFTCatalog(None, lal.CreateStringVector("H1", "L1"), stamps)
    cover = FREQUENCY - HALF_WIDTH - 0.007, FREQUENCY + HALF_WIDTH + 0.007
    bodies = lal_ephemeris.load("DE405")[0]
    data = lalpulsar.CreateFstatInput(catalogue, *cover, grid.steps[0], bodies, options)
    point, results = lalpulsar.PulsarDopplerParams(), lalpulsar.FstatResults()
    point.refTime, point.Alpha, point.Delta = START + SPAN // 2, 0.04, -1.05
    count, times = 2 * grid.counts[0] + 1, []
    for spin in range(4):
        point.fkdot[:2] = FREQUENCY - HALF_WIDTH, spin * grid.steps[1]
        wanted = (results, data, point, count, lalpulsar.FSTATQ_2F)
        times.append(common.timed(lambda wanted=wanted: lalpulsar.ComputeFstat(*wanted))[0])
    assert abs(np.mean(results.twoF) - 4) < 0.3
    return min(times[1:]) / count


exec(SETUP, made := {})
preparing, (band,) = common.timed(lambda: as_bands(made["pulsar"], made["data"], None))
sweep.sweep(band, Grid(band.span, (1e-4, 0, 0)))  # compile
seconds = {}
for spins in (50, 500):
    grid = Grid(band.span, (HALF_WIDTH, spins / band.span**2, 0))
    seconds[spins] = common.timed(lambda grid=grid: sweep.sweep(band, grid))[0]
    print(f"{grid.size:.3g} templates: {seconds[spins]:.1f} s")
ours, theirs = seconds[500] / grid.size, lal_seconds(grid)
bare = common.timed(fft_plan((2, POINTS)).execute, 2000)[0] / POINTS
print(f"py5vec {1e9 * ours:.1f} ns a template; its transforms alone {1e9 * bare:.1f} ns")
print(f"LAL {1e9 * theirs:.0f} ns, {theirs / ours:.0f} times as long; spectra {preparing:.1f} s")
widths = f"frequency={HALF_WIDTH}, spin_down={1025 / SPAN**2}"
search = f"assert py5vec.narrowband_search(pulsar, data, {widths}).row['templates'] > 5e9"
whole, megabytes = common.timed(lambda: common.peak_megabytes(SETUP + search))
print(f"5e9 templates, from simulating the data to the limits: {whole:.0f} s, {megabytes:.0f} MB")
