"""The sweep over orbits beside LAL's resampling F-statistic, on one core.

Sco X-1 in H1 and L1, in ten segments of a day: 0.1 Hz at 100 Hz, its whole ranges of period and
node, and a slice of asini. LAL is timed on a sample of the same orbits, at the same frequencies, in
every segment and after loading. It is not charged for the sum over segments. About a minute.
"""

import common  # isort: skip

from dataclasses import replace

import lalpulsar
import numpy as np
from stages import bare_transform, cpu_seconds, stages

from benchmarks.peers.weave import Run
from py5vec.model.target import Target
from py5vec.searches.directed.lattice import Lattice
from py5vec.searches.directed.ranges import OrbitRanges, Ranges
from py5vec.searches.directed.sweep import sweep
from py5vec.searches.directed.tiling import Tiling

SCO_X1 = Target("ScoX1", "16:19:55.07", "-15:38:24.8")
ORBIT = OrbitRanges(
    period=(68023.86, 68023.96), asini=(1.44, 3.25), ascending_node_gps=(1078153577, 1078153775)
)
DAY, SAMPLE = 86400, 12


def lal_seconds(run, lattice):
    """For all the frequencies of one orbit, in all the segments."""
    ranges, frequencies = lattice.ranges, lattice.extent.frequencies
    points = np.random.default_rng(0).choice(lattice.points(*lattice.extent.axes), SAMPLE + 1)
    templates = lattice.templates(np.full(len(points), frequencies[0]), points)
    results, times = lalpulsar.FstatResults(), []
    for segment in range(run.count):
        data = run.lal_input(ranges, segment, lattice.steps.frequency)
        for number, template in enumerate(templates):
            point = run.lal_point(ranges, template)
            wanted = (results, data, point, len(frequencies), lalpulsar.FSTATQ_2F)
            seconds = cpu_seconds(lambda wanted=wanted: lalpulsar.ComputeFstat(*wanted))[0]
            assert abs(np.mean(results.twoF) - 4) < 0.3
            if number:  # the first call also finds the Earth's motion
                times.append(seconds)
    return np.mean(times) * run.count


with common.scratch() as folder:
    run = Run(folder, 10, DAY, SCO_X1, sft_seconds=300)
    orbit = replace(ORBIT, asini=(2.01, 2.03))
    ranges = Ranges(frequency=(100, 100.1), reference_gps=run.middle, orbit=orbit)
    run.make_sfts(ranges)
    band, tiling = run.band(ranges), run.tiling()
    (zone,) = tiling.zones(ranges)
    lattice = Lattice(tiling, zone)
    orbits = lattice.extent.size // len(lattice.extent.frequencies)
    ours = cpu_seconds(lambda: sweep(band, tiling, ranges), repeats=2)[0]
    theirs = orbits * lal_seconds(run, lattice)

    each = 1e9 / (lattice.extent.size * run.count)
    print(f"{orbits} orbits at {len(lattice.extent.frequencies)} frequencies")
    print(f"py5vec: {ours:.2f} s, or {ours * each:.1f} ns for each template and segment")
    print(f"  its plan says {tiling.seconds(ranges):.2f} s")
    print(f"  its transforms alone would take {1e9 * bare_transform():.1f} ns")
    print(f"LAL: {theirs:.0f} s, or {theirs * each:.0f} ns; {theirs / ours:.0f} times as long")
    stages(lambda: sweep(band, tiling, ranges))
    paths = cpu_seconds(lambda: sweep(band, replace(tiling, wander=True), ranges))[0]
    print(f"With the best path in place of the sum: {paths:.2f} s")

year = Tiling(common.START, common.START + 365 * DAY, DAY)
whole = Ranges(frequency=(100, 101), reference_gps=year.middle, orbit=ORBIT)
hours = year.seconds(whole) / 3600
print(f"A year, 100 to 101 Hz: {year.templates(whole):.2g} templates and {hours:.0f} core-hours")
