"""Gated strain with a signal from Makefakedata, and the SFTs that LAL makes of it."""

import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import lal
import lalframe
import lalpulsar
import numpy as np
from scipy import fft

import py5vec
from benchmarks.trials.ingredients import START, ephemeris_flags, network_of, program

RATE, FREQUENCY, LENGTH = 128, 45.0, 1800
CHANNEL = "H1:TEST-STRAIN"
ASD = 1e-23
SIGNAL = py5vec.Signal(3e-23, 0.35, 0.7, 2.1)
STAR = py5vec.Candidate(
    "J1", START, {"alpha": 1.5, "delta": 0.5, "frequency": FREQUENCY, "spin_down": 0.0}
).pulsar
# LAL's name, β, and the seconds by which SFTs overlap. The first is the collaboration's.
WINDOWS = {
    "tukey": ("tukey", 0.001, 0),
    "hann": ("hann", 0.0, LENGTH // 2),
    "rectangular": ("rectangular", 0.0, 0),
    "sfdb": ("tukey", 0.5, LENGTH // 2),
}


def _run(name, folder, *flags):
    subprocess.run(
        [program(f"lalpulsar_{name}"), *flags], cwd=folder, check=True, capture_output=True
    )


@cache
def signal(seconds):
    source = {"Alpha": 1.5, "Delta": 0.5, "Freq": FREQUENCY, "refTime": START, **vars(SIGNAL)}
    described = ";".join(f"{key}={value}" for key, value in source.items())
    flags = ["--IFOs=H1", f"--startTime={START}", f"--duration={seconds}", "--fmin=0"]
    flags += [f"--Band={RATE // 2}", "--outFrameDir=.", f"--outFrChannels={CHANNEL}"]
    with TemporaryDirectory() as folder:
        _run(
            "Makefakedata_v5",
            folder,
            *flags,
            *ephemeris_flags(),
            f"--injectionSources={{{described}}}",
        )
        file = lalframe.FrFileOpenURL(str(next(Path(folder).glob("*.gwf"))))
        return lalframe.FrFileReadREAL8TimeSeries(file, CHANNEL, 0).data.data.copy()


@cache
def noise(seconds, coloured=False):
    """If `coloured`, it is 80 times as loud at 15 Hz, and has lines. Two of them beat slowly."""
    white = ASD * np.sqrt(RATE / 2) * np.random.default_rng(1).standard_normal(seconds * RATE)
    if not coloured:
        return white
    frequency = fft.rfftfreq(len(white), 1 / RATE)
    strain = fft.irfft(fft.rfft(white) * (FREQUENCY / frequency.clip(15, 50)) ** 4)
    times = np.arange(len(white)) / RATE
    for line, amplitude in ((41.3, 3e-22), (41.31, 3e-22), (45.7, 3e-23), (60.0, 1e-21)):
        strain += amplitude * np.cos(2 * np.pi * line * times)
    return strain


@dataclass(frozen=True)
class Gates:
    """They take a `share` of a signal. Each is zero for about so many `seconds`, give or take a
    quarter, and has a cosine `taper` of so many seconds on each side."""

    share: float
    seconds: float
    taper: float = 0.25

    def factor(self, duration, rate=RATE):
        """What multiplies the strain."""
        rng, factor = np.random.default_rng(2), np.ones(duration * rate)
        number = round(self.share * duration / (self.seconds + self.taper))
        tapered = round(self.taper * rate)
        rise = np.sin(np.pi / 2 * (np.arange(tapered) + 0.5) / max(1, tapered)) ** 2
        for place in range(number):
            zeros = np.zeros(round(rng.uniform(0.75, 1.25) * self.seconds * rate))
            gate, room = np.concatenate([rise[::-1], zeros, rise]), len(factor) // number
            first = place * len(factor) // number + rng.integers(room - len(gate))
            factor[first : first + len(gate)] = gate
        return factor


def _series(name, start, samples):
    series = lal.CreateREAL8TimeSeries(name, start, 0, 1 / RATE, lal.StrainUnit, len(samples))
    series.data.data = samples
    return series


def sfts_by_program(folder, strain, window="tukey", band=(10.0, 63.0)):
    """The files, of one SFT each, that `lalpulsar_MakeSFTs` makes from frames of the strain."""
    folder.mkdir(parents=True)
    listed = []
    for number, samples in enumerate(strain.reshape(-1, LENGTH * RATE)):
        start = START + number * LENGTH
        frame = lalframe.FrameNew(start, LENGTH, "test", 0, 0, 0)
        lalframe.FrameAddREAL8TimeSeriesProcData(frame, _series(CHANNEL, start, samples))
        lalframe.FrameWrite(frame, str(path := folder / f"H-TEST-{start}-{LENGTH}.gwf"))
        listed.append(f"H TEST {start} {LENGTH} file://localhost{path}\n")
    (folder / "cache").write_text("".join(listed))
    kind, beta, overlap = WINDOWS[window]
    flags = ["--frame-cache=cache", f"--channel-name={CHANNEL}", "--observing-run=0"]
    flags += [f"--gps-start-time={START}", f"--gps-end-time={START + len(strain) // RATE}"]
    flags += ["--high-pass-freq=7", f"--start-freq={band[0]}", f"--band={band[1] - band[0]}"]
    flags += [f"--window-type={kind}", f"--overlap-fraction={overlap / LENGTH}"]
    _run("MakeSFTs", folder, *flags, *([f"--window-param={beta}"] if beta else []))
    return sorted(folder.glob("*.sft"))


def sfts_by_library(path, strain, window="tukey", band=(10.0, 63.0)):
    """One file, from the routine that Makefakedata calls. It is ten times as quick."""
    kind, beta, overlap = WINDOWS[window]
    starts = range(START, START + len(strain) // RATE - LENGTH + 1, LENGTH - overlap)
    times = lalpulsar.CreateTimestampVector(len(starts))
    times.deltaT = LENGTH
    for number, start in enumerate(starts):
        times.data[number] = lal.LIGOTimeGPS(start)
    whole = lalpulsar.MakeSFTsFromREAL8TimeSeries(_series("H1", START, strain), times, kind, beta)
    cut = lalpulsar.ExtractStrictBandFromSFTVector(whole, band[0], band[1] - band[0])
    lalpulsar.WriteSFTVector2NamedFile(cut, str(path), kind, beta, "simulated")
    return path


def h0_of(series):
    (segment,) = network_of(STAR, [series], trials=0).segments
    return py5vec.Signal.from_amplitudes(segment.amplitudes).h0
