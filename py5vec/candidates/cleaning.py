"""A candidate's box searched again, with the instrumental lines along it taken out of the data."""

from collections.abc import Mapping
from dataclasses import replace

from py5vec.candidates.detector_frame import Line
from py5vec.candidates.fit import FALSE_ALARM, CoherentFit
from py5vec.candidates.instruments import LinesAlong
from py5vec.spectra import subtracting
from py5vec.spectra.band import Band
from py5vec.spectra.track import TrackInRun

# A line's fit takes up some of any signal that it lies on. So the signal is taken out and the line
# fitted again, so many times. Each leaves about a third of the error.
_ROUNDS = 3


def without_lines(
    fit: CoherentFit, along: LinesAlong, lines: Mapping[TrackInRun, Line]
) -> CoherentFit:
    """The fit in what is left. The `lines` are those `along` the fit's loudest track."""
    band = fit.model.band
    frequencies = fit.model.frequency_range(fit.loudest.offsets)
    again = fit.again_in(_less(band, along, lines, frequencies))
    for _ in range(_ROUNDS):
        if again.p_value >= FALSE_ALARM or not (beneath := lines_beneath(again, band)):
            break
        before, again = again.two_f, again.again_in(beneath)
        if abs(again.two_f - before) < 1:
            break
    return again


def lines_beneath(fit: CoherentFit, band: Band) -> Band | None:
    """A band without the lines that show in it once a fit's wave is gone. None if none do."""
    frequencies = fit.model.frequency_range(fit.offsets)
    wave = subtracting.fitted_wave(fit.track, fit.wave.amplitudes)
    residual = subtracting.without(band, fit.track, wave, frequencies)
    along = LinesAlong(replace(fit.model, band=residual).track(fit.offsets), {})
    lines = along.best_lines
    return _less(band, along, lines, frequencies) if lines else None


def _less(
    band: Band,
    along: LinesAlong,
    lines: Mapping[TrackInRun, Line],
    frequencies: tuple[float, float],
) -> Band:
    fitted = {run: line.disturbance for run, line in lines.items()}
    return subtracting.without(band, along.track, fitted, frequencies)
