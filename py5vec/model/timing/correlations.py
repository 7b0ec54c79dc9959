"""The correlations between a timing fit's parameters, as TEMPO2, PINT and TEMPO print them.

Each prints a line of names. Then each parameter has a row: its name, and its correlations with
those before it and with itself. What stands above and below that triangle is left out.
"""

import re
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np

from py5vec.errors import InputError
from py5vec.model.timing import par_values, tempo_labels, terms, unapplied
from py5vec.model.timing.par_contents import ParFile
from py5vec.texttable import is_number, separator_of, split

MAX_PARAMETERS = 2000  # a fit with a dispersion measure for each epoch has some hundreds
_FINEST_DIGIT = 1e-12  # below which the rounding of the arithmetic itself takes over
_MIRRORED = 0.011  # by which the two halves of a square may differ, if rounded to two digits
_HEADING_LETTERS = 9  # to which TEMPO2 cuts a name in its heading, though not in its row
_CORNER = re.compile(r"PARAM(ETER)?S?|NAMES?")  # the heading of the column of names
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # which PINT gives to strong correlations
_TEMPOS_ROW = re.compile(r"\s*\d+\.\s+(\w+)\s*\|")  # a number, a label and a bar


@dataclass(frozen=True, eq=False)
class Correlations:
    """Each column of `root` is one independent error of the fit. It moves each of the `names` by so
    many of its standard deviations."""

    names: tuple[str, ...]
    root: np.ndarray

    @classmethod
    def from_text(cls, text: str, source: str) -> "Correlations":
        try:
            heading, rows = _find_triangle(_with_whole_heading(_printed_lines(text)))
            names = _names(heading, rows)
            matrix, digit = _matrix(rows)
            if rows[0].is_tempos:
                signs = list(map(tempo_labels.sign_in_fit, names))
                matrix *= np.outer(signs, signs)
            return cls(names, _root(matrix, digit))
        except InputError as fault:
            raise InputError(f"{source}: {fault}") from None

    def named_as_in(self, par: ParFile) -> "Correlations":
        """TEMPO labels an orbit's epoch T0, even where the par file has TASC in its place."""
        if "T0" in par.numbers or "TASC" not in par.numbers or "TASC" in self.names:
            return self
        return replace(self, names=tuple("TASC" if name == "T0" else name for name in self.names))

    def doubts(self, par: ParFile) -> list[str]:
        """Warnings of the names whose correlations cannot be used, but might have mattered."""
        needed = [name for name in self.names if not _is_harmless(name)]
        unknown = [name for name in needed if name not in par.numbers]
        exact = [name for name in needed if name in par.numbers and not par.errors.get(name)]
        faults = {"no such parameter": unknown, "no error": exact}
        return [
            f"its par file has {fault} for the correlations of {', '.join(names)}, so those are "
            "not used. Check that both files are of one fit, and use the par file's names."
            for fault, names in faults.items()
            if names
        ]


def _is_harmless(name: str) -> bool:
    is_radio = unapplied.HARMLESS.fullmatch(name) or tempo_labels.RADIO_LABELS.fullmatch(name)
    return bool(is_radio) or name == "OFFSET"  # PINT's constant phase


@dataclass(frozen=True)
class _PrintedLine:
    number: int
    cells: list[str]
    is_tempos: bool

    @property
    def is_row(self) -> bool:
        return len(self.cells) > 1 and not is_number(self.cells[0]) and is_number(self.cells[1])


def _printed_lines(text: str) -> list[_PrintedLine]:
    """In capitals, and without comments, empty lines and rules."""
    lines = [line.partition("#")[0] for line in _COLOUR.sub("", text).upper().split("\n")]
    separator = separator_of(max(lines, key=lambda line: sum(map(str.isdigit, line))))
    found = []
    for number, line in enumerate(lines, 1):
        if numbered := _TEMPOS_ROW.match(line):
            line = f"{numbered[1]} {line[numbered.end() :]}"
        cells = " ".join(split(line, separator)).replace("|", " ").split()
        if re.search(r"\w", line):
            found.append(_PrintedLine(number, cells, bool(numbered)))
    return _unwrapped(found)


def _unwrapped(lines: list[_PrintedLine]) -> list[_PrintedLine]:
    """A line of numbers alone goes on from the row above it, as a terminal wraps a long one."""
    whole: list[_PrintedLine] = []
    for line in lines:
        if whole and whole[-1].is_row and line.cells and all(map(is_number, line.cells)):
            whole[-1] = replace(whole[-1], cells=whole[-1].cells + line.cells)
        else:
            whole.append(line)
    return whole


def _with_whole_heading(lines: list[_PrintedLine]) -> list[_PrintedLine]:
    """The names may be wrapped too. They then stand on the lines just above the first row."""
    names = {_name(line.cells[0]) for line in lines if line.is_row}
    whole: list[_PrintedLine] = []
    for line in lines:
        goes_on = whole and not whole[-1].is_row and names & set(map(_name, whole[-1].cells[-1:]))
        if goes_on and line.cells and names.issuperset(map(_name, line.cells)):
            whole[-1] = replace(whole[-1], cells=whole[-1].cells + line.cells)
        else:
            whole.append(line)
    return whole


