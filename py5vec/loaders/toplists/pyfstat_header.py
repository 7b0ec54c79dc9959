"""What PyFstat's files share: a header that prints the search's arguments as a Python dictionary.

It is parsed, and never run.
"""

import ast
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from py5vec.errors import InputError
from py5vec.loaders.toplists.toplist import (
    Columns,
    Toplist,
    not_steady,
    one_template,
    ranked,
    the_only,
    under_heading,
)
from py5vec.model.candidate import EarlierSearch

_DICTIONARY = re.compile(r"(?m)^# parameters:[ \t]*\n# \{[ \t]*\n((?:#.*\n)*?)# \}[ \t]*$")
# An object with no literal prints itself between angle brackets, which is no Python.
_STRING_OR_OBJECT = re.compile(r"""('(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")|<[^<>]*>+""")
_LONGEST_HEADER = 10**6  # letters. NumPy prints no more than a thousand values of an array
_OF_TRANSIENTS = ("transient_", "t0_m", "tau_m")
_OF_GLITCHES = ("tglitch", "delta_f")


def wrote(text: str) -> bool:
    return bool(re.search(r"(?m)^# PyFstat: ", text))


@dataclass(frozen=True)
class PyFstatHeader:
    """`search` is the name of the search's class, and `arguments` are those that it was given."""

    path: Path
    search: str
    arguments: dict[str, Any]

    @classmethod
    def of(cls, text: str, path: Path) -> "PyFstatHeader":
        search = the_only(re.findall(r"(?m)^# search: (\w+)", text), "searches", path)
        each = [_dictionary(lines, path) for lines in _DICTIONARY.findall(text)]
        if not each:
            raise InputError(
                f"{path}: its header lacks the search's parameters. Give the file as PyFstat "
                "wrote it, or a table of py5vec's own columns."
            )
        the_only((str(one.get("tref")) for one in each), "reference times", path)
        return cls(path, search or "", each[0])

    def number(self, name: str) -> float | None:
        value = self.arguments.get(name)
        return float(value) if isinstance(value, int | float) else None

    def toplist(self, text: str) -> Toplist:
        """The file's templates, with none of their parameters yet marked as varied."""
        table = one_template(text) or self._rows(text)
        self._require_steady(table)
        statistic = "log10bsgl" if self.arguments.get("BSGL") else "twof"
        columns = ranked(table, [statistic, "twof"], self.path)
        return Toplist(self.path, columns, self.number("tref"), self._segments())

    def _rows(self, text: str) -> Columns:
        heading = the_only(re.findall(r"(?m)^# \}\s*\n#(.*)", text), "columns", self.path)
        return under_heading(heading or "", text, self.path)

    def _require_steady(self, table: Columns) -> None:
        window = self.arguments.get("transientWindowType")
        if window not in (None, "none") or any(name.startswith(_OF_TRANSIENTS) for name in table):
            raise not_steady(self.path, "transients")
        if "Glitch" in self.search or any(name.startswith(_OF_GLITCHES) for name in table):
            raise not_steady(self.path, "glitches")

    def _segments(self) -> EarlierSearch:
        """They are equal parts of the time between two limits, by default those of the data."""
        count = int(self.number("nsegs") or 1)
        start, end = self.number("minStartTime"), self.number("maxStartTime")
        if not (start and end):
            return EarlierSearch(segments=count)
        # One segment is only as long as its data, and the limits may be far wider than those.
        coherence = (end - start) / count if count > 1 else None
        return EarlierSearch(coherence=coherence, segments=count, start=start, end=end)


def _dictionary(lines: str, path: Path) -> dict[str, Any]:
    source = re.sub(r"(?m)^#", "", lines[:_LONGEST_HEADER])
    source = _STRING_OR_OBJECT.sub(lambda found: found[1] or "None", source)
    try:
        return dict(_value(ast.parse(f"{{{source}}}", mode="eval").body))
    except (SyntaxError, TypeError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"{path}: the search's parameters in its header are not a whole dictionary. Give the "
            "file as PyFstat wrote it."
        ) from None


def _value(node: ast.expr | None) -> Any:
    """None for all but numbers, strings, lists and dictionaries."""
    match node:
        case ast.Constant(value=int() | float() | str() as value):
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as number)):
            return -number
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return list(map(_value, items))
        case ast.Dict(keys=keys, values=values):
            return dict(zip(map(_value, keys), map(_value, values), strict=True))
        case ast.Call(func=ast.Name(id="LIGOTimeGPS"), args=[seconds, nanoseconds]):
            return _value(seconds) + 1e-9 * _value(nanoseconds)
        case ast.Call(args=[wrapped]):  # such as np.float64(2.0) or array([2.0])
            return _value(wrapped)
        case ast.Attribute(attr="True_"):
            return True
    return None
