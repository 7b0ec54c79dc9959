"""What any search must say of its data and its timing models: columns, flags and warnings."""

import logging
from collections.abc import Sequence

import numpy as np

from py5vec.fivevectors.quiet import BELOW_MEDIAN
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.network import coherent_groups
from py5vec.model.detectors import calibrated_band
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY
from py5vec.searches import flags
from py5vec.searches.timing import Stretch, Timing
from py5vec.storage import Record

log = logging.getLogger(__name__)


class Quality:
    """Of all a pulsar's 5-vectors at one harmonic, so that each row can ask about its own."""

    def __init__(self, pulsar: Pulsar, vectors: Sequence[FiveVector]) -> None:
        self._pulsar, self._vectors, harmonic = pulsar, vectors, vectors[0].harmonic
        self.middle = (min(v.start for v in vectors) + max(v.end for v in vectors)) / 2
        self.frequency = harmonic * pulsar.frequency(self.middle)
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
        self._timing = Timing(list(self._stretches.values()), harmonic)
        for advice in self._timing.faults(list(self._stretches.values())).values():
            log.warning(f"{pulsar.name}: {advice}")
        if len({vector.model for vector in vectors} - {""}) > 1:
            log.info(f"{pulsar.name}: data under different timing models each have their own phase")

    def columns(self, detectors: str) -> Record:
        own = [vector for vector in self._vectors if vector.detector in detectors]
        stretches = [self._stretches[vector] for vector in own]
        used, removed = sum(v.t_eff for v in own), sum(v.t_removed for v in own)
        by_detector = [[v for v in own if v.detector == name] for name in {v.detector for v in own}]
        conditions: dict[str, object] = {
            **self._timing.faults(stretches),
            "uncalibrated": any(self._is_uncalibrated(vector.detector) for vector in own),
            "too_quiet": any(map(self._has_quiet_scrap, by_detector)),
        }
        return {
            "f_gw": self.frequency,
            "t_eff_days": used / DAY,
            "t_weighted_days": sum(sorted(map(_weighted_time, by_detector))) / DAY,
            "removed_fraction": removed / (used + removed),
            "timing_error_rad": self._timing.radians(stretches),
            "flags": flags.joined(flags.raised(conditions), *(f for v in own for f in v.flags)),
        }

    def _is_uncalibrated(self, detector: str) -> bool:
        low, high = calibrated_band(detector)
        return not low <= self.frequency <= high

    def _has_quiet_scrap(self, vectors: Sequence[FiveVector]) -> bool:
        """A dead stretch that fills a short segment or run has nothing beside it to betray it."""
        total = sum(vector.t_eff for vector in vectors)
        scraps = [vector for vector in vectors if vector.t_eff < min(1.5 * DAY, 0.2 * total)]
        best = max((v.total_weight / v.t_eff for v in vectors if v not in scraps), default=np.inf)
        quiet = [v for v in scraps if v.total_weight / v.t_eff > BELOW_MEDIAN / 5 * best]
        for vector in quiet:
            log.warning(
                f"{self._pulsar.name} in {vector.detector}: the data from GPS {vector.start:.0f} "
                f"to {vector.end:.0f} are far quieter than all the rest. Leave them out with "
                "`segments`, unless you know that to be real."
            )
        return bool(quiet)


def _weighted_time(vectors: Sequence[FiveVector]) -> float:
    """(Σw)² / Σw², as the seconds of steady data that it amounts to."""
    squares = sum(v.total_weight**2 / (v.t_weighted or v.t_eff) for v in vectors)
    return sum(vector.total_weight for vector in vectors) ** 2 / squares
