"""The configuration file, and each pulsar's settings."""

import copy
import difflib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from py5vec.campaign.configuration import open_data_keys, schema
from py5vec.campaign.steps.registry import searches
from py5vec.errors import InputError
from py5vec.inference.prior_file import read_statements
from py5vec.inference.priors import Prior
from py5vec.model.detectors import define_detector, interferometers, site
from py5vec.model.names import check_variant_name
from py5vec.model.star import Star
from py5vec.searches.flags import FLAGS
from py5vec.searches.population.hierarchy import check_options
from py5vec.storage import Record
from py5vec.textfile import read_text

_MAX_VALUES = 1_000_000
_ORIGINS = {"files", "open_data", "simulate"}  # of a run's data
_CAMPAIGN_KEYS = (
    "pulsars",
    "hardware_injections",
    "catalogue",
    "distances",
    "population",
    "demo",
    "htcondor",
    "overrides",
    "user",
)


class _Loader(yaml.SafeLoader):
    """Refuses a key given twice, where YAML would keep the last without a word."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value != "<<":
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise InputError(f"line {line}: {key.value} is given twice. Remove one.")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


@dataclass(frozen=True)
class Config:
    """`values` is the checked file, with the defaults filled in."""

    path: Path
    values: Record

    @classmethod
    def read(cls, path: Path, extra: Mapping[str, Any] | None = None) -> "Config":
        """`extra` is laid over the file, as Snakemake's --config is."""
        if not path.exists():
            raise InputError(f"{path.absolute()}: no such file. `py5vec init DIR` writes one.")
        text = read_text(path, "configuration file")
        try:
            layers = (
                schema.normalise(x, schema.schema()) for x in (_parse(text), dict(extra or {}))
            )
            given = merged(*layers)
            has_others = _has_sources(given) or "hardware_injections" in given
            schema.validate(given, needs_pulsars=not has_others)
            for block in (given, *given.get("overrides", {}).values()):
                for one in (block, *filter(None, block.get("variants", {}).values())):
                    _tidy(one)
            _tidy_population(given)
            _tidy_user(given)
            config = cls(path, merged(schema.defaults(schema.schema()), given))
            for name in (None, *config.overrides):
                where = f"overrides.{name}: " if name else ""
                _check(config.settings(name), where)
                for variant, settings in config.variants(name).items():
                    _check_variant_name(variant)
                    _check(settings, f"{where}variants.{variant}: ")
            for search in searches().values():
                if search.sources and config.values.get(search.sources.key):
                    search.check(config.values)
            searched = (config.settings(name)["searches"] for name in (None, *config.overrides))
            if "population" in given and not any("targeted" in names for names in searched):
                raise InputError("population needs the targeted search. Add it to `searches`.")
            for name in (None, *config.overrides) if "population" in given else ():
                _prior_in(config.settings(name)).without_sampling("the population search")
        except InputError as fault:
            raise InputError(f"{path}: {fault}") from None
        return config

    @property
    def overrides(self) -> Record:
        return self.values.get("overrides", {})

    @property
    def pulsar_patterns(self) -> list[str]:
        return _as_list(self.values.get("pulsars", []))

    def rename(self, other_name: str, name: str) -> None:
        """Let what is said of a pulsar under its `other_name` apply to it."""
        if other_name in self.overrides:
            if name in self.overrides:
                raise InputError(
                    f"{self.path}: overrides has both {name} and {other_name}, which are one star. "
                    "Join the two blocks."
                )
            self.overrides[name] = self.overrides.pop(other_name)
        excluded = self.values.get("population", {}).get("exclude", [])
        excluded[:] = [name if given == other_name else given for given in excluded]

    def settings(self, pulsar: str | None) -> Record:
        """Pulsars without overrides share one copy, which must not be changed."""
        return self._settings(pulsar) if pulsar in self.overrides else self._common

    @cached_property
    def _common(self) -> Record:
        return self._settings(None)

    def _settings(self, pulsar: str | None) -> Record:
        common = {key: value for key, value in self.values.items() if key not in _CAMPAIGN_KEYS}
        return _laid_over(common, self.overrides.get(pulsar or "", {}))

    def variants(self, pulsar: str | None) -> dict[str, Record]:
        """The whole settings of each further analysis of a pulsar."""
        return self._variants(pulsar) if pulsar in self.overrides else self._common_variants

    @cached_property
    def _common_variants(self) -> dict[str, Record]:
        return self._variants(None)

    def _variants(self, pulsar: str | None) -> dict[str, Record]:
        settings = self.settings(pulsar)
        blocks = settings["variants"].items()
        return {name: _laid_over(settings, block) for name, block in blocks if block is not None}


