"""A followed candidate in the star's own parameters, in place of offsets from a template."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from py5vec.candidates import exports
from py5vec.candidates.followed import Followed
from py5vec.model.candidate import PARAMETERS, Candidate, within_range
from py5vec.model.orbit import mjd_text
from py5vec.model.timing.retiming import fit_lines
from py5vec.scan.near.posterior import phase_residual


def moved(origin: Candidate, offsets: Mapping[str, Any]) -> Candidate:
    """The template at those offsets from another."""
    values = {
        name: origin.value(name) + float(offsets[f"{name}_offset"])
        for name in PARAMETERS
        if f"{name}_offset" in offsets
    }
    return Candidate(origin.name, origin.reference_gps, within_range(values))


def samples_of(found: Followed, origin: Candidate) -> dict[str, np.ndarray]:
    """A signal's posterior. Its offsets are from the `origin`."""
    samples = {}
    for key, values in found.posterior.samples.items() if found.posterior else ():
        name = key.removesuffix("_offset")
        samples[name] = values + origin.value(name)
    return samples


def par_text(found: Followed, best: Candidate, errors: Mapping[str, float]) -> str:
    """A par file of the `best` template, with those errors of its parameters."""
    text = exports.par_text(best, errors) + glitch_lines(found, harmonic=2)
    if found.is_ambiguous or found.path or not found.survives:  # its phase is unknown in its data
        return text
    residual = phase_residual(found.two_f, found.fit.box, best.value("frequency"))
    return text + fit_lines(found.model.band.ends, residual)


def glitch_lines(found: Followed, harmonic: float, number: int = 1) -> str:
    """Of a par file, for a wave at that `harmonic` of the spin. "" if it has no glitch."""
    if "glitch" not in found.verdict.freed:
        return ""
    jumps = found.offsets
    terms = {
        "GLEP": mjd_text(found.model.band.reference + found.model.glitch),
        "GLPH": jumps["glitch_phase"] / math.tau / harmonic,
        "GLF0": jumps["glitch_frequency"] / harmonic,
        "GLF1": jumps["glitch_spin_down"] / harmonic,
    }
    return "".join(f"{key}_{number} {value}\n" for key, value in terms.items())
