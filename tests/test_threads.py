"""Results are exactly the same in a pool of threads, and however logging is set up."""

import logging
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import lal
import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import BASIC, START, corrected, gappy_times, pulsar, white
from py5vec.errors import collected_warnings, muted_warnings, warn
from py5vec.loaders.lal_io import lal_reading
from py5vec.simulation.validation import coverage
from tests.fake_data import make
from tests.support import ROOT, need_module

THREADS = 3


def in_threads(calls):
    """Threads are made to take turns far more often than they would, so that races show."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(THREADS) as pool:
            return list(pool.map(lambda call: call(), calls))
    finally:
        sys.setswitchinterval(interval)


def own_data(number, harmonic=2):
    """A pulsar, and noise of its own with two dead hours, which a warning names by their time."""
    name = f"J000{number}+0000"
    star = py5vec.Pulsar.from_text(f"{BASIC.replace('J0000+0000', name)}F0 {50 + number}\nDIST 1")
    rng = np.random.default_rng([number, harmonic])
    series = []
    for detector in ("H1", "L1"):
        times = gappy_times(rng, 4 + number / 2)
        values = white(rng, len(times))
        values[500 + number : 620 + number] *= 1e-4
        series.append(replace(corrected(times, values, detector, name=name), harmonic=harmonic))
    return star, series


def search(name, number, **options):
    """All the rows, which hold the flags and the warnings."""
    star, series = own_data(number)
    if name == "two_harmonics":
        series += own_data(number, harmonic=1)[1]
    if name == "population":
        results = [py5vec.targeted_search(star, series, trials=0)]
        results.append(py5vec.targeted_search(*own_data(9), trials=0))
        result = py5vec.population_search(results, distribution="exponential", exclude="J0009+0000")
    else:
        result = getattr(py5vec, f"{name}_search")(star, series, **options)
    assert result.warnings
    return str(result.rows)  # in which NaN equals itself


SEARCHES = {
    "targeted": partial(search, "targeted"),
    "nested sampling": partial(search, "targeted", nested="network", nlive=30, trials=0),
    "two_harmonics": partial(search, "two_harmonics"),
    "polarisations": partial(search, "polarisations"),
    "population": partial(search, "population"),
    "narrowband": partial(search, "narrowband", frequency=1e-3),
    "transient": partial(search, "transient", duration=(1, 2)),
    "transient with offsets": partial(
        search, "transient", duration=(1, 2), offsets={"frequency": 5e-5}
    ),
    "wandering": partial(search, "wandering", coherence_days=1, frequency=3e-4),
}


def assert_always_the_same(calls, caplog):
    serial = [call() for call in calls]
    assert len(set(serial)) == len(calls)
    assert in_threads(calls) == serial
    with caplog.at_level(logging.ERROR, "py5vec"):
        assert calls[0]() == serial[0]
    logging.disable(logging.CRITICAL)
    try:
        assert calls[0]() == serial[0]
    finally:
        logging.disable(logging.NOTSET)


@pytest.mark.slow
@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_is_the_same_in_threads_and_without_logging(name, caplog):
    assert_always_the_same([partial(SEARCHES[name], number) for number in range(THREADS)], caplog)


@pytest.fixture(scope="module")
def sfts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sfts")
    make(folder, "--outSFTdir=.", "--fmin=99.5", "--Band=1", "--sqrtSX=1e-23", duration=14400)
    return folder / "*.sft"


def load(files, demodulator, number):
    """Each has its own frequency, ephemeris and warning."""
    ephemeris = ("DE421", "DE440")[number % 2]
    text = f"{BASIC.replace('DE421', ephemeris)}F0 50.0{number}\nSTART 50000\nFINISH 5100{number}"
    series = py5vec.load(files, py5vec.Pulsar.from_text(text), "H1", demodulator=demodulator)
    assert series.warnings
    return series.times.tobytes(), series.data.tobytes(), series.warnings


@pytest.mark.slow
@pytest.mark.parametrize("demodulator", ["lal", "pint"])
def test_load_is_the_same_in_threads_and_without_logging(sfts, demodulator, caplog):
    if demodulator == "pint":
        need_module("pint")
    calls = [partial(load, sfts, demodulator, number) for number in range(THREADS)]
    assert_always_the_same(calls, caplog)


@pytest.mark.slow
def test_threads_keep_their_own_ephemerides_in_pint():
    need_module("pint")
    times = START + np.arange(0, 86400, 600.0)

    def phase(ephemeris):
        star = py5vec.Pulsar.from_text(f"{BASIC.replace('DE421', ephemeris)}F0 500")
        model = py5vec.make_demodulator(star, "H1", "pint")
        return {model.phase(times).tobytes() for _ in range(4)}

    calls = [partial(phase, ephemeris) for ephemeris in ("DE421", "DE440", "DE421")]
    assert in_threads(calls) == [call() for call in calls]


def first_calls(files):
    names = ("narrowband", "wandering", "transient", "targeted", "polarisations", "population")
    return [partial(load, files, "lal", 0), *(partial(SEARCHES[name], 0) for name in names)]


@pytest.mark.slow
def test_threads_may_be_the_first_to_import_and_to_compile(sfts):
    code = (
        "import pickle, sys; from tests.test_threads import first_calls, in_threads; "
        "pickle.dump(in_threads(first_calls(sys.argv[1])), sys.stdout.buffer)"
    )
    output = subprocess.check_output([sys.executable, "-c", code, sfts], cwd=ROOT)
    assert pickle.loads(output) == [call() for call in first_calls(sfts)]


def test_readers_that_overlap_restore_lals_debug_level(tmp_path):
    level = lal.GetDebugLevel()
    first, second = lal_reading(tmp_path, "a folder"), lal_reading(tmp_path, "a folder")
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert lal.GetDebugLevel() == 0
    second.__exit__(None, None, None)
    assert lal.GetDebugLevel() == level != 0


def test_muting_one_threads_warnings_leaves_those_of_others():
    def warned():
        with collected_warnings() as said:
            warn("look")
        return said

    with muted_warnings():
        assert warned() == [] and in_threads([warned]) == [["look"]]


def test_the_validation_is_quiet_and_leaves_logging_as_it_was(caplog):
    times = START + np.arange(0, 86400, 60.0)
    series = corrected(times, white(np.random.default_rng(0), len(times)))
    logging.disable(logging.DEBUG)
    try:
        coverage([series], pulsar(), noise="gaussian", method="exact", injections=20)
        assert logging.root.manager.disable == logging.DEBUG and "amplitude_max" not in caplog.text
    finally:
        logging.disable(logging.NOTSET)
