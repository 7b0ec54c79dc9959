"""From one pulsar's data to a row for each range of start times."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from py5vec.candidates.known_lines import known_lines
from py5vec.errors import collected_warnings, warn
from py5vec.fivevectors.weights import Weighted
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.loaders.given import GivenData
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import GivenPulsar, Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.star import Star
from py5vec.model.times import DAY, seconds_from_mjd
from py5vec.options import checks_options
from py5vec.progress import with_bar
from py5vec.scan.grid import planned_reach
from py5vec.searches.assessment.star import distance_columns
from py5vec.searches.data import as_bands, as_given, as_weighted
from py5vec.searches.hardware import Templates, with_injections_named
from py5vec.searches.result import Result, amended, own_seed
from py5vec.searches.transient.glitch_energy import SAME_GLITCH
from py5vec.searches.transient.on_model import search_on_model
from py5vec.searches.transient.rows import RangeResult, Setting, summarise
from py5vec.searches.transient.sources import SearchedWindows
from py5vec.searches.transient.table import TABLE
from py5vec.searches.transient.windows import NO_RANGE, Windows, check_ranges
from py5vec.spectra.band import Band
from py5vec.storage import Record

_DRAWN = 300  # starts, and durations, of a map
_ROUND_A_GLITCH = DAY  # on each side, by which its epoch may be wrong or the wave may lag it
_PAST_THE_END = 600.0  # seconds after the last sample's middle, by which any sample has ended


@dataclass(frozen=True, eq=False)
class TransientResult(Result):
    """A row for each range of start times, and one of `maps` for each that has data.

    A map has `starts` in GPS seconds and `durations` in days; `two_f` and `posterior` by start and
    duration; and `limits`, with the columns duration_days, h0_ul95 and h0_glitch_energy.
    `check_limits` uses what was `searched`, and the `prior`.
    """

    maps: tuple[Mapping[str, Any], ...]
    searched: tuple[SearchedWindows, ...] = field(default=(), repr=False)
    prior: Prior = field(default_factory=Prior)

    SEARCH = "transient"

    @property
    def thinned_maps(self) -> list[Record]:
        """Few enough windows to draw, with the posterior of each parameter alone."""
        return [_thinned(whole) for whole in self.maps]

    def contents(self) -> Record:
        return self.attributes("maps", "thinned_maps")


def _thinned(whole: Mapping[str, Any]) -> Record:
    rows = np.arange(0, len(whole["starts"]), 1 + len(whole["starts"]) // _DRAWN)
    columns = np.unique(np.geomspace(1, len(whole["durations"]), _DRAWN).astype(int) - 1)
    return {
        "starts": whole["starts"],
        "durations": whole["durations"],
        "limits": whole["limits"],
        "start": whole["posterior"].sum(axis=1),
        "duration": whole["posterior"].sum(axis=0),
        "rows": rows,
        "columns": columns,
        "two_f": whole["two_f"][np.ix_(rows, columns)],
    }


@checks_options
def transient_search(
    pulsar: GivenPulsar,
    data: GivenData,
    *,
    start: Sequence[float] | None = None,
    duration: Sequence[float] = (0.5, 120),
    window: str = "rectangular",
    offsets: bool | Mapping[str, float] = False,
    lines: Any = None,
    prior: GivenPrior = None,
    glitches: Sequence[float] | None = None,
    star: Star | None = None,
    seed: int = 0,
) -> TransientResult:
    """Search for a signal that starts between two MJDs, and lasts between two numbers of days.

    Parameters
    ----------
    pulsar : Pulsar or path
        The timing model, or its par file.
    data : files by detector, series, TimeSeries or HeterodynedData
        One of them, a list, or a dictionary by detector.
    start : (float, float), optional
        The MJDs between which the signal starts. By default it starts within a day of a glitch.
    duration : (float, float)
        The shortest and the longest, in days.
    window : {"rectangular", "exponential"}
        How the amplitude varies.
    offsets : bool or dict
        The half-widths that `narrowband_search` takes, by name, to search those too. True takes
        its defaults.
    lines : path, frequencies in Hz, or a dictionary of them by detector, optional
        Known instrumental lines, for the vetoes.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
    glitches : sequence of float, optional
        GPS seconds at which the phase may jump. By default, those of the par file.
    star : Star, optional
        The distance, and what else the par file does not tell.
    seed : int
        Of all random draws. The same seed gives the workflow's numbers.

    Returns
    -------
    TransientResult
    """
    widths = offsets if isinstance(offsets, Mapping) else {}
    pulsar, data = as_given(
        pulsar,
        data,
        (Weighted, Band),
        half_width=lambda own: 0.0 if offsets is False else planned_reach(own, 2.0, widths),
    )
    check_ranges(start, duration, window)
    epochs = _distinct_glitches(pulsar, glitches)
    ranges = _ranges_of_starts(start, epochs)
    star = Star.of(star).completed(pulsar)
    prior = Prior.of(prior).without_sampling("the transient search")
    setting = Setting(pulsar, prior, known_lines(lines), epochs, star.distance)
    shortest, longest = duration[0] * DAY, duration[1] * DAY

    results: list[RangeResult] = []
    with collected_warnings() as said:
        prepared = _prepare(pulsar, data, offsets, glitches)
        for number, (first, last) in enumerate(with_bar(ranges, "Ranges of time")):
            rng = np.random.default_rng([own_seed(seed, pulsar.name), number])
            windows = Windows(first, last, shortest, longest, window, prepared.end)
            glitch = _glitch_of(windows, epochs)
            searches = prepared.search(windows, rng)
            results += [summarise(searched, setting, glitch, rng) for searched in searches]
            if not searches and len(ranges) > 1 and prepared.start < first < prepared.end:
                warn(f"{pulsar.name}: there are no data from {windows}, so it has no row.")
        _name_alike(pulsar, [result.row for result in results])

    common = {"pulsar": pulsar.name, "detectors": prepared.detectors, "window": window}
    distance = distance_columns(pulsar, star) if results else {}
    rows = [amended(common | result.row, distance) for result in results]
    if not rows:
        if not ranges:
            reason = NO_RANGE
        elif len(ranges) == 1:
            reason = f"there are no data from {windows}"
        else:
            reason = "there are no data after any of the pulsar's glitches"
        rows = [common | {"status": "skipped", "reason": reason}]
    maps = tuple(result.map for result in results)
    whole_rows = TABLE.rows(rows, [*prepared.warnings, *said])
    all_searched = tuple(one.searched for one in results)
    result = TransientResult(whole_rows, maps, all_searched, setting.prior)
    return with_injections_named(result, Templates(pulsar, prepared.harmonic))


@dataclass(frozen=True, eq=False)
class _Prepared:
    """A pulsar's data: when they `start` and `end`, what was said as they were made, and the
    function that searches a range of windows in them."""

    detectors: str
    harmonic: float
    start: float
    end: float
    warnings: Sequence[str]
    search: Callable[[Windows, np.random.Generator], list[SearchedWindows]]


def _prepare(
    pulsar: Pulsar,
    data: Iterable[CorrectedSeries | Weighted | Band],
    offsets: bool | Mapping[str, float],
    glitches: Sequence[float] | None,
) -> _Prepared:
    if isinstance(offsets, Mapping):
        return _over_offsets(offsets, as_bands(pulsar, data, glitches))
    if offsets:
        return _over_offsets({}, as_bands(pulsar, data, glitches))
    weighted = as_weighted(pulsar, data, glitches)
    return _Prepared(
        detectors=network_name(one.series.detector for one in weighted),
        harmonic=weighted[0].series.harmonic,
        start=min(one.series.times[0] for one in weighted),
        end=max(one.series.times[-1] for one in weighted) + _PAST_THE_END,
        warnings=[text for one in weighted for text in one.warnings],
        search=partial(search_on_model, pulsar, weighted),
    )


def _over_offsets(offsets: Mapping[str, float], bands: Sequence[Band]) -> _Prepared:
    from py5vec.searches.transient.off_model import search_off_model

    vectors = [vector for band in bands for vector in band.vectors]
    return _Prepared(
        detectors=network_name(vector.detector for vector in vectors),
        harmonic=vectors[0].harmonic,
        start=min(vector.start for vector in vectors),
        end=max(vector.end for vector in vectors) + _PAST_THE_END,
        warnings=[text for vector in vectors for text in vector.warnings],
        search=partial(search_off_model, bands, offsets),
    )


def _distinct_glitches(pulsar: Pulsar, given: Sequence[float] | None) -> list[float]:
    """Those that the user names, or else the par file's."""
    epochs = np.sort(pulsar.glitches if given is None or not len(given) else given)
    return epochs[np.diff(epochs, prepend=-np.inf) > SAME_GLITCH].tolist()


