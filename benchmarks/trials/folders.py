"""A small search's folder, and the tables that a run leaves in it."""

import csv

import numpy as np

from benchmarks.trials.ingredients import BASIC, gappy_times, white


def table(folder, name="upper_limits"):
    return {(row["pulsar"], row["detectors"]): row for row in rows(folder, name)}


def rows(folder, name):
    with (folder / f"results/{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def add_pulsar(folder, name, seed=0, extra=""):
    """A par file, and four days of heterodyned noise in H1 and L1."""
    rng = np.random.default_rng(seed)
    (folder / "pulsars").mkdir(parents=True, exist_ok=True)
    (folder / f"pulsars/{name}.par").write_text(
        f"{BASIC.replace('J0000+0000', name)}F0 50\n{extra}"
    )
    for detector in ("H1", "L1"):
        times = gappy_times(rng, 4)
        values = white(rng, len(times))
        (folder / detector).mkdir(exist_ok=True)
        np.savetxt(
            folder / f"{detector}/{name}.txt", np.column_stack([times, values.real, values.imag])
        )


SMALL = """pulsars: pulsars/*.par
data:
  H1: H1/{pulsar}.txt
  L1: L1/{pulsar}.txt
inference:
  nested: none
"""


def configure(folder, text=SMALL):
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config/config.yaml").write_text(text)
    return folder


def small_search(folder, names=("J0001+01", "J0002-02")):
    for seed, name in enumerate(names):
        add_pulsar(folder, name, seed)
    return configure(folder)
