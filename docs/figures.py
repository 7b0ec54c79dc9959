"""Draw the pictures on the searches' pages again:  python docs/figures.py DEMO

DEMO is a folder in which the demo has been run. Most pictures are those of its report, made
smaller. The others are of their pages' own examples, of a frequency that wanders, and of the
scan's words.
"""

import contextlib
import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.patches import Rectangle
from PIL import Image

import py5vec
from py5vec.figure import new_figure
from py5vec.model.times import DAY

DOCS = Path(__file__).resolve().parent
WIDTH = 760  # pixels, a little more than a page shows
COLOURS = 64  # enough for a map of 2F, and few enough to keep a picture under 60 kB
PALE, ORANGE = "#dbe9f6", "#fdd9a8"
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


def scan():
    """The words of scan.md."""
    figure = new_figure(9, 5.6)
    panels = figure.subplot_mosaic([["levels", "levels"], ["cells", "tiles"]], height_ratios=[2, 3])
    _levels(panels["levels"])
    _cells(panels["cells"])
    _tiles(panels["tiles"])
    for axes in panels.values():
        axes.grid(False)
    return figure


def _outline(axes, x, y, width, height, colour="white", text=""):
    axes.add_patch(Rectangle((x, y), width, height, facecolor=colour, edgecolor="#333333"))
    axes.text(x + width / 2, y + height / 2, text, ha="center", va="center")


def _levels(axes):
    rows = {
        "last level": (12, "segment"),
        "a level": (3, "group"),
        "top level": (1, "all segments"),
    }
    for row, (groups, word) in enumerate(rows.values()):
        for group in range(groups):
            _outline(axes, group / groups, row - 0.4, 1 / groups, 0.8, PALE, "" if group else word)
    axes.set(xlim=(0, 1), ylim=(-0.5, 2.5), xticks=[], xlabel="Time")
    axes.set_yticks(range(3), list(rows))
    axes.set_title("Each level adds up the one below, on a finer grid", loc="left")
    axes.spines[:].set_visible(False)


def _cells(axes):
    for band in range(10):
        for slab in range(3):
            colour = ORANGE if (band, slab) == (6, 1) else PALE if band == 2 else "white"
            _outline(axes, 100 + band / 10, slab, 0.1, 1, colour)
    axes.text(100.25, 1.5, "band", ha="center", va="center", rotation=90)
    axes.text(100.65, 1.5, "cell", ha="center", va="center", rotation=90)
    axes.set(xlim=(100, 101), ylim=(0, 3), xlabel="Frequency (Hz)", ylabel="Spin-down", yticks=[])
    axes.set_title("One batch of a directed search", loc="left")


def _tiles(axes):
    for x in (0, 5, 10):
        for y in (0, 4):
            _outline(axes, x - 0.5, y - 0.5, 5, 4, ORANGE if (x, y) == (5, 4) else "white")
    axes.plot(*np.mgrid[:15, :8].reshape(2, -1), ".", color="#333333", markersize=4)
    axes.text(7, 5.5, "tile", ha="center", va="center")
    axes.annotate("", (1, 1), (2, 1), arrowprops={"arrowstyle": "<->", "shrinkA": 1, "shrinkB": 1})
    axes.text(1.5, 1.5, "step", ha="center", va="center")
    axes.text(12, 1.4, "point", ha="center", va="center")
    axes.set(xlim=(-0.5, 14.5), ylim=(-0.5, 7.5), xticks=[], yticks=[])
    axes.set(xlabel="Spin-down", ylabel="Second spin-down")
    axes.set_title("One cell's lattice, at any one frequency", loc="left")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with contextlib.chdir(sys.argv[1]):
        for name, file in FROM_THE_REPORT.items():
            save_small(Path("results/report") / file, name)
        save_small(as_png(marginalised()), "marginalised")
        save_small(as_png(wandering()), "wandering")
    save_small(as_png(scan()), "scan")
    for page in ("directed", "accreting"):
        save_small(source(page), page)
