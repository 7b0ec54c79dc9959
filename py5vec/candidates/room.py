"""How much band a verdict needs beside a box. Planning asks too, so this imports nothing."""

_LEAST_SHIFT = 1e-3  # Hz of Doppler shift to the other places in the sky
_SHIFT_IN_BOXES = 3  # and at least so many times the box's own half-width, to be clear of it


def wanted_shift(spread: float) -> float:
    """The Hz that a band should hold beyond a box that is `spread` Hz wide on each side."""
    return max(_LEAST_SHIFT, _SHIFT_IN_BOXES * spread)
