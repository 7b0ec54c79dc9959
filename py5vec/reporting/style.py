"""What all figures share."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from py5vec import storage
from py5vec.errors import InputError

# The colours that the LIGO, Virgo and KAGRA collaborations give their detectors.
_COLOURS = {"H1": "#ee0000", "L1": "#4ba6ff", "V1": "#9b59b6", "K1": "#ffb200", "G1": "#777777"}
THEORY = "#222222"
INJECTED = "#e67e00"


def colour(detectors: str) -> str:
    """A network is black."""
    return _COLOURS.get(detectors, "#2a9d5c" if len(detectors) == 2 else "black")


def new_figure(width: float = 8, height: float = 3.6) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def frequency_axis(axis: Axes, frequencies: np.ndarray) -> None:
    limits = (frequencies.min() / 1.6, frequencies.max() * 2) if len(frequencies) else (10, 2000)
    axis.set(xscale="log", xlim=limits, xlabel="Gravitational-wave frequency (Hz)")
    axis.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.xaxis.set_major_formatter("{x:g}")
    axis.xaxis.set_minor_formatter(NullFormatter())
    axis.grid(alpha=0.25)


def unit_of(typical: float) -> tuple[float, str]:
    """A power of ten to divide strains by, and its name in a label."""
    exponent = math.floor(math.log10(typical))
    return 10.0**exponent, f"10^{{{exponent}}}"


def save(figure: Figure, path: storage.PathName) -> None:
    with storage.atomic(path) as scratch:
        try:
            figure.savefig(scratch, dpi=120, format=scratch.suffix[1:] or "png")
        except ValueError as error:
            if "is not supported" not in str(error):
                raise
            raise InputError(f"{path}: not a format for figures. End it in .png or .pdf.") from None
