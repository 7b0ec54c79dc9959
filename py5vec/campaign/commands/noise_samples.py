"""The noise in a source's data, from half an hour of them, so that `check` foretells a limit."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from py5vec.campaign.jobs.search import NoiseSamples
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.extent import stretches
from py5vec.campaign.planning.inputs import DetectorInput
from py5vec.errors import InputError, muted_warnings
from py5vec.loaders.strain import osdf
from py5vec.model.series import BandSeries

_MOST_BANDS = 24  # which are spread evenly in the logarithm of the frequency
_SECONDS = 1800.0  # of each detector's data: an SFT


def sample_noise(source: Entry) -> NoiseSamples:
    """Data that are heterodyned or are not on this machine give none."""
    bands = {entry.band.middle: entry for entry in source.bands if entry.band}
    middles, found = np.array(list(bands)), dict[float, dict[str, float]]()
    for wanted in np.geomspace(middles[0], middles[-1], _MOST_BANDS):
        frequency = float(middles[np.argmin(np.abs(middles - wanted))])
        if frequency in found:
            continue
        found[frequency] = {}
        for run in bands[frequency].runs:
            if isinstance(run.source, DetectorInput) and (asd := _asd_in(run.source)):
                found[frequency][run.detector] = asd
    return {frequency: asds for frequency, asds in found.items() if asds}


def _asd_in(data: DetectorInput) -> float | None:
    """In the middle of the longest stretch of the middle file."""
    read, paths = data.collection.format.band, data.paths[len(data.paths) // 2 :][:1]
    if not read or data.collection.absence or any(map(osdf.is_address, paths)):
        return None
    with contextlib.suppress(InputError), muted_warnings():  # which its jobs will give
        held = stretches(replace(data, paths=paths))
        if not len(held):
            return None
        start, end = max(reversed(held.tolist()), key=np.ptp)
        start += _SECONDS * ((end - start) // (2 * _SECONDS))  # a whole number of SFTs
        segment = start, min(end, start + _SECONDS)
        for series in read(paths, replace(data.request, segments=np.array([segment]))):
            if len(series.stretches) and series.start + series.t_obs > start:
                return _median_asd(series.crop(*segment))
    return None


def _median_asd(series: BandSeries) -> float:
    """Over its band, so that lines do not count. The median of the power is ln 2 times its mean."""
    hertz = series.frequency + np.fft.fftfreq(len(series.data), series.dt) % (1 / series.dt)
    hertz = np.where(hertz > max(series.band), hertz - 1 / series.dt, hertz)
    power = np.abs(series.dt * np.fft.fft(series.strain)) ** 2
    in_band = power[hertz >= min(series.band)]
    return math.sqrt(2 * np.median(in_band) / math.log(2) / series.t_eff)
