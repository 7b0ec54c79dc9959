"""A par file with another spin frequency."""

import re
from collections.abc import Sequence
from decimal import Context
from fractions import Fraction

from py5vec.model import terms
from py5vec.model.pulsar import Pulsar

_REPLACED = ("F0", "F1", "F2", "F3", "P0", "P1", "P2", "BRAKE", "UNITS")


def with_spin(pulsar: Pulsar, changes: Sequence[Fraction]) -> str:
    """Its text, with `changes` in TDB added to F0, F1 and F2, and with their uncertainties gone.
    F3 is written anew, since a braking index may have given it."""
    lines = []
    for line in pulsar.text.split("\n"):
        key = re.match(r"\s*([\w-]*)", line)[1].upper()  # type: ignore[index]
        lines += [line] * (terms.ALIASES.get(key, key) not in _REPLACED and bool(line.strip()))
    for name, change in zip(_REPLACED, [*changes, Fraction(0)], strict=False):
        value = pulsar.terms.get(name, (Fraction(0),))[0] + change
        if pulsar.par.units == "TCB":
            value /= terms.tdb_from_tcb(name, (Fraction(1),))[0]
        if value:
            lines.append(f"{name} {Context(prec=24).divide(value.numerator, value.denominator)}")
    return "\n".join([*lines, f"UNITS {pulsar.par.units}", ""])
