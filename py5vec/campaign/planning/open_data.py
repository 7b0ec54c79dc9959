"""A detector's `open_data`: which of a run's published files a pulsar needs."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from py5vec.campaign import layout
from py5vec.campaign.configuration.config import Config, runs_of
from py5vec.campaign.planning.inputs import Collection, DetectorInput, Inputs, Missing, digest
from py5vec.errors import InputError, NoData, OutOfReach
from py5vec.loaders import formats
from py5vec.loaders.open_data.published import SAMPLING_RATES, PublishedFile
from py5vec.loaders.request import Request
from py5vec.loaders.strain import strain_loader
from py5vec.loaders.strain.strain_faults import REACH
from py5vec.model import intervals
from py5vec.storage import Record


@dataclass(eq=False, kw_only=True)
class OpenCollection(Collection):
    """Files of one `run`, sampled at `rate` Hz, which jobs will fetch. Bands are cut from the
    `fit_times`, which know nothing of `start` and `end`: so a day that is done stays done when the
    range grows. `listed` is the digest of the user's own segments."""

    run: str
    rate: int
    keep: str | None
    listed: str | None
    fit_times: np.ndarray
    published: dict[Path, PublishedFile] = field(repr=False)


def check_open_data(config: Config, inputs: Inputs) -> None:
    """An unknown run, or a server that cannot be asked, is no fault of one pulsar."""
    for name in (None, *config.overrides):
        for settings in (config.settings(name), *config.variants(name).values()):
            for detector, blocks in settings["data"].items():
                for block in (one for one in runs_of(blocks) if "open_data" in one):
                    try:
                        times_asked(detector, block, inputs)
                    except InputError as fault:
                        if not (isinstance(fault, NoData) and block.get("optional")):
                            raise InputError(f"{config.path}: {fault}") from None


def times_asked(detector: str, block: Record, inputs: Inputs) -> np.ndarray:
    """The GPS intervals between a block's `start` and `end` in which its run has data."""
    run = inputs.archive.run(block["open_data"], detector)
    good = inputs.archive.good_times(run["name"], detector)
    if not len(good):
        raise NoData(f"data.{detector}: the server lists no times with data in {run['name']}.")
    asked = [block.get("start") or -np.inf, block.get("end") or np.inf]
    times = intervals.intersect(good, np.array([asked], float))
    if not len(times):
        later = good[good[:, 0] >= asked[1], 0]
        next_data = f", and the next begin at {later[0]:.0f}" if len(later) else ""
        raise NoData(
            f"data.{detector}: {run['name']} has no data between `start` and `end`. Its data lie "
            f"from GPS {good[0, 0]:.0f} to {good[-1, 1]:.0f}{next_data}. Change the range."
        )
    return times


def open_source(
    request: Request, block: Record, name: str, inputs: Inputs
) -> DetectorInput | Missing:
    """As `Inputs.sources`, in which {pulsar} stands for `name`."""
    run = inputs.archive.run(block["open_data"], request.detector)
    span = (run["gps_start"], run["gps_end"])
    band = strain_loader.band_for(request, span)
    lower, higher = SAMPLING_RATES
    rate = lower if band.fits(lower) and band.high <= REACH * lower else higher

    listed = (block.get("segments") or "").replace("{pulsar}", name) or None
    origin: Record = {"files": [_title(run["name"], rate)], "segments": listed, "parts": 1}
    origin |= {key: block[key] for key in ("start", "end", "gates") if block.get(key) is not None}
    options: Record = dict.fromkeys(("scale", "channel", "window"))
    key = digest([request.detector, origin, block.get("keep")])
    try:
        strain_loader.require_reach(band, rate, f"{run['name']}'s open data", is_flat=False)
        gates, gating = inputs.gates(origin.get("gates", True))
        if key not in inputs.open_data:
            inputs.open_data[key] = _collection(request.detector, block, rate, listed, inputs)
    except OutOfReach as fault:
        return Missing(str(fault), options, origin)
    except NoData as fault:
        return Missing(str(fault), options, None)
    collection, times, options["segments"] = inputs.open_data[key]
    if gating:
        options["gates"] = gating
    request = replace(request, segments=times, gates=gates)
    return DetectorInput(collection, collection.paths, request, options, times[0, 0], origin)


def _title(run: str, rate: int) -> str:
    return f"open data of {run} at {rate} Hz"


def _collection(
    detector: str, block: Record, rate: int, listed: str | None, inputs: Inputs
) -> tuple[OpenCollection, np.ndarray, str]:
    """With the times to search, and their digest."""
    run = inputs.archive.run(block["open_data"], detector)
    segments, segments_digest = inputs.segments(listed)
    times = intervals.intersect(times_asked(detector, block, inputs), segments)
    if not len(times):
        raise NoData(f"{listed}: none of {detector}'s open data lie in these segments. Check them.")
    folder = Path(block["keep"]).expanduser() if block.get("keep") else layout.FETCHED
    files = {
        folder / file.name: file
        for file in inputs.archive.files(run["name"], detector, rate)
        if _overlaps(times, *file.span)
    }
    if not files:
        reason = "" if rate == SAMPLING_RATES[0] else ", which this frequency needs"
        raise NoData(
            f"data.{detector}: the server lists no files of {run['name']} at {rate} Hz{reason}, "
            f"from GPS {times[0, 0]:.0f} to {times[-1, 1]:.0f}. Choose another range or run."
        )
    collection = OpenCollection(
        (_title(run["name"], rate),),
        formats.STRAIN,
        tuple(files),
        last_seen={path: [file.name, file.most_bytes(rate), 0] for path, file in files.items()},
        run=run["name"],
        rate=rate,
        keep=block.get("keep") and str(folder),
        listed=segments_digest,
        fit_times=intervals.intersect(inputs.archive.good_times(run["name"], detector), segments),
        published=files,
    )
    collection.whole_span = run["gps_start"], run["gps_end"]  # so a band serves any range
    return collection, times, inputs.share(times.tolist())


def _overlaps(times: np.ndarray, start: float, end: float) -> bool:
    first = np.searchsorted(times[:, 1], start, side="right")  # of those that end after `start`
    return bool(first < len(times) and times[first, 0] < end)
