"""Listed candidates that are stars with the faults of real ones, or are lines of many kinds."""

from dataclasses import dataclass, field, replace

import numpy as np

import py5vec
from benchmarks.trials import follow_up as ideal
from benchmarks.trials.ingredients import START, read_o1
from py5vec.errors import muted_warnings
from py5vec.fivevectors.templates import antenna_response
from py5vec.model.target import Target
from py5vec.searches.directed.batch import follow_batch
from py5vec.searches.directed.division import cells_of
from py5vec.searches.directed.outliers.following import FollowUp
from py5vec.searches.directed.search import summarise
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.swept import sweep_or_fail

DAY = 86400
ARCSECOND = np.radians(1 / 3600)
SCO_X1 = {"period": 68023.9, "asini": 1.44, "ascending_node_gps": START + 1e4}
ORBIT_ERRORS = {"asini": 2e-3, "ascending_node_gps": 20.0}
FAULTS = ("place", "braking", "range", "eccentricity", "glitch", "wander", "calibration", "line")
LINES = ("steady", "wandering", "transient", "comb")
CHECKED = ("frequency", "spin_down", "second_spin_down", "alpha", "delta", "asini")


@dataclass
class Star:
    """`values` are its true parameters. `slips` are functions of GPS time that give further cycles
    of its phase. `gains` are the detectors' complex ones."""

    values: dict
    slips: list = field(default_factory=list)
    gains: dict = field(default_factory=dict)


def box_for(rng, days, is_binary=False, **values):
    """As a search in segments of a day leaves it, for a source whose place is held."""
    errors = {"frequency": 1.5 / DAY, "spin_down": 2 / (days * DAY**2)}
    if is_binary:
        values, errors = SCO_X1 | values, errors | ORBIT_ERRORS
    return ideal.candidate(rng, errors, days, **values)


def with_star(data, box, star, rng, two_f):
    """Of any orientation, and with that 2F on average if all of its power were found."""
    true = replace(box, values=star.values, errors={})
    unit = py5vec.Signal(1.0, *rng.uniform([-1, 0, 0], [1, np.pi / 2, 2 * np.pi]))
    waves = []
    for one in data:
        cycles = ideal.cycles(true, one) - ideal.cycles(box, one)
        cycles += sum(slip(one.times) for slip in star.slips)
        response = antenna_response(one.detector, true.pulsar.position, one.times)
        gain = star.gains.get(one.detector, 1)
        waves.append(gain * (unit.amplitudes @ response) / 2 * np.exp(2j * np.pi * cycles))
    h0 = ideal.SIGMA * np.sqrt((two_f - 4) / 2 / sum(np.sum(np.abs(wave) ** 2) for wave in waves))
    return [replace(one, data=one.data + h0 * w) for one, w in zip(data, waves, strict=True)], h0


def glitch(gps, frequency, spin_down=0.0):
    def cycles(times):
        since = np.maximum(times - gps, 0)
        return frequency * since + spin_down * since**2 / 2

    return cycles


def random_walk(rng, days, hertz_a_day):
    """The cycles of a frequency that takes a random step every hour."""
    hours = START + 3600 * np.arange(-1, 24 * days + 2)
    frequency = np.cumsum(rng.normal(0, hertz_a_day / 24**0.5, len(hours)))
    cycles = 3600 * np.cumsum(frequency - frequency.mean())
    return lambda times: np.interp(times, hours, cycles)


def at_the_detector(box, series):
    """The frequency of the middle of a box, at each of the series' times."""
    return ideal.phase_of(box, series).evaluate(series.times, derivative=1)


def with_line(series, box, frequency, amplitude, slip=np.zeros_like):
    """`amplitude` may have a value for each sample. `slip` gives further cycles."""
    own = frequency * (series.times - START) + slip(series.times)
    is_held = np.abs(at_the_detector(box, series) - frequency) < 0.4 / ideal.DT
    line = amplitude * is_held * np.exp(2j * np.pi * (own - ideal.cycles(box, series)))
    return replace(series, data=series.data + line)


def _give(fault, star, box, days, rng):
    values, span = star.values, days * DAY
    if fault == "place":  # mostly a poor position, and sometimes another star
        angle = ARCSECOND * (rng.rayleigh(1.5) if rng.random() < 0.7 else 10 ** rng.uniform(1, 1.5))
        bearing = rng.uniform(0, 2 * np.pi)
        values["alpha"] += angle * np.sin(bearing) / np.cos(values["delta"])
        values["delta"] += angle * np.cos(bearing)
    elif fault == "braking":
        index = rng.uniform(2, 7)
        values["second_spin_down"] = index * values["spin_down"] ** 2 / values["frequency"]
    elif fault == "range":
        name = rng.choice(["frequency", "spin_down"])
        values[name] = box.value(name) + rng.choice([-1, 1]) * rng.uniform(1, 1.5) * box.error(name)
    elif fault == "eccentricity":
        values |= {"eccentricity": rng.uniform(0, 0.003), "periastron": rng.uniform(0, 2 * np.pi)}
    elif fault == "glitch":
        gps, jump = START + span * rng.uniform(0.15, 0.85), 10 ** rng.uniform(-6, -4)
        star.slips.append(glitch(gps, jump, rng.uniform(0, 0.01) * values["spin_down"]))
    elif fault == "wander":
        star.slips.append(random_walk(rng, days, 10 ** rng.uniform(-6.7, -5.5)))
    elif fault == "calibration":
        for name in ("H1", "L1"):
            star.gains[name] = rng.uniform(0.9, 1.1) * np.exp(1j * rng.uniform(-0.17, 0.17))


