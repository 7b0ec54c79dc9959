"""The gates of a run's strain, as its extracted bands record them."""

import numpy as np

from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.steps.data import extract
from py5vec.model import intervals


def extract_keys(plan: Plan) -> list[str]:
    return [key for key in plan.jobs if layout.step_of(key) == extract.name]


def gates_of(plan: Plan) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The GPS intervals of each detector's gates, and the GPS times at which the extracts begin.
    Bands that have been deleted give neither: they are not worth extracting for a figure."""
    gates: dict[str, list[list[float]]] = {}
    starts = []
    for record in filter(None, map(plan.current, extract_keys(plan))):
        bands = record["bands"]
        if bands["rate"] and record["provenance"].get("gated"):
            gates.setdefault(bands["detector"], []).extend(bands.get("own_gates", ()))
            starts.append(bands["start"])
    return {name: intervals.merge(own) for name, own in sorted(gates.items())}, np.array(starts)
