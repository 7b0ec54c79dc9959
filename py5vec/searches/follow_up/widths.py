"""How much band a follow-up needs. Planning asks too, so this imports nothing heavy."""

from py5vec.candidates.room import wanted_shift
from py5vec.errors import InputError
from py5vec.loading import with_margin
from py5vec.model.candidate import WIDEST_ANGLE, Candidate

_WIDEST = 0.05  # Hz on each side of a box, which is far more than any search leaves in doubt


def half_width_for(candidate: Candidate, start: float, end: float) -> float:
    """The Hz to keep on each side of it, in data between two GPS times. It raises an `InputError`
    if its box is too large for those."""
    radians = candidate.orbital_phase_error(start, end)
    if radians > WIDEST_ANGLE:
        raise InputError(
            f"the errors of its period and its node leave its place in the orbit uncertain by "
            f"{radians:.2g} rad, over the limit of {WIDEST_ANGLE}. Give a node nearer to the data, "
            "or narrow them."
        )
    spread = candidate.spread(start, end)
    if spread > _WIDEST:
        raise InputError(
            f"its box is {spread:.2g} Hz wide on each side, with the spread of its spin-down and "
            f"its Doppler shift. The limit is {_WIDEST} Hz. Narrow it, or check its reference_gps."
        )
    return with_margin(spread + wanted_shift(spread))