def _name(typed: str) -> str:
    typed = typed.strip(",;:")
    return tempo_labels.par_name(terms.ALIASES.get(typed, typed))


def _find_triangle(lines: list[_PrintedLine]) -> tuple[list[str], list[_PrintedLine]]:
    """The line of names, which has that of the row below it, and the rows."""
    starts = [
        index
        for index, (above, line) in enumerate(pairwise(lines), 1)
        if line.is_row
        and not any(map(is_number, above.cells))
        and _name(line.cells[0]) in map(_name, above.cells)
    ]
    if not starts:
        raise InputError(
            "has no line of parameters' names, with a row below it for each. Give the matrix as "
            "TEMPO2's `-output matrix`, PINT or TEMPO's program `matrix` prints it."
        )
    if len(starts) > 1:
        raise InputError(f"a second matrix starts at line {lines[starts[1]].number}. Keep one.")
    heading = [cell for cell in lines[starts[0] - 1].cells if not _CORNER.fullmatch(cell)]
    # TEMPO2 and TEMPO go on with each parameter's global correlation.
    rows = takewhile(lambda line: not line.cells[0].startswith("GCOR"), lines[starts[0] :])
    return heading, [row for row in rows if row.is_row]


def _names(heading: list[str], rows: list[_PrintedLine]) -> tuple[str, ...]:
    if len(rows) != len(heading):
        raise InputError(
            f"has {len(rows)} rows for {len(heading)} parameters. Give each one row, below one "
            "line of names."
        )
    names = tuple(_name(row.cells[0]) for row in rows)
    for row, name, above in zip(rows, names, heading, strict=True):
        if name != _name(above) and row.cells[0][:_HEADING_LETTERS] != above:
            raise InputError(f"line {row.number} is for {name[:20]}, not {above}. Reorder them.")
    if len(names) > MAX_PARAMETERS:
        raise InputError(f"has over {MAX_PARAMETERS} parameters. Keep those of the phase.")
    needed = [name for name in names if not _is_harmless(name)]  # a fit may have many a JUMP
    if len(set(needed)) < len(needed):
        raise InputError("names a parameter twice. Remove one.")
    if {"P0", "P1"} & set(names):
        raise InputError("is for the period. Fit F0 and F1, and write the correlations again.")
    return names


def _matrix(rows: list[_PrintedLine]) -> tuple[np.ndarray, float]:
    """And the last printed digit of its strongest correlation, which decides what cancels."""
    lower, upper = np.zeros((2, len(rows), len(rows)))
    strongest, digit = 0.0, 1.0
    for index, row in enumerate(rows):
        # A correlation is at most 1, so a comma within it can only be a decimal mark.
        line, cells = row.number, [cell.replace(",", ".") for cell in row.cells[1:]]
        numbers = [number for cell in cells if (number := par_values.number_or_none(cell))]
        if len(numbers) < len(cells) or len(cells) not in (index + 1, len(rows)):
            raise InputError(
                f"line {line} should have {index + 1} numbers after its name, each with a decimal "
                "point. Mend it."
            )
        values = [float(number.value) for number in numbers[: index + 1]]
        if abs(values[-1] - 1) > 1e-3 or max(map(abs, values)) > 1 + 1e-3:
            raise InputError(
                f"line {line} does not hold correlations, which lie between −1 and 1 and are 1 on "
                "the diagonal. Divide a covariance by the standard deviations."
            )
        lower[index, : index + 1] = values
        upper[index, index + 1 : len(numbers)] = [float(one.value) for one in numbers[index + 1 :]]
        for value, number in zip(values[:-1], numbers, strict=False):
            if abs(value) > strongest:
                strongest, digit = abs(value), float(number.digit)
    if len(unlike := np.argwhere((upper != 0) & (np.abs(upper - lower.T) > _MIRRORED))):
        first, second = (rows[index].cells[0] for index in unlike[0])
        raise InputError(
            f"the correlation of {first} and {second} differs above and below the diagonal. Give "
            "the lower triangle, or a symmetric square."
        )
    return lower + np.tril(lower, -1).T, max(digit, _FINEST_DIGIT)


def _root(matrix: np.ndarray, digit: float) -> np.ndarray:
    """A variance that is lost in the file's rounding is raised to that, which errs on the safe
    side. A printed correlation of 1.000 may be no more than 0.9995."""
    variances, axes = np.linalg.eigh(matrix)
    rounding = min(digit, 1e-2) / 2  # a file of 0s and 1s is not rounded to whole numbers
    if variances[0] < -len(matrix) * rounding:
        raise InputError("no fit can have these correlations together. Check their signs.")
    return axes * np.sqrt(np.maximum(variances, rounding))
