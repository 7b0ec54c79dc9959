"""Signals from LALSuite's own generator, which shares nothing with py5vec."""

import subprocess

import lalpulsar
import numpy as np

import py5vec
from benchmarks.trials.ingredients import START, ephemeris_flags, program, pulsar
from py5vec.demodulators import lal_ephemeris
from py5vec.model.times import mjd_from_seconds
from tests.support import fitted

SIGNAL = py5vec.Signal(1e-22, 0.35, 0.7, 2.1)
_PEPOCH = (59290 - 44244) * 86400 - 51.184


def make(
    folder,
    *flags,
    f0=50.0,
    orbit=None,
    start=START,
    duration=86400,
    h0=SIGNAL.h0,
    more=None,
    ifos="H1",
):
    """Run Makefakedata, and return the pulsar. `orbit` is (a sin i, period, e, ω)."""
    star, signal = pulsar(f0=f0), SIGNAL
    source = {"Alpha": star.position.ra, "Delta": star.position.dec, "Freq": 2 * f0}
    source |= {"refTime": _PEPOCH, **vars(signal), "h0": h0}
    if orbit:
        x, period, e, omega = orbit
        source |= {"orbitasini": x, "orbitPeriod": period, "orbitEcc": e, "orbitArgp": omega}
        source["orbitTp"] = _PEPOCH
        epoch = round(mjd_from_seconds(_PEPOCH))
        terms = f"A1 {x}\nPB {period / 86400}\nECC {e}\nOM {np.degrees(omega)}\nT0 {epoch}"
        star = pulsar(f"BINARY DD\n{terms}", f0)
    described = ";".join(f"{key}={value}" for key, value in (source | (more or {})).items())
    subprocess.run(
        [
            program("lalpulsar_Makefakedata_v5"),
            *(f"--IFOs={ifos}", f"--startTime={start}", f"--duration={duration}", "--randSeed=1"),
            f"--injectionSources={{{described}}}",
            *ephemeris_flags(),
            *flags,
        ],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    return star


def make_sfts(folder, signals, *flags, days, start=START, seed=1):
    """Of H1 and L1, with the `signals` as Makefakedata describes them."""
    subprocess.run(
        [
            program("lalpulsar_Makefakedata_v5"),
            *("--IFOs=H1,L1", f"--startTime={start}", f"--duration={days * 86400}"),
            *(f"--randSeed={seed}", "--outSFTdir=.", f"--injectionSources={signals}"),
            *ephemeris_flags(),
            *flags,
        ],
        cwd=folder,
        check=True,
        capture_output=True,
    )


def mismatch(star, series):
    """The recovered complex amplitude over the injected one."""
    found = fitted(star, [series])[0].amplitudes
    return np.vdot(SIGNAL.amplitudes, found) / np.vdot(SIGNAL.amplitudes, SIGNAL.amplitudes)


def assert_recovered(star, series, amplitude=0.01, phase=0.02):
    ratio = mismatch(star, series)
    assert abs(abs(ratio) - 1) < amplitude and abs(np.angle(ratio)) < phase, ratio


def lal_f_statistic(folder, star, spins, *, at=START, step=0, count=1):
    """LAL's own, with its atoms, for SFTs whose noise is 1e-23. `spins` are f and ḟ."""
    options = lalpulsar.FstatOptionalArgs(lalpulsar.FstatOptionalArgsDefaults)
    options.FstatMethod, options.Dterms = lalpulsar.FMETHOD_DEMOD_GENERIC, 64
    options.assumeSqrtSX = lalpulsar.MultiNoiseFloor()
    options.assumeSqrtSX.length, options.assumeSqrtSX.sqrtSn[0] = 1, 1e-23
    files, bodies = lalpulsar.SFTdataFind(f"{folder}/*.sft", None), lal_ephemeris.load("DE421")[0]
    data = lalpulsar.CreateFstatInput(files, 99.98, 100.02, step, bodies, options)
    point, results = lalpulsar.PulsarDopplerParams(), lalpulsar.FstatResults()
    point.refTime, point.Alpha, point.Delta = at, star.position.ra, star.position.dec
    point.fkdot[:2], wanted = spins, lalpulsar.FSTATQ_2F | lalpulsar.FSTATQ_ATOMS_PER_DET
    lalpulsar.ComputeFstat(results, data, point, count, wanted)
    return results
