"""The data along any one template's track, in each detector and segment."""

import math

import numpy as np

from py5vec.inference.two_f import degrees_of_freedom, trace_of, two_f
from py5vec.scan.axes.sky import SKY_NAMES, directions_of
from py5vec.scan.box import Templates, as_array
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sums.resampling import turn
from py5vec.spectra.band import SIDEREAL_REACH
from py5vec.spectra.track import IntervalFits

_TAILS = 24  # Fourier bins on each side of a track, beyond which lies under 1% of its power


class AlongTrack:
    """`y` has two rows and `M` has three. Their other axes are the segment and the detector."""

    def __init__(self, data: SkyData, template: Templates) -> None:
        from scipy import fft

        given = template, directions_of(template), data.scan.model_of(data.band)
        track = np.diff(data.blocks.cycles_in_band(*given)) / np.diff(data.blocks.times)
        middle = track.mean(axis=(1, 2))
        reach = np.abs(track - middle[:, None, None]).max() + SIDEREAL_REACH
        count = 2 ** math.ceil(math.log2(2 * (reach / data.spacing + _TAILS)))

        firsts = np.rint((middle - data.lowest) / data.spacing).astype(int) - count // 2
        bins = (firsts[:, None] + np.arange(count)).clip(0, data.spectra.shape[-1] - 1)
        series = fft.ifft(np.take_along_axis(data.spectra, bins[:, None], axis=-1))
        paths, basis = data.samples(count)
        of_slices = (data.lowest + firsts * data.spacing)[:, None, None] * paths.times
        series *= turn(paths.cycles_in_band(*given) - of_slices)

        responses = data.responses(as_array(template, SKY_NAMES))
        harmonics = np.einsum("ksdt,sdt->ksd", basis, series)
        self.y, self.M = (
            np.einsum("dkp,ksd->psd", responses, harmonics),
            np.zeros((3, *track.shape[:2])),
        )
        for spectrum, (detector, M) in zip(data.band.spectra, data.M(responses), strict=True):
            scales = spectrum.scale(track[:, detector]).mean(axis=-1)
            self.M[:, :, detector] += M * scales * data.has_data

    def fits(self, detectors: slice = slice(None)) -> IntervalFits:
        """Of each segment, in some of the detectors together."""
        y, M = self.y[..., detectors].sum(axis=-1), self.M[..., detectors].sum(axis=-1)
        return IntervalFits(two_f(y, M), degrees_of_freedom(M), trace_of(M))
