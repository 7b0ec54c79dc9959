"""A product is replaced only once its successor exists, and a change that is undone costs nothing.

Snakemake removes a job's outputs before it runs the job, and so does a submission to a cluster. So
a run first sets aside the products of all its jobs, as hard links. When it ends, or when the next
begins if it was killed, each product is put back, unless its job has succeeded. In that case it
joins the replaced products, and returns from there if a plan asks for its fingerprint again.

Pages and summaries are not set aside, since they can always be made again from the products.
"""

import glob
import os
import shutil
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs import outcome, versions
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.launching import internals
from py5vec.campaign.steps import registry

# It is written once all is set aside, and removed once all is settled. Everything in between can
# be repeated, so a run may be killed at any moment.
_RECORD = layout.SET_ASIDE / "record.json"


@dataclass(frozen=True)
class _Replacement:
    """The job `key` is to write `outputs` with this `fingerprint`. `earlier` are those of them that
    exist now, and `outdated` are the other files that it will make untrue."""

    key: str
    fingerprint: str
    outputs: list[str]
    earlier: list[str]
    outdated: list[str]

    @property
    def held(self) -> list[Path]:
        return [Path(path) for path in (*self.earlier, *self.outdated)]


def set_aside(plan: Plan, keys: Iterable[str]) -> None:
    """Before those jobs run."""
    _set_aside(_replacements(plan, keys))


def is_unsettled() -> bool:
    return _RECORD.exists()


def settle() -> None:
    """After a run, however it ended, once none of its jobs is at work."""
    if is_unsettled():
        for entry in storage.read_record(_RECORD, "replacements")["replacements"]:
            replacement = _Replacement(**entry)
            if _has_succeeded(replacement):
                _retire(replacement)
            else:
                _put_back(replacement)
    _discard_what_was_set_aside()


def bring_back(plan: Plan) -> None:
    """Exchange stale products for the replaced ones that the plan asks for."""
    if not layout.REPLACED.exists():
        return
    keys = [key for key in plan.jobs if key not in plan.done and _is_among_replaced(plan, key)]
    replacements = _replacements(plan, keys)
    _set_aside(replacements)
    returning = [path for key in keys for path in plan.outputs(key)]
    for path in reversed(returning):  # so that the file with a job's fingerprint is its last
        _link(versions.replaced(path), path)
        _date_now(path)  # so that a user's rules that read it are redone
    for path in returning:
        _remove(versions.replaced(path))
    for replacement in replacements:
        _retire(replacement)
    _discard_what_was_set_aside()
    plan.done.update(keys)


def forget_undone_attempts(plan: Plan) -> None:
    """Snakemake would redo any job that a killed run had begun, even under other settings."""
    marks = internals.marks_of_incomplete_outputs()
    if not marks:
        return
    for key in plan.done:
        own = [marks[path] for path in plan.outputs(key) if path in marks]
        if own and outcome.read(key, plan.jobs[key]["fingerprint"]) is None:
            for mark in own:
                mark.unlink()


def _makes_a_product(plan: Plan, key: str) -> bool:
    return not layout.is_summary(key) and "page" not in plan.jobs[key]["outputs"]


def _is_among_replaced(plan: Plan, key: str) -> bool:
    if not _makes_a_product(plan, key):
        return False
    paths = [versions.replaced(path) for path in plan.outputs(key)]
    if not all(path.exists() for path in paths):
        return False
    return bool(versions.fingerprint_in(paths[0]) == plan.jobs[key]["fingerprint"])


def _replacements(plan: Plan, keys: Iterable[str]) -> list[_Replacement]:
    """A file that one job outdates and a later one writes is held for the first."""
    replacements = []
    taken: set[str] = set()
    for key in sorted(keys, key=lambda key: plan.order[key]):
        if not _makes_a_product(plan, key):
            continue
        outputs = [str(path) for path in plan.outputs(key)]
        earlier = [path for path in outputs if path not in taken and Path(path).exists()]
        outdated = [path for path in _outdated_by(plan, key) if path not in earlier]
        taken.update(outdated)
        if earlier or outdated:
            fingerprint = plan.jobs[key]["fingerprint"]
            replacements.append(_Replacement(key, fingerprint, outputs, earlier, outdated))
    return replacements


def _outdated_by(plan: Plan, key: str) -> list[str]:
    step = registry.steps()[layout.step_of(key)]
    if not step.outdates or key in plan.done:
        return []
    wildcards = {name: glob.escape(value) for name, value in step.wildcards(key).items()}
    patterns = [pattern.format_map(wildcards) for pattern in step.outdates]
    return [str(path) for pattern in patterns for path in Path().glob(pattern)]


def _set_aside(replacements: list[_Replacement]) -> None:
    if not replacements:
        return
    for replacement in replacements:
        for path in replacement.held:
            _link(path, versions.set_aside(path))
    record = {"replacements": [asdict(replacement) for replacement in replacements]}
    storage.write_record(_RECORD, "replacements", record)
    for replacement in replacements:
        for name in replacement.outdated:
            _remove(Path(name))


def _has_succeeded(replacement: _Replacement) -> bool:
    ended = outcome.read(replacement.key, replacement.fingerprint)
    if ended and ended.ending != outcome.DONE:
        return False
    outputs = [Path(path) for path in replacement.outputs]
    if not all(path.exists() for path in outputs):
        return False
    return versions.fingerprint_in(outputs[0]) == replacement.fingerprint


def _was_current(replacement: _Replacement) -> bool:
    """As when a job is forced to run again."""
    first = versions.set_aside(Path(replacement.outputs[0]))
    return versions.fingerprint_in(first) == replacement.fingerprint


def _retire(replacement: _Replacement) -> None:
    """What was set aside takes the place of the version before it."""
    if _was_current(replacement):
        return
    for name in replacement.outputs:  # so that two versions are never mixed
        _remove(versions.replaced(Path(name)))
    for path in reversed(replacement.held):
        _link(versions.set_aside(path), versions.replaced(path))


def _put_back(replacement: _Replacement) -> None:
    for name in replacement.outputs:
        _remove(Path(name))
    for path in reversed(replacement.held):
        _link(versions.set_aside(path), path)
    has_begun = outcome.read(replacement.key, replacement.fingerprint)
    if has_begun and _was_current(replacement):  # its failure must not outlast this run
        text = "the product of an earlier run, with the same settings, is kept"
        outcome.close(replacement.key, replacement.fingerprint, outcome.STOPPED, text)


def _discard_what_was_set_aside() -> None:
    _RECORD.unlink(missing_ok=True)
    _remove(layout.SET_ASIDE)


def _link(source: Path, target: Path) -> None:
    """Give a file or a folder a second name, in place of whatever had that name."""
    _remove(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, copy_function=_link_file)
    else:
        _link_file(source, target)


def _link_file(source: storage.PathName, target: storage.PathName) -> None:
    try:
        os.link(source, target)
    except OSError:  # this file system has no hard links
        with storage.atomic(target) as scratch:
            shutil.copy2(source, scratch)


def _date_now(path: Path) -> None:
    for dated in (path, *path.glob("*")):  # Snakemake dates a folder by a file inside it
        os.utime(dated)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
