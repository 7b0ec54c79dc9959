"""The filter from the kernel's cells to the output samples."""

import numpy as np

CELLS = 8  # to an output sample
REACH = 11  # output samples on each side that a cell contributes to
PASSBAND = 0.3  # of the output rate. The stop band starts at 0.5, and is over 60 dB down.
_MOST_IN_A_JOB = 6e6  # samples of one detector, which keeps a job under 2 GB

_COUNT = CELLS * (2 * REACH + 1)
_TAPS = np.sinc(0.8 * (np.arange(_COUNT) - (_COUNT - 1) / 2) / CELLS) * np.kaiser(_COUNT, 6.6)
_TAPS /= _TAPS.sum()
_GAIN = np.abs(np.fft.fft(_TAPS, 4096)) * np.sinc(np.fft.fftfreq(4096)) ** 3
NOISE_BANDWIDTH = float(CELLS * np.mean(_GAIN**2))


def decimate(cells: np.ndarray) -> np.ndarray:
    """Filter along the last axis. Output sample `REACH` is centred on the first `CELLS` cells."""
    groups = cells.reshape(len(cells), -1, CELLS)
    output = np.zeros((len(cells), groups.shape[1] + 2 * REACH))
    for shift, taps in enumerate(_TAPS.reshape(-1, CELLS)[::-1]):
        output[:, shift : shift + groups.shape[1]] += groups @ taps
    return output


def most_reach(span: float) -> float:
    """The Hz on each side of its middle that a job's series of so many seconds may hold."""
    return PASSBAND * _MOST_IN_A_JOB / span
