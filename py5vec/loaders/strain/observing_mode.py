"""The channels in a frame that say when a detector was observing.

The collaborations' frames run on while a detector is out of lock or is being adjusted. Its strain
is then not calibrated, and may even be quieter than the true noise.
"""

import re
from collections.abc import Sequence

import numpy as np

# LIGO's has a suffix in later calibrations, as in DCS-CALIB_STATE_VECTOR_C01. The other is Virgo's.
# KAGRA's bits mean other things, so its state vector is not read.
STATE_VECTOR = re.compile(r"[HL]1:(GDS|DCS)-CALIB_STATE_VECTOR\w*|V1:DQ_ANALYSIS_STATE_VECTOR\w*")
# In a state vector these two bits are HOFT_OK and OBSERVATION_INTENT. In the mask of open frames
# they are DATA and category 1.
_NEEDED_BITS = 0b11
# The collaborations' strain channels, past and present. Simulations have other names.
_OF_A_COLLABORATION = re.compile(
    r"[HL][12]:(GDS|DCS|DCH|LDAS|LSC|CAL|OAF)-|V1:(Hrec_hoft|h_\d+Hz)|K1:(DAC|CAL)-|G1:DER_DATA"
)


def state_channels(strain: str, channels: Sequence[str]) -> list[str]:
    """Those of a file's `channels` that say when its channel `strain` may be used."""
    mask = strain.removesuffix("STRAIN") + "DQMASK"
    detector = strain.partition(":")[0]
    own = [channel for channel in channels if channel.startswith(f"{detector}:")]
    return [channel for channel in own if channel == mask or STATE_VECTOR.fullmatch(channel)]


def needs_segments(strain: str, channels: Sequence[str]) -> bool:
    return bool(_OF_A_COLLABORATION.match(strain)) and not state_channels(strain, channels)


def unfit_times(state: np.ndarray, per_second: float) -> np.ndarray:
    """True for each value of a state channel in whose second the detector was not always fit.

    The bits may be stored as real numbers, and a NaN then says that they are not known.
    """
    bits = np.nan_to_num(state, nan=0, posinf=0, neginf=0).astype(np.int64)
    is_unfit = bits & _NEEDED_BITS != _NEEDED_BITS
    seconds = (np.arange(len(state)) / per_second).astype(int)
    return np.isin(seconds, seconds[is_unfit])
