"""Whole targeted searches of simulated strain, with which a forecast is compared."""

import tempfile
from pathlib import Path

import numpy as np

import py5vec
from benchmarks.trials.ingredients import START
from py5vec.errors import muted_warnings
from py5vec.loaders.strain.simulated import Recipe


def simulated_limits(star, detectors, *, days, count):
    """In white noise of 1e-23 per √Hz, with a duty cycle of 0.85."""
    limits = []
    with tempfile.TemporaryDirectory() as folder, muted_warnings():
        path = Path(folder, "recipe.json")
        for seed in range(count):
            vectors = []
            for name in detectors:
                recipe = Recipe(name, START, days, 0.85, seed, "white", [1, 5e3], [1e-23] * 2, [])
                path.write_text(recipe.to_json())
                vectors.append(py5vec.five_vector(py5vec.load(path, star, name), star, trials=0))
            limits.append(py5vec.posterior(py5vec.Network(vectors)).upper_limit("h0"))
    return np.array(limits)
