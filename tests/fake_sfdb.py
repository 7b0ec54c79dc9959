"""SFDB files made from SFTs. The packing shares nothing with py5vec's reader."""

import struct
import subprocess

import lalpulsar
import numpy as np

from benchmarks.trials.ingredients import program

# For each `wink`: Makefakedata's flags, and 1 / the window's root mean square.
WINDOWS = {
    0: (("--SFTWindowType=rectangular",), 1.0),
    1: (("--SFTWindowType=hann",), np.sqrt(8 / 3)),
    3: (("--SFTWindowType=tukey", "--SFTWindowParam=0.1"), np.sqrt(16 / 15)),
    5: (("--SFTWindowType=tukey", "--SFTWindowParam=0.5"), np.sqrt(16 / 11)),
}
EINSTEIN = 1e-20
RED = 128


def read_sfts(path):
    """The first bin, the length in seconds, and the bins at each start time."""
    sfts = lalpulsar.LoadSFTs(lalpulsar.SFTdataFind(str(path), None), -1, -1)
    length = round(1 / sfts.data[0].deltaF)
    spectra = {int(sft.epoch): sft.data.data.astype(complex) for sft in sfts.data}
    return round(sfts.data[0].f0 * length), length, spectra


def write_sfdb(path, sfts, window, *, top=128, from_zero=True, zeros=None, **changes):
    """Records that reach `top` Hz. Only the SFTs' bins are written: the rest are holes in the file.

    `window` is the `wink` that the SFTs were made with. `changes` replace fields of the header.
    `zeros` has the seconds of zeros that the header counts, by each record's start.
    """
    first_bin, length, spectra = sfts
    tsamplu, normw = 1 / (2 * top), WINDOWS[window][1]
    firstfrind = 0 if from_zero else first_bin
    nsamples = top * length - firstfrind
    fields = {"marker": 1.0, "det": 2, "gps_nsec": 0, "tbase": length, "wink": window}
    fields |= {"firstfrind": firstfrind, "nsamples": nsamples, "red": RED, "normw": normw}
    fields |= {"einstein": EINSTEIN, "lavesp": nsamples // RED, "deltanu": 1 / length}
    short_values = 2 * (nsamples // RED)
    if changes.get("lavesp") == 0:
        short_values = RED + nsamples // RED
    with path.open("wb") as file:
        for number, (start, spectrum) in enumerate(spectra.items(), 1):
            own = {"gps_sec": start, "nfft": number, "frinit": firstfrind / length}
            own["n_zeroes"] = round(zeros[start] / tsamplu) if zeros else 0
            file.write(_header(tsamplu=tsamplu, **(fields | own | changes)))
            transform = file.tell() + 4 * short_values
            file.seek(transform + 8 * (first_bin - firstfrind))
            file.write((spectrum / (EINSTEIN * tsamplu * normw)).astype("<c8").tobytes())
            file.seek(transform + 8 * nsamples)
        file.truncate()
    return path


def _header(**h):
    parts = [
        struct.pack("<d3id", h["marker"], h["det"], h["gps_sec"], h["gps_nsec"], h["tbase"]),
        struct.pack("<4i2fd", h["firstfrind"], h["nsamples"], h["red"], 2, 0, h["einstein"], 0),
        struct.pack("<2i2f", h["nfft"], h["wink"], 1, h["normw"]),
        struct.pack("<3d", h["frinit"], h["tsamplu"], h["deltanu"]),
        bytes(6 * 8),
        struct.pack("<i", h["n_zeroes"]),
        bytes(8 + 3 * 8 + 3 * 4),
        struct.pack("<3i", h["lavesp"], 0, 0),
    ]
    return b"".join(parts)


def convert(sfdb, folder, fmin, fmax=100.4):
    """Run LAL's converter, and return the SFT file that it wrote."""
    folder.mkdir()
    flags = (f"--file-pattern={sfdb}", f"--fmin={fmin}", f"--fmax={fmax}", f"--outSFTdir={folder}")
    subprocess.run([program("lalpulsar_WriteSFTsfromSFDBs"), *flags], check=True)
    (path,) = folder.glob("*.sft")
    return path