def _laid_over(base: Record, over: Record) -> Record:
    """A detector's block that names no data applies to each of its runs, and `null` removes it.
    Files, open data and a simulation each take the place of the others."""
    settings = merged(base, over)
    for detector, entry in over.get("data", {}).items():
        runs = base["data"].get(detector)
        if not isinstance(entry, dict):
            continue
        named = entry.keys() & _ORIGINS
        if isinstance(runs, list) and not named:
            settings["data"][detector] = [run | entry for run in runs]
        for other in _ORIGINS - named if named else ():
            settings["data"][detector].pop(other, None)
        for key in open_data_keys.OWN - entry.keys() if named - {"open_data"} else ():
            settings["data"][detector].pop(key, None)
    settings["data"] = {key: entry for key, entry in sorted(settings["data"].items()) if entry}
    if settings["inject"]:  # a variant at another harmonic analyses the same signal
        settings["inject"].setdefault("harmonic", settings["harmonic"])
    # Jobs get what the prior file says, and not its path. So that is what their fingerprints hold.
    inference = settings["inference"]
    inference["priors"].pop("stated", None)
    if inference.get("prior_file"):
        inference["priors"]["stated"] = read_statements(Path(inference["prior_file"]).expanduser())
    return settings


def sites_in(settings: Record) -> Record:
    """The place of each detector that is given a `site`, in any of its runs."""
    data = settings["data"].items()
    return {name: run["site"] for name, runs in data for run in runs_of(runs) if "site" in run}


def runs_of(entry: Record | list[Record]) -> list[Record]:
    """A detector's observing runs, from its entry in a pulsar's settings."""
    return entry if isinstance(entry, list) else [entry]


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> Record:
    result = copy.deepcopy(dict(base))
    for key, value in over.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else copy.deepcopy(value)
    return result


def _has_sources(given: Record) -> bool:
    return any(one.sources and given.get(one.sources.key) for one in searches().values())


def _parse(text: str) -> Record:
    try:
        given = yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{f'line {mark.line + 1}: ' if mark else ''}not valid YAML "
            f"({getattr(error, 'problem', None) or type(error).__name__}). Indent with spaces, put "
            "a space after each colon, and quote a pattern that starts with * or holds {pulsar}."
        ) from None
    if not isinstance(given, dict):
        raise InputError("holds no `key: value` lines. `py5vec init DIR` writes an example.")
    pending: list[Any] = [given]
    for _ in range(_MAX_VALUES):  # aliases can make a short file endless
        if not pending:
            return given
        value = pending.pop()
        if isinstance(value, dict | list):
            pending.extend(value.values() if isinstance(value, dict) else value)
    raise InputError(f"expands to over {_MAX_VALUES:,} values. Use globs, and fewer aliases.")


def _as_list(value: str | list[str]) -> list[str]:
    return [value] if isinstance(value, str) else value


def _block(entry: Record | str | list[str]) -> Record:
    block = entry if isinstance(entry, dict) else {"files": entry}
    return block | {"files": _as_list(block["files"])} if "files" in block else block


def _tidy(block: Record) -> None:
    """Put every `data` entry in the long form, and names in their usual case."""
    for holder, key in ((block, "demodulator"), (block.get("inference", {}), "likelihood")):
        if key in holder:
            holder[key] = holder[key].strip().lower()
    if "searches" in block:
        names = (name.strip().lower() for name in _as_list(block["searches"]))
        block["searches"] = list(dict.fromkeys(names))
    if "data" not in block:
        return
    entries: Record = {}
    for observatory, entry in block["data"].items():
        has_runs = isinstance(entry, list) and any(isinstance(item, dict) for item in entry)
        tidied = list(map(_block, entry)) if has_runs else entry and _block(entry)
        for run in runs_of(tidied or []):
            open_data_keys.tidy(run, f"data.{observatory}")
        for name in interferometers(observatory):
            if name in entries:
                raise InputError(f"data.{name} is given twice. Remove one.")
            entries[name] = copy.deepcopy(tidied)
    block["data"] = entries


