"""Searches of the sky in simulated data, for the calibration of their p-values and limits."""

from dataclasses import replace

import numpy as np

import py5vec
from benchmarks.trials.directed import random_signal, with_lines
from benchmarks.trials.sky import START, SkyTrials, only_in
from benchmarks.trials.sweeps import each
from py5vec.demodulators.lowpass import PASSBAND
from py5vec.inference.priors import Prior
from py5vec.model.candidate import Candidate
from py5vec.model.sky import unit_vectors
from py5vec.model.times import DAY
from py5vec.scan.axes.sky import directions_of
from py5vec.scan.noise.clumps import SearchNoise
from py5vec.scan.sky.noise import measure_sky
from py5vec.scan.sky.plan import plan_of
from py5vec.scan.sky.sweep import data_of, sweep_sky
from py5vec.searches.directed.batch import FollowedBatch
from py5vec.searches.directed.division import cells_of
from py5vec.searches.directed.limits import band_limits
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.swept import NO_BINS, noise_of, sweep_cell

EVERYWHERE = py5vec.Source(
    name="Everywhere",
    sky="all",
    frequency=(100, 100.03),
    spin_down=(-1e-10, 0),
    coherence_days=1,
    mismatch=0.3,
)
PATCH = replace(EVERYWHERE, sky=None, ra="08:00:00", dec="+20:00:00", radius_deg=10)
BELOW_THE_LIMIT = 0.8


class LimitTrials:
    """Of a `source` that is one cell, in so many `days` with gaps. Nothing is followed up."""

    def __init__(self, source, days):
        setup = Setup.of(replace(source, candidates_per_hz=0), START, START + days * DAY)
        (self.cell,) = cells_of(source, setup, source.frequency)
        dt = 4 * 3600 / np.ceil(4 * 3600 * self.cell.half_width / PASSBAND)
        self.trials = SkyTrials(days, setup.sky, dt, duty=0.8, **self.cell.box.ranges)

    def p_value(self, rng):
        """Of noise, with none of the work for a limit."""
        band, box = self.trials.band(self.trials.series(rng.integers(2**31))), self.cell.box
        swept = sweep_sky(data := data_of(band, self.cell.scan(band), box), box)
        return SearchNoise([measure_sky(swept, data, box)]).p_value(swept.peaks.two_f.max())

    def trial(self, rng):
        """The p-value of noise. And whether stars in the same noise would have been louder: one
        at the limit, one below it, and one in the worst place at the limit for that."""
        seed, frequency = int(rng.integers(2**31)), self.cell.box["frequency"]
        summary = sweep_cell(self.cell, self.trials.band(self.trials.series(seed)), []).summary
        noise = noise_of([summary])
        batch = FollowedBatch(frequency, [summary], [], [], NO_BINS, NO_BINS)
        (limit,) = band_limits([batch], [], noise, Prior.of(None), seed)
        found = {"p_value": noise.p_value(summary.loudest)}

        strains = {"at the limit": limit.h0, "below it": BELOW_THE_LIMIT * limit.h0}
        strains["in the worst place"] = limit.h0_worst_place
        stars = list(each(self.trials.sky.draw(self.cell.box, len(strains), rng)))
        stars[-1] |= self._nearest_the_equator(rng)
        pairs = zip(stars, strains.values(), strict=True)
        given = [star | {"signal": random_signal(rng, h0)} for star, h0 in pairs]
        band = self.trials.band(self.trials.series(seed, given))
        data = data_of(band, self.cell.scan(band), self.cell.box)
        for name, star in zip(strains, stars, strict=True):
            found[name] = self._loudest_round(star, data) > limit.to_exceed
        return found

    def _nearest_the_equator(self, rng):
        """Where H1 and L1 are the least sensitive."""
        sky = self.trials.sky
        if sky.is_whole:
            return {"alpha": rng.uniform(0, 2 * np.pi), "delta": 0.0}
        return {"alpha": sky.alpha, "delta": sky.delta - np.sign(sky.delta) * sky.radius}

    def _loudest_round(self, star, data):
        """In the tiles and the bins that are next to it, where the other stars seldom reach."""
        box, direction = self.cell.box, directions_of(star)
        plan = plan_of(data.scan, box)
        tiles = plan.tiles(data.scan.sky, box)
        with only_in(
            [one for one in tiles if np.linalg.norm(one.direction - direction) < plan.side]
        ):
            peaks = sweep_sky(data, box).peaks
        is_near = np.abs(peaks.templates["frequency"] - star["frequency"]) < 1.5e-3
        return np.max(peaks.two_f * is_near)


def with_star(data, star, signal, reference):
    """`star` is a template. It is put in the strain itself."""
    model = Candidate("star", reference, star).pulsar
    return [py5vec.inject(one, model, signal) for one in data]


def with_bursts(series, rng, count):
    """Each is a minute of noise that is thirty times the rest."""
    data, length = series.strain.copy(), round(60 / series.dt)
    for first in rng.integers(0, len(data) - length, count):
        data[first : first + length] *= 30
    return replace(series, data=data, scale=1.0)


def disturbed(data, rng, days):
    """With the comb and the lines of `directed.with_lines`, and two bursts a day."""
    return [with_bursts(one, rng, 2 * days) for one in with_lines(data, rng)]


def rows_of(star, rows, hertz=3e-4, radians=0.15):
    """The outliers that are as near as that to a star's frequency and place."""

    def direction(one):
        return unit_vectors(np.array([one["alpha"], one["delta"]]))

    return [
        row
        for row in rows
        if abs(row["frequency"] - star["frequency"]) < hertz
        and np.linalg.norm(direction(row) - direction(star)) < radians
    ]
