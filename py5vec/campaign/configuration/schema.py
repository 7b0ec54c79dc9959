"""Checking a configuration against the workflow's schema, with messages that say what to mend."""

import difflib
import math
from functools import cache
from typing import Any

import yaml

from py5vec.campaign.layout import BUNDLE
from py5vec.errors import InputError
from py5vec.textfile import NUMBER

_KINDS = {
    "string": "text",
    "number": "a number",
    "integer": "a whole number",
    "array": "a list",
    "object": "a block of `key: value` lines",
    "boolean": "true or false",
}


@cache
def schema() -> dict[str, Any]:
    """The workflow's, with each search's own block of settings."""
    folder = BUNDLE / "workflow/schemas"
    whole = dict(yaml.safe_load((folder / "config.schema.yaml").read_text()))
    blocks = {
        path.stem: yaml.safe_load(path.read_text()) for path in folder.glob("searches/*.yaml")
    }
    for node in (whole, whole["properties"]["overrides"]["additionalProperties"]):
        node["properties"] |= dict(sorted(blocks.items()))
    for key in ("sources", "candidates"):  # which are no pulsar's own
        del whole["properties"]["overrides"]["additionalProperties"]["properties"][key]
    # A variant has any of a pulsar's own settings, but no variants of its own.
    settings = whole["properties"]["overrides"]["additionalProperties"]["properties"]
    variant = settings["variants"]["additionalProperties"]
    variant["properties"] = {key: node for key, node in settings.items() if key != "variants"}
    variant["additionalProperties"] = False
    return whole


def _kinds(node: dict[str, Any]) -> list[str]:
    kinds = node.get("type", [])
    return [kinds] if isinstance(kinds, str) else kinds


def normalise(value: Any, node: dict[str, Any], where: str = "") -> Any:
    """Forgive what has one meaning: letter case, 1e-21 read as text, and a block left empty."""
    kinds, properties = _kinds(node), node.get("properties", {})
    if isinstance(value, dict):
        cleaned: dict[str, Any] = {}
        for given, item in value.items():
            key = str(given).strip()
            key = key.lower() if key.lower() in properties else key
            if key in cleaned:
                raise InputError(f"{where}{key} is given twice. Remove one.")
            inner = properties.get(key) or node.get("additionalProperties") or {}
            if item is not None or _kinds(inner) != ["object"]:
                cleaned[key] = normalise(item, inner, f"{where}{key}.")
        return cleaned
    if isinstance(value, list):
        return [normalise(item, node.get("items", {}), where) for item in value]
    if "enum" in node:
        spelt = "none" if value is False or value is None else str(value).strip().lower()
        return spelt if value not in node["enum"] and spelt in node["enum"] else value
    if {"number", "integer"} & set(kinds) and not isinstance(value, bool):
        if isinstance(value, str) and NUMBER.fullmatch(value.strip()):
            value = float(value.lower().replace("d", "e"))
        if isinstance(value, float) and not math.isfinite(value):
            return str(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
            return int(value)
    return value


def defaults(node: dict[str, Any]) -> dict[str, Any]:
    found = {}
    for key, inner in node.get("properties", {}).items():
        if "default" in inner:
            found[key] = inner["default"]
        elif "properties" in inner and "null" not in _kinds(inner):
            found[key] = defaults(inner)
    return found


def validate(config: dict[str, Any], *, needs_pulsars: bool = True) -> None:
    from jsonschema import Draft202012Validator

    whole = schema() if needs_pulsars else schema() | {"required": ["data"]}
    errors = Draft202012Validator(whole).iter_errors(config)
    # An unknown key first, since a mistyped key also makes the right one missing.
    ordered = sorted(errors, key=lambda error: error.validator != "additionalProperties")
    if faults := list(dict.fromkeys(map(_explain, ordered))):
        raise InputError(" ".join(faults[:6]))


def _explain(error: Any) -> str:
    path = ".".join(map(str, error.absolute_path))
    prefix, node = f"{path}." if path else "", error.schema
    if error.validator == "additionalProperties":
        known = sorted(node["properties"])
        key = next(key for key in error.instance if key not in known)
        close = difflib.get_close_matches(key.lower(), known, n=1)
        fix = f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(known)}."
        homes = [name for name in known if key in node["properties"][name].get("properties", ())]
        fix = f"Put it under {homes[0]}." if homes else fix
        return f"Unknown key {prefix}{key}. {fix}"
    if error.validator == "required":
        missing = [prefix + key for key in node["required"] if key not in error.instance]
        return f"Missing: {' and '.join(missing)}. Add it."
    if error.validator == "enum":
        wanted = " or ".join(filter(None, node["enum"]))
    elif "description" in node:
        wanted = node["description"]
    elif error.validator == "type":
        wanted = " or ".join(_KINDS[kind] for kind in _kinds(node) if kind != "null")
    else:
        bounds = {"minimum": "at least", "maximum": "at most", "exclusiveMinimum": "above"}
        limit = bounds.get(error.validator)
        wanted = f"{limit} {error.validator_value}" if limit else "filled in"
    shown = "empty" if error.instance in (None, "", [], {}) else repr(error.instance)[:60]
    return f"{path} is {shown}. It must be {wanted}."
