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
from benchmarks.trials.sweeps import each
from py5vec.model.target import Target
from py5vec.scan.axes.orbit import OrbitAxis
from py5vec.scan.box import how_many, pick
from py5vec.scan.cost import sweep_seconds
from py5vec.scan.lattice import lattices_of, templates_in
from py5vec.scan.sums.sweep import sweep

SCO_X1 = Target("ScoX1", "16:19:55.07", "-15:38:24.8")
ORBITS = {
    "period": (68023.86, 68023.96),
    "asini": (1.44, 3.25),
    "ascending_node_gps": (1078153577, 1078153775),
}
DAY, SAMPLE = 86400, 12


def lal_seconds(run, lattice):
    """For all the frequencies of one orbit, in all the segments."""
    box, frequencies, points = lattice.box, lattice.frequencies, lattice.points(lattice.extent)
    points = pick(points, np.random.default_rng(0).choice(how_many(points), SAMPLE + 1))
    templates = each(lattice.templates(np.full(SAMPLE + 1, frequencies[0]), points))
    results, times = lalpulsar.FstatResults(), []
    for segment in range(run.count):
        data = run.lal_input(box, segment, lattice.steps.frequency)
        for number, template in enumerate(templates):
            point = run.lal_point(template)
            wanted = (results, data, point, len(frequencies), lalpulsar.FSTATQ_2F)
            seconds = cpu_seconds(lambda wanted=wanted: lalpulsar.ComputeFstat(*wanted))[0]
            assert abs(np.mean(results.twoF) - 4) < 0.3
            if number:  # the first call also finds the Earth's motion
                times.append(seconds)
    return np.mean(times) * run.count


with common.scratch() as folder:
    run = Run(folder, 10, DAY, SCO_X1, sft_seconds=300, orbit_axis=OrbitAxis())
    box = run.box(frequency=(100, 100.1), **ORBITS | {"asini": (2.01, 2.03)})
    run.make_sfts(box)
    band, scan = run.band(box), run.scan()
    (lattice,) = lattices_of(scan, box)
    orbits = lattice.size // len(lattice.frequencies)
    ours = cpu_seconds(lambda: sweep(band, scan, box), repeats=2)[0]
    theirs = orbits * lal_seconds(run, lattice)

    to_ns = 1e9 / (lattice.size * run.count)
    print(f"{orbits} orbits at {len(lattice.frequencies)} frequencies")
    print(f"py5vec: {ours:.2f} s, or {ours * to_ns:.1f} ns for each template and segment")
    print(f"  its plan says {sweep_seconds(scan, box):.2f} s")
    print(f"  its transforms alone would take {1e9 * bare_transform():.1f} ns")
    print(f"LAL: {theirs:.0f} s, or {theirs * to_ns:.0f} ns; {theirs / ours:.0f} times as long")
    stages(lambda: sweep(band, scan, box))
    paths = cpu_seconds(lambda: sweep(band, replace(scan, wander=True), box))[0]
    print(f"With the best path in place of the sum: {paths:.2f} s")

year = replace(run, count=365).scan()
whole = year.box(frequency=(100, 101), **ORBITS)
templates, hours = templates_in(year, whole), sweep_seconds(year, whole) / 3600
print(f"A year, 100 to 101 Hz: {templates:.2g} templates and {hours:.0f} core-hours")
