"""The data along any one template's track, in each detector and segment."""

import math

import numpy as np

from py5vec.inference.two_f import degrees_of_freedom, trace_of, two_f
from py5vec.scan.axes.sky import SKY_NAMES, directions_of
from py5vec.scan.box import Templates, as_array
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.paths import DetectorPaths
from py5vec.scan.sums.resampling import turn
from py5vec.spectra.band import SIDEREAL_REACH
from py5vec.spectra.track import IntervalFits

_TAILS = 24  # Fourier bins on each side of a track, beyond which lies under 1% of its power
_BESIDE = 4  # Fourier bins beyond a track's own, from which a line still leaks into it
_STANDS_OUT = 16.0  # the 2F of a steady wave, which noise passes beside a track once in a hundred


class AlongTrack:
    """`y` has two rows and `M` has three. Their other axes are the segment and the detector."""

    def __init__(self, data: SkyData, template: Templates) -> None:
        from scipy import fft

        self._data, self._template, self._model = data, template, data.scan.model_of(data.band)
        track = np.diff(self._cycles(data.blocks)) / np.diff(data.blocks.times)
        middle = track.mean(axis=(1, 2))
        reach = np.abs(track - middle[:, None, None]).max() + SIDEREAL_REACH
        count = 2 ** math.ceil(math.log2(2 * (reach / data.spacing + _TAILS)))

        firsts = np.rint((middle - data.lowest) / data.spacing).astype(int) - count // 2
        bins = (firsts[:, None] + np.arange(count)).clip(0, data.spectra.shape[-1] - 1)
        series = fft.ifft(np.take_along_axis(data.spectra, bins[:, None], axis=-1))
        self._paths, basis = data.samples(count)
        of_slices = (data.lowest + firsts * data.spacing)[:, None, None] * self._paths.times
        self._series = series * turn(self._cycles(self._paths) - of_slices)

        responses = data.responses(as_array(template, SKY_NAMES))
        harmonics = np.einsum("ksdt,sdt->ksd", basis, self._series)
        self.y = np.einsum("dkp,ksd->psd", responses, harmonics)
        self.M, self._weights = np.zeros((3, *track.shape[:2])), np.zeros(track.shape[:2])
        each = zip(data.band.spectra, data.M(responses), data.covariances, strict=True)
        for spectrum, (detector, M), covariance in each:
            scales = spectrum.scale(track[:, detector]).mean(axis=-1) * data.has_data
            self.M[:, :, detector] += M * scales
            self._weights[:, detector] += covariance[:, 0, 0].real * scales

    def _cycles(self, paths: DetectorPaths) -> np.ndarray:
        return paths.cycles_in_band(self._template, directions_of(self._template), self._model)

    def fits(self, is_used: np.ndarray | bool = True) -> IntervalFits:
        """Of each segment, in the detectors that are used there."""
        y, M = np.sum(self.y * is_used, axis=-1), np.sum(self.M * is_used, axis=-1)
        return IntervalFits(two_f(y, M), degrees_of_freedom(M), trace_of(M))

    def meets_a_line(self) -> np.ndarray:
        """In each segment and detector: whether a line lies beside the track.

        That is a wave which is steady in the detector, stands out, and fits better than the
        template does. In one segment a template may fit a line as well by chance. So the segments
        in which the track is at the same frequency vote, and it meets a line in all of them if it
        does in most.
        """
        of_line, hertz, reach = self._steady_waves()
        line_wins = of_line > np.maximum(two_f(self.y, self.M), _STANDS_OUT)
        may_vote = (np.abs(hertz[:, None] - hertz) <= reach[:, None]) & (self._weights > 0)
        in_most = 2 * np.sum(may_vote & line_wins, axis=1) > np.sum(may_vote, axis=1)
        return np.asarray(line_wins | in_most)

    def _steady_waves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In each segment and detector: the 2F of the loudest that is beside the track, the track's
        mean frequency there, and the Hz on each side of that which were looked at."""
        from scipy import fft

        paths, count = self._paths, self._series.shape[-1]
        # The template's whole phase, which is in a band from which none was removed.
        no_model = dict.fromkeys(self._model, 0.0)
        cycles = paths.cycles_in_band(self._template, directions_of(self._template), no_model)
        cycles, since = cycles - cycles[..., :1], paths.gps - paths.gps[..., :1]
        hertz = cycles[..., -1] / since[..., -1]
        steady = since * hertz[..., None]
        in_detector = fft.fft(self._series * turn(steady - cycles), 2 * count)

        swing = np.abs(np.diff(cycles - steady)).max(axis=-1) * count
        bins = swing + SIDEREAL_REACH / self._data.spacing + _BESIDE
        is_beside = np.abs(fft.fftfreq(2 * count, 1 / count)) <= bins[..., None]
        power = np.max(np.abs(in_detector) ** 2 * is_beside, axis=-1)
        of_line = 2 * power / np.where(self._weights > 0, self._weights, np.inf)
        return of_line, hertz, bins * self._data.spacing