def _tidy_population(given: Record) -> None:
    """The key's presence switches it on, so its defaults are filled in only then."""
    if (own := given.pop("population", False)) is False:
        return
    block = schema.defaults(schema.schema()["properties"]["population"])
    given["population"] = block = block | (own if isinstance(own, dict) else {})
    block["exclude"], block["distribution"] = (
        _as_list(block["exclude"]),
        _as_list(block["distribution"]),
    )
    block["distribution"] = check_options(block["distribution"], block["mean_ellipticity"])


def _tidy_user(given: Record) -> None:
    """The plan stores it as JSON, so a date becomes text."""
    if "user" in given:
        given["user"] = json.loads(json.dumps(given["user"], default=str))


def accepted_in(settings: Record) -> dict[str, str]:
    """The reason for each flag that is accepted. An override's `null` takes one back."""
    return {flag: reason for flag, reason in settings["accept"].items() if reason}


def star_of(settings: Record) -> Star:
    keys = ("distance", "distance_error", "cluster", "intrinsic_spin_down")
    return Star(**{key: settings[key] for key in keys})


def _check_variant_name(name: str) -> None:
    check_variant_name(name)
    if name in searches():
        raise InputError(
            f"variants: {name} is the name of a search, and of its columns. Rename it."
        )


def _check_accepted(reasons: Record) -> None:
    for flag in reasons:
        if flag not in FLAGS:
            close = difflib.get_close_matches(flag.lower(), FLAGS, n=1)
            fix = f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(FLAGS)}."
            raise InputError(f"accept: {flag} is not a flag. {fix}")


def _check_runs(detector: str, runs: list[Record]) -> None:
    for run in runs:
        if "site" in run:
            define_detector(detector, **run["site"])
        if not run.keys() & _ORIGINS:
            raise InputError(
                f"data.{detector} has no `files`. Add them, name a run as `open_data`, or "
                "`simulate` its data."
            )
        first, *others = sorted(run.keys() & _ORIGINS)
        if others:
            raise InputError(f"data.{detector} has both `{first}` and `{others[0]}`. Keep one.")
        open_data_keys.check(run, f"data.{detector}")
        for key in ("noise", "start", "days") if "simulate" in run else ():
            if key not in run["simulate"]:
                raise InputError(f"data.{detector}.simulate has no `{key}`. Add it.")
    site(detector)


def _prior_in(settings: Record) -> Prior:
    inference = settings["inference"]
    try:
        return Prior.from_settings(inference)
    except InputError as fault:
        file = inference.get("prior_file")
        raise InputError(f"{file}: {fault}" if file else str(fault)) from None


def _check_prior(settings: Record) -> None:
    prior = _prior_in(settings).at_harmonic(settings["harmonic"])
    of_sources = [
        name for name, one in searches().items() if one.sources and settings.get(one.sources.key)
    ]
    for name in (*settings["searches"], *of_sources):
        if name != "targeted":
            prior.without_sampling(f"the search {name}")


def _check(settings: Record, where: str) -> None:
    from py5vec.demodulators.registry import DEMODULATORS
    from py5vec.inference.likelihood import NOISE_MODELS

    of_pulsars = [name for name, search in searches().items() if not search.sources]
    try:
        star_of(settings)
        _check_accepted(settings["accept"])
        _check_prior(settings)
        for key, value, known in (
            ("demodulator", settings["demodulator"], ["auto", *DEMODULATORS]),
            ("inference.likelihood", settings["inference"]["likelihood"], list(NOISE_MODELS)),
            *(("one of searches", name, of_pulsars) for name in settings["searches"]),
        ):
            if value not in known:
                raise InputError(f"{key} is {value!r}. It must be {' or '.join(known)}.")
        for name in settings["searches"]:
            searches()[name].check(settings)
        if not settings["data"]:
            raise InputError("data names no files. Give at least one detector's.")
        for detector, entry in settings["data"].items():
            _check_runs(detector, runs_of(entry))
        if settings["inject"]:
            from py5vec.simulation.configured import Injection

            Injection(**settings["inject"])
    except InputError as fault:
        raise InputError(f"{where}{fault}") from None
