"""Ten pulsars from the same 4096 Hz frames, beside cwinpy's Heterodyne. About four minutes."""

import common  # isort: skip

import lal
import lalframe
import numpy as np
from cwinpy.heterodyne import Heterodyne

import py5vec
from benchmarks.trials.ingredients import START
from py5vec.demodulators import lal_ephemeris
from py5vec.loaders.request import Request
from py5vec.loaders.strain import strain_loader

LENGTH, FILES, RATE, CHANNEL = 1024, 8, 4096, "H1:TEST-STRAIN"
LOAD = "import py5vec, sys; py5vec.load(sys.argv[2:], py5vec.Pulsar.read(sys.argv[1]), 'H1')"


def write_frame(folder, start):
    series = lal.CreateREAL8TimeSeries(CHANNEL, start, 0, 1 / RATE, lal.StrainUnit, LENGTH * RATE)
    series.data.data = 1e-22 * np.random.default_rng(start).standard_normal(LENGTH * RATE)
    frame = lalframe.FrameNew(start, LENGTH, "TEST", 0, 0, 0)
    lalframe.FrameAddREAL8TimeSeriesProcData(frame, series)
    lalframe.FrameWrite(frame, str(path := folder / f"H-H1_TEST-{start}-{LENGTH}.gwf"))
    return path


def ours(frames, pulsars):
    """As the workflow does it: every band from one reading, then each pulsar's heterodyne."""
    spans = strain_loader.spans_of(frames)
    bands = [
        strain_loader.band_for(Request(p, "H1"), strain_loader.whole_span(spans)) for p in pulsars
    ]
    extracts = [
        strain_loader.extract(files, index, bands, "H1")
        for index, files in strain_loader.stretches(spans).items()
    ]
    return [
        py5vec.heterodyne([e.series(band) for e in extracts], py5vec.make_demodulator(pulsar, "H1"))
        for pulsar, band in zip(pulsars, bands, strict=True)
    ]


def theirs(frames, pars, folder):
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
    frames = [write_frame(folder, START + index * LENGTH) for index in range(FILES)]
    pars = [folder / f"J{index}.par" for index in range(10)]
    for index, path in enumerate(pars):
        path.write_text(common.par_text(path.stem, 20.3 + 51 * index, index))
    pulsars = list(map(py5vec.Pulsar.read, pars))
    lal_ephemeris.load("DE405")
    ours(frames[:1], pulsars[:1])  # loads the compiled code
    fast, _ = common.timed(lambda: ours(frames, pulsars), 2)
    slow, _ = common.timed(lambda: theirs(frames, pars, folder))
    print(f"{FILES * LENGTH} s: py5vec {fast:.2f} s, cwinpy {slow:.1f} s, {slow / fast:.1f} times")
    days = [folder / f"{START + day * 86400}.hdf5" for day in range(16)]
    for path in days:
        common.write_strain(path, 86400, 128)
    for count in (2, 4, 16):
        peak = common.peak_megabytes(LOAD, pars[0], *days[:count])
        print(f"peak memory, {count} days at 128 Hz: {peak:.0f} MB")
