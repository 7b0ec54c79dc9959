"""The demo campaign: six pulsars in twelve days of simulated BSD files from three detectors."""

import datetime
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.model.polarisation import Signal, TwoHarmonicSignal
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY, seconds_from_mjd
from py5vec.simulation.band_data import inject, simulate_band
from py5vec.simulation.bsd_writer import write_bsd

START = 1_369_008_018  # 25 May 2023, 0 h UTC
FILE_DAYS, FILES = 6, 2
NOISE = {"H1": 5e-24, "L1": 4e-24, "V1": 9e-24}
_COMMON = "PEPOCH 60090\nEPHEM DE405\nUNITS TDB\n"
# name: (the low edge of its band, the par file)
PULSARS = {
    "J1153-3326": (
        108.75,
        "# Young and isolated, in the place of LIGO's hardware injection 3\n"
        "RAJ 11:53:29.4\nDECJ -33:26:12\n"
        "F0 54.42858\nF1 -4e-11\nDIST 1.0\nH0 3e-25\nCOSIOTA -0.08\nPSI 0.44\nPHI0 2.765\n",
    ),
    "J0120-1538": (
        234.4375,
        "# A near binary that slows fast, in the orbit of LIGO's hardware injection 16\n"
        "RAJ 01:19:55\nDECJ -15:38:30\n"
        "F0 117.2835 1 3e-8\nF1 -2e-12\nBINARY BT\nA1 2.35\nPB 0.97154\nECC 0\nOM 0\nT0 60088.2\n"
        "DIST 0.3\nH0 2e-25\nCOSIOTA 0.7\nPSI 1.0\nPHI0 0.5\n",
    ),
    "J0540+2210": (
        59.25,
        "# Glitches once, with a jump in phase that this file does not know\nRAJ 05:40:00\n"
        "DECJ +22:10:00\nF0 29.69\nF1 -3.7e-10\nGLEP_1 60094.5\nGLF0_1 2e-6\nGLF0D_1 4e-7\n"
        "GLTD_1 3\nDIST 2.0\nH0 2.5e-25\nCOSIOTA 0.3\nPSI 0.7\nPHI0 1.0\n",
    ),
    "J2145+0750": (
        347.25,
        "# No signal\nRAJ 21:45:00\nDECJ +07:50:00\nF0 173.688\nF1 -1.7e-15\nDIST 0.2\n",
    ),
    "J1826-0830": (
        74.5,
        "# Its wave is 0.012 Hz above twice this spin, so only the searches over offsets find it\n"
        "RAJ 18:26:00\nDECJ -08:30:00\nF0 37.31\nF1 -2e-11\nDIST 1.5\n",
    ),
    "J0900-4400": (
        44.25,
        "# Emits for a day and a half after its glitch\nRAJ 09:00:00\nDECJ -44:00:00\n"
        "F0 22.19\nF1 -1.5e-11\nGLEP_1 60091\nGLF0_1 3e-5\nDIST 0.3\n",
    ),
}
_GLITCH = float(seconds_from_mjd(Fraction(60091)))
# What the par files do not tell: a change to the text, and the options of `inject`.
_TRUTH: dict[str, tuple[tuple[str, str], storage.Record]] = {
    "J0540+2210": (("GLTD_1", "GLPH_1 0.23\nGLTD_1"), {}),
    "J1826-0830": (("F0 37.31", "F0 37.316"), {"signal": Signal(2e-25, 0.5, 0.3, 2.0)}),
    "J0900-4400": (
        ("", ""),
        {
            "signal": Signal(2.5e-25, 0.4, 1.2, 4.0),
            "envelope": lambda times: 1.0 * ((times > _GLITCH) & (times < _GLITCH + 1.5 * DAY)),
        },
    ),
}
_AT_SPIN = TwoHarmonicSignal(c21=4e-25, c22=0, cosi=-0.08, psi=0.44, phi21=1.0)
CANDIDATES = """\
# Two candidates at the place of J1826-0830. The first is its wave, and the second is noise.
name,alpha,delta,frequency,spin_down,reference_gps,frequency_error,spin_down_error
signal,4.8258354,-0.1483530,74.632003,-4.1e-11,1369094400,1e-5,5e-12
noise,4.8258354,-0.1483530,74.641,-4.1e-11,1369094400,1e-5,5e-12
"""


def _locks(rng: np.random.Generator) -> np.ndarray:
    """Stretches of about twelve hours, with breaks of about four."""
    lengths = rng.exponential([11 * 3600, 3 * 3600], (60, 2)) + 3600
    return START + np.round(np.append(0, np.cumsum(lengths))[:-1].reshape(-1, 2))


def write_demo(folder: Path) -> None:
    """Write `pulsars/` and a folder of BSD files for each detector. All appear at once, or none."""
    scratch = folder.with_name(f".partial-{folder.name}")
    shutil.rmtree(scratch, ignore_errors=True)
    rng = np.random.default_rng(1)
    locks = {detector: _locks(rng) for detector in NOISE}
    bands = []
    for name, (low, body) in PULSARS.items():
        text, (change, options) = f"PSRJ {name}\n{body}{_COMMON}", _TRUTH.get(name, (("", ""), {}))
        storage.write_text(scratch / "pulsars" / f"{name}.par", text)
        bands.append((low, Pulsar.from_text(text.replace(*change)), options))
    bands.append((54.25, bands[0][1], {"signal": _AT_SPIN, "harmonic": 1}))
    for low, truth, options in bands:
        for detector, asd in NOISE.items():
            for day in range(0, FILES * FILE_DAYS, FILE_DAYS):
                series = simulate_band(
                    detector,
                    START + day * DAY,
                    FILE_DAYS * DAY,
                    (low, low + 0.25),
                    asd=asd,
                    seed=int(rng.integers(2**31)),
                    segments=locks[detector],
                )
                date = datetime.date(2023, 5, 25) + datetime.timedelta(days=day)
                file = f"{detector[0]}_C00_{date:%Y%m%d}_{int(low):04}_{int(low) + 1:04}_DEMO.mat"
                series = inject(series, truth, **options) if options or truth.injection else series
                write_bsd(series, scratch / detector / file)
    scratch.rename(folder)