def star_trial(rng, faults):
    """The row of a loud star that has those faults, and the star."""
    is_binary = "eccentricity" in faults
    days = int(rng.choice([6, 15] if is_binary else [10, 30, 90]))
    box = box_for(rng, days, is_binary)
    star = Star(dict(ideal.somewhere_in(box, rng).values))
    for fault in faults:
        _give(fault, star, box, days, rng)
    # From about three times the least 2F that a sweep in segments of a day would find.
    two_f = (150 + 50 * days**0.5) * 10 ** rng.uniform(0, 1.1)
    data, h0 = with_star(ideal.noise(box, rng, days), box, star, rng, two_f)
    if "line" in faults:
        frequency = rng.choice(at_the_detector(box, data[0]))
        data[0] = with_line(data[0], box, frequency, h0 / 2 * 10 ** rng.uniform(-0.3, 0.3))
    with muted_warnings():
        return py5vec.follow_up(box, data).row | {"days": days}, star


def worst_error(row, star):
    """In its own error bars. A star that slips has no one frequency, so those are passed over."""
    names = [name for name in CHECKED if row[f"{name}_std"]]
    if star.slips and row["glitch_gps"] is None:
        names = [name for name in names if name in ("alpha", "delta", "asini")]
    errors = [abs(row[name] - star.values.get(name, 0)) / row[f"{name}_std"] for name in names]
    return max(errors, default=0.0)


def drawn_faults(rng):
    """One, or a pair."""
    return tuple(rng.choice(FAULTS, rng.integers(1, 3), replace=False).tolist())


def line_trial(rng, kind, detectors):
    """Of the first that is loud enough to be more than noise."""
    while (row := _across_a_line(rng, kind, detectors))["verdict"] == "noise":
        pass
    return row


def _across_a_line(rng, kind, detectors):
    """The row of a box that a loud line of that kind crosses, in so many detectors. The star's
    spin-down half cancels the Doppler shift's drift, as it does for a line's candidates."""
    days = int(rng.choice([10, 30]))
    box = box_for(rng, days, frequency=rng.uniform(20, 200), spin_down=0.0)
    seen = at_the_detector(box, first := ideal.noise(box, rng, days)[0])
    drift = np.polyfit(first.times - START, seen, 1)[0]
    box = replace(box, values={**box.values, "spin_down": -drift * rng.uniform(0.5, 1)})
    data = ideal.noise(box, rng, days)
    frequency = rng.choice(at_the_detector(box, data[0]))
    teeth = 2e-4 * np.arange(-2, 3) if kind == "comb" else [0]
    slip = np.zeros_like
    if kind == "wandering":
        slip = random_walk(rng, days, 10 ** rng.uniform(-5.5, -4.3))
    start, end = np.sort(rng.uniform(START, START + days * DAY, 2))
    for n in rng.choice(2, detectors, replace=False):
        amplitude = 10 ** rng.uniform(-24.7, -23.5) * np.exp(2j * np.pi * rng.random())
        if kind == "transient":
            amplitude *= (start < data[n].times) & (data[n].times < end + DAY)
        for tooth in teeth:
            data[n] = with_line(data[n], box, frequency + tooth, amplitude, slip)
    with muted_warnings():
        return py5vec.follow_up(box, data).row | {"days": days}


def noise_trial(rng):
    days = int(rng.choice([10, 30, 90]))
    box = box_for(rng, days)
    with muted_warnings():
        return py5vec.follow_up(box, ideal.noise(box, rng, days)).row


def o1_trial(rng):
    """The row of a source that is searched in one detector's real noise, at a random place. Its
    range is 2 mHz or more from the injection for which those data were heterodyned."""
    name, detector = rng.choice(["JPULSAR03", "JPULSAR08"]), rng.integers(2)
    series = read_o1(name)[1][detector]
    place = Target("Noise", f"{rng.integers(24)}:30:00", f"{rng.integers(-60, 60)}:30:00")
    source = py5vec.Source(
        **{"name": place.name, "ra": place.ra, "dec": place.dec, "coherence_days": 2},
        frequency=(100.0495, 100.0505),
        spin_down=(-2e-11, 0),
    )
    setup, shift = Setup.of(source, *series.times[[0, -1]]), rng.choice([-3e-3, 3e-3])

    def read(model, half_width):
        """The same noise, as if it had been heterodyned at the middle of the source's range."""
        own = replace(series, data=series.data * np.exp(2j * np.pi * shift * series.times))
        return [replace(own, par=model.text, stored_par=middle.text, noise_bandwidth=0.99)]

    middle = place.model_at(100.05 / 2, [-5e-12], setup.reference_gps)
    with muted_warnings():
        swept = [sweep_or_fail(cell, read) for cell in cells_of(source, setup, source.frequency)]
        follow_up = FollowUp(read, source.widths(source.frequency), {}, py5vec.Prior(), 0)
        batch = follow_batch(source.frequency, swept, follow_up)
        return summarise(
            source, {source.frequency: setup}, [batch], read, prior=py5vec.Prior(), seed=0
        ).row
