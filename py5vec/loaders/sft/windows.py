"""The windows that multiply strain before a short Fourier transform, and their names."""

from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from py5vec.errors import InputError

# An SFT's header keeps Tukey's β only to this precision.
BETA_PRECISION = 2e-4
# A window is evaluated this much more finely than the band, so that a very short taper counts.
OVERSAMPLING = 64
# Dividing by less of a window than this would amplify what the band's edges cut off.
FLOOR = 0.05


class SftWindow(NamedTuple):
    """`kind` is LAL's name. `beta` is the fraction of a Tukey window that is tapered."""

    kind: str
    beta: float = 0.0

    def __str__(self) -> str:
        """As the option `window` spells it."""
        if self.kind == "tukey":
            return f"tukey:{self.beta:g}"
        return self.kind


UNKNOWN = SftWindow("unknown")
RECTANGULAR = SftWindow("rectangular")
HANN = SftWindow("hann")
REMOVABLE_KINDS = ("rectangular", "hann", "tukey")
# The Rome group's writer of SFDB files stores these in place of the true `normalisation`.
ROME_NORMALISATIONS = {HANN: 3**0.5, SftWindow("tukey", 0.1): 1.0}
_RMS_SAMPLES = 256  # any number gives a window's root mean square, if it resolves the taper


def from_option(option: str, in_header: SftWindow, path: Path) -> SftWindow:
    """The window that the option `window` names, if the file's header does not name another."""
    kind, _, beta = option.partition(":")
    given = SftWindow(kind, float(beta or 0))
    if in_header.kind == UNKNOWN.kind:
        return given
    if in_header.kind != given.kind or abs(in_header.beta - given.beta) > BETA_PRECISION:
        raise InputError(
            f"{path}: its header names the window {in_header}, but `window` is {option}. "
            "Remove the option."
        )
    return given


@cache
def sampled(window: SftWindow, count: int) -> tuple[np.ndarray, float]:
    """The window at `count` even times, and its root mean square, by which LAL divides an SFT."""
    import lal

    if window.kind in (RECTANGULAR.kind, UNKNOWN.kind):
        return np.ones(count), 1.0
    made = lal.CreateNamedREAL8Window(window.kind, window.beta, OVERSAMPLING * count + 1)
    fine = made.data.data.copy()
    return fine[:-1:OVERSAMPLING], float(np.sqrt(np.mean(fine**2)))


def normalisation(window: SftWindow) -> float:
    """What makes up for the power that the window takes: 1 / its root mean square."""
    return 1 / sampled(window, _RMS_SAMPLES)[1]


def shape(window: SftWindow, time: np.ndarray) -> np.ndarray:
    """The window at times that run from 0 to 1."""
    angle = 2 * np.pi * time
    if window.kind == "hamming":
        return 0.54 - 0.46 * np.cos(angle)
    if window.kind == "blackman":
        return 0.42 - 0.5 * np.cos(angle) + 0.08 * np.cos(2 * angle)
    if window.kind == "hann":
        return 0.5 - 0.5 * np.cos(angle)
    if window.beta == 0:
        return np.ones_like(time)
    from_end = np.minimum(time, 1 - time)
    risen = np.minimum(1, from_end / (window.beta / 2))
    return 0.5 - 0.5 * np.cos(np.pi * risen)


@lru_cache(maxsize=8)
def power_restorer(window: SftWindow, count: int) -> np.ndarray:
    """What undoes the window in a transform's power, at `count` even times. NaN below `FLOOR`."""
    taper = shape(window, np.arange(count) / count)
    restorer = np.mean(taper**2) / np.where(taper >= FLOOR, taper, np.nan) ** 2
    return restorer.astype(np.float32)
