import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, pulsar
from py5vec.model.orbit import Orbit

TICK = 1000.0  # seconds in a turn of a star so slow that its phase is a clock


def seconds_by(star, times):
    return TICK * py5vec.make_demodulator(star, "H1", "lal").phase(times)


@pytest.mark.parametrize(("eccentricity", "periastron"), [(0, 0), (0, 1.1), (0.4, 2.2)])
def test_its_delay_is_the_one_that_lal_finds_in_its_par_lines(eccentricity, periastron):
    orbit = Orbit(68023.9, 2.5, START - 3e7, eccentricity, periastron)
    alone, binary = pulsar(f0=1 / TICK), pulsar(orbit.par_lines(), f0=1 / TICK)
    times = START + np.linspace(0, 2e5, 500)
    clock = seconds_by(alone, times)
    since_epoch = times - float(alone.epoch("PEPOCH"))
    to_barycentre = (clock - since_epoch + TICK / 2) % TICK - TICK / 2
    in_lal = (clock - seconds_by(binary, times) + TICK / 2) % TICK - TICK / 2
    assert orbit.delay(times - START + to_barycentre, START) == pytest.approx(in_lal, abs=1e-7)
