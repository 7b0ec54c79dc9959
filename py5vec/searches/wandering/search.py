"""From one pulsar's data to its row and its path."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from py5vec.errors import InputError, collected_warnings
from py5vec.inference import diagnostics
from py5vec.inference.priors import Prior
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.star import Star
from py5vec.model.times import DAY
from py5vec.searches import flags
from py5vec.searches.data import as_bands
from py5vec.searches.known_lines import Lines, known_lines, on_a_line
from py5vec.searches.quality import Quality
from py5vec.searches.result import Result, amended, own_seed
from py5vec.searches.star import star_columns
from py5vec.searches.wandering import simulation
from py5vec.searches.wandering.stretches import Stretches
from py5vec.searches.wandering.table import TABLE
from py5vec.searches.wandering.viterbi import best_path
from py5vec.spectra.band import Band
from py5vec.spectra.offsets import Offsets
from py5vec.spectra.prepare import grid_of

_MISMATCH = 0.3  # in a stretch, detectors with different gaps see a drifting signal's phase apart
_SHOWN = 40  # columns on each side of the path


@dataclass(frozen=True, eq=False)
class WanderingResult(Result):
    """`path` has, for each stretch, the columns gps (its middle), frequency_offset and two_f.
    `two_f` is the map round the path, by stretch and by `offsets`."""

    path: Mapping[str, np.ndarray]
    offsets: np.ndarray
    two_f: np.ndarray


def wandering_search(
    pulsar: Pulsar,
    data: Iterable[CorrectedSeries | Band],
    *,
    coherence_days: float = 2.0,
    delta: float = 1e-3,
    frequency: float | None = None,
    lines: Any = None,
    prior: Prior | None = None,
    glitches: Sequence[float] | None = None,
    star: Star | None = None,
    seed: int = 0,
) -> WanderingResult:
    """Search for a signal that moves by up to 1 / `coherence_days` in each such stretch.

    `data`, `delta`, `frequency` and `lines` are as for `narrowband_search`, and the other options
    are those of `targeted_search`.
    """
    if not coherence_days >= 1 / 24:
        raise InputError(f"coherence_days is {coherence_days}. It must be at least an hour, 0.042.")
    rng, known = np.random.default_rng(own_seed(seed, pulsar.name)), known_lines(lines)
    with collected_warnings() as said:
        bands, offsets = (
            as_bands(pulsar, data, glitches),
            Offsets(delta=delta, frequency=frequency, spin_down=0),
        )
        width = max(grid_of(band, offsets).widths[0] for band in bands)
        stretches = Stretches(bands, coherence_days * DAY, width)
        two_f, singles = stretches.maps()
        columns, rows = best_path(two_f), stretches.filled
        along, straight = two_f[rows, columns[rows]].astype(float), two_f.sum(axis=0, dtype=float)
        noise, straight_noise = simulation.noise_maxima(stretches, rng)
        level, own = (
            max(along.sum(), noise.median),
            (prior or Prior()).at_harmonic(bands[0].harmonic),
        )
        limit = simulation.upper_limit(stretches, level, own, rng)
        vectors = [spectrum.vector for band in bands for spectrum in band.spectra]
        name, found = network_name(singles), stretches.offsets[columns[rows]]
        own_paths = [single[rows, columns[rows]] for single in singles.values()]
        vetoed = _is_line(along, own_paths, sum(piece.detectors - 1 for piece in stretches.pieces))
        times = stretches.start + (stretches.numbers + 0.5) * stretches.length
        p_value, listed = noise.p_value(along.sum()), None
        if p_value < flags.CANDIDATE:
            listed = _meets(known, stretches, times, found)
        # Any error of the timing model that is slow beside a stretch is followed by the path.
        quality = Quality(pulsar, vectors, (width, stretches.length**-2.0, stretches.length**-3.0))
        row = {
            "pulsar": pulsar.name,
            "detectors": name,
            "statistic": float(along.sum()),
            "p_value": p_value,
            "h0_ul95": limit,
            "frequency_offset": float(found.mean()),
            "frequency_wander": float(np.ptp(found)),
            "stretches": len(rows),
            "coherence_days": coherence_days,
            "frequency_half_width": width,
            "semicoherent_statistic": float(straight.max()),
            "semicoherent_p_value": straight_noise.p_value(straight.max()),
            "semicoherent_frequency_offset": float(stretches.offsets[np.argmax(straight)]),
            "veto_detectors": flags.VERDICTS[vetoed],
            "veto_known_line": flags.VERDICTS[listed],
            "flags": flags.raised({"vetoed": vetoed or listed}),
        }
        row = amended(row, star_columns(pulsar, quality.spin, limit, bands[0].harmonic, star))
        row = amended(row, quality.columns(name))
    warnings = [*(text for vector in vectors for text in vector.warnings), *said]
    near = slice(max(0, columns.min() - _SHOWN), columns.max() + _SHOWN + 1)
    path = {"gps": times, "frequency_offset": found, "two_f": along}
    return WanderingResult(
        TABLE.rows([row], warnings), path, stretches.offsets[near], two_f[rows, near]
    )


def _meets(lines: Lines, stretches: Stretches, times: np.ndarray, path: np.ndarray) -> bool | None:
    """Whether the path meets a known line in any segment."""
    met = set()
    for band in stretches.bands:
        offset: Any = partial(np.interp, xp=times - band.reference, fp=path)
        met.add(on_a_line(band, lines, offset, width=1 / stretches.length))
    return None if met == {None} else True in met


def _is_line(network: np.ndarray, singles: Sequence[np.ndarray], extra: int) -> bool | None:
    """Whether the detectors' own 2F along the path add to more than one signal would give.
    `extra` counts, over the stretches, the detectors that share their amplitudes with another."""
    from scipy.special import chdtrc

    if not extra:
        return None
    powers = [max(0.0, float(own.sum()) - 4 * np.count_nonzero(own)) for own in singles]
    excess = np.sum(singles, dtype=float) - network.sum() - _MISMATCH * diagnostics.shared(powers)
    return bool(chdtrc(4 * extra, max(0.0, excess)) < diagnostics.POOR_FIT_BELOW)
