"""What a rule asks of its step and of the plan: its paths, its inputs, and its resources."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.step import Step
from py5vec.campaign.launching.internals import date_of
from py5vec.campaign.steps import registry
from py5vec.storage import Record

Inputs = Callable[[Any], list[str]]
# No rule makes this, so Snakemake takes a job's products as they are, even under --forceall.
_OUT_OF_REACH = "data that are out of reach"


class RuleHelper:
    """`steps.NAME` in the rule files."""

    def __init__(self, plan: Plan, step: Step, fixed: Record | None = None) -> None:
        self._plan, self._step, self._fixed = plan, step, fixed or {}

    def each_job(self) -> Iterator[tuple[str, "RuleHelper"]]:
        """For a summary, which has a rule for each job: that rule's name, and its helper."""
        for key in self._plan.summaries:
            if layout.step_of(key) == self._step.name:
                name = key.removeprefix("summary/").replace("/", "_")
                yield name, RuleHelper(self._plan, self._step, self._plan.jobs[key]["wildcards"])

    @property
    def is_planned(self) -> bool:
        """For a rule without wildcards."""
        return self._step.key(self._fixed) in self._plan.jobs

    @property
    def output(self) -> SimpleNamespace:
        """The pattern of each of the step's outputs, by name."""
        return SimpleNamespace(**self._step.outputs)

    @property
    def log(self) -> str:
        key = self._step.key(self._fixed) if self._fixed else self._step.key_pattern
        return str(layout.log_file(key))

    def _key(self, wildcards: Any) -> str:
        return self._step.key(dict(wildcards.items()) | self._fixed)

    def _job(self, wildcards: Any) -> Record | None:
        job = self._plan.jobs.get(self._key(wildcards))
        return None if not job or job.get("kept") else job

    def job(self, wildcards: Any) -> str:
        """The file of the job's settings."""
        key = self._key(wildcards)
        return self._undisturbed(key, [str(layout.job_file(key))])[0]

    def _undisturbed(self, key: str, inputs: list[str]) -> list[str]:
        """A copy or an upgrade can leave an input newer than a product that is current. Its date
        then means nothing, and Snakemake is told to ignore it."""
        from snakemake.io import ancient

        if key not in self._plan.done:
            return inputs
        written = min(map(date_of, self._plan.outputs(key)))
        return [ancient(path) if date_of(Path(path)) > written else path for path in inputs]

    def shared(self, name: str) -> Inputs:
        """A par file, or a list of files, segments or bands. Its name is its content's digest."""
        from snakemake.io import ancient

        def paths(wildcards: Any) -> list[str]:
            if not (job := self._job(wildcards)):
                return [_OUT_OF_REACH]
            if name not in job["shared"]:
                return []
            return [ancient(str(layout.shared_file(job["shared"][name])))]

        return paths

    def needs(self, *patterns: str) -> Inputs:
        """Those outputs of other rules, as far as the plan has this job read them."""
        steps, names = registry.steps().values(), {}
        for pattern in map(str, patterns):
            found = {s.name: name for s in steps for name, p in s.outputs.items() if p == pattern}
            if not found:
                raise ValueError(f"no step declares the output {pattern}")
            names[pattern] = found
        return self._outputs(lambda step: [own[step] for own in names.values() if step in own])

    def every(self, name: str) -> Inputs:
        """The output of that name, from whichever jobs the plan has this one follow."""
        return self._outputs(lambda _: [name])

    def _outputs(self, names: Callable[[str], list[str]]) -> Inputs:
        def paths(wildcards: Any) -> list[str]:
            inputs = [
                path
                for key in (self._job(wildcards) or {}).get("needs", ())
                for name in names(layout.step_of(key))
                for path in self._plan.jobs[key]["outputs"].get(name, ())
            ]
            return self._undisturbed(self._key(wildcards), inputs) if inputs else []

        return paths

    def outputs(self, name: str) -> list[str]:
        """For a rule without wildcards."""
        return list(self._plan.jobs[self._step.key(self._fixed)]["outputs"][name])

    def variants(self, output: str) -> Iterator[tuple[str, str, list[str]]]:
        """A rule's outputs cannot depend on its wildcards, so pulsars with different lists of
        them need different rules. For each: its name, its pulsars, and the output's patterns."""
        groups: dict[tuple[str, ...], list[str]] = {}
        for folder in (*self._plan.pulsars, *self._plan.of_variants):
            if job := self._plan.jobs.get(self._step.key({"pulsar": folder})):
                paths = job["outputs"][output]
                own = (path.replace(f"/pulsars/{folder}/", "/pulsars/{pulsar}/") for path in paths)
                groups.setdefault(tuple(own), []).append(re.escape(folder))
        usual, *others = sorted(groups, key=lambda group: -len(groups[group])) or [()]
        rare = "|".join(folder for group in others for folder in groups[group])
        yield self._step.name, f"(?!(?:{rare})/)[^/]+" if rare else "[^/]+", list(usual)
        for number, group in enumerate(others, 2):
            yield f"{self._step.name}_{number}", "|".join(groups[group]), list(group)

    @property
    def resources(self) -> dict[str, Any]:
        """Memory, disk and time, which double with each retry."""

        def scaled(name: str) -> Callable[[Any, int], int]:
            def amount(wildcards: Any, attempt: int) -> int:
                job = self._job(wildcards)
                return int(job["resources"][name] * 2 ** (attempt - 1)) if job else 1

            return amount

        return {name: scaled(name) for name in ("mem_mb", "disk_mb", "runtime")}
