"""One loud signal from Makefakedata, and the list that each of four other searches makes of it.

Each searches a small patch of the sky that is not centred on the signal, in four days of H1 and L1.
"""

import gzip
import logging
import math
import os
import subprocess
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import py5vec
from benchmarks.trials.ingredients import START, ephemeris_flags, program
from py5vec.demodulators import earth
from py5vec.searches.follow_up.widths import not_within_louder_boxes

DAY, SEGMENTS = 86400, 4
SPAN = SEGMENTS * DAY
MIDDLE, LONG_BEFORE = START + SPAN // 2, START - 60 * DAY
H0, NOISE = 1e-24, 1e-23  # which give a 2F of 200 to 3,000
_OBLIQUITY = math.radians(23.439)


def call(folder, name, *flags):
    done = subprocess.run(
        [program(f"lalpulsar_{name}"), *flags], cwd=folder, capture_output=True, text=True
    )
    assert not done.returncode, done.stderr[-2000:]


def short_ephemerides(folder):
    """The Earth's and the Sun's, for the months round the data. The whole take a second to read."""
    paths = folder / "earth.dat", folder / "sun.dat"
    for flag, path in zip(ephemeris_flags(), paths, strict=True):
        if not path.exists():
            with gzip.open(flag.partition("=")[2], "rt") as file:
                heading, *rows = (line for line in file if not line.startswith("#"))
            rows = [row for row in rows if abs(float(row.split(None, 1)[0]) - START) < 90 * DAY]
            first, step = rows[0].split()[0].partition(".")[0], heading.split()[1]
            path.write_text(f"{first} {step} {len(rows)}\n{''.join(rows)}")
    return paths


def draw_place(number, rng):
    """One in four is within 2° of the ecliptic. One in ten is near the equator or a pole."""
    longitude, latitude = rng.uniform(0, math.tau), math.asin(rng.uniform(-1, 1))
    if number % 4 == 0:
        latitude = rng.uniform(-0.035, 0.035)
        x, y = math.cos(latitude) * np.array([math.cos(longitude), math.sin(longitude)])
        tilted = (y + 1j * math.sin(latitude)) * np.exp(1j * _OBLIQUITY)
        return math.atan2(tilted.real, x) % math.tau, math.asin(tilted.imag)
    if number % 20 == 1:
        latitude = rng.uniform(-0.035, 0.035)
    if number % 20 == 3:
        latitude = rng.choice([-1, 1]) * rng.uniform(1.45, 1.56)
    return longitude, latitude


@dataclass(frozen=True)
class Trial:
    """The signal of that `number`. Its files are in a folder of their own, below `root`."""

    root: Path
    number: int

    @property
    def folder(self):
        return self.root / f"{self.number}"

    def true(self, reference=MIDDLE):
        rng = np.random.default_rng([1, self.number])
        alpha, delta = draw_place(self.number, rng)
        frequency, spin_down = rng.uniform(60, 140), -rng.uniform(0, 1e-9)
        values = {"frequency": frequency + spin_down * (reference - MIDDLE), "spin_down": spin_down}
        values |= {"alpha": alpha, "delta": delta}
        return py5vec.Candidate("true", reference, {k: float(v) for k, v in values.items()})

    def ranges(self, reference, hertz, spin_down, angle):
        """Of the frequency, the spin-down, α and δ, with those half-widths round the signal."""
        true, rng = self.true(reference), np.random.default_rng([2, self.number])
        half_widths = np.array([hertz, spin_down, angle, angle])
        middles = list(true.values.values()) + rng.uniform(-0.5, 0.5, 4) * half_widths
        low, high = middles - half_widths, middles + half_widths
        low[2:], high[2:] = np.maximum(low[2:], [0, -1.57]), np.minimum(high[2:], [6.283, 1.57])
        return np.column_stack([low, high]).tolist()

    @property
    def ephemerides(self):
        earths, suns = short_ephemerides(self.root)
        return f"--ephemEarth={earths}", f"--ephemSun={suns}"

    def make_sfts(self):
        self.folder.mkdir(parents=True)
        frequency, spin_down, alpha, delta = self.true().values.values()
        cosi, psi = np.random.default_rng([3, self.number]).uniform(-1, 1, 2)
        source = f"Alpha={alpha};Delta={delta};Freq={frequency};f1dot={spin_down};refTime={MIDDLE}"
        call(
            self.folder,
            "Makefakedata_v5",
            *("--IFOs=H1,L1", f"--sqrtSX={NOISE},{NOISE}", f"--randSeed={self.number + 1}"),
            *(f"--startTime={START}", f"--duration={SPAN}", "--outSFTdir=."),
            *(f"--fmin={frequency - 0.2:.2f}", "--Band=0.4", *self.ephemerides),
            f"--injectionSources={{{source};h0={H0};cosi={cosi};psi={psi}}}",
        )

    def list_of(self, search):
        """The path of its list, which is made unless an earlier run left it."""
        if not self.folder.exists():
            self.make_sfts()
        path = self.folder / f"{search}.out"
        if not path.exists():
            SEARCHES[search](self, path)
        return path


def weave(trial, path):
    """For every third signal, its reference time is 60 days before the data."""
    reference = MIDDLE if trial.number % 3 else LONG_BEFORE
    setup = trial.root / f"setup-{reference}.fits"
    if not setup.exists():
        earths, suns = short_ephemerides(trial.root)
        call(
            trial.root,
            "WeaveSetup",
            *(f"--output-file={setup}", f"--first-segment={START}/{DAY}", "--detectors=H1,L1"),
            *(f"--segment-count={SEGMENTS}", f"--ref-time={reference}"),
            *(f"--ephem-earth={earths}", f"--ephem-sun={suns}"),
        )
    names, ranges = ("freq", "f1dot", "alpha", "delta"), trial.ranges(reference, 1e-3, 1e-10, 0.08)
    call(
        trial.folder,
        "Weave",
        *(f"--setup-file={setup}", f"--output-file={path}", "--sft-files=*.sft"),
        *(f"--{name}={low},{high}" for name, (low, high) in zip(names, ranges, strict=True)),
        *("--semi-max-mismatch=0.6", "--coh-max-mismatch=0.3", "--toplist-limit=100"),
    )


