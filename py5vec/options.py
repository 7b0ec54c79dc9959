"""The check of a public function's keyword arguments, against its own annotations."""

from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from numbers import Real
from os import PathLike
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

from py5vec.errors import InputError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_NUMBER, _LIST, _TEXT = "a number", "a list or a tuple", "a string"
_WORDS = {int: _NUMBER, float: _NUMBER, tuple: _LIST, Sequence: _LIST, str: _TEXT}
_WORDS |= {PathLike: "a path", NoneType: "None"}


def checks_options(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """An option that is unknown, or of the wrong kind, is refused before any work is done."""
    annotations = {name: own for name, own in function.__annotations__.items() if name != "return"}

    @wraps(function)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        for name, value in options.items():
            if name not in annotations:
                known = ", ".join(annotations)
                raise InputError(f"{function.__name__} has no option {name}. It takes {known}.")
            check_kind(name, value, annotations[name])
        return function(*arguments, **options)

    return checked


def check_kind(name: str, value: object, annotation: Any) -> None:
    taken = _kinds_taken(annotation)
    if taken and _kind_of(value) not in taken:
        raise InputError(f"{name} is a {type(value).__name__}. Give {' or '.join(taken)}.")


def _kinds_taken(annotation: Any) -> list[str]:
    """Empty unless all are plain kinds. A prior, a star or data are checked where they are used."""
    is_union = get_origin(annotation) in (Union, UnionType)
    kinds = [get_origin(one) or one for one in (get_args(annotation) if is_union else [annotation])]
    if not all(kind in _WORDS for kind in kinds):
        return []
    return list(dict.fromkeys(_WORDS[kind] for kind in kinds))


def _kind_of(value: object) -> str | None:
    for kind, words in ((str, _TEXT), (Real, _NUMBER), (PathLike, _WORDS[PathLike])):
        if isinstance(value, kind):
            return words
    if value is None:
        return _WORDS[NoneType]
    return _LIST if isinstance(value, Iterable) else None
