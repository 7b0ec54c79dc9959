"""From the numbers in a file to strain."""

import logging

import numpy as np

from py5vec.errors import InputError

log = logging.getLogger(__name__)

# Any detector's band-limited noise or signal lies in this range, which spans under 20 decades.
PLAUSIBLE_STRAIN = (1e-32, 1e-15)


def strain_scale(
    samples: np.ndarray, scale: float | None, path: object, *, usual: tuple[float, ...] = (1.0,)
) -> float:
    """The factor that turns `samples` into strain: `scale`, else whichever `usual` one fits.

    A `scale` of a million or more can only mean the factor that the strain was multiplied by.
    """
    if scale is not None:
        usual = (1 / scale if scale >= 1e6 else scale,)
    if not len(samples):
        return usual[0]
    typical = float(np.median(np.abs(samples.astype(complex))))
    for factor in usual:
        if PLAUSIBLE_STRAIN[0] < typical * factor < PLAUSIBLE_STRAIN[1]:
            if scale is not None or len(usual) > 1:
                log.info(f"{path}: typical sample {typical:.2g}; strain = sample × {factor:g}")
            return factor
    raise InputError(
        f"{path}: a typical sample is {typical:.2g}, which times "
        f"{' or '.join(f'{factor:g}' for factor in usual)} is no plausible strain. "
        "Set `scale` to the factor that turns the samples into strain."
    )
