"""Draw the pictures on the searches' pages again:  python docs/figures.py DEMO

DEMO is a folder in which the demo has been run. Most pictures are those of its report, made
smaller. The others are of their pages' own examples, and of a frequency that wanders.
"""

import contextlib
import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import py5vec
from py5vec.model.times import DAY

DOCS = Path(__file__).resolve().parent
WIDTH = 760  # pixels, a little more than a page shows
COLOURS = 64  # enough for a map of 2F, and few enough to keep a picture under 60 kB
FROM_THE_REPORT = {
    "targeted": "pulsars/J1153-3326/spectrum.png",
    "narrowband": "pulsars/J1826-0830/narrowband_band.png",
    "transient": "pulsars/J0900-4400/transient_windows.png",
    "two-harmonics": "pulsars/J1153-3326/two_harmonics_corner.png",
    "polarisations": "pulsars/J1153-3326/polarisations_models.png",
    "population": "population.png",
    "follow-up": "sources/candidates-74.50Hz-1/survivors/signal_ladder.png",
}


def save_small(png, name):
    image = Image.open(png).convert("RGB")
    image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(DOCS / f"{name}.png", optimize=True)


def as_png(figure):
    png = io.BytesIO()
    figure.savefig(png, dpi=150)
    return png


def example_of(page, language):
    text = (DOCS / f"{page}.md").read_text()
    (example,) = re.findall(rf"(?ms)^```{language}\n(.*?)^```", text)
    return example


def source(page):
    """The figure in the report of the page's own configuration."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config").mkdir()
        Path(folder, "config/config.yaml").write_text(example_of(page, "yaml"))
        subprocess.run([sys.executable, "-m", "py5vec", "run", "-d", folder], check=True)
        (figure,) = Path(folder).glob("results/report/sources/*/directed_limits.png")
        return io.BytesIO(figure.read_bytes())


def marginalised():
    """The posterior of the page's own example."""
    names = {}
    exec(example_of("marginalised", "python"), names)
    return names["found"].plot()


def wandering():
    """A signal whose frequency swings by 25 µHz each way, in 30 days of simulated noise."""
    pulsar = py5vec.Pulsar.read("demo/pulsars/J2145+0750.par")
    start, swing, period = 1_369_008_018, 25e-6, 24 * DAY

    def swinging(times):
        return np.exp(1j * swing * period * np.sin(2 * np.pi * (times - start) / period))

    series = []
    for seed, detector in enumerate(["H1", "L1"]):
        noise = py5vec.simulate_band(
            detector, start, 30 * DAY, (347.25, 347.5), asd=1e-23, seed=seed
        )
        corrected = py5vec.heterodyne(noise, py5vec.make_demodulator(pulsar, detector, "lal"))
        signal = py5vec.Signal(h0=5e-25, cosi=0.3, psi=0.4, phi0=1.0)
        series.append(py5vec.inject(corrected, pulsar, signal, envelope=swinging))
    return py5vec.wandering_search(pulsar, series, frequency=2e-4, coherence_days=1).plot()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with contextlib.chdir(sys.argv[1]):
        for name, file in FROM_THE_REPORT.items():
            save_small(Path("results/report") / file, name)
        save_small(as_png(marginalised()), "marginalised")
        save_small(as_png(wandering()), "wandering")
    for page in ("directed", "accreting"):
        save_small(source(page), page)
