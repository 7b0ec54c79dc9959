"""From one pulsar's data to a row for each range of start times."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from py5vec.errors import collected_warnings, warn
from py5vec.fivevectors.weights import Weighted
from py5vec.inference.priors import Prior
from py5vec.model.detectors import network_name
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.model.star import Star
from py5vec.model.times import DAY, seconds_from_mjd
from py5vec.searches.data import as_bands, as_weighted
from py5vec.searches.known_lines import known_lines
from py5vec.searches.result import Result, amended, own_seed
from py5vec.searches.star import distance_columns
from py5vec.searches.transient.analysis import analyse
from py5vec.searches.transient.sources import off_model, on_model
from py5vec.searches.transient.table import TABLE
from py5vec.searches.transient.windows import NO_RANGE, Windows, check_ranges
from py5vec.spectra.band import Band
from py5vec.spectra.offsets import Offsets
from py5vec.storage import Record


@dataclass(frozen=True, eq=False)
class TransientResult(Result):
    """A row for each range of start times, and one of `maps` for each that has data.

    A map has `starts` in GPS seconds and `durations` in days; `two_f` and `posterior` by start and
    duration; and `limits`, with the columns duration_days, h0_ul95 and h0_glitch_energy.
    """

    maps: tuple[Mapping[str, Any], ...]


def transient_search(
    pulsar: Pulsar,
    data: Iterable[CorrectedSeries | Weighted | Band],
    *,
    start: Sequence[float] | None = None,
    duration: Sequence[float] = (0.5, 120),
    window: str = "rectangular",
    offsets: bool | Mapping[str, float] = False,
    lines: Any = None,
    prior: Prior | None = None,
    glitches: Sequence[float] | None = None,
    star: Star | None = None,
    seed: int = 0,
) -> TransientResult:
    """Search for a signal that starts between two MJDs, and lasts between two numbers of days.

    By default it starts within a day of a glitch. `window` is rectangular or exponential.
    `offsets` are the half-widths that `narrowband_search` takes, by name, to search those too, or
    True for its defaults. Its `lines` then apply too. The other options are those of
    `targeted_search`.
    """
    check_ranges(start, duration, window)
    known = np.sort([*(() if glitches is None else glitches)] or pulsar.glitches)
    epochs = known[np.diff(known, prepend=-np.inf) > DAY].tolist()  # nearer ones are one glitch
    rows, maps, prior, listed = [], [], prior or Prior(), known_lines(lines)
    widths = Offsets(**offsets) if isinstance(offsets, Mapping) else Offsets() if offsets else None
    star = (star or Star()).completed(pulsar)
    ranges = [(epoch - DAY, epoch + DAY) for epoch in epochs]
    if start is not None:
        first, last = (float(seconds_from_mjd(Fraction(mjd))) for mjd in start)
        ranges = [(first, last)]
    with collected_warnings() as said:
        source: Any = (as_bands if widths else as_weighted)(pulsar, data, glitches)
        vectors = [s.vector for band in source for s in band.spectra] if widths else []
        series = [] if widths else [one.series for one in source]
        end = max([*(v.end for v in vectors), *(one.times[-1] for one in series)]) + 600
        begin = min([*(v.start for v in vectors), *(one.times[0] for one in series)])
        name = network_name(one.detector for one in (*vectors, *series))
        common = {"pulsar": pulsar.name, "detectors": name, "window": window}
        for number, (first, last) in enumerate(ranges):
            rng = np.random.default_rng([own_seed(seed, pulsar.name), number])
            whole = Windows(first, last, duration[0] * DAY, duration[1] * DAY, window, end)
            near = (epoch for epoch in epochs if first - DAY <= epoch <= last + DAY)
            glitch = min(near, key=lambda epoch: abs(epoch - (first + last) / 2), default=None)
            each = (
                off_model(source, widths, listed, whole, rng)
                if widths
                else on_model(pulsar, source, whole)
            )
            made = [
                analyse(pulsar, one, prior, epochs, (glitch, star.distance), rng) for one in each
            ]
            for row, shown in filter(None, made):
                rows.append(amended(common | row, distance_columns(pulsar, star)))
                maps.append(shown)
            if not any(made) and len(ranges) > 1 and begin < first < end:
                warn(f"{pulsar.name}: there are no data from {whole}, so it has no row.")
        _name_alike(pulsar, rows)
    if not rows:
        where = f"from {whole}" if len(ranges) == 1 else "after any of the pulsar's glitches"
        rows = [
            common
            | {"status": "skipped", "reason": f"there are no data {where}" if ranges else NO_RANGE}
        ]
    carried = (text for one in source for text in _warnings(one))
    return TransientResult(TABLE.rows(rows, [*carried, *said]), tuple(maps))


def _name_alike(pulsar: Pulsar, rows: Sequence[Record]) -> None:
    """The tables know a pulsar's rows by one network: all the detectors that any of them used."""
    name = network_name(one for row in rows for one in re.findall("..", row["detectors"]))
    for row in (row for row in rows if row["detectors"] != name):
        warn(
            f"{pulsar.name}: the windows from GPS {row['first_start_gps']} have data from "
            f"{row['detectors']} alone."
        )
        row["detectors"] = name


def _warnings(source: Weighted | Band) -> Iterable[str]:
    if isinstance(source, Weighted):
        return source.warnings
    return (text for spectrum in source.spectra for text in spectrum.vector.warnings)
