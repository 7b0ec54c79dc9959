"""Strain files for the tests."""

import h5py
import lalframe
import numpy as np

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
