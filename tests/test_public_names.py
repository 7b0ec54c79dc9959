"""Each public name tells a reader of its parameters, and a type checker of its type."""

import inspect
import re
import runpy

import pytest

import py5vec
from tests.support import ROOT


def listed(thing, section):
    """The names under a heading of a NumPy docstring, each of which needs a type and a meaning."""
    found = re.search(rf"(?ms)^{section}\n-+\n(.*?)(?=^\w+\n---|\Z)", inspect.getdoc(thing) or "")
    entries = re.findall(r"(?m)^(\S.*?) : \S.*\n +\S", found[1] if found else "")
    return [name.lstrip("*") for entry in entries for name in entry.split(", ")]


def parameters(thing):
    return [name for name in inspect.signature(thing).parameters if name != "self"]


PUBLIC = {name: getattr(py5vec, name) for name in py5vec.__all__}
CLASSES = {
    name: thing
    for name, thing in PUBLIC.items()
    if inspect.isclass(thing) and not issubclass(thing, Exception)
}
FUNCTIONS = {
    name: thing for name, thing in PUBLIC.items() if callable(thing) and not inspect.isclass(thing)
}
METHODS = {  # those that the reference shows
    f"{name}.{method_name}": method
    for name, thing in CLASSES.items()
    for method_name, method in inspect.getmembers(thing, callable)
    if getattr(method, "__module__", None)
    and method.__module__.startswith("py5vec")
    and not method_name.startswith("_")
    and "\n---" in (inspect.getdoc(method) or "")
}


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_a_function_gives_its_parameters_in_order(name):
    function = (FUNCTIONS | METHODS)[name]
    assert listed(function, "Parameters") == parameters(function)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_gives_its_parameters_in_order(name):
    """Those that only py5vec fills in may be given as attributes instead."""
    attributes = listed(CLASSES[name], "Attributes")
    for_users = [one for one in parameters(CLASSES[name]) if one not in attributes]
    assert listed(CLASSES[name], "Parameters") == for_users


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_has_the_attributes_that_it_gives(name):
    present = {*dir(CLASSES[name]), *parameters(CLASSES[name])}
    assert set(listed(CLASSES[name], "Attributes")) <= present


def test_the_stub_is_current():
    stub = runpy.run_path(ROOT / "docs/stub.py")
    assert stub["STUB"].read_text() == stub["text"](), "Write it again: python docs/stub.py"
