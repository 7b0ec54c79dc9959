"""Jobs, their fingerprints, and what each needs."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from py5vec import storage
from py5vec.campaign.jobs.step import SHARED, Step
from py5vec.campaign.planning.inputs import digest
from py5vec.campaign.steps import registry
from py5vec.errors import InputError
from py5vec.storage import Record


def paths_of(pattern: str, wildcards: Mapping[str, Any]) -> list[str]:
    """One path, or one for each value of a wildcard that is a list."""
    for name, values in wildcards.items():
        if isinstance(values, list) and f"{{{name}}}" in pattern:
            return [pattern.format_map({**wildcards, name: value}) for value in values]
    return [pattern.format_map(wildcards)]


def pulsars_place(place: str) -> str:
    """That of the main analysis, for the place of a variant."""
    return place.partition("@")[0]


@dataclass
class Graph:
    """`jobs` is for the plan, and `files` has the contents of each job's file."""

    jobs: dict[str, Record] = field(default_factory=dict)
    files: dict[str, Record] = field(default_factory=dict)
    kept: dict[str, list[tuple[Step, Record]]] = field(default_factory=dict)  # by pulsar's place
    _alike: dict[tuple[str, str, str], tuple[str, str]] = field(default_factory=dict)

    def add(
        self,
        step: Step,
        wildcards: Mapping[str, Any],
        settings: Record,
        needs: Sequence[str] = (),
        *,
        resources: Mapping[str, int] | None = None,
        origin: Record | None = None,
    ) -> str:
        """`settings` must hold all that the result depends on, and no more. So a variant's job
        that is like one of another analysis of its pulsar is that job, whose key it gets."""
        fingerprint = self._fingerprint(settings, needs, step.revision)
        target = wildcards.get("target", "")
        if target:
            alike = (pulsars_place(target), step.name, fingerprint)
            owner, key = self._alike.setdefault(alike, (target, step.key(wildcards)))
            if owner != target:
                return key
        key = self._enter(step, wildcards, fingerprint, needs)
        self.jobs[key]["shared"] = {name: settings[name] for name in SHARED if settings.get(name)}
        self.jobs[key]["resources"] = resources or step.resources()
        inputs: dict[str, list[str]] = {}
        for need in needs:
            for name, paths in self.jobs[need]["outputs"].items():
                inputs.setdefault(name, []).extend(paths)
        self.files[key] = {
            "key": key,
            "module": registry.module_of(step),
            "fingerprint": fingerprint,
            "revision": step.revision,
            "settings": settings,
            "inputs": inputs,
            "outputs": self.jobs[key]["outputs"],
            "origin": origin,
        }
        return key

    def keep(self, step: Step, wildcards: Mapping[str, Any], fingerprint: str) -> str:
        """Enter a stored product, whose raw data are out of reach, as a job that must not run."""
        key = self._enter(step, wildcards, fingerprint, ())
        self.jobs[key]["kept"] = True
        self.kept.setdefault(pulsars_place(wildcards["target"]), []).append((step, dict(wildcards)))
        return key

    def keep_if_of_an_earlier_revision(
        self, step: Step, wildcards: Mapping[str, Any], settings: Record, needs: Sequence[str]
    ) -> str | None:
        """`keep` a stored product that only an upgrade has outdated, and return its key. With the
        raw data out of reach, running its job would delete it and could not make it again."""
        (path, *_), *_ = (paths_of(pattern, wildcards) for pattern in step.outputs.values())
        try:
            stored = storage.read_header(path)["provenance"]["fingerprint"]
        except (InputError, KeyError):
            return None
        earlier = range(1, step.revision)
        if stored not in (self._fingerprint(settings, needs, revision) for revision in earlier):
            return None
        key = self.keep(step, wildcards, stored)
        outputs = self.jobs[key]["outputs"]  # of which that revision may have had fewer
        self.jobs[key]["outputs"] = {
            name: paths for name, paths in outputs.items() if all(map(os.path.exists, paths))
        }
        return key

    def _fingerprint(self, settings: Record, needs: Sequence[str], revision: int) -> str:
        upstream = [self.jobs[need]["fingerprint"] for need in needs]
        if revision == 1:  # products from before revisions were counted stay current
            return digest([settings, upstream])
        return digest([settings, upstream, revision])

    def _enter(
        self, step: Step, wildcards: Mapping[str, Any], fingerprint: str, needs: Sequence[str]
    ) -> str:
        outputs = {name: paths_of(pattern, wildcards) for name, pattern in step.outputs.items()}
        key = step.key(wildcards)
        self.jobs[key] = {"needs": list(needs), "fingerprint": fingerprint, "outputs": outputs}
        return key
