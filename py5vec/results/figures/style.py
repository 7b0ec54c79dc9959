"""What all figures share."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from py5vec import storage
from py5vec.errors import InputError
from py5vec.figure import new_figure
from py5vec.model import unreal

# The colours that the LIGO, Virgo and KAGRA collaborations give their detectors.
_COLOURS = {"H1": "#ee0000", "L1": "#4ba6ff", "V1": "#9b59b6", "K1": "#ffb200", "G1": "#777777"}
THEORY = "#222222"
INJECTED = "#e67e00"

# The inches of one column and of both in a two-column journal, such as Physical Review.
COLUMN_WIDTH = 3.4
PAGE_WIDTH = 7.0
SMALLEST_FONT = 7  # points. The exponents of matplotlib's usual 10 points have this size too
SCREEN_DPI = 120
PRINT_DPI = 200
_ROOMY_DECADE = 1.8  # inches of a logarithmic axis that three numbers fit in
_TRUETYPE = 42  # journals refuse matplotlib's usual Type 3 fonts


def colour(detectors: str) -> str:
    """A network is black."""
    return _COLOURS.get(detectors, "#2a9d5c" if len(detectors) == 2 else "black")


def notice(text: str) -> Figure:
    """In place of a figure that has nothing to show."""
    figure = new_figure(COLUMN_WIDTH, 0.8)
    figure.text(0.5, 0.5, text, ha="center", va="center")
    return figure


def marked(figure: Figure, rows: Iterable[Mapping[str, Any]]) -> Figure:
    """With words across it, if the data of any of its rows are not an observation."""
    if label := unreal.label(rows):
        place: dict[str, Any] = {"ha": "center", "va": "center", "rotation": 20, "zorder": 10}
        figure.text(0.5, 0.5, label, color=INJECTED, alpha=0.3, fontsize=14, **place)
    return figure


def frequency_axis(axis: Axes, frequencies: np.ndarray) -> None:
    limits = (frequencies.min() / 1.6, frequencies.max() * 2) if len(frequencies) else (10, 2000)
    axis.set(xscale="log", xlim=limits, xlabel="Gravitational-wave frequency (Hz)")
    inches = axis.bbox.width / axis.figure.dpi
    is_cramped = inches / math.log10(limits[1] / limits[0]) < _ROOMY_DECADE
    axis.xaxis.set_major_locator(LogLocator(subs=(1, 3) if is_cramped else (1, 2, 5)))
    axis.xaxis.set_major_formatter("{x:g}")
    axis.xaxis.set_minor_formatter(NullFormatter())
    axis.grid(alpha=0.25)


def unit_of(typical: float) -> tuple[float, str]:
    """A power of ten to divide strains by, and its name in a label."""
    exponent = math.floor(math.log10(typical))
    return 10.0**exponent, f"10^{{{exponent}}}"


def save(figure: Figure, path: storage.PathName, *, dpi: int = SCREEN_DPI) -> None:
    fonts = matplotlib.rc_context({"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE})
    with storage.atomic(path) as scratch, fonts:
        try:
            undated = (
                {"CreationDate": None} if scratch.suffix == ".pdf" else None
            )  # so reruns agree
            figure.savefig(scratch, dpi=dpi, format=scratch.suffix[1:] or "png", metadata=undated)
        except ValueError as error:
            if "is not supported" not in str(error):
                raise
            raise InputError(f"{path}: not a format for figures. End it in .png or .pdf.") from None
