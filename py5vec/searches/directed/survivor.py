"""What a sweep stores of the few candidates that are left."""

from dataclasses import dataclass

from py5vec.scan.box import Templates


@dataclass(frozen=True, eq=False)
class Survivor:
    """A candidate that came to the top of the quick ladder, with that `template` and coherent
    `two_f`. In the sweep it had that sum, in the narrow bin of that number."""

    narrow_bin: int
    sum_two_f: float
    template: Templates
    two_f: float
