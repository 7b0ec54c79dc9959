"""What a rule asks of the plan: the files that its inputs stand for, and its resources."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.launching.internals import Engine, date_of
from py5vec.campaign.launching.open_data import fetching_in_turn
from py5vec.campaign.steps import registry
from py5vec.campaign.steps.data import extract
from py5vec.storage import Record

# No rule makes these, so Snakemake takes a job's products as they are, even under --forceall.
_OUT_OF_REACH = "data that are out of reach"
_NOT_PLANNED = "a job that the configuration does not ask for"
_SHARED_FILE = re.compile(r"results/jobs/inputs/\{(?P<name>\w+)\}\.json")
# A rule for one kind of target may write {target} out, as one of these.
_TARGETS = ("{target}", "pulsars/{pulsar}", "sources/{source}", "sources/{source}/{band}")
_RESOURCES = ("mem_mb", "disk_mb", "runtime")


@dataclass(frozen=True)
class Every:
    """The output of this `name`, of whichever steps have one."""

    name: str


def every(name: str) -> Every:
    return Every(name)


Input = str | Sequence[str] | Every
Paths = Callable[[str], list[str]]  # from a job's key


class Rules:
    """`session.rules` in the rule files."""

    def __init__(self, plan: Plan, engine: Engine) -> None:
        self._plan, self._engine = plan, engine
        self._date_of_product = cache(self._oldest_output)

    def planned(self, *, job: str, **inputs: Input) -> dict[str, Callable[[Any], Any]]:
        """A rule's input functions. `job` is the path of the job's settings, with its wildcards."""
        key_pattern = layout.key_of_job_file(job)

        def of_wildcards(paths: Callable[[str], Any]) -> Callable[[Any], Any]:
            return lambda wildcards: paths(key_pattern.format_map(dict(wildcards.items())))

        functions = {name: of_wildcards(self._paths_for(given)) for name, given in inputs.items()}
        return {"job": of_wildcards(self._job_file)} | functions

    def day_before(self, wildcards: Any) -> list[str]:
        """The product that a job which fetches open data waits for."""
        earlier = self._turns.get(extract.key(dict(wildcards.items())))
        return [str(self._plan.outputs(earlier)[0])] if earlier else []

    @cached_property
    def _turns(self) -> dict[str, str]:
        return fetching_in_turn(self._plan, is_forced=self._engine.is_forced(extract.name))

    @property
    def resources(self) -> dict[str, Callable[..., int]]:
        """Memory, disk and time, which double with each retry."""

        def scaled(name: str) -> Callable[..., int]:
            def amount(wildcards: Any, input: Any, attempt: int) -> int:
                job = self._runnable(layout.key_of_job_file(input.job))
                return int(job["resources"][name] * 2 ** (attempt - 1)) if job else 1

            return amount

        return {name: scaled(name) for name in _RESOURCES}

    def summary_jobs(self, step: str) -> list[tuple[str, Record]]:
        """A summary has a rule for each job. For each: its name, and its wildcards' values."""
        return [
            (key.removeprefix("summary/").replace("/", "_"), self._plan.jobs[key]["wildcards"])
            for key in self._plan.summaries
            if layout.step_of(key) == step
        ]

    def by_detector_sets(self, step: str, output: str) -> Iterator[tuple[str, str, list[str]]]:
        """That output is a file for each set of detectors. A rule's outputs cannot depend on its
        wildcards, so pulsars with different sets need different rules. For each rule: its name, the
        constraint on its pulsars, and their sets."""
        groups: dict[tuple[str, ...], list[str]] = {}
        for folder in (*self._plan.pulsars, *self._plan.of_variants):
            if job := self._plan.jobs.get(f"pulsars/{folder}/{step}"):
                sets = tuple(Path(path).parent.name for path in job["outputs"][output])
                groups.setdefault(sets, []).append(re.escape(folder))
        usual, *others = sorted(groups, key=lambda sets: -len(groups[sets])) or [()]
        rare = "|".join(folder for sets in others for folder in groups[sets])
        yield step, f"(?!(?:{rare})/)[^/]+" if rare else "[^/]+", list(usual)
        for number, sets in enumerate(others, 2):
            yield f"{step}_{number}", "|".join(groups[sets]), list(sets)

    def _runnable(self, key: str) -> Record | None:
        job = self._plan.jobs.get(key)
        return None if not job or job.get("kept") else job

    def _job_file(self, key: str) -> str:
        if key not in self._plan.jobs:
            return _NOT_PLANNED
        if not self._runnable(key):
            return _OUT_OF_REACH
        return self._undisturbed(key, [str(layout.job_file(key))])[0]

    def _paths_for(self, given: Input) -> Paths:
        if isinstance(given, Every):
            return self._outputs_of_needs(lambda _: [given.name])
        if isinstance(given, str) and (shared := _SHARED_FILE.fullmatch(given)):
            return self._shared_file(shared["name"])
        names = _output_names([given] if isinstance(given, str) else given)
        return self._outputs_of_needs(lambda step: names.get(step, []))

    def _shared_file(self, name: str) -> Paths:
        """Its name is its content's digest, so its date means nothing."""
        from snakemake.io import ancient

        def paths(key: str) -> list[str]:
            job = self._runnable(key)
            if not job or name not in job["shared"]:
                return []
            return [ancient(str(layout.shared_file(job["shared"][name])))]

        return paths

    def _outputs_of_needs(self, names_in: Callable[[str], list[str]]) -> Paths:
        """`names_in` gives, for a step, the names of the outputs that are read."""

        def paths(key: str) -> list[str]:
            inputs = [
                path
                for need in (self._runnable(key) or {}).get("needs", ())
                for name in names_in(layout.step_of(need))
                for path in self._plan.jobs[need]["outputs"].get(name, ())
            ]
            return self._undisturbed(key, inputs)

        return paths

    def _undisturbed(self, key: str, inputs: list[str]) -> list[str]:
        """A copy or an upgrade can leave an input newer than a product that is current. Its date
        then means nothing, and Snakemake is told to ignore it."""
        from snakemake.io import ancient

        if not inputs or key not in self._plan.done:
            return inputs
        written = self._date_of_product(key)
        return [ancient(path) if date_of(Path(path)) > written else path for path in inputs]

    def _oldest_output(self, key: str) -> int:
        return min(map(date_of, self._plan.outputs(key)))


def _output_names(patterns: Sequence[str]) -> dict[str, list[str]]:
    """By step, the names of its outputs that have those paths."""
    names: dict[str, list[str]] = {}
    for pattern in patterns:
        if pattern not in _declared_outputs():
            raise ValueError(f"No step writes {pattern}. Give the path as its step declares it.")
        for step, name in _declared_outputs()[pattern]:
            names.setdefault(step, []).append(name)
    return names


@cache
def _declared_outputs() -> dict[str, list[tuple[str, str]]]:
    """By path, each step that writes it and that output's name."""
    declared: dict[str, list[tuple[str, str]]] = {}
    for step in registry.steps().values():
        for name, pattern in step.outputs.items():
            for spelling in {pattern.replace("{target}", target) for target in _TARGETS}:
                declared.setdefault(spelling, []).append((step.name, name))
    return declared
