"""A named window is refused if the data contradict it, and never otherwise."""

import lalpulsar
import numpy as np
import pytest
from scipy.signal import get_window

import py5vec
from benchmarks.trials.ingredients import white
from py5vec import InputError
from py5vec.loaders.sft.window_check import better_window
from py5vec.loaders.sft.windows import HANN, RECTANGULAR, SftWindow
from tests.fake_data import make

SAMPLES, BINS = 2048, 560
TIME = np.arange(SAMPLES) / SAMPLES
TUKEY = SftWindow("tukey", 0.5)
WINDOWS = (RECTANGULAR, SftWindow("tukey", 0.001), SftWindow("tukey", 0.1), TUKEY, HANN)


def line(rng, bin_number, amplitude):
    return amplitude * np.exp(2j * np.pi * (bin_number * TIME + rng.random()))


def plain(rng):
    return white(rng, SAMPLES, 1)


def gated(rng):
    """Zeros at either end, at both or inside, each in a third of the transforms."""
    strain = plain(rng)
    first, last, inside = rng.random(3) < 1 / 3
    strain[first & (rng.uniform(0, 0.5) > TIME)] = 0
    strain[last & (rng.uniform(0.5, 1) < TIME)] = 0
    strain[inside & (np.abs(TIME - rng.random()) < 0.05)] = 0
    return strain


def gated_at_every_start(rng):
    return plain(rng) * (TIME > 0.1)


def unsteady(rng):
    """A level that wanders by factors of a few, and a glitch."""
    level = np.exp(np.interp(TIME, np.linspace(0, 1, 7), rng.normal(0, 0.7, 7)))
    glitch = 100 * np.exp(-(((TIME - rng.random()) / 0.005) ** 2))
    return plain(rng) * (level + glitch)


def line_inside(rng):
    return plain(rng) + line(rng, 200.4, 1e3)


def line_outside(rng):
    return plain(rng) + line(rng, BINS + 20.5, 1e3)


def beating_lines(rng):
    """Their beat is the same in every transform, and is weakest at both ends."""
    return plain(rng) + line(rng, 200, 30) * (1 - 0.9 * np.exp(2j * np.pi * 3 * TIME))


def noiseless(rng):
    """A linearly polarised signal, which the antenna pattern takes through zero."""
    return line(rng, 280.3, 1) * np.cos(0.6 * TIME + rng.uniform(0, np.pi))


STRAINS = (plain, gated, unsteady, line_inside, line_outside, noiseless)
# These shape every transform alike. They can hide a wrong window, but must not accuse a right one.
REPEATING = (gated_at_every_start, beating_lines)


def transformed(rng, strain, window, count, bins=BINS):
    names = {"rectangular": "boxcar", "tukey": tuple(window)}
    taper = get_window(names.get(window.kind, window.kind), SAMPLES)
    return [np.fft.fft(strain(rng) * taper)[:bins] for _ in range(count)]


@pytest.mark.parametrize("strain", STRAINS + REPEATING)
def test_the_right_window_is_not_refused(strain):
    rng = np.random.default_rng(1)
    for window in WINDOWS:
        for count in (1, 1, 1, 2, 2, 3, 5, 40):
            assert better_window(transformed(rng, strain, window, count), window) is None


@pytest.mark.parametrize("strain", STRAINS)
def test_a_wrong_window_is_refused_in_both_directions(strain):
    rng = np.random.default_rng(2)
    for true in (RECTANGULAR, TUKEY, HANN):
        spectra = transformed(rng, strain, true, 100)
        for named in {RECTANGULAR, TUKEY, HANN} - {true}:
            assert better_window(spectra, named) is not None, (true, named)


def test_the_limits_of_what_is_noticed():
    rng = np.random.default_rng(3)

    def fit(true, named, count=100, bins=BINS):
        return better_window(transformed(rng, plain, true, count, bins), named)

    assert fit(SftWindow("tukey", 0.1), RECTANGULAR) == SftWindow("tukey", 0.1)
    assert fit(SftWindow("tukey", 0.02), RECTANGULAR) is None
    assert fit(SftWindow("tukey", 0.48), TUKEY) is None
    assert fit(SftWindow("hamming"), HANN) == SftWindow("hamming")
    assert fit(TUKEY, RECTANGULAR, count=2) is not None
    assert fit(TUKEY, RECTANGULAR, bins=40) is not None
    assert fit(TUKEY, TUKEY, bins=40) is None


def test_one_file_whose_header_names_the_wrong_window_is_found(tmp_path):
    flags = ("--outSFTdir=.", "--fmin=99.5", "--Band=1", "--sqrtSX=1e-24")
    star = make(tmp_path, *flags, h0=0.0)
    (path,) = tmp_path.glob("*.sft")
    sfts = lalpulsar.LoadSFTs(lalpulsar.SFTdataFind(str(path), None), -1, -1)
    for sft in sfts.data:
        sft.epoch += 86400
    lalpulsar.WriteSFTVector2NamedFile(sfts, str(tmp_path / "wrong.sft"), "hann", 0, "relabelled")
    with pytest.raises(InputError, match=r"wrong.sft: .* the window hann.*near rectangular"):
        py5vec.load(tmp_path / "*.sft", star, "H1")
