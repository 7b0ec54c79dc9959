"""Strain that is cut a file at a time gives the very bands of strain that is cut whole."""

import numpy as np
import pytest

from benchmarks.trials.glitchy_strain import ASD, add_glitch
from py5vec.loaders.strain.bandpass import Passband
from py5vec.loaders.strain.strain_loader import STRETCH, extract, spans_of
from py5vec.loaders.strain.stretch_parts import joined, parts_of, read_part
from tests.strain_files import RATE, write_gwosc

DAY = 16468
# One band is stored apart, and two overlap, so that they share tiles.
BANDS = [Passband(30, 30.25), Passband(50, 52), Passband(51.5, 53.5)]


@pytest.mark.parametrize(
    "files",
    [
        [(-700, 1000), (300, 1000), (1300, 1000), (5000, 900)],  # from the day before; a gap
        [(100 + 150 * n, 150) for n in range(9)],  # several to a block
        [(STRETCH - 1500, 1000), (STRETCH - 500, 1000)],  # into the next day
    ],
)
def test_the_parts_are_the_whole(tmp_path, files):
    rng, paths = np.random.default_rng(1), []
    for start, seconds in files:
        strain = ASD * np.sqrt(RATE / 2) * rng.standard_normal(seconds * RATE)
        add_glitch(strain, RATE, seconds - 1.5, 3000)
        paths.append(write_gwosc(tmp_path, DAY * STRETCH + start, strain))
    spans = {path.name: span for path, span in spans_of(paths).items()}
    stored = []
    for part in parts_of(DAY, spans):
        own = [tmp_path / name for name in part.files]
        stored.append(tmp_path / f"{part.start}.h5")
        extract(own, DAY, BANDS, "H1", part=(part.start, part.end)).write(stored[-1], {})
    found = joined((read_part(path, BANDS) for path in stored), "H1", "", DAY)
    expected = extract(paths, DAY, BANDS, "H1")
    assert len(stored) > 1
    assert expected.own_gates
    assert found.own_gates == expected.own_gates
    assert found.start == expected.start
    for band in BANDS:
        np.testing.assert_array_equal(found.series(band).data, expected.series(band).data)
