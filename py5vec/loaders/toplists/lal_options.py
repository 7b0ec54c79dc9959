"""A command line of one of LAL's programs, and the heading of its list."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from py5vec.errors import InputError
from py5vec.loaders.toplists.toplist import Columns, the_only, under_heading

_OPTION = re.compile(
    r"--(?P<long>[A-Za-z][\w-]*)(=(?P<value>.*))?|-(?P<short>[A-Za-z])(?P<rest>.*)"
)
HEADING = re.compile(r"(?im)^%+[ \t]*(freq\s+alpha\s+delta\b.*)")


@dataclass(frozen=True)
class LalOptions:
    """Each option's value as it was typed, by its long name."""

    path: Path
    values: Mapping[str, str]

    @classmethod
    def of(
        cls, words: Sequence[str], short: Mapping[str, str], path: Path, known: Sequence[str] = ()
    ) -> "LalOptions":
        """From `--name=value`, `--name value` and `-n value`. `short` has those last names. LAL
        also takes the first letters of a name, which are made whole if it is `known`."""
        values = {}
        for word, following in zip(words, [*words[1:], ""], strict=False):
            if option := _OPTION.fullmatch(word):
                name = short.get(option["short"], option["short"]) or _whole(option["long"], known)
                spaced = "" if _OPTION.fullmatch(following) else following
                values[name] = option["value"] or option["rest"] or spaced
        return cls(path, values)

    def text(self, name: str, default: str = "") -> str:
        return self.values.get(name, default)

    def number(self, name: str, default: float = 0.0) -> float:
        try:
            return float(self.values.get(name, default))
        except ValueError:
            raise InputError(
                f"{self.path}: its header has --{name}={self.values[name][:40]}, which is not a "
                "number. Give the file as the program wrote it."
            ) from None


def _whole(typed: str, known: Sequence[str]) -> str:
    begun = [name for name in known if name.startswith(typed)]
    return begun[0] if len(begun) == 1 else typed


def is_a_patch(sky_region: str) -> bool:
    """Whether it is `allsky` or a polygon, and not one point."""
    corners = re.findall(r"\(([^()]*)\)", sky_region.replace(" ", ""))
    return "allsky" in sky_region.lower() or len(set(corners)) > 1


def read_rows(text: str, path: Path) -> Columns:
    """The heading may be anywhere, since people sort these files."""
    heading = the_only(HEADING.findall(text), "columns", path)
    if heading is None:
        raise InputError(
            f"{path}: no comment names its columns. Give a list of templates, or add a line such "
            "as `%% freq alpha delta f1dot f2dot f3dot 2F`."
        )
    return under_heading(heading, text, path)
