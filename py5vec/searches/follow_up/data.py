"""A candidate's own series and band, from data that were not made for it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

from py5vec.demodulators import lowpass
from py5vec.errors import InputError, NoData
from py5vec.loaders.bursts import without_bursts
from py5vec.loaders.given import GivenData, sorted_out
from py5vec.loaders.joining import narrowed
from py5vec.loaders.request import Request
from py5vec.loading import demodulate, files_named, load_request, read_request, split_by_harmonic
from py5vec.model.candidate import Candidate
from py5vec.model.series import BandSeries, CorrectedSeries
from py5vec.model.target import Target
from py5vec.searches.follow_up.widths import half_width_for
from py5vec.spectra.band import Band
from py5vec.spectra.prepare import make_bands

_LONGEST_SAMPLE = 120  # seconds. Longer ones are faster, but hide the noise's short outbursts

Run = Sequence[BandSeries] | CorrectedSeries  # one detector's data, of one observing run


def runs_in(data: GivenData, candidate: Candidate) -> list[Run]:
    """From whatever a user passes."""
    given = sorted_out(data, (CorrectedSeries,))
    runs: list[Run] = [*given.ready, *given.band_series.values()]
    for detector, files in given.files.items():
        to_heterodyne, heterodyned = split_by_harmonic(files_named(files, detector))
        if to_heterodyne:
            runs.append(_band_series_in(to_heterodyne, detector, candidate))
        # Heterodyned files may be of any star, as those of a source may.
        terms = dict(line.split()[:2] for line in candidate.par_text().splitlines())
        model = Target(terms["PSRJ"], terms["RAJ"], terms["DECJ"]).model_at(float(terms["F0"]))
        for harmonic, paths in heterodyned.items():
            runs.append(load_request(paths, Request(model, detector, harmonic)))
    return runs


def _band_series_in(paths: Sequence[Path], detector: str, candidate: Candidate) -> list[BandSeries]:
    """The files are read twice, since the band that is needed depends on their span of time."""

    def read(request: Request) -> Iterable[BandSeries]:
        return cast(Iterable[BandSeries], read_request(paths, request))

    request = Request(candidate.pulsar, detector)
    times = [time for one in read(request) for time in (one.start, one.start + one.t_obs)]
    if not times:
        return []
    request = replace(request, half_width=half_width_for(candidate, min(times), max(times)))
    band = request.band(min(times), max(times))
    return [own for one in read(request) if (own := narrowed(one, *band, request.segments))]


def extent_of(runs: Iterable[Run]) -> tuple[float, float]:
    """The GPS start and end of their data."""
    times: list[float] = []
    for run in runs:
        if isinstance(run, CorrectedSeries):
            times += [*run.times[:1], *run.times[-1:]]
        else:
            times += [gps for block in run for gps in (block.start, block.start + block.t_obs)]
    if not times:
        raise NoData(
            "a detector's files hold no data of its band. Add them, or check the segments."
        )
    return min(times), max(times)


def series_of(candidate: Candidate, run: Run) -> CorrectedSeries:
    if isinstance(run, CorrectedSeries):
        return _for_another_model(run, candidate)
    half_width = half_width_for(candidate, *extent_of([run]))
    sample_time = max(1, min(_LONGEST_SAMPLE, int(lowpass.PASSBAND / half_width)))
    request = Request(candidate.pulsar, run[0].detector, half_width=half_width)
    return demodulate(map(without_bursts, run), request, "auto", sample_time)


def band_of(candidate: Candidate, series: Sequence[CorrectedSeries]) -> Band:
    """One coherent band of all its series."""
    (band,) = make_bands(candidate.pulsar, [(0, partial(replace, one)) for one in series])
    if not band.reach:
        raise InputError(
            "the data were heterodyned for another star, and do not hold its frequency in all its "
            "box. Check its parameters, or give band data, such as SFTs."
        )
    return band


def _for_another_model(series: CorrectedSeries, candidate: Candidate) -> CorrectedSeries:
    """Heterodyned data, marked so that the candidate's phase will replace the one that they had."""
    model = candidate.pulsar
    if series.harmonic != 2:
        raise InputError(
            f"the {series.detector} data are heterodyned at {series.harmonic:g} times a spin "
            "frequency. Give data at twice it, or band data such as SFTs."
        )
    if not (stored := series.stored_par or series.par):
        raise InputError(
            f"the {series.detector} data do not say which timing model they were heterodyned "
            "with. Load them with it."
        )
    return replace(series, par=model.text, stored_par="" if stored == model.text else stored)
