"""Keeping the summaries true outside their rules: after a failure, or a run of only some jobs."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState, is_newer
from py5vec.campaign.jobs.summary import Summary
from py5vec.campaign.steps import old_pages, pulsar_pages, registry
from py5vec.storage import Record


def planned(plan: Plan) -> Iterator[tuple[Summary, str]]:
    """Each summary's job, with its key, in an order in which they can run."""
    by_step = {summary.step.name: summary for summary in registry.summaries().values()}
    return ((by_step[layout.step_of(key)], key) for key in plan.summaries)


def readable(plan: Plan) -> Iterator[tuple[Summary, Record]]:
    """What there is to show of the summaries that have been written, of the main analysis."""
    for summary, key in planned(plan):
        is_main = not plan.jobs[key]["wildcards"].get("folder")
        if summary.read and is_main and plan.outputs(key)[0].exists():
            yield summary, summary.read()


def before_run(plan: Plan, everyone: Sequence[TargetState]) -> None:
    """If this run is killed, no summary may hold a stale row."""
    _remove_unplanned(plan)
    pulsar_pages.mend(plan, everyone)
    if _written(plan) and not all(state.results for state in everyone):
        _publish(plan, everyone, only_quick=True)


def after_run(plan: Plan, everyone: Sequence[TargetState], *, succeeded: bool) -> None:
    """A run that failed, or made none of the quick summaries, gets them all. Otherwise it was
    asked for just some, and the others must not be left stale."""
    pulsar_pages.mend(plan, everyone)
    stale = [(summary, key) for summary, key in planned(plan) if not _is_fresh(plan, key)]
    made_one = any(one.is_quick and (one, key) not in stale for one, key in planned(plan))
    if not succeeded or not made_one:
        _publish(plan, everyone)
        return
    for summary, key in stale:
        if summary.is_quick and plan.outputs(key)[0].exists():
            summary.write(Job.read(layout.job_file(key)), plan, everyone)
            _ask_rules_to_redo()
        else:
            _remove(plan.outputs(key))


def after_nothing_to_do(plan: Plan, everyone: Sequence[TargetState]) -> None:
    """What was asked for was there already, but other targets may have changed."""
    _remove_unplanned(plan)
    pulsar_pages.mend(plan, everyone)
    if any(not is_newer(path, layout.PLAN) for path in _written(plan)):
        _publish(plan, everyone)


def _remove_unplanned(plan: Plan) -> None:
    """The summaries and pages of whatever has been switched off."""
    wanted = {path for key in plan.summaries for path in plan.outputs(key)}
    for summary in registry.summaries().values():
        _remove(list(set(summary.files()) - wanted))
    old_pages.remove(plan)


def _written(plan: Plan) -> list[Path]:
    return [path for key in plan.summaries if (path := plan.outputs(key)[0]).exists()]


def _is_fresh(plan: Plan, key: str) -> bool:
    needed = [plan.outputs(need)[0] for need in plan.jobs[key]["needs"]]
    follows_fresh = all(
        _is_fresh(plan, need) for need in plan.jobs[key]["needs"] if layout.is_summary(need)
    )
    return follows_fresh and is_newer(plan.outputs(key)[0], layout.PLAN, *needed)


def _publish(plan: Plan, everyone: Sequence[TargetState], *, only_quick: bool = False) -> None:
    for summary in registry.summaries().values():  # the old ones go first, in case the disk is full
        _remove(list(summary.files()))
    for state in everyone:
        if not state.results:  # its page would show an earlier result
            _remove(plan.page_files(state.place, state.search))
    for summary, key in planned(plan):
        if summary.is_quick or not only_quick:
            summary.write(Job.read(layout.job_file(key)), plan, everyone)
    _ask_rules_to_redo()


def _remove(paths: Sequence[Path]) -> None:
    for path in paths:
        old_pages.delete(path)


def _ask_rules_to_redo() -> None:
    """Every summary's rule reads the plan. A table with failed rows must not pass for finished."""
    layout.PLAN.touch()
