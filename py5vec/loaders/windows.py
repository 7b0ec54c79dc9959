"""The windows that multiply strain before a short Fourier transform, and their names."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from py5vec.errors import InputError

# An SFT's header keeps Tukey's β only to this precision.
BETA_PRECISION = 2e-4
# A window is evaluated this much more finely than the band, so that a very short taper counts.
OVERSAMPLING = 64


class Window(NamedTuple):
    """`kind` is LAL's name. `beta` is the fraction of a Tukey window that is tapered."""

    kind: str
    beta: float = 0.0

    def __str__(self) -> str:
        """As the option `window` spells it."""
        if self.kind == "tukey":
            return f"tukey:{self.beta:g}"
        return self.kind


UNKNOWN = Window("unknown")
RECTANGULAR = Window("rectangular")
HANN = Window("hann")
REMOVABLE_KINDS = ("rectangular", "hann", "tukey")


def from_option(option: str, in_header: Window, path: Path) -> Window:
    """The window that the option `window` names, if the file's header does not name another."""
    kind, _, beta = option.partition(":")
    given = Window(kind, float(beta or 0))
    if in_header.kind == UNKNOWN.kind:
        return given
    if in_header.kind != given.kind or abs(in_header.beta - given.beta) > BETA_PRECISION:
        raise InputError(
            f"{path}: its header names the window {in_header}, but `window` is {option}. "
            "Remove the option."
        )
    return given


@cache
def sampled(window: Window, count: int) -> tuple[np.ndarray, float]:
    """The window at `count` even times, and its root mean square, by which LAL divides an SFT."""
    import lal

    if window.kind in (RECTANGULAR.kind, UNKNOWN.kind):
        return np.ones(count), 1.0
    made = lal.CreateNamedREAL8Window(window.kind, window.beta, OVERSAMPLING * count + 1)
    fine = made.data.data.copy()
    return fine[:-1:OVERSAMPLING], float(np.sqrt(np.mean(fine**2)))