def _lal_ranges(trial, reference, *half_widths):
    (f0, f1), (s0, s1), (a0, a1), (d0, d1) = trial.ranges(reference, *half_widths)
    return (
        *(f"--Freq={f0}", f"--FreqBand={f1 - f0}", f"--f1dot={s0}", f"--f1dotBand={s1 - s0}"),
        f"--skyRegion=({a0},{d0}),({a1},{d0}),({a1},{d1}),({a0},{d1})",
        *(f"--refTime={reference}", "--dAlpha=0.05", "--dDelta=0.05", *trial.ephemerides),
    )


def gct(trial, path):
    call(
        trial.folder,
        "HierarchSearchGCT",
        *("--DataFiles1=*.sft", f"--fnameout={path}", "--printCand1", "--nCand1=100"),
        *(f"--tStack={DAY}", f"--nStacksMax={SEGMENTS}", "--gridType1=0"),
        *("--dFreq=4e-6", "--df1dot=1e-10", "--gammaRefine=4"),
        *_lal_ranges(trial, MIDDLE, 8e-4, 1.5e-10, 0.08),
    )


def compute_fstatistic(trial, path):
    call(
        trial.folder,
        "ComputeFstatistic_v2",
        *("--DataFiles=*.sft", f"--outputFstat={path}", "--NumCandidatesToKeep=100"),
        *("--dFreq=1.5e-6", "--df1dot=2.5e-11", "--FstatMethod=ResampBest"),
        *_lal_ranges(trial, START, 8e-4, 1e-10, 0.06),
    )


def pyfstat(trial, path):
    """A grid for half of the signals, and a chain for the others. Both have four segments."""
    import pyfstat

    logging.getLogger("pyfstat").setLevel(logging.ERROR)
    earths, suns = map(str, short_ephemerides(trial.root))
    shared = {"label": "peer", "outdir": str(trial.folder), "tref": MIDDLE, "nsegs": SEGMENTS}
    shared |= {"sftfilepattern": f"{trial.folder}/*.sft", "earth_ephem": earths, "sun_ephem": suns}
    shared |= {"minStartTime": START, "maxStartTime": START + SPAN}
    names = "F0", "F1", "Alpha", "Delta"
    if trial.number % 8 < 4:
        ranges, steps = trial.ranges(MIDDLE, 8e-5, 6e-11, 0.016), (8e-6, 5e-11, 0.01, 0.01)
        axes = {f"{n}s": [*ends, step] for n, ends, step in zip(names, ranges, steps, strict=True)}
        search = pyfstat.GridSearch(**axes, F2s=[0], **shared)
        with mock.patch.dict(os.environ, TQDM_DISABLE="1"):
            search.run()
        Path(search.out_file).rename(path)
        return
    prior = {"F2": 0}
    for name, (low, high) in zip(names, trial.ranges(MIDDLE, 4e-5, 6e-11, 0.01), strict=True):
        prior[name] = {"type": "unif", "lower": low, "upper": high}
    np.random.seed(trial.number)  # noqa: NPY002  PyFstat draws from the global generator
    search = pyfstat.MCMCSemiCoherentSearch(prior, nwalkers=30, nsteps=[20, 10], ntemps=1, **shared)
    # Its sampler makes a generator of its own, with no seed.
    with mock.patch("numpy.random.mtrand.RandomState", partial(np.random.RandomState, 1)):
        search.run(plot_walkers=False, save_loudest=False, save_pickle=False)
    Path(search.samples_file).rename(path)


SEARCHES = {
    "Weave": weave,
    "GCT": gct,
    "ComputeFstatistic_v2": compute_fstatistic,
    "PyFstat": pyfstat,
}


def phase_apart(first, second):
    """The radians rms between two templates of one reference time, in H1."""
    times = START + np.linspace(0, SPAN, 500)
    cycles = []
    for one in (first, second):
        u = (
            times
            - one.reference_gps
            + earth.positions("H1", times) @ one.pulsar.position.unit_vector
        )
        cycles.append(u * (one.value("frequency") + u * one.value("spin_down") / 2))
    return math.tau * float(np.std(cycles[0] - cycles[1]))


def candidates_of(trial, search):
    """Those of its list that a run would follow up, the loudest first."""
    listed = py5vec.read_candidates(trial.list_of(search)).candidates
    return not_within_louder_boxes(listed, START, START + SPAN)


def follow(trial, candidate):
    """What becomes of it, with every option left as it is."""
    data = [
        py5vec.load(trial.folder / f"{name[0]}-*.sft", candidate.pulsar, name)
        for name in ("H1", "L1")
    ]
    result, true = py5vec.follow_up(candidate, data), trial.true(candidate.reference_gps)
    row, errors_off = result.row, []
    for name, value in true.values.items():
        miss = math.remainder(row[name] - value, math.tau)
        errors_off.append(abs(miss) / (row[f"{name}_std"] or math.nan))
    return {
        # Noise alone leaves 0.15 rad at the least 2F here. Any other peak is over 1 rad away.
        "is_found": bool(row["survives"]) and phase_apart(result.best, true) < 0.5,
        "is_clean": bool(row["survives"]) and not (result.flags or result.warnings),
        "errors_off": errors_off,
        "row": row,
    }
