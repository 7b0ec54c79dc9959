"""The sweep of the sky beside LALSuite's Weave, at equal mean loss of 2F, on one core.

all_sky.py [CASE ...]: the races of `CASES`, for the whole sky, 0.1 Hz and 1e-9 Hz/s in 180 days.
all_sky.py lattices: the templates that other lattices need, at equal loss.
all_sky.py scale: ten times the band, and ten times the sky.

Both programs read the same SFTs. First each finds the same loud stars, which measures its loss, and
the sweep is given a `mismatch` at which it loses no more than Weave. Then both are timed on noise.
Neither sweeps the whole box, which would take Weave weeks:

- Weave is timed on a small box. Its time for a template is multiplied by the templates of the whole
  box, from their density. Its coherent work and its padding are left out, which favours it.
- The sweep is timed on some of the whole box's tiles, with all their work.

Times are of the processor. A race takes two or three minutes.
"""

import common  # isort: skip

import math
import resource
import sys
from dataclasses import dataclass
from itertools import product

import numpy as np
from astropy.io import fits
from stages import SKY_STAGES, bare_addition, bare_transform, cpu_seconds, stages

import py5vec
from benchmarks.peers.fake_sky import lal_sums, make_sfts, set_up_weave, weave
from benchmarks.trials.sky import SkyTrials, from_the_ecliptic, only_in, tile_of, with_the_cap
from py5vec.model.times import DAY
from py5vec.scan.sky.along import AlongTrack
from py5vec.scan.sky.lattice import TileLattice
from py5vec.scan.sky.loss import kept_in_box
from py5vec.scan.sky.plan import plan_of, sky_seconds, sky_templates
from py5vec.scan.sky.sweep import data_of, sweep_sky
from py5vec.scan.sky.tile import SkyTile

DAYS, HERTZ, SPIN_DOWNS = 180, 0.1, (-1e-9, 0)
PLACES, AT_EACH, SPACING = 6, 5, 2e-3  # the stars round each place are so many Hz apart
H0, CAP = 5e-25, 400  # a star's 2F is some 70 in a day
WEAVE_TEMPLATES = 1e8  # in the box on which it is timed
THICKNESS = math.sqrt(5) * (4 * 6 / (12 * 5)) ** 2  # of its lattice, which is A* in four dimensions
# Either program's templates grow as the sine of the ecliptic latitude, so that is spread evenly.
SINES = (np.arange(PLACES) + 0.5) / PLACES
CENTRES = [from_the_ecliptic(0.7 + 2.4 * k, (-1) ** k * np.arcsin(s)) for k, s in enumerate(SINES)]


@dataclass(frozen=True)
class Case:
    """Weave has those greatest `mismatches`, for its sums and for each segment."""

    frequency: float
    segments: int
    mismatches: tuple[float, float]

    @property
    def length(self):
        return DAYS * int(DAY) // self.segments

    @property
    def flags(self):
        return [
            f"--{name}-max-mismatch={one}"
            for name, one in zip(("semi", "coh"), self.mismatches, strict=True)
        ]

    def ranges_round(self, place, side, frequency, spin_down):
        """For a `side` in radians, of segments of a day at 100 Hz. It shrinks as the steps do."""
        (alpha, delta), half = place, side / 2 * (100 / self.frequency) * (DAY / self.length)
        across = half / math.cos(delta)
        sky = {"alpha": (alpha - across, alpha + across), "delta": (delta - half, delta + half)}
        return sky | {"frequency": frequency, "spin_down": spin_down}


CASES = {
    "fine": Case(100, 180, (0.2, 0.1)),
    "coarse": Case(100, 180, (0.5, 0.2)),
    "long": Case(100, 45, (0.2, 0.1)),
    "high": Case(500, 180, (0.2, 0.1)),
}


