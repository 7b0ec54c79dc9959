"""A run's `simulate` block becomes a file of its recipe, which then stands as its data."""

import contextlib
import hashlib
import json
from functools import cache

from py5vec import storage
from py5vec.campaign import layout
from py5vec.loaders.lists.noise_curves import read_noise
from py5vec.loaders.strain.simulated import Recipe
from py5vec.storage import Record


class Simulations:
    """Reads each noise curve, and writes each recipe, once for all pulsars."""

    def __init__(self) -> None:
        self._written = cache(self._write)

    def recipe_file(self, detector: str, block: Record, seed: int) -> str:
        """`seed` is the configuration's, for a block that has none of its own."""
        return self._written(detector, json.dumps({"seed": seed} | block, sort_keys=True))

    def _write(self, detector: str, given: str) -> str:
        block = json.loads(given)
        curve = read_noise(block["noise"], block.get("noise_column"), block.get("noise_kind"))
        text = Recipe(
            detector=detector,
            start=block["start"],
            days=block["days"],
            duty=block.get("duty", 1.0),
            seed=block["seed"],
            noise=curve.name,
            frequencies=curve.frequencies.tolist(),
            amplitudes=curve.amplitudes.tolist(),
            lines=[[line["frequency"], line["amplitude"]] for line in block.get("lines", ())],
        ).to_json()
        # Named by its content, so that a change to the recipe is a change of the data.
        digest = hashlib.sha256(text.encode()).hexdigest()
        path = layout.RESULTS / f"simulated/{detector}-{digest[:12]}.json"
        with contextlib.suppress(FileNotFoundError):
            if path.read_text() == text:
                return str(path)
        storage.write_text(path, text)
        return str(path)
