"""The cost of gating 4096 Hz strain, in half a minute. Then, unless the argument is `gating`, ten
pulsars from the same frames beside cwinpy's Heterodyne, in four minutes."""

import common  # isort: skip

import sys
import time

import lal
import lalframe
import numpy as np

import py5vec
from benchmarks.trials import glitchy_strain
from benchmarks.trials.ingredients import START
from py5vec.demodulators import lal_ephemeris

LENGTH, FILES, RATE, CHANNEL = 1024, 8, 4096, "H1:TEST-STRAIN"
LOAD = "import py5vec, sys; py5vec.load(sys.argv[2:], py5vec.Pulsar.read(sys.argv[1]), 'H1')"


def write_frame(folder, start):
    series = lal.CreateREAL8TimeSeries(CHANNEL, start, 0, 1 / RATE, lal.StrainUnit, LENGTH * RATE)
    series.data.data = 1e-22 * np.random.default_rng(start).standard_normal(LENGTH * RATE)
    frame = lalframe.FrameNew(start, LENGTH, "TEST", 0, 0, 0)
    lalframe.FrameAddREAL8TimeSeriesProcData(frame, series)
    lalframe.FrameWrite(frame, str(path := folder / f"H-H1_TEST-{start}-{LENGTH}.gwf"))
    return path


def cost_of_gating(folder):
    """From three files of open data's size and layout, with 30 glitches an hour."""
    strain = glitchy_strain.steep_noise(4096, RATE) + glitchy_strain.glitches(4096, RATE, 30, 3000)
    files = [folder / f"{START + 4096 * index}.hdf5" for index in range(3)]
    for path in files:
        common.write_strain(path, samples=strain)
    (par := folder / "J.par").write_text(common.par_text("J", 50))
    py5vec.load(files[0], par, "H1")  # loads the compiled code
    for gates in (True, False):
        begin = time.process_time()
        py5vec.load(files, par, "H1", gates=gates)
        per_day = (time.process_time() - begin) * 86400 / (3 * 4096)
        print(f"gates={gates}: {per_day:.1f} CPU seconds for a day")
    print(f"peak memory with gating: {common.peak_megabytes(LOAD, par, *files):.0f} MB")


def theirs(frames, pars, folder):
    from cwinpy.heterodyne import Heterodyne

    Heterodyne(
        starttime=START,
        endtime=START + len(frames) * LENGTH,
        detector="H1",
        channel=CHANNEL,
        framecache=list(map(str, frames)),
        segmentlist=[(START, START + len(frames) * LENGTH)],
        pulsarfiles=list(map(str, pars)),
        output=str(folder / "cwinpy"),
        resamplerate=1 / 60,
        includessb=True,
        freqfactor=2,
    ).heterodyne()


with common.scratch() as folder:
    cost_of_gating(folder)
if sys.argv[1:] == ["gating"]:
    sys.exit()

with common.scratch() as folder:
    frames = [write_frame(folder, START + index * LENGTH) for index in range(FILES)]
    pars = [folder / f"J{index}.par" for index in range(10)]
    for index, path in enumerate(pars):
        path.write_text(common.par_text(path.stem, 20.3 + 51 * index, index))
    pulsars = list(map(py5vec.Pulsar.read, pars))
    lal_ephemeris.load("DE405")
    glitchy_strain.heterodyned(frames[:1], pulsars[:1])  # loads the compiled code
    fast, _ = common.timed(lambda: glitchy_strain.heterodyned(frames, pulsars), 2)
    slow, _ = common.timed(lambda: theirs(frames, pars, folder))
    print(f"{FILES * LENGTH} s: py5vec {fast:.2f} s, cwinpy {slow:.1f} s, {slow / fast:.1f} times")
    days = [folder / f"{START + day * 86400}.hdf5" for day in range(16)]
    for path in days:
        common.write_strain(path, 86400, 128)
    for count in (2, 4, 16):
        peak = common.peak_megabytes(LOAD, pars[0], *days[:count])
        print(f"peak memory, {count} days at 128 Hz: {peak:.0f} MB")