class Data:
    """SFTs at a `frequency` in a folder, with some stars, and the band that they give."""

    def __init__(self, folder, frequency, stars=()):
        self.folder, self.stars = folder, stars
        folder.mkdir()
        self.trials = SkyTrials(
            DAYS, dt=3600, frequency=(frequency, frequency + HERTZ), spin_down=SPIN_DOWNS
        )
        middle, reach = frequency + HERTZ / 2, HERTZ / 2 + 2.1e-4 * frequency + 0.008
        room = 1.3 * reach + 1.1e-4 * frequency + 0.03
        files = make_sfts(
            folder, DAYS, (middle - room, middle + room), [one | {"h0": H0} for one in stars]
        )

        def load():
            model = self.trials.model
            series = [
                py5vec.load(one, model, name, half_width=reach) for name, one in files.items()
            ]
            return self.trials.band(series)

        self.loading, self.band = cpu_seconds(load)

    def scan(self, case, mismatch):
        return self.trials.scan(self.band, case.segments, mismatch)


def stars_at(frequency):
    """`AT_EACH` place, within a few of the sums' steps of one another."""
    rng, found = np.random.default_rng(0), []
    for number, (alpha, delta) in enumerate(CENTRES):
        spin_down = rng.uniform(-9e-10, -1e-10)
        for k in range(AT_EACH):
            east, north = rng.uniform(-0.5, 0.5, 2) / frequency
            hertz = HERTZ * number / PLACES + SPACING * (k + rng.uniform(0.9, 1.1))
            star = {"frequency": frequency + hertz, "second_spin_down": 0.0}
            star["spin_down"] = spin_down + rng.uniform(-1e-12, 1e-12)
            found.append(star | {"alpha": alpha + east / math.cos(delta), "delta": delta + north})
    return found


def by_place(stars):
    return [stars[first : first + AT_EACH] for first in range(0, len(stars), AT_EACH)]


def spanned(stars, name, room):
    values = [star[name] for star in stars]
    return min(values) - room, max(values) + room


def loudest_near(stars, frequencies, two_f):
    is_near = [np.abs(frequencies - star["frequency"]) < SPACING / 3 for star in stars]
    return [two_f[one].max() for one in is_near]


def weave_loss(case, data, setup):
    """Each program is held to its own 2F at the true templates, so only its grid's loss counts."""
    found, scale = [], DAY / case.length
    for stars in by_place(data.stars):
        radians, cosine = 0.5 * scale / case.frequency, math.cos(stars[0]["delta"])
        rooms = {"alpha": radians / cosine, "delta": radians, "frequency": SPACING / 2}
        rooms["spin_down"] = 5e-12 * scale
        ranges = {name: spanned(stars, name, room) for name, room in rooms.items()}
        _, loudest = weave(data.folder, setup, ranges, *case.flags)
        found += loudest_near(stars, loudest["freq"], case.segments * loudest["mean2F"])
    noise = 4 * case.segments
    own = [lal_sums(data.folder, case.segments, case.length, one) for one in by_place(data.stars)]
    return 1 - (np.array(found) - noise) / (np.concatenate(own) - noise)


def our_loss(case, data, mismatch):
    """In the tiles of the whole box that hold the stars, at the frequencies round them."""
    box, found = data.trials.box, []
    cut = data_of(data.band, scan := data.scan(case, mismatch), box)
    tiles = plan_of(scan, box).tiles(scan.sky, box)
    for stars in by_place(data.stars):
        frequency = spanned(stars, "frequency", SPACING / 2)
        own = [
            SkyTile(one.box.with_ranges(frequency=frequency))
            for one in {tile_of(star, tiles) for star in stars}
        ]
        with only_in(own), with_the_cap(CAP * case.length / DAY):
            peaks = sweep_sky(cut, box).peaks
        found += loudest_near(stars, peaks.templates["frequency"], peaks.two_f)
    true = [AlongTrack(cut, star).fits().total.excess for star in data.stars]
    return 1 - (np.array(found) - 4 * case.segments) / true