def _ranges_of_starts(
    mjds: Sequence[float] | None, glitches: Sequence[float]
) -> list[tuple[float, float]]:
    """In GPS seconds."""
    if mjds is None:
        return [(epoch - _ROUND_A_GLITCH, epoch + _ROUND_A_GLITCH) for epoch in glitches]
    first, last = (float(seconds_from_mjd(Fraction(mjd))) for mjd in mjds)
    return [(first, last)]


def _glitch_of(windows: Windows, glitches: Sequence[float]) -> float | None:
    """The one nearest to the middle of the range of starts, if it is in or beside that range."""
    middle = (windows.first + windows.last) / 2
    reach = (windows.last - windows.first) / 2 + _ROUND_A_GLITCH
    near = [epoch for epoch in glitches if abs(epoch - middle) <= reach]
    return min(near, key=lambda epoch: abs(epoch - middle), default=None)


def _name_alike(pulsar: Pulsar, rows: Sequence[Record]) -> None:
    """The tables know a pulsar's rows by one network: all the detectors that any of them used."""
    name = network_name(one for row in rows for one in re.findall("..", row["detectors"]))
    for row in rows:
        if row["detectors"] == name:
            continue
        warn(
            f"{pulsar.name}: the windows from GPS {row['first_start_gps']} have data from "
            f"{row['detectors']} alone."
        )
        row["detectors"] = name
