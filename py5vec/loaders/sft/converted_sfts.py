"""SFTs that LAL's `lalpulsar_WriteSFTsfromSFDBs` made, whose frequencies can be one bin too high.

That program copies bins from the one at or below `--fmin`, but labels the first with the bin
nearest to `--fmin`. The two differ if `--fmin` lies in the upper half of the space between bins.
The program writes its command into each SFT's comment, from which the true bins follow.
"""

import re
from pathlib import Path

from py5vec.errors import InputError
from py5vec.loaders.sft import windows
from py5vec.loaders.sft.windows import SftWindow

PROGRAM = "WriteSFTsfromSFDBs"
# From this far beyond a bin, the label is rounded up. It is a half, less any error of rounding.
ROUNDED_UP_FROM = 0.5 - 1e-6


def is_converted(comment: str) -> bool:
    return PROGRAM in comment


def amplitude_excess(window: SftWindow) -> float:
    """The factor by which the amplitudes are too high. The program applies the SFDB files' own
    normalisation, which for some windows is not the true one."""
    if window not in windows.ROME_NORMALISATIONS:
        return 1.0
    return windows.ROME_NORMALISATIONS[window] / windows.normalisation(window)


def label_excess(comment: str, labelled: range, length: float, path: Path) -> int:
    """By how many bins an SFT's labels are too high. `labelled` are the bins that it claims."""
    import lalpulsar

    if not is_converted(comment):
        return 0
    fmin = _frequency("fmin", comment, path)
    fmax = _frequency("fmax", comment, path)
    first, count = lalpulsar.FindCoveringSFTBins(fmin, fmax - fmin, length)
    if fmin * length - first < ROUNDED_UP_FROM:
        return 0
    for excess in (0, 1):
        if labelled == range(first + excess, first + excess + count):
            return excess
    raise InputError(
        f"{path}: converted from SFDB files with --fmin={fmin}, which is between two bins and "
        "shifts every frequency. Its band has been changed since, so that cannot be undone. "
        "Give the SFDB files themselves, or convert them with --fmin a whole number of Hz."
    )


def _frequency(option: str, comment: str, path: Path) -> float:
    command = comment.partition(PROGRAM)[2].partition("\n")[0]
    found = re.search(rf" --{option}=(\d[\d.e+-]*)", command)
    if not found:
        raise InputError(
            f"{path}: converted from SFDB files, but its comment lacks --{option}, so its "
            "frequencies may be shifted. Give the SFDB files themselves."
        )
    return float(found[1])
