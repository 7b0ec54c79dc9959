"""A month of a 10 Hz band on one core, beside cwinpy's phase at each sample. About 4 minutes."""

import common  # isort: skip

from dataclasses import replace

import numpy as np
from cwinpy.signal import HeterodynedCWSimulator
from cwinpy.utils import initialise_ephemeris
from scipy.io import loadmat, savemat

import py5vec
from benchmarks.trials.ingredients import START
from py5vec.demodulators import lal_ephemeris

MONTH, PIECE = 2_700_000, 1_000_000
BINARY = "BINARY BT\nA1 2.35\nPB 0.97\nT0 59290\nOM 70\nECC 0\n"
LOAD = "import py5vec, sys; py5vec.load(sys.argv[2:], py5vec.Pulsar.read(sys.argv[1]), 'H1')"


def peer(par, series):
    """The whole month, in pieces to spare the memory."""
    for first in range(0, len(series.data), PIECE):
        times = series.start + series.dt * np.arange(first, first + PIECE)
        phase = HeterodynedCWSimulator(str(par), "H1", times=times).phase_evolution()
        series.data[first : first + PIECE] * np.exp(-2j * np.pi * phase)


with common.scratch() as folder:
    (par := folder / "a.par").write_text(common.par_text("J1", 52.5) + BINARY)
    pulsar = py5vec.Pulsar.read(par)
    month = py5vec.simulate_band("H1", START, MONTH, (100, 110), asd=1e-23)
    files = [folder / f"{index:02}.mat" for index in range(12)]
    for index, path in enumerate(files):
        py5vec.write_bsd(replace(month, start=month.start + index * MONTH, ephemeris=None), path)
    gd = loadmat(files[0], simplify_cells=True)["bsd"]
    savemat(folder / "double.mat", {"bsd": gd | {"y": gd["y"].astype(complex)}})

    reading, series = common.timed(lambda: py5vec.read_bsd(files[0]))
    ephemeris, _ = common.timed(lambda: lal_ephemeris.load("DE405"))
    demodulator = py5vec.make_demodulator(pulsar, "H1")
    ours, _ = common.timed(lambda: py5vec.heterodyne(series, demodulator), 4)
    floor, _ = common.timed(series.data.sum, 4)
    their_ephemeris, _ = common.timed(lambda: initialise_ephemeris("DE405", "TDB"), 2)
    theirs = common.timed(lambda: peer(par, series))[0] - their_ephemeris * len(series.data) / PIECE

    print(f"apart: reading the file {reading:.2f} s, the ephemeris {ephemeris:.2f} s")
    for name, seconds in (("x.sum()", floor), ("py5vec", ours), ("cwinpy and NumPy", theirs)):
        print(f"{name}: {seconds:.3f} s, {seconds / len(series.data) * 1e9:.2f} ns a sample")
    print(f"py5vec has {theirs / ours:.0f} times the throughput")
    for name, chosen in (
        ("1 file", files[:1]),
        ("12 files", files),
        ("1 file of doubles", [folder / "double.mat"]),
    ):
        print(f"peak memory, {name}: {common.peak_megabytes(LOAD, par, *chosen):.0f} MB")
