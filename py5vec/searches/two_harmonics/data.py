"""The 5-vectors that can be used at each harmonic."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from py5vec.errors import InputError, warn
from py5vec.fivevectors.vectors import FiveVector, has_enough_data
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.searches.assessment.quality import is_trusted_at
from py5vec.searches.assessment.spin import model_of
from py5vec.searches.data import require_exact, vectors_and_weights

HARMONICS = (1, 2)
ByHarmonic = dict[int, list[FiveVector]]


def usable_vectors(
    pulsar: Pulsar,
    data: Sequence[CorrectedSeries | FiveVector],
    trials: int,
    glitches: Sequence[float] | None,
) -> ByHarmonic:
    """Each harmonic's 5-vectors, less those of a detector that is not calibrated there.

    A harmonic that is left with none is not in the result.
    """
    if others := {item.harmonic for item in data} - set(HARMONICS):
        raise InputError(f"{pulsar.name}: data of harmonic {others.pop():g}. Pass only 1 and 2.")
    given = {n: _vectors_at(n, pulsar, data, trials, glitches) for n in HARMONICS}
    if not any(given.values()):
        raise InputError(f"{pulsar.name}: there are no data at either harmonic. Add some.")
    if any(np.array_equal(a.z, b.z) for a, b in product(given[1], given[2])):
        raise InputError(
            f"{pulsar.name}: both harmonics are given the same data. Give each its own."
        )

    kept = {n: [v for v in given[n] if _is_calibrated(v, pulsar)] for n in HARMONICS}
    if not any(kept.values()):  # the higher one is searched all the same, and its row is flagged
        highest = max(n for n in HARMONICS if given[n])
        return {highest: given[highest]}
    _warn_of_missing_data(pulsar, given, kept)
    return {n: vectors for n, vectors in kept.items() if vectors}


def _vectors_at(
    harmonic: int,
    pulsar: Pulsar,
    data: Sequence[CorrectedSeries | FiveVector],
    trials: int,
    glitches: Sequence[float] | None,
) -> list[FiveVector]:
    own = [item for item in data if item.harmonic == harmonic]
    own = [item for item in own if isinstance(item, FiveVector) or has_enough_data(item)]
    if not own:
        return []
    vectors, _ = vectors_and_weights(pulsar, own, method="exact", trials=trials, glitches=glitches)
    require_exact((vector.method for vector in vectors), "two_harmonics")
    return vectors


def _is_calibrated(vector: FiveVector, pulsar: Pulsar) -> bool:
    frequency = vector.harmonic * model_of(vector, pulsar).frequency(vector.start)
    return is_trusted_at(vector, frequency)


def _warn_of_missing_data(pulsar: Pulsar, given: ByHarmonic, kept: ByHarmonic) -> None:
    everywhere = _detectors([*given[1], *given[2]])
    for n in HARMONICS:
        uncalibrated = _detectors(given[n]) - _detectors(kept[n])
        absent = everywhere - _detectors(given[n])
        if uncalibrated:
            warn(
                f"{pulsar.name}: harmonic {n} is outside the calibrated band of "
                f"{' and '.join(sorted(uncalibrated))}, whose data there are left out."
            )
        elif given[n] and absent:
            warn(f"{pulsar.name}: harmonic {n} is searched without {' and '.join(sorted(absent))}.")
        if not kept[n]:
            warn(f"{pulsar.name}: harmonic {n} has no usable data, so C2{n} is not given.")


def _detectors(vectors: Sequence[FiveVector]) -> set[str]:
    return {vector.detector for vector in vectors}
