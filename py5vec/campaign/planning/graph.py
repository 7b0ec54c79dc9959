"""Jobs, their fingerprints, and what each needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from py5vec.campaign.jobs import versions
from py5vec.campaign.jobs.disk_use import DiskUse, usual_bytes
from py5vec.campaign.jobs.step import SHARED, Step
from py5vec.campaign.planning.inputs import digest
from py5vec.campaign.steps import registry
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


@dataclass(frozen=True)
class StoredProduct:
    """A product on the disk. An earlier `revision` of its step may have had fewer `outputs`.
    `path` is where the first of them is now, which may be among the replaced."""

    fingerprint: str
    revision: int
    outputs: dict[str, list[str]]
    path: Path


@dataclass
class Graph:
    """`jobs` is for the plan, and `files` has the contents of each job's file."""

    jobs: dict[str, Record] = field(default_factory=dict)
    files: dict[str, Record] = field(default_factory=dict)
    kept: dict[str, list[tuple[Step, Record]]] = field(default_factory=dict)  # by pulsar's place
    series_bytes: dict[str, float] = field(
        default_factory=dict
    )  # by the key of the job that makes it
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
        disk: DiskUse = DiskUse(),  # noqa: B008  it is frozen
        series_bytes: float = 0.0,
    ) -> str:
        """`settings` must hold all that the result depends on, and no more. So a variant's job
        that is like one of another analysis of its pulsar is that job, whose key it gets.

        `disk` is what the job takes beyond the usual, and `series_bytes` the size of a series that
        it makes from raw data."""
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
        series_bytes += sum(self.series_bytes.get(need, 0.0) for need in needs)
        outputs = self.jobs[key]["outputs"]
        if "series" in outputs:
            self.series_bytes[key] = series_bytes
        usual = usual_bytes(outputs, settings, len(needs), series_bytes)
        amounts = vars(replace(disk, kept=disk.kept + usual)).items()
        self.jobs[key]["disk"] = {name: round(amount) for name, amount in amounts if amount}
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
        if target := wildcards.get("target"):
            self.kept.setdefault(pulsars_place(target), []).append((step, dict(wildcards)))
        return key

    def keep_unmade(
        self, step: Step, wildcards: Mapping[str, Any], settings: Record, needs: Sequence[str]
    ) -> str:
        """`keep` a job that cannot run, whether or not its product is stored."""
        return self.keep(step, wildcards, self._fingerprint(settings, needs, step.revision))

    def stored(
        self, step: Step, wildcards: Mapping[str, Any], settings: Record, needs: Sequence[str]
    ) -> StoredProduct | None:
        """The product that the step made with these settings, in this revision or an earlier."""
        revisions = {
            self._fingerprint(settings, needs, revision): revision
            for revision in range(1, step.revision + 1)
        }
        outputs = {name: paths_of(pattern, wildcards) for name, pattern in step.outputs.items()}
        first, *_ = next(iter(outputs.values()))
        for place in versions.PLACES:
            fingerprint = versions.fingerprint_in(place(Path(first)))
            if fingerprint is not None and fingerprint in revisions:
                found = {
                    name: paths
                    for name, paths in outputs.items()
                    if all(place(Path(path)).exists() for path in paths)
                }
                return StoredProduct(fingerprint, revisions[fingerprint], found, place(Path(first)))
        return None

    def keep_stored(self, step: Step, wildcards: Mapping[str, Any], stored: StoredProduct) -> str:
        key = self.keep(step, wildcards, stored.fingerprint)
        self.jobs[key]["outputs"] = stored.outputs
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
