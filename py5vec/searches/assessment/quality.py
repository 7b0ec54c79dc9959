"""What any search must say of its data and its timing models: columns, flags and warnings."""

import logging
import math
from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from py5vec.errors import warn
from py5vec.fivevectors.quiet import BREAK, STEP
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.network import coherent_groups
from py5vec.model import unreal
from py5vec.model.detectors import BUILT, is_calibrated
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY, utc_from_gps
from py5vec.searches import flags
from py5vec.searches.assessment.spin import Spin, main_model, model_of
from py5vec.searches.assessment.timing import Stretch, Timing
from py5vec.storage import Record

log = logging.getLogger(__name__)

LEAST_NOISE = 5e-25  # per √Hz: a quarter of the best that any detector has reached
LEAST_PLANNED_NOISE = 4e-26  # and a quarter of the best that is planned


class Quality:
    """Of all a pulsar's 5-vectors at one harmonic, so that each row can ask about its own."""

    def __init__(
        self,
        pulsar: Pulsar,
        vectors: Sequence[FiveVector],
        searched: Sequence[float] = (),
        *,
        glitches: Sequence[float] | None = None,
        marginalised: bool = False,
    ) -> None:
        """`searched` are the half-widths of any search in frequency and its derivatives.
        `glitches` are the GPS times that the user names. Any other split of the data is one too.
        `marginalised` says that the search covers the timing models' stated errors."""
        self._pulsar, self._vectors, harmonic = pulsar, vectors, vectors[0].harmonic
        model, middle = main_model(pulsar, vectors)
        self.frequency = harmonic * model.frequency(middle)
        self.spin = Spin.near(model, middle)
        self._stretches = {
            vector: Stretch(
                number,
                np.array(vector.times or np.linspace(vector.start, vector.end, 97)),
                vector.total_weight,
                vector.par or pulsar.text,
                vector.stored_par,
            )
            for number, group in enumerate(coherent_groups(vectors))
            for vector in group
        }
        epochs = [] if glitches is None else list(glitches)
        epochs += _splits(pulsar, vectors, epochs)
        stretches = list(self._stretches.values())
        self._timing = Timing(stretches, harmonic, searched, pulsar.text, epochs, marginalised)
        for advice in self._timing.faults(stretches).values():
            warn(f"{pulsar.name}: {advice}")
        if len({vector.model for vector in vectors} - {""}) > 1:
            log.info(f"{pulsar.name}: data under different timing models each have their own phase")

    def columns(self, detectors: str) -> Record:
        own = [vector for vector in self._vectors if vector.detector in detectors]
        stretches = [self._stretches[vector] for vector in own]
        used, removed = sum(v.t_eff for v in own), sum(v.t_removed for v in own)
        by_detector = [
            [v for v in own if v.detector == name] for name in sorted({v.detector for v in own})
        ]
        conditions: dict[str, object] = {
            **self._timing.faults(stretches),
            "uncalibrated": not all(is_trusted_at(v, self.frequency) for v in own),
            "too_quiet": any([self._is_too_quiet(group) for group in by_detector]),  # noqa: C419
            "shared_data": any(
                a.detector != b.detector and np.array_equal(a.z, b.z)
                for a, b in combinations(own, 2)
            ),
        }
        return {
            "f_gw": self.frequency,
            "t_eff_days": used / DAY,
            "t_weighted_days": sum(map(_weighted_time, by_detector)) / DAY,
            "data_start_mjd": utc_from_gps(min(vector.start for vector in own)),
            "data_end_mjd": utc_from_gps(max(vector.end for vector in own)),
            # Σw = 2 T / S, so this is the harmonic mean of S over the time and the detectors.
            "noise_asd": math.sqrt(2 * used / sum(vector.total_weight for vector in own)),
            "removed_fraction": removed / (used + removed),
            "gated_fraction": sum(v.gated_fraction * v.t_eff for v in own) / used,
            "timing_error_rad": self._timing.radians(stretches),
            "flags": flags.joined(flags.raised(conditions), *(f for v in own for f in v.flags)),
        }

    def _is_too_quiet(self, vectors: Sequence[FiveVector]) -> bool:
        """Of one detector. A dead stretch that fills its segment or its run has nothing beside it
        to betray it, but the other segments and what a detector can be."""
        total, found = sum(vector.t_eff for vector in vectors), False
        for vector in vectors:
            level = vector.total_weight / vector.t_eff
            near = [v for v in vectors if max(v.start - vector.end, vector.start - v.end) < BREAK]
            others = [v for v in (vectors if vector.t_eff < 1.5 * DAY else near) if v is not vector]
            best = max(
                (v.total_weight / v.t_eff for v in others if v.t_eff > vector.t_eff), default=np.inf
            )
            noise = np.sqrt(2 * (vector.t_weighted or vector.t_eff) / vector.total_weight)
            noiseless = np.sum(np.abs(vector.z) ** 2) > 1e7 * vector.total_weight
            if noise < _least_noise(vector) and not noiseless:
                fault = f"have a noise of {noise:.2g} per √Hz, which no detector reaches"
            elif vector.t_eff < 0.25 * total and level > STEP * best:
                fault = "are far quieter than the rest"
            else:
                continue
            found = True
            warn(
                f"{self._pulsar.name} in {vector.detector}: data between GPS {vector.start:.0f} "
                f"and {vector.end:.0f} {fault}. Check `scale`, or leave them out with `segments`."
            )
        return found


def is_trusted_at(vector: FiveVector, frequency: float) -> bool:
    """Whether its strain is calibrated at so many Hz, as simulated strain always is."""
    return unreal.SIMULATED in vector.warnings or is_calibrated(vector.detector, frequency)


def _least_noise(vector: FiveVector) -> float:
    if unreal.SIMULATED in vector.warnings:
        return 0.0
    return LEAST_NOISE if vector.detector in BUILT else LEAST_PLANNED_NOISE


def _splits(pulsar: Pulsar, vectors: Sequence[FiveVector], named: Sequence[float]) -> list[float]:
    """The GPS times where one model's data are split, and no glitch is known to lie."""
    groups = sorted(coherent_groups(vectors), key=lambda group: (group[0].model, group[0].segment))
    found = []
    for before, after in pairwise(groups):
        end, start = max(v.end for v in before), min(v.start for v in after)
        known = [*named, *model_of(after[0], pulsar).glitches]
        is_explained = any(end - DAY < epoch < start + DAY for epoch in known)
        if before[0].model == after[0].model and end <= start and not is_explained:
            found.append((end + start) / 2)
    return found


def _weighted_time(vectors: Sequence[FiveVector]) -> float:
    """(Σw)² / Σw², as the seconds of steady data that it amounts to."""
    squares = sum(v.total_weight**2 / (v.t_weighted or v.t_eff) for v in vectors)
    return sum(vector.total_weight for vector in vectors) ** 2 / squares


def depth(row: Record) -> Record:
    """The column `depth`, of a row that has its limit and its noise: √S / h0, per √Hz."""
    return {"depth": row["noise_asd"] / row["h0_ul95"]}