def equal_loss(case, data, setup):
    theirs = weave_loss(case, data, setup)
    mismatch = theirs.mean()
    while (ours := our_loss(case, data, mismatch)).mean() > theirs.mean():
        mismatch *= 0.97 * theirs.mean() / ours.mean()
    for name, lost in {"Weave": theirs, f"py5vec at mismatch {mismatch:.3f}": ours}.items():
        error = np.std(by_place(lost), ddof=1) / np.sqrt(len(lost))
        print(f"  loss, {name}: {lost.mean():.1%} ± {error:.1%}, at most {lost.max():.1%}")
    return mismatch


def weave_seconds(case, data, setup):
    metric = fits.getdata(setup, "semi_rssky_metric")
    fiducial = fits.getdata(setup, "semi_rssky_transf")["fiducial_freq"].item()
    density = THICKNESS * math.sqrt(np.linalg.det(metric)) / case.mismatches[0] ** 2
    volume = 2 * np.pi * HERTZ * np.ptp(SPIN_DOWNS)  # its sky is two unit discs
    templates = density * volume * (case.frequency / fiducial) ** 2

    # At an ecliptic latitude of 30° the templates are as dense as over the whole sky.
    side, place = 0.06, from_the_ecliptic(2.0, np.pi / 6)
    ranges = case.ranges_round(place, side, data.trials.box["frequency"], SPIN_DOWNS)
    share = np.ptp(ranges["alpha"]) * np.ptp(np.sin(ranges["delta"])) / (4 * np.pi)
    wanted = WEAVE_TEMPLATES / (share * templates)
    ranges["spin_down"] = (wanted * min(SPIN_DOWNS), 0)
    header, _ = weave(data.folder, setup, ranges, *case.flags, "--time-search")
    coherent = header["CPU COH"] + header["CPU QUERY"]
    each_one = (header["CPU TOTAL"] - coherent) / header["NSEMITPL"]
    print(f"  Weave: {header['CPU TOTAL']:.1f} s for {header['NSEMITPL']:.3g} templates", end=" ")
    print(f"({WEAVE_TEMPLATES:.3g} by their density), of which {coherent:.1f} s are coherent")
    hours = each_one * templates / 3600
    print(f"    {1e9 * each_one:.1f} ns for each of {templates:.3g}: {hours:.0f} h")
    return each_one * templates


def our_seconds(case, data, mismatch):
    box, scan = data.trials.box, data.scan(case, mismatch)
    cutting, cut = cpu_seconds(lambda: data_of(data.band, scan, box))
    plan = plan_of(scan, box)
    tiles = plan.tiles(scan.sky, box)
    # In order of their templates, so that a few at even steps stand for all.
    pole = np.array([0, -math.sin(0.409), math.cos(0.409)])  # of the ecliptic
    tiles.sort(key=lambda one: abs(one.direction @ pole) * one.rectangle.area)
    some = [tiles[int(share * len(tiles))] for share in SINES]
    print(f"  py5vec, in {len(some)} of {len(tiles)} tiles. Levels of {plan.groups} groups:")
    with only_in(some):
        seconds = stages(lambda: sweep_sky(cut, box), SKY_STAGES, detectors=2)
    points = sum(TileLattice(cut, plan, one).runs.size for one in some)
    unpruned = 3 * points * HERTZ / plan.frequency_step(scan.segments) * bare_addition()
    print(f"    the top level's bare additions would take {unpruned:.1f} s without pruning")
    whole = cutting + seconds * len(tiles) / len(some)
    print(f"    {whole / 3600:.2f} h in all, for {sky_templates(scan, box):.2g} templates")
    print(f"    its plan says {sky_seconds(scan, box) / 3600:.2f} h")
    print(f"    SFTs to spectra take {data.loading:.0f} s")
    kept = kept_in_box(cut, box, 64, np.random.default_rng(0))
    print(f"    its loss over the sky is {1 - kept.mean():.1%}")
    return whole


