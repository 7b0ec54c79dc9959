"""Strain files for the tests."""

import h5py
import lal
import lalframe
import numpy as np

from benchmarks.trials.ingredients import START
from tests.fake_data import make

RATE = 256


def write_gwosc(folder, start, samples, rate=RATE, quality=None, detector="H1"):
    seconds = len(samples) // rate
    path = folder / f"H-{detector}_GWOSC-{start}-{seconds}.hdf5"
    with h5py.File(path, "w") as file:
        file["meta/Detector"] = detector
        file["strain/Strain"] = samples
        file["strain/Strain"].attrs.update(Xstart=start, Xspacing=1 / rate)
        file["quality/simple/DQShortnames"] = np.array([b"DATA", b"CBC_CAT1", b"CBC_CAT2"])
        file["quality/simple/DQmask"] = np.full(seconds, 7) if quality is None else quality
        file["quality/injections/Injmask"] = np.zeros(seconds, int)  # all kinds are present
    return path


def write_frame(path, strain_name, state_name=None, state=None, seconds=1200):
    frame = lalframe.FrameNew(START, seconds, "TEST", 0, 0, 0)
    strain = lal.CreateREAL8TimeSeries(
        strain_name, START, 0, 1 / RATE, lal.StrainUnit, seconds * RATE
    )
    strain.data.data = 1e-22 * np.random.default_rng(0).standard_normal(seconds * RATE)
    lalframe.FrameAddREAL8TimeSeriesProcData(frame, strain)
    if state_name:
        kind = {"uint32": "UINT4", "float32": "REAL4"}[state.dtype.name]
        create = getattr(lal, f"Create{kind}TimeSeries")
        vector = create(
            state_name, START, 0, seconds / len(state), lal.DimensionlessUnit, len(state)
        )
        vector.data.data = state
        getattr(lalframe, f"FrameAdd{kind}TimeSeriesProcData")(frame, vector)
    lalframe.FrameWrite(frame, str(path))
    return path


def make_frames(folder, start, count, length=4000):
    """Noise-free frames from Makefakedata, a file at a time."""
    for index in range(count):
        flags = (
            "--outFrameDir=.",
            "--outFrChannels=H1:TEST-STRAIN",
            "--fmin=0",
            f"--Band={RATE // 2}",
        )
        star = make(
            folder, *flags, f"--Tsft={length}", start=start + index * length, duration=length
        )
    return star


def read_frames(folder):
    files = [lalframe.FrFileOpenURL(str(path)) for path in sorted(folder.glob("*.gwf"))]
    return np.concatenate(
        [lalframe.FrFileReadREAL8TimeSeries(f, "H1:TEST-STRAIN", 0).data.data for f in files]
    )
