"""Finding the steps and the searches. None is listed anywhere: each is found in its module."""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType

from py5vec.campaign.jobs.step import Search, Step

_PACKAGE = "py5vec.campaign.steps"
_ORDER = ("targeted", "narrowband", "transient", "wandering")  # the rest follow by name


def _modules(package: str) -> dict[str, ModuleType]:
    found = pkgutil.iter_modules(import_module(package).__path__)
    return {module.name: import_module(f"{package}.{module.name}") for module in found}


@cache
def searches() -> dict[str, Search]:
    modules = _modules(f"{_PACKAGE}.searches")
    return {name: modules[name].SEARCH for name in (*_ORDER, *modules) if name in modules}


@cache
def steps() -> dict[str, Step]:
    modules = [*_modules(_PACKAGE).values(), *_modules(f"{_PACKAGE}.searches").values()]
    values = (value for module in modules for value in vars(module).values())
    return {value.name: value for value in values if isinstance(value, Step)}


def module_of(step: Step) -> str:
    return step.function.__module__.removeprefix(f"{_PACKAGE}.")


def step_in(module: str, name: str) -> Step:
    """For a job, which should not pay for importing every other step."""
    step: Step = getattr(import_module(f"{_PACKAGE}.{module}"), name)
    return step


@cache
def page_files(search: str) -> list[str]:
    """The patterns of all that a search adds to a pulsar's folder in the report."""
    own = [s for s in steps().values() if module_of(s) == f"searches.{search}"]
    return [path for s in own if "page" in s.outputs for path in s.outputs.values()]
