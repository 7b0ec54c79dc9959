"""A search of noise alone, with all that could leave a figure with nothing to show."""

import numpy as np

from benchmarks.trials.folders import configure
from benchmarks.trials.ingredients import BASIC, START, white

YEAR = 365 * 86400
CONFIG = """# as the user wrote it <i>
pulsars: pulsars/*.par
data:
  H1:
    - {files: "first/{pulsar}.txt", segments: segments.txt}
    - {files: "second/{pulsar}.txt", optional: true}
inference: {nested: none}
distances: distances.csv
lines: {H1: lines.txt}
population:
overrides:
  JYEARS:
    searches: [targeted, transient]
    variants: {student: {searches: [targeted], inference: {likelihood: student_t}}}
  JSHORT: {trials: 0, accept: {uncalibrated: "checked by <b>hand</b>"}}
  JOTHER: {searches: [polarisations]}
"""


def _write_noise(path, start, days, seed):
    times = start + np.arange(0, days * 86400, 60.0)
    values = white(np.random.default_rng(seed), len(times))
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.column_stack([times, values.real, values.imag]))


def awkward_search(folder):
    """JYEARS has two runs, three years apart. JSHORT has hours of data, and no off-source trials.
    JOTHER has no targeted search."""
    (folder / "pulsars").mkdir(parents=True)
    for seed, (name, spin, days) in enumerate(
        [("JYEARS", 50, 4), ("JSHORT", 4, 0.1), ("JOTHER", 70, 4)]
    ):
        par = f"{BASIC.replace('J0000+0000', name)}F0 {spin}\nF1 -1e-12\n"
        (folder / f"pulsars/{name}.par").write_text(par)
        _write_noise(folder / f"first/{name}.txt", START, days, seed)
    _write_noise(folder / "second/JYEARS.txt", START + 3 * YEAR, 8, 9)
    (folder / "segments.txt").write_text(f"{START} {START + YEAR}\n")
    (folder / "lines.txt").write_text("59.9 60.1 Mains\n")
    (folder / "distances.csv").write_text(
        "pulsar,distance_kpc,distance_error_kpc,reference\n"
        "JYEARS,2.0,0.25,A <i>survey</i>\nJOTHER,1.5,0.1,Parallax\n"
    )
    return configure(folder, CONFIG)
