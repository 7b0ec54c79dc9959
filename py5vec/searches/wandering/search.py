"""From one pulsar's data to its row, its paths and its upper limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from py5vec.candidates.judge_of_tracks import judge_track
from py5vec.candidates.known_lines import known_lines
from py5vec.candidates.verdict import place_of_the_leader
from py5vec.errors import InputError, collected_warnings
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.loaders.given import GivenData
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import GivenPulsar
from py5vec.model.star import Star
from py5vec.model.times import DAY
from py5vec.options import checks_options
from py5vec.scan.grid import grid_of, planned_reach
from py5vec.scan.near.posterior import conflicts_with
from py5vec.searches import flags
from py5vec.searches.assessment.quality import Quality, depth
from py5vec.searches.assessment.star import star_columns
from py5vec.searches.data import as_bands, as_given
from py5vec.searches.hardware import Templates, with_injections_named
from py5vec.searches.result import Result, amended, own_seed
from py5vec.searches.wandering import rows
from py5vec.searches.wandering.limits import upper_limits
from py5vec.searches.wandering.maps import two_f_map
from py5vec.searches.wandering.paths import FoundPath, distinct_paths, track_of
from py5vec.searches.wandering.significance import noise_maxima
from py5vec.searches.wandering.stretches import Stretches
from py5vec.searches.wandering.table import PATHS, TABLE
from py5vec.spectra.band import Band
from py5vec.storage import Record

_SHORTEST_DAYS = 1 / 24  # of a stretch, which needs half an hour of data to count
_SHOWN_COLUMNS = 40  # on each side of the best path, in its figure


@dataclass(frozen=True, eq=False)
class WanderingResult(Result):
    """`path` is that of the row. It has, for each stretch, the columns gps (its middle),
    frequency_offset and two_f. `two_f` is the map round it, by stretch and by `offsets`.

    `path_rows` has a row for each significant path. `tracks` has their stretches, as `path` has,
    under the number of each one's row. `limits` has the upper limit in each sub-band.
    `check_limits` uses the `stretches` and the `prior`.
    """

    path: Mapping[str, np.ndarray]
    offsets: np.ndarray
    two_f: np.ndarray
    path_rows: tuple[Record, ...]
    tracks: Mapping[str, np.ndarray]
    limits: Mapping[str, np.ndarray]
    stretches: Stretches | None = field(default=None, repr=False)
    prior: Prior = field(default_factory=Prior)

    SEARCH = "wandering"

    def contents(self) -> Record:
        return self.attributes("path", "offsets", "two_f", "path_rows", "tracks", "limits")


@checks_options
def wandering_search(
    pulsar: GivenPulsar,
    data: GivenData,
    *,
    coherence_days: float = 2.0,
    delta: float = 1e-3,
    frequency: float | None = None,
    lines: Any = None,
    prior: GivenPrior = None,
    glitches: Sequence[float] | None = None,
    star: Star | None = None,
    seed: int = 0,
) -> WanderingResult:
    """Search for a signal that moves by up to 1 / `coherence_days` in each such stretch.

    Parameters
    ----------
    pulsar : Pulsar or path
        The timing model, or its par file.
    data : files by detector, series, TimeSeries or HeterodynedData
        One of them, a list, or a dictionary by detector.
        Corrected series must have been loaded with a `half_width` that holds the search.
    coherence_days : float
        The length of a coherent stretch, in days.
    delta : float
        A half-width that is not given is this fraction of the wave's own value.
    frequency : float, optional
        The half-width in frequency, in Hz.
    lines : path, frequencies in Hz, or a dictionary of them by detector, optional
        Known instrumental lines, for the vetoes.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
        The upper limits depend only on its orientations.
    glitches : sequence of float, optional
        GPS seconds at which the phase may jump. By default, those of the par file.
    star : Star, optional
        The distance, and what else the par file does not tell.
    seed : int
        Of all random draws. The same seed gives the workflow's numbers.

    Returns
    -------
    WanderingResult
    """
    prior = Prior.of(prior).without_sampling("the wandering search")
    widths = {"delta": delta, "frequency": frequency}
    pulsar, data = as_given(
        pulsar, data, (Band,), half_width=lambda model: planned_reach(model, 2.0, widths)
    )
    if not coherence_days >= _SHORTEST_DAYS:
        raise InputError(f"coherence_days is {coherence_days}. It must be at least an hour, 0.042.")
    rng = np.random.default_rng(own_seed(seed, pulsar.name))
    known = known_lines(lines)
    with collected_warnings() as warned:
        prior.warn_of_frequentist_limits()
        bands = as_bands(pulsar, data, glitches)
        harmonic = bands[0].harmonic
        vectors = [vector for band in bands for vector in band.vectors]
        detectors = network_name(sorted({vector.detector for vector in vectors}))
        searched = {"delta": delta, "frequency": frequency, "spin_down": 0}
        width = max(grid_of(band, searched).widths.frequency for band in bands)
        stretches = Stretches(bands, coherence_days * DAY, width)

        two_f = two_f_map(stretches, stretches.columns)
        of_paths, of_straight = noise_maxima(stretches, rng)
        paths = distinct_paths(stretches, two_f, of_paths)
        orientation = prior.at_harmonic(harmonic)
        candidates, threshold = [], of_paths.threshold(flags.CANDIDATE)
        for path in paths:
            if path.significant:
                track = track_of(path, stretches)
                conflicts = conflicts_with(orientation, track)
                judged = judge_track(track, known, path.p_value, threshold)
                verdict = judged.verdict
                if verdict.is_signal and path.out_of_range:
                    verdict = verdict.freeing("range")
                candidates.append(rows.JudgedPath(path, verdict, judged.checks, conflicts))
        # Either every path is a candidate, or there is only one.
        best = paths[place_of_the_leader([one.verdict for one in candidates])]
        limits = upper_limits(stretches, two_f, paths, of_paths.median, orientation, rng)

        # Any error of the timing model that is slow beside a stretch is followed by the path.
        followed = (width, stretches.length**-2.0, stretches.length**-3.0)
        quality = Quality(pulsar, vectors, followed, glitches=glitches)
        names = {"pulsar": pulsar.name, "detectors": detectors}
        row = {
            **names,
            "stretches": len(stretches.data_rows),
            "coherence_days": coherence_days,
            "frequency_half_width": width,
            **rows.best_path_columns(best, candidates, stretches),
            **rows.semicoherent_columns(two_f, of_straight, stretches),
            "h0_ul95": float(limits["h0_ul95"].max()),  # so that it holds for the whole band
            "h0_ul95_median": float(np.median(limits["h0_ul95"])),
        }
        row = amended(row, star_columns(pulsar, quality.spin, row["h0_ul95"], harmonic, star))
        of_data = quality.columns(detectors)
        row |= depth(row | of_data)
        row = amended(row, of_data)

    path_rows = []
    for number, candidate in enumerate(candidates, start=1):
        of_path: Record = names | rows.candidate_columns(candidate, stretches)
        of_path["path"] = number
        of_path["f_gw"] = quality.frequency + of_path["frequency_offset"]
        of_path["flags"] = flags.joined(of_path["flags"], of_data["flags"])
        path_rows.append(of_path)
    warnings = [text for vector in vectors for text in vector.warnings] + warned
    result = WanderingResult(
        rows=TABLE.rows([row], warnings),
        **_shown(best, two_f, stretches),
        path_rows=PATHS.whole(path_rows, warnings),
        tracks=rows.all_by_stretch(candidates, stretches),
        limits=limits | {edge: quality.frequency + limits[edge] for edge in ("f_low", "f_high")},
        stretches=stretches,
        prior=orientation,
    )
    offsets = [rows.offsets_from_mean(one.path, stretches) for one in candidates]
    templates = Templates(pulsar, harmonic, dict(enumerate(offsets, start=1)))
    result = with_injections_named(result, templates)
    # If the best path is a hardware injection, the row may now be of another.
    shown = next(one for one in paths if float(one.two_f.sum()) == result.row["statistic"])
    return result if shown is best else replace(result, **_shown(shown, two_f, stretches))


def _shown(path: FoundPath, two_f: np.ndarray, stretches: Stretches) -> Record:
    """The fields of a result that show the path of its row."""
    columns, near = _map_round(path, two_f, stretches)
    return {
        "path": rows.by_stretch(path, stretches),
        "offsets": stretches.step * columns,
        "two_f": near[stretches.data_rows],
    }


def _map_round(
    path: FoundPath, two_f: np.ndarray, stretches: Stretches
) -> tuple[np.ndarray, np.ndarray]:
    """The columns near a path, and the map at those. It goes beyond the band if the path may."""
    furthest = stretches.half_held if path.at_edge else stretches.half
    first = max(-furthest, path.columns.min() - _SHOWN_COLUMNS)
    last = min(furthest, path.columns.max() + _SHOWN_COLUMNS)
    columns = np.arange(first, last + 1)
    if path.at_edge:
        return columns, two_f_map(stretches, columns)
    return columns, two_f[:, columns + stretches.half]
