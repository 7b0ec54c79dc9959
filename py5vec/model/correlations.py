"""The correlations between a timing fit's parameters, as TEMPO writes them and LAL reads them.

A line of names comes first. Then each parameter has a row: its name, and its correlations with
those before it and with itself. A whole square, as PINT prints, is read too.
"""

import re
from dataclasses import dataclass

import numpy as np

from py5vec.errors import InputError
from py5vec.model import par_values, terms

MAX_PARAMETERS = 2000  # a fit with a dispersion measure for each epoch has some hundreds
_FINEST_DIGIT = 1e-12  # below which the rounding of the arithmetic itself takes over


@dataclass(frozen=True, eq=False)
class Correlations:
    """Each column of `root` is one independent error of the fit. It moves each of the `names` by so
    many of its standard deviations."""

    names: tuple[str, ...]
    root: np.ndarray

    @classmethod
    def from_text(cls, text: str, source: str) -> "Correlations":
        lines = [
            (n, cells) for n, line in enumerate(text.split("\n"), 1) if (cells := _cells(line))
        ]
        try:
            names = _names(lines[0][1] if lines else [])
            return cls(names, _root(*_matrix(names, lines[1:])))
        except InputError as fault:
            raise InputError(f"{source}: {fault}") from None


def _cells(line: str) -> list[str]:
    return re.findall(r'[^\s,;|"]+', line.partition("#")[0])


def _name(typed: str) -> str:
    return terms.ALIASES.get(typed.upper(), typed.upper())


def _names(cells: list[str]) -> tuple[str, ...]:
    names = tuple(map(_name, cells))
    if not names or any(map(par_values.number_or_none, names)):
        raise InputError("does not begin with a line of parameters' names. Add that line.")
    if len(names) > MAX_PARAMETERS:
        raise InputError(f"has over {MAX_PARAMETERS} parameters. Keep those of the phase.")
    if len(set(names)) < len(names):
        raise InputError("names a parameter twice. Remove one.")
    if {"P0", "P1"} & set(names):
        raise InputError("is for the period. Fit F0 and F1, and write the correlations again.")
    return names


def _matrix(names: tuple[str, ...], rows: list[tuple[int, list[str]]]) -> tuple[np.ndarray, float]:
    """And the last printed digit of its strongest correlation, which decides what cancels."""
    if len(rows) != len(names):
        raise InputError(
            f"has {len(rows)} rows for {len(names)} parameters. Give each one row, below one line "
            "of names."
        )
    lower = np.zeros((len(names), len(names)))
    strongest, digit = 0.0, 1.0
    for index, (line, (typed, *cells)) in enumerate(rows):
        if _name(typed) != names[index]:
            raise InputError(f"line {line} is for {typed[:20]}, not {names[index]}. Reorder them.")
        numbers = [number for cell in cells if (number := par_values.number_or_none(cell))]
        if len(numbers) < len(cells) or len(cells) not in (index + 1, len(names)):
            raise InputError(
                f"line {line} should have {index + 1} numbers after its name, each with a decimal "
                "point and no comma. Mend it."
            )
        values = [float(number.value) for number in numbers[: index + 1]]
        if abs(values[-1] - 1) > 1e-3 or max(map(abs, values)) > 1 + 1e-3:
            raise InputError(
                f"line {line} does not hold correlations, which lie between −1 and 1 and are 1 on "
                "the diagonal. Divide a covariance by the standard deviations."
            )
        lower[index, : index + 1] = values
        for value, number in zip(values[:-1], numbers, strict=False):
            if abs(value) > strongest:
                strongest, digit = abs(value), float(number.digit)
    return lower + np.tril(lower, -1).T, max(digit, _FINEST_DIGIT)


def _root(matrix: np.ndarray, digit: float) -> np.ndarray:
    """A variance that is lost in the file's rounding is raised to that, which errs on the safe
    side. A printed correlation of 1.000 may be no more than 0.9995."""
    variances, axes = np.linalg.eigh(matrix)
    rounding = min(digit, 1e-2) / 2  # a file of 0s and 1s is not rounded to whole numbers
    if variances[0] < -len(matrix) * rounding:
        raise InputError("no fit can have these correlations together. Check their signs.")
    return axes * np.sqrt(np.maximum(variances, rounding))