def race(names):
    print(f"A bare pair of transforms takes {1e9 * bare_transform():.2f} ns a frequency")
    print(f"A bare addition of a row takes {1e9 * bare_addition():.3f} ns a frequency")
    with common.scratch() as folder:
        for frequency in sorted({CASES[name].frequency for name in names}):
            loud = Data(folder / f"loud{frequency}", frequency, stars_at(frequency))
            noise = Data(folder / f"noise{frequency}", frequency)
            for case in (CASES[name] for name in names if CASES[name].frequency == frequency):
                print(case, flush=True)
                if not (setup := folder / f"{case.segments}.fits").exists():
                    set_up_weave(setup, case.segments, case.length)
                mismatch = equal_loss(case, loud, setup)
                ratio = weave_seconds(case, noise, setup) / our_seconds(case, noise, mismatch)
                print(f"  {ratio:.0f} times Weave's speed", flush=True)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"At most {megabytes:.0f} MB, with both bands")


def lattices():
    """Of the top level's three dimensions. A variance v of the phase keeps exp(−v) of 2F."""
    from scipy.optimize import brentq

    half = 0.5
    bases = {
        "cubic": np.eye(3),
        "body-centred cubic": np.array([[1, 0, 0], [0, 1, 0], [half, half, half]]),
        "face-centred cubic": np.array([[half, half, 0], [half, 0, half], [0, half, half]]),
    }
    stars, steps = (
        np.random.default_rng(0).random((40000, 1, 3)),
        list(product(range(-1, 3), repeat=3)),
    )
    for loss in (0.05, 0.15):
        counts = {}
        for name, basis in bases.items():
            squares = np.sum(((stars - steps) @ basis) ** 2, axis=-1).min(axis=1)
            step = brentq(lambda step: 1 - np.exp(-(step**2) * squares).mean() - loss, 0.01, 5)  # noqa: B023
            counts[name] = 1 / abs(np.linalg.det(step * basis))
        print(
            f"At a loss of {loss:.0%}:",
            {name: f"{one / counts['cubic']:.3f}" for name, one in counts.items()},
        )


_SCALE = """
import sys, time
import py5vec
from py5vec.searches.directed import data, division, setup, swept
folder, top, radius = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
place = {"ra": "07:00:00", "dec": "-10:00:00", "radius_deg": radius} if radius else {"sky": "all"}
given = {"spin_down": (-1e-9, 0), "coherence_days": 1, "mismatch": 0.25}
source = py5vec.Source(name="S", frequency=(100, top), **given, **place)
read, _, times = data.as_reader({one: f"{folder}/{one[0]}-*.sft" for one in ("H1", "L1")}, source)
shared = setup.Setup.of(source, times[0, 0], times[-1, 1])
cells = division.cells_of(source, shared, source.frequency)
begin = time.process_time()
for cell in cells:
    swept.sweep_cell(cell, cell.spectra(read), [])
open(f"{folder}/seconds", "w").write(f"{time.process_time() - begin:.1f}")
"""


def scale():
    """In 60 days, from the SFTs. A tenth of the sky has a radius of 36.87°."""
    with common.scratch() as folder:
        make_sfts(folder, 60, (99.85, 101.15), [])
        sizes = {
            "a tenth of the sky": (100.1, 36.87),
            "ten bands": (101, 36.87),
            "all of it": (100.1, 0),
        }
        for name, size in sizes.items():
            megabytes = common.peak_megabytes(_SCALE, folder, *size)
            print(f"{name}: {(folder / 'seconds').read_text()} s, {megabytes:.0f} MB", flush=True)


if sys.argv[1:] in (["lattices"], ["scale"]):
    {"lattices": lattices, "scale": scale}[sys.argv[1]]()
else:
    race(sys.argv[1:] or list(CASES))
