"""What trials and tests are made from: a pulsar, noise, LAL's signal, and real O1 data."""

import sys
from functools import cache
from pathlib import Path

import lal
import numpy as np

import py5vec

DATA = Path(__file__).parents[3] / "shared/data"
START = 1_300_000_000

BASIC = "PSRJ J0000+0000\nRAJ 05:34:31.97\nDECJ +22:00:52.1\nPEPOCH 59290\nUNITS TDB\nEPHEM DE421\n"


def pulsar(extra="", f0=50.0):
    return py5vec.Pulsar.from_text(f"{BASIC}F0 {f0!r}\n{extra}", source="test.par")


def corrected(times, values, detector="H1", dt=60.0, name="J0000+0000"):
    return py5vec.CorrectedBandlimitedComplexDataTimeseries(
        detector=detector, pulsar=name, times=np.asarray(times, float), data=values, dt=dt
    )


def white(rng, count, sigma=1e-24):
    """Complex noise with E|x|² = sigma²."""
    return rng.standard_normal(2 * count).view(complex) * sigma / np.sqrt(2)


def gappy_times(rng, days=10, dt=60.0, start=START):
    times = start + np.arange(0, days * 86400, dt)
    return times[np.repeat(rng.random(len(times) // 200 + 1) < 0.6, 200)[: len(times)]]


def lal_signal(times, detector, star, signal):
    """The heterodyned signal in its textbook form, from LAL's response at the true ψ."""
    tensor, sky = lal.cached_detector_by_prefix[detector].response, star.position
    plus, cross = np.transpose(
        [
            lal.ComputeDetAMResponse(
                tensor, sky.ra, sky.dec, signal.psi, lal.GreenwichMeanSiderealTime(t)
            )
            for t in times.tolist()
        ]
    )
    shape = plus * (1 + signal.cosi**2) / 4 - 0.5j * cross * signal.cosi
    return signal.h0 * np.exp(1j * signal.phi0) * shape


O1 = {
    "JPULSAR03": ("PULSAR03.par", "*_JPULSAR03_*", 1e-21),
    "JPULSAR03A": ("JPULSAR03A.par", "*_JPULSAR03A_*", 1e-21),
    "JPULSAR08": ("PULSAR08.par", "fine-*", 1e-22),
}


def network_of(star, series, **options):
    return py5vec.Network([py5vec.five_vector(one, star, **options) for one in series])


def program(name):
    """One of LALSuite's, which are installed beside Python."""
    return str(Path(sys.executable).with_name(name))


@cache
def read_o1(name):
    """The pulsar, and its real H1 and L1 series."""
    par, pattern, _ = O1[name]
    star = py5vec.Pulsar.read(DATA / "o1/pulsars" / par)
    return star, [py5vec.load(DATA / "o1" / d / pattern, star, d) for d in ("H1", "L1")]


def ephemeris_flags():
    from solar_system_ephemerides import body_ephemeris_path

    return [
        f"--ephem{body.title()}={body_ephemeris_path(body, 'DE421', string=True)}"
        for body in ("earth", "sun")
    ]
