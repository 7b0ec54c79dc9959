"""LALSuite's Weave, and SFTs from its Makefakedata, beside which the directed sweep is tested."""

import subprocess
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import lal
import lalpulsar
import numpy as np
from astropy.io import fits

import py5vec
from benchmarks.trials.ingredients import START, ephemeris_flags, program
from benchmarks.trials.sweeps import each
from py5vec.demodulators import lal_ephemeris
from py5vec.model.target import Target
from py5vec.scan.axes.orbit import OrbitAxis
from py5vec.scan.axes.spin_downs import SPIN_DOWNS, SPIN_NAMES
from py5vec.scan.box import as_array
from py5vec.scan.lattice import Lattice
from py5vec.scan.scan import Scan
from py5vec.scan.segments import Segments
from py5vec.scan.sums.sweep import sweep
from py5vec.searches.data import as_bands

CAS_A = Target("CasA", "23:23:27.94", "+58:48:42.4")
NOISE = 1e-23
_DOPPLER = 1.1e-4  # the Earth's speed over c, and a little more


@dataclass(frozen=True)
class Run:
    """`count` segments of a `length`, in H1 and L1, whose files are in `folder`."""

    folder: Path
    count: int
    length: int
    target: Target = CAS_A
    sft_seconds: int = 1800
    orbit_axis: OrbitAxis | None = None

    @property
    def middle(self):
        return START + self.count * self.length // 2

    def scan(self, mismatch=0.12, **options):
        segments = Segments(START, START + self.count * self.length, self.length)
        axes = (*SPIN_DOWNS, self.orbit_axis) if self.orbit_axis else SPIN_DOWNS
        return Scan(segments, self.middle, axes, mismatch, **options)

    def box(self, **ranges):
        return self.scan().box(**ranges)

    def _orbit_of(self, template):
        return self.orbit_axis and self.orbit_axis.orbit(template)

    def _frequencies_read(self, box):
        return Lattice(self.scan(), box).frequencies_read(dict.fromkeys(box.ranges, 0.0))

    def _call(self, name, *flags):
        command = [program(name), *flags]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        assert not done.returncode, done.stderr[:2000]

    def make_sfts(self, box, signals=(), h0=0.0, spare_bins=50):
        """Noise for a search of the `box`, with `signals`, which are templates."""
        low, high = self._frequencies_read(box)
        room = 0.05 * (high - low) + _DOPPLER * high + spare_bins / self.sft_seconds
        flags = [f"--fmin={low - room}", f"--Band={high - low + 2 * room}"]
        sections = [self._section(k, one, h0) for k, one in enumerate(signals)]
        if sections:
            (self.folder / "signals.txt").write_text("".join(sections))
            flags.append("--injectionSources=signals.txt")
        self._call(
            "lalpulsar_Makefakedata_v5",
            *("--IFOs=H1,L1", f"--sqrtSX={NOISE},{NOISE}", "--randSeed=1", "--outSFTdir=."),
            *(f"--startTime={START}", f"--duration={self.count * self.length}"),
            *(f"--Tsft={self.sft_seconds}", *flags, *ephemeris_flags()),
        )

    def _section(self, number, template, h0):
        place = self.target.position
        source = {"Alpha": place.ra, "Delta": place.dec, "refTime": self.middle}
        source |= dict(zip(("Freq", "f1dot", "f2dot"), as_array(template, SPIN_NAMES), strict=True))
        source |= {"h0": h0, "cosi": 0.6, "psi": 0.3, "phi0": number}
        if orbit := self._orbit_of(template):
            source |= {"orbitasini": orbit.asini, "orbitPeriod": orbit.period}
            source |= {"orbitEcc": orbit.eccentricity, "orbitArgp": orbit.periastron}
            source["orbitTp"] = orbit.periastron_gps
        return f"[TS{number}]\n" + "".join(f"{key}={value}\n" for key, value in source.items())

    def band(self, box):
        """The SFTs, heterodyned in the middle of the box."""
        middle = box.by_name(box.middle)
        spin, *derivatives = as_array(middle, SPIN_NAMES) / 2
        model = self.target.model_at(spin, derivatives, self.middle)
        width = np.abs(Lattice(self.scan(), box).frequencies_read(middle)).max()
        series = [
            py5vec.load(self.folder / f"{name[0]}-*.sft", model, name, half_width=width)
            for name in ("H1", "L1")
        ]
        return as_bands(model, series, None)[0]

    def weave(self, box, *flags):
        """Its header, its loudest templates, and their mean 2F."""
        if not (self.folder / "setup.fits").exists():
            bodies = ephemeris_flags()
            self._call(
                "lalpulsar_WeaveSetup",
                *("--output-file=setup.fits", f"--first-segment={START}/{self.length}"),
                *(f"--segment-count={self.count}", "--detectors=H1,L1", "--spindowns=2"),
                *("--metric-type=directed", f"--ref-time={self.middle}"),
                *(
                    flag.replace("Earth=", "-earth=", 1).replace("Sun=", "-sun=", 1)
                    for flag in bodies
                ),
            )
        place = self.target.position
        named = zip(("freq", "f1dot", "f2dot"), box.ranges.values(), strict=True)
        self._call(
            "lalpulsar_Weave",
            *("--setup-file=setup.fits", "--output-file=out.fits", "--sft-files=*.sft"),
            *(f"--alpha={place.ra}", f"--delta={place.dec}", "--toplists=mean2F"),
            *(f"--{name}={low},{high}" for name, (low, high) in named),
            *(f"--Fstat-assume-sqrtSX={NOISE},{NOISE}", "--Fstat-run-med-window=11", *flags),
        )
        with fits.open(self.folder / "out.fits") as file:
            table = file["mean2F_toplist"].data
            columns = [table[name].astype(float) for name in ("freq", "f1dot", "f2dot")]
            templates = dict(zip(SPIN_NAMES, columns, strict=True))
            return dict(file[0].header), templates, table["mean2F"].astype(float)

    def swept_at(self, band, templates):
        """The sweep's mean 2F at exactly these templates. With the spin-downs held, it rounds only
        the frequency, so each gets a reference time at which that is on the lattice."""
        scan, found = self.scan(), []
        step = scan.steps(scan.box()).frequency
        for template in each(templates):
            later = -(template["frequency"] % step) / template["spin_down"]
            held = {name: (value, value) for name, value in scan.carried(template, later).items()}
            moved = replace(scan, reference_gps=self.middle + later)
            found += [*sweep(band, moved, scan.box(**held)).two_f]
        return np.array(found) / self.count

    def lal_input(self, box, segment, step):
        """For LAL's resampling F-statistic in one segment, at a `step` of frequency."""
        options = lalpulsar.FstatOptionalArgs(lalpulsar.FstatOptionalArgsDefaults)
        options.FstatMethod, options.runningMedianWindow = lalpulsar.FMETHOD_RESAMP_BEST, 11
        options.assumeSqrtSX = lalpulsar.MultiNoiseFloor()
        options.assumeSqrtSX.length, options.assumeSqrtSX.sqrtSn[:2] = 2, NOISE
        within = lalpulsar.SFTConstraints()
        within.minStartTime = lal.LIGOTimeGPS(START + segment * self.length)
        within.maxStartTime = lal.LIGOTimeGPS(START + (segment + 1) * self.length)
        files = lalpulsar.SFTdataFind(f"{self.folder}/*.sft", within)
        low, high = self._frequencies_read(box)
        cover = low * (1 - _DOPPLER), high * (1 + _DOPPLER)
        return lalpulsar.CreateFstatInput(files, *cover, step, _bodies(), options)

    def lal_point(self, template):
        point, place = lalpulsar.PulsarDopplerParams(), self.target.position
        point.refTime, point.Alpha, point.Delta = self.middle, place.ra, place.dec
        point.fkdot[:3] = as_array(template, SPIN_NAMES)
        if orbit := self._orbit_of(template):
            point.asini, point.period, point.tp = orbit.asini, orbit.period, orbit.periastron_gps
            point.ecc, point.argp = orbit.eccentricity, orbit.periastron
        return point

    def lal_two_f(self, box, templates):
        """At each of the templates, summed over the segments."""
        sums, results = np.zeros(len(templates)), lalpulsar.FstatResults()
        for segment in range(self.count):
            data = self.lal_input(box, segment, 0.5 / self.length)
            for k, template in enumerate(templates):
                point = self.lal_point(template)
                lalpulsar.ComputeFstat(results, data, point, 1, lalpulsar.FSTATQ_2F)
                sums[k] += results.twoF[0]
        return sums


@cache
def _bodies():
    return lal_ephemeris.load("DE421")[0]
