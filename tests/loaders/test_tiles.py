"""A wide band, stored as tiles, against each of its bands stored alone as samples."""

import numpy as np
import pytest

import py5vec
from benchmarks.trials import glitchy_strain
from benchmarks.trials.ingredients import START, pulsar
from py5vec import InputError, storage
from py5vec.loaders.strain.bandpass import Passband
from py5vec.loaders.strain.strain_loader import STRETCH, Extract, ExtractSize, extract
from py5vec.model import intervals
from tests.strain_files import RATE, write_gwosc

SECONDS, BEGIN = 8000, START // STRETCH * STRETCH + 1000
SEGMENTS = BEGIN + np.array([[0.0, 3000], [4500, SECONDS]])
BANDS = [Passband.covering(low - 0.08, low + 0.58) for low in np.arange(20, 60, 0.5)]
LINE, LINES_AMPLITUDE = 50.2371, 1e-20  # 16,000 times the noise in a bin


def written(folder, bands, name="bands.h5"):
    (strain,) = folder.glob("*.hdf5")
    found = extract([strain], BEGIN // STRETCH, bands, "H1", segments=SEGMENTS)
    found.write(folder / name, {})
    return folder / name


def with_strain(folder, glitches_an_hour):
    """Steep noise, with a gap and a very loud line."""
    strain = glitchy_strain.steep_noise(SECONDS, RATE)
    strain += glitchy_strain.glitches(SECONDS, RATE, glitches_an_hour, 3000)
    strain += LINES_AMPLITUDE * np.cos(2 * np.pi * LINE * np.arange(len(strain)) / RATE)
    write_gwosc(folder, BEGIN, strain)
    return written(folder, BANDS)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    return with_strain(tmp_path_factory.mktemp("wide"), 6)


def both_rows(wide, frequency):
    """Of a pulsar's search: in the wide band, and in its own."""
    band, star = Passband.covering(frequency - 0.1, frequency + 0.1), pulsar(f0=frequency / 2)
    paths = wide, written(wide.parent, [band], name="alone.h5")
    series = [Extract.read(path, band).series(band) for path in paths]
    return [py5vec.targeted_search(star, {"H1": one}).row for one in series]


def test_it_takes_under_ten_bytes_a_hertz_and_second_as_was_forecast(wide):
    size = wide.stat().st_size
    assert size / (40 * intervals.duration(SEGMENTS)) < 10
    spans = np.array([[BEGIN, BEGIN + SECONDS]])
    forecast = ExtractSize.of(BANDS).bytes(BEGIN // STRETCH, spans, SEGMENTS)
    assert forecast == pytest.approx(size, rel=0.02)


@pytest.mark.parametrize("frequency", [20.3, 42.0, LINE - 0.3, LINE + 1.1])
def test_a_search_gives_what_it_does_in_a_band_that_was_stored_alone(wide, frequency):
    ours, theirs = both_rows(wide, frequency)
    assert ours["gated_fraction"] == theirs["gated_fraction"] > 0
    assert ours["h0_ul95"] == pytest.approx(theirs["h0_ul95"], rel=1e-3)
    assert ours["two_f"] == pytest.approx(theirs["two_f"], abs=0.01)


def test_rounding_does_not_spread_a_loud_line(tmp_path):
    ours, theirs = both_rows(with_strain(tmp_path, 0), LINE + 0.02)
    assert ours["h0_ul95"] == pytest.approx(theirs["h0_ul95"], rel=1e-3)
    assert ours["two_f"] == pytest.approx(theirs["two_f"], abs=0.01)


def test_a_loud_line_is_put_back_into_the_gates(wide):
    """What is left of it there still doubles the noise, and depends a little on the band."""
    ours, theirs = both_rows(wide, LINE + 0.02)
    assert ours["h0_ul95"] == pytest.approx(theirs["h0_ul95"], rel=0.03)


def test_a_job_takes_only_its_own_part(wide, tmp_path):
    band = BANDS[30]
    storage.write_excerpt(wide, tmp_path / "own.h5", Extract.arrays_for(band))
    assert (tmp_path / "own.h5").stat().st_size < wide.stat().st_size / 15
    whole, own = (Extract.read(path, band).series(band) for path in (wide, tmp_path / "own.h5"))
    assert np.array_equal(whole.data, own.data)


def test_a_band_that_was_not_stored_is_refused(wide):
    band = Passband(61, 62)
    with pytest.raises(InputError, match="61 to 62 Hz was not extracted"):
        Extract.read(wide, band).series(band)
