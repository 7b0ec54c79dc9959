"""Finding the steps, searches and summaries. None is listed: each is found in its module."""

import pkgutil
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from types import ModuleType

from py5vec.campaign.jobs.search import Search
from py5vec.campaign.jobs.step import Step
from py5vec.campaign.jobs.summary import Summary

_PACKAGE = "py5vec.campaign.steps"


def _modules(package: str, first: Sequence[str] = ()) -> dict[str, ModuleType]:
    """Those named `first`, and then the rest by name."""
    names = [module.name for module in pkgutil.iter_modules(import_module(package).__path__)]
    ordered = dict.fromkeys(name for name in (*first, *names) if name in names)
    return {name: import_module(f"{package}.{name}") for name in ordered}


@cache
def searches() -> dict[str, Search]:
    modules = _modules(f"{_PACKAGE}.searches", ("targeted", "narrowband", "transient", "wandering"))
    return {name: module.SEARCH for name, module in modules.items()}


@cache
def summaries() -> dict[str, Summary]:
    """The tables first, and last the front page, which shows the others."""
    modules = _modules(f"{_PACKAGE}.summaries", ["tables"])
    modules["overview"] = modules.pop("overview")
    return {name: module.SUMMARY for name, module in modules.items()}


def _steps_in(module: ModuleType) -> dict[str, Step]:
    declared = [one.step if isinstance(one, Summary) else one for one in vars(module).values()]
    return {one.name: one for one in declared if isinstance(one, Step)}


@cache
def steps() -> dict[str, Step]:
    found: dict[str, Step] = {}
    for package in (_PACKAGE, f"{_PACKAGE}.searches", f"{_PACKAGE}.summaries"):
        for module in _modules(package).values():
            found |= _steps_in(module)
    return found


def module_of(step: Step) -> str:
    return step.function.__module__.removeprefix(f"{_PACKAGE}.")


def step_in(module: str, name: str) -> Step:
    """For a job, which should not pay for importing every other step."""
    return _steps_in(import_module(f"{_PACKAGE}.{module}"))[name]


@cache
def page_patterns(search: str) -> list[str]:
    """Of all that a search adds to a target's folder in the report."""
    own = [step for step in steps().values() if module_of(step) == f"searches.{search}"]
    return [path for step in own if "page" in step.outputs for path in step.outputs.values()]
