"""Each segment's 2F at one template, straight from its definition."""

import numpy as np

from py5vec.inference import two_f as statistic
from py5vec.model.orbit import Orbit
from py5vec.searches.directed.tiling import Tiling
from py5vec.spectra.band import Band
from py5vec.spectra.terms import carried

_ROOM = 256  # Fourier bins of a segment beside a track, so that its edges fall between fine samples
PARTS = 16  # of a segment, over each of which the weights or the noise level are taken together
_LEAST_WEIGHT = 0.01  # about a thousandth leaks in, which is then a tenth of a mixture's 2F at most
_TRACK_POINTS = 1025  # in a segment, enough to find the extremes of an orbit's Doppler shift


def removed(band: Band, gps: float) -> np.ndarray:
    """The template that was removed from a band, from which its offsets are counted."""
    spin = [band.pulsar.frequency(band.reference, derivative=order) for order in range(3)]
    return carried(band.harmonic * np.array(spin, float), gps - band.reference)


def measured(band: Band, tiling: Tiling, segments: range) -> np.ndarray:
    """For each segment, the matrix that projects onto the mixtures of + and × that it measures.

    A segment is cut from a narrow band, so a little of the data just outside it leaks in. If it has
    few data of its own, that could pass for a loud signal. So a mixture is left out if its weight
    is under `_LEAST_WEIGHT` of what the data beside the segment would give it over a whole one. So
    is a segment with under that share of the mean weight, which adds noise and hardly any signal.
    """
    parts = np.arange(segments.start * PARTS - 1, segments.stop * PARTS + 2) / PARTS
    blocks = statistic.as_matrices(
        band.blocks_of_M(tiling.start - band.reference + parts * tiling.length)
    )
    own = blocks[1:-1].reshape(-1, PARTS, 2, 2).sum(axis=1)
    beside = PARTS * (blocks[:-2:PARTS] + blocks[PARTS + 1 :: PARTS]) / 2
    weights, mixtures = np.linalg.eigh(own)
    leaking = np.einsum("sim,sij,sjm->sm", mixtures, beside, mixtures)
    is_heavy = weights.sum(axis=1) > _LEAST_WEIGHT * band.weight(0.0) / len(tiling.with_data)
    is_kept = (weights > _LEAST_WEIGHT * leaking) & is_heavy[:, None]
    return np.einsum("sim,sm,sjm->sij", mixtures, is_kept, mixtures)


def projected(M: np.ndarray, projection: np.ndarray) -> np.ndarray:
    """M, as rows, of only the mixtures that are `measured`."""
    return statistic.as_rows(projection @ statistic.as_matrices(M) @ projection)


def degrees_of_freedom(band: Band, tiling: Tiling) -> np.ndarray:
    """Of each segment's 2F in noise: 4, or 2 with only an hour or so of data, or 0 with less."""
    M = band.blocks_of_M(tiling.edges - band.reference)
    return statistic.degrees_of_freedom(projected(M, measured(band, tiling, range(tiling.count))))


def cycles(
    template: np.ndarray, taken_out: np.ndarray, emitted: np.ndarray, delay: np.ndarray | float
) -> np.ndarray:
    """A template's phase less that of the one `taken_out` of a band, for waves that are `emitted`
    so long after their reference time, and arrive with an orbit's `delay`."""

    def of_spin(spin: np.ndarray, time: np.ndarray) -> np.ndarray:
        return time * (spin[0] + time * (spin[1] / 2 + time * (spin[2] / 6)))

    if not np.any(delay):
        return of_spin(template[:3] - taken_out, emitted)
    return of_spin(template, emitted) - of_spin(taken_out, emitted + delay)


def y_and_M(
    band: Band, tiling: Tiling, segment: int, template: np.ndarray, orbit: Orbit | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Of one segment, for a template whose reference time is the segment's middle."""
    start, end = tiling.edges[segment : segment + 2] - band.reference
    middle = tiling.middles[segment]
    taken_out = removed(band, middle)

    def phase(u: np.ndarray) -> np.ndarray:
        arrived = u + (band.reference - middle)
        delay = orbit.delay(arrived, middle) if orbit else 0.0
        return cycles(template, taken_out, arrived - delay, delay)

    def track(u: np.ndarray) -> np.ndarray:
        return phase(u + 0.5) - phase(u - 0.5)

    reached = track(np.linspace(start, end, _TRACK_POINTS))
    room = _ROOM / tiling.length
    piece = band.slice(reached.min() - room, reached.max() + room)
    inside = (start <= piece.u) & (piece.u < end)
    u = piece.u[inside]
    y = piece.streams[:, inside] @ np.exp(-2j * np.pi * (phase(u) - piece.frequency * u))

    M = np.zeros(3)
    for spectrum in band.spectra:
        inside = (start <= spectrum.u) & (spectrum.u < end)
        a, b = spectrum.pattern[:, inside]
        weights = spectrum.weights[inside] * spectrum.scale(track(spectrum.u[inside]))
        M += np.array([a * a, a * b, b * b]) @ weights
    return y, projected(M, measured(band, tiling, range(segment, segment + 1))[0])


def two_f(
    band: Band,
    tiling: Tiling,
    template: np.ndarray,
    reference_gps: float,
    orbit: Orbit | None = None,
) -> np.ndarray:
    """In each segment, on a template's exact track. `Ranges.orbit_of` gives its `orbit`."""
    if len(template) > 3 and not orbit:
        raise ValueError("A template with an orbit needs that orbit beside it.")
    found = np.zeros(tiling.count)
    for segment in np.flatnonzero(degrees_of_freedom(band, tiling)).tolist():
        own = carried(template, tiling.middles[segment] - reference_gps)
        found[segment] = statistic.two_f(*y_and_M(band, tiling, segment, own, orbit))
    return found
