"""What a notebook passes to a search, made ready as the workflow's steps would make it."""

from collections.abc import Iterable, Sequence

from py5vec.errors import InputError
from py5vec.fivevectors.vectors import FiveVector, five_vector, has_enough_data
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries


def as_vectors(
    pulsar: Pulsar,
    data: Iterable[CorrectedSeries | FiveVector],
    *,
    method: str,
    trials: int,
    glitches: Sequence[float] | None,
) -> list[FiveVector]:
    """5-vectors as they are, and those of each series' inter-glitch segments."""
    vectors = []
    for item in data:
        if isinstance(item, FiveVector):
            vectors.append(item)
            continue
        if not pulsar.is_called(item.pulsar) and item.par:
            raise InputError(f"A series of {item.pulsar} cannot be searched for {pulsar.name}.")
        model = Pulsar.remembered(item.par) if item.par else pulsar
        parts = dict(enumerate(map(item.within, model.segments(glitches=glitches))))
        # If no part has enough data, the first is left to say so.
        for index in [index for index, part in parts.items() if has_enough_data(part)] or [0]:
            vectors.append(
                five_vector(parts[index], model, method=method, trials=trials, segment=index)
            )
    if len({vector.harmonic for vector in vectors}) != 1:
        raise InputError(f"{pulsar.name}: a search needs data, all of one harmonic. Pass them so.")
    return vectors
